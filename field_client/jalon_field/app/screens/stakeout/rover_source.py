"""The rover as a source of positions, with its session's local fit."""

from typing import NamedTuple

from jalon.engine.compute import Engine
from jalon.engine.result import FitResult
from jalon.geometry.plane import Position, distance
from jalon.jobs.cogo.context import Place
from jalon.presentation.text.fits import fit_text
from jalon.readers.nmea.standing import why_not
from jalon.translation import _
from jalon_field.session.rover import RoverLink


class RoverSource(NamedTuple):
    """The rover's session as the engine has fitted it."""

    session: str | None
    fit: FitResult | None

    @classmethod
    def of(cls, engine: Engine, session: str | None) -> "RoverSource":
        return cls(session, engine.fit(session) if session else None)

    def fit_text(self, unit: str) -> str:
        return fit_text(self.fit, unit) if self.fit else ""

    def warnings(self, target: Place) -> list[str]:
        """What is wrong with the fit, at this target."""
        if not (fit := self.fit):
            return []
        outside = fit.transformation and distance(fit.transformation.target, target.position) > fit.reach
        return [doubt] if (doubt := fit_doubt(fit, outside=bool(outside))) else []

    def measured(self, rover: RoverLink) -> Place | None:
        """Where the foot of the pole stands. None without a present position."""
        if not (place := rover.place):
            return None
        east, north, height = self.fit.apply(*place) if self.fit else place
        return Place(Position(east, north), height)

    @staticmethod
    def doubt(rover: RoverLink) -> str:
        sound = rover.epoch and why_not(rover.epoch) in (None, "moving")
        return "" if sound else "! " + _("Only a rough position")


def fit_doubt(fit: FitResult, *, outside: bool = False) -> str:
    if fit.failed:
        return _("The local fit fails its check. Read the findings.")
    if fit.status != "ok" or outside:
        return _("Nothing checks the fit here. Measure a further known point in the session.")
    return ""
