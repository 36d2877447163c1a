"""The questions of coordinate geometry that the app offers, each with its fields."""

from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

from jalon.errors import InputError
from jalon.jobs.cogo import constructions, stakeouts
from jalon.jobs.cogo.constructions import TypedLine
from jalon.jobs.cogo.context import CogoContext
from jalon.presentation.cogo_answer import Answer
from jalon.translation import N_, _
from jalon_field.app.widgets.form import Field

Typed = Mapping[str, str]


class Question(NamedTuple):
    """One computation with its form. `name` is its `jalon cogo` command, and goes into the log with a stored point."""

    name: str
    title: str
    fields: Sequence[Field]
    answer: Callable[[CogoContext, Typed], Answer]


def _point(key: str, label: str) -> Field:
    return Field(key, label, N_("an id, or EAST:NORTH"))


def _metres(key: str, label: str) -> Field:
    return Field(key, label, N_("metres"))


def _line_fields(suffix: str = "", start: str = N_("Line from")) -> list[Field]:
    return [
        _point(f"start{suffix}", start),
        Field(f"end{suffix}", N_("To"), N_("a point, or bearing=ANGLE")),
        Field(f"offset{suffix}", N_("Parallel at"), N_("optional; metres to the right"), optional=True),
        Field(f"perpendicular{suffix}", N_("Square at"), N_("optional; metres along"), optional=True),
    ]


def _line(typed: Typed, suffix: str = "") -> TypedLine:
    start, end, offset, square = (typed[key + suffix] for key in ("start", "end", "offset", "perpendicular"))
    return TypedLine(start, end, offset or None, square or None)


def _divided_arc(context: CogoContext, typed: Typed) -> Answer:
    parts = typed["parts"]
    if parts and not (parts.isascii() and parts.isdigit() and len(parts) < 9):
        raise InputError(_("The number of parts is a whole number."))
    return constructions.arc_points(
        context,
        *(typed[key] for key in ("centre", "start", "end")),
        parts=int(parts) if parts else None,
        step=typed["step"] or None,
        left=typed["turn"] == _LEFT,
    )


_LEFT = N_("anticlockwise")
_ENDS = [_point("start", N_("From")), _point("end", N_("To"))]
_POINTS = Field("points", N_("Points"), N_("ids, with spaces between"))
_CURVE = {
    "radius": N_("Radius"),
    "angle": N_("Central angle"),
    "arc": N_("Arc"),
    "chord": N_("Chord"),
    "tangent": N_("Tangent"),
    "sagitta": N_("Sagitta"),
}

QUESTIONS = (
    Question(
        "bearing",
        N_("Bearing, distance"),
        _ENDS,
        lambda context, typed: stakeouts.bearing_and_distance(context, typed["start"], typed["end"]),
    ),
    Question(
        "ortho",
        N_("Abscissa, offset"),
        [*_ENDS, _POINTS],
        lambda context, typed: stakeouts.orthogonal_offsets(
            context, typed["start"], typed["end"], typed["points"].split()
        ),
    ),
    Question(
        "project",
        N_("Project on a line"),
        [*_line_fields(), _POINTS],
        lambda context, typed: constructions.projections(context, _line(typed), typed["points"].split()),
    ),
    Question(
        "line-line",
        N_("Line and line"),
        [*_line_fields("1", N_("Line 1 from")), *_line_fields("2", N_("Line 2 from"))],
        lambda context, typed: constructions.line_with_line(context, _line(typed, "1"), _line(typed, "2")),
    ),
    Question(
        "line-circle",
        N_("Line and circle"),
        [*_line_fields(), _point("centre", N_("Centre")), _metres("radius", N_("Radius"))],
        lambda context, typed: constructions.line_with_circle(context, _line(typed), typed["centre"], typed["radius"]),
    ),
    Question(
        "circle-circle",
        N_("Circle and circle"),
        [
            _point("centre1", N_("Centre 1")),
            _metres("radius1", N_("Radius 1")),
            _point("centre2", N_("Centre 2")),
            _metres("radius2", N_("Radius 2")),
        ],
        lambda context, typed: constructions.circle_with_circle(context, *typed.values()),
    ),
    Question(
        "circle",
        N_("Circle by 3 points"),
        [_point("first", N_("Point 1")), _point("second", N_("Point 2")), _point("third", N_("Point 3"))],
        lambda context, typed: constructions.circle_of(context, *typed.values()),
    ),
    Question(
        "divide-arc",
        N_("Divide an arc"),
        [
            _point("centre", N_("Centre")),
            *_ENDS,
            Field("turn", N_("Running"), choices=(N_("clockwise"), _LEFT)),
            Field("parts", N_("Equal parts"), N_("how many"), optional=True),
            Field("step", N_("Or every"), N_("metres"), optional=True),
        ],
        _divided_arc,
    ),
    Question(
        "curve",
        N_("Curve elements"),
        [Field(key, label, N_("give any two"), optional=True) for key, label in _CURVE.items()],
        lambda context, typed: constructions.curve_from(context, {key: text or None for key, text in typed.items()}),
    ),
    Question(
        "shift",
        N_("Shift a boundary"),
        [
            _point("before", N_("Corner before")),
            *_ENDS,
            _point("after", N_("Corner after")),
            Field("area", N_("Area"), N_("m²; positive moves it outwards")),
        ],
        lambda context, typed: constructions.shifted_boundary(context, *typed.values()),
    ),
    Question(
        "chain",
        N_("Building corners"),
        [*_ENDS, Field("legs", N_("Walls"), N_("metres; negative after a left turn"))],
        lambda context, typed: constructions.chain_corners(
            context, typed["start"], typed["end"], typed["legs"].split()
        ),
    ),
)
