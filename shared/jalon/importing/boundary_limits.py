"""Chooses the parcels and buildings of a limited import, each one whole, and the points that go with them."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import shapely

from jalon.geometry.plane import Position
from jalon.readers.records import RawBoundary, RawPoint

CONTROL_REACH = 200.0


class Chosen(NamedTuple):
    """The boundaries that are kept, and the ids of the points that go with them."""

    boundaries: list[RawBoundary]
    points: set[str]


def is_named(boundary: RawBoundary, name: str) -> bool:
    """Whether this is the parcel of that name, or one of its parts."""
    verb, fields = boundary.statement
    return verb == "parcel" and name in (fields["name"], fields["name"].rpartition("/")[0])


def by_names(boundaries: Sequence[RawBoundary], places: Mapping[RawPoint, Position], names: Sequence[str]) -> Chosen:
    """The named parcels and those that share a corner with them, the buildings and points on them, and control."""
    shapes = _shapes(boundaries, places)
    named = [at for at, boundary in enumerate(boundaries) if any(is_named(boundary, name) for name in names)]
    parcels = _with_mutations(boundaries, _touching(boundaries, named))
    land = shapely.STRtree([shapes[at] for at in parcels])
    buildings = {at for at, shape in enumerate(shapes) if not _is_parcel(boundaries[at]) and _meets(land, shape)}
    chosen = _chosen(boundaries, parcels | buildings, places, [shapes[at] for at in named], 0)
    chosen.points.update(
        point.id for point, place in places.items() if not point.role and _meets(land, shapely.Point(place))
    )
    return chosen


def by_circle(
    boundaries: Sequence[RawBoundary], places: Mapping[RawPoint, Position], centre: Sequence[float], radius: float
) -> Chosen:
    """The parcels and buildings that reach into the circle, and control."""
    middle = shapely.Point(centre)
    near = {at for at, shape in enumerate(_shapes(boundaries, places)) if shape.distance(middle) <= radius}
    return _chosen(boundaries, _with_mutations(boundaries, near), places, [middle] * bool(near), radius)


def _chosen(
    boundaries: Sequence[RawBoundary],
    kept: set[int],
    places: Mapping[RawPoint, Position],
    site: Sequence[shapely.Geometry],
    radius: float,
) -> Chosen:
    control = {
        point.id
        for point, place in places.items()
        if point.kind == "control"
        and any(shapely.Point(place).distance(part) <= radius + CONTROL_REACH for part in site)
    }
    return Chosen([boundaries[at] for at in sorted(kept)], control.union(*(boundaries[at].points for at in kept)))


def _shapes(boundaries: Sequence[RawBoundary], places: Mapping[RawPoint, Position]) -> list[shapely.Polygon]:
    """Chords stand for arcs here. A ring may have two corners only, so each is closed by hand."""
    by_id = {point.id: place for point, place in places.items()}
    rings = ([[by_id[point] for point in (*ring, ring[0])] for ring in boundary.rings] for boundary in boundaries)
    return [shapely.Polygon(outer, holes) for outer, *holes in rings]


def _meets(land: shapely.STRtree, shape: shapely.Geometry) -> bool:
    return bool(len(land.query(shape, "intersects")))


def _is_parcel(boundary: RawBoundary) -> bool:
    return boundary.statement.verb == "parcel"


def _touching(boundaries: Sequence[RawBoundary], some: Sequence[int]) -> set[int]:
    corners = set[str]().union(*(boundaries[at].points for at in some))
    return {at for at, boundary in enumerate(boundaries) if _is_parcel(boundary) and corners & boundary.points}


def _with_mutations(boundaries: Sequence[RawBoundary], kept: set[int]) -> set[int]:
    """Adds the rest of each pending mutation, and the legal parcels around it: half of one would not add up."""
    mutations = [boundary.statement.fields.get("mutation") for boundary in boundaries]
    pending = {mutations[at] for at in kept} - {None}
    projected = [at for at, mutation in enumerate(mutations) if mutation in pending]
    return {*kept, *projected, *(at for at in _touching(boundaries, projected) if mutations[at] is None)}
