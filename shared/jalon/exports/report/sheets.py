"""Which pieces of ground the plan shows, at which scales, and where the labels go. Paper is in millimetres."""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from functools import lru_cache
from itertools import chain, pairwise, product
from math import floor
from statistics import median
from typing import NamedTuple, TypeAlias
from unicodedata import east_asian_width

import numpy as np
from numpy.typing import ArrayLike, NDArray

from jalon.geometry.neighbours import nearest_neighbours
from jalon.geometry.plane import Position

Spot: TypeAlias = tuple[float, float]
Box: TypeAlias = tuple[float, float, float, float]
# Straight pieces of lines on paper, one to a row: x and y of the start, and of the end.
Strokes: TypeAlias = NDArray[np.float64]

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
# A square of paper, in millimetres. With more boxes than this it counts as full, so that no search grows with a heap.
_CELL, _FULL_CELL = 8, 300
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


def clipped(strokes: ArrayLike) -> tuple[NDArray[np.intp], Strokes]:
    """Which strokes enter the frame, and their parts inside it. A viewer would dash a sight over all its kilometres."""
    start, end = np.asarray(strokes, dtype=float).reshape(-1, 2, 2).swapaxes(0, 1)
    size, step = np.array([WIDTH, HEIGHT]), end - start
    # A stroke along an axis is inside that axis's range all the way, or nowhere.
    level, outside = step == 0, (start < 0) | (start > size)
    crossings = np.array([-start, size - start]) / np.where(level, 1, step)
    first = np.where(level, outside, crossings.min(axis=0)).max(axis=1, initial=0)
    last = np.where(level, 1, crossings.max(axis=0)).min(axis=1, initial=1)
    inside = np.flatnonzero(first < last)
    parts = np.hstack([start + share[:, None] * step for share in (first, last)])
    return inside, parts[inside]


class Segments:
    """Straight pieces of lines on the ground, of which each sheet shows a few."""

    def __init__(self, ends: Iterable[Sequence[Position]]) -> None:
        self._ends = np.fromiter(chain.from_iterable(chain.from_iterable(ends)), float).reshape(-1, 2, 2)
        self._bounds = np.hstack([self._ends.min(axis=1), self._ends.max(axis=1)]).T.copy()

    def near(self, window: Window) -> NDArray[np.intp]:
        """The indices of those whose bounds meet the window."""
        (west, south, east, north), (left, bottom, right, top) = window.ground, self._bounds
        return np.flatnonzero((right >= west) & (top >= south) & (left <= east) & (bottom <= north))

    def on_paper(self, window: Window) -> tuple[NDArray[np.intp], Strokes]:
        """The indices of those that the window shows, and their parts inside the frame."""
        near = self.near(window)
        spots = (WIDTH / 2, HEIGHT / 2) + (self._ends[near] - window.centre) * (1000 / window.scale) * (1, -1)
        inside, strokes = clipped(spots)
        return near[inside], strokes


class Paper:
    """The parts of a sheet that labels and symbols have taken."""

    def __init__(self) -> None:
        self._cells: defaultdict[tuple[int, int], set[Box]] = defaultdict(set)
        # The narrowest label that found no room, by the half millimetre of paper that its point lies in.
        self._too_wide: dict[tuple[int, int], float] = {}

    def take(self, box: Box) -> None:
        for cell in _cells(box):
            self._cells[cell].add(box)

    def claim(self, box: Box) -> bool:
        """Takes the box if it is free."""
        if free := self.is_free(box):
            self.take(box)
        return free

    def is_free(self, box: Box) -> bool:
        left, top, right, bottom = box
        if left < 0.5 or top < 0.5 or right > WIDTH - 0.5 or bottom > HEIGHT - 0.5:
            return False
        for cell in _cells(box):
            others = self._cells.get(cell, ())
            if len(others) > _FULL_CELL:
                return False
            for other_left, other_top, other_right, other_bottom in others:
                if left < other_right and other_left < right and top < other_bottom and other_top < bottom:
                    return False
        return True

    def label(self, spot: Spot, width: float, boundaries: "Paper", symbol: float = SYMBOL) -> Box | None:
        """Places a label by a symbol of this radius.

        Beside the spot if there is room, else farther off. It covers a boundary only as a last resort.
        """
        place = int(2 * spot[0]), int(2 * spot[1])
        if width >= self._too_wide.get(place, math.inf):
            return None
        for careful, reach, (across, down) in product((True, False), (symbol + 0.5, 4.0, 7.0), _AROUND):
            gap = reach * (0.8 if across and down else 1)
            left = spot[0] + across * (gap + width / 2) - width / 2
            top = spot[1] + down * (gap + LABEL_SIZE / 2) - LABEL_SIZE / 2
            box = left, top, left + width, top + LABEL_SIZE
            if (not careful or boundaries.is_free(box)) and self.claim(box):
                return box
        self._too_wide[place] = width
        return None


