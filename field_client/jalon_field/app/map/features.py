"""What the map shows, read from the engine in the engine's thread."""

from collections.abc import Iterable, Iterator
from enum import IntEnum
from typing import NamedTuple

from jalon.book.entries import Line, Parcel
from jalon.engine.compute import Engine
from jalon.engine.observations.index import Indexed
from jalon.engine.result import PointResult


class Rank(IntEnum):
    """Of points that share a cell, the highest shows, so that an accepted one never hides one that is not."""

    ACCEPTED = 0
    CONTROL = 1
    OPEN = 2
    FAILED = 3


class Stroke(IntEnum):
    """In the order of drawing."""

    SIGHT = 0
    PARCEL = 1
    LINE = 2
    PASSED = 3
    PLANNED = 4
    FAILED = 5


class Link(NamedTuple):
    """A `radius` makes it an arc, positive curving right."""

    start: str
    end: str
    stroke: Stroke
    radius: float = 0.0


class Mark(NamedTuple):
    """`links` are the sights to this point and the tapes from it."""

    point: str
    result: PointResult | None
    station: bool
    links: list[Link]


Figures = dict[str, Indexed[Line] | Indexed[Parcel]]


def rank_of(point: PointResult) -> Rank:
    if point.accepted:
        return Rank.CONTROL if point.grade <= 3 else Rank.ACCEPTED
    return Rank.FAILED if point.grade == 6 else Rank.OPEN


def marks(engine: Engine, points: Iterable[str]) -> Iterator[Mark]:
    index, checks = engine.state.index, engine.state.checks
    for point in points:
        links = [Link(setup.station, point, Stroke.SIGHT) for setup in index.sighted_from.get(point, ())]
        for check in checks.get(point, ()):
            if check.tape.entry.start == point:
                links.append(Link(point, check.partner, Stroke.PASSED if check.passes else Stroke.FAILED))
        yield Mark(point, engine.points.get(point), point in index.setups_at, links)


def with_tape_starts(engine: Engine, points: set[str]) -> set[str]:
    """A tape's verdict changes with either end, but only its start holds it."""
    tapes = engine.state.index.tapes
    return points | {tape.entry.start for point in points for tape in tapes.get(point, ())}


def figures(engine: Engine) -> Figures:
    """The lines of operation by their REFs, and the parcels by their names."""
    index = engine.state.index
    return {**index.lines, **{f"parcel {name}": parcel for name, parcel in index.parcels.items()}}


def figure_links(figure: Line | Parcel) -> list[Link]:
    if isinstance(figure, Line):
        return [Link(figure.start, figure.end, Stroke.LINE)]
    corners = figure.corners
    sides = zip(corners, (*corners[1:], corners[0]), strict=True)
    return [Link(corner.id, following.id, Stroke.PARCEL, corner.radius or 0.0) for corner, following in sides]
