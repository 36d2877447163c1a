"""The answer to a question of coordinate geometry, as tables."""

from collections.abc import Sequence

from jalon.presentation.cogo_answer import ANGLES, Answer, Figures
from jalon.presentation.terminal.output import Output
from jalon.presentation.terminal.tables import print_table
from jalon.presentation.text.results import angle_text, number_text
from jalon.translation import N_, _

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


def print_answer(answer: Answer, unit: str, console: Output) -> None:
    """Prints the figures and the points. A column that is unknown throughout is left out."""

    def heading(key: str) -> str:
        suffix = f" ({unit})" if key in ANGLES else " (m²)" if key.endswith("area") else ""
        return ">" + _(_FIGURES.get(key) or key.replace("_", " ").capitalize()) + suffix

    def cell(key: str, value: float | None) -> str:
        if value is not None and key in ANGLES:
            return angle_text(value, unit, bare=True)
        return number_text(value, 6 if key == "scale" else 3)

    def table(title: str, rows: Sequence[Figures], names: Sequence[str] = ()) -> None:
        keys = [key for first in rows[:1] for key in first if any(row[key] is not None for row in rows)]
        cells = ([*names[index : index + 1], *(cell(key, row[key]) for key in keys)] for index, row in enumerate(rows))
        if keys:
            print_table(console, title, [_("Point")] * bool(names) + list(map(heading, keys)), cells)

    table(_("Figures"), [answer.figures])
    table(_("Points"), [row.columns for row in answer.rows], [row.name for row in answer.rows])
