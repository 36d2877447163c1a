"""Reads a text field book: one entry of the language on each line."""

from collections.abc import Iterator, Sequence

from jalon.book.records import Record
from jalon.book.scribe import Scribe
from jalon.book.verbs import VERBS
from jalon.errors import InputError


def claims(line: str) -> bool:
    words = line.split(maxsplit=1)
    return bool(words) and words[0].lower() in VERBS


def write(lines: Sequence[str], scribe: Scribe, place: str) -> Iterator[tuple[int, Record]]:
    """Each entry with its line number. The first bad line raises InputError."""
    for number, line in enumerate(lines, 1):
        try:
            record = scribe.write_line(line)
        except InputError as error:
            raise error.at(f"{place}:{number}") from None
        if record:
            yield number, record
