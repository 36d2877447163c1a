"""Orients a set-up on its backsights, checks it, and determines its polar points."""

import cmath
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

from jalon.book.ids import id_order
from jalon.book.tolerances import within
from jalon.engine.control.determinations import CONFLICT, NO_MARKS, Determination, Location, Source, Trust
from jalon.engine.observations.index import ObservationIndex, Setup
from jalon.engine.observations.sights import Sight
from jalon.engine.observations.weights import SHORTEST_SIGHT, Weights
from jalon.engine.result import Finding
from jalon.geometry.angles import mean_angle, signed
from jalon.geometry.plane import Position, bearing, distance, polar
from jalon.geometry.traverse import SIGNIFICANT


class Backsight(NamedTuple):
    """A backsight's check. `residual` is an angle. `misfit` is the measured length less the computed one."""

    target: str
    length: float
    residual: float
    misfit: float
    scatter: float


@dataclass(frozen=True, slots=True)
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
    sights = [setup.sights[target] for target in sorted(known, key=id_order)]
    lengths = [max(distance(position, known[sight.target].position), SHORTEST_SIGHT) for sight in sights]
    turns = [bearing(position, known[sight.target].position) - sight.direction for sight in sights]
    given = setup.opening.entry.orientation
    if given is None and not sights and (azimuths := index.azimuths_sighted(setup)):
        given = mean_angle(azimuths)
    meaned = lengths if given is None else []
    orientation = mean_angle(turns, meaned) if meaned else given or 0.0
    variance = Weights(index.settings).orientation_variance(meaned)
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
    bases = [station, *known.values()]
    trust = max(base.as_base for base in bases)
    entries = (setup.opening.version, *(ref for sight in sights for ref in sight.entries))
    fault = None if trust is Trust.FAILED else _fault(index, setup, backsights, reach, entries)
    contested = setup.opening.contested or any(sight.contested for sight in sights)
    source = Source(
        setup.ref,
        "polar",
        ("station", setup.station),
        Trust.FAILED if fault else trust,
        (setup.station, *backsights),
        inherited_marks(bases) | (CONFLICT if contested else NO_MARKS),
        entries,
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
    """The disputes that these bases pass on. Suspect control and constructed points make weak bases instead."""
    return NO_MARKS.union(*(base.marks for base in bases)) - {"suspect-control", "constructed"}


def _fault(
    index: ObservationIndex,
    setup: Setup,
    backsights: Mapping[str, Backsight],
    reach: float | None,
    entries: tuple[str, ...],
) -> Finding | None:
    if reach is None:
        reach = max((s.length or 0.0 for s in setup.sights.values() if s.target not in backsights), default=0.0)
    limit = index.limits["control"]
    noise = _residual_sigmas(index, setup, backsights)
    checks = []
    for backsight in backsights.values():
        sight, lever = setup.sights[backsight.target], max(backsight.length, reach)
        if abs(backsight.residual) > SIGNIFICANT * noise[backsight.target]:
            checks.append((abs(backsight.residual) * lever, "direction", backsight))
        checks += [(abs(backsight.misfit), "distance", backsight), (sight.scatter(lever), "repeats", backsight)]
    failed = [check for check in checks if not within(check[0], limit)]
    if not failed:
        return None
    # Repeats that disagree spoil the other checks, and a wrong length says more than a wrong direction.
    metres, cause, worst = max(failed, key=lambda check: (check[1], round(check[0], 5)))
    values = {"station": setup.station, "target": worst.target, "metres": metres, "limit": limit}
    values |= {"angle": worst.residual, "backsights": tuple(backsights)}
    return Finding("orientation-mismatch", (setup.station, *backsights), values, cause, entries)


def _residual_sigmas(index: ObservationIndex, setup: Setup, backsights: Mapping[str, Backsight]) -> dict[str, float]:
    """The σ of each direction's residual in sound work, from the instrument and from the known points' own errors."""
    weights = Weights(index.settings)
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


def polar_determinations(index: ObservationIndex, oriented: Oriented, sight: Sight) -> Iterator[Determination]:
    """The polar determination of a sight, or one for each repeat if they disagree."""
    if sight.length is None:
        return
    tolerance = index.tolerance(sight.target)
    vectors = [(sight.direction, _both_ways(index, oriented.setup, sight, sight.length))]
    if len(sight.readings) > 1 and not within(sight.scatter(sight.length), tolerance):
        vectors = [(r.direction, sight.length if r.length is None else r.length) for r in sight.readings]
    for direction, length in vectors:
        position = polar(oriented.position, oriented.orientation + direction, length)
        yield Determination(position, oriented.source, oriented.setup.opening.crew, sight.entries)


def _both_ways(index: ObservationIndex, setup: Setup, sight: Sight, length: float) -> float:
    """A leg's length, meaned from both ends if both are stations. If they disagree, the backsight's check says so."""
    if sight.target not in index.setups_at:
        return length
    backs = [back.length for _, back in index.sights_between(sight.target, setup.station) if back.length is not None]
    agreeing = [back for back in backs if within(back - length, index.limits["control"])]
    return (length + math.fsum(agreeing) / len(agreeing)) / 2 if agreeing else length
