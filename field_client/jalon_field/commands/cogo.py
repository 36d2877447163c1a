"""The `jalon cogo` commands. Numbers stay as typed until the job, and so its angle unit, has been read."""

from typing import Annotated, Any

import typer

from jalon.cli.common import AsJson, Assume, Grade, new_program
from jalon.readers.options import read_hints
from jalon_field.commands.cogo_common import CogoCommand, In, Store, ask

program = new_program(
    "Coordinate geometry. A point is an id from --in, or EAST:NORTH[:HEIGHT]."
    " A line is two points, or a point and bearing=ANGLE. Offsets are positive to the right."
)


def _option(metavar: str, text: str) -> Any:
    return typer.Option(metavar=metavar, help=text)


Points = Annotated[list[str], typer.Argument(metavar="POINT...")]
Orientation = Annotated[str | None, _option("ANGLE", "Bearing minus direction.")]
Backsight = Annotated[str | None, _option("POINT", "Orient on this point, with --reading.")]
Reading = Annotated[str | None, _option("ANGLE", "The direction read to the backsight.")]
Offset = Annotated[str | None, _option("M", "Use the parallel this far to the right.")]
Perpendicular = Annotated[str | None, _option("M", "Use the perpendicular to the right, this far along.")]
Pick = Annotated[str | None, _option("NAME", "Keep only the solution of this name.")]


def _given(**options: object) -> list[str]:
    return [f"{name}={value}" for name, value in options.items() if value is not None]


@program.command(cls=CogoCommand)
def bearing(
    start: str, end: str, inputs: In = None, grade: Grade = None, assume: Assume = None, as_json: AsJson = False
) -> None:
    """Bearing and distance from one point to another."""
    from jalon.jobs.cogo.stakeouts import bearing_and_distance

    ask(lambda context: bearing_and_distance(context, start, end), inputs, read_hints(grade, assume), as_json)


@program.command(cls=CogoCommand)
def polar(
    station: str,
    points: Points,
    *,
    orientation: Orientation = None,
    backsight: Backsight = None,
    reading: Reading = None,
    hi: Annotated[str | None, _option("M", "Instrument height, for zenith angles.")] = None,
    ht: Annotated[str | None, _option("M", "Prism height, for zenith angles.")] = None,
    inputs: In = None,
    grade: Grade = None,
    assume: Assume = None,
    as_json: AsJson = False,
) -> None:
    """Stake out points by direction and distance."""
    from jalon.jobs.cogo.stakeouts import TypedSetup, polar_readings

    setup = TypedSetup(station, orientation, backsight, reading)
    ask(lambda context: polar_readings(context, setup, points, hi, ht), inputs, read_hints(grade, assume), as_json)


@program.command(cls=CogoCommand)
def ortho(
    start: str,
    end: str,
    points: Points,
    inputs: In = None,
    grade: Grade = None,
    assume: Assume = None,
    as_json: AsJson = False,
) -> None:
    """Stake out points along and across a line."""
    from jalon.jobs.cogo.stakeouts import orthogonal_offsets

    ask(lambda context: orthogonal_offsets(context, start, end, points), inputs, read_hints(grade, assume), as_json)


@program.command(cls=CogoCommand)
def axis(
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
    inputs: In = None,
    grade: Grade = None,
    assume: Assume = None,
    as_json: AsJson = False,
) -> None:
    """Where a sighted prism stands against an axis."""
    from jalon.jobs.cogo.stakeouts import TypedSetup, prism_offsets

    setup = TypedSetup(station, orientation, backsight, reading)
    ask(
        lambda context: prism_offsets(context, start, end, setup, direction, distance, zenith),
        inputs,
        read_hints(grade, assume),
        as_json,
    )


@program.command(cls=CogoCommand)
def project(
    start: str,
    end: str,
    points: Points,
    *,
    offset: Offset = None,
    inputs: In = None,
    grade: Grade = None,
    assume: Assume = None,
    as_json: AsJson = False,
    store: Store = None,
) -> None:
    """Project points on a line."""
    from jalon.jobs.cogo.constructions import TypedLine, projections

    by = ["project", start, end, *_given(offset=offset), *points]
    ask(
        lambda context: projections(context, TypedLine(start, end, offset), points),
        inputs,
        read_hints(grade, assume),
        as_json,
        store,
        by,
    )


@program.command(cls=CogoCommand)
def line_line(
    start1: str,
    end1: str,
    start2: str,
    end2: str,
    *,
    offset1: Offset = None,
    offset2: Offset = None,
    perpendicular1: Perpendicular = None,
    perpendicular2: Perpendicular = None,
    inputs: In = None,
    grade: Grade = None,
    assume: Assume = None,
    as_json: AsJson = False,
    store: Store = None,
) -> None:
    """Intersect two lines."""
    from jalon.jobs.cogo.constructions import TypedLine, line_with_line

    lines = TypedLine(start1, end1, offset1, perpendicular1), TypedLine(start2, end2, offset2, perpendicular2)
    options = _given(offset1=offset1, offset2=offset2, perpendicular1=perpendicular1, perpendicular2=perpendicular2)
    by = ["line-line", start1, end1, start2, end2, *options]
    ask(lambda context: line_with_line(context, *lines), inputs, read_hints(grade, assume), as_json, store, by)


