"""The mutation plan: the old state in black and the new in red, framed on the mutation."""

import math
import textwrap
from collections.abc import Collection, Iterable, Iterator, Sequence
from itertools import chain, pairwise, product
from typing import NamedTuple

import numpy as np
import shapely
from numpy.typing import NDArray
from shapely.geometry.base import BaseGeometry
from shapely.ops import polylabel

from jalon.engine.result import MutationResult, Result
from jalon.exports.dossier import symbols
from jalon.exports.dossier.sides import Side, corner_ids, new_parcel_sides
from jalon.exports.dossier.symbols import BLACK, BLUE, RED
from jalon.exports.outlines import place
from jalon.exports.report import drawing
from jalon.exports.report.document import Block, Paragraph, Sheet
from jalon.exports.report.plan import outline_lines, parcel_rings
from jalon.exports.report.sheets import (
    HEIGHT,
    LABEL_SIZE,
    NORTH_ARROW,
    SYMBOL,
    WIDTH,
    Box,
    Paper,
    Segments,
    Spot,
    Window,
    covered_paper,
    fitting_window,
    text_width,
)
from jalon.geometry.plane import Position
from jalon.translation import _

# Boundaries closer than this are drawn as one, in metres.
_SAME_LINE = 0.02
_LARGEST_SCALE, _LEGEND_HEIGHT = 200, 39
# On paper: the distance between the strokes on a boundary that goes, and the size of a side's length.
_STRIKE_PITCH, _LENGTH_SIZE = 12.0, 2.1
# The radius of a mark with its ring, and an area in mm² that can hold a number.
_RINGED, _ROOMY = 1.8, 150
# Where a parcel's number may stand, from the middle of the parcel, the nearest first.
_SHIFTS = np.array(sorted(product(range(-24, 25, 2), repeat=2), key=lambda shift: math.hypot(*shift)))
# Once so many numbers have found no room near their parcels, the sheet is full, and the others stay at their middle.
_MOST_UNPLACED = 10

_Line = Sequence[Position]


class Caption(NamedTuple):
    """What each sheet says of the mutation, so that it can stand alone. The `unready` points get a ring."""

    facts: Sequence[tuple[str, str]]
    signature: str
    warnings: Sequence[str]
    unready: Collection[str]


def mutation_plan(result: Result, mutation: MutationResult, caption: Caption, *, with_parts: bool) -> list[Block]:
    """A sheet of the mutation's parcels, and one of what changes if that is too small on the first."""
    scene = _Scene(result, mutation, with_parts=with_parts)
    if not scene.extent:
        return [Paragraph(_("There is no plan: no corner has coordinates."), alert=True)]
    # The parcels that lose land are shown uncropped first. Only if that is still crowded does a closer sheet follow.
    closer = _window([*scene.changes, *scene.ceding] or scene.extent), _window(scene.changes or scene.extent)
    windows, named = [_window(scene.extent)], set[str]()
    for window in closer:
        sheet = _Sheet(scene, windows[-1], caption)
        sheet.svg()
        if sheet.is_crowded and window.scale < windows[-1].scale:
            windows.append(window)
    sheets: list[Block] = []
    for window in reversed(windows):
        sheet = _Sheet(scene, window, caption)
        title = _("Old and new state") if window is windows[0] else _("Detail")
        sheets.insert(0, Sheet(f"{title} · 1:{window.scale}", sheet.svg(named if window is windows[0] else ())))
        named |= sheet.named
    # The whole sheet is drawn last, and knows what no sheet has named.
    if sheet.unnamed:
        text = _("Drawn without a label, for lack of room: {points}.")
        sheets.append(Paragraph(text.format(points=", ".join(sheet.unnamed))))
    return sheets


def _window(positions: Sequence[Position]) -> Window:
    window = fitting_window(positions)
    return window._replace(scale=max(window.scale, _LARGEST_SCALE))


def _apart(lines: Sequence[_Line], others: Sequence[_Line]) -> list[_Line]:
    """The stretches of the lines that the others do not follow."""
    rest = shapely.union_all([shapely.LineString(line) for line in lines])
    rest = rest.difference(shapely.MultiLineString(others).buffer(_SAME_LINE))
    stretches = shapely.get_parts(shapely.line_merge(rest))
    return [[Position(*vertex) for vertex in line.coords] for line in stretches if line.length > _SAME_LINE]


def _area(rings: Iterable[Sequence[Spot]]) -> BaseGeometry:
    """The land inside an odd number of the rings."""
    area: BaseGeometry = shapely.Polygon()
    for ring in rings:
        if len(set(ring)) > 2:
            area = area.symmetric_difference(shapely.Polygon(ring).buffer(0))
    return area


