"""The map's index: points and links in flat arrays, changed row by row and searched all at once."""

import math
from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from jalon.book.entries import Parcel
from jalon.engine.planning import PlannedTape
from jalon.engine.result import PointResult
from jalon.geometry.plane import Position
from jalon.presentation.background import FEW_GIVEN, is_only_given
from jalon_field.app.map.features import Figures, Link, Mark, Rank, Stroke, figure_links, rank_of
from jalon_field.app.map.parcels import ParcelFaces
from jalon_field.app.map.viewport import DOTS_ACROSS, DOTS_DOWN, Viewport

_POINT = np.dtype([("east", "f8"), ("north", "f8"), ("rank", "i4"), ("station", "?"), ("given", "?")], align=True)
_LINK = np.dtype([("start", "i8"), ("end", "i8"), ("stroke", "i8"), ("radius", "f8")])
_NOWHERE = (np.nan, np.nan, Rank.OPEN, False, False)
_UNUSED = (0, 0, -1, 0.0)
# More links than this make a blot. Failed and planned tapes are the last to be left out.
_MOST_LINKS = 600
_SHORTEST_DOTS = 4
# Parcels and outlines have a budget of their own, in which the shortest sides are left out first.
_MOST_SIDES = 1200
# With less room than this for each, the points of the background would cover their boundaries.
_CELLS_PER_BACKGROUND_POINT = 25


class Spot(NamedTuple):
    point: str
    column: int
    row: int
    rank: Rank
    station: bool
    background: bool


class Span(NamedTuple):
    """A link in dots."""

    start: tuple[float, float]
    end: tuple[float, float]
    stroke: Stroke
    radius: float


