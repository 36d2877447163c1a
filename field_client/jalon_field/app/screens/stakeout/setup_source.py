"""The open set-up as a source of positions: the readings that lead to a target, and where a reading lies."""

import math
from typing import NamedTuple

from jalon.book.entries import Ref, Shot
from jalon.book.language import format_entry
from jalon.book.records import Record, Statement
from jalon.book.values import LENGTH, POLE, Angle
from jalon.book.words import quote
from jalon.engine.closing import Closing
from jalon.engine.compute import Engine
from jalon.engine.planning import PlannedSight
from jalon.engine.queries import SetupOrientation
from jalon.engine.result import SetupResult
from jalon.errors import InputError
from jalon.geometry.heights import curvature_and_refraction
from jalon.geometry.plane import Position
from jalon.jobs.cogo.context import CogoContext, Place
from jalon.jobs.cogo.stakeouts import TypedSetup, polar_readings, prism_offsets
from jalon.presentation.text.plan import measurement_text
from jalon.presentation.text.results import angle_text, finding_text, number_text
from jalon.translation import _


class Reading(NamedTuple):
    """A reading to the prism, as typed."""

    direction: str
    distance: str
    zenith: str
    ht: str

    @classmethod
    def of_shot(cls, shot: Shot, unit: str) -> "Reading":
        zenith = shot.zenith if shot.distance is not None else None
        # Without a zenith angle, `hd` is the distance to go by.
        length = shot.horizontal if zenith is None and shot.horizontal is not None else shot.distance
        direction = shot.direction + math.pi * (zenith is None and (shot.zenith or 0.0) > math.pi)
        tilt = "" if zenith is None else angle_text(zenith, unit, bare=True)
        return cls(angle_text(direction, unit, bare=True), number_text(length), tilt, number_text(shot.target_height))

    def line(self, point: str, *, check: bool) -> str:
        options = [f"{key}={quote(value)}" for key, value in (("v", self.zenith), ("ht", self.ht)) if value]
        words = map(quote, (point, self.direction, self.distance))
        return " ".join(["shot", *words, *options, *["use=check"] * check])


class SetupSource(NamedTuple):
    """The open set-up as the engine has oriented it."""

    oriented: SetupOrientation
    result: SetupResult
    closing: Closing | None

    @classmethod
    def of(cls, engine: Engine, setup: Ref | None) -> "SetupSource":
        """Raises InputError if nothing can be staked out from this set-up."""
        if setup is None or (result := engine.setup(setup)) is None:
            raise InputError(_("No set-up is open. Enter a station and sight a known point first."))
        oriented = engine.orientation(setup)
        # The engine takes a bare circle as oriented. That is too little to drive a stake on.
        if oriented is None or not oriented.references:
            raise InputError(_("The set-up is not oriented yet. Sight a known point first."))
        return cls(oriented, result, engine.closing_sight(setup))

    @property
    def base(self) -> set[str]:
        """The station and its backsights."""
        return {self.result.station, *(sight.target for sight in self.result.sights if sight.used)}

    @property
    def target_height(self) -> float | None:
        """The target height that holds until another is given."""
        return self.result.readings[-1].target_height if self.result.readings else None

    def warnings(self, unit: str) -> list[str]:
        """What is wrong with the orientation, and the closing sight if one is due."""
        texts = []
        if self.oriented.fault:
            texts.append(finding_text(self.oriented.fault, unit))
        elif self.oriented.references < 2:
            texts.append(_("Nothing checks the orientation. Sight a second known point."))
        if self.closing:
            reason = _("No closing sight after {point}.").format(point=self.closing.points[-1])
            texts.append(f"{reason} {measurement_text(PlannedSight(self.result.station, self.closing.target))}")
        return texts

    def aim(self, context: CogoContext, target: Place) -> str:
        """The face I direction and the horizontal ground distance to a target, as a sentence."""
        figures = polar_readings(context, self._typed(context), [_typed(target)]).rows[0].figures
        return _("Turn to {direction}. Horizontal distance {distance} m.").format(
            direction=angle_text(figures["direction"] or 0.0, context.settings.angles),
            distance=number_text(figures["ground"] or figures["distance"]),
        )

    def measured(self, context: CogoContext, reading: Reading) -> Place:
        """Where the foot of the pole stands."""
        setup, (east, north) = self._typed(context), self.oriented.position
        northwards = _typed(Place(Position(east, north + 100), None))
        offsets = prism_offsets(context, setup.station, northwards, setup, *reading[:2], reading.zenith or None).figures
        position = Position(east + (offsets["across"] or 0.0), north + (offsets["along"] or 0.0))
        pole = context.value(_("Target height"), POLE, reading.ht) if reading.ht else self.target_height
        ground, instrument = self.result.height, self.result.instrument_height
        if not reading.zenith or pole is None or ground is None or instrument is None:
            return Place(position, None)
        rise = context.value(_("distance"), LENGTH, reading.distance)
        rise *= math.cos(context.value(_("zenith"), Angle(negative=False), reading.zenith))
        bend = curvature_and_refraction(math.dist(position, (east, north)), context.settings.refraction)
        return Place(position, ground + instrument + rise + bend - pole)

    def _typed(self, context: CogoContext) -> TypedSetup:
        # Looking the station up also warns if it is not accepted.
        station = Place(self.oriented.position, context.place(self.oriented.station).height)
        return TypedSetup(_typed(station), angle_text(self.oriented.orientation, context.settings.angles, bare=True))


def as_check(record: Record, point: str, unit: str) -> str:
    """The correction that makes a stored shot the check of a point."""
    assert record.statement
    shot = Statement("shot", {**record.statement.fields, "id": point, "use": "check"})
    return f"correct {record.ref} {format_entry(shot, unit)}"


def _typed(place: Place) -> str:
    return ":".join(f"{value:.5f}" for value in (*place.position, place.height) if value is not None)
