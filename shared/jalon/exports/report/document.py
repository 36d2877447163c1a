"""What a report is made of. Every word and figure is final here; a writer only lays them out."""

import re
from collections.abc import Iterable, Sequence
from datetime import date
from typing import NamedTuple, TypeAlias

_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")


class Heading(NamedTuple):
    """A heading. Those of level 1 are numbered by the report, and listed in its contents."""

    text: str
    level: int = 1
    new_page: bool = False


class Paragraph(NamedTuple):
    """A paragraph. An `alert` says that something failed. A `sticky` one stays on one page with what follows."""

    text: str
    alert: bool = False
    sticky: bool = False


class Note(NamedTuple):
    """A note on how to read what follows."""

    text: str


class Code(NamedTuple):
    text: str


class Verdict(NamedTuple):
    text: str
    details: Sequence[str]
    good: bool


class Facts(NamedTuple):
    pairs: Sequence[tuple[str, str]]


class Items(NamedTuple):
    texts: Sequence[str]


class Signature(NamedTuple):
    """The captions of the spaces to write in."""

    captions: Sequence[str]


class Contents(NamedTuple):
    title: str


class Row(NamedTuple):
    """A table's row. An `alert` row stands out. One of its cells says why, in words."""

    cells: Sequence[str]
    alert: bool = False
    total: bool = False


class Table(NamedTuple):
    """A table. `figures` says which columns hold numbers. These are never wrapped. A `dense` one has fewer rules."""

    headings: Sequence[str]
    figures: Sequence[bool]
    rows: Sequence[Row]
    dense: bool = False


class Sheet(NamedTuple):
    """A page of the plan, as SVG in millimetres."""

    title: str
    svg: str


Block: TypeAlias = Heading | Paragraph | Note | Code | Verdict | Facts | Items | Signature | Contents | Table | Sheet


class Document(NamedTuple):
    """A whole report.

    `footer` is on every page, with `paging`: the words before and between the page's number and the count.
    """

    language: str
    title: str
    subtitle: str
    author: str
    day: date
    footer: str
    paging: tuple[str, str]
    blocks: Sequence[Block]


def table(headings: Sequence[str], rows: Iterable[Row]) -> Table:
    """A heading that starts with > is a column of figures. A column with nothing in it is left out."""
    rows = list(rows)
    columns = list(zip(*(row.cells for row in rows), strict=True))
    used = [at for at, column in enumerate(columns) if any(column)]
    if used and len(used) < len(headings):
        kept = zip(*map(columns.__getitem__, used), strict=True)
        rows = [Row(cells, row.alert, row.total) for cells, row in zip(kept, rows, strict=True)]
    return Table([headings[at].lstrip(">") for at in used], [headings[at].startswith(">") for at in used], rows)


def printable(text: str) -> str:
    """Text made safe to print, where no entry has checked it, such as a file's name."""
    return _UNPRINTABLE.sub("\ufffd", text)
