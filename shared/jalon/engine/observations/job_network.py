"""A whole job as one network, for a rigorous adjustment. Tapes stay out: they check, and never move a point."""

import math
from collections.abc import Iterator, Sequence
from itertools import count

from jalon.adjustment.network import Network, NetworkPoint, Observation, Role
from jalon.book.entries import Azimuth, Ref
from jalon.book.ids import id_order, sorted_ids
from jalon.book.ledger import Ledger
from jalon.book.tolerances import within
from jalon.engine.compute import Engine
from jalon.engine.heights.trigonometric import refraction_allowance, rise
from jalon.engine.observations.index import Setup, setup_order
from jalon.engine.observations.sights import Sight
from jalon.engine.reliability.classes import Classification
from jalon.errors import InputError, cite
from jalon.geometry.angles import wrap
from jalon.geometry.plane import distance

# For weighting a direction whose length nothing tells.
_USUAL_SIGHT = 100.0


def job_network(
    ledger: Ledger, *, fixed: Sequence[str] | None = None, free: bool = False, without: Sequence[str] = ()
) -> Network:
    """Control of classes 1 to 3 is held, unless `fixed` names the points to hold or the run is `free`."""
    state = Engine(ledger).state
    index = state.index
    for point in (*(fixed or ()), *without):
        if point not in index.named:
            raise InputError(f"the job has no point {cite(point)}")
    if missing := [point for point in fixed or () if point not in state.locations]:
        raise InputError(f"{cite(missing[0])} has no coordinates to be held at")
    left_out = set(without)
    observations = [o for o in _Gathering(state).observations() if left_out.isdisjoint((o.start, o.end, o.back))]
    heights = {point: result.height for point, result in state.results.items()}
    known = {*index.given, *index.gnss, *(setup.station for setup in index.setups.values() if setup.recorded)}
    if known:
        # Heights that hang on nothing are left out, as they are in the computation.
        observations = [o for o in observations if o.kind != "rise" or _levelled(state, heights, o)]
    if not observations:
        raise InputError("there is nothing to adjust: no shots, lines, bearings, distances or GNSS positions")
    in_height = {p for o in observations if o.kind in ("rise", "height") for p in (o.start, o.end) if p}
    in_plane = {p for o in observations for p in (o.start, o.end, o.back) if p}
    held = set() if free else set(fixed) if fixed else set(filter(index.is_control, in_plane))
    anchors = known & in_plane
    datum = in_plane if len(anchors) < 2 and not held else anchors

    def role(point: str, *, has_value: bool) -> Role:
        return "fixed" if point in held and has_value else "datum" if point in datum else "adjusted"

    points = {}
    for point in sorted_ids(in_plane):
        east, north = state.locations[point].position if point in state.locations else (None, None)
        given = index.given.get(point)
        own_height = given.entry.height is not None if given else heights.get(point) is not None
        vertical = role(point, has_value=own_height) if point in in_height else None
        points[point] = NetworkPoint(east, north, heights.get(point), role(point, has_value=True), vertical)
    return Network(points, observations)


def _levelled(state: Classification, heights: dict[str, float | None], link: Observation) -> bool:
    return heights.get(link.start) is not None or link.start in state.control.heights.control


class _Gathering:
    def __init__(self, state: Classification) -> None:
        self._state, self._index, self._settings = state, state.index, state.index.settings
        self._rounds = count(1)

    def observations(self) -> Iterator[Observation]:
        for setup in sorted(self._index.setups.values(), key=setup_order):
            number = next(self._rounds)
            for target in sorted_ids(setup.sights.keys() - {setup.station}):
                yield from self._sight(setup, setup.sights[target], number)
        others = (*self._links(), *self._lines(), *self._positions())
        yield from sorted(others, key=lambda o: (id_order(o.start), id_order(o.end or ""), o.kind, o.value))

    def _length(self, start: str, end: str) -> float:
        places = [self._state.locations[point].position for point in (start, end) if point in self._state.locations]
        return distance(*places) if len(places) == 2 else _USUAL_SIGHT

    def _sight(self, setup: Setup, sight: Sight, number: int) -> Iterator[Observation]:
        settings, ends, place = self._settings, (setup.station, sight.target), _place(sight.entries[0])
        side, orientation = sight.length or self._length(*ends), setup.opening.entry.orientation
        pointings = [(sight.direction, sight.length)]
        if not within(sight.scatter(side), self._index.tolerance(sight.target)):
            pointings = [(reading.direction, reading.length) for reading in sight.readings]
        sigma = math.sqrt(settings.direction_variance(side))
        for direction, length in pointings:
            if orientation is None:
                yield Observation("direction", *ends, direction, sigma, number, place=place)
            else:
                yield Observation("bearing", *ends, wrap(orientation + direction), sigma, place=place)
            if length:
                yield Observation("distance", *ends, length, math.sqrt(settings.distance_variance(length)), place=place)
        heights, target = self._state.control.heights, self._state.locations.get(sight.target)
        if target and setup.station in self._state.control.placed:
            found = heights.rise_to(setup, sight, target, heights.of_setup(setup))
        else:
            found = rise(settings, setup, sight, sight.length) if sight.length else None
        if found:
            pointing = settings.sigma_direction * side
            sigma = math.hypot(pointing, math.sqrt(2) * settings.sigma_centring, refraction_allowance(side) / 3, 1e-4)
            yield Observation("rise", *ends, found.metres, sigma, place=place)

    def _links(self) -> Iterator[Observation]:
        for point, links in self._index.links.items():
            for link, version, *_ in (link for link in links if link.entry.start == point):
                ends, place = (link.start, link.end), _place(version)
                if isinstance(link, Azimuth):
                    sigma = math.sqrt(self._settings.direction_variance(self._length(*ends)))
                    yield Observation("bearing", *ends, wrap(link.bearing), sigma, place=place)
                else:
                    sigma = math.sqrt(self._settings.distance_variance(link.length))
                    yield Observation("distance", *ends, link.length, sigma, place=place)

    def _lines(self) -> Iterator[Observation]:
        """An abscissa and an offset of equal σ are an angle and a distance from the line's farther end."""
        sigma = self._settings.sigma_tape
        for ref, (line, version, *_) in self._index.lines.items():
            factor = self._index.line_factors.get(ref, 1.0)
            if line.length:
                yield Observation("distance", line.start, line.end, line.length * factor, sigma, place=_place(version))
            for ortho, entered in (indexed[:2] for indexed in self._index.on_line.get(ref, ())):
                start, back, along, across = line.start, line.end, ortho.abscissa, ortho.offset
                if line.length and along < line.length / 2:
                    start, back, along, across = back, start, line.length - along, -across
                if (reach := math.hypot(along, across) * factor) and ortho.id not in (start, back):
                    angle, place = wrap(math.atan2(across, along)), _place(entered)
                    yield Observation("distance", start, ortho.id, reach, sigma, place=place)
                    yield Observation("angle", start, ortho.id, angle, sigma / reach, back=back, place=place)

    def _positions(self) -> Iterator[Observation]:
        sigma = self._settings.sigma_gnss
        for point, positions in self._index.gnss.items():
            for gnss, version, *_ in positions:
                yield Observation("east", point, None, gnss.east, sigma, place=_place(version))
                yield Observation("north", point, None, gnss.north, sigma, place=_place(version))
                if gnss.height is not None:
                    yield Observation("height", point, None, gnss.height, 2 * sigma, place=_place(version))


def _place(ref: Ref) -> str:
    # The entries of loose files have no REF that a user could look up.
    return "" if ref.startswith("F") else f"entry {ref}"
