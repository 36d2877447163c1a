"""The way from a measured position to a target, whatever measured it."""

from typing import NamedTuple

from jalon.geometry.axis import Axis
from jalon.geometry.plane import Position
from jalon.jobs.cogo.context import Place
from jalon.presentation.text.results import number_text
from jalon.translation import _


class Move(NamedTuple):
    """Metres that the pole has to go, as seen from a viewpoint."""

    right: float
    out: float


def move_to(target: Position, measured: Position, viewpoint: Position) -> Move:
    axis = Axis.through(viewpoint, target)
    there, here = axis.offsets(target), axis.offsets(measured)
    return Move(there.across - here.across, there.along - here.along)


def cut_or_fill(target: Place, measured: Place) -> str:
    """How far the foot of the pole is above or below the target. Empty unless both have a height."""
    if target.height is None or measured.height is None:
        return ""
    text = _("Cut {metres} m") if measured.height > target.height else _("Fill {metres} m")
    return text.format(metres=number_text(abs(measured.height - target.height)))
