"""Loads a file from disk as a `Source`: within the size limit, recognised, and read."""

import hashlib
from collections.abc import Sequence
from dataclasses import field
from pathlib import Path
from typing import TYPE_CHECKING

from jalon.collector import without_collection
from jalon.errors import InputError, plain_cause
from jalon.frozen import frozen
from jalon.readers.detection import line_reader, whole_reader
from jalon.readers.foreign_formats import refuse_foreign
from jalon.readers.gama.text import is_gama
from jalon.readers.options import NO_HINTS, Hints
from jalon.readers.registry import FIELD_BOOK, NMEA_LOG, POINT_LIST, Reader, named_reader
from jalon.readers.text import decode, printable, split_lines, states_no_encoding
from jalon.readers.xml.text import root_name
from jalon.translation import ENGLISH, speaking

if TYPE_CHECKING:
    from jalon.readers.records import ParsedFile

MAX_MEGABYTES = 64


@frozen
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
    hints: Hints = NO_HINTS
    lines: Sequence[str] = field(default=(), repr=False)
    reading: "ParsedFile | None" = field(default=None, repr=False)
    code_page_guessed: bool = False

    @property
    def size(self) -> int:
        if self.reading:
            return len(self.reading.records) + len(self.reading.positions)
        return sum(map(bool, map(str.strip, self.lines)))


@without_collection()
def load(path: Path, hints: Hints = NO_HINTS) -> Source:
    """Recognises a file by its content, and reads it unless it is a field book."""
    name, place = printable(path.name), printable(str(path))
    reader = named_reader(hints.format) if hints.format else None
    data = _contents(path, place)
    reader = reader or whole_reader(data)
    if reader and reader.whole:
        reading = _read(reader, data, hints, place)
        return Source(name, place, reader.format, hashlib.sha256(data).hexdigest(), hints, reading=reading)
    if not reader and (root := root_name(data)) and b"</" in data.replace(b"\0", b""):
        refuse_foreign("", place, root)
        known = "Trimble JobXML, LandXML and INTERLIS XTF"
        raise InputError(f"this is XML (<{root[:40]}>); of XML, Jalon reads {known}", place)
    try:
        text = decode(data, place, hints.encoding)
    except InputError:
        refuse_foreign(start := data[:4096].decode("latin-1"), place)
        # A receiver puts its own binary messages between the sentences.
        if reader not in (None, NMEA_LOG) or not NMEA_LOG.claims([start]):
            raise
        reader, text = NMEA_LOG, data.decode("latin-1")
    lines = split_lines(text)
    guessed = not hints.encoding and states_no_encoding(data)
    filled = list(filter(None, map(str.strip, lines)))
    if all(line.startswith("#") for line in filled):
        raise InputError("the file holds no entries", place)
    digest = hashlib.sha256("\n".join(filled).encode()).hexdigest()
    reader = reader or _recognised(text, filled, hints, place)
    if reader is FIELD_BOOK and not hints.format and (hints.columns or hints.separator) and not reader.claims(filled):
        reader = POINT_LIST
    if reader is FIELD_BOOK:
        return Source(name, place, reader.format, digest, hints, lines, code_page_guessed=guessed)
    reading = _read(reader, lines if text[-1].isprintable() else [*lines, ""], hints, place)
    if reader is NMEA_LOG:
        reading.positions = [position._replace(id=printable(path.stem)) for position in reading.positions]
        guessed = False
    return Source(name, place, reader.format, digest, hints, (), reading, guessed)


def _recognised(text: str, filled: Sequence[str], hints: Hints, place: str) -> Reader:
    """The reader for a text. A foreign format is refused, unless the user names its columns."""
    reader = line_reader(filled)
    sample = [line for line in filled[:200] if not line.startswith("#")]
    if not hints.columns and not (reader is FIELD_BOOK and 2 * reader.claims(sample) > len(sample)):
        is_instrument = reader.module.startswith("instruments.") and 2 * reader.claims(sample) > len(sample)
        refuse_foreign(text, place, claimed=is_instrument)
        # One sentence decides, as a log may be mostly the maker's own lines.
        if not is_instrument and NMEA_LOG.claims(sample):
            return NMEA_LOG
    return reader


# Why a line was skipped goes into JSON.
@speaking(ENGLISH)
def _read(reader: Reader, content: Sequence[str] | bytes, hints: Hints, place: str) -> "ParsedFile":
    from jalon.readers.records import RawSetup

    try:
        reading = reader.read(content, hints)
    except InputError as error:
        raise error.at(place) from None
    if not reading.positions and all(isinstance(record, RawSetup) and record.id is None for record in reading.records):
        cause = f"nothing in this {reader.format} file could be read"
        if reading.skipped:
            raise InputError(f"{reading.skipped[0].text}; {cause}", f"{place}:{reading.skipped[0].line}")
        raise InputError(cause, place)
    return reading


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
        raise InputError(f"the file cannot be read: {plain_cause(error)}", place) from None
    if is_gama(data):
        raise InputError("this is Gama XML, which holds no entries; give the file alone to jalon adjust", place)
    if len(data) > limit:
        raise InputError(f"the file is larger than {MAX_MEGABYTES} MB, the most that Jalon reads; split it", place)
    return data
