"""Gathers the points of a drawing, a layer or a group: checks their values, classes them and gives each an id."""

import math
from collections.abc import Sequence
from decimal import Decimal
from typing import NamedTuple

from jalon.book.values import COORDINATE, HEIGHT, LABEL, NAME, Value
from jalon.errors import InputError, cite
from jalon.geometry.swiss import NAMES, swiss_grid
from jalon.readers.interlis.point_ids import ClassedPoint, distinct, named
from jalon.readers.options import Hints
from jalon.readers.point_lists.qualities import is_yes, kind_of, point_class
from jalon.readers.records import FAILED, UNCHECKED, LineError, ParsedFile, Place, RawPoint
from jalon.readers.units import require_storable

MOST_POINTS = 500_000
FOOT, US_FOOT = 0.3048, 1200 / 3937
METRES_PER = {"m": 1.0, "ft": FOOT, "usft": US_FOOT}
_NOT_ACCEPTED = "is not accepted, or not reliable, in the file"


class Facts(NamedTuple):
    """What a file says of a point besides its place. `verdicts` pairs the meaning of a heading with its answer."""

    id: str = ""
    code: str = ""
    kind: str = ""
    mark: str = ""
    grade: str = ""
    verdicts: Sequence[tuple[str, str]] = ()
    height_checked: str = ""


def require_few(count: int) -> None:
    if count > MOST_POINTS:
        raise LineError(f"the file holds more than {MOST_POINTS} points, the most that Jalon reads; split it", 1)


def length_text(metres: float) -> str:
    """A length in stored form, to the micrometre."""
    return f"{Decimal(f'{metres:z.6f}').normalize():f}"


def checked_place(parsed: ParsedFile, line: int, east: float, north: float, height: float | None) -> Place:
    """Coordinates in metres as they are stored. An odd height is reported, and costs only itself."""
    if not math.isfinite(east + north):
        raise InputError("east or north is not a number")
    place = Place(length_text(east), length_text(north))
    require_storable(place.east, COORDINATE, "east")
    require_storable(place.north, COORDINATE, "north")
    if height is not None:
        with parsed.skipping(line):
            if not math.isfinite(height):
                raise InputError("the height is not a number")
            require_storable(text := length_text(height), HEIGHT, "the height")
            return place._replace(height=text)
    return place


def require_plausible_unit(east: float, north: float, unit: str, line: int) -> None:
    """Refuses Swiss coordinates under another unit than metres, which a drawing's template often leaves behind."""
    if grid := swiss_grid(east, north):
        cause = f"the file's unit is {unit}, but its coordinates lie in the range of {NAMES[grid]} as they stand"
        raise LineError(f"{cause}; if they are metres, pass --assume lengths=m", line)


class GatheredPoints:
    """The points of one file. `finish` adds them to `parsed`."""

    def __init__(self, parsed: ParsedFile, hints: Hints) -> None:
        self._parsed, self._hints = parsed, hints
        self._points: list[ClassedPoint] = []

    def add(self, line: int, place: Place, facts: Facts) -> None:
        require_few(len(self._points) + 1)
        # Other programs have classes and types of their own. Beside a verdict, they are those of a cadastre.
        judged = any(answer for _meaning, answer in facts.verdicts)
        grade, doubt = point_class(facts.grade if judged else "", facts.verdicts)
        kind = kind_of(facts.kind)
        point = RawPoint(
            line,
            self._text(line, NAME, "the id", facts.id) or "",
            place.east or "",
            place.north or "",
            place.height,
            self._text(line, LABEL, "the code", facts.code or ("" if kind else facts.kind)),
            grade,
            kind if judged or kind in ("control", "boundary") else None,
            self._text(line, LABEL, "the mark", facts.mark),
            height_unchecked=bool(facts.height_checked) and not is_yes(facts.height_checked),
        )
        self._points.append(ClassedPoint(point, None, "", doubt and _NOT_ACCEPTED, False, ()))

    def finish(self) -> None:
        # Of two copies, the one that failed must be the one that stays.
        kept = distinct(sorted(self._points, key=lambda point: point.position.grade != FAILED), _NOT_ACCEPTED)
        unnamed, recurring, records = list[RawPoint](), list[RawPoint](), []
        for before, after in zip(kept, named(kept), strict=True):
            point = after.position
            if point.id != before.position.id:
                (recurring if before.position.id else unnamed).append(point)
                # A copy that was made in CAD carries the class of its original.
                point = point._replace(grade=UNCHECKED) if point.grade in (1, 2, 3) else point
            records.append(self._doubted(point) if after.doubt else point)
        self._parsed.records[:0] = records
        for points, what in (
            (unnamed, "without an id, named after the coordinates"),
            (recurring, "whose id recurs in another place, named with the coordinates"),
        ):
            if points:
                self._parsed.note(points[0].line, f"{counted(len(points))} {what}, like {cite(points[0].id)}")
        if copies := len(self._points) - len(kept):
            self._parsed.note(kept[0].position.line, f"{counted(copies)} on the spot of another, read once")

    def _doubted(self, point: RawPoint) -> RawPoint:
        failed, grade = point.grade == FAILED, self._hints.grade
        taken = f"class {grade}, as --class says" if grade and not failed else "class 5 (unchecked)"
        if point.kind in ("detail", "natural"):
            # These kinds are accepted unchecked, and so may be the job's default kind.
            point, taken = point._replace(kind="boundary"), f"a boundary point of {taken}"
        self._parsed.note(point.line, f"{cite(point.id)} {_NOT_ACCEPTED}; it is taken as {taken}")
        return point._replace(grade=FAILED if failed else UNCHECKED)

    def _text(self, line: int, form: Value, what: str, text: str) -> str | None:
        if text := text.strip():
            with self._parsed.skipping(line):
                require_storable(text := form.stored(text, "") if form is NAME else text, form, what)
                return text
        return None


def counted(count: int) -> str:
    return f"{count} point{'s' * (count != 1)}"
