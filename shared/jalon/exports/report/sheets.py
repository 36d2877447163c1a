"""Which pieces of ground the plan shows, at which scales, and where the labels go. Paper is in millimetres."""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from itertools import pairwise, product
from statistics import median
from typing import NamedTuple, TypeAlias
from unicodedata import east_asian_width

from jalon.geometry.plane import Position

Spot: TypeAlias = tuple[float, float]
Box: TypeAlias = tuple[float, float, float, float]

WIDTH, HEIGHT = 176.0, 196.0
LABEL_SIZE = 2.3
SYMBOL = 1.1
# Kept free inside the frame, so that a sheet's own points have room for their labels.
MARGIN = 14.0
NORTH_ARROW: Box = WIDTH - 10, 0, WIDTH, MARGIN - 1
_SCALES = [first * 10**power for power in range(1, 12) for first in (5, 10, 20, 25)]
# Between neighbours on paper: their symbols run together; there is room for labels; a larger scale shows no more.
_TOUCHING, _ROOMY, _EMPTY = 3.5, 8.0, 60.0
_POINTS_PER_SHEET, _ROUNDS = 25, 3
_AROUND = ((1, -1), (1, 1), (-1, -1), (-1, 1), (1, 0), (-1, 0), (0, -1), (0, 1))


class Window(NamedTuple):
    """The piece of ground that one sheet shows."""

    centre: Position
    scale: int

    def spot(self, position: Position) -> Spot:
        """A position on paper, from the frame's top left corner."""
        per_metre = 1000 / self.scale
        return (
            WIDTH / 2 + (position.east - self.centre.east) * per_metre,
            HEIGHT / 2 - (position.north - self.centre.north) * per_metre,
        )

    @property
    def ground(self) -> Box:
        """The window's west, south, east and north edges."""
        across, up = WIDTH * self.scale / 2000, HEIGHT * self.scale / 2000
        return self.centre.east - across, self.centre.north - up, self.centre.east + across, self.centre.north + up


class Layout(NamedTuple):
    """The places on one sheet. `crowded` points are drawn small and without a label, as another sheet shows them."""

    window: Window
    spots: dict[str, Spot]
    labels: dict[str, Box]
    crowded: frozenset[str]
    paper: "Paper"


def text_width(text: str, size: float = LABEL_SIZE) -> float:
    """The width of a label on paper. The plan's type is monospaced."""
    return 0.605 * size * (len(text) if text.isascii() else sum(1 + (east_asian_width(c) in "WF") for c in text))


def clipped(start: Spot, end: Spot) -> tuple[Spot, Spot] | None:
    """The part inside the frame. A viewer would otherwise dash a sight over all its kilometres."""
    first, last = 0.0, 1.0
    for at, to, size in zip(start, end, (WIDTH, HEIGHT), strict=True):
        if at != to:
            enters, leaves = sorted((-at / (to - at), (size - at) / (to - at)))
            first, last = max(first, enters), min(last, leaves)
        elif not 0 <= at <= size:
            return None
    (x, y), across, down = start, end[0] - start[0], end[1] - start[1]
    return ((x + first * across, y + first * down), (x + last * across, y + last * down)) if first < last else None


class Paper:
    """The parts of a sheet that labels and symbols have taken."""

    def __init__(self) -> None:
        self._cells: defaultdict[tuple[int, int], list[Box]] = defaultdict(list)

    def take(self, box: Box) -> None:
        for cell in _cells(box):
            self._cells[cell].append(box)

    def claim(self, box: Box) -> bool:
        """Takes the box if it is free."""
        if free := self.is_free(box):
            self.take(box)
        return free

    def is_free(self, box: Box) -> bool:
        left, top, right, bottom = box
        if left < 0.5 or top < 0.5 or right > WIDTH - 0.5 or bottom > HEIGHT - 0.5:
            return False
        near = (other for cell in _cells(box) for other in self._cells.get(cell, ()))
        return not any(left < other[2] and other[0] < right and top < other[3] and other[1] < bottom for other in near)

    def label(self, spot: Spot, width: float, boundaries: "Paper", symbol: float = SYMBOL) -> Box | None:
        """Places a label by a symbol of this radius.

        Beside the spot if there is room, else farther off. It covers a boundary only as a last resort.
        """
        for careful, reach, (across, down) in product((True, False), (symbol + 0.5, 4.0, 7.0), _AROUND):
            gap = reach * (0.8 if across and down else 1)
            left = spot[0] + across * (gap + width / 2) - width / 2
            top = spot[1] + down * (gap + LABEL_SIZE / 2) - LABEL_SIZE / 2
            box = left, top, left + width, top + LABEL_SIZE
            if (not careful or boundaries.is_free(box)) and self.claim(box):
                return box
        return None


