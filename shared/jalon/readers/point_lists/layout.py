"""Which column of a point list holds what: by `--assume columns`, by its headings, or by its values."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from statistics import median_low

from jalon.errors import cite
from jalon.geometry.swiss import swiss_grid
from jalon.readers.options import Hints
from jalon.readers.point_lists.cells import LostCell, Row, decimals, is_number, rough_value
from jalon.readers.point_lists.headings import (
    IDS,
    NO_COORDINATES,
    ORTHOMETRIC,
    VERDICTS,
    folded,
    heading,
    is_header,
    is_own_header,
)
from jalon.readers.point_lists.other_values import why_no_points
from jalon.readers.point_lists.solutions import holds_solutions
from jalon.readers.records import LineError

NAME_THEM = "name the columns, like --assume columns=id,east,north,height"
IN_DEGREES = "Jalon needs east and north in metres, so project the points onto the job's grid first"
ELLIPSOIDAL = f"the heights are ellipsoidal, and are left out; to take them all the same, {NAME_THEM}"
_DESCRIBING = ("height", "code", "grade", "kind", "mark")
# Coordinates this large in both axes belong to a national grid; no height or code does.
NATIONAL = 20_000


@dataclass(slots=True)
class Layout:
    """Columns by meaning. `why` says what tells east from north; without it they stand in the file's order."""

    columns: dict[str, int]
    why: str | None = None
    guessed: bool = False
    notes: list[str] = field(default_factory=list)
    verdicts: dict[int, str] = field(default_factory=dict)
    solutions: list[int] = field(default_factory=list)
    sigmas: list[int] = field(default_factory=list)


def layout_of(header: Row | None, sample: Sequence[Row], hints: Hints, *, alone: bool = True) -> Layout:
    """Finds the columns. `sample` holds rows with numbers in them, and is not empty.

    A table that is not `alone` in its file needs headings of both axes, or values in a national grid.
    """
    found = _meanings(header)
    is_sure = alone or (hints.columns and "measured" not in found)
    if header and not (is_sure or is_header(header.cells) or _Columns(sample).national_pair()):
        raise LineError("its headings do not name coordinates", header.line)
    if hints.columns:
        named = {"grade" if name == "class" else name: at for at, name in enumerate(hints.columns) if name != "-"}
        layout = Layout(named, "as --assume columns says")
    elif header and is_header(header.cells):
        layout = _by_headings(header, _Columns(sample))
    else:
        layout = _by_values(header, _Columns(sample))
    # However the coordinates were found, no column that rejects a point is overlooked.
    stated = {at: meaning for meaning in VERDICTS for at in found.get(meaning, ())}
    layout.verdicts = ({layout.columns["accepted"]: "accepted"} if "accepted" in layout.columns else {}) | stated
    texts = {at for key in ("code", "kind", "mark", "remark") for at in (*found.get(key, ()), layout.columns.get(key))}
    rest = set(range(max(len(row.cells) for row in sample))) - {layout.columns[key] for key in ("id", "east", "north")}
    statuses = [at for at in sorted(rest) if holds_solutions((row.cell(at) for row in sample), free_text=at in texts)]
    layout.solutions = [at for at in (*found.get("solution", ()), *statuses) if any(row.cell(at) for row in sample)]
    if header and not is_own_header(header.cells):
        layout.sigmas = [*found.get("sigma", ()), *found.get("axis_sigma", ())]
    layout.verdicts = {at: meaning for at, meaning in layout.verdicts.items() if at not in statuses}
    if "unit" in found:
        layout.columns["unit"] = found["unit"][0]
    if header and is_header(header.cells) and not (hints.columns or is_own_header(header.cells)):
        used = {*layout.columns.values(), *layout.verdicts, *layout.solutions, *layout.sigmas}
        filled = {at for row in (header, *sample) for at, cell in enumerate(row.cells) if cell} - used
        if unread := [cite(header.cell(at)) if header.cell(at) else f"column {at + 1}" for at in sorted(filled)]:
            layout.notes.append(f"columns that are not read: {', '.join(unread[:8])}{', …' * (len(unread) > 8)}")
    return layout