@program.command(cls=CogoCommand)
def line_circle(
    start: str,
    end: str,
    centre: str,
    radius: str,
    *,
    offset: Offset = None,
    perpendicular: Perpendicular = None,
    pick: Pick = None,
    inputs: In = None,
    grade: Grade = None,
    assume: Assume = None,
    as_json: AsJson = False,
    store: Store = None,
) -> None:
    """Intersect a line and a circle: points 1 and 2, in order along the line."""
    from jalon.jobs.cogo.constructions import TypedLine, line_with_circle, picked

    line = TypedLine(start, end, offset, perpendicular)
    by = ["line-circle", start, end, centre, radius, *_given(offset=offset, perpendicular=perpendicular, pick=pick)]
    ask(
        lambda context: picked(line_with_circle(context, line, centre, radius), pick),
        inputs,
        read_hints(grade, assume),
        as_json,
        store,
        by,
    )


@program.command(cls=CogoCommand)
def circle_circle(
    centre1: str,
    radius1: str,
    centre2: str,
    radius2: str,
    *,
    pick: Pick = None,
    inputs: In = None,
    grade: Grade = None,
    assume: Assume = None,
    as_json: AsJson = False,
    store: Store = None,
) -> None:
    """Intersect two circles: points right and left, seen from the first centre."""
    from jalon.jobs.cogo.constructions import circle_with_circle, picked

    circles = centre1, radius1, centre2, radius2
    by = ["circle-circle", *circles, *_given(pick=pick)]
    ask(
        lambda context: picked(circle_with_circle(context, *circles), pick),
        inputs,
        read_hints(grade, assume),
        as_json,
        store,
        by,
    )


@program.command(cls=CogoCommand)
def circle(
    first: str,
    second: str,
    third: str,
    *,
    inputs: In = None,
    grade: Grade = None,
    assume: Assume = None,
    as_json: AsJson = False,
    store: Store = None,
) -> None:
    """The circle through three points."""
    from jalon.jobs.cogo.constructions import circle_of

    by = ["circle", first, second, third]
    ask(lambda context: circle_of(context, first, second, third), inputs, read_hints(grade, assume), as_json, store, by)


@program.command(cls=CogoCommand)
def divide_arc(
    centre: str,
    start: str,
    end: str,
    *,
    parts: Annotated[int | None, _option("N", "This many equal parts.")] = None,
    step: Annotated[str | None, _option("M", "A point after each such length of arc.")] = None,
    left: Annotated[bool, typer.Option("--left", help="The arc curves left, anticlockwise.")] = False,
    inputs: In = None,
    grade: Grade = None,
    assume: Assume = None,
    as_json: AsJson = False,
    store: Store = None,
) -> None:
    """Divide an arc that runs clockwise from start to end."""
    from jalon.jobs.cogo.constructions import arc_points

    arc = centre, start, end
    by = ["divide-arc", *arc, *_given(parts=parts, step=step), *["left"] * left]
    ask(
        lambda context: arc_points(context, *arc, parts=parts, step=step, left=left),
        inputs,
        read_hints(grade, assume),
        as_json,
        store,
        by,
    )


@program.command(cls=CogoCommand)
def curve(
    *,
    radius: Annotated[str | None, _option("M", "The radius.")] = None,
    angle: Annotated[str | None, typer.Option("--angle", metavar="ANGLE", help="The central angle.")] = None,
    arc: Annotated[str | None, _option("M", "The length along the curve.")] = None,
    chord: Annotated[str | None, _option("M", "From end to end.")] = None,
    tangent: Annotated[str | None, _option("M", "From an end to where the tangents meet.")] = None,
    sagitta: Annotated[str | None, _option("M", "From the middle of the chord to the curve.")] = None,
    inputs: In = None,
    grade: Grade = None,
    assume: Assume = None,
    as_json: AsJson = False,
) -> None:
    """All elements of a circular curve, from any two."""
    from jalon.jobs.cogo.constructions import curve_from

    elements = {"radius": radius, "angle": angle, "arc": arc, "chord": chord, "tangent": tangent, "sagitta": sagitta}
    ask(lambda context: curve_from(context, elements), inputs, read_hints(grade, assume), as_json)


@program.command(cls=CogoCommand)
def shift(
    before: str,
    start: str,
    end: str,
    after: str,
    area: str,
    *,
    inputs: In = None,
    grade: Grade = None,
    assume: Assume = None,
    as_json: AsJson = False,
    store: Store = None,
) -> None:
    """Move a boundary parallel, by an area. A positive one moves it away from the corners before and after."""
    from jalon.jobs.cogo.constructions import shifted_boundary

    words = before, start, end, after, area
    ask(
        lambda context: shifted_boundary(context, *words),
        inputs,
        read_hints(grade, assume),
        as_json,
        store,
        ["shift", *words],
    )


@program.command(cls=CogoCommand)
def chain(
    start: str,
    end: str,
    legs: Annotated[list[str], typer.Argument(metavar="LEG...", help="Metres; negative after a left turn.")],
    *,
    inputs: In = None,
    grade: Grade = None,
    assume: Assume = None,
    as_json: AsJson = False,
    store: Store = None,
) -> None:
    """Corners of a building, from walls taped at right angles between two known points."""
    from jalon.jobs.cogo.constructions import chain_corners

    ask(
        lambda context: chain_corners(context, start, end, legs),
        inputs,
        read_hints(grade, assume),
        as_json,
        store,
        ["chain", start, end, *legs],
    )
