"""The answer to a question of coordinate geometry, as data and as JSON."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from types import MappingProxyType
from typing import Any, NamedTuple

from jalon.book.entries import Walls
from jalon.geometry.angles import GON
from jalon.geometry.plane import Position

Figures = Mapping[str, float | None]

ANGLES = {"bearing", "direction", "zenith", "angle", "orientation"}


class Row(NamedTuple):
    """One point of an answer. Only a point that was constructed has a `position`."""

    name: str
    position: Position | None = None
    figures: Figures = MappingProxyType({})

    @property
    def columns(self) -> Figures:
        return {**(self.position._asdict() if self.position else {}), **self.figures}


@dataclass(frozen=True, slots=True)
class Answer:
    """Figures and points, in metres and radians. `fault` says why these points must not be stored.

    A chain also has its `walls`, whose route holds only the two ends.
    """

    figures: Figures = field(default_factory=dict)
    rows: Sequence[Row] = ()
    fault: str | None = None
    walls: Walls | None = None


def answer_json(answer: Answer) -> dict[str, Any]:
    """The answer as JSON: metres and gon, unrounded."""

    def in_gon(figures: Figures) -> Figures:
        return {key: value / GON if value and key in ANGLES else value for key, value in figures.items()}

    return {**in_gon(answer.figures), "points": [{"name": row.name, **in_gon(row.columns)} for row in answer.rows]}
