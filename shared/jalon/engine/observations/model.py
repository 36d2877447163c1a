"""The observation model: turns each entry that measures into weighted observations on the grid."""

import math
from collections.abc import Callable, Iterator, Mapping
from typing import Literal, NamedTuple

from jalon.adjustment.network import COORDINATES, Kind, Observation
from jalon.book.entries import Azimuth, Distance, Fixed, Gnss, Line, Ortho, Ref, Tape
from jalon.book.ids import sorted_ids
from jalon.book.tolerances import within
from jalon.engine.heights.trigonometric import Rise
from jalon.engine.observations.index import Indexed, ObservationIndex, Setup
from jalon.engine.observations.sights import Sight
from jalon.engine.observations.weights import Weights
from jalon.geometry.angles import wrap
from jalon.geometry.plane import Position, distance

# For weighting a direction whose length nothing tells.
_USUAL_SIGHT = 100.0


class SourceId(NamedTuple):
    """What an observation belongs to. `key` is a REF, a session's name or a given point's id."""

    kind: Literal["setup", "line", "session", "link", "tape", "given"]
    key: str


class WeightedObservation(NamedTuple):
    """One observed value with its σ, its source and its entries, of which the one that holds the value is first.

    A coordinate starts and ends at its point, and an angle runs from `back` to `end`. Repeats lie `scatter` apart, in
    the value's unit. The directions of one source share an unknown orientation; `round` numbers it for an adjustment.
    """

    kind: Kind
    start: str
    end: str
    value: float
    sigma: float
    source: SourceId
    entries: tuple[Ref, ...]
    contested: bool = False
    scatter: float = 0.0
    back: str = ""
    round: int = 0

    def for_network(self, place: str = "") -> Observation:
        kind, end = self.kind, None if self.kind in COORDINATES else self.end
        return Observation(kind, self.start, end, self.value, self.sigma, self.round, self.back or None, place=place)


