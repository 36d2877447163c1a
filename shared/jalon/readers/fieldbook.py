"""Reads a text field book: one entry of the language on each line."""

from collections.abc import Sequence

from jalon.book.columns import runs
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


def write(lines: Sequence[str], entry_writer: EntryWriter, place: str) -> dict[int, Record]:
    """Writes each entry, and gives them by their line numbers. The first bad line raises InputError."""
    written, done = dict[int, Record](), 0

    def write_singly(end: int) -> None:
        for number, line in enumerate(lines[done:end], done + 1):
            try:
                record = entry_writer.write_line(line)
            except InputError as error:
                raise error.at(f"{place}:{number}") from None
            if record:
                written[number] = record

    for start, run in runs(lines):
        write_singly(start)
        records = entry_writer.write_run(lines[start : start + len(run)], run)
        written.update(enumerate(records, start + 1))
        done = start + len(records)
    write_singly(len(lines))
    return written
