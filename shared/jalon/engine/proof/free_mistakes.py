"""The mistakes that have free values, such as the angle of a knock, and the observations that each would falsify."""

import math
from collections.abc import Iterator, Mapping, Sequence, Set
from enum import IntEnum
from itertools import groupby
from operator import attrgetter
from typing import NamedTuple

from jalon.book.entries import Gnss
from jalon.engine.observations.model import SourceId
from jalon.engine.observations.sessions import measured_at, too_close
from jalon.engine.proof.evidence import Evidence
from jalon.engine.proof.mistakes import Mistake
from jalon.engine.proof.rows import Row

# The bearings along which the ground may slope.
SLOPES = [math.radians(degrees) for degrees in range(0, 180, 15)]


class Effect(IntEnum):
    """How one free value enters the observations that its mistake falsifies."""

    ACROSS = 0  # each angle, or each east
    ALONG = 1  # each distance, or each north
    SCALE = 2  # each distance, in proportion
    STATION_EAST = 3  # as if the instrument stood elsewhere
    STATION_NORTH = 4
    # Each distance that was entered as horizontal, on ground that slopes along the first of the `SLOPES`, and so on.
    SLOPE = 5


_SHIFT, _TURN = (Effect.ACROSS.value, Effect.ALONG.value), (Effect.ACROSS.value,)
_SLOPE_EFFECTS = [(Effect.SLOPE + slope,) for slope in range(len(SLOPES))]


class FreeMistake(NamedTuple):
    """A mistake with a free value for each of one or two `effects`. It falsifies the rows from `start` up to `stop`.

    If `only` names a point, it falsifies only the rows among them that measure that point. If it lists `rows`, it
    falsifies only those.
    """

    mistake: Mistake
    start: int
    stop: int
    effects: tuple[int, ...] = _SHIFT
    only: str = ""
    rows: tuple[int, ...] = ()


def free_mistakes(evidence: Evidence) -> Iterator[FreeMistake]:
    """All that could have moved the evidence's own points."""
    rows = evidence.rows
    spans: dict[str, list[range]] = {}
    start = 0
    for source, together in groupby(rows, attrgetter("observation.source")):
        span = range(start, start := start + len(list(together)))
        spans.setdefault(source.kind, []).append(span)
        first = rows[span.start].observation
        if source in evidence.own_sources:
            yield from _of_series(evidence, source, span)
        elif source.kind == "link" and first.start in evidence.own_points:
            yield FreeMistake(Mistake("side", (first.start, first.end)), span.start, span.stop)
        elif source.kind == "given" and source.key in evidence.own_points:
            yield FreeMistake(Mistake("given-point", (), source.key), span.start, span.stop)
    if len(setups := spans.get("setup", [])) > 1:
        yield from _of_distances(evidence, (), setups[0].start, setups[-1].stop)
    if len(sessions := spans.get("session", [])) > 1:
        yield FreeMistake(Mistake("gnss-base"), sessions[0].start, sessions[-1].stop)
        yield from _across_sessions(evidence, sessions)
    # Unchecked given points may all come from one list in another frame.
    if unchecked := [
        span for span in spans.get("given", ()) if evidence.is_unchecked(rows[span.start].observation.end)
    ]:
        yield FreeMistake(Mistake("given-list"), unchecked[0].start, unchecked[-1].stop)


