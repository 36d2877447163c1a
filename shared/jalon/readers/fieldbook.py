"""Reads a text field book: one entry of the language on each line."""

from collections.abc import Iterator, Sequence

from jalon.book.entry_writer import EntryWriter
from jalon.book.language import parse
from jalon.book.records import Record, Statement
from jalon.book.verbs import VERBS
from jalon.errors import InputError

# How a field book begins that Jalon wrote, and may write again.
EXPORTED = "# Field book of "


def claims(line: str) -> bool:
    words = line.split(maxsplit=1)
    return bool(words) and words[0].lower() in VERBS


def statements(lines: Sequence[str], unit: str) -> list[tuple[int, Statement]]:
    """The statements of a field book with their line numbers, unlinked. Empty if a line is bad, which `write` names."""
    numbered = []
    for number, line in enumerate(lines, 1):
        try:
            statement = parse(line, unit)
        except InputError:
            return []
        if statement:
            numbered.append((number, statement))
            unit = statement.fields.get("angles", unit)
    return numbered


def write(lines: Sequence[str], entry_writer: EntryWriter, place: str) -> Iterator[tuple[int, Record]]:
    """Writes each entry, and yields it with its line number. The first bad line raises InputError."""
    for number, line in enumerate(lines, 1):
        try:
            record = entry_writer.write_line(line)
        except InputError as error:
            raise error.at(f"{place}:{number}") from None
        if record:
            yield number, record