def _cells(box: Box) -> Sequence[tuple[int, int]]:
    left, top, right, bottom = box
    return _cells_between(floor(left / _CELL), floor(top / _CELL), floor(right / _CELL), floor(bottom / _CELL))


@lru_cache(maxsize=8192)
def _cells_between(left: int, top: int, right: int, bottom: int) -> Sequence[tuple[int, int]]:
    return tuple(product(range(left, right + 1), range(top, bottom + 1)))


def lay_out(
    places: Mapping[str, Position], outlines: Sequence[Sequence[Position]], surveyed: Sequence[str]
) -> list[Layout]:
    """One sheet of all points, and the `outlines` of parcels and buildings.

    Larger scales follow for the points that it cannot show apart, and for the `surveyed` points where far control has
    left them small.
    """
    names, (easts, norths) = list(places), np.array(list(places.values())).T
    gaps = dict(zip(names, nearest_neighbours(list(places.values()))[0], strict=True))
    outline = [position for ring in outlines for position in ring]
    sides = Segments(side for ring in outlines for side in pairwise(ring))
    whole = fitting_window([*places.values(), *outline])
    # No scale parts two points on one spot.
    crowded = frozenset(name for name in names if _TOUCHING * _SCALES[0] <= 1000 * gaps[name] < _TOUCHING * whole.scale)
    if len(crowded) > len(names) / 8:
        crowded |= {name for name in names if 1000 * gaps[name] < _ROOMY * whole.scale}
    layouts, scale = [_layout(whole, places, names, covered_paper(whole, sides), crowded)], whole.scale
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
            layouts.append(_layout(window, places, shown, covered_paper(window, sides)))
            wanted -= layouts[-1].labels.keys() & set(own_points)
    return layouts


def _detail_scale(places: Mapping[str, Position], gap: float, scales: Sequence[int], most_sheets: int) -> int:
    """The largest scale that takes no more sheets than a roomy one does. `gap` is the usual one between points."""
    roomy = max((scale for scale in scales if scale * _ROOMY <= 1000 * gap), default=scales[0])
    spots = np.array(list(places.values()))

    def count(scale: int) -> int:
        return len(set(_tile_of_each(spots, scale)))

    allowed = min(count(roomy), max(most_sheets, 4))
    useful = (scale for scale in scales if scale * _EMPTY >= 1000 * gap)
    return next((scale for scale in useful if count(scale) <= allowed), scales[-1])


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
    tiles = defaultdict(list)
    for name, tile in zip(places, _tile_of_each(np.array(list(places.values())), scale), strict=True):
        tiles[tile].append(name)
    return [(Window(_bounds(places[name] for name in ids)[0], scale), ids) for _tile, ids in sorted(tiles.items())]


def _tile_of_each(places: NDArray[np.float64], scale: int) -> Iterable[tuple[float, float]]:
    """The row and the column of each place, in a grid of windows that is centred on them all."""
    low, high = places.min(axis=0), places.max(axis=0)
    tile = np.array([WIDTH - 2 * MARGIN, HEIGHT - 2 * MARGIN]) * scale / 1000
    west, north = (low + high) / 2 + ((high - low) // tile + 1) * tile / 2 * (-1, 1)
    return zip(((north - places[:, 1]) // tile[1]).tolist(), ((places[:, 0] - west) // tile[0]).tolist(), strict=True)


def covered_paper(window: Window, sides: Segments) -> Paper:
    """The parts of a sheet that these lines run through."""
    paper = Paper()
    for x, y, to_x, to_y in sides.on_paper(window)[1].tolist():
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
    spots, paper = dict[str, Spot](), Paper()
    paper.take(NORTH_ARROW)
    for name in names:
        x, y = spot = window.spot(places[name])
        if 2 < x < WIDTH - 2 and 2 < y < HEIGHT - 2 and (x < NORTH_ARROW[0] or y > NORTH_ARROW[3]):
            spots[name] = spot
            paper.take((x - SYMBOL, y - SYMBOL, x + SYMBOL, y + SYMBOL))
    boxes = (
        (name, paper.label(spot, text_width(name) + 0.6, boundaries))
        for name, spot in spots.items()
        if name not in crowded
    )
    return Layout(window, spots, {name: box for name, box in boxes if box}, crowded, paper)
