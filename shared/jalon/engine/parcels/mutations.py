"""Mutations: the table of old and new areas, and the points that wait for the field."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain, combinations, product
from typing import TYPE_CHECKING, NamedTuple

from jalon.book.entries import Parcel
from jalon.book.ids import sorted_ids
from jalon.book.ledger import Subject
from jalon.engine.control.setup_results import setup_result
from jalon.engine.observations.index import Indexed
from jalon.engine.reliability.classes import Classification
from jalon.engine.result import Finding, MutationPart, MutationResult, ParcelResult, Rings, Waiting
from jalon.geometry.areas import Box, Ring
from jalon.geometry.plane import Position

if TYPE_CHECKING:
    from jalon.geometry.faces import Face, Overlay


@dataclass(frozen=True)
class Shape:
    """A parcel in the plane. It has no `area` if a corner lacks coordinates or its boundary is faulty."""

    parcel: Indexed[Parcel]
    rings: tuple[Ring, ...]
    area: float | None

    @cached_property
    def box(self) -> Box | None:
        return self.rings[0].box() if self.rings else None

    def places(self) -> dict[str, Position]:
        corners = (corner for ring in self.rings for corner in ring.corners)
        return dict(zip(self.parcel.entry.points, corners, strict=False))


class Table(NamedTuple):
    """What follows from a mutation's geometry. `transfers` is the land that changes hands, with its new parcel.

    `onward` has, for each new point, the old corners in their order along the boundary, from each one under it.
    """

    result: MutationResult
    new: dict[str, Shape]
    transfers: "list[tuple[str, Face]]"
    findings: list[Finding]
    onward: dict[str, list[tuple[str, ...]]]


class Tables:
    """The tables of all mutations. Each is made against the legal state, and again only if a parcel near it changes."""

    def __init__(self) -> None:
        self.all: dict[str, Table] = {}
        self._kept: dict[str, tuple[object, Table]] = {}

    def update(self, shapes: Mapping[Subject, Shape], on_sides: set[str]) -> None:
        """`on_sides` are the points that a design put on a legal boundary."""
        legal, projected = dict[str, Shape](), dict[str, dict[str, Shape]]()
        for shape in shapes.values():
            entry = shape.parcel.entry
            (legal if entry.mutation is None else projected.setdefault(entry.mutation, {}))[entry.name] = shape
        earlier, self._kept = self._kept, {}
        for name, new, near in _with_neighbours(projected, legal) if projected else ():
            kept, basis = earlier.get(name), (near, new, on_sides & _corners(new.values()))
            self._kept[name] = kept if kept and kept[0] == basis else (basis, _table(name, *basis))
        self.all = {name: table for name, (_, table) in self._kept.items()}
        names, taking_from = list(self.all), defaultdict[str, list[int]](list)
        for at, table in enumerate(self.all.values()):
            for parcel in table.result.ceding:
                taking_from[parcel].append(at)
        for one, other in sorted({pair for rivals in taking_from.values() for pair in combinations(rivals, 2)}):
            self._add_rival(names[one], names[other])
            self._add_rival(names[other], names[one])

    def _add_rival(self, name: str, other: str) -> None:
        """Notes another mutation of the same parcel, and the land that the two give to different parcels."""
        from jalon.geometry.faces import shared_faces

        table = self.all[name]
        points_at = _points_by_place(table.new.values())
        result, findings = replace(table.result, rivals=(*table.result.rivals, other)), list(table.findings)
        for (target, face), (rival, rival_face) in product(table.transfers, self.all[other].transfers):
            for shared in shared_faces(face, rival_face) if target != rival else ():
                findings.append(_mismatch(result, "rival", (other,), shared, points_at))
                result = replace(result, ok=False, given_twice=result.given_twice + shared.rings)
        self.all[name] = table._replace(result=result, findings=findings)


def whole_square_metres(area: float) -> int:
    """An area as the register holds it. A half rounds up."""
    return math.floor(round(area, 6) + 0.5)


def _with_neighbours(
    projected: Mapping[str, Mapping[str, Shape]], legal: Mapping[str, Shape]
) -> Iterator[tuple[str, dict[str, Shape], dict[str, Shape]]]:
    """Each mutation's name and parcels, and the legal parcels that share a name, a corner or bounds with these."""
    # Shapely is slow to import, and most jobs have no mutation.
    from jalon.geometry.faces import BoxIndex

    boxes = BoxIndex({name: shape.box for name, shape in legal.items() if shape.box})
    at_corner = defaultdict[str, list[str]](list)
    for name, shape in legal.items():
        for point in shape.parcel.entry.points:
            at_corner[point].append(name)
    for name in sorted_ids(projected):
        new = {parcel: projected[name][parcel] for parcel in sorted_ids(projected[name])}
        near = boxes.meeting(shape.box for shape in new.values() if shape.box)
        near.update(filter(legal.__contains__, new), *(at_corner[point] for point in _corners(new.values())))
        yield name, new, {parcel: legal[parcel] for parcel in sorted_ids(near)}


