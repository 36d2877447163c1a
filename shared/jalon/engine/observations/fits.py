"""The local fit of a GNSS session onto given control, by a shift or by Helmert's transformation."""

import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Literal, NamedTuple

from jalon.book.entries import Fit, Fixed, Gnss, Ref
from jalon.book.ids import sorted_ids
from jalon.book.tolerances import within
from jalon.frozen import frozen
from jalon.geometry.angles import signed
from jalon.geometry.plane import Position, centroid, distance
from jalon.geometry.resection import Similarity, helmert

if TYPE_CHECKING:
    from jalon.engine.observations.index import Indexed, ObservationIndex

# The scale and the rotation may reach this, plus three times their σ.
_PLAUSIBLE = 100e-6
# A grid's local tension explains a shift of up to so many metres. A larger one needs a known point that confirms it.
LARGEST_TENSION = 1.0
# A known point of more leverage draws the fit to itself, and hides its own error.
_MOST_LEVERAGE = 0.9
# A new point is outside a Helmert fit beyond this leverage, and outside a shift beyond so many metres.
_OUTSIDE_LEVERAGE, _OUTSIDE_METRES = 2.0, 1000.0


class FitResidual(NamedTuple):
    """A known point's worst fitted position less its given one. One that is not `used` only checks the fit."""

    point: str
    east: float
    north: float
    height: float | None
    used: bool
    ok: bool


@frozen
class FitResult:
    """A session's fit. With too few known points it has no `transformation`, and moves nothing.

    The session's points farther than `reach` metres from the centre of the known ones are outside it.
    """

    session: str
    method: str
    status: Literal["ok", "too-few", "unchecked", "misfit", "scale", "shift"]
    entry: Ref
    contested: bool = False
    transformation: Similarity | None = None
    height_shift: float | None = None
    residuals: tuple[FitResidual, ...] = ()
    reach: float = math.inf

    @property
    def failed(self) -> bool:
        return self.status in ("misfit", "scale", "shift")

    @property
    def shift(self) -> Position | None:
        """How far the fit moves the centre of its known points."""
        if (moved := self.transformation) is None:
            return None
        return Position(moved.target.east - moved.source.east, moved.target.north - moved.source.north)

    @property
    def rotation(self) -> float:
        """Clockwise, in radians."""
        return signed(self.transformation.rotation) if self.transformation else 0.0

    @property
    def scale(self) -> float:
        return self.transformation.scale if self.transformation else 1.0

    def apply(self, east: float, north: float, height: float | None = None) -> tuple[float, float, float | None]:
        """The fitted east, north and height of a position as the receiver gives it."""
        place = self.transformation.apply(Position(east, north)) if self.transformation else Position(east, north)
        return place.east, place.north, None if height is None else height + (self.height_shift or 0.0)

    def moved(self, position: Gnss) -> Gnss:
        east, north, height = self.apply(position.east, position.north, position.height)
        return replace(position, east=east, north=north, height=height)

    def is_outside(self, fitted: Gnss) -> bool:
        centre = self.transformation.target if self.transformation else None
        return centre is not None and distance(centre, _place(fitted)) > self.reach


def fit_session(index: "ObservationIndex", fit: "Indexed[Fit]", positions: Iterable[Gnss]) -> FitResult:
    """Fits a session, from its positions as they were entered."""
    session, method = fit.entry.session, fit.entry.method
    measured: dict[str, list[Gnss]] = {}
    for position in sorted((position for position in positions if index.is_control(position.id)), key=_place):
        measured.setdefault(position.id, []).append(position)
    given = {point: index.given[point].entry for point in sorted_ids(measured)}
    used = [point for point in given if point in (fit.entry.points or given)]
    contested = fit.contested or any(point in index.contested for point in used)
    local, known = [centroid([*map(_place, measured[p])]) for p in used], [_place(given[p]) for p in used]
    moved = None
    if used:
        moved = helmert(local, known) if method == "helmert" else Similarity(centroid(local), centroid(known), 0.0, 1.0)
    spread = math.fsum(distance(moved.target, place) ** 2 for place in known) if moved else 0.0
    if moved is None or (method == "helmert" and not spread):
        return FitResult(session, method, "too-few", fit.version, contested)
    height_shift = _height_shift({point: measured[point] for point in used}, given, index.limits["control"])
    result = FitResult(session, method, "ok", fit.version, contested, moved, height_shift)

    def leverage(point: str) -> float:
        place = _place(given[point])
        return 1 / len(used) + (distance(moved.target, place) ** 2 / spread if method == "helmert" else 0.0)

    limit = min(index.limits["control"], index.limits["boundary"])
    residuals, excess = [], {}
    for point, fixed in given.items():
        worst = max(map(result.moved, measured[point]), key=lambda at: distance(_place(at), _place(fixed)))
        east, north = worst.east - fixed.east, worst.north - fixed.north
        height = None if worst.height is None or fixed.height is None else worst.height - fixed.height
        # The fit takes up part of a used point's error, so its limit is narrower. Its repeats still scatter freely.
        mean = distance(moved.apply(centroid([*map(_place, measured[point])])), _place(fixed))
        narrowed = math.sqrt(max(1 - leverage(point), 1 - _MOST_LEVERAGE)) if point in used else 1.0
        excess[point] = max(mean / narrowed, math.hypot(east, north))
        residuals.append(FitResidual(point, east, north, height, point in used, within(excess[point], limit)))
    if method == "helmert":
        reach = math.sqrt(spread * (_OUTSIDE_LEVERAGE - 1 / len(used)))
    else:
        reach = _OUTSIDE_METRES + max(distance(moved.target, place) for place in known)
    # Only the worst are named: one wrong point drags the others' residuals along. Equals cannot be told apart.
    named = 0.95 * max(excess[point] for point in used)
    residuals = [r._replace(ok=True) if r.used and excess[r.point] < named else r for r in residuals]
    result = replace(result, residuals=tuple(residuals), reach=reach)
    if any(residual.used and not residual.ok for residual in residuals):
        return replace(result, status="misfit")
    allowed = _PLAUSIBLE + limit / math.sqrt(spread) if method == "helmert" else math.inf
    if max(abs(result.scale - 1), abs(result.rotation)) > allowed:
        return replace(result, status="scale")
    # The known points that fit without being used check it as well as if they were.
    passing = {_place(given[residual.point]) for residual in residuals if residual.ok}
    if _most_leverage(sorted(passing), method) > _MOST_LEVERAGE:
        explained = within(distance(moved.source, moved.target), LARGEST_TENSION)
        return replace(result, status="unchecked" if explained else "shift")
    return result


def _most_leverage(places: list[Position], method: str) -> float:
    centre = centroid(places)
    squares = [distance(centre, place) ** 2 for place in places]
    return 1 / len(places) + (max(squares) / math.fsum(squares) if method == "helmert" else 0.0)


def _height_shift(measured: Mapping[str, Iterable[Gnss]], given: Mapping[str, Fixed], limit: float) -> float | None:
    """The mean of given less measured heights, if two or more known points agree on it."""

    def differences() -> Iterator[tuple[str, float]]:
        for point, positions in measured.items():
            if (height := given[point].height) is not None:
                yield from ((point, height - at.height) for at in positions if at.height is not None)

    points, metres = {point for point, _ in differences()}, [difference for _, difference in differences()]
    agree = len(points) > 1 and within(max(metres) - min(metres), limit)
    return math.fsum(metres) / len(metres) if agree else None


def _place(entry: Gnss | Fixed) -> Position:
    return Position(entry.east, entry.north)
