"""The formats that Jalon reads, and which of them a file is in."""

from collections.abc import Sequence
from importlib import import_module
from itertools import islice
from typing import NamedTuple

from jalon.errors import InputError, cite
from jalon.readers import fieldbook
from jalon.readers.options import Hints
from jalon.readers.records import ParsedFile

_LINES_TO_RECOGNISE, _LONGEST_SAMPLE = 200, 2000
# Verbs that also begin a list's ids, headings and titles.
_ALSO_IN_LISTS = {"point", "station", "line", "parcel", "note", "traverse"}


class Reader(NamedTuple):
    """A file format, and the module that has its `claims` and `read`. `key` is its name for `--assume format=`.

    Both take the bytes of a `whole` file. Otherwise `claims` takes one line, stripped, and `read` takes all of them,
    with an empty one last if the file ends in a line end.
    """

    key: str
    format: str
    module: str
    whole: bool = False

    def claims(self, sample: Sequence[str] | Sequence[bytes]) -> int:
        """How many of these lines, or files, look like this format."""
        return sum(map(import_module(f"jalon.readers.{self.module}").claims, sample))

    def read(self, content: Sequence[str] | bytes, hints: Hints) -> ParsedFile:
        parsed: ParsedFile = import_module(f"jalon.readers.{self.module}").read(content, hints)
        return parsed


FIELD_BOOK = Reader("fieldbook", "field book", "fieldbook")
POINT_LIST = Reader("csv", "point list", "point_lists.table_text")
READERS = (
    FIELD_BOOK,
    Reader("gsi", "Leica GSI", "instruments.gsi.reader"),
    Reader("m5", "Trimble/Zeiss M5", "instruments.m5.reader"),
    Reader("sdr", "Sokkia SDR33", "instruments.sdr.reader"),
    Reader("nikon", "Nikon RAW", "instruments.nikon.reader"),
    Reader("rw5", "Carlson RW5", "instruments.rw5.reader"),
    Reader("gts7", "Topcon GTS-7", "instruments.topcon.gts7"),
    Reader("gts200", "Topcon GTS-200", "instruments.topcon.gts200"),
    Reader("jobxml", "Trimble JobXML", "instruments.jobxml.reader", whole=True),
    Reader("xlsx", "Excel workbook", "point_lists.xlsx", whole=True),
    Reader("koo", "LTOP KOO", "point_lists.koo"),
    Reader("ptp", "PTP", "point_lists.ptp"),
    Reader("itf", "INTERLIS ITF", "interlis.itf", whole=True),
    Reader("xtf", "INTERLIS XTF", "interlis.xtf", whole=True),
    POINT_LIST,
)


def named_reader(key: str) -> Reader:
    for reader in READERS:
        if reader.key == key.lower():
            return reader
    raise InputError(f"--assume format is one of {', '.join(reader.key for reader in READERS)}, not {cite(key)}")


def whole_reader(data: bytes) -> Reader | None:
    """The format that is recognised from these bytes as a whole, if any."""
    return next((reader for reader in READERS if reader.whole and reader.claims([data])), None)


def line_reader(lines: Sequence[str]) -> Reader:
    """The format that claims the most of these stripped lines. A file that none claims is tried as a field book."""
    kept = (line[:_LONGEST_SAMPLE] for line in lines if not line.startswith("#") and line.strip(";,|\t "))
    sample = list(islice(kept, _LINES_TO_RECOGNISE))
    verbs = {line.split()[0].lower() for line in sample}
    if all(map(fieldbook.claims, sample)) and not verbs <= _ALSO_IN_LISTS:
        return FIELD_BOOK
    from jalon.readers.point_lists import koo, recognition, table_text

    if sample and koo.is_header(sample[0]):
        return named_reader("koo")
    rivals = [reader for reader in READERS if not reader.whole and reader is not POINT_LIST]
    counts = {reader: reader.claims(sample) for reader in rivals}
    best = max(rivals, key=counts.__getitem__)
    if best is FIELD_BOOK:
        return POINT_LIST if recognition.is_list(sample) else best
    # Nearly any line of numbers would pass for a row of a list, so a list counts only the lines that are left.
    left = [line for line in sample if not best.claims([line])]
    if best.key in ("koo", "ptp"):
        # Columns may fall where these formats have them by chance, and stars may rule off a title.
        if any(map(table_text.is_heading, left)):
            return POINT_LIST
        counts[best] -= sum(line.startswith("**") for line in sample)
    return POINT_LIST if POINT_LIST.claims(left) > counts[best] else best