class _Columns:
    """What a sample of rows shows of each column."""

    def __init__(self, sample: Sequence[Row]) -> None:
        self.line, self.rows = sample[0].line, len(sample)
        self.cells: dict[int, list[str]] = {}
        for row in sample:
            for at, cell in enumerate(row.cells):
                if cell.strip("-"):
                    self.cells.setdefault(at, []).append(cell)
        self.filled = sorted(self.cells)
        self.usual = [at for at in self.filled if 2 * len(self.cells[at]) > self.rows]
        self.middles = {}
        for at, cells in self.cells.items():
            numbers = [value for value in map(rough_value, cells) if value is not None]
            if numbers and 2 * len(numbers) >= len(cells):
                self.middles[at] = median_low(numbers)
        self.sample = sample

    def fractional(self, at: int) -> int:
        return sum(bool(decimals(cell)) for cell in self.cells.get(at, ()))

    def distinct(self, at: int) -> bool:
        return 10 * len(set(self.cells[at])) > 8 * self.rows

    def is_swiss(self, first: int, second: int) -> bool:
        one, other = self.middles.get(first, 0.0), self.middles.get(second, 0.0)
        return bool(swiss_grid(one, other) or swiss_grid(other, one))

    def national_pair(self) -> tuple[int, int] | None:
        """The columns in which most rows have Swiss coordinates, or else those of another national grid."""
        swiss, other = Counter[tuple[int, int]](), Counter[tuple[int, int]]()
        for row in self.sample:
            numbers = [(at, rough_value(cell) or 0.0) for at, cell in enumerate(row.cells) if cell]
            for (first, one), (second, two) in pairwise(numbers):
                swiss[first, second] += bool(swiss_grid(one, two) or swiss_grid(two, one))
                # An id may be a large number too.
                other[first, second] += min(abs(one), abs(two)) >= NATIONAL and (
                    first != numbers[0][0] or bool(decimals(row.cells[first]))
                )
        for votes in (swiss, other):
            # Of two that overlap, the first begins with a long id.
            best = max(
                votes, key=lambda pair: (votes[pair], self.fractional(pair[0]), pair[0] != self.filled[0]), default=None
            )
            if best and 2 * votes[best] >= self.rows:
                return best
        return None


def _meanings(header: Row | None) -> dict[str, list[int]]:
    found: dict[str, list[int]] = {}
    for at, cell in enumerate(header.cells if header else ()):
        if meaning := heading(cell).meaning:
            found.setdefault(meaning, []).append(at)
    return found


def _by_headings(header: Row, values: _Columns) -> Layout:
    found = _meanings(header)
    if "r" in found and "height" in found and not {"east", "x"} & found.keys():
        # Rechtswert and Hochwert stand side by side. Rückblick, Vorblick and Höhe head a levelling book.
        beside = abs(found["r"][0] - found["height"][0]) == 1
        is_h = "h" in re.findall("[a-z]+", folded(header.cells[found["height"][0]]))
        if not (values.national_pair() or (beside and is_h and "measured" not in found)):
            cause = "these headings look like a levelling book's, and do not name east and north"
            raise LineError(f"{cause}; if they do, {NAME_THEM}", header.line)
        found["east"], found["north"] = found["r"], [found["height"].pop(0)]
    norths = found.get("north", [])
    if norths and header.cells[norths[0]].lower() == "n" and (len(norths) > 1 or "east" not in found):
        found.setdefault("number", []).append(norths.pop(0))
    pairs = [(found[a], found[b]) for a, b in (("east", "north"), ("x", "y")) if found.get(a) and found.get(b)]
    if not pairs and "degrees" in found:
        raise LineError("these are latitudes and longitudes, among other tables; save them alone", header.line)
    if len(pairs) != 1 or len(pairs[0][0]) + len(pairs[0][1]) > 2:
        raise LineError(f"the headings do not name one east and one north; {NAME_THEM}", header.line)
    (east,), (north,) = pairs[0]
    layout = Layout({"east": east, "north": north}, "as their headings say")
    if heading(header.cells[east]).meaning == "x":
        layout = Layout({"east": min(east, north), "north": max(east, north)})
    national = values.national_pair()
    if national and len({east, north} & set(national)) == 1:
        raise LineError(f"the coordinates do not stand under their headings; {NAME_THEM}", values.line)
    for meaning in _DESCRIBING:
        if columns := found.get(meaning) or (found.get("remark") if meaning == "code" else None):
            layout.columns[meaning] = columns[0]
    _choose_height(header, found, layout)
    layout.columns["id"] = _named_id(header, found, values, layout)
    return layout


def _choose_height(header: Row, found: dict[str, list[int]], layout: Layout) -> None:
    """Takes the height above sea level, and none where the headings leave open which that is."""
    heights = found.get("height", [])
    if not heights:
        if "ellipsoidal" in found:
            layout.notes.append(ELLIPSOIDAL)
        return
    stated = [at for at in heights if ORTHOMETRIC.search(folded(header.cells[at]))]
    # Geodesy writes h above the ellipsoid and H above the geoid.
    rivals = stated or [at for at in heights if header.cells[at] != "h"] or heights
    if len(rivals) > 1:
        del layout.columns["height"]
        names = " or ".join(cite(header.cells[at]) for at in rivals[:4])
        layout.notes.append(f"no height is taken, as it could be {names}; to choose, {NAME_THEM}")
        return
    layout.columns["height"] = at = rivals[0]
    taken = f"the height is column {at + 1} ({cite(header.cells[at])})"
    if len(heights) > 1:
        layout.notes.append(f"{taken}, of {len(heights)} columns of heights; if that is wrong, {NAME_THEM}")
    elif not stated and "ellipsoidal" not in found and found.keys() & {"degrees", "solution"}:
        layout.notes.append(f"{taken}; check that it is not ellipsoidal, as a receiver's may be")


