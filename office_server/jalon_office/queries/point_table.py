"""One page of the table of points."""

import math
from collections.abc import Callable
from typing import Literal, NamedTuple, TypeAlias

from jalon.book.ids import sorted_ids
from jalon.book.values import NAME
from jalon.engine.result import PointResult
from jalon.presentation.text.results import status_text, summary_text
from jalon.translation import _
from jalon_office.compute.live_job import LiveJob
from jalon_office.queries.measurers import measurers

ROWS = 100

Status: TypeAlias = Literal["", "accepted", "open", "undetermined"]
Grade: TypeAlias = Literal["", "1", "2", "3", "4", "floating", "5", "6"]
Order: TypeAlias = Literal["id", "class", "status", "east", "north", "height", "crew"]


class Wanted(NamedTuple):
    search: str
    status: Status
    grade: Grade
    crew: str
    order: Order
    reverse: bool
    page: int


class Row(NamedTuple):
    """`mood` is good, open or bad."""

    id: str
    point: PointResult | None
    status: str
    mood: str
    crews: tuple[str, ...]


class Table(NamedTuple):
    rows: list[Row]
    page: int
    pages: int
    matching: int
    total: int
    crews: list[str]
    summary: str


def row_of(live: LiveJob, name: str) -> Row:
    point, crews = live.engine.points.get(name), measurers(live).naming.get(name, ())
    if point is None:
        return Row(name, None, _("no coordinates"), "open", crews)
    return Row(name, point, status_text(point), ("good", "open", "bad")[_trouble(point)], crews)


def point_table(live: LiveJob, wanted: Wanted) -> Table:
    result, worked = live.result, measurers(live)
    everything = live.kept("listed ids", lambda: sorted_ids([*result.points, *result.undetermined]))
    search = NAME.stored(wanted.search, "").casefold()
    names = [
        name
        for name in everything
        if _matches(name, result.points.get(name), search, wanted)
        and (not wanted.crew or wanted.crew in worked.naming.get(name, ()))
    ]
    if wanted.order == "id":
        names = names[::-1] if wanted.reverse else names
        # Whoever types a whole id wants that point first.
        names.sort(key=lambda name: name.casefold() != search)
    elif wanted.order == "crew":
        names.sort(key=lambda name: worked.naming.get(name, ()), reverse=wanted.reverse)
    elif wanted.order == "status":
        names.sort(key=lambda name: -_trouble(result.points.get(name)), reverse=wanted.reverse)
    else:
        field, sign = "grade" if wanted.order == "class" else wanted.order, -1 if wanted.reverse else 1
        names.sort(key=_by_value(live, field, sign))
    pages = max(1, math.ceil(len(names) / ROWS))
    page = min(max(wanted.page, 1), pages)
    rows = [row_of(live, name) for name in names[(page - 1) * ROWS : page * ROWS]]
    return Table(rows, page, pages, len(names), len(everything), worked.crews, summary_text(result))


def _matches(name: str, point: PointResult | None, search: str, wanted: Wanted) -> bool:
    if point is None:
        return search in name.casefold() and not wanted.grade and wanted.status != "accepted"
    grade = "floating" if 4 < point.grade < 5 else str(int(point.grade))
    return (
        wanted.status in ("", "accepted" if point.accepted else "open")
        and wanted.grade in ("", grade)
        and any(search in text.casefold() for text in (name, point.code, point.mark) if text)
    )


def _trouble(point: PointResult | None) -> int:
    return 1 if point is None else 0 if point.accepted else 2 if point.grade == 6 else 1


def _by_value(live: LiveJob, field: str, sign: int) -> Callable[[str], float]:
    """Points without the value come last, in either direction."""

    def key(name: str) -> float:
        value: float | None = getattr(live.engine.points.get(name), field, None)
        return math.inf if value is None else sign * value

    return key
