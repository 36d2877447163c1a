"""Turns the rows of a table into points, whether they come from a text file or a workbook."""

import math
from collections.abc import Iterator, Sequence
from decimal import Decimal
from typing import NamedTuple

from jalon.book.values import LABEL
from jalon.errors import InputError, cite
from jalon.geometry.swiss import LV03, NAMES, swiss_grid
from jalon.readers.options import Hints
from jalon.readers.point_lists import geographic
from jalon.readers.point_lists.cells import MARKS, LostCell, Notation, Row, decimals, first_pair, is_number, rough_value
from jalon.readers.point_lists.headings import (
    IDS,
    ORTHOMETRIC,
    folded,
    heading,
    is_header,
    is_other_header,
    is_own_header,
)
from jalon.readers.point_lists.layout import ELLIPSOIDAL, IN_DEGREES, NAME_THEM, layout_of
from jalon.readers.point_lists.plausible import pairs_of, refuse_degrees, swiss_order, without_strays
from jalon.readers.point_lists.points import (
    checked_point,
    id_text,
    is_no_height,
    is_total,
    looks_like_a_date,
    plain_text,
)
from jalon.readers.point_lists.qualities import is_yes, kind_of, point_class
from jalon.readers.point_lists.sections import doubt_titled_points, lie_apart
from jalon.readers.point_lists.shapes import RowShape
from jalon.readers.point_lists.solutions import is_fixed, named_solution, not_fixed, plain_solution
from jalon.readers.point_lists.stated_units import says_ellipsoidal, title_unit, unit_in
from jalon.readers.records import FAILED, UNCHECKED, LineError, ParsedFile, RawPoint, Remark
from jalon.readers.units import foot, metres

MAX_COLUMNS = 256
_SAMPLE = 500
_POWERS = {"mm": -3, "cm": -2, "km": 3}


def read_rows(
    rows: Sequence[Row], hints: Hints, separator: str | None = None, comments: Sequence[Row] = ()
) -> ParsedFile:
    """Reads every table among the rows. `separator` is its name for `--assume`; a workbook has none.

    A table that cannot be read costs its own rows, and refuses the file only if no other yields a point.
    """
    if positions := geographic.read(rows, hints):
        return positions
    parsed, grids, refusals, titles = ParsedFile(), set[str | None](), list[LineError](), list(comments)
    tables = list(_tables(rows, parsed.skipped, titles))
    stated, first = _stated(titles), None
    for header, body in tables:
        try:
            table = _Table(header, body, hints, separator, parsed, stated, alone=len(tables) == 1)
            grids.add(table.read(first))
            first = first or (table if table.points else None)
        except LineError as error:
            refusals.append(error)
            cause = f"the table from line {(header or body[0]).line} on is left out: {error.cause}"
            parsed.skipped += (Remark(row.line, cause) for row in body)
    if refusals and not parsed.records:
        raise refusals[0]
    if len(grids - {None}) > 1:
        raise InputError("the file holds tables in LV03 and in LV95; save each as a file of its own")
    parsed.crs = grids.pop() if len(grids) == 1 else None
    # A comment is a title only above headings.
    headed = {row.line - 1 for row in rows if comments and first_pair(row.cells) is None and is_header(row.cells)}
    doubt_titled_points(parsed, [*titles[len(comments) :], *(row for row in comments if row.line in headed)])
    parsed.skipped.sort()
    # A title is not why nothing could be read.
    fault = next((remark for remark in parsed.skipped if "not a point" not in remark.text), None)
    if fault and not parsed.records:
        raise LineError(f"{fault.text}; nothing in this point list could be read", fault.line)
    return parsed


class _Stated(NamedTuple):
    """What a file's titles say: each unit with its line, and whether the heights are ellipsoidal."""

    units: list[tuple[int, str]]
    ellipsoidal: bool


