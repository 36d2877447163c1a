"""Files to entries: tells formats apart by content, and writes what they hold into a ledger."""

import hashlib
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from itertools import count, islice
from pathlib import Path
from typing import NamedTuple

from jalon.book.entries import Entry
from jalon.book.ledger import Ledger
from jalon.book.records import Record, Statement
from jalon.book.scribe import Keep, Scribe, require_tolerance
from jalon.book.values import cite
from jalon.book.verbs import understand
from jalon.errors import InputError
from jalon.formats import fieldbook, gsi, transcription
from jalon.formats.gama_text import is_gama
from jalon.formats.recorded import Reading, SetUp
from jalon.formats.text import decode, split_lines, states_no_encoding

MAX_MEGABYTES = 64
FIELD_BOOK = "field book"
_LINES_TO_RECOGNISE = 200


class Reader(NamedTuple):
    """`claims` says whether one line looks like this format. The format that claims the most lines reads the file."""

    format: str
    claims: Callable[[str], bool]
    read: Callable[[Sequence[str]], Reading]


READERS = (Reader("Leica GSI", gsi.claims, gsi.read),)


@dataclass(frozen=True, slots=True)
class Source:
    """A file that has been recognised.

    `name` goes into the log and holds no folder; `place` is the path for messages. `digest` is the same for
    the same lines, however they were saved. A field book has `lines` and no `reading`, because what its
    angles mean depends on the job.
    """

    name: str
    place: str
    format: str
    digest: str
    grade: int | None = None
    lines: Sequence[str] = field(default=(), repr=False)
    reading: Reading | None = field(default=None, repr=False)
    code_page_guessed: bool = False


class Transcript(NamedTuple):
    records: list[Record]
    notices: list[str]


def load(path: Path, grade: int | None = None) -> Source:
    """Reads and recognises a file. `grade` is the class of the points that have coordinates alone."""
    if grade not in (None, 1, 2, 3, 5):
        raise InputError(f"--class is 1, 2, 3 or 5, not {grade}")
    name, place = _printable(path.name), _printable(str(path))
    data = _contents(path, place)
    lines, guessed = split_lines(decode(data, place)), states_no_encoding(data)
    filled = [text for line in lines if (text := line.strip())]
    if all(line.startswith("#") for line in filled):
        raise InputError("the file holds no entries", place)
    digest = hashlib.sha256("\n".join(filled).encode()).hexdigest()
    reader = _recognise(filled)
    if reader is None:
        return Source(name, place, FIELD_BOOK, digest, grade, lines, code_page_guessed=guessed)
    reading = reader.read(lines)
    if all(isinstance(record, SetUp) and record.id is None for record in reading.records):
        cause = f"nothing in this {reader.format} file could be read"
        if reading.skipped:
            raise InputError(f"{reading.skipped[0].text}; {cause}", f"{place}:{reading.skipped[0].line}")
        raise InputError(cause, place)
    return Source(name, place, reader.format, digest, grade, reading=reading, code_page_guessed=guessed)


def transcribe(source: Source, ledger: Ledger, keep: Keep) -> Transcript:
    """Writes a file's entries into the ledger. After an InputError the caller discards what was written."""
    transcript = _write(source, Scribe(ledger, keep, source.name))
    _require_tolerance(source, ledger, transcript)
    return transcript


def read_files(paths: Iterable[Path], ledger: Ledger, grade: int | None = None) -> list[str]:
    """Reads files that belong to no job, all or nothing, and returns the notices. Their order plays no part."""
    transcripts: dict[str, tuple[Source, Transcript]] = {}
    notices, units = [], set()
    for source in sorted((load(path, grade) for path in paths), key=lambda source: source.place):
        if source.digest in transcripts:
            # Read twice, every measurement would confirm itself.
            notices.append(f"{source.place}: skipped: the same content as {transcripts[source.digest][0].place}")
            continue
        # In a ledger of its own a file sees no other, so it supersedes none of their values.
        scribe = loose_scribe(source)
        transcript = _write(source, scribe)
        transcripts[source.digest] = source, transcript
        notices += transcript.notices
        units.add(scribe.file_unit)
    records = [record for _, (_, transcript) in sorted(transcripts.items()) for record in transcript.records]
    if len(stated := units - {None}) == 1:
        shown = Statement("job", {"angles": stated.pop()})
        records.append(Record("Angles", understand(shown), shown))
    together = Ledger([*ledger.records.values(), *records])
    for source, transcript in transcripts.values():
        _require_tolerance(source, together, transcript)
    for record in records:
        ledger.add(record)
    return notices


