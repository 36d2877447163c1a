"""From the open set-up to a point on the ground: what to set, and how far a prism still has to go."""

from typing import NamedTuple

from jalon.book.entries import Ref
from jalon.book.words import quote
from jalon.engine.compute import Engine
from jalon.engine.queries import SetupOrientation
from jalon.errors import InputError
from jalon.jobs.cogo.context import CogoContext
from jalon.jobs.cogo.stakeouts import TypedSetup, polar_readings, prism_offsets
from jalon.presentation.text.results import angle_text, finding_text
from jalon.translation import _


class Aim(NamedTuple):
    """The face I direction, and the horizontal distance on the ground and on the grid."""

    direction: float
    ground: float
    grid: float


class Move(NamedTuple):
    """Metres that the prism has to go, as seen from the instrument."""

    right: float
    out: float


def oriented_setup(engine: Engine, setup: Ref | None) -> SetupOrientation:
    """The open set-up as the engine has oriented it. Raises InputError if nothing can be staked out from it."""
    if setup is None or not engine.has_setup(setup):
        raise InputError(_("No set-up is open. Enter a station and sight a known point first."))
    oriented = engine.orientation(setup)
    # The engine takes a bare circle as oriented. That is too little to drive a stake on.
    if oriented is None or not oriented.references:
        raise InputError(_("The set-up is not oriented yet. Sight a known point first."))
    return oriented


def orientation_warning(oriented: SetupOrientation, unit: str) -> str:
    """What is wrong with a set-up's orientation, if anything."""
    if oriented.fault:
        return finding_text(oriented.fault, unit)
    return _("Nothing checks the orientation. Sight a second known point.") if oriented.references < 2 else ""


def aim_at(context: CogoContext, oriented: SetupOrientation, target: str) -> Aim:
    figures = polar_readings(context, _typed(context, oriented), [target]).rows[0].figures
    grid = figures["distance"] or 0.0
    return Aim(figures["direction"] or 0.0, figures["ground"] or grid, grid)


def move_to(
    context: CogoContext, oriented: SetupOrientation, target: str, direction: str, length: str, zenith: str
) -> Move:
    setup = _typed(context, oriented)
    prism = prism_offsets(context, setup.station, target, setup, direction, length, zenith or None).figures
    return Move(-(prism["across"] or 0.0), aim_at(context, oriented, target).grid - (prism["along"] or 0.0))


def shot_line(point: str, direction: str, length: str, zenith: str) -> str:
    return " ".join(["shot", *map(quote, (point, direction, length)), *([f"v={quote(zenith)}"] if zenith else [])])


def _typed(context: CogoContext, oriented: SetupOrientation) -> TypedSetup:
    # Looking the station up also warns if it is not accepted.
    height = context.place(oriented.station).height
    place = ":".join(f"{value:.5f}" for value in (*oriented.position, height) if value is not None)
    return TypedSetup(place, angle_text(oriented.orientation, context.settings.angles, bare=True))
