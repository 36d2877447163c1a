"""Orients a set-up on its backsights, checks it, and determines its polar points."""

import cmath
import math
from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

from jalon.book.ids import id_order
from jalon.book.tolerances import within
from jalon.engine.control.determinations import CONFLICT, NO_MARKS, Determination, Location, Source, Trust
from jalon.engine.observations.index import ObservationIndex, Setup
from jalon.engine.observations.sights import Sight
from jalon.engine.observations.weights import SHORTEST_SIGHT
from jalon.engine.result import Finding
from jalon.frozen import frozen, new_tuple
from jalon.geometry.angles import mean_angle, signed
from jalon.geometry.plane import Position, bearing, distance, polar
from jalon.geometry.traverse import SIGNIFICANT

# Suspect control and constructed points make weak bases instead.
_NOT_INHERITED = frozenset({"suspect-control", "constructed"})


class Backsight(NamedTuple):
    """A backsight's check. `residual` is an angle. `misfit` is the measured length less the computed one."""

    target: str
    length: float
    residual: float
    misfit: float
    scatter: float


@frozen
class Oriented:
    """An oriented set-up: its place, and its orientation, which is the bearing of its circle's zero."""

    setup: Setup
    position: Position
    orientation: float
    variance: float
    backsights: Mapping[str, Backsight]
    source: Source
    fault: Finding | None


def orient(
    index: ObservationIndex,
    setup: Setup,
    station: Location,
    known: Mapping[str, Location],
    *,
    position: Position | None = None,
    reach: float | None = None,
) -> Oriented:
    """Orients a set-up by the mean over the `known` targets, weighted by length, unless the orientation is given.

    With neither, the circle is taken as already oriented. `reach` is the farthest point that will rest on it.
    """
    position = position or station.position
    sights, lengths, turns, entries = [], [], [], [setup.opening.version]
    contested, trust, marks = setup.opening.contested, station.as_base, station.marks
    for target in sorted(known, key=id_order):
        sights.append(sight := setup.sights[target])
        lengths.append(max(distance(position, (base := known[target]).position), SHORTEST_SIGHT))
        turns.append(bearing(position, base.position) - sight.direction)
        entries += sight.entries
        contested, trust, marks = contested or sight.contested, max(trust, base.as_base), marks | base.marks
    given = setup.opening.entry.orientation
    if given is None and not sights and (azimuths := index.azimuths_sighted(setup)):
        given = mean_angle(azimuths)
    meaned = lengths if given is None else []
    orientation = mean_angle(turns, meaned) if meaned else given or 0.0
    variance = index.weights.orientation_variance(meaned)
    backsights = {
        sight.target: Backsight(
            sight.target,
            length,
            signed(turn - orientation),
            0.0 if sight.length is None else sight.length - length,
            sight.scatter(length),
        )
        for sight, length, turn in zip(sights, lengths, turns, strict=True)
    }
    fault = None if trust is Trust.FAILED else _fault(index, setup, backsights, reach, tuple(entries))
    source = Source(
        setup.ref,
        "polar",
        ("station", setup.station),
        Trust.FAILED if fault else trust,
        (setup.station, *backsights),
        (marks - _NOT_INHERITED) | (CONFLICT if contested else NO_MARKS),
        tuple(entries),
        # One mark under two ids is one backsight.
        loose=len({base.position for base in known.values()}) < 2,
        pivot=setup.station,
        standpoint=position,
    )
    return Oriented(setup, position, orientation, variance, backsights, source, fault)


def rechecked(index: ObservationIndex, oriented: Oriented) -> Oriented | None:
    """The set-up checked again for its new points, as the farthest counts. None if that changes the verdict."""
    if oriented.source.trust is Trust.FAILED and not oriented.fault:
        return oriented
    fault = _fault(index, oriented.setup, oriented.backsights, None, oriented.source.entries)
    return replace(oriented, fault=fault) if (fault is None) == (oriented.fault is None) else None


def inherited_marks(bases: list[Location]) -> frozenset[str]:
    """The disputes that these bases pass on."""
    return NO_MARKS.union(*[base.marks for base in bases]) - _NOT_INHERITED