class ObservationModel:
    """A job's weighted observations. `position` gives rough places, to weigh directions that have no distance.

    The methods that take an entry also take one that is not in the index, such as a proposed correction.
    """

    def __init__(
        self, index: ObservationIndex, position: Callable[[str], Position | None], weights: Weights | None = None
    ) -> None:
        self._index, self._position = index, position
        self.weights = weights or Weights(index.settings)

    def of_setup(self, setup: Setup, rises: Mapping[str, Rise] | None = None) -> Iterator[WeightedObservation]:
        """A set-up's sights, and any `rises` by target. Repeats that disagree beyond the tolerance stay apart."""
        for target in sorted_ids(setup.sights.keys() - {setup.station}):
            sight = setup.sights[target]
            side, parts = sight.length or self._side(setup.station, target), [sight]
            if not within(sight.scatter(side), self._index.tolerance(target)):
                parts = [
                    sight._replace(direction=shot.direction, length=shot.length, readings=(shot,), entries=(version,))
                    for shot, version in zip(sight.readings, sight.entries, strict=True)
                ]
            for part in parts:
                yield from (observations := self.of_sight(setup, part, side))
            if rises and (rise := rises.get(target)):
                sigma, entries = self.weights.sigma("rise", side), (*rise.entries, setup.opening.version)
                yield observations[0]._replace(
                    kind="rise", value=rise.metres, sigma=sigma, entries=entries, scatter=rise.scatter
                )

    def of_sight(self, setup: Setup, sight: Sight, side: float | None = None) -> list[WeightedObservation]:
        """A sight's mean direction, which is a bearing if the orientation is given, and then any distance."""
        station, version, _, contested = setup.opening
        start, end, value, length = station.id, sight.target, sight.direction, sight.length
        source, entries, contested = (
            SourceId("setup", setup.ref),
            (*sight.entries, version),
            contested or sight.contested,
        )
        kind: Kind = "direction"
        if station.orientation is not None:
            kind, value = "bearing", wrap(station.orientation + value)
        turns, lengths = (sight.turn_scatter, sight.length_scatter) if len(sight.readings) > 1 else (0.0, 0.0)
        sigma = math.sqrt(self.weights.direction_variance(side or length or self._side(start, end)))
        direction = WeightedObservation(kind, start, end, value, sigma, source, entries, contested, turns)
        if not length:
            return [direction]
        sigma = math.sqrt(self.weights.distance_variance(length))
        return [
            direction,
            WeightedObservation("distance", start, end, length, sigma, source, entries, contested, lengths),
        ]

    def of_link(self, link: Indexed[Azimuth | Distance], factor: float = 1.0) -> WeightedObservation:
        """An entered bearing or distance. `factor` takes it onto the grid; those in the index are there already."""
        entry, version, _, contested = link
        start, end, origin = entry.start, entry.end, (SourceId("link", version), (version,), contested)
        if isinstance(entry, Azimuth):
            sigma = self.weights.sigma("bearing", self._side(start, end))
            return WeightedObservation("bearing", start, end, wrap(entry.bearing), sigma, *origin)
        length = entry.length * factor
        return WeightedObservation("distance", start, end, length, self.weights.sigma("distance", length), *origin)

    def of_line(self, ref: Ref) -> Iterator[WeightedObservation]:
        """A line's taped length, and its points."""
        yield from self.of_line_length(ref, line := self._index.lines[ref])
        for ortho in self._index.on_line.get(ref, ()):
            yield from self.of_ortho(ortho, line)

    def of_line_length(self, ref: Ref, line: Indexed[Line]) -> list[WeightedObservation]:
        length = (line.entry.length or 0.0) * self._index.line_factors.get(ref, 1.0)
        return [self._taped(line, length, SourceId("line", ref))] if length else []

    def of_ortho(self, ortho: Indexed[Ortho], line: Indexed[Line]) -> list[WeightedObservation]:
        """An abscissa and an offset of equal σ, as an angle and a distance from the line's farther end."""
        entry, length, sigma = ortho.entry, line.entry.length, self.weights.tape
        start, back, along, across = line.entry.start, line.entry.end, entry.abscissa, entry.offset
        if length and along < length / 2:
            start, back, along, across = back, start, length - along, -across
        reach = math.hypot(along, across) * self._index.line_factors.get(entry.line, 1.0)
        if not reach or entry.id in (start, back):
            return []
        origin = SourceId("line", entry.line), (ortho.version, line.version), ortho.contested or line.contested
        angle = wrap(math.atan2(across, along))
        return [
            WeightedObservation("angle", start, entry.id, angle, sigma / reach, *origin, back=back),
            WeightedObservation("distance", start, entry.id, reach, sigma, *origin),
        ]

    def of_tape(self, tape: Indexed[Tape], factor: float) -> WeightedObservation:
        """A check tape. `factor` takes its length onto the grid."""
        return self._taped(tape, tape.entry.length * factor, SourceId("tape", tape.version))

    def of_sessions(self) -> dict[SourceId, list[WeightedObservation]]:
        """The GNSS positions, by session. The unnamed session has an empty key."""
        sessions: dict[SourceId, list[WeightedObservation]] = {}
        for positions in self._index.gnss.values():
            for found in map(self.of_position, positions):
                sessions.setdefault(found[0].source, []).extend(found)
        return sessions

    def of_position(
        self, position: Indexed[Gnss] | Indexed[Fixed] | Indexed[Gnss | Fixed]
    ) -> list[WeightedObservation]:
        """The east, the north and any height of a GNSS position or a given point."""
        entry, weights = position.entry, self.weights
        source = SourceId("session", entry.session or "") if isinstance(entry, Gnss) else SourceId("given", entry.id)
        origin = source, (position.version,), position.contested
        values = (entry.east, weights.position), (entry.north, weights.position), (entry.height, weights.height)
        return [
            WeightedObservation(kind, entry.id, entry.id, value, sigma, *origin)
            for kind, (value, sigma) in zip(COORDINATES, values, strict=True)
            if value is not None
        ]

    def _taped(self, side: Indexed[Line] | Indexed[Tape], length: float, source: SourceId) -> WeightedObservation:
        ends = side.entry.start, side.entry.end
        return WeightedObservation(
            "distance", *ends, length, self.weights.tape, source, (side.version,), side.contested
        )

    def _side(self, start: str, end: str) -> float:
        here, there = self._position(start), self._position(end)
        return distance(here, there) if here and there else _USUAL_SIGHT