class _Scene:
    """All that the plan shows, on the ground."""

    def __init__(self, result: Result, mutation: MutationResult, *, with_parts: bool) -> None:
        self.result, self.mutation = result, mutation
        self.added, self.removed = set(mutation.new_points), set(mutation.removed_points)
        self.places = places = {name: place(point) for name, point in result.points.items()}
        self.legal, self.new = parcel_rings(result.parcels, places), parcel_rings(mutation.parcels, places)
        self.outlines = list(outline_lines(result, places).values())
        self.sides = new_parcel_sides(result, mutation)
        old = [ring for name in mutation.old for ring in self.legal.get(name, ())]
        new = [[*side.arc.vertices(48), side.arc.end] for side in self.sides]
        # While a new parcel lacks a corner, nobody knows which boundaries go.
        self.going = _apart(old, new) if len(self.new) == len(mutation.parcels) else []
        self.old, self.coming = old, _apart(new, old)
        moving = [part for part in mutation.parts if part.source != part.target]
        self.parts = moving if with_parts else []
        self.ceding = [at for name in mutation.ceding for ring in self.legal.get(name, ()) for at in ring]
        self.extent = list(chain(*old, *new))
        added = (places[name] for name in mutation.new_points if name in places)
        self.changes = list(chain(*self.going, *self.coming, added))