def _across_sessions(evidence: Evidence, spans: Sequence[range]) -> Iterator[FreeMistake]:
    """The wrong fixes that sessions which named themselves could share: at one point, or over a stretch of time."""
    rows, index = evidence.rows, evidence.index
    gap = index.settings.session_gap
    # By the row of its east. That of its north follows.
    timed: dict[int, Gnss] = {}
    for at in range(spans[0].start, spans[-1].stop, 2):
        for version in rows[at].observation.entries:
            if (position := evidence.job.positions[version]).since:
                timed[at] = position
    order = sorted(timed, key=lambda at: (measured_at(timed[at]), at))
    found: dict[frozenset[int], Mistake] = {}
    for at in order:
        position, name = timed[at], (timed[at].session or "",)
        if position.id in evidence.own_points and not index.is_control(position.id):
            later = (other for other in order[order.index(at) :] if timed[other].id == position.id)
            shared = frozenset(other for other in later if too_close(position, timed[other], gap))
            found.setdefault(shared, Mistake("point", name, position.id))
    # As within one session, a wrong fix begins or ends unseen, but not both: its other end is a lost fix.
    for run, ends in ((order, {span.stop - 2 for span in spans}), (order[::-1], {span.start for span in spans})):
        for first in range(len(run)):
            for stretch in _stretches(run[first:], timed, ends, gap):
                earliest = timed[min(stretch, key=order.index)]
                found.setdefault(stretch, Mistake("gnss-jump", (earliest.session or "",), earliest.id))
    for shared, mistake in found.items():
        if len({timed[at].session for at in shared}) > 1:
            yield FreeMistake(mistake, 0, len(rows), rows=tuple(at + axis for at in sorted(shared) for axis in (0, 1)))


def _stretches(run: Sequence[int], timed: Mapping[int, Gnss], ends: Set[int], gap: float) -> Iterator[frozenset[int]]:
    """The beginnings of a run of positions that one wrong fix could cover, up to a pause or an independent repeat."""
    taken: list[int] = []
    firsts: dict[str, Gnss] = {}
    for at in run:
        position = timed[at]
        if taken and not too_close(timed[taken[-1]], position, gap):
            return
        if not too_close(firsts.setdefault(position.id, position), position, gap):
            yield frozenset(taken)
            return
        taken.append(at)
        if at in ends:
            yield frozenset(taken)


def _of_distances(evidence: Evidence, source: tuple[str, ...], start: int, stop: int) -> Iterator[FreeMistake]:
    for effect in (Effect.ALONG, Effect.SCALE):
        yield FreeMistake(Mistake("distances", source), start, stop, (effect,))
    if any(row.levelled and row.observation.end in evidence.points for row in evidence.rows[start:stop]):
        mistake = Mistake("slope", source)
        yield from [FreeMistake(mistake, start, stop, effects) for effects in _SLOPE_EFFECTS]


def _of_series(evidence: Evidence, source: SourceId, span: range) -> Iterator[FreeMistake]:
    """The mistakes of one set-up, line or session."""
    rows, series = evidence.rows[span.start : span.stop], evidence.job.series(source)
    name, bases = series.name(source), series.bases
    start, stop = span.start, span.stop
    if rows[0].step < 0:
        yield FreeMistake(Mistake("side", name), start, start := start + 1)
    for point in {row.observation.end: None for row in rows if row.step >= 0}:
        if point in evidence.own_points:
            yield FreeMistake(
                Mistake("backsight" if point in bases else "point", name, point), start, stop, _SHIFT, point
            )
    if source.kind == "session":
        yield FreeMistake(Mistake("session-shift", name), start, stop)
        for at, point in _breaks(rows):
            # A wrong fix may begin at any position, or end there.
            yield FreeMistake(Mistake("gnss-jump", name, point), start + at, stop)
            yield FreeMistake(Mistake("gnss-jump", name, point), start, start + at)
    elif source.kind == "setup":
        if evidence.index.setups[source.key].opening.entry.orientation is not None:
            yield FreeMistake(Mistake("orientation", name), start, stop, _TURN)
        for at, point in _breaks(rows):
            yield FreeMistake(Mistake("knock", name, point), start + at, stop, _TURN)
        yield from _of_distances(evidence, name, start, stop)
        if _has_mark(evidence, bases[0]):
            yield FreeMistake(Mistake("wrong-mark", name), start, stop, (Effect.STATION_EAST, Effect.STATION_NORTH))


def _breaks(rows: Sequence[Row]) -> list[tuple[int, str]]:
    """Each place between two measurements, with the point measured next."""
    return [(at, row.observation.end) for at, row in enumerate(rows) if at and row.step != rows[at - 1].step]


def _has_mark(evidence: Evidence, station: str) -> bool:
    """Whether a station is known apart from its set-ups. A free station is wherever the instrument stood."""
    index = evidence.index
    return station in index.given or station in index.links or index.measurements(station) > 0
