"""The `jalon cogo` commands. Numbers stay as typed until the job, and so its angle unit, has been read."""

from typing import TYPE_CHECKING, Annotated, Any

import typer

from jalon_field.commands import mutation
from jalon_field.commands.cogo_common import CogoCommand, command, program

if TYPE_CHECKING:
    from jalon.jobs.cogo.context import CogoContext
    from jalon.presentation.cogo_answer import Answer

__all__ = ["program"]


def _option(metavar: str, text: str) -> Any:
    return typer.Option(metavar=metavar, help=text)


Points = Annotated[list[str], typer.Argument(metavar="POINT...")]
Orientation = Annotated[str | None, _option("ANGLE", "Bearing minus direction.")]
Backsight = Annotated[str | None, _option("POINT", "Orient on this point, with --reading.")]
Reading = Annotated[str | None, _option("ANGLE", "The direction read to the backsight.")]
Offset = Annotated[str | None, _option("M", "Use the parallel this far to the right.")]
Perpendicular = Annotated[str | None, _option("M", "Use the perpendicular to the right, this far along.")]
Pick = Annotated[str | None, _option("NAME", "Keep only the solution of this name.")]


@command(stores=False)
def bearing(context: "CogoContext", start: str, end: str) -> "Answer":
    """Bearing and distance from one point to another."""
    from jalon.jobs.cogo.stakeouts import bearing_and_distance

    return bearing_and_distance(context, start, end)


@command(stores=False)
def polar(
    context: "CogoContext",
    station: str,
    points: Points,
    *,
    orientation: Orientation = None,
    backsight: Backsight = None,
    reading: Reading = None,
    hi: Annotated[str | None, _option("M", "Instrument height, for zenith angles.")] = None,
    ht: Annotated[str | None, _option("M", "Prism height, for zenith angles.")] = None,
) -> "Answer":
    """Stake out points by direction and distance."""
    from jalon.jobs.cogo.stakeouts import TypedSetup, polar_readings

    return polar_readings(context, TypedSetup(station, orientation, backsight, reading), points, hi, ht)


@command(stores=False)
def ortho(context: "CogoContext", start: str, end: str, points: Points) -> "Answer":
    """Stake out points along and across a line."""
    from jalon.jobs.cogo.stakeouts import orthogonal_offsets

    return orthogonal_offsets(context, start, end, points)


@command(stores=False)
def axis(
    context: "CogoContext",
    start: str,
    end: str,
    station: str,
    direction: str,
    distance: str,
    *,
    zenith: Annotated[str | None, _option("ANGLE", "Makes the distance a slope distance.")] = None,
    orientation: Orientation = None,
    backsight: Backsight = None,
    reading: Reading = None,
) -> "Answer":
    """Where a sighted prism stands against an axis."""
    from jalon.jobs.cogo.stakeouts import TypedSetup, prism_offsets

    setup = TypedSetup(station, orientation, backsight, reading)
    return prism_offsets(context, start, end, setup, direction, distance, zenith)


@command(stores=True)
def project(context: "CogoContext", start: str, end: str, points: Points, *, offset: Offset = None) -> "Answer":
    """Project points on a line."""
    from jalon.jobs.cogo.constructions import TypedLine, projections

    return projections(context, TypedLine(start, end, offset), points)


@command(stores=True)
def line_line(
    context: "CogoContext",
    start1: str,
    end1: str,
    start2: str,
    end2: str,
    *,
    offset1: Offset = None,
    offset2: Offset = None,
    perpendicular1: Perpendicular = None,
    perpendicular2: Perpendicular = None,
) -> "Answer":
    """Intersect two lines."""
    from jalon.jobs.cogo.constructions import TypedLine, line_with_line

    lines = TypedLine(start1, end1, offset1, perpendicular1), TypedLine(start2, end2, offset2, perpendicular2)
    return line_with_line(context, *lines)


@command(stores=True)
def line_circle(
    context: "CogoContext",
    start: str,
    end: str,
    centre: str,
    radius: str,
    *,
    offset: Offset = None,
    perpendicular: Perpendicular = None,
    pick: Pick = None,
) -> "Answer":
    """Intersect a line and a circle: points 1 and 2, in order along the line."""
    from jalon.jobs.cogo.constructions import TypedLine, line_with_circle, picked

    return picked(line_with_circle(context, TypedLine(start, end, offset, perpendicular), centre, radius), pick)


@command(stores=True)
def circle_circle(
    context: "CogoContext", centre1: str, radius1: str, centre2: str, radius2: str, *, pick: Pick = None
) -> "Answer":
    """Intersect two circles: points right and left, seen from the first centre."""
    from jalon.jobs.cogo.constructions import circle_with_circle, picked

    return picked(circle_with_circle(context, centre1, radius1, centre2, radius2), pick)


@command(stores=True)
def circle(context: "CogoContext", first: str, second: str, third: str) -> "Answer":
    """The circle through three points."""
    from jalon.jobs.cogo.constructions import circle_of

    return circle_of(context, first, second, third)


@command(stores=True)
def divide_arc(
    context: "CogoContext",
    centre: str,
    start: str,
    end: str,
    *,
    parts: Annotated[int | None, _option("N", "This many equal parts.")] = None,
    step: Annotated[str | None, _option("M", "A point after each such length of arc.")] = None,
    left: Annotated[bool, typer.Option("--left", help="The arc curves left, anticlockwise.")] = False,
) -> "Answer":
    """Divide an arc that runs clockwise from start to end."""
    from jalon.jobs.cogo.constructions import arc_points

    return arc_points(context, centre, start, end, parts=parts, step=step, left=left)


@command(stores=False)
def curve(
    context: "CogoContext",
    *,
    radius: Annotated[str | None, _option("M", "The radius.")] = None,
    angle: Annotated[str | None, typer.Option("--angle", metavar="ANGLE", help="The central angle.")] = None,
    arc: Annotated[str | None, _option("M", "The length along the curve.")] = None,
    chord: Annotated[str | None, _option("M", "From end to end.")] = None,
    tangent: Annotated[str | None, _option("M", "From an end to where the tangents meet.")] = None,
    sagitta: Annotated[str | None, _option("M", "From the middle of the chord to the curve.")] = None,
) -> "Answer":
    """All elements of a circular curve, from any two."""
    from jalon.jobs.cogo.constructions import curve_from

    elements = {"radius": radius, "angle": angle, "arc": arc, "chord": chord, "tangent": tangent, "sagitta": sagitta}
    return curve_from(context, elements)


@command(stores=True)
def shift(context: "CogoContext", before: str, start: str, end: str, after: str, area: str) -> "Answer":
    """Move a boundary parallel, by an area. A positive one moves it away from the corners before and after."""
    from jalon.jobs.cogo.constructions import shifted_boundary

    return shifted_boundary(context, before, start, end, after, area)


@command(stores=True)
def chain(
    context: "CogoContext",
    start: str,
    end: str,
    legs: Annotated[list[str], typer.Argument(metavar="LEG...", help="Metres; negative after a left turn.")],
) -> "Answer":
    """Corners of a building, from walls taped at right angles between two known points."""
    from jalon.jobs.cogo.constructions import chain_corners

    return chain_corners(context, start, end, legs)


for _command in (mutation.divide, mutation.cut, mutation.merge, mutation.withdraw):
    program.command(cls=CogoCommand)(_command)
