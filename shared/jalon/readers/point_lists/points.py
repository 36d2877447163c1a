"""Turns a row's id, texts and coordinates into a point that is fit to store."""

import re

from jalon.book.values import COORDINATE, HEIGHT, NAME
from jalon.errors import InputError, cite
from jalon.readers.point_lists.cells import LostCell, NumberCell
from jalon.readers.point_lists.headings import folded
from jalon.readers.records import RawPoint
from jalon.readers.text import vocabulary
from jalon.readers.units import require_storable

_TOTALS = vocabulary(
    total="total totals totaux totale totali subtotal sum somme summe somma gesamt zwischensumme mean average moyenne "
    "mittel mittelwert durchschnitt media median min max minimum maximum minimo massimo count nombre anzahl "
    "page seite pagina"
)
_NO_HEIGHT = re.compile(r"n/?a|k\.a\.|null|none|nan|\?|-9{3,5}(?:[.,](?:0+|9+))?", re.IGNORECASE)
_FORMULA_GUARD = re.compile(r"'(?=[=+\-@'])")
_ROUNDED_ID = re.compile(r"[0-9][.,][0-9]+E\+[0-9]{2}")
_DATED_ID = re.compile(
    r"(?:[0-9]{1,2}[-. ]{1,2})?(?:jan|janv|gen|feb|fevr|mar|mars|mrz|apr|avr|may|mai|mag|jun|juin|giu|jul|juil|lug|"
    r"aug|aout|ago|sep|sept|set|oct|okt|ott|nov|dec|dez|dic)(?:[-. ][0-9]{2}|(?<=[-. ]...)|(?<=[-. ]....))"
)


def plain_text(cell: str) -> str:
    """A cell's text, without what was added to keep a spreadsheet from computing with it."""
    if isinstance(cell, NumberCell):
        return cell.shown
    if cell.startswith('="') and cell.endswith('"'):
        return cell[2:-1]
    return cell[1:] if _FORMULA_GUARD.match(cell) else cell


def id_text(cell: str) -> str:
    """A cell as an id. Raises InputError if a spreadsheet has spoilt it."""
    if isinstance(cell, LostCell):
        raise InputError(f"the id is {cell}")
    if _ROUNDED_ID.fullmatch(cell):
        raise InputError(f"the id {cite(cell)} was rounded by a spreadsheet; format the column as text")
    return plain_text(cell)


def looks_like_a_date(name: str) -> bool:
    return not name.isdigit() and bool(_DATED_ID.fullmatch(folded(name)))


def is_no_height(cell: str) -> bool:
    return bool(_NO_HEIGHT.fullmatch(cell))


def is_total(cell: str) -> bool:
    return not cell.isdigit() and folded(cell[:20]).rstrip(":. ") in _TOTALS


def checked_point(line: int, name: str, east: str | None, north: str | None, height: str | None) -> RawPoint:
    """A point from lengths in metres, which are checked against what an entry can hold."""
    if east is None or north is None:
        raise InputError("a coordinate is missing")
    require_storable(east, COORDINATE, "east")
    require_storable(north, COORDINATE, "north")
    require_storable(height, HEIGHT, "height")
    require_storable(name := NAME.stored(name, ""), NAME, "the id")
    return RawPoint(line, name, east, north, height)