def _table(name: str, near: dict[str, Shape], new: dict[str, Shape], on_sides: set[str]) -> Table:
    from jalon.geometry.faces import overlay

    def sound(shapes: Mapping[str, Shape]) -> dict[str, tuple[Ring, ...]]:
        return {parcel: shape.rings for parcel, shape in shapes.items() if shape.area is not None}

    def areas(shapes: Mapping[str, Shape]) -> dict[str, int]:
        return {parcel: whole_square_metres(shape.area) for parcel, shape in shapes.items() if shape.area is not None}

    laid = overlay(sound(near), sound(new))
    involved = {*new, *laid.old}
    old = {parcel: shape for parcel, shape in near.items() if parcel in involved}
    shapes = [*old.values(), *new.values()]
    remaining = _corners(shape for parcel, shape in (near | new).items() if parcel in new or parcel not in old)
    result = MutationResult(
        name,
        areas(old),
        areas(new),
        unmeasured=sorted_ids({shape.parcel.entry.name for shape in shapes if shape.area is None}),
        rests_on=_rests_on(near, new, laid),
        removed_points=sorted_ids(_corners(old.values()) - remaining),
        entries=tuple(shape.parcel.version for shape in new.values()),
    )
    if result.unmeasured:
        values = {"name": name, "parcels": ", ".join(result.unmeasured)}
        return Table(
            result,
            new,
            [],
            [Finding("mutation-mismatch", (), values, "unmeasured", result.entries)],
            _onward(result, near),
        )
    faults = {"left-over": laid.left_over, "given-twice": laid.given_twice, "outside": laid.outside}
    points_at = _points_by_place(shapes)
    findings = [_mismatch(result, cause, *fault, points_at) for cause, found in faults.items() for fault in found]
    for parcel in (parcel for parcel in new if parcel in old and (parcel, parcel) not in laid.parts):
        left = [f for f in findings if f.cause == "left-over" and f.values["parcels"] == parcel]
        if left and _corners([old[parcel]]).isdisjoint(_corners([new[parcel]])):
            taken = Finding("mutation-mismatch", (), {"name": name, "parcels": parcel}, "number-taken", result.entries)
            findings = [taken, *(found for found in findings if found not in left)]
    places = {point: place for shape in new.values() for point, place in shape.places().items()}
    if off := tuple(point for point in result.rests_on if point in on_sides and places[point] not in laid.on_sides):
        findings.insert(0, Finding("mutation-mismatch", off, {"name": name}, "stale", result.entries))
    changed = {parcel for pair in laid.parts if pair[0] != pair[1] for parcel in pair}
    changed.update(parcel for found in faults.values() for parcels, _ in found for parcel in parcels)
    # A neighbour that only gains a corner keeps its area, even where that millimetre would tip the rounding.
    kept = {parcel: area for parcel, area in result.old.items() if parcel in new and parcel not in changed}
    new_areas, parts = {**result.new, **kept}, []
    parts_from, parts_to = (Counter(pair[end] for pair in laid.parts) for end in (0, 1))
    for (source, target), faces in laid.parts.items():
        area = whole_square_metres(math.fsum(face.area for face in faces))
        # A part that is a whole parcel has that parcel's figure.
        if not findings and parts_to[target] == 1:
            area = new_areas[target]
        elif not findings and parts_from[source] == 1:
            area = result.old[source]
        parts.append(MutationPart(source, target, area, _rings(faces)))
    result = replace(
        result,
        new=new_areas,
        parts=tuple(parts),
        rounding=sum(new_areas.values()) - sum(result.old.values()),
        ok=not findings and not any(shape.parcel.contested for shape in shapes),
        left_over=_rings(face for _, face in laid.left_over),
        given_twice=_rings(face for _, face in laid.given_twice),
        outside=_rings(face for _, face in laid.outside),
    )
    transfers = [(target, face) for (source, target), faces in laid.parts.items() if source != target for face in faces]
    return Table(result, new, transfers, findings, _onward(result, near))


def _corners(shapes: Iterable[Shape]) -> set[str]:
    return {point for shape in shapes for point in shape.parcel.entry.points}


def _rings(faces: "Iterable[Face]") -> Rings:
    return tuple(ring for face in faces for ring in face.rings)


def _points_by_place(shapes: Iterable[Shape]) -> dict[Position, set[str]]:
    found: dict[Position, set[str]] = {}
    for point, place in chain.from_iterable(shape.places().items() for shape in shapes):
        found.setdefault(place, set()).add(point)
    return found


def _mismatch(
    result: MutationResult, cause: str, parcels: tuple[str, ...], face: "Face", points_at: Mapping[Position, set[str]]
) -> Finding:
    corners = sorted_ids({point for ring in face.rings for vertex in ring for point in points_at.get(vertex, ())})
    place = f"{face.inside.east:z.2f} / {face.inside.north:z.2f}"
    values = {"name": result.name, "parcels": ", ".join(parcels), "area": face.area, "place": place}
    return Finding("mutation-mismatch", corners, values, cause, result.entries)


