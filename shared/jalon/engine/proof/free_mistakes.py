"""The mistakes that have free values, such as the angle of a knock, and the observations that each would falsify."""

import math
from collections.abc import Iterator, Mapping, Sequence, Set
from enum import IntEnum
from typing import NamedTuple

from jalon.book.entries import Gnss
from jalon.engine.observations.model import SourceId
from jalon.engine.observations.sessions import measured_at, too_close
from jalon.engine.proof.evidence import Evidence
from jalon.engine.proof.mistakes import RANKS, Mistake, MistakeKind

# The bearings along which the ground may slope.
SLOPES = [math.radians(degrees) for degrees in range(0, 180, 15)]


class Effect(IntEnum):
    """How one free value enters the observations that its mistake falsifies."""

    ACROSS = 0  # each angle, or each east
    ALONG = 1  # each distance, or each north
    SCALE = 2  # each distance, in proportion
    STATION_EAST = 3  # as if the instrument stood elsewhere
    STATION_NORTH = 4
    MISFIT = 5  # no mistake's, but what each observation misses by
    # Each distance that was entered as horizontal, on ground that slopes along the first of the `SLOPES`, and so on.
    SLOPE = 6


class _Values(NamedTuple):
    """The effects of which any one may be a mistake's value, and that of its second value if it has two."""

    firsts: Sequence[int]
    second: int | None = None


_SHIFT, _TURN = _Values([Effect.ACROSS.value], Effect.ALONG.value), _Values([Effect.ACROSS.value])
_ELSEWHERE = _Values([Effect.STATION_EAST.value], Effect.STATION_NORTH.value)
_CONSTANT_OR_SCALE = _Values([Effect.ALONG.value, Effect.SCALE.value])
_ANY_SLOPE = _Values(range(Effect.SLOPE, Effect.SLOPE + len(SLOPES)))


class _Group(NamedTuple):
    """Mistakes of one kind and source: one for each of the `points` with each of the first `values`.

    A point comes with the measurements that its mistake would falsify, each as one bit of a number.
    """

    kind: MistakeKind
    source: tuple[str, ...]
    points: Sequence[tuple[str, int]]
    values: _Values = _SHIFT


class FreeMistakes:
    """All the mistakes with free values that could have moved some evidence's own points, in the order of their kinds.

    `names` holds the fields of each `Mistake`, and `pairs` lists those that have two values. `effects` and `falsify`
    are for the first value of every mistake, and then for the second ones. Bit n of `falsify` is measurement n,
    counted from the lowest bit of the first byte.
    """

    def __init__(self, evidence: Evidence) -> None:
        self.names: list[tuple[MistakeKind, tuple[str, ...], str]] = []
        self.pairs: list[int] = []
        self.effects: list[int] = []
        self.falsify: list[bytes] = []
        size = len(evidence.measurements) // 8 + 1
        groups = sorted(_groups(evidence), key=lambda group: RANKS[group.kind])
        seconds: list[int] = []
        # Where no observation passes, nothing bounds the points.
        for kind, source, points, (firsts, second) in groups or [_Group("point", (), [("", 0)])]:
            if second is not None:
                self.pairs += range(len(self.names), len(self.names) + len(points))
                seconds += [second] * len(points)
            self.names += [(kind, source, point) for point, _ in points] * len(firsts)
            self.falsify += [bits.to_bytes(size, "little") for _, bits in points] * len(firsts)
            self.effects += sorted([*firsts] * len(points))
        self.effects += seconds
        self.falsify += [*map(self.falsify.__getitem__, self.pairs)]


def _bits(start: int, stop: int) -> int:
    return (1 << stop) - (1 << start)


def _groups(evidence: Evidence) -> Iterator[_Group]:
    spans: dict[str, list[range]] = {"setup": [], "session": [], "unchecked": []}
    for source, span in evidence.spans.items():
        if (kind := source.kind) == "given":
            if source.key in evidence.own_points:
                yield _Group("given-point", (), [(source.key, 1 << span.start)])
            if source.key in evidence.unchecked:
                spans["unchecked"].append(span)
        elif kind == "link":
            if (side := evidence.measurements[span.start]).start in evidence.own_points:
                yield _Group("side", (side.start, side.end), [("", _bits(span.start, span.stop))])
        else:
            spans.setdefault(kind, []).append(span)
            if source in evidence.own_sources:
                yield from _of_series(evidence, source, span.start, span.stop)
    if len(setups := spans["setup"]) > 1:
        yield from _of_distances(evidence, (), setups[0].start, setups[-1].stop)
    if len(sessions := spans["session"]) > 1:
        yield _Group("gnss-base", (), [("", _bits(sessions[0].start, sessions[-1].stop))])
        yield from _across_sessions(evidence, sessions)
    # Unchecked given points may all come from one list in another frame.
    if unchecked := spans["unchecked"]:
        yield _Group("given-list", (), [("", _bits(unchecked[0].start, unchecked[-1].stop))])


