"""A whole job as one network, for a rigorous adjustment. Tapes stay out: they check, and never move a point."""

from collections.abc import Iterator, Sequence
from itertools import chain

from jalon.adjustment.network import COORDINATES, VERTICAL, Network, NetworkPoint, Role
from jalon.book.entries import Ref
from jalon.book.ids import id_order, sorted_ids
from jalon.engine.heights.trigonometric import Rise, rise
from jalon.engine.observations.index import Setup, setup_order
from jalon.engine.observations.model import ObservationModel, WeightedObservation
from jalon.engine.observations.sights import Sight
from jalon.engine.reliability.classes import Classification
from jalon.errors import InputError, cite


def job_network(state: Classification, fixed: Sequence[str] | None, without: Sequence[str], *, free: bool) -> Network:
    """A job's network. Classes 1 to 3 are held, unless `fixed` names the points to hold or the run is `free`."""
    index = state.index
    for point in (*(fixed or ()), *without):
        if point not in index.named:
            raise InputError(f"the job has no point {cite(point)}")
    if missing := [point for point in fixed or () if point not in state.locations]:
        raise InputError(f"{cite(missing[0])} has no coordinates to be held at")
    left_out = set(without)
    kept = (o for o in _observations(state) if left_out.isdisjoint((o.start, o.end, o.back)))
    observations = [o.for_network(_place(o.entries[0])) for o in kept]
    heights = {point: result.height for point, result in state.results.items()}
    known = {*index.given, *index.gnss, *(setup.station for setup in index.setups.values() if setup.recorded)}
    if known:
        # Heights that hang on nothing are left out, as they are in the computation.
        levelled = {point for point, height in heights.items() if height is not None}.union(
            state.control.heights.control
        )
        observations = [o for o in observations if o.kind != "rise" or o.start in levelled]
    if not observations:
        raise InputError("there is nothing to adjust: no shots, lines, bearings, distances or GNSS positions")
    in_height = {p for o in observations if o.kind in VERTICAL for p in (o.start, o.end) if p}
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
        has_height = given.entry.height is not None if given else heights.get(point) is not None
        vertical = role(point, has_value=has_height) if point in in_height else None
        points[point] = NetworkPoint(east, north, heights.get(point), role(point, has_value=True), vertical)
    return Network(points, observations)


def _observations(state: Classification) -> Iterator[WeightedObservation]:
    """All observations but tapes and given points, in an order that every replica shares."""
    index, locations = state.index, state.locations
    model = ObservationModel(index, lambda point: locations[point].position if point in locations else None)
    for number, setup in enumerate(sorted(index.setups.values(), key=setup_order), 1):
        rises = {target: found for target, sight in setup.sights.items() if (found := _rise(state, setup, sight))}
        yield from (o._replace(round=number) if o.kind == "direction" else o for o in model.of_setup(setup, rises))
    links = (link for point, at_point in index.links.items() for link in at_point if link.entry.start == point)
    others = chain(map(model.of_link, links), *map(model.of_line, index.lines), *model.of_sessions().values())
    yield from sorted(
        others, key=lambda o: (id_order(o.start), id_order("" if o.kind in COORDINATES else o.end), o.kind, o.value)
    )


def _rise(state: Classification, setup: Setup, sight: Sight) -> Rise | None:
    heights, target = state.control.heights, state.locations.get(sight.target)
    if target and setup.station in state.control.placed:
        return heights.rise_to(setup, sight, target, heights.of_setup(setup))
    return rise(state.index.settings, setup, sight, sight.length) if sight.length else None


def _place(ref: Ref) -> str:
    # The entries of loose files have no REF that a user could look up.
    return "" if ref.startswith("F") else f"entry {ref}"