def loose_scribe(source: Source) -> Scribe:
    """A scribe for one file outside any job."""
    numbers = count(1)

    def keep(statement: Statement, entry: Entry, file: str | None) -> Record:
        # Typed REFs are lower case, so nothing can name these: REFs exist only in a job.
        return Record(f"F{source.digest[:16]}-{next(numbers):07}", entry, statement, file=file)

    return Scribe(Ledger(), keep, source.name)


def _contents(path: Path, place: str) -> bytes:
    limit = MAX_MEGABYTES * 1_000_000
    if path.is_dir():
        raise InputError("this is a folder, not a file", place)
    try:
        with path.open("rb") as file:
            data = file.read(limit + 1)
    except FileNotFoundError:
        raise InputError("no such file", place) from None
    except OSError as error:
        raise InputError(f"the file cannot be read: {error.strerror or error}", place) from None
    if is_gama(data):
        raise InputError("this is Gama XML, which holds no entries; give the file alone to jalon adjust", place)
    if len(data) > limit:
        raise InputError(f"the file is larger than {MAX_MEGABYTES} MB, the most that Jalon reads; split it", place)
    return data


def _printable(name: str) -> str:
    return "".join(character if character.isprintable() else "?" for character in name)


def _recognise(lines: Sequence[str]) -> Reader | None:
    """None for a field book, which is also what a file is tried as when no format claims it."""
    sample = list(islice((line for line in lines if not line.startswith("#")), _LINES_TO_RECOGNISE))
    best = max(READERS, key=lambda reader: sum(map(reader.claims, sample)))
    return best if sum(map(best.claims, sample)) > sum(map(fieldbook.claims, sample)) else None


def book_entries(source: Source, scribe: Scribe) -> list[tuple[int, Record]]:
    """Writes a field book, and returns its entries with their line numbers."""
    try:
        entries = list(fieldbook.write(source.lines, scribe, source.place))
    except InputError as error:
        if any(map(fieldbook.claims, source.lines)):
            raise
        formats = ", ".join([FIELD_BOOK, *(reader.format for reader in READERS)])
        raise InputError(f"not a format that Jalon reads ({formats}): {error.cause}", error.place) from None
    if not entries:
        raise InputError("the file holds no entries, and its angles= ends with it", source.place)
    return entries


def _write(source: Source, scribe: Scribe) -> Transcript:
    if source.reading is not None:
        records, notices = transcription.write(source.reading, source.grade, scribe, source.place)
    else:
        records, notices = [record for _, record in book_entries(source, scribe)], []
    if source.code_page_guessed and (text := _first_accented(records)):
        notices.append(f"{source.place}: read as cp1252; if {cite(text)} is misspelt, save the file as UTF-8")
    return Transcript(records, notices)


def _first_accented(records: Iterable[Record]) -> str | None:
    values = (value for record in records if record.statement for value in record.statement.fields.values())
    return next((value for value in values if isinstance(value, str) and not value.isascii()), None)


def _require_tolerance(source: Source, ledger: Ledger, transcript: Transcript) -> None:
    try:
        require_tolerance(ledger, transcript.records)
    except InputError as error:
        chosen = [number for number, line in enumerate(source.lines, 1) if "level=" in line.partition("#")[0].lower()]
        raise error.at(f"{source.place}:{chosen[-1]}" if chosen else source.place) from None


def read_text(text: str) -> Ledger:
    """A field book that is held in a string."""
    source = Source("text", "text", FIELD_BOOK, "0", lines=split_lines(text))
    transcript = _write(source, loose_scribe(source))
    ledger = Ledger(transcript.records)
    _require_tolerance(source, ledger, transcript)
    return ledger