class Scene:
    """All points and links. Links name their ends by row, so they follow a point that moves or vanishes."""

    def __init__(self) -> None:
        self._ids: list[str] = []
        self._rows: dict[str, int] = {}
        self._points: NDArray[Any] = np.array([_NOWHERE], _POINT)
        self._links: NDArray[Any] = np.array([_UNUSED], _LINK)
        self._owned: dict[Hashable, list[int]] = {}
        self._free = [0]
        self._figures: Figures = {}
        self._planned: set[tuple[str, str]] = set()
        self.parcels = ParcelFaces(self._place)

    def take(self, marks: Iterable[Mark], figures: Figures | None = None) -> None:
        """Takes in these marks, and all figures unless they are None."""
        for point, result, station, links in marks:
            row = self._row(point)
            if result:
                self._points[row] = result.east, result.north, rank_of(result), station, is_only_given(result)
            else:
                self._points[row] = _NOWHERE
            self.parcels.moved(point)
            self.set_links(point, links)
        if figures is not None and figures != self._figures:
            for key in figures.keys() | self._figures.keys():
                if (figure := figures.get(key)) != self._figures.get(key):
                    self.set_links(("figure", key), figure_links(figure) if figure else ())
                    self.parcels.set(key, figure if isinstance(figure, Parcel) else None)
            self._figures = figures

    def rank_again(self, points: Iterable[str], results: Mapping[str, PointResult]) -> set[str]:
        """Takes the verdicts of points that lie where they did. Returns the others, whose links may differ too."""
        east, north, ranks, others = self._points["east"], self._points["north"], self._points["rank"], set()
        for point in points:
            row, result = self._rows.get(point), results.get(point)
            if row is not None and result and (east.item(row), north.item(row)) == (result.east, result.north):
                ranks[row] = int(rank_of(result))
            else:
                others.add(point)
        return others

    def set_links(self, owner: Hashable, links: Sequence[Link]) -> None:
        for row in self._owned.pop(owner, ()):
            self._links[row] = _UNUSED
            self._free.append(row)
        for start, end, stroke, radius in links:
            if not self._free:
                self._free += range(2 * len(self._links) - 1, len(self._links) - 1, -1)
                self._links = _doubled(self._links, _UNUSED)
            row = self._free.pop()
            self._links[row] = self._row(start), self._row(end), stroke, radius
            self._owned.setdefault(owner, []).append(row)

    def plan_changes(self, tapes: Iterable[PlannedTape]) -> list[tuple[tuple[str, str], bool]]:
        """The tapes to add and to drop. This changes nothing, so another thread may work it out."""
        planned = {(start, end) if start < end else (end, start) for start, end, *_ in tapes}
        return [(ends, ends in planned) for ends in planned ^ self._planned]

    def set_planned(self, ends: tuple[str, str], *, wanted: bool) -> None:
        (self._planned.add if wanted else self._planned.discard)(ends)
        self.set_links(("plan", ends), [Link(*ends, Stroke.PLANNED)] if wanted else ())

    def accepts(self, point: str) -> bool:
        return point in self._rows and bool(self._points["rank"][self._rows[point]] < Rank.OPEN)

    def extent(self, *, whole: bool = True) -> tuple[float, float, float, float] | None:
        """The west, south, east and north edges of all points, or else of the work that lies on a background."""
        east, north = self._points["east"], self._points["north"]
        if np.isnan(east).all():
            return None
        if not whole and self._background().any() and (work := ~self._untouched() & ~np.isnan(east)).any():
            east, north = east[work], north[work]
        return float(np.nanmin(east)), float(np.nanmin(north)), float(np.nanmax(east)), float(np.nanmax(north))

    def spots(self, view: Viewport) -> list[Spot]:
        """The point of the highest rank in each cell, from the top left. The background yields to all others."""
        (x, y), background = self._dots(view), self._background()
        in_view = (x >= 0) & (x < view.columns * DOTS_ACROSS) & (y >= 0) & (y < view.rows * DOTS_DOWN)
        if np.count_nonzero(in_view & background) * _CELLS_PER_BACKGROUND_POINT > view.columns * view.rows:
            in_view &= ~background
        seen = np.flatnonzero(in_view)
        cells = y[seen].astype(int) // DOTS_DOWN * view.columns + x[seen].astype(int) // DOTS_ACROSS
        ranks, shown = self._points["rank"][seen] + len(Rank) * ~background[seen], np.full(view.columns * view.rows, -1)
        for rank in range(2 * len(Rank)):
            shown[cells[ranks == rank]] = seen[ranks == rank]
        filled = np.flatnonzero(shown >= 0)
        rows, by_value = shown[filled], list(Rank)
        return [
            Spot(self._ids[row], cell % view.columns, cell // view.columns, by_value[rank], station, behind)
            for cell, row, (_, _, rank, station, _), behind in zip(
                filled.tolist(), rows.tolist(), self._points[rows].tolist(), background[rows].tolist(), strict=True
            )
        ]

    def _background(self) -> NDArray[Any]:
        """For each row, whether it is one of many untouched corners of parcels and outlines."""
        strokes = self._links["stroke"]
        corners = self._ends((strokes >= 0) & (strokes <= Stroke.PARCEL))
        if np.count_nonzero(corners) > FEW_GIVEN:
            corners &= self._untouched()
        return corners if np.count_nonzero(corners) > FEW_GIVEN else np.zeros_like(corners)

    def _untouched(self) -> NDArray[Any]:
        strokes = self._links["stroke"]
        touched = self._ends((strokes > Stroke.PARCEL) & (strokes != Stroke.PLANNED))
        untouched: NDArray[Any] = self._points["given"] & ~touched
        return untouched

    def _ends(self, chosen: NDArray[Any]) -> NDArray[Any]:
        """For each row, whether one of the chosen links ends there."""
        ends = np.zeros(len(self._points), bool)
        ends[self._links["start"][chosen]] = ends[self._links["end"][chosen]] = True
        return ends

    def _place(self, point: str) -> Position | None:
        east, north, *_ = self._points[self._rows[point]].item()
        return None if math.isnan(east) else Position(east, north)

    def spans(self, view: Viewport, sights_of: Iterable[str] | None) -> Iterator[Span]:
        """The links in view, in the order of drawing. Of sights: those between stations and `sights_of`, or all."""
        links, (x, y) = self._links, self._dots(view)
        start, end, strokes = links["start"], links["end"], links["stroke"]
        wanted = strokes >= 0
        if sights_of is not None:
            named, stations = np.zeros(len(x), bool), self._points["station"]
            named[[self._rows[point] for point in sights_of if point in self._rows]] = True
            wanted &= (strokes != Stroke.SIGHT) | named[start] | named[end] | (stations[start] & stations[end])
        rows = np.flatnonzero(wanted)
        x1, y1, x2, y2 = x[start[rows]], y[start[rows]], x[end[rows]], y[end[rows]]
        length = np.abs(x2 - x1) + np.abs(y2 - y1)
        bulge = np.where(links["radius"][rows] != 0, length / 2, 0)
        across = (np.maximum(x1, x2) + bulge >= 0) & (np.minimum(x1, x2) - bulge <= view.columns * DOTS_ACROSS)
        down = (np.maximum(y1, y2) + bulge >= 0) & (np.minimum(y1, y2) - bulge <= view.rows * DOTS_DOWN)
        is_side = strokes[rows] <= Stroke.PARCEL
        shortest = np.where(is_side | (strokes[rows] == Stroke.PROJECTED), 0.5, _SHORTEST_DOTS)
        seen = across & down & (length >= shortest)
        sides = rows[seen & is_side][np.argsort(-length[seen & is_side], kind="stable")]
        # Two neighbours share a side, which is drawn once.
        ends = np.minimum(start[sides], end[sides]) * len(x) + np.maximum(start[sides], end[sides])
        _, first = np.unique(np.where(links["radius"][sides] == 0, 2 * ends + strokes[sides], -1 - sides), True)
        sides, rows = sides[np.sort(first)][:_MOST_SIDES], rows[seen & ~is_side]
        rows = np.concatenate((sides, rows[np.argsort(strokes[rows], kind="stable")][-_MOST_LINKS:]))
        rows = rows[np.argsort(strokes[rows], kind="stable")]
        for one, other, stroke, radius in links[rows].tolist():
            dots = (float(x[one]), float(y[one])), (float(x[other]), float(y[other]))
            yield Span(*dots, Stroke(stroke), radius / view.scale)

    def _dots(self, view: Viewport) -> tuple[NDArray[Any], NDArray[Any]]:
        east, north = self._points["east"], self._points["north"]
        return (east - view.west_edge) / view.scale, (view.north_edge - north) / view.scale

    def _row(self, point: str) -> int:
        if (row := self._rows.get(point)) is None:
            row = self._rows[point] = len(self._ids)
            self._ids.append(point)
            if row == len(self._points):
                self._points = _doubled(self._points, _NOWHERE)
        return row


def _doubled(rows: NDArray[Any], blank: tuple[object, ...]) -> NDArray[Any]:
    larger = np.full(2 * len(rows), np.array(blank, rows.dtype))
    larger[: len(rows)] = rows
    return larger
