"""From the open set-up to a point on the ground: what to set, and how far a prism still has to go."""

from typing import NamedTuple

from jalon.book.entries import Ref
from jalon.book.words import quote
from jalon.engine.compute import Engine
from jalon.errors import InputError
from jalon.geometry.plane import Position
from jalon.jobs.cogo.context import CogoContext
from jalon.jobs.cogo.stakeouts import TypedSetup, polar_readings, prism_offsets
from jalon.presentation.text.results import angle_text, finding_text
from jalon.translation import _


class Stand(NamedTuple):
    """The open set-up as the engine has oriented it. `doubt` says what is wrong with that, if anything."""

    station: str
    position: Position
    zero: float
    doubt: str


class Aim(NamedTuple):
    """The face I direction, and the horizontal distance on the ground and on the grid."""

    direction: float
    ground: float
    grid: float


class Move(NamedTuple):
    """Metres that the prism has to go, as seen from the instrument."""

    right: float
    out: float


def stand_of(engine: Engine, setup: Ref | None) -> Stand:
    if setup is None or setup not in engine.state.index.setups:
        raise InputError(_("No set-up is open. Enter a station and sight a known point first."))
    oriented = engine.state.control.oriented.get(setup)
    # The engine takes a bare circle as oriented. That is too little to drive a stake on.
    if oriented is None or not (oriented.backsights or oriented.setup.opening.entry.orientation is not None):
        raise InputError(_("The set-up is not oriented yet. Sight a known point first."))
    doubt = ""
    if oriented.fault:
        doubt = finding_text(oriented.fault, engine.state.index.settings.angles)
    elif len(oriented.backsights) + (oriented.setup.opening.entry.orientation is not None) < 2:
        doubt = _("Nothing checks the orientation. Sight a second known point.")
    return Stand(oriented.setup.station, oriented.position, oriented.zero, doubt)


def aim_at(session: CogoContext, stand: Stand, target: str) -> Aim:
    figures = polar_readings(session, _typed(session, stand), [target]).rows[0].figures
    grid = figures["distance"] or 0.0
    return Aim(figures["direction"] or 0.0, figures["ground"] or grid, grid)


def move_to(session: CogoContext, stand: Stand, target: str, direction: str, length: str, zenith: str) -> Move:
    setup = _typed(session, stand)
    prism = prism_offsets(session, setup.station, target, setup, direction, length, zenith or None).figures
    return Move(-(prism["across"] or 0.0), aim_at(session, stand, target).grid - (prism["along"] or 0.0))


def shot_line(point: str, direction: str, length: str, zenith: str) -> str:
    return " ".join(["shot", *map(quote, (point, direction, length)), *([f"v={quote(zenith)}"] if zenith else [])])


def _typed(session: CogoContext, stand: Stand) -> TypedSetup:
    # Looking the station up also warns if it is not accepted.
    height = session.place(stand.station).height
    place = ":".join(f"{value:.5f}" for value in (*stand.position, height) if value is not None)
    return TypedSetup(place, angle_text(stand.zero, session.settings.angles, bare=True))
