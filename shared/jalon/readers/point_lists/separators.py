"""Splits the lines of a list into cells, and finds what separates them."""

import re
from collections import Counter
from collections.abc import Sequence
from itertools import pairwise

from jalon.geometry.swiss import swiss_grid
from jalon.readers.point_lists.cells import decimals, first_pair, is_number, rough_value
from jalon.readers.point_lists.headings import is_header, regrouped
from jalon.readers.records import LineError

SEPARATORS = {"semicolon": ";", "bar": "|", "tab": "\t", "comma": ",", "blank": " "}
# Columns that are aligned with several blanks, so that an id may hold single ones.
ALIGNED = "aligned"

_QUOTED = r'"((?:[^"]|"")*+)"'
_CELLS = {
    name: re.compile(rf' *+(?:{_QUOTED} *+|(?!")([^{re.escape(mark)}]*+))({re.escape(mark)}|\Z)')
    for name, mark in SEPARATORS.items()
    if name != "blank"
} | {
    "blank": re.compile(rf'(?:{_QUOTED}|(?!")([^ \t]++))([ \t]++|\Z)'),
    ALIGNED: re.compile(rf'(?:{_QUOTED}|(?!")((?:[^ \t]| (?![ \t]))++))([ \t]++|\Z)'),
}
_FRACTION = r"(?:[.,][0-9]++)"
_LV95 = rf"2 [4-8][0-9]{{2}} [0-9]{{3}}{_FRACTION}?", rf"1 [0-3][0-9]{{2}} [0-9]{{3}}{_FRACTION}?"
_LV03 = rf"[4-8][0-9]{{2}} [0-9]{{3}}{_FRACTION}", rf"(?:[1-3][0-9]|[6-9])[0-9] [0-9]{{3}}{_FRACTION}"
_SWISS_GROUPS = re.compile(
    r"(?<=[ \t])(?:"
    + "|".join(rf"{a}[ \t]++{b}" for pair in (_LV95, _LV03) for a, b in (pair, pair[::-1]))
    + rf")(?:[ \t]++[1-4] [0-9]{{3}}{_FRACTION})?(?!\S)"
)
_GROUP = re.compile(rf"(?<![0-9.,])[0-9]{{1,3}}(?: [0-9]{{3}}){{1,2}}{_FRACTION}?(?![0-9])")
_WHOLE = re.compile(r"-?[0-9]+")


def split(line: str, separator: str) -> list[str] | None:
    """The cells of a line, or None if a quotation mark is not closed or has text behind it."""
    if separator in ("blank", ALIGNED):
        line = _kept_together(line.strip())
    elif '"' not in line:
        return [cell.strip() for cell in line.split(SEPARATORS[separator])]
    cells, at = [], 0
    while found := _CELLS[separator].match(line, at):
        if found[1] is not None:
            cells.append(found[1].replace('""', '"').strip())
        else:
            cells += _parted(found[2]) if separator == ALIGNED else [found[2].strip()]
        if not found[3]:
            return cells
        at = found.end()
    return None


def _parted(cell: str) -> list[str]:
    """Splits a cell at single blanks between numbers that fill their columns. Those of a text, like PFP 12, stay."""
    if " " not in cell:
        return [cell.strip()]
    words = [word for word in cell.split(" ") if word]
    numbers = [word for word in words if is_number(word)]
    return words if len(numbers) > 1 or is_number(words[0]) or any(map(decimals, numbers)) else [cell.strip()]


def _kept_together(line: str) -> str:
    """Joins the groups of Swiss coordinates, which are known by their shape even where blanks also separate them."""
    if " " not in line and "\t" not in line:
        return line.replace("\u00a0", " ")
    line = re.sub(r"(?<![0-9])\u00a0|\u00a0(?![0-9]{3}(?![0-9]))", " ", line)
    return _SWISS_GROUPS.sub(lambda found: _joined(found[0]), line)


def _joined(numbers: str) -> str:
    return _GROUP.sub(lambda number: number[0].replace(" ", "'"), numbers)