def _across_sessions(evidence: Evidence, spans: Sequence[range]) -> Iterator[_Group]:
    """The wrong fixes that sessions which named themselves could share: at one point, or over a stretch of time."""
    index, gap = evidence.index, evidence.index.settings.session_gap
    timed: dict[int, Gnss] = {}
    for at in range(spans[0].start, spans[-1].stop):
        if not (found := evidence.measurements[at]).planned:
            position = evidence.job.series(found.source).entries[found.step].entry
            if isinstance(position, Gnss) and position.since:
                timed[at] = position
    order = sorted(timed, key=lambda at: (measured_at(timed[at]), at))
    mistakes: dict[frozenset[int], Mistake] = {}
    for at in order:
        position, name = timed[at], (timed[at].session or "",)
        if position.id in evidence.own_points and not index.is_control(position.id):
            later = (other for other in order[order.index(at) :] if timed[other].id == position.id)
            shared = frozenset(other for other in later if too_close(position, timed[other], gap))
            mistakes.setdefault(shared, Mistake("point", name, position.id))
    # As within one session, a wrong fix begins or ends unseen, but not both: its other end is a lost fix.
    for run, ends in ((order, {span.stop - 1 for span in spans}), (order[::-1], {span.start for span in spans})):
        for first in range(len(run)):
            for stretch in _stretches(run[first:], timed, ends, gap):
                earliest = timed[min(stretch, key=order.index)]
                mistakes.setdefault(stretch, Mistake("gnss-jump", (earliest.session or "",), earliest.id))
    for shared, mistake in mistakes.items():
        if len({timed[at].session for at in shared}) > 1:
            yield _Group(mistake.kind, mistake.source, [(mistake.point, sum(1 << at for at in shared))])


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


def _of_distances(evidence: Evidence, source: tuple[str, ...], start: int, stop: int) -> Iterator[_Group]:
    yield _Group("distances", source, every := [("", _bits(start, stop))], _CONSTANT_OR_SCALE)
    if any(found.levelled and found.end in evidence.points for found in evidence.measurements[start:stop]):
        yield _Group("slope", source, every, _ANY_SLOPE)


def _of_series(evidence: Evidence, source: SourceId, start: int, stop: int) -> Iterator[_Group]:
    """The mistakes of one set-up, line or session."""
    series, measurements = evidence.job.series(source), evidence.measurements
    name, bases = series.name(source), series.bases
    if measurements[start].step < 0:
        yield _Group("side", name, [("", 1 << start)])
        start += 1
    every, previous = _bits(start, stop), None
    of_point: dict[str, int] = {}
    # Each place between two measurements: the point measured next, and all from there on.
    breaks: list[tuple[str, int]] = []
    for at, measurement in enumerate(measurements[start:stop], start):
        step, point = measurement.step, measurement.end
        if point in evidence.own_points:
            of_point[point] = of_point.get(point, 0) | 1 << at
        if step != previous and at > start:
            breaks.append((point, every >> at << at))
        previous = step
    if backsights := [found for found in of_point.items() if found[0] in bases]:
        yield _Group("backsight", name, backsights)
    if points := [found for found in of_point.items() if found[0] not in bases]:
        yield _Group("point", name, points)
    if source.kind == "session":
        yield _Group("session-shift", name, [("", every)])
        # A wrong fix may begin at any position, or end there.
        yield _Group("gnss-jump", name, [(point, bits) for point, later in breaks for bits in (later, every - later)])
    elif source.kind == "setup":
        if evidence.index.setups[source.key].opening.entry.orientation is not None:
            yield _Group("orientation", name, [("", every)], _TURN)
        yield _Group("knock", name, breaks, _TURN)
        yield from _of_distances(evidence, name, start, stop)
        if _has_mark(evidence, bases[0]):
            yield _Group("wrong-mark", name, [("", every)], _ELSEWHERE)


def _has_mark(evidence: Evidence, station: str) -> bool:
    """Whether a station is known apart from its set-ups. A free station is wherever the instrument stood."""
    index = evidence.index
    return station in index.given or station in index.links or index.measurements(station) > 0