def _stated(titles: Sequence[Row]) -> _Stated:
    texts = sorted((row.line, " ".join(filter(None, row.cells))) for row in titles[:_SAMPLE])
    units = [(line, unit) for line, text in texts if (unit := title_unit(text))]
    return _Stated(units, any(says_ellipsoidal(text) for _, text in texts))


def _tables(rows: Sequence[Row], skipped: list[Remark], texts: list[Row]) -> Iterator[tuple[Row | None, list[Row]]]:
    """Each header with the rows under it. Any later header ends a table. Other rows of words are added to `texts`."""
    header, body, titles = None, list[Row](), list[Row]()
    for row in rows:
        if row.fault or any(row.cells[MAX_COLUMNS:]):
            skipped.append(Remark(row.line, row.fault or f"the row has more than {MAX_COLUMNS} cells"))
        elif not any(row.cells):
            continue
        elif first_pair(row.cells) is not None:
            body.append(row)
        elif is_header(row.cells):
            # Repeated at the top of a page, a header goes on with its table.
            if header and header.cells == row.cells:
                continue
            if header and body:
                yield header, body
            else:
                titles += body
            header, body = row, []
        elif header and not body and all(heading(cell).meaning == "" for cell in row.cells if cell):
            # Units in a row of their own.
            cells = [f"{cell} {row.cell(at)}".strip() for at, cell in enumerate(header.cells)]
            header = header._replace(cells=cells)
        elif body and is_other_header(row.cells):
            if header is None and titles and _may_be_header(titles[-1]):
                header = titles.pop()
            yield header, body
            header, body = row, []
        else:
            texts.append(row)
            (body if header or body else titles).append(row)
    if header and titles and titles[-1].line == header.line - 1 and sum(map(bool, titles[-1].cells)) > 1:
        header = _with_upper_row(header, titles[-1])
    if header is None and body and titles and _may_be_header(titles[-1]):
        header = titles.pop()
    skipped += (Remark(row.line, f"not a point: {row.cited}") for row in titles)
    if body:
        yield header, body


def _may_be_header(title: Row) -> bool:
    """Whether the row above the first point can hold headings. One with a decimal number is a damaged point."""
    return sum(map(bool, title.cells)) > 2 and not any(map(decimals, title.cells))


def _with_upper_row(header: Row, upper: Row) -> Row:
    """Joins a heading of two rows, in which the ids and heights are often named only in the upper one."""
    width = range(max(len(header.cells), len(upper.cells)))
    lent = {at: upper.cell(at) for at in width if heading(upper.cell(at)).meaning in (*IDS, "height", "code")}
    return header._replace(cells=[header.cell(at) or lent.get(at, "") for at in width])


