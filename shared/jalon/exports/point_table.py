"""Writes points as CSV that a spreadsheet opens without running any of it."""

import csv
import re
from collections.abc import Mapping
from pathlib import Path

from jalon.errors import InputError
from jalon.exports.attributes import DECIMALS, point_attributes
from jalon.exports.computed_job import ComputedJob
from jalon.exports.selection import POINTS, about, about_kinds, select
from jalon.key_values import Option
from jalon.presentation.text.results import class_text
from jalon.translation import N_
from jalon.version import PROGRAM

_SEPARATORS = {"comma": ",", "semicolon": ";", "tab": "\t"}
OPTIONS = (
    POINTS,
    Option("separator", tuple(_SEPARATORS), N_("Separator between columns")),
    Option("decimal", ("point", "comma"), N_("Decimal mark")),
)

_GUARDED = ("=", "+", "-", "@", "'")
# A spreadsheet that expects another separator splits a cell there, whatever its quotes.
_HIDDEN_FORMULA = re.compile(r"""[,;\t][ "]*(?:[=@]|[-+].*[(|!])""")
_WHOLE_NUMBER = re.compile(r"0|[1-9][0-9]{0,10}")
_MONTH = "(?:jan|feb|m[aä]r|apr|ma[iy]|ju[nl]|aug|sep|o[ck]t|nov|de[cz])"
_READ_AS_VALUE = re.compile(
    rf"(?=.*[0-9])[-0-9.,:/'’%$€() ]+|[0-9.,]+e[-+]?[0-9]+|{_MONTH}[-./ ]?[0-9]+|[0-9]+[-./ ]?{_MONTH}|true|false", re.I
)


def write(work: ComputedJob, path: Path, options: Mapping[str, str]) -> list[str]:
    mark = "," if options.get("decimal") == "comma" else "."
    separator = _SEPARATORS[options.get("separator", "semicolon" if mark == "," else "comma")]
    if separator == mark:
        raise InputError("decimal=comma needs separator=semicolon or separator=tab")
    selection = select(work, options, "with accepted = no")
    points, notices = selection.points, selection.notices + about_kinds(selection)
    rows = []
    for name, point in points.items():
        attributes = point_attributes(name, point, selection.kinds[name], selection.result.settings)
        row = {key: _cell(value, mark) for key, value in attributes.items()}
        rows.append(row | {"class": class_text(point.grade).replace(".", mark), "generator": PROGRAM})
    # Without the byte-order mark, Excel reads UTF-8 as the system's code page.
    with path.open("w", encoding="utf-8-sig", newline="") as file:
        table = csv.DictWriter(file, list(rows[0]), delimiter=separator)
        table.writeheader()
        table.writerows(rows)
    texts = {name: [text for text in (name, point.mark, point.code) if text] for name, point in points.items()}
    for test, what in (
        (_is_guarded, "with an apostrophe put before the id, mark or code, so that a spreadsheet runs no formula"),
        (_is_altered, "whose id, mark or code a spreadsheet may take for a number or a date (import it as text)"),
        (_HIDDEN_FORMULA.search, "with text that becomes a formula if the file is opened with another separator"),
    ):
        notices += about((name for name, cells in texts.items() if any(map(test, cells))), "point", what)
    return notices


def _cell(value: str | float | bool | None, mark: str) -> str:
    if value is None:
        return ""
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, str):
        return "'" * _is_guarded(value) + value
    return f"{value:.{DECIMALS}f}".replace(".", mark)


def _is_guarded(text: str) -> bool:
    return text.startswith(_GUARDED)


def _is_altered(text: str) -> bool:
    """Whether a spreadsheet would take a text for a number or a date, such as 007, 1.10, 1-2, 3E4 or MAR1."""
    return not _is_guarded(text) and not _WHOLE_NUMBER.fullmatch(text) and bool(_READ_AS_VALUE.fullmatch(text))
