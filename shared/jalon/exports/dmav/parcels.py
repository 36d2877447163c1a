"""Chooses the mutation that goes to the cadastre, with its new parcels and the points that they need."""

from typing import NamedTuple

from jalon.engine.result import ParcelResult, Result
from jalon.errors import InputError, cite
from jalon.exports.outlines import Outline, parcel_outline
from jalon.exports.selection import Selection, about


class Delivery(NamedTuple):
    """The mutation to write, if any. `unset` are its new points that wait, and `foreign` those of other mutations."""

    name: str | None = None
    parcels: tuple[tuple[Outline, int], ...] = ()
    corners: frozenset[str] = frozenset()
    unset: frozenset[str] = frozenset()
    foreign: frozenset[str] = frozenset()


def corner_ids(parcel: ParcelResult) -> list[str]:
    return [corner.id for ring in parcel.rings for corner in ring]


def foreign_points(result: Result, name: str) -> frozenset[str]:
    """The new points of the other mutations and of withdrawn designs, unless this one or a legal parcel uses them."""
    parcels = [*result.parcels.values(), *(result.mutations[name].parcels.values() if name in result.mutations else ())]
    new = (mutation.new_points for mutation in result.mutations.values())
    return frozenset(result.design_points).union(*new).difference(*map(corner_ids, parcels))


def choose_delivery(selection: Selection, asked: str | None) -> tuple[Delivery, list[str]]:
    """The mutation of this name, or else the job's only one, with notices. Refuses one that cannot be registered."""
    mutations = selection.result.mutations
    if not asked and len(mutations) > 1:
        raise InputError(f"the job has the mutations {', '.join(mutations)}; choose one with --set mutation=…")
    name = asked or next(iter(mutations), "")
    others = [other for other in mutations if other != name]
    notices = about(others, "mutation", "left out, new points included (--set mutation=… chooses the one to write)")
    foreign = foreign_points(selection.result, name)
    unused = foreign.difference(*(mutations[other].new_points for other in others))
    notices += about(sorted(unused), "point", "constructed for a design that no parcel uses, left out")
    if (mutation := mutations.get(name)) is None:
        return Delivery(foreign=foreign), notices
    if not mutation.ok:
        raise InputError(f"mutation {cite(name)} does not close, so the cadastre cannot take it; see its findings")
    corners = frozenset(corner for parcel in mutation.parcels.values() for corner in corner_ids(parcel))
    if lacking := about(sorted(corners.difference(selection.points)), "corner", "not accepted"):
        raise InputError(f"mutation {cite(name)} has {lacking[0]}; --set points=all writes them as not reliable")
    parcels = []
    for number, parcel in mutation.parcels.items():
        if mutation.new[number] < 1:
            raise InputError(f"parcel {cite(number)} has less than the 1 m² that DMAV allows")
        parcels.append((parcel_outline(number, parcel, selection.points, name), mutation.new[number]))
    unset = [point for point in mutation.new_points if point in mutation.waiting]
    marks = (point for point in mutation.old_marks if point in mutation.waiting)
    notices += about(unset, "new point", "not yet set or proven, written as not reliable, in a Projektmutation")
    notices += about(marks, "old mark", "under the new points, without a check that passes")
    gone = (number for number in mutation.old if number not in mutation.parcels)
    notices += about(gone, "old parcel", "ending with this mutation, for the cadastre to retire")
    notices += about(mutation.removed_points, "old point", "ending with this mutation, for the cadastre to retire")
    return Delivery(name, tuple(parcels), corners, frozenset(unset), foreign), notices