class _Sheet:
    """One sheet being drawn. Its labels take their places in the order of their importance."""

    def __init__(self, scene: _Scene, window: Window, caption: Caption) -> None:
        self._scene, self._window, self._caption = scene, window, caption
        self._legal = {name: rings for name, rings in scene.legal.items() if self._reaches(rings[0])}
        self._outlines = list(filter(self._reaches, scene.outlines))
        lines = chain(*self._legal.values(), self._outlines, scene.coming)
        self._lines = covered_paper(window, Segments(side for line in lines for side in pairwise(line)))
        self._paper, self._unplaced = Paper(), 0
        self._paper.take(NORTH_ARROW)
        self._pens, self._marks = set[str](), set[str]()
        closed = self._on_paper(line for line in self._outlines if line[0] == line[-1])
        self._buildings = shapely.union_all([_area([ring]) for ring in closed])
        # Known once it is drawn: the points with and without a label, and whether one of the new state lacked room.
        self.named, self.unnamed, self.is_crowded = set[str](), list[str](), False

    def svg(self, named_elsewhere: Collection[str] = ()) -> str:
        warning = list(self._warning())
        strokes, marks = list(self._strokes()), list(self._points())
        sides = self._scene.sides
        lengths = [self._length(side) for side in sides if side.is_new]
        self.is_crowded = not all(lengths)
        labels = [
            *lengths,
            *self._point_labels(named_elsewhere),
            *self._parcel_numbers(),
            *(self._length(side) for side in sides if not side.is_new),
        ]
        legend = [*symbols.legend(self._pens, self._marks), *self._title_block()]
        return drawing.sheet_svg(self._window, [*strokes, *labels, *marks, *warning], legend, _LEGEND_HEIGHT)

    def _reaches(self, line: _Line) -> bool:
        west, south, east, north = self._window.ground
        easts, norths = zip(*line, strict=True)
        return bool(min(easts) < east and max(easts) > west and min(norths) < north and max(norths) > south)

    def _on_paper(self, lines: Iterable[_Line]) -> list[list[Spot]]:
        return [[self._window.spot(position) for position in line] for line in lines]

    def _path(self, pen: str, lines: Iterable[Sequence[Spot]]) -> str:
        if drawn := symbols.path(pen, lines):
            self._pens.add(pen)
        return drawn

    def _strokes(self) -> Iterator[str]:
        scene, mutation = self._scene, self._scene.mutation
        by_pen: list[tuple[str, Iterable[_Line]]] = [
            *(("part", part.rings) for part in scene.parts),
            ("fault", mutation.left_over),
            ("fault", mutation.given_twice),
            ("fault", mutation.outside),
            *(("building" if line[0] == line[-1] else "wall", [line]) for line in self._outlines),
            ("neighbour", chain(*(rings for name, rings in self._legal.items() if name not in mutation.old))),
            ("old", scene.old),
            ("new", scene.coming),
        ]
        yield from (self._path(pen, self._on_paper(lines)) for pen, lines in by_pen)
        yield self._path("struck", chain(*map(self._strikes, self._on_paper(scene.going))))

    def _strikes(self, spots: Sequence[Spot]) -> Iterator[list[Spot]]:
        line = shapely.LineString(spots)
        count = max(round(line.length / _STRIKE_PITCH), 1)
        for step in range(count):
            here, ahead = (line.interpolate((step + 0.5) * line.length / count + more) for more in (0, 0.01))
            angle = math.atan2(ahead.y - here.y, ahead.x - here.x)
            self._lines.take(_square((here.x, here.y), 1))
            yield from symbols.strike((here.x, here.y), (math.cos(angle), math.sin(angle)))

    def _spot(self, point: str) -> Spot | None:
        """Where a point is on this sheet, if it is."""
        if point not in self._scene.places:
            return None
        x, y = self._window.spot(self._scene.places[point])
        return (x, y) if 0 < x < WIDTH and 0 < y < HEIGHT else None

    def _points(self) -> Iterator[str]:
        result, mutation = self._scene.result, self._scene.mutation
        parcels = chain((result.parcels[name] for name in self._legal), mutation.parcels.values())
        corners = dict.fromkeys([*corner_ids(parcels), *mutation.old_marks])
        drawn = {*corners, *(corner.id for outline in result.outlines.values() for corner in outline.corners)}
        control = [name for name, point in result.points.items() if point.kind == "control" and name not in drawn]
        for name in (*control, *corners):
            if not (spot := self._spot(name)):
                continue
            kind = symbols.mark_kind(result.points[name]) if name in corners else "control"
            is_open = name in self._caption.unready
            self._marks.update((kind, "open") if is_open else (kind,))
            self._paper.take(_square(spot, _RINGED if is_open else SYMBOL))
            yield symbols.mark(spot, kind, RED if name in self._scene.added else BLACK)
            if is_open:
                yield symbols.mark(spot, "open", RED)
            if name in self._scene.removed:
                yield self._path("struck", symbols.strike(spot, (1, 0)))

    def _point_labels(self, named_elsewhere: Collection[str]) -> Iterator[str]:
        mutation = self._scene.mutation
        for name in dict.fromkeys((*mutation.new_points, *mutation.old_marks, *mutation.removed_points)):
            if name in named_elsewhere or not (spot := self._spot(name)):
                continue
            box = self._paper.label(spot, text_width(name) + 0.6, self._lines, _RINGED)
            self.is_crowded |= not (box and self._lines.is_free(box))
            if box:
                self.named.add(name)
                colour = RED if name in self._scene.added else BLACK
                yield _leader(spot, box, 3.5)
                yield drawing.text(
                    (box[0] + 0.3, box[3] - 0.3), name, LABEL_SIZE, f'fill="{colour}" font-style="italic"'
                )
            else:
                self.unnamed.append(name)

    def _length(self, side: Side) -> str:
        """A side's length along it, or nothing if there is no room that is clear of lines and labels."""
        arc, words = side.arc, f"{side.arc.length:.2f}"
        half = text_width(words, _LENGTH_SIZE) / 2
        if 2 * half > arc.length * 1000 / self._window.scale + (4 if side.is_new else -2):
            return ""
        course = shapely.LineString(self._on_paper([[*arc.vertices(48), arc.end]])[0])
        for share, offset in product((0.5, 0.35, 0.65, 0.2, 0.8), (-2.0, 2.0)):
            here, ahead = (course.interpolate(share * course.length + more) for more in (0, 0.01))
            # Never upside down.
            angle = (math.atan2(ahead.y - here.y, ahead.x - here.x) + math.pi / 2) % math.pi - math.pi / 2
            u, v = math.cos(angle), math.sin(angle)
            x, y = here.x - offset * v, here.y + offset * u
            steps = ((half - 0.7) * (2 * at / len(words) - 1) for at in range(len(words) + 1))
            boxes = [_square((x + step * u, y + step * v), 0.95) for step in steps]
            if all(self._paper.is_free(box) and self._lines.is_free(box) for box in boxes):
                for box in boxes:
                    self._paper.take(box)
                turned = f'transform="translate({x:.2f} {y:.2f})rotate({math.degrees(angle):.1f})"'
                return drawing.text(
                    (-half, 0.75), words, _LENGTH_SIZE, f'fill="{RED if side.is_new else BLACK}" {turned}'
                )
        return ""

    def _parcel_numbers(self) -> Iterator[str]:
        scene, old = self._scene, self._scene.mutation.old
        for name, rings in scene.new.items():
            yield from self._number(name, rings, 3.6, BLACK if name in old else RED, needed=True)
        for name, rings in self._legal.items():
            if name in old and name not in scene.mutation.parcels:
                yield from self._number(name, rings, 3.6, BLACK, needed=True, struck=True)
        for part in scene.parts:
            yield from self._number(f"{part.area} m²", part.rings, LABEL_SIZE, BLUE, needed=True)
        for name, rings in self._legal.items():
            if name not in old:
                yield from self._number(name, rings, 2.8, BLACK)

    def _number(
        self,
        words: str,
        rings: Iterable[_Line],
        size: float,
        colour: str,
        *,
        needed: bool = False,
        struck: bool = False,
    ) -> Iterator[str]:
        """A label inside an area. One that is `needed` stands outside with a leader if the area is too narrow."""
        shown = _area(self._on_paper(rings)).intersection(shapely.box(0, 0, WIDTH, HEIGHT))
        pieces = [piece for piece in shapely.get_parts(shown) if piece.area]
        if not pieces:
            return
        # On a building, a number would pass for the building's.
        unbuilt = [piece for piece in shapely.get_parts(shown.difference(self._buildings)) if piece.area > _ROOMY]
        area = max(unbuilt or pieces, key=lambda piece: piece.area)
        middle, half = _middle(area), text_width(words, size) / 2 + 0.4
        spots = np.add((middle.x, middle.y), _SHIFTS)

        def claimed(tried: NDArray[np.float64]) -> Box | None:
            boxes = ((x - half, y - size / 2, x + half, y + size / 2) for x, y in tried.tolist())
            return next((box for box in boxes if self._lines.is_free(box) and self._paper.claim(box)), None)

        box = claimed(spots[shapely.contains_xy(area, spots)])
        if not box and needed:
            if self._unplaced < _MOST_UNPLACED:
                box = claimed(spots)
            self._unplaced += not box
            box = box or (middle.x - half, middle.y - size / 2, middle.x + half, middle.y + size / 2)
            yield _leader((middle.x, middle.y), box, 0)
        if box:
            weight = ' font-weight="bold"' * needed
            yield drawing.text((box[0] + 0.4, box[3] - 0.14 * size), words, size, f'fill="{colour}"{weight}')
            if struck:
                yield self._path("struck", [[(box[0], box[3] - 0.4), (box[2], box[1] + 0.4)]])

    def _warning(self) -> Iterator[str]:
        """The reasons not to sign, along the top of the frame, in the margin that the mutation leaves free."""
        if not self._caption.warnings:
            return
        lines = textwrap.wrap(" · ".join((_("NOT READY TO SIGN"), *self._caption.warnings)), 112)
        box = 1.0, 1.0, 4 + max(map(text_width, lines)), 3 + 2.9 * len(lines)
        self._paper.take(box)
        yield drawing.rectangle(*box, f'fill="#fff" stroke="{RED}" stroke-width=".5"')
        for row, line in enumerate(lines):
            yield drawing.text((2.5, 4.3 + 2.9 * row), line, LABEL_SIZE, f'fill="{RED}" font-weight="bold"')

    def _title_block(self) -> Iterator[str]:
        top, left = HEIGHT + 29.5, 112
        for row, (label, value) in enumerate(reversed(self._caption.facts)):
            line = _shortened(_("{what}: {names}").format(what=label, names=value), 76)
            yield drawing.text((0, top + 9 - 2.8 * row), line, LABEL_SIZE, 'font-weight="bold"')
        yield drawing.hairline(f"M{left} {top + 5.5:g}H{WIDTH:g}")
        yield drawing.text((left, top + 8), _shortened(self._caption.signature, 47), drawing.SMALL)


def _middle(area: shapely.Polygon) -> shapely.Point:
    """The centroid, unless another place is much farther inside."""
    centroid, deepest = area.centroid, polylabel(area, 0.5)
    is_deep = area.contains(centroid) and area.boundary.distance(centroid) > 0.7 * area.boundary.distance(deepest)
    return centroid if is_deep else deepest


def _shortened(text: str, most: int) -> str:
    return text if len(text) <= most else text[: most - 1] + "…"


def _square(spot: Spot, half: float) -> Box:
    return spot[0] - half, spot[1] - half, spot[0] + half, spot[1] + half


def _leader(spot: Spot, box: Box, least: float) -> str:
    """A line from a spot to its label, if that is farther off than `least`."""
    x, y = min(max(spot[0], box[0]), box[2]), min(max(spot[1], box[1]), box[3])
    return drawing.hairline(f"M{spot[0]:.2f} {spot[1]:.2f}L{x:.2f} {y:.2f}") if math.dist(spot, (x, y)) > least else ""