def _fault(
    index: ObservationIndex,
    setup: Setup,
    backsights: Mapping[str, Backsight],
    reach: float | None,
    entries: tuple[str, ...],
) -> Finding | None:
    if reach is None:
        lengths = [sight.length for target, sight in setup.sights.items() if target not in backsights]
        reach = max(filter(None, lengths), default=0.0)
    limit, failed = index.limits["control"], []
    for backsight in backsights.values():
        sight, lever = setup.sights[backsight.target], max(backsight.length, reach)
        turned = abs(backsight.residual) * lever
        scatter = backsight.scatter and sight.scatter(lever)
        for metres, cause in ((turned, "direction"), (abs(backsight.misfit), "distance"), (scatter, "repeats")):
            if not within(metres, limit):
                failed.append((metres, cause, backsight))
    if failed:
        noise = _residual_sigmas(index, setup, backsights)
        turned_far = {
            target for target, _, residual, *_ in backsights.values() if abs(residual) > SIGNIFICANT * noise[target]
        }
        failed = [check for check in failed if check[1] != "direction" or check[2].target in turned_far]
    if not failed:
        return None
    # Repeats that disagree spoil the other checks, and a wrong length says more than a wrong direction.
    metres, cause, worst = max(failed, key=lambda check: (check[1], round(check[0], 5)))
    values = {"station": setup.station, "target": worst.target, "metres": metres, "limit": limit}
    values |= {"angle": worst.residual, "backsights": tuple(backsights)}
    return Finding("orientation-mismatch", (setup.station, *backsights), values, cause, entries)


def _residual_sigmas(index: ObservationIndex, setup: Setup, backsights: Mapping[str, Backsight]) -> dict[str, float]:
    """The σ of each direction's residual in sound work, from the instrument and from the known points' own errors."""
    weights = index.weights
    given = weights.given
    meaned = setup.opening.entry.orientation is None
    total = math.fsum(backsight.length for backsight in backsights.values())
    # For each direction: its share in the orientation, its variance, and how an error of the station turns it.
    terms = {
        target: (
            length / total if meaned else 0.0,
            weights.direction_variance(length) + (given / length) ** 2,
            cmath.rect(given / length, setup.sights[target].direction),
        )
        for target, length, *_ in backsights.values()
    }
    mean_variance = math.fsum(share**2 * variance for share, variance, _ in terms.values())
    mean_turn = sum(share * turn for share, _, turn in terms.values())
    return {
        target: math.sqrt(max(variance * (1 - 2 * share) + mean_variance, 0.0) + abs(turn - mean_turn) ** 2)
        for target, (share, variance, turn) in terms.items()
    }


def polar_determinations(index: ObservationIndex, oriented: Oriented, sight: Sight) -> list[Determination]:
    """The polar determination of a sight, or one for each repeat if they disagree."""
    if (length := sight.length) is None:
        return []
    if len(sight.readings) > 1 and not within(sight.scatter(length), index.tolerance(sight.target)):
        return [_polar(oriented, sight, r.direction, length if r.length is None else r.length) for r in sight.readings]
    if sight.target in index.setups_at:
        length = _both_ways(index, oriented.setup, sight, length)
    return [_polar(oriented, sight, sight.direction, length)]


def _polar(oriented: Oriented, sight: Sight, direction: float, length: float) -> Determination:
    position = polar(oriented.position, oriented.orientation + direction, length)
    return new_tuple(Determination, (position, oriented.source, oriented.setup.opening.crew, sight.entries, None))


def _both_ways(index: ObservationIndex, setup: Setup, sight: Sight, length: float) -> float:
    """A leg's length, meaned from both ends. If they disagree, the backsight's check says so."""
    backs = [back.length for _, back in index.sights_between(sight.target, setup.station) if back.length is not None]
    agreeing = [back for back in backs if within(back - length, index.limits["control"])]
    return (length + math.fsum(agreeing) / len(agreeing)) / 2 if agreeing else length
