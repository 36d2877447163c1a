"""Questions about points that exist: how they lie to each other, and how to find them on the ground."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from jalon.book.values import ANGLE, LENGTH, POLE, Angle
from jalon.engine.observations.projection import Projection
from jalon.errors import InputError, cite
from jalon.geometry.angles import wrap
from jalon.geometry.grid import grid_for
from jalon.geometry.heights import curvature_and_refraction
from jalon.geometry.plane import distance, polar
from jalon.geometry.stakeout import axis_stakeout, polar_stakeout
from jalon.jobs.cogo.context import Desk, Place
from jalon.presentation.terminal.cogo import Answer, Row
from jalon.translation import _


class TypedSetup(NamedTuple):
    """A station, oriented by an angle or by a backsight and the direction read to it."""

    station: str
    orientation: str | None = None
    backsight: str | None = None
    reading: str | None = None


def bearing_and_distance(desk: Desk, start: str, end: str) -> Answer:
    first, last = desk.place(start), desk.place(end)
    rise = None if first.height is None or last.height is None else last.height - first.height
    length = distance(first.position, last.position)
    return Answer({"bearing": desk.axis(start, end).bearing, "distance": length, "height_difference": rise})


def polar_readings(
    desk: Desk, setup: TypedSetup, targets: Sequence[str], hi: str | None = None, ht: str | None = None
) -> Answer:
    """Without an orientation there are bearings, but no directions."""
    station, orientation = desk.place(setup.station), _orientation(desk, setup)
    instrument, prism = desk.optional("hi", POLE, hi), desk.optional("ht", POLE, ht)
    if (instrument is None) != (prism is None):
        raise InputError(_("a zenith angle needs both --hi and --ht"))
    rows = []
    for name in targets:
        desk.axis(setup.station, name)
        target, rise = desk.place(name), None
        scale, turn = _reductions(desk, station, target)
        if instrument is not None and prism is not None:
            if station.height is None or target.height is None:
                point = setup.station if station.height is None else name
                desk.warn(_("{point} has no height for a zenith angle.").format(point=point))
            else:
                bend = curvature_and_refraction(distance(station.position, target.position), desk.settings.refraction)
                rise = target.height + prism - station.height - instrument - bend
        readings = polar_stakeout(station.position, target.position, (orientation or 0) + turn, rise=rise, scale=scale)
        figures = readings._asdict()
        if orientation is None:
            figures["direction"] = None
        if desk.settings.crs == "local":
            figures["ground"] = None
        rows.append(Row(name, figures=figures))
    return Answer({"orientation": orientation}, rows)


def orthogonal_offsets(desk: Desk, start: str, end: str, targets: Sequence[str]) -> Answer:
    axis = desk.axis(start, end)
    return Answer(rows=[Row(name, figures=axis.offsets(desk.position(name))._asdict()) for name in targets])


def prism_offsets(
    desk: Desk, start: str, end: str, setup: TypedSetup, direction: str, length: str, zenith: str | None = None
) -> Answer:
    axis, station, orientation = desk.axis(start, end), desk.place(setup.station), _orientation(desk, setup)
    if orientation is None:
        raise InputError(_("orient the station, with --orientation or --backsight"))
    reading, measured = desk.value(_("direction"), ANGLE, direction), desk.value(_("distance"), LENGTH, length)
    tilt = desk.optional(_("zenith"), Angle(negative=False), zenith)
    level = measured if tilt is None else measured * math.sin(tilt)
    scale, turn = _reductions(desk, station, Place(polar(station.position, reading + orientation, level), None))
    return Answer(
        axis_stakeout(axis, station.position, orientation + turn, reading, measured, tilt, scale=scale)._asdict()
    )


def _orientation(desk: Desk, setup: TypedSetup) -> float | None:
    if setup.backsight is None:
        if setup.reading is not None:
            raise InputError(_("--reading is the direction to a --backsight"))
        return None if setup.orientation is None else wrap(desk.value(_("orientation"), ANGLE, setup.orientation))
    if setup.orientation is not None:
        raise InputError(_("give --orientation or --backsight, not both"))
    if setup.reading is None:
        raise InputError(
            _("give the direction read to {backsight} with --reading, even if it is zero").format(
                backsight=cite(setup.backsight)
            )
        )
    turn = _reductions(desk, desk.place(setup.station), desk.place(setup.backsight))[1]
    return wrap(
        desk.axis(setup.station, setup.backsight).bearing - desk.value(_("reading"), ANGLE, setup.reading) - turn
    )


def _reductions(desk: Desk, station: Place, target: Place) -> tuple[float, float]:
    """Grid length over ground length, and the arc-to-chord reduction."""
    if desk.settings.crs == "local":
        return 1.0, 0.0
    grid, ends = grid_for(desk.settings.crs), (station.position, target.position)
    if not all(map(grid.holds, ends)):
        raise InputError(_("a point lies far outside {name}; check that east comes first").format(name=grid.name))
    projection = Projection(grid, desk.settings.height)
    height = projection.site_height((station.height, target.height))
    if height is None:
        desk.warn(_("Ground distances are at sea level, as no height is known. Enter: job height=M"))
    return projection.factor(*ends, height), grid.arc_to_chord(*ends)
