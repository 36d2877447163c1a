"""Computes how existing points lie to each other, and the readings that find them on the ground."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from jalon.book.values import ANGLE, LENGTH, POLE, Angle
from jalon.engine.queries import grid_factor
from jalon.errors import InputError, cite
from jalon.geometry.angles import wrap
from jalon.geometry.grid import grid_for
from jalon.geometry.heights import curvature_and_refraction
from jalon.geometry.plane import distance, polar
from jalon.geometry.stakeout import axis_stakeout, polar_stakeout
from jalon.jobs.cogo.context import CogoContext, Place
from jalon.presentation.cogo_answer import Answer, Row
from jalon.translation import _


class TypedSetup(NamedTuple):
    """A station, oriented by an angle or by a backsight and the direction read to it."""

    station: str
    orientation: str | None = None
    backsight: str | None = None
    reading: str | None = None


def bearing_and_distance(context: CogoContext, start: str, end: str) -> Answer:
    first, last = context.place(start), context.place(end)
    rise = None if first.height is None or last.height is None else last.height - first.height
    length = distance(first.position, last.position)
    return Answer({"bearing": context.axis(start, end).bearing, "distance": length, "height_difference": rise})


def polar_readings(
    context: CogoContext, setup: TypedSetup, targets: Sequence[str], hi: str | None = None, ht: str | None = None
) -> Answer:
    """The readings that stake out points from a station. Without an orientation: bearings, but no directions."""
    station, orientation = context.place(setup.station), _orientation(context, setup)
    instrument, prism = context.optional("hi", POLE, hi), context.optional("ht", POLE, ht)
    if (instrument is None) != (prism is None):
        raise InputError(_("a zenith angle needs both --hi and --ht"))
    rows = []
    for name in targets:
        context.axis(setup.station, name)
        target, rise = context.place(name), None
        scale, turn = _reductions(context, station, target)
        if instrument is not None and prism is not None:
            if station.height is None or target.height is None:
                point = setup.station if station.height is None else name
                context.warn(_("{point} has no height for a zenith angle.").format(point=point))
            else:
                bend = curvature_and_refraction(
                    distance(station.position, target.position), context.settings.refraction
                )
                rise = target.height + prism - station.height - instrument - bend
        readings = polar_stakeout(station.position, target.position, (orientation or 0) + turn, rise=rise, scale=scale)
        figures = readings._asdict()
        if orientation is None:
            figures["direction"] = None
        if context.settings.crs == "local":
            figures["ground"] = None
        rows.append(Row(name, figures=figures))
    return Answer({"orientation": orientation}, rows)


def orthogonal_offsets(context: CogoContext, start: str, end: str, targets: Sequence[str]) -> Answer:
    axis = context.axis(start, end)
    return Answer(rows=[Row(name, figures=axis.offsets(context.position(name))._asdict()) for name in targets])


def prism_offsets(
    context: CogoContext,
    start: str,
    end: str,
    setup: TypedSetup,
    direction: str,
    length: str,
    zenith: str | None = None,
) -> Answer:
    axis, station, orientation = context.axis(start, end), context.place(setup.station), _orientation(context, setup)
    if orientation is None:
        raise InputError(_("orient the station, with --orientation or --backsight"))
    reading, measured = context.value(_("direction"), ANGLE, direction), context.value(_("distance"), LENGTH, length)
    tilt = context.optional(_("zenith"), Angle(negative=False), zenith)
    level = measured if tilt is None else measured * math.sin(tilt)
    scale, turn = _reductions(context, station, Place(polar(station.position, reading + orientation, level), None))
    return Answer(
        axis_stakeout(axis, station.position, orientation + turn, reading, measured, tilt, scale=scale)._asdict()
    )


def _orientation(context: CogoContext, setup: TypedSetup) -> float | None:
    if setup.backsight is None:
        if setup.reading is not None:
            raise InputError(_("--reading is the direction to a --backsight"))
        return None if setup.orientation is None else wrap(context.value(_("orientation"), ANGLE, setup.orientation))
    if setup.orientation is not None:
        raise InputError(_("give --orientation or --backsight, not both"))
    if setup.reading is None:
        raise InputError(
            _("give the direction read to {backsight} with --reading, even if it is zero").format(
                backsight=cite(setup.backsight)
            )
        )
    turn = _reductions(context, context.place(setup.station), context.place(setup.backsight))[1]
    return wrap(
        context.axis(setup.station, setup.backsight).bearing - context.value(_("reading"), ANGLE, setup.reading) - turn
    )


def _reductions(context: CogoContext, station: Place, target: Place) -> tuple[float, float]:
    """Grid length over ground length, and the arc-to-chord reduction."""
    if context.settings.crs == "local":
        return 1.0, 0.0
    grid, ends = grid_for(context.settings.crs), (station.position, target.position)
    if not all(map(grid.holds, ends)):
        raise InputError(_("a point lies far outside {name}; check that east comes first").format(name=grid.name))
    factor, height = grid_factor(context.settings, *ends, (station.height, target.height))
    if height is None:
        context.warn(_("Ground distances are at sea level, as no height is known. Enter: job height=M"))
    return factor, grid.arc_to_chord(*ends)
