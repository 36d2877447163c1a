"""Imports files: loads them, and writes what they hold into a ledger."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import count, islice, repeat
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from jalon.book import office_changes
from jalon.book.columns import Run
from jalon.book.entries import Entry, Gnss
from jalon.book.entry_writer import EntryWriter, RecordMaker, require_tolerance
from jalon.book.ledger import Ledger
from jalon.book.records import Record, Statement
from jalon.book.verbs import to_entry
from jalon.collector import without_collection
from jalon.errors import InputError, cite
from jalon.importing.load import Source, load
from jalon.readers import fieldbook
from jalon.readers.line_error import LineError
from jalon.readers.options import NO_HINTS, Hints
from jalon.readers.registry import FIELD_BOOK, READERS
from jalon.readers.text import split_lines
from jalon.translation import _

if TYPE_CHECKING:
    from jalon.importing.duplicates import Numbered, Repeats


class Imported(NamedTuple):
    """The entries that a file added, and its notices. `repeated` says that the job holds all of it already."""

    records: list[Record]
    notices: list[str]
    repeated: bool = False


@without_collection()
def import_source(source: Source, ledger: Ledger, keep: RecordMaker) -> Imported:
    """Writes what is new in a file into the ledger. After an InputError the caller discards what was written."""
    imported = _write(source, EntryWriter(ledger, keep, source.name), ledger)
    _require_tolerance(source, ledger, imported)
    imported.notices.extend(f"{source.place}: {text}" for text in office_changes.notices(ledger, imported.records))
    return imported


@without_collection()
def read_files(paths: Iterable[Path], ledger: Ledger, hints: Hints = NO_HINTS) -> list[str]:
    """Reads files that belong to no job, all or nothing, and returns the notices. Their order plays no part."""
    sources: dict[str, Source] = {}
    notices: dict[str, list[str]] = {}
    for source in sorted((load(path, hints) for path in paths), key=lambda source: source.place):
        if (first := sources.setdefault(source.digest, source)) is not source:
            notices.setdefault(source.place, []).append(f"{source.place}: skipped: the same content as {first.place}")
    if not sources:
        return []
    if hints.area is not None:
        from jalon.importing.area import for_sources

        hints = for_sources(list(sources.values()), hints)
    together, imports, apart, units = ledger.copy(), {}, {}, set()
    # Field books come first, as they may set the grid that a list must be in. Of two downloads the later is longer.
    for source in sorted(sources.values(), key=lambda file: (file.reading is not None, -file.size, file.digest)):
        # In a ledger of its own a file sees no other, so it supersedes none of their values.
        apart[source.digest] = alone = Ledger()
        entry_writer = LooseWriter(source, alone)
        imports[source.digest] = imported = _write(replace(source, hints=hints), entry_writer, together, loose=True)
        notices.setdefault(source.place, []).extend(imported.notices)
        units.add(entry_writer.file_unit)
        together.extend(alone)
    for digest, source in sources.items():
        _require_tolerance(source, together, imports[digest])
    for digest in sorted(apart):
        ledger.extend(apart[digest])
    if len(stated := units - {None}) == 1:
        shown = Statement("job", {"angles": stated.pop()})
        ledger.add(Record("Angles", to_entry(shown), shown))
    return [notice for _place, texts in sorted(notices.items()) for notice in texts]


@without_collection()
def read_text(text: str) -> Ledger:
    """The ledger of a field book that is held in a string."""
    source = Source("text", "text", FIELD_BOOK.format, "0", lines=split_lines(text))
    ledger = Ledger()
    imported = _write(source, LooseWriter(source, ledger), Ledger())
    _require_tolerance(source, ledger, imported)
    return ledger


class LooseWriter(EntryWriter):
    """An entry writer for one file outside any job."""

    def __init__(self, source: Source, ledger: Ledger | None = None) -> None:
        # Typed REFs are lower case, so nothing can name these: REFs exist only in a job.
        self._refs = refs = map(f"F{source.digest[:16]}-%07d".__mod__, count(1))

        def keep(statement: Statement, entry: Entry, file: str | None) -> Record:
            return Record(next(refs), entry, statement, "", None, file)

        super().__init__(ledger or Ledger(), keep, source.name)

    def _records_of(self, run: Run, entries: list[Entry]) -> Iterator[Record]:
        """Nothing stores these records, so their statements can wait."""
        run.refs = list(islice(self._refs, len(entries)))
        return map(Record, run.refs, entries, repeat(run), repeat(""), repeat(None), repeat(self._file))


def book_entries(source: Source, entry_writer: EntryWriter) -> dict[int, Record]:
    """Writes a field book whole, and returns its entries by their line numbers."""
    try:
        entries = fieldbook.write(source.lines, entry_writer, source.place)
    except InputError as error:
        if source.hints.format or any(map(fieldbook.claims, source.lines)):
            raise
        cause = f"not a format that Jalon reads ({', '.join(reader.format for reader in READERS)}): {error.cause}"
        raise InputError(f"{cause}; --assume format=NAME names its format", error.place) from None
    if not entries:
        raise InputError("the file holds no entries, and its angles= ends with it", source.place)
    return entries


def _write(source: Source, entry_writer: EntryWriter, job: Ledger, *, loose: bool = False) -> Imported:
    # The imports are late, as a field book that is read alone needs none of them.
    about_area: list[str] = []
    try:
        if source.hints.area is not None:
            from jalon.importing.area import within_area

            limited, texts = within_area(source, job)
            about_area = [f"{source.place}: {text}" for text in texts]
            if limited is None:
                return Imported([], about_area)
            source = limited
        compared = source.hints.repeats != "new" and any(record.file for record in job.records.values())
        if source.reading is None and not compared:
            imported = Imported(list(book_entries(source, entry_writer).values()), about_area)
        else:
            imported = _write_new(source, entry_writer, job, about_area, compared=compared, loose=loose)
    except InputError as error:
        raise error.at(source.place) from None
    if source.code_page_guessed and (text := _first_accented(imported.records)):
        advice = "save the file as UTF-8, or pass --assume encoding=NAME"
        imported.notices.append(f"{source.place}: read as cp1252; if {cite(text)} is misspelt, {advice}")
    return imported


def _write_new(
    source: Source, entry_writer: EntryWriter, job: Ledger, about_area: list[str], *, compared: bool, loose: bool
) -> Imported:
    """Writes a file's statements. If it is `compared` with the job, those that the job holds are left out."""
    from jalon.importing import to_entries
    from jalon.importing.duplicates import Repeats, find_repeats

    if source.reading is not None:
        statements, implied, notices = to_entries.statements(source.reading, source.hints, job, source.place)
    else:
        statements, implied, notices = fieldbook.statements(source.lines, entry_writer.unit), set(), []
    # Loose files in two folders may share a name and nothing else.
    held = find_repeats(job, "" if loose else source.name, statements, implied) if compared else Repeats()
    if source.reading is None and not held.skipped:
        records = list(book_entries(source, entry_writer).values())
    else:
        records = _write_statements(statements, held, entry_writer)
    heightless = [f"{source.place}: {text}" for text in _about_missing_heights(held, job, statements)]
    if heightless and not records:
        return Imported([], heightless)
    notices += heightless
    if held.skipped and not (records or held.differences):
        return Imported([], [_("{place}: skipped: the job holds all of it already").format(place=source.place)], True)
    notices += about_area
    notices += (f"{source.place}:{line}: {text}" for line, text in held.differences)
    notices += (f"{source.place}: {text}" for text in _about_repeats(held, job, records))
    return Imported(records, notices)