def _named_id(header: Row, found: dict[str, list[int]], values: _Columns, layout: Layout) -> int:
    named = [at for meaning in IDS for at in found.get(meaning, ())]
    first = min(layout.columns["east"], layout.columns["north"])
    others = [at for at in values.usual if at < first and at not in layout.columns.values()]
    if not (named or others) and (code := layout.columns.get("code")) in values.usual[:1] and values.distinct(code):
        # A list with nothing else before its coordinates names its points under "Description".
        others = [layout.columns.pop("code")]
    if not named and len(others) != 1:
        raise LineError(f"no heading names the points' ids; {NAME_THEM}", header.line)
    rivals = named or others
    column = next((at for at in rivals if at in values.cells and values.distinct(at)), rivals[0])
    if len(named) != 1:
        layout.notes.append(f"the ids are taken from column {column + 1}; if that is wrong, {NAME_THEM}")
    return column


def _by_values(header: Row | None, values: _Columns) -> Layout:
    """Guesses the columns where `header` names no pair of axes. It may be a title, or in another language."""
    found, national = _meanings(header), values.national_pair()
    if header and not national and found.keys() & {"measured", "degrees"}:
        raise LineError(f"these headings do not name coordinates in metres; if they are, {NAME_THEM}", header.line)
    first, second = national or _local_pair(values)
    others = [at for meaning in NO_COORDINATES for at in found.get(meaning, ())]
    # A title has such words too, but the values of a Swiss grid are sure.
    if header and {first, second} & {*others} and not values.is_swiss(first, second):
        raise LineError(f"these headings do not name coordinates in metres; if they are, {NAME_THEM}", header.line)
    headed = header and all(header.cell(at) and not is_number(header.cell(at)) for at in (first, second))
    layout = Layout({"id": _unnamed_id(values, first), "east": first, "north": second}, guessed=True)
    if cause := why_no_points(values.sample, layout.columns["id"], first, second):
        raise LineError(f"this is no point list: {cause}; if it is one after all, {NAME_THEM}", values.line)
    if headed:
        if second in found.get("east", ()) or first in found.get("north", ()):
            layout.columns |= {"east": second, "north": first}
        if {first, second} & {*found.get("east", ()), *found.get("north", ())}:
            layout.why = "as a heading says"
        layout.columns |= {key: found[key][0] for key in _DESCRIBING if found.get(key, [0])[0] > second}
    rest = [at for at in values.filled if at > second and at not in layout.columns.values()]
    if rest and rest[0] in found.get("ellipsoidal", ()):
        layout.notes.append(ELLIPSOIDAL)
        rest = [at for at in rest if at not in values.middles]
    if rest and rest[0] in values.middles and "height" not in layout.columns:
        if abs(values.middles[rest[0]]) >= NATIONAL:
            raise LineError(f"more than two columns could be coordinates; {NAME_THEM}", values.line)
        layout.columns["height"] = rest.pop(0)
    # Words say more of a point than a further number does, wherever they stand.
    others = [*rest, *(at for at in values.filled if at < first and at not in layout.columns.values())]
    if others:
        layout.columns.setdefault("code", next((at for at in others if at not in values.middles), others[0]))
    if unread := [str(at + 1) for at in values.usual if at not in layout.columns.values()]:
        layout.notes.append(f"columns that are not read: {', '.join(unread[:8])}{', …' * (len(unread) > 8)}")
    return layout


def _local_pair(values: _Columns) -> tuple[int, int]:
    pairs = [pair for pair in pairwise(values.usual[1:]) if set(pair) <= values.middles.keys()]
    if not pairs:
        raise LineError(f"the rows do not hold an id and then two coordinates; {NAME_THEM}", values.line)
    first, second = pairs[0]
    numeric = [at for at in values.usual if at >= first and at in values.middles]
    whole = not (values.fractional(first) and values.fractional(second))
    # A code before the coordinates, or numbers that fell apart at their own marks, would move every column.
    coded = len(numeric) > 2 and not values.fractional(first) and min(map(values.fractional, numeric[1:3])) > 2
    if coded or (whole and len(numeric) > 3):
        raise LineError(f"there are no headings, and several columns could be coordinates; {NAME_THEM}", values.line)
    if len(numeric) == 2 and first == values.usual[1] and 2 * values.fractional(values.usual[0]) > values.rows:
        cause = "the first column looks like coordinates, and every point needs an id: add a column of ids"
        raise LineError(f"{cause}; if these are ids after all, {NAME_THEM}", values.line)
    return first, second


def _unnamed_id(values: _Columns, first: int) -> int:
    before = [at for at in values.usual if at < first] or [at for at in values.filled if at < first]
    if len(before) > 1:
        before = [at for at in before if values.distinct(at) and any(map(_like_an_id, values.cells[at]))]
    if len(before) > 1:
        # One code with a digit does not make its column a rival.
        before = [at for at in before if 2 * sum(map(_like_an_id, values.cells[at])) > values.rows]
    if len(before) != 1:
        raise LineError(f"no one column before the coordinates holds the points' ids; {NAME_THEM}", values.line)
    return before[0]


def _like_an_id(cell: str) -> bool:
    return isinstance(cell, LostCell) or any(character.isdigit() for character in cell[:64])
