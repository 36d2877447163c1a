"""The answer to a question of coordinate geometry, as JSON and as tables."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from types import MappingProxyType
from typing import TYPE_CHECKING, Any, NamedTuple

from jalon.geometry.angles import GON
from jalon.geometry.plane import Position
from jalon.presentation.text.results import angle_text
from jalon.translation import N_, _

if TYPE_CHECKING:
    from rich.console import Console

Figures = Mapping[str, float | None]

_ANGLES = {"bearing", "direction", "zenith", "angle", "orientation"}
_FIGURES = {
    "east": N_("East"),
    "north": N_("North"),
    "bearing": N_("Bearing"),
    "direction": N_("Direction"),
    "distance": N_("Distance"),
    "ground": N_("Ground"),
    "zenith": N_("Zenith"),
    "slope": N_("Slope"),
    "radius": N_("Radius"),
    "angle": N_("Angle"),
    "arc": N_("Arc"),
    "chord": N_("Chord"),
    "tangent": N_("Tangent"),
    "sagitta": N_("Sagitta"),
    "segment_area": N_("Segment area"),
    "along": N_("Along"),
    "across": N_("Across"),
    "along1": N_("Along1"),
    "along2": N_("Along2"),
    "height_difference": N_("Height difference"),
    "orientation": N_("Orientation"),
    "shift": N_("Shift"),
    "moved": N_("Moved"),
    "scale": N_("Scale"),
    "misclosure": N_("Misclosure"),
}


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
    """Metres and radians. `fault` says why these points must not be stored."""

    figures: Figures = field(default_factory=dict)
    rows: Sequence[Row] = ()
    fault: str | None = None


def figure_name(key: str) -> str:
    """The heading for a figure of an answer."""
    return _(_FIGURES.get(key) or key.replace("_", " ").capitalize())


def answer_json(answer: Answer) -> dict[str, Any]:
    """Metres and gon, unrounded."""

    def in_gon(figures: Figures) -> Figures:
        return {key: value / GON if value and key in _ANGLES else value for key, value in figures.items()}

    return {**in_gon(answer.figures), "points": [{"name": row.name, **in_gon(row.columns)} for row in answer.rows]}


def print_answer(answer: Answer, unit: str, console: "Console") -> None:
    """What is unknown throughout is left out."""
    from jalon.presentation.terminal.tables import number_text, print_table

    def heading(key: str) -> str:
        suffix = f" ({unit})" if key in _ANGLES else " (m²)" if key.endswith("area") else ""
        return ">" + figure_name(key) + suffix

    def cell(key: str, value: float | None) -> str:
        if value is not None and key in _ANGLES:
            return angle_text(value, unit, bare=True)
        return number_text(value, 6 if key == "scale" else 3)

    def table(title: str, rows: Sequence[Figures], names: Sequence[str] = ()) -> None:
        keys = [key for first in rows[:1] for key in first if any(row[key] is not None for row in rows)]
        cells = ([*names[index : index + 1], *(cell(key, row[key]) for key in keys)] for index, row in enumerate(rows))
        if keys:
            print_table(console, title, [_("Point")] * bool(names) + list(map(heading, keys)), cells)

    table(_("Figures"), [answer.figures])
    table(_("Points"), [row.columns for row in answer.rows], [row.name for row in answer.rows])