def _cells(box: Box) -> Iterable[tuple[int, int]]:
    left, top, right, bottom = (int(edge // 8) for edge in box)
    return product(range(left, right + 1), range(top, bottom + 1))


def lay_out(
    places: Mapping[str, Position], outlines: Sequence[Sequence[Position]], surveyed: Sequence[str]
) -> list[Layout]:
    """One sheet of all points, and the `outlines` of parcels and buildings.

    Larger scales follow for the points that it cannot show apart, and for the `surveyed` points where far control has
    left them small.
    """
    import numpy as np

    from jalon.geometry.neighbours import nearest_neighbours

    names, (easts, norths) = list(places), np.array(list(places.values())).T
    gaps = dict(zip(names, nearest_neighbours(list(places.values()))[0], strict=True))
    outline = [position for ring in outlines for position in ring]
    parcels = [(_bounds(ring), ring) for ring in outlines]

    def boundaries(window: Window) -> Paper:
        reach = HEIGHT * window.scale / 1000
        near = (ring for (centre, *size), ring in parcels if math.dist(centre, window.centre) < reach + max(size))
        return covered_paper(window, (side for ring in near for side in pairwise(ring)))

    whole = fitting_window([*places.values(), *outline])
    # No scale parts two points on one spot.
    crowded = frozenset(name for name in names if _TOUCHING * _SCALES[0] <= 1000 * gaps[name] < _TOUCHING * whole.scale)
    if len(crowded) > len(names) / 8:
        crowded |= {name for name in names if 1000 * gaps[name] < _ROOMY * whole.scale}
    layouts, scale = [_layout(whole, places, names, boundaries(whole), crowded)], whole.scale
    small = len(surveyed) > 2 and 2 * fitting_window([*map(places.__getitem__, surveyed), *outline]).scale <= scale
    wanted = set(surveyed if small else ()) | (places.keys() - layouts[0].labels.keys())
    for _round in range(_ROUNDS):
        if not wanted or scale == _SCALES[0]:
            break
        left = {name: places[name] for name in names if name in wanted}
        finer = [other for other in _SCALES if other < scale]
        scale = _detail_scale(left, median(map(gaps.__getitem__, left)), finer, len(names) // _POINTS_PER_SHEET)
        for window, own_points in _tiles(left, scale):
            offsets = np.maximum(abs(easts - window.centre.east), abs(norths - window.centre.north))
            near = np.flatnonzero(offsets <= HEIGHT * scale / 2000).tolist()
            shown = dict.fromkeys([*own_points, *(names[at] for at in near)])
            layouts.append(_layout(window, places, shown, boundaries(window)))
            wanted -= layouts[-1].labels.keys() & set(own_points)
    return layouts


def _detail_scale(places: Mapping[str, Position], gap: float, scales: Sequence[int], most_sheets: int) -> int:
    """The largest scale that takes no more sheets than a roomy one does. `gap` is the usual one between points."""
    roomy = max((scale for scale in scales if scale * _ROOMY <= 1000 * gap), default=scales[0])
    allowed = min(len(_tiles(places, roomy)), max(most_sheets, 4))
    useful = (scale for scale in scales if scale * _EMPTY >= 1000 * gap)
    return next((scale for scale in useful if len(_tiles(places, scale)) <= allowed), scales[-1])


def _bounds(positions: Iterable[Position]) -> tuple[Position, float, float]:
    """The centre, the width and the height."""
    easts, norths = zip(*positions, strict=True)
    west, east, south, north = min(easts), max(easts), min(norths), max(norths)
    return Position((west + east) / 2, (south + north) / 2), east - west, north - south


def fitting_window(positions: Iterable[Position]) -> Window:
    """The window with the largest round scale that shows all these positions."""
    centre, width, height = _bounds(positions)
    least = 1000 * max(width / (WIDTH - 2 * MARGIN), height / (HEIGHT - 2 * MARGIN))
    return Window(centre, next(scale for scale in _SCALES[1:] if scale >= least))


def _tiles(places: Mapping[str, Position], scale: int) -> list[tuple[Window, list[str]]]:
    """The detail windows with their points, from north to south and from west to east."""
    centre, width, height = _bounds(places.values())
    across, up = (WIDTH - 2 * MARGIN) * scale / 1000, (HEIGHT - 2 * MARGIN) * scale / 1000
    west, north = centre.east - (width // across + 1) * across / 2, centre.north + (height // up + 1) * up / 2
    tiles = defaultdict(list)
    for name, place in places.items():
        tiles[(north - place.north) // up, (place.east - west) // across].append(name)
    return [(Window(_bounds(places[name] for name in ids)[0], scale), ids) for _tile, ids in sorted(tiles.items())]


def covered_paper(window: Window, sides: Iterable[tuple[Position, Position]]) -> Paper:
    """The parts of a sheet that these lines run through."""
    paper = Paper()
    for (x, y), (to_x, to_y) in filter(None, (clipped(window.spot(start), window.spot(end)) for start, end in sides)):
        steps = int(math.hypot(to_x - x, to_y - y)) + 1
        for step in range(steps):
            here, there = x + (to_x - x) * step / steps, y + (to_y - y) * step / steps
            paper.take((here - 0.2, there - 0.2, here + 0.2, there + 0.2))
    return paper


def _layout(
    window: Window,
    places: Mapping[str, Position],
    names: Iterable[str],
    boundaries: Paper,
    crowded: frozenset[str] = frozenset(),
) -> Layout:
    spots = {name: window.spot(places[name]) for name in names}
    spots = {name: (x, y) for name, (x, y) in spots.items() if 2 < x < WIDTH - 2 and 2 < y < HEIGHT - 2}
    spots = {name: (x, y) for name, (x, y) in spots.items() if x < NORTH_ARROW[0] or y > NORTH_ARROW[3]}
    paper = Paper()
    paper.take(NORTH_ARROW)
    for x, y in spots.values():
        paper.take((x - SYMBOL, y - SYMBOL, x + SYMBOL, y + SYMBOL))
    boxes = (
        (name, paper.label(spot, text_width(name) + 0.6, boundaries))
        for name, spot in spots.items()
        if name not in crowded
    )
    return Layout(window, spots, {name: box for name, box in boxes if box}, crowded, paper)