def _write_statements(statements: "Sequence[Numbered]", held: "Repeats", entry_writer: EntryWriter) -> list[Record]:
    records, resumed, pole = [], False, None
    for at, (line, (verb, stated)) in enumerate(statements):
        fields = stated
        if verb == "station":
            resumed, pole = at in held.resumed, None
        elif verb == "shot" and (pole := fields.get("ht", pole)) and resumed:
            # The shot that stated this height may be one of those left out.
            fields = {**stated, "ht": pole}
        if at in held.resumed:
            entry_writer.resume(verb, *held.resumed[at])
        elif at not in held.skipped:
            try:
                record = entry_writer.write(Statement(verb, fields))
            except InputError as error:
                raise LineError(error.cause, line) from None
            records += [record] if record else []
    return records


def _about_missing_heights(held: "Repeats", job: Ledger, statements: "Sequence[Numbered]") -> Iterable[str]:
    """Tells of positions that were imported before the geoid grid was there."""
    offered = (record for at, record in held.skipped.items() if "height" in statements[at][1].fields)
    standing = (found.entry for record in offered if (found := job.standing(record.ref)))
    if count := sum(isinstance(entry, Gnss) and entry.height is None for entry in standing):
        yield (
            f"no height was added to the {count} of its positions that the job holds without one; to get the heights, "
            "void all entries of the earlier import, and import the file again"
        )


def _about_repeats(held: "Repeats", job: Ledger, records: Sequence[Record]) -> Iterable[str]:
    if count := len(held.skipped):
        files = ", ".join(cite(name) for name in sorted({r.file for r in held.skipped.values() if r.file})[:3])
        entries = "1 entry is" if count == 1 else f"{count} entries are"
        yield f"{entries} held already, from {files}, and not added again; --assume repeats=new adds them"
    heads = {getattr(record.entry, link, None) for record in records for link in ("setup", "line")}
    for ref, _shots in held.resumed.values():
        if ref in heads and not job.standing(ref):
            yield f"new readings belong to {ref}, which was voided, so they determine nothing"


def _first_accented(records: Iterable[Record]) -> str | None:
    values = (value for record in records if record.statement for value in record.statement.fields.values())
    return next((value for value in values if isinstance(value, str) and not value.isascii()), None)


def _require_tolerance(source: Source, ledger: Ledger, imported: Imported) -> None:
    try:
        require_tolerance(ledger, imported.records)
    except InputError as error:
        chosen = [number for number, line in enumerate(source.lines, 1) if "level=" in line.partition("#")[0].lower()]
        raise error.at(f"{source.place}:{chosen[-1]}" if chosen else source.place) from None