class _Table:
    def __init__(
        self,
        header: Row | None,
        body: Sequence[Row],
        hints: Hints,
        separator: str | None,
        into: ParsedFile,
        stated: _Stated,
        *,
        alone: bool,
    ):
        self._body, self._hints, self._parsed = body, hints, into
        self._loose, self._parted = separator == "blank", separator not in ("blank", "comma")
        paired = [row for row in body[:: len(body) // _SAMPLE + 1] if first_pair(row.cells) is not None]
        sample = paired or body[:_SAMPLE]
        self._layout = layout = layout_of(header, sample, hints, alone=alone)
        self._columns = layout.columns
        if header and not is_header(header.cells):
            self._unknown_header(header, sample)
            header = None if self._loose or len(header.cells) <= layout.columns["north"] else header
        self._header, self._line = header or Row(0, ()), (header or sample[0]).line
        self._shape = RowShape(header, sample, layout, separator=separator)
        self._said, self.points = set[str](), list[RawPoint]()
        above = [title for title in stated.units if title[0] < sample[0].line]
        self._title_unit = above[-1] if above else next(iter(stated.units), None)
        self._units = {key: self._headed_unit(key) for key in ("east", "north", "height")}
        sure = hints.columns or ORTHOMETRIC.search(folded(self._cell(self._header, "height")))
        self._ellipsoidal = None if sure else stated.ellipsoidal
        meanings = {at: heading(cell).meaning for at, cell in enumerate(self._header.cells)}
        self._free_text = {self._columns["id"], *(at for at in meanings if meanings[at] in ("code", "kind", "mark"))}
        described = (at for at in meanings if meanings[at] in ("code", "kind", "mark", "remark"))
        self._texts = sorted({*described, *(self._columns[key] for key in ("code",) if key in self._columns)})
        cells = (row.cell(layout.columns.get(key)) for row in body for key in self._units)
        self._notation = Notation(cells, MARKS.get(hints.decimal or ""))
        if self._notation.is_ambiguous:
            self._notation.assumed = self._usual_mark(sample, separator)

    def read(self, first: "_Table | None") -> str | None:
        """Adds the points to the reading if they fit the `first` table, and returns the grid that the headings name."""
        if first and len({table._units["east"] or "m" for table in (first, self)}) > 1 and self._units["east"]:
            raise LineError("its unit is not that of the first table", self._line)
        points = []
        for row in self._body:
            with self._parsed.skipping(row.line):
                points.append(self._point(row))
        if not points:
            return None
        headings = [heading(self._header.cell(self._columns[key])) for key in ("east", "north")]
        if not (self._hints.lengths or headings[0].unit or is_own_header(self._header.cells)):
            refuse_degrees(points)
        points = without_strays(self._in_order(points), self._parsed.skipped)
        if first and points and lie_apart(first.points, points):
            raise LineError("its values lie far from those of the first table", self._line)
        self.points = points
        self._parsed.records += points
        named = {axis.crs for axis in headings} - {None}
        return named.pop() if points and named == {swiss_grid(*pairs_of(points[:1])[0])} else None

    def _assume(self, text: str, line: int | None = None) -> None:
        self._parsed.note(line or self._line, text)

    def _unknown_header(self, header: Row, sample: Sequence[Row]) -> None:
        first, second = (rough_value(sample[0].cell(self._columns[key])) or 0.0 for key in ("east", "north"))
        headed = not self._loose and header.cell(self._columns["east"]) and header.cell(self._columns["north"])
        if headed and not (self._layout.why or max(abs(first), abs(second)) > 100_000):
            raise LineError(f"the headings are not known as those of coordinates; {NAME_THEM}", header.line)
        self._parsed.skip(header.line, f"not a point, and no headings of both axes: {header.cited}")

    def _assume_once(self, text: str, line: int | None = None) -> None:
        if text not in self._said:
            self._said.add(text)
            self._assume(text, line)

    def _headed_unit(self, key: str) -> str | None:
        units = [heading(self._header.cell(self._columns.get(axis))).unit for axis in (key, "east", "north")]
        unit = next(filter(None, units), None)
        if unit == "deg":
            raise LineError(f"the coordinates are angles; {IN_DEGREES}", self._line)
        return "m" if key == "height" and not units[0] and unit in _POWERS else unit

    def _unit(self, row: Row, key: str) -> str:
        """A value's unit by its heading, else by its row's unit or coordinate system, else by a title."""
        unit = self._units[key]
        if not unit and (system := self._cell(row, "unit")):
            plane, _, vertical = system.partition(" + ")
            unit = (key == "height" and unit_in(vertical)) or unit_in(plane)
            if unit not in (None, "m"):
                what = "heights" if key == "height" else "coordinates"
                self._assume_once(f"the {what} are taken in {unit}, to judge by {cite(system)}", row.line)
        if not unit and self._title_unit:
            line, unit = self._title_unit
            if unit != "m":
                self._assume_once(f"lengths are taken in {unit}, as this line says", line)
        if unit == "ft":
            unit, notice = foot(self._hints.lengths)
            if notice:
                self._assume_once(notice)
        return unit or self._hints.lengths or "m"

    def _usual_mark(self, sample: Sequence[Row], separator: str | None) -> str:
        """The decimal mark of a list whose every mark has three digits behind it and at most three before."""
        pairs = [
            [1000 * (rough_value(row.cell(self._columns[key])) or 0) for key in ("east", "north")] for row in sample
        ]
        as_lv03 = separator not in ("comma", "blank") and all(swiss_grid(*pair) == LV03 for pair in pairs)
        marks = self._notation.open
        if not as_lv03 and (marks == {"."} or (marks == {","} and separator == "semicolon")):
            return next(iter(marks))
        cause = "the marks in these numbers may be decimal or group thousands"
        raise LineError(f"{cause}; pass --assume decimal=point or decimal=comma", sample[0].line)

    def _in_order(self, points: list[RawPoint]) -> list[RawPoint]:
        columns, why, swiss = self._columns, self._layout.why, swiss_order(pairs_of(points))
        turned, other = False, ""
        if why and swiss and swiss[1]:
            other = f"; but the values would lie in {NAMES[swiss[0]]} the other way round: if so, {NAME_THEM}"
        elif not why and self._hints.order:
            turned, why = self._hints.order == "ne", "as --assume order says"
        elif not why:
            turned = bool(swiss and swiss[1])
            why = f"which puts the points in the range of {NAMES[swiss[0]]}" if swiss else "the usual order"
            other = f"; for the reverse pass --assume order={'en' if turned else 'ne'}"
        east, north = (self._column_name(columns[key]) for key in ("east", "north")[:: -1 if turned else 1])
        self._assume(f"east is {east} and north is {north}, {why}{other}")
        if self._layout.guessed:
            rest = ", ".join(
                f"{key} in column {columns[key] + 1}" for key in ("id", "height", "code") if key in columns
            )
            self._assume(f"taken by their values: {rest}; if that is wrong, {NAME_THEM}")
        for note in self._layout.notes:
            self._assume(note)
        return [point._replace(east=point.north, north=point.east) for point in points] if turned else points

    def _column_name(self, at: int) -> str:
        return f"column {at + 1}" + (f" ({cite(text)})" if (text := self._header.cell(at)) else "")

    def _point(self, written: Row) -> RawPoint:
        first = next(filter(None, written.cells))
        if (is_total(first) or is_total(self._cell(written, "id"))) and not is_own_header(self._header.cells):
            raise InputError(f"not a point, but a total or a footer: {cite(first)}")
        numeric = any(is_number(cell) or isinstance(cell, LostCell) for cell in written.cells)
        if not numeric or ((written is self._body[0] or written is self._body[-1]) and self._shape.is_title(written)):
            raise InputError(f"not a point: {written.cited}")
        row = self._shape.aligned(written)
        east, north, height = (self._length(row, key) for key in ("east", "north", "height"))
        point = checked_point(row.line, id_text(self._cell(row, "id")), east, north, height)
        if looks_like_a_date(point.id):
            self._assume(f"the id {cite(point.id)} looks like one that a spreadsheet turned into a date", row.line)
        if self._shape.is_short(written) or written is self._body[-1]:
            point = self._uncut(written, point)
        verdicts = ((meaning, row.cell(at)) for at, meaning in self._layout.verdicts.items())
        grade, doubt = point_class(self._cell(row, "grade"), verdicts)
        if self._shape.hides_class(written) and grade not in (None, UNCHECKED, FAILED):
            grade, doubt = UNCHECKED, "has too few cells to be sure of its class and acceptance"
        if (solution := self._poor_solution(written)) is not None:
            grade, doubt = FAILED, not_fixed(solution)
        if doubt:
            lifted = self._hints.grade and grade != FAILED
            taken = f"class {self._hints.grade}, as --class says" if lifted else "class 5 (unchecked)"
            self._assume(f"{cite(point.id)} {doubt}; it is taken as {taken}", row.line)
        kind = kind_of(self._cell(row, "kind"))
        # A "type" that is no kind of point is the office's own code.
        code = self._label(row, "code" if kind or "code" in self._columns else "kind")
        if doubt and kind in ("detail", "natural"):
            # These kinds are accepted unchecked.
            kind = None
        if solution is not None:
            # The job's usual kind may be one of those.
            kind = kind or "boundary"
        if "height_checked" in (headings := self._header.cells):
            point = point._replace(height_unchecked=not is_yes(row.cell(headings.index("height_checked"))))
        if self._layout.sigmas and (sigma := self._sigma(row)):
            point = point._replace(sigma=sigma, sigma_measured=True)
        return point._replace(code=code, grade=grade, kind=kind, mark=self._label(row, "mark"))

    def _sigma(self, row: Row) -> float:
        """The standard deviation in plan that a receiver states, in metres: the worst, if there are several."""
        whole, axes = list[float](), list[float]()
        for at in self._layout.sigmas:
            meaning, unit, _crs = heading(self._header.cell(at))
            unit = unit or self._unit(row, "east")
            factor = 10.0 ** _POWERS[unit] if unit in _POWERS else 0.3048 if unit.endswith("ft") else 1.0
            (axes if meaning == "axis_sigma" else whole).append(factor * abs(rough_value(row.cell(at)) or 0.0))
        return max([math.hypot(*axes), *whole])

    def _poor_solution(self, row: Row) -> str | None:
        """The cell that shows a GNSS solution not to be fixed. It is empty if the row lacks one that others have."""
        for at in self._layout.solutions:
            if not is_fixed(row.cell(at)):
                return row.cell(at)
        named = named_solution(cell for at, cell in enumerate(row.cells) if at not in self._free_text)
        return named or plain_solution(row.cell(at) for at in self._texts)

    def _uncut(self, row: Row, point: RawPoint) -> RawPoint:
        last, height = max(self._columns["east"], self._columns["north"]), self._columns.get("height")
        if self._shape.lacks_decimals(row, last):
            raise InputError(f"the row seems cut short: {cite(row.cells[-1])} has fewer decimals than the others")
        if height is not None and point.height and self._shape.lacks_decimals(row, height):
            whole = "." not in point.height
            fate = "it is left out" if whole else "check it"
            self._assume(f"the height {cite(row.cells[-1])} has fewer decimals than the others; {fate}", row.line)
            return point._replace(height=None) if whole else point
        if self._shape.is_short(row) and len(row.cells) == last + 1 and row is self._body[-1]:
            self._assume("the last row ends sooner than the others; check that it was not cut", row.line)
        return point

    def _length(self, row: Row, key: str) -> str | None:
        what = "the height" if key == "height" else f"the coordinate in column {self._columns[key] + 1}"
        cell = self._cell(row, key)
        if key == "height" and cell:
            if is_no_height(cell):
                return None
            if self._ellipsoidal is not None and (self._ellipsoidal or says_ellipsoidal(self._cell(row, "unit"))):
                self._assume_once(ELLIPSOIDAL)
                return None
            # Between blanks or commas, an odd height may be the end of a coordinate that fell apart.
            if self._parted and any(map(str.isalpha, cell)) and not (is_number(cell) or isinstance(cell, LostCell)):
                self._assume(f"the height {cite(cell)} is not a number; it is left out", row.line)
                return None
        value, unit = self._notation.plain(cell, what), self._unit(row, key)
        if value and unit in _POWERS:
            value, unit = f"{Decimal(value).scaleb(_POWERS[unit]):f}", "m"
        return metres(value, unit, what)

    def _cell(self, row: Row, key: str) -> str:
        return row.cell(self._columns.get(key))

    def _label(self, row: Row, key: str) -> str | None:
        if not (text := plain_text(self._cell(row, key))):
            return None
        try:
            if isinstance(text, LostCell):
                raise InputError(f"is {text}")
            return LABEL.meaning(text[:1000].replace("\n", " ").strip())
        except InputError as error:
            self._assume(f"the {key} {error.cause}; it is left out", row.line)
            return None
