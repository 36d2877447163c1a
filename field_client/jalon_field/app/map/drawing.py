"""Draws the part of the map that is in view: lines, points, labels, the scale bar and the north arrow."""

import math
from collections.abc import Iterable, Sequence

from rich.cells import cell_len

from jalon.engine.result import PointResult
from jalon.geometry.curves import Arc
from jalon.geometry.ellipse import Ellipse
from jalon.geometry.plane import Position
from jalon.readers.interlis.point_ids import UNNUMBERED
from jalon.translation import _
from jalon_field.app.map.canvas import Canvas, Dot
from jalon_field.app.map.features import rank_of
from jalon_field.app.map.parcels import Number
from jalon_field.app.map.scene import Span, Spot
from jalon_field.app.map.symbols import LINE_STYLES, POINTS, STATION
from jalon_field.app.map.viewport import DOTS_ACROSS, DOTS_DOWN, Viewport

# The control ellipse is measured in tolerances and not in metres, so it keeps its size at any zoom.
_DOTS_PER_TOLERANCE = 5
_LONGEST_AXIS = 5.0
_CURVE_STEPS = 32
_CELLS_PER_LABEL = 12


def draw(
    view: Viewport,
    spots: Sequence[Spot],
    spans: Sequence[Span],
    selected: tuple[str, PointResult] | None,
    numbers: Iterable[Number] = (),
) -> Canvas:
    canvas = Canvas(view.columns, view.rows)
    signs = []
    for span in spans:
        line_style = LINE_STYLES[span.stroke]
        path = arc(span.start, span.end, span.radius)
        canvas.stroke(path, line_style.ink, line_style.dashes)
        if line_style.thick:
            steep = abs(span.end[1] - span.start[1]) > abs(span.end[0] - span.start[0])
            canvas.stroke([(x + steep, y + (not steep)) for x, y in path], line_style.ink)
        if line_style.sign and (seen := canvas.clipped(span.start, span.end)):
            (x, y), (far_x, far_y) = seen
            signs.append(
                (int((x + far_x) / 2 / DOTS_ACROSS), int((y + far_y) / 2 / DOTS_DOWN), line_style.sign, line_style.ink)
            )
    for sign in signs:
        canvas.put(*sign)
    for spot in spots:
        canvas.put(spot.column, spot.row, *POINTS[spot.rank])
    if selected:
        _draw_selected(canvas, view, *selected)
    _draw_margin(canvas, view)
    for spot in spots:
        if spot.station:
            canvas.write(spot.column - 1, spot.row, STATION, "line")
    # An id that was made up from coordinates says nothing.
    named = [s for s in spots if not (selected and s.point == selected[0]) and not UNNUMBERED.fullmatch(s.point)]
    work, most = [spot for spot in named if not spot.background], view.columns * view.rows / _CELLS_PER_LABEL
    if len(work) <= most:
        for spot in sorted(work, key=lambda spot: -spot.rank):
            _label(canvas, spot.column, spot.row, spot.point, "label")
    for text, column, row, projected in sorted(numbers, key=lambda number: not number.projected):
        ink = "projected" if projected else "faint"
        any(canvas.write(column - cell_len(text) // 2, row + step, text, ink) for step in (0, -1, 1))
    if len(named) <= most:
        for spot in named:
            if spot.background:
                _label(canvas, spot.column, spot.row, spot.point, "faint")
    return canvas


def arc(start: Dot, end: Dot, radius: float) -> list[Dot]:
    """The dots along the minor arc, curving right as travelled if `radius` is positive. Straight if it is zero."""
    if not radius:
        return [start, end]
    # Dots count downwards, and north counts upwards.
    side = Arc(Position(start[0], -start[1]), Position(end[0], -end[1]), radius)
    return [*((east, -north) for east, north in side.vertices(min(math.ceil(side.length / 2) + 1, _CURVE_STEPS))), end]


def _draw_selected(canvas: Canvas, view: Viewport, name: str, point: PointResult) -> None:
    if not view.shows(point.east, point.north):
        return
    if point.ellipse:
        for path in _ellipse(view.dot(point.east, point.north), point.ellipse):
            canvas.stroke(path, "ellipse")
    column, row = view.cell(point.east, point.north)
    symbol, ink = POINTS[rank_of(point)]
    canvas.put(column, row, symbol, ink)
    _label(canvas, column, row, name, "selected")


def _ellipse(centre: Dot, ellipse: Ellipse) -> list[list[Dot]]:
    """The paths that draw an ellipse. One without end is two parallel strokes."""
    sine, cosine = math.sin(ellipse.bearing), math.cos(ellipse.bearing)

    def dot(along: float, across: float) -> Dot:
        east, north = along * sine + across * cosine, along * cosine - across * sine
        return centre[0] + east * _DOTS_PER_TOLERANCE, centre[1] - north * _DOTS_PER_TOLERANCE

    if ellipse.major > _LONGEST_AXIS:
        return [[dot(-_LONGEST_AXIS, side), dot(_LONGEST_AXIS, side)] for side in (-ellipse.minor, ellipse.minor)]
    angles = (math.tau * step / _CURVE_STEPS for step in range(_CURVE_STEPS + 1))
    return [[dot(ellipse.major * math.cos(angle), ellipse.minor * math.sin(angle)) for angle in angles]]


def _label(canvas: Canvas, column: int, row: int, text: str, ink: str) -> None:
    """Writes a label where it touches its own symbol and no other, so that it cannot be read as a neighbour's."""
    width = cell_len(text)
    if canvas.is_free(column + width + 1, row) and canvas.write(column + 1, row, text, ink):
        return
    if canvas.is_free(column - width - 1, row):
        canvas.write(column - width, row, text, ink)


def _draw_margin(canvas: Canvas, view: Viewport) -> None:
    metres, columns = view.scale_bar(max(min(view.columns // 4, 20), 6))
    length = f"{metres / 1000:g} km" if metres >= 1000 else f"{metres:g} m"
    bar = f"├{'─' * (columns - 1)}┤ {length}"
    # Neither may cover a point, so each takes the first free row.
    any(canvas.write(1, row, bar, "label") for row in reversed(range(view.rows)))
    north = _("↑N")
    any(canvas.write(view.columns - cell_len(north) - 1, row, north, "label") for row in range(view.rows))
