"""Constructs new points, and the elements of a curve, from typed words."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from jalon.book.entries import Walls
from jalon.book.values import ANGLE, LENGTH, OFFSET, Number
from jalon.errors import InputError, cite
from jalon.geometry.angles import GON
from jalon.geometry.axis import Axis
from jalon.geometry.boundary_shift import shift_boundary
from jalon.geometry.chains import right_angle_chain
from jalon.geometry.curves import circle_through, curve_elements, divide_arc
from jalon.geometry.intersections import intersect_bearings, intersect_circles, intersect_line_circle
from jalon.geometry.plane import Position, bearing, distance
from jalon.jobs.cogo.context import CogoContext
from jalon.presentation.cogo_answer import Answer, Row
from jalon.presentation.text.results import angle_text, listed
from jalon.translation import _

_GLANCING = 5 * GON
_FARTHEST = 100_000.0
_AREA = Number(-1e10, 1e10)


class TypedLine(NamedTuple):
    """A line, replaced first by its `perpendicular` at that abscissa, then by its parallel at `offset`."""

    start: str
    end: str
    offset: str | None = None
    perpendicular: str | None = None


def projections(context: CogoContext, line: TypedLine, points: Sequence[str]) -> Answer:
    axis, positions = _axis(context, line), map(context.position, points)
    return Answer(
        rows=[Row(name, axis.foot(at), axis.offsets(at)._asdict()) for name, at in zip(points, positions, strict=True)]
    )


def line_with_line(context: CogoContext, first: TypedLine, second: TypedLine) -> Answer:
    one, other = _axis(context, first), _axis(context, second)
    point = intersect_bearings(*one, *other)
    if point is None or distance(one.start, point) > _FARTHEST:
        raise InputError(_("the lines are parallel, or meet more than 100 km away"))
    _check_cut(context, one.bearing - other.bearing)
    along = {"along1": one.offsets(point).along, "along2": other.offsets(point).along}
    return Answer(rows=[Row("1", point, along)])


def line_with_circle(context: CogoContext, line: TypedLine, centre: str, radius: str) -> Answer:
    axis, middle, size = _axis(context, line), context.position(centre), context.value(_("radius"), LENGTH, radius)
    points = intersect_line_circle(*axis, middle, size)
    if not points:
        gap = abs(axis.offsets(middle).across) - size
        raise InputError(_("the line misses the circle by {gap} m").format(gap=f"{gap:.4f}"))
    _check_cut(context, axis.bearing - bearing(middle, points[0]) + math.pi / 2)
    return Answer(rows=[Row(str(n), at, {"along": axis.offsets(at).along}) for n, at in enumerate(points, 1)])


def circle_with_circle(context: CogoContext, first: str, first_radius: str, second: str, second_radius: str) -> Answer:
    one, size = context.position(first), context.value(_("first radius"), LENGTH, first_radius)
    other, other_size = context.position(second), context.value(_("second radius"), LENGTH, second_radius)
    points = intersect_circles(one, size, other, other_size)
    if not points:
        apart = distance(one, other)
        gap = max(apart - size - other_size, abs(size - other_size) - apart)
        raise InputError(
            _("the circles miss by {gap} m").format(gap=f"{gap:.4f}")
            if round(apart, 4)
            else _("the circles have one centre")
        )
    _check_cut(context, bearing(one, points[0]) - bearing(other, points[0]))
    return Answer(rows=list(map(Row, ("right", "left") if len(points) == 2 else ("touch",), points)))


def circle_of(context: CogoContext, first: str, second: str, third: str) -> Answer:
    a, b, c = map(context.position, (first, second, third))
    circle = circle_through(a, b, c)
    # The product of the two shorter sides, over the diameter, is the height of the triangle.
    shortest, next_shortest = sorted((distance(a, b), distance(b, c), distance(c, a)))[:2]
    play = 0.001 * 2 * circle.radius**2 / (shortest * next_shortest)
    if play > 0.05:
        context.warn(
            _("The points span little of the circle: 1 mm in one can move the centre by about {play} m.").format(
                play=f"{play:.2f}"
            )
        )
    return Answer({"radius": circle.radius}, [Row("centre", circle.centre)])


def arc_points(
    context: CogoContext, centre: str, start: str, end: str, *, parts: int | None, step: str | None, left: bool
) -> Answer:
    middle, first, last = map(context.position, (centre, start, end))
    points = divide_arc(
        middle, first, last, parts=parts, step=context.optional(_("step"), LENGTH, step), clockwise=not left
    )
    radius = distance(middle, first)
    if (off := abs(distance(middle, last) - radius)) > 0.002:
        context.warn(
            _("{end} lies {off} m off the circle through {start}.").format(end=end, off=f"{off:.3f}", start=start)
        )
    angle = (bearing(middle, last) - bearing(middle, first)) * (-1 if left else 1) % math.tau
    return Answer({"radius": radius, "angle": angle, "arc": radius * angle}, _numbered(points))


def curve_from(context: CogoContext, elements: Mapping[str, str | None]) -> Answer:
    given = {
        name: context.optional(name, ANGLE if name == "angle" else LENGTH, typed) for name, typed in elements.items()
    }
    return Answer(curve_elements(**given)._asdict())


def shifted_boundary(context: CogoContext, before: str, start: str, end: str, after: str, area: str) -> Answer:
    a, b, c, d = map(context.position, (before, start, end, after))
    moved = shift_boundary(a, b, c, d, context.value(_("area"), _AREA, area))
    ends = ("start", b, moved.start), ("end", c, moved.end)
    return Answer({"shift": moved.shift}, [Row(name, new, {"moved": distance(old, new)}) for name, old, new in ends])


def chain_corners(context: CogoContext, start: str, end: str, legs: Sequence[str]) -> Answer:
    lengths = [
        context.value(_("leg {number}").format(number=number), OFFSET, leg) for number, leg in enumerate(legs, 1)
    ]
    chain = right_angle_chain(context.position(start), context.position(end), lengths)
    limit, fault = context.settings.limit(context.settings.kind), None
    if round(abs(chain.misclosure), 5) > limit:
        fault = _("the chain misses by {gap} m; the limit is {limit} m").format(
            gap=f"{abs(chain.misclosure):.3f}", limit=f"{limit:.3f}"
        )
        context.warn(_("Check the legs and their signs: {fault}.").format(fault=fault))
    figures = {"scale": chain.scale, "misclosure": chain.misclosure}
    return Answer(figures, _numbered(chain.corners), fault, Walls((start, end), tuple(lengths)))


def picked(answer: Answer, name: str | None) -> Answer:
    """Keeps only the solution of this name; with no name, all of them."""
    if name is None:
        return answer
    if rows := [row for row in answer.rows if row.name == name.lower()]:
        return replace(answer, rows=rows)
    raise InputError(
        _("there is no solution {name}; there is: {names}").format(
            name=cite(name), names=listed([row.name for row in answer.rows])
        )
    )


def _axis(context: CogoContext, line: TypedLine) -> Axis:
    axis = context.axis(line.start, line.end)
    if line.perpendicular is not None:
        axis = axis.perpendicular(context.value(_("perpendicular"), OFFSET, line.perpendicular))
    return axis.parallel(context.optional(_("offset"), OFFSET, line.offset) or 0.0)


def _numbered(points: Sequence[Position]) -> list[Row]:
    return [Row(str(number), point) for number, point in enumerate(points, 1)]


def _check_cut(context: CogoContext, angle: float) -> None:
    if (cut := abs(math.remainder(angle, math.pi))) < _GLANCING:
        context.warn(
            _("The cut is only {cut}, so a small error moves the point far.").format(
                cut=angle_text(cut, context.settings.angles)
            )
        )
