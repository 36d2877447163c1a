"""One step of a mutation, from typed words to projected parcels and their new points."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import count

from jalon.book.entries import Corner
from jalon.book.values import NAME, Number
from jalon.engine.result import ParcelResult, Result
from jalon.errors import InputError, cite
from jalon.geometry.division import Ring, Shape, Vertex, cut_through, merged, on_boundary, parallel_cut, split
from jalon.geometry.plane import Position, distance
from jalon.jobs.cogo.context import CogoContext
from jalon.presentation.cogo_answer import Answer, Row
from jalon.presentation.text.results import listed
from jalon.translation import N_, _

_AREA = Number(-1e10, 1e10)
_SHARE = re.compile(r"(.+?)\s*(?:/\s*([1-9][0-9]{0,8})|%)")
# A constructed point this near to a new corner is that corner, in metres.
_SAME_POINT = 0.0015
# The headings of an answer's figures.
N_("Area"), N_("Remaining area")


@dataclass(frozen=True, slots=True)
class Step:
    """What a division or a merger makes: the parcels that change, the neighbours that gain a corner, the new points."""

    answer: Answer
    parcels: dict[str, Shape]
    neighbours: dict[str, Shape] = field(default_factory=dict)
    points: dict[str, Position] = field(default_factory=dict)
    dissolved: str | None = None
    # The new points that lie on no legal boundary.
    inside: frozenset[str] = frozenset()


def current_parcels(result: Result, mutation: str | None) -> dict[str, ParcelResult]:
    """The parcels as a mutation leaves them so far: its projected ones, and the legal ones that it does not replace."""
    if (found := result.mutations.get(mutation or "")) is None:
        return dict(result.parcels)
    return {**{name: parcel for name, parcel in result.parcels.items() if name not in found.old}, **found.parcels}


def free_numbers(names: Iterable[str]) -> Iterator[str]:
    """The numbers after the highest among these names."""
    return map(str, count(max((int(name) for name in names if re.fullmatch("[0-9]{1,15}", name)), default=0) + 1))


class Designer:
    """Makes the next step of a mutation. `to` is the parcel that gets the part cut off, and `ids` name new points.

    `taken` are the numbers of parcels that the job does not hold.
    """

    def __init__(
        self,
        context: CogoContext,
        mutation: str | None,
        to: str | None = None,
        ids: Sequence[str] = (),
        taken: Iterable[str] = (),
    ):
        self._taken = set(taken)
        self._context, self._result, self._mutation = context, context.result, mutation and _name(mutation)
        self._to, self._ids = to and _name(to), [_name(point) for point in ids]
        self._parcels = current_parcels(context.result, self._mutation)

    def parallel(self, parcel: str, area: str, start: str, end: str) -> Step:
        """Cuts off an area on the side of a line, parallel to it."""
        shape, line = self.shape(parcel), self._context.axis(start, end)
        cut = parallel_cut(shape, line, self._area(area, shape))
        ends = sorted(cut, key=lambda vertex: line.offsets(vertex.position).along)
        return self._divide(parcel, cut, dict(zip(("start", "end"), ends, strict=True)))

    def through(self, parcel: str, area: str, point: str) -> Step:
        """Cuts off an area to the right of a straight cut from a point of the boundary."""
        shape = self.shape(parcel)
        cut = cut_through(shape, self._vertex(point), self._area(area, shape))
        return self._divide(parcel, cut, {"end": cut[-1]})

    def along(self, parcel: str, points: Sequence[str]) -> Step:
        """Cuts off what lies to the right of these points."""
        shape, cut = self.shape(parcel), [self._vertex(point) for point in points]
        if len(cut) < 2:
            raise InputError(_("a cut needs at least two points"))
        return self._divide(parcel, [on_boundary(shape, cut[0]), *cut[1:-1], on_boundary(shape, cut[-1])], {})

    def merge(self, parcel: str, other: str) -> Step:
        """Adds the other parcel to the first, which keeps its name."""
        parcel, other = _name(parcel), _name(other)
        shape = self._merged(parcel, self.shape(parcel), other, self.shape(other))
        self._warn(other, parcel)
        return self._numbered(Step(Answer({"area": shape.area}), {parcel: shape}, dissolved=other))

    def shape(self, parcel: str) -> Shape:
        if (found := self._parcels.get(_name(parcel))) is None:
            raise InputError(_("there is no parcel {name}").format(name=cite(parcel)))
        if found.area is None:
            raise InputError(_("parcel {name} has no area; mend its boundary first").format(name=cite(parcel)))
        return Shape.of(self._ring(found.corners), map(self._ring, found.holes))

    def _ring(self, corners: Sequence[Corner]) -> Ring:
        points = (self._result.points[corner.id] for corner in corners)
        return tuple(Vertex(c.id, Position(p.east, p.north), c.radius) for c, p in zip(corners, points, strict=True))

    def _vertex(self, typed: str) -> Vertex:
        position = self._context.position(typed)
        return Vertex(name if (name := _name(typed)) in self._result.points else "", position)

    def _area(self, typed: str, shape: Shape) -> float:
        if share := _SHARE.fullmatch(typed):
            return shape.area * self._context.value(_("area"), _AREA, share[1]) / int(share[2] or 100)
        return self._context.value(_("area"), _AREA, typed)

    def _divide(self, parcel: str, cut: Sequence[Vertex], ends: dict[str, Vertex]) -> Step:
        parcel = _name(parcel)
        part, rest = split(self.shape(parcel), cut)
        for vertex in ends.values():
            if vertex.id:
                self._context.warn(_("The cut ends on corner {point}.").format(point=vertex.id))
        length = sum(map(distance, (v.position for v in cut), (v.position for v in cut[1:])))
        answer = Answer(
            {"area": part.area, "remaining_area": rest.area, "distance": length},
            [Row(name, vertex.position) for name, vertex in ends.items()],
        )
        names = [*self._result.parcels, *(name for m in self._result.mutations.values() for name in m.parcels)]
        names += self._taken
        to = self._to or next(free_numbers(names))
        if to == parcel or (to not in self._parcels and to in names and to not in self._old()):
            raise InputError(_("the part needs a free number, or a neighbour's; {name} is taken").format(name=cite(to)))
        self._warn(parcel, to)
        step = self._numbered(Step(answer, {parcel: rest, to: part}), (cut[0], cut[-1]))
        if to not in self._parcels:
            return step
        neighbour = step.neighbours.pop(to) if to in step.neighbours else self.shape(to)
        whole = self._merged(to, neighbour, parcel, step.parcels[to])
        return self._numbered(replace(step, parcels={**step.parcels, to: whole}))

    def _old(self) -> Iterable[str]:
        found = self._result.mutations.get(self._mutation or "")
        return found.old if found else ()

    def _merged(self, name: str, shape: Shape, other_name: str, other: Shape) -> Shape:
        try:
            return merged(shape, other)
        except InputError as error:
            place = _("land of {other} cannot join {name}").format(name=cite(name), other=cite(other_name))
            raise error.at(place) from None

    def _warn(self, ceding: str, gaining: str) -> None:
        for name in (ceding, gaining):
            for other, found in self._result.mutations.items():
                if other != self._mutation and name == ceding and name in found.ceding:
                    text = _("Mutation {mutation} also takes land from parcel {name}.")
                    self._context.warn(text.format(mutation=other, name=name))
            if (legal := self._result.parcels.get(name)) and not legal.accepted:
                self._context.warn(_("Not all corners of parcel {name} are accepted.").format(name=name))

    def _numbered(self, step: Step, ends: Sequence[Vertex] = ()) -> Step:
        """Numbers and rounds the new corners. The neighbours get them too, and the cut's `ends`."""
        corners = [corner for shape in step.parcels.values() for ring in shape.rings for corner in ring]
        # The ends of the cut come first, so that typed ids go to them in the order shown.
        shown = [row.position for row in step.answer.rows]
        new = sorted(
            dict.fromkeys(c.position for c in corners if not c.id), key=[*shown, *(c[1] for c in corners)].index
        )
        taken = {*self._result.points, *self._result.undetermined, *step.points}
        reused = {at: found for at in new if (found := self._constructed_at(at, {c.id for c in corners}))}
        taken -= {vertex.id for vertex in reused.values()} if self._ids else set()
        ids = self._ids if self._ids and ends else free_numbers(taken)
        if ids is self._ids:
            if len(self._ids) != len(new):
                raise InputError(_("give one id to each new point: there are {count}").format(count=len(new)))
            if twice := [point for point in self._ids if point in taken or self._ids.count(point) > 1]:
                raise InputError(_("these ids are taken: {points}").format(points=listed(twice)))
        if ids is self._ids:
            ids = [point for at, point in zip(new, ids, strict=True) if at not in reused]
            if twice := [vertex.id for vertex in reused.values() if vertex.id in ids]:
                raise InputError(_("these ids are taken: {points}").format(points=listed(twice)))
        fresh = {
            at: Vertex(point, Position(round(at.east, 4), round(at.north, 4)))
            for at, point in zip((at for at in new if at not in reused), ids, strict=False)
        }
        made = fresh | reused
        for vertex in reused.values():
            self._context.warn(_("Point {point} is already there, and is used again.").format(point=vertex.id))

        def named(ring: Ring) -> Ring:
            return tuple(c if c.id else made[c.position]._replace(radius=c.radius) for c in ring)

        parcels = {name: Shape(named(s.outer), tuple(map(named, s.holes))) for name, s in step.parcels.items()}
        gained, neighbours = [*made.values(), *(end for end in ends if end.id)], dict(step.neighbours)
        for name, parcel in self._parcels.items() if gained else ():
            if name not in parcels and name != step.dissolved and parcel.area is not None:
                old = neighbours.get(name) or Shape(self._ring(parcel.corners), tuple(map(self._ring, parcel.holes)))
                if (widened := old.with_corners(gained)) != old:
                    neighbours[name] = Shape.of(widened.outer, widened.holes)
        points = {**step.points, **{vertex.id: vertex.position for vertex in fresh.values()}}
        inside = step.inside | self._off_legal_sides(list(fresh.values()))
        return replace(step, parcels=parcels, neighbours=neighbours, points=points, inside=inside)

    def _constructed_at(self, at: Position, in_use: set[str]) -> Vertex | None:
        """The constructed point that stands at a new corner, so that its field work is kept."""
        near = [
            (distance(at, place), Vertex(name, place))
            for name, point in self._result.points.items()
            if "constructed" in point.methods and name not in in_use
            if distance(at, place := Position(point.east, point.north)) <= _SAME_POINT
        ]
        return min(near)[1] if near else None

    def _off_legal_sides(self, vertices: list[Vertex]) -> set[str]:
        off = {vertex.id for vertex in vertices}
        for parcel in self._result.parcels.values():
            if off and parcel.area is not None:
                shape = Shape(self._ring(parcel.corners), tuple(map(self._ring, parcel.holes)))
                off -= {corner.id for ring in shape.with_corners(vertices).rings for corner in ring}
        return off


def _name(typed: str) -> str:
    return str(NAME.meaning(NAME.stored(typed, "")))
