"""The plan in the survey report: a job's points, lines, outlines and parcels, drawn on sheets."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import chain, pairwise
from statistics import median

import numpy as np

from jalon.book.entries import Corner
from jalon.engine.compute import Engine
from jalon.engine.result import ParcelResult, Result
from jalon.exports.outlines import label_place
from jalon.exports.report import drawing
from jalon.exports.report.document import Block, Paragraph, Sheet
from jalon.exports.report.lists import class_group
from jalon.exports.report.sheets import HEIGHT, LABEL_SIZE, WIDTH, Layout, Segments, Window, lay_out, text_width
from jalon.geometry.curves import Arc
from jalon.geometry.plane import Position
from jalon.translation import _

# On paper, one tolerance makes at most this many millimetres. An ellipse is drawn up to this many tolerances.
_TOLERANCE, _LONGEST = 3.0, 3.0
_ARC_PARTS = 48


def plan(engine: Engine, result: Result) -> tuple[list[Block], dict[str, str]]:
    """The sheets, and for each point the one that shows it best, if there are several."""
    places = {name: Position(point.east, point.north) for name, point in result.points.items()}
    if not places:
        return [], {}
    boundaries, outlines = parcel_rings(result.parcels, places), outline_lines(result, places)
    surveyed = [name for name in places if not engine.is_given_control(name)]
    layouts = lay_out(places, [*chain(*boundaries.values()), *outlines.values()], surveyed)
    scene = _Scene(engine, result, places, boundaries, outlines)
    blocks: list[Block] = []
    best: dict[str, tuple[float, float, int]] = {}
    for number, layout in enumerate(layouts, 1):
        title = _("Sheet {number} of {count}").format(number=number, count=len(layouts))
        svg = scene.svg(layout, [detail.window for detail in layouts[1:]] if number == 1 else ())
        blocks.append(Sheet(f"{title} · 1:{layout.window.scale}", svg))
        for name in layout.labels:
            rank = layout.window.scale, math.dist(layout.spots[name], (WIDTH / 2, HEIGHT / 2)), number
            best[name] = min(best.get(name, rank), rank)
    if unlabelled := [name for name in places if name not in best]:
        blocks.append(
            Paragraph(_("Drawn without a label, for lack of room: {points}.").format(points=", ".join(unlabelled)))
        )
    return blocks, {name: str(rank[2]) for name, rank in best.items()} if len(layouts) > 1 else {}


def parcel_rings(
    parcels: Mapping[str, ParcelResult], places: Mapping[str, Position]
) -> dict[str, list[list[Position]]]:
    """The boundary and then the holes of each parcel whose corners all have coordinates."""
    return {
        name: [_polyline(pairwise((*ring, ring[0])), places) for ring in parcel.rings]
        for name, parcel in parcels.items()
        if all(corner.id in places for corner in chain(*parcel.rings))
    }


def outline_lines(result: Result, places: Mapping[str, Position]) -> dict[str, list[Position]]:
    """The line of each outline that can be drawn."""
    outlines = result.outlines.items()
    return {name: _polyline(outline.sides, places) for name, outline in outlines if outline.length is not None}


def _polyline(ends: Iterable[tuple[Corner, Corner]], places: Mapping[str, Position]) -> list[Position]:
    """A boundary or an outline, with its arcs in short chords."""
    sides = [Arc(places[start.id], places[end.id], start.radius or None) for start, end in ends]
    return [*(vertex for side in sides for vertex in side.vertices(_ARC_PARTS)), sides[-1].end]


def _name_place(rings: Sequence[list[Position]]) -> Position:
    """Where a parcel is named: inside it, and not in a hole."""
    if len(rings) == 1:
        return label_place(rings[0])
    from shapely import Polygon

    inside = Polygon(rings[0], rings[1:]).point_on_surface()
    return Position(inside.x, inside.y)


def _middle(line: Sequence[Position]) -> Position:
    start, end = line[len(line) // 2 - 1 : len(line) // 2 + 1]
    return Position((start.east + end.east) / 2, (start.north + end.north) / 2)


def _sides(engine: Engine, result: Result) -> dict[tuple[str, str], str]:
    """The pen for each pair of points that a line joins: the last that applies."""
    sides = [("sight", start, end) for start, end in engine.sighted_pairs()]
    checks = [("tape", tape.ok, tape.start, tape.end) for tape in result.tapes]
    checks += [("traverse", traverse.ok, *leg) for traverse in result.traverses for leg in pairwise(traverse.route)]
    checks += [("line", line.ok, line.start, line.end) for line in result.lines]
    sides += [(pen, start, end) for pen, _ok, start, end in checks]
    sides += [("failed", start, end) for _pen, ok, start, end in checks if ok is False]
    pens = {(start, end) if start < end else (end, start): pen for pen, start, end in sides}
    return {ends: pens[ends] for ends in sorted(pens)}


class _Scene:
    """All that the plan shows, ready to be drawn on any sheet."""

    def __init__(
        self,
        engine: Engine,
        result: Result,
        places: Mapping[str, Position],
        boundaries: Mapping[str, list[list[Position]]],
        outlines: Mapping[str, list[Position]],
    ) -> None:
        self._points, self._settings = result.points, result.settings
        self._groups = {name: class_group(point.grade) for name, point in result.points.items()}
        self._parcels = [(name, _name_place(rings)) for name, rings in boundaries.items()]
        self._outlines = [
            (name, label_place(line) if line[0] == line[-1] else _middle(line)) for name, line in outlines.items()
        ]
        self._parcel_places, self._outline_places = (
            Segments((place, place) for _name, place in named) for named in (self._parcels, self._outlines)
        )
        # The pen of each segment, and the points that it joins.
        self._pens: list[tuple[str, Sequence[str]]] = [
            (pen, ends) for ends, pen in _sides(engine, result).items() if ends[0] in places and ends[1] in places
        ]
        segments = [(places[start], places[end]) for _pen, (start, end) in self._pens]
        for pen, lines in (("parcel", chain(*boundaries.values())), ("outline", outlines.values())):
            segments += (side for line in lines for side in pairwise(line))
            self._pens += [(pen, ())] * (len(segments) - len(self._pens))
        self._segments = Segments(segments)
        self._pen_names = np.array([pen for pen, _ends in self._pens], dtype=str)

    def svg(self, layout: Layout, details: Sequence[Window]) -> str:
        strokes = self._strokes(layout)
        magnification, ellipses = self._ellipses(layout)
        size = 1.0 if not layout.crowded else 0.5 if len(layout.crowded) < 1000 else 0.3
        symbols = (
            drawing.symbol(
                spot,
                self._groups[name],
                accepted=self._points[name].accepted,
                missing=self._points[name].mark_missing,
                size=size if name in layout.crowded else 1.0,
            )
            # What is not accepted comes last, so that nothing covers it.
            for name, spot in sorted(layout.spots.items(), key=lambda item: not self._points[item[0]].accepted)
        )
        content = (*strokes.values(), *ellipses, *self._labels(layout), *symbols, *_index(layout.window, details))
        stated = _("control ellipse, enlarged {times} times").format(times=f"{magnification:.10g}") if ellipses else ""
        return drawing.sheet_svg(layout.window, content, drawing.class_legend(list(strokes), stated))

    def _strokes(self, layout: Layout) -> dict[str, str]:
        shown, strokes = self._segments.on_paper(layout.window)
        pens = self._pen_names[shown]
        if crowded := layout.crowded:
            listed = map(self._pens.__getitem__, shown.tolist())
            pens[[pen in ("sight", "tape") and not crowded.isdisjoint(ends) for pen, ends in listed]] = ""
        return {pen: drawing.stroke(pen, drawn) for pen in drawing.PENS if len(drawn := strokes[pens == pen])}

    def _ellipses(self, layout: Layout) -> tuple[float, list[str]]:
        """The enlargement and the ellipses. A semi-axis on the ground is the point's tolerance times its figure."""
        shown = {n: e for n in layout.spots if n not in layout.crowded and (e := self._points[n].ellipse)}
        if not shown:
            return 1, []
        per_metre = 1000 / layout.window.scale
        tolerances = {name: self._settings.limit(self._points[name].kind) for name in shown}
        times = drawing.round_figure(_TOLERANCE / per_metre / median(tolerances.values()))
        drawn = []
        for name, (major, minor, towards) in shown.items():
            unit, endless = tolerances[name] * times * per_metre, major > _LONGEST
            length = (2 if endless else major) * unit
            drawn.append(drawing.ellipse(layout.spots[name], length, minor * unit, towards, open_ended=endless))
        return times, drawn

    def _labels(self, layout: Layout) -> Iterator[str]:
        for name, (left, top, right, bottom) in layout.labels.items():
            x, y = layout.spots[name]
            nearest = min(max(x, left), right), min(max(y, top), bottom)
            if math.dist((x, y), nearest) > 2.5:
                yield drawing.hairline(f"M{x:.2f} {y:.2f}L{nearest[0]:.2f} {nearest[1]:.2f}")
            yield drawing.rectangle(left, top, right, bottom, 'fill="#fff"')
            colour = "" if self._points[name].accepted else f'fill="{drawing.RED}"'
            yield drawing.text((left + 0.3, bottom - 0.3), name, LABEL_SIZE, colour)
        if len(layout.crowded) >= len(layout.labels):
            return
        for name, position in (self._parcels[at] for at in self._parcel_places.near(layout.window)):
            (x, y), half = layout.window.spot(position), text_width(name, 3) / 2 + 0.6
            # A name that strayed farther might stand in the neighbour's parcel.
            boxes = ((x - half, y + down - 1.9, x + half, y + down + 1.9) for down in (0, -1.5, 1.5, -3, 3))
            if box := next(filter(layout.paper.claim, boxes), None):
                yield drawing.rectangle(*box, 'fill="#fff" stroke="#000" stroke-width=".15" rx="1"')
                yield drawing.text((box[0] + 0.6, box[3] - 0.8), name, 3, 'font-weight="bold"')
        for name, position in (self._outlines[at] for at in self._outline_places.near(layout.window)):
            (x, y), half = layout.window.spot(position), text_width(name) / 2
            # A house often stands where its parcel is named.
            boxes = ((x - half, y + down - 1.4, x + half, y + down + 1.4) for down in (0, -2.5, 2.5, -4.5, 4.5))
            if box := next(filter(layout.paper.claim, boxes), None):
                yield drawing.text((box[0], box[3] - 0.5), name, LABEL_SIZE, 'font-style="italic" fill="#5b3a78"')


def _index(whole: Window, details: Sequence[Window]) -> Iterator[str]:
    """The frames of the other sheets, with their numbers."""
    for number, window in enumerate(details, 2):
        west, south, east, north = window.ground
        (left, top), (right, bottom) = whole.spot(Position(west, north)), whole.spot(Position(east, south))
        yield drawing.rectangle(left, top, right, bottom, 'fill="none" stroke="#555" stroke-width=".2"')
        width = text_width(str(number), 3) + 1
        # Above a frame too small to hold it.
        x, y = max(left, 0.5), max(top - 3.6 * (right - left < 12), 0.5)
        yield drawing.rectangle(x, y, x + width, y + 3.6, 'fill="#333"')
        yield drawing.text((x + 0.5, y + 2.9), str(number), 3, 'fill="#fff" font-weight="bold"')