def header_cells(line: str, separator: str) -> list[str] | None:
    """The headings of a line, or None unless it names both axes."""
    loose = separator in ("blank", ALIGNED)
    for way in (separator, "blank") if loose else (separator,):
        cells = split(line.lstrip("#") if line[1:2] not in ";,|\t" else line, way) or []
        if way == "blank" and '"' not in line:
            cells = regrouped(cells)
        if is_header(cells) and not any(map(is_number, cells)):
            return cells
    return None


def pair_column(line: str, separator: str) -> int | None:
    """Where the line's coordinates begin, if it makes sense with this separator."""
    if separator != ALIGNED and separator != "blank" and SEPARATORS[separator] not in line:
        return None
    cells = split(line, separator) or []
    at = first_pair(cells)
    if at is None:
        return None
    if separator == "comma":
        # 7 100,25 200,50 has decimal commas.
        return None if any(" " in c and "." not in c and len(c) < 7 for c in cells[at : at + 2]) else at
    if separator in ("blank", ALIGNED) and any(not is_number(c) and re.search("[,;|]", c) for c in cells[:at]):
        return None
    return at


def find_separator(sample: Sequence[tuple[int, str]]) -> str:
    """The separator that puts two numbers in the same columns of the most lines. They come with their numbers."""
    scores = {}
    for name in (*SEPARATORS, ALIGNED):
        columns = Counter(at for _, line in sample if (at := pair_column(line, name)) is not None)
        scores[name] = max(columns.values(), default=0)
    spaced = any(split(line, ALIGNED) != split(line, "blank") and pair_column(line, ALIGNED) for _, line in sample)
    loose = ALIGNED if spaced and scores[ALIGNED] >= scores["blank"] else "blank"
    headed = [name for name in SEPARATORS if name != "blank" and any(header_cells(line, name) for _, line in sample)]
    best = max(scores.values())
    rivals = [name for name in ("semicolon", "bar", "comma") if scores[name] and 2 * scores[name] >= best]
    # Tabs that only align the columns come in any number.
    if scores["tab"] and 3 * scores["tab"] >= 2 * best:
        rivals.append("tab")
    elif scores[loose] == best and rivals in ([], ["comma"]):
        rivals.append(loose)
    rivals = [name for name in rivals if name in headed] or rivals
    if not best:
        return headed[0] if headed else "blank"
    rivals = sorted(rivals or scores, key=lambda name: -scores[name])
    rivals = [name for name in rivals if scores[name] == scores[rivals[0]]]
    if len(rivals) > 1:
        rivals = [name for name in rivals if any(_is_swiss(line, name) for _, line in sample)] or rivals
    if len(rivals) > 1:
        names = ["blank" if name == ALIGNED else name for name in rivals[:2]]
        cause = f"the columns may be separated in two ways; pass --assume separator={names[0]} or separator={names[1]}"
        raise LineError(cause, sample[0][0])
    return rivals[0]


def _is_swiss(line: str, separator: str) -> bool:
    numbers = [rough_value(cell) or 0.0 for cell in split(line, separator) or ()]
    return any(swiss_grid(one, other) or swiss_grid(other, one) for one, other in pairwise(numbers))


def is_torn(cells: Sequence[str], separator: str) -> bool:
    """Whether two numbers may have fallen apart at their own thousands marks or decimal commas."""
    shapes = "".join(map(_shape, cells[1:12]))
    grouped = re.search(r"[sg]g*f[sg]g*f", shapes)
    return bool(grouped or (separator == "comma" and re.match(r"L[sg][Lsg][sg]|[sg]{2}L[sg]", shapes)))


def _shape(cell: str) -> str:
    """A letter for a cell: g is three digits, s a shorter and L a longer integer, and f a group with decimals."""
    if _WHOLE.fullmatch(cell):
        digits = len(cell.lstrip("-"))
        return "s" if digits < 3 else "g" if digits == 3 else "L"
    return "f" if re.fullmatch(r"[0-9]{3}[.,][0-9]+", cell) else "-"
