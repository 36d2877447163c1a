"""One page of the table of points."""

import math
from collections.abc import Callable
from typing import Literal, NamedTuple, TypeAlias

from jalon.book.ids import sorted_ids
from jalon.book.values import NAME
from jalon.engine.result import PointResult
from jalon.presentation.status import Status, class_key, point_status, tone_of
from jalon.presentation.text.results import summary_text
from jalon_office.compute.live_job import LiveJob
from jalon_office.queries.measurers import measurers
from jalon_office.queries.paging import page_of

ROWS = 100

StatusFilter: TypeAlias = Literal["", "accepted", "open", "undetermined"]
Grade: TypeAlias = Literal["", "1", "2", "3", "4", "floating", "5", "6"]
SortOrder: TypeAlias = Literal["id", "class", "status", "east", "north", "height", "crew"]


class PointFilter(NamedTuple):
    search: str
    status: StatusFilter
    grade: Grade
    crew: str
    order: SortOrder
    reverse: bool
    page: int


class Row(NamedTuple):
    """One point of the table, with the crews whose entries name it."""

    id: str
    point: PointResult | None
    status: Status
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
    point = live.engine.points.get(name)
    return Row(name, point, point_status(point), measurers(live).naming.get(name, ()))


def point_table(live: LiveJob, wanted: PointFilter) -> Table:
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
        names.sort(key=lambda name: _urgency(result.points.get(name)), reverse=wanted.reverse)
    else:
        field, sign = "grade" if wanted.order == "class" else wanted.order, -1 if wanted.reverse else 1
        names.sort(key=_by_value(live, field, sign))
    shown, page, pages = page_of(names, ROWS, wanted.page)
    rows = [row_of(live, name) for name in shown]
    return Table(rows, page, pages, len(names), len(everything), worked.crews, summary_text(result))


def _matches(name: str, point: PointResult | None, search: str, wanted: PointFilter) -> bool:
    if point is None:
        return search in name.casefold() and not wanted.grade and wanted.status != "accepted"
    return (
        wanted.status in ("", "accepted" if point.accepted else "open")
        and wanted.grade in ("", class_key(point.grade))
        and any(search in text.casefold() for text in (name, point.code, point.mark) if text)
    )


def _urgency(point: PointResult | None) -> int:
    return ("bad", "open", "good").index(tone_of(point.grade, point.accepted) if point else "open")


def _by_value(live: LiveJob, field: str, sign: int) -> Callable[[str], float]:
    """Points without the value come last, in either direction."""

    def key(name: str) -> float:
        value: float | None = getattr(live.engine.points.get(name), field, None)
        return math.inf if value is None else sign * value

    return key