def _rests_on(near: Mapping[str, Shape], new: Mapping[str, Shape], laid: "Overlay") -> dict[str, tuple[str, ...]]:
    """For each new point the ends of the old side on which it lies, or else the old corners next to it."""
    legal = _corners(near.values())
    old_at = {place: point for shape in near.values() for point, place in shape.places().items()}
    found: dict[str, set[str]] = {}
    for shape in new.values():
        places = shape.places()
        for ring in shape.parcel.entry.rings:
            for at, (point, _) in enumerate(ring):
                if point not in legal:
                    ends = laid.on_sides.get(places[point], ()) if places else ()
                    beside = legal.intersection((ring[at - 1].id, ring[(at + 1) % len(ring)].id))
                    found.setdefault(point, set()).update({old_at[end] for end in ends} or beside)
    return {point: sorted_ids(found[point]) for point in sorted_ids(found)}


def _onward(result: MutationResult, near: Mapping[str, Shape]) -> dict[str, list[tuple[str, ...]]]:
    """The boundary that leads away from each old corner under a new point, if possible of a parcel that loses land."""
    ceding = result.ceding
    shapes = (near[name] for name in sorted(near, key=lambda name: name not in ceding))
    rings_at = defaultdict[str, list[tuple[str, ...]]](list)
    for ring in (tuple(corner.id for corner in ring) for shape in shapes for ring in shape.parcel.entry.rings):
        for point in set(ring):
            rings_at[point].append(ring)

    def away(base: str, bases: tuple[str, ...]) -> tuple[str, ...]:
        ways = [way for ring in rings_at[base] for way in (ring, ring[::-1])]
        ways = [way[way.index(base) :] + way[: way.index(base)] for way in ways]
        return next((way for way in ways if way[-1] in bases), ways[0])

    return {point: [away(base, bases) for base in bases] for point, bases in result.rests_on.items()}


def _marks_along(way: Iterable[str], state: Classification) -> list[str]:
    """The first given mark along a boundary that is not missing, after those that are."""
    marks = []
    for corner in way:
        if corner in state.results and state.results[corner].unmarked:
            continue
        if corner not in state.index.given:
            break
        marks.append(corner)
        if not state.marks.is_missing(corner):
            break
    return marks


def _mark_runs(table: Table, state: Classification) -> dict[str, list[list[str]]]:
    # A new point that is given was set by an earlier survey, which has checked its marks.
    onward = ((point, ways) for point, ways in table.onward.items() if point not in state.index.given)
    return {point: [_marks_along(way, state) for way in ways] for point, ways in onward}


def old_marks(table: Table, state: Classification) -> set[str]:
    """The given marks under a mutation's new points, or the next ones where a corner has no mark."""
    return {mark for runs in _mark_runs(table, state).values() for run in runs for mark in run}


def mutation_result(table: Table, parcels: Mapping[Subject, ParcelResult], state: Classification) -> MutationResult:
    """A mutation's table, with the state of its points in the field."""
    rests_on, marks, runs = table.result.rests_on, sorted_ids(old_marks(table, state)), _mark_runs(table, state)
    waiting = {
        point: _new_point_waits(state, point, chain(bases, *runs.get(point, ()))) for point, bases in rests_on.items()
    }
    reasons = {mark: _old_mark_waits(state, mark) for mark in marks}
    # A missing mark waits only until the next one has passed.
    unsettled = {mark for run in chain(*runs.values()) if run and reasons[run[-1]] for mark in run}
    waiting |= {mark: reason for mark, reason in reasons.items() if reason != "missing" or mark in unsettled}
    return replace(
        table.result,
        parcels={name: parcels[shape.parcel.entry.subject] for name, shape in table.new.items()},
        new_points=tuple(rests_on),
        old_marks=marks,
        waiting={point: reason for point, reason in waiting.items() if reason},
    )


def _new_point_waits(state: Classification, point: str, bases: Iterable[str]) -> Waiting | None:
    if point not in state.results:
        return "undetermined"
    if any(_old_mark_waits(state, base) in ("displaced", "in-doubt") for base in bases if base in state.results):
        return "base-in-doubt"
    if state.marks.is_to_set_out(point):
        return "not-set"
    return None if state.results[point].proven else "unproven"


def _old_mark_waits(state: Classification, mark: str) -> Waiting | None:
    if state.marks.is_displaced(mark):
        return "displaced"
    result = state.results.get(mark)
    if state.marks.is_in_doubt(mark) or not result or result.withheld or state.in_doubt(mark):
        return "in-doubt"
    if state.marks.is_missing(mark):
        return "missing"
    is_checked = any(check.result.ok for check in state.marks.compared.get(mark, ()))
    return None if is_checked or _fits_a_setup(state, mark) else "unchecked"


def _fits_a_setup(state: Classification, mark: str) -> bool:
    """Whether a mark was the station or a backsight of a set-up that fits two known points, with their distances."""
    for setup in (*state.index.setups_at.get(mark, ()), *state.index.sighted_from.get(mark, ())):
        result = setup_result(state, setup, ())
        fitting = {sight.target for sight in result.sights if sight.ok and sight.distance is not None}
        if result.ok and len(fitting) > 1 and mark in (setup.station, *fitting):
            return True
    return False
