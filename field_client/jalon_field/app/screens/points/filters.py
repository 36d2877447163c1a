"""Which points are listed, and in what order."""

import math
from collections.abc import Callable

from jalon.engine.result import PointClass, PointResult
from jalon.translation import N_
from jalon_field.session.job_session import JobSession

Test = Callable[[PointResult | None], bool]

FILTERS: tuple[tuple[str, Test | None], ...] = (
    (N_("all"), None),
    (N_("not accepted"), lambda point: not (point and point.accepted)),
    (N_("class 6"), lambda point: point is not None and point.grade == PointClass.FAILED),
    (N_("no coordinates"), lambda point: point is None),
    (N_("accepted"), lambda point: point is not None and point.accepted),
)

# By the table's columns. Ids are in order already.
ORDERS: tuple[Callable[[PointResult], float] | None, ...] = (
    None,
    lambda point: point.grade,
    lambda point: point.east,
    lambda point: point.north,
    lambda point: math.inf if point.height is None else point.height,
    lambda point: -point.accepted,
)


def listed_points(session: JobSession, search: str, kept: int, order: int, *, reverse: bool) -> list[str]:
    """The ids to list. `search` is part of an id, a code or a mark; `kept` and `order` count in FILTERS and ORDERS."""
    names, points = session.ids, session.points
    if test := FILTERS[kept][1]:
        names = [name for name in names if test(points.get(name))]
    if wanted := search.strip().casefold():
        names = [name for name in names if wanted in name.casefold() or _described(points.get(name), wanted)]
    if key := ORDERS[order]:
        return sorted(names, key=lambda name: key(points[name]) if name in points else math.inf, reverse=reverse)
    return names[::-1] if reverse else list(names)


def _described(point: PointResult | None, wanted: str) -> bool:
    if point is None or not (point.code or point.mark):
        return False
    return wanted in f"{point.code or ''}\n{point.mark or ''}".casefold()
