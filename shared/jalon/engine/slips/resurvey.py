"""Tries the checks of a few points as they would stand if some entries read otherwise."""

import math
from collections.abc import Collection, Iterable, Iterator, Mapping
from itertools import combinations
from typing import NamedTuple, assert_never

from jalon.book.entries import Azimuth, Distance, Entry, Fixed, Gnss, Line, Observation, Ortho, Ref, Shot, Station, Tape
from jalon.book.tolerances import within
from jalon.book.verbs import named_points
from jalon.engine.reliability.tapes import tape_limit
from jalon.engine.slips.neighbourhood import Neighbourhood
from jalon.engine.slips.refit import Refit
from jalon.geometry.plane import Position, centroid, distance, polar

# How likely a gross error is, beside a perfect fit.
_GROSS = 1e-3
_MOST_REPEATS = 12


class TrialCheck(NamedTuple):
    """A check on trial: a tape between two `points`, or two determinations of one."""

    points: tuple[str, ...]
    misfit: float
    limit: float
    sigma: float

    @property
    def passes(self) -> bool:
        return within(self.misfit, self.limit)

    @property
    def fit(self) -> float:
        """The logarithm of its likelihood: zero when perfect, and `self.gross` at worst."""
        return math.log(math.exp(-0.5 * (self.misfit / self.sigma) ** 2) + math.exp(self.gross))

    @property
    def gross(self) -> float:
        # Two determinations agree in two coordinates, which chance does more rarely.
        return math.log(_GROSS) * (1 if len(self.points) == 2 else 1.5)


class Resurvey:
    """The checks after some `edits`.

    Only the `moved` points are determined again. `reopened` set-ups and lines count even if they had failed.
    """

    def __init__(
        self,
        near: Neighbourhood,
        edits: Mapping[Ref, Entry],
        moved: Collection[str],
        *,
        reopened: Collection[Ref] = (),
        refit: Refit | None = None,
        trusted: Collection[Ref] = (),
    ) -> None:
        self._near, self._edits, self._moved = near, edits, moved
        self._reopened, self._refit, self._trusted = reopened, refit, trusted
        self._places: dict[str, dict[Ref, Position]] = {}
        self._positions: dict[str, Position | None] = {}

    def tests(self, points: Iterable[str]) -> dict[tuple[Ref, ...], TrialCheck]:
        """The checks at these points, by the entries that each one compares."""
        return {key: test for point in points for key, test in self.tests_at(point)}

    def tests_at(self, point: str) -> Iterator[tuple[tuple[Ref, ...], TrialCheck]]:
        near, index = self._near, self._near.index
        if point in self._moved:
            repeats = near.effort.first(sorted(self.places(point).items()), _MOST_REPEATS)
            for (one, here), (other, there) in combinations(repeats, 2):
                yield (one, other), self._test((point,), distance(here, there), index.tolerance(point))
        yield from self._of_tapes(self._naming(point, (indexed.version for indexed in near.tapes(point))))

    def changed_tests(self) -> dict[tuple[Ref, ...], TrialCheck]:
        """The checks that the edits bear on: those at the moved points, and the edited tapes."""
        return self.tests(self._moved) | dict(self._of_tapes(self._edits.items()))

    def _of_tapes(self, entries: Iterable[tuple[Ref, Entry]]) -> Iterator[tuple[tuple[Ref, ...], TrialCheck]]:
        near, index = self._near, self._near.index
        for version, tape in entries:
            if isinstance(tape, Tape) and (start := self.position(tape.start)) and (end := self.position(tape.end)):
                misfit = tape.length * near.scale(tape) - distance(start, end)
                yield (version,), self._test((tape.start, tape.end), misfit, tape_limit(index, tape))

    def position(self, point: str) -> Position | None:
        if point not in self._positions:
            self._positions[point] = self._position(point)
        return self._positions[point]

    def places(self, point: str) -> dict[Ref, Position]:
        """A detail point's determinations. Those from failed sources count only if it has no others."""
        if point not in self._places:
            entries = () if self._near.in_network(point) else self._naming(point, self._near.placing(point))
            found = [(version, *place) for version, entry in entries if (place := self.place(version, entry))]
            sound = {version: place for version, place, failed in found if not failed}
            self._places[point] = sound or {version: place for version, place, _ in found}
        return self._places[point]

    def _position(self, point: str) -> Position | None:
        near = self._near
        if self._refit and point in self._refit.places:
            return self._refit.places[point]
        if point not in self._moved or near.in_network(point):
            return near.position(point)
        places = self.places(point)
        if len(places) < 2:
            return next(iter(places.values()), None)
        middle = centroid(list(places.values()))
        if all(within(2 * distance(middle, place), near.index.tolerance(point)) for place in places.values()):
            return middle
        # Of places that disagree, the one on trial faces the tapes; or else the one that the job uses.
        location = near.state.locations.get(point)
        used = [version for d in (location.used if location else ()) for version in d.entries]
        return next(places[version] for version in (*self._trusted, *used, min(places)) if version in places)

    def _naming(self, point: str, versions: Iterable[Ref]) -> Iterator[tuple[Ref, Entry]]:
        yield from ((version, self._near.entry(version)) for version in versions if version not in self._edits)
        yield from (edit for edit in self._edits.items() if point in named_points(edit[1]))

    def place(self, version: Ref, entry: Entry) -> tuple[Position, bool] | None:
        """Where one entry puts its point, and whether its source has failed."""
        near, refit = self._near, self._refit
        match entry:
            case Gnss() | Fixed():
                fitted = near.index.fitted(entry)
                return Position(fitted.east, fitted.north), False
            case Shot():
                direction, length = near.on_grid(version, entry)
                if length is None:
                    return None
                reopened = refit and entry.setup in self._reopened and refit.placement(entry.setup)
                if placement := reopened or near.placement(entry.setup):
                    return polar(placement[0], placement[1] + direction, length), self._failed(entry.setup)
            case Ortho():
                if axis := (refit and refit.axis(entry.line)) or near.axis(entry.line):
                    return axis.point(entry.abscissa, entry.offset), self._failed(entry.line)
            case Station() | Line() | Tape() | Azimuth() | Distance():
                pass  # None of these places a point alone.
            case _ if isinstance(entry, Observation):
                assert_never(entry)
        return None

    def _failed(self, source: Ref) -> bool:
        return source not in self._reopened and self._near.has_failed(source)

    def _test(self, points: tuple[str, ...], misfit: float, limit: float) -> TrialCheck:
        self._near.effort.checks += 1
        return TrialCheck(points, misfit, limit, self._near.weights.check_sigma(limit))
