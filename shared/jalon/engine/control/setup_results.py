"""A set-up as the surveyor judges it at the station: its residuals, its accuracy, and the sight that fits worst."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

from jalon.book.ids import sorted_ids
from jalon.book.tolerances import within
from jalon.engine.control.determinations import Trust
from jalon.engine.control.setups import Oriented
from jalon.engine.heights.trigonometric import rise
from jalon.engine.observations.index import Setup
from jalon.engine.observations.weights import SHORTEST_SIGHT
from jalon.engine.reliability.classes import Classification
from jalon.engine.result import RawReading, SetupResult, SightResult
from jalon.geometry.angles import signed, wrap
from jalon.geometry.plane import bearing, distance
from jalon.geometry.symmetric import SymmetricMatrix, dot

# So many of the sights with the largest residuals are each left out once.
_MOST_TRIED = 8
# A sight that misses by less than this, in metres, is not worth naming.
_NEGLIGIBLE = 0.001


class _Row(NamedTuple):
    """A residual in metres, with its derivatives by the station's east and north and by the orientation."""

    target: str
    metres: float
    east: float
    north: float
    turn: float


def setup_result(state: Classification, setup: Setup, readings: tuple[RawReading, ...]) -> SetupResult:
    index, entry, oriented = state.index, setup.opening.entry, state.control.oriented.get(setup.ref)
    opening = entry.id, entry.instrument_height, setup.ref, setup.opening.crew, readings, state.results.get(entry.id)
    if not oriented:
        return SetupResult(*opening)
    sights = list(_sights(state, oriented))
    free = not (entry.id in index.given or entry.id in index.links or index.measurements(entry.id))
    turnable = entry.orientation is None
    # No sight can be left out unless the others still orient the set-up, and check each other.
    rows = list(_rows(state, oriented, sights)) if free or len(sights) > 1 + turnable else []
    worst, missed = _worst(rows, free=free, turnable=turnable) if len(sights) > 1 + turnable else (None, None)
    failed, limit = oriented.source.trust is Trust.FAILED, index.limits["control"]
    if failed and not within(missed or 0.0, limit):
        sights = [replace(sight, ok=False) if sight.target == worst else sight for sight in sights]
    used = [row for row in rows if row.target in oriented.backsights]
    return SetupResult(
        *opening,
        position=oriented.position,
        height=state.control.heights.of_setup(setup),
        orientation=wrap(oriented.orientation),
        orientation_sigma=math.sqrt(oriented.variance),
        accuracy=_accuracy(used, index.weights.sigma("distance", 0.0), turnable=turnable) if free else None,
        sights=tuple(sights),
        worst=worst,
        worst_metres=missed,
        ok=False if failed else True if oriented.source.trust is Trust.STRONG and not oriented.source.loose else None,
    )


def _sights(state: Classification, oriented: Oriented) -> Iterator[SightResult]:
    """The sights to points that are known apart from this set-up."""
    index, setup, placed = state.index, oriented.setup, state.control.placed
    limit, base = index.limits["control"], state.control.heights.of_setup(setup)
    blamed = oriented.fault.values["target"] if oriented.fault else None
    for target in sorted_ids((setup.sights.keys() & placed.keys()) - {setup.station}):
        sight, there, used = setup.sights[target], placed[target].position, target in oriented.backsights
        length = distance(oriented.position, there)
        if length < SHORTEST_SIGHT or all(found.source.key == setup.ref for found in placed[target].used):
            continue
        turn = signed(bearing(oriented.position, there) - oriented.orientation - sight.direction)
        along = None if sight.length is None else length - sight.length
        top = None if base is None else state.control.heights.control.get(target)
        risen = None if top is None else rise(index.settings, setup, sight, length)
        height = None if base is None or top is None or risen is None else top - base - risen.metres
        # A far backsight may miss by more than the limit, within its noise.
        ok = target != blamed and (
            (used and oriented.source.trust is not Trust.FAILED)
            or within(max(abs(turn * length), abs(along or 0.0), sight.scatter(length)), limit)
        )
        yield SightResult(target, length, turn, along, height, limit, ok, used, sight.entries)


def _rows(state: Classification, oriented: Oriented, sights: Sequence[SightResult]) -> Iterator[_Row]:
    for sight in sights:
        towards = bearing(oriented.position, state.control.placed[sight.target].position)
        sine, cosine = math.sin(towards), math.cos(towards)
        yield _Row(sight.target, sight.direction * sight.length, cosine, -sine, sight.length)
        if sight.distance is not None:
            yield _Row(sight.target, sight.distance, sine, cosine, 0.0)


def _fitted(
    rows: Sequence[_Row], kept: Sequence[_Row], *, free: bool, turnable: bool
) -> tuple[list[float], SymmetricMatrix] | None:
    """The residuals of `rows` once the station is fitted to the `kept` ones, and the normal matrix of its place."""
    _, metres, easts, norths, turns = zip(*kept, strict=True)
    weight = dot(turns, turns) if turnable else 0.0
    # The orientation is eliminated first.
    shares = [dot(turns, column) / weight if weight else 0.0 for column in (metres, easts, norths)]

    def reduced(row: _Row) -> tuple[float, float, float]:
        return row.metres - shares[0] * row.turn, row.east - shares[1] * row.turn, row.north - shares[2] * row.turn

    metres, easts, norths = zip(*map(reduced, kept), strict=True)
    normals = SymmetricMatrix.of_rows(easts, norths)
    if free and normals.is_singular(1e-6):
        return None
    east, north = normals.solve(dot(easts, metres), dot(norths, metres)) if free else (0.0, 0.0)
    return [value - by_east * east - by_north * north for value, by_east, by_north in map(reduced, rows)], normals


def _worst(rows: Sequence[_Row], *, free: bool, turnable: bool) -> tuple[str | None, float | None]:
    """The target without which the others fit best, and the metres by which it then misses."""
    largest = dict.fromkeys(row.target for row in sorted(rows, key=lambda row: -round(abs(row.metres), 5)))
    trials = []
    for target in list(largest)[:_MOST_TRIED]:
        kept = [row for row in rows if row.target != target]
        # If the others do not check each other, leaving this one out would mend any error.
        if len(kept) <= 2 * free + turnable or not (fit := _fitted(rows, kept, free=free, turnable=turnable)):
            return None, None
        left_out = [value for row, value in zip(rows, fit[0], strict=True) if row.target == target]
        trials.append((round(dot(fit[0], fit[0]) - dot(left_out, left_out), 9), target, math.hypot(*left_out)))
    _, worst, metres = min(trials, default=(0.0, "", 0.0))
    return (worst, metres) if metres >= _NEGLIGIBLE else (None, None)


def _accuracy(rows: Sequence[_Row], least: float, *, turnable: bool) -> float | None:
    """The σ of a free station's position, from residuals that are taken to scatter by `least` metres or more."""
    if (spare := len(rows) - 2 - turnable) < 1 or not (fit := _fitted(rows, rows, free=True, turnable=turnable)):
        return None
    residuals, normals = fit
    cofactor = normals.solve(1.0, 0.0).east + normals.solve(0.0, 1.0).north
    return max(math.sqrt(dot(residuals, residuals) / spare), least) * math.sqrt(cofactor)
