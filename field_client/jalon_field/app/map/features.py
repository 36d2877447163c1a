"""What the map shows, read from the engine in the engine's thread."""

from collections.abc import Iterator
from enum import IntEnum
from itertools import pairwise
from typing import NamedTuple

from jalon.book.entries import Line, Outline, Parcel
from jalon.engine.compute import Engine
from jalon.engine.result import PointClass, PointResult


class Rank(IntEnum):
    """A point's precedence in a shared cell. The highest shows, so an accepted one never hides one that is not."""

    ACCEPTED = 0
    CONTROL = 1
    MISSING = 2
    OPEN = 3
    FAILED = 4


class Stroke(IntEnum):
    """The kinds of line, in the order of drawing."""

    OUTLINE = 0
    PARCEL = 1
    SIGHT = 2
    PROJECTED = 3
    LINE = 4
    PASSED = 5
    PLANNED = 6
    FAILED = 7


class Link(NamedTuple):
    """A line between two points. A `radius` makes it an arc, positive curving right."""

    start: str
    end: str
    stroke: Stroke
    radius: float = 0.0


class Mark(NamedTuple):
    """A point on the map. `links` are the sights to it and the tapes from it."""

    point: str
    result: PointResult | None
    station: bool
    links: list[Link]


Figures = dict[str, Line | Parcel | Outline]


def rank_of(point: PointResult) -> Rank:
    if point.accepted and point.mark_missing:
        return Rank.MISSING
    if point.accepted:
        return Rank.CONTROL if point.grade <= PointClass.AGREED else Rank.ACCEPTED
    return Rank.FAILED if point.grade == PointClass.FAILED else Rank.OPEN


def marks(engine: Engine, points: set[str] | None = None) -> Iterator[Mark]:
    """The marks that change with these points, or all of them."""
    for point, result, is_station, stations, tapes in engine.links(points):
        links = [Link(station, point, Stroke.SIGHT) for station in stations]
        links += [Link(point, end, Stroke.PASSED if passes else Stroke.FAILED) for end, passes in tapes]
        yield Mark(point, result, is_station, links)


def figure_links(figure: Line | Parcel | Outline) -> list[Link]:
    if isinstance(figure, Line):
        return [Link(figure.start, figure.end, Stroke.LINE)]
    if isinstance(figure, Outline):
        stroke, paths = Stroke.OUTLINE, [figure.corners]
    else:
        stroke = Stroke.PARCEL if figure.mutation is None else Stroke.PROJECTED
        paths = [(*ring, ring[0]) for ring in figure.rings]
    return [Link(start.id, end.id, stroke, start.radius or 0.0) for path in paths for start, end in pairwise(path)]
