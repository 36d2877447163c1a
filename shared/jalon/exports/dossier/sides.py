"""The corners and sides of a mutation's parcels."""

from collections.abc import Iterable
from itertools import chain, pairwise
from typing import NamedTuple

from jalon.engine.result import MutationResult, ParcelResult, Result
from jalon.exports.outlines import place
from jalon.geometry.curves import Arc


class Side(NamedTuple):
    """A side of a new parcel. It `is_new` if no old parcel has it between the same two points."""

    start: str
    end: str
    arc: Arc
    is_new: bool


def corner_ids(parcels: Iterable[ParcelResult]) -> list[str]:
    """The corners of the parcels and their holes, once each."""
    return list(dict.fromkeys(corner.id for parcel in parcels for corner in chain(*parcel.rings)))


def new_parcel_sides(result: Result, mutation: MutationResult) -> list[Side]:
    """The sides whose ends have coordinates, once each."""
    old, points = set(_sides(result.parcels[name] for name in mutation.old)), result.points
    return [
        Side(start, end, Arc(place(points[start]), place(points[end]), radius or None), (start, end, radius) not in old)
        for start, end, radius in dict.fromkeys(_sides(mutation.parcels.values()))
        if start in points and end in points
    ]


def _sides(parcels: Iterable[ParcelResult]) -> Iterable[tuple[str, str, float]]:
    """Each side's ends and radius, in a direction that does not depend on the parcel."""
    for ring in (ring for parcel in parcels for ring in parcel.rings):
        for start, end in pairwise((*ring, ring[0])):
            yield min((start.id, end.id, start.radius or 0.0), (end.id, start.id, -(start.radius or 0.0)))
