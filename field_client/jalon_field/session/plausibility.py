"""Queries a value that is far beyond what the instruments usually give and what the job already holds."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import TYPE_CHECKING, NamedTuple, Protocol

from jalon.book.entries import Correct, Entry, Fit, Fixed, Gnss
from jalon.book.language import format_entry, parse
from jalon.book.records import Record, Statement
from jalon.book.verbs import VERBS, to_entry
from jalon.engine.queries import LARGEST_TENSION
from jalon.errors import InputError
from jalon.jobs.job import Job
from jalon.translation import N_, _

if TYPE_CHECKING:
    from jalon.engine.result import PointResult

# A value is plausible up to this many times the job's measure of it. A slipped decimal point gives ten times.
_MARGIN = 2


class Reach(NamedTuple):
    """The metres that a kind of value may have: `usual` in any job, and up to `most` in a job that is as large."""

    usual: float
    most: float
    words: str


_SIGHT = Reach(1000, 10_000, N_("A distance of {metres} m is unusually long for this job."))
_TAPE = Reach(200, 500, _SIGHT.words)
_LINE = Reach(300, 1000, _SIGHT.words)
_ECCENTRIC = Reach(20, 20, N_("An offset of {metres} m is unusually large for this job."))
_REACHES = {
    ("shot", "distance"): _SIGHT,
    ("shot", "hd"): _SIGHT,
    ("distance", "length"): _SIGHT,
    ("tape", "length"): _TAPE,
    ("line", "length"): _LINE,
    ("station", "hi"): Reach(3, 3, N_("An instrument height of {metres} m is unusual.")),
    ("shot", "ht"): Reach(6, 6, N_("A target height of {metres} m is unusual.")),
    ("shot", "side"): _ECCENTRIC,
    ("shot", "away"): _ECCENTRIC,
    ("ortho", "offset"): Reach(50, 100, _ECCENTRIC.words),
}
# Metres from the job's nearest point, across and in height, that are never queried.
_NEAR, _NEAR_IN_HEIGHT = 5000, 500
# No land lies farther from sea level.
_HIGHEST = 9000


class Doubt(NamedTuple):
    """An implausible value: its name in the entry language, and the sentence that says why."""

    name: str
    text: str


class JobSoFar(Protocol):
    """What a value is compared with: the records before it, and the points that are known."""

    job: Job
    records: list[Record]

    @property
    def points(self) -> "dict[str, PointResult] | dict[str, Fixed | Gnss]": ...


class _UncomputedJob:
    """A job whose points are those that `fixed` and `gnss` entries state. They are gathered only when asked for."""

    def __init__(self, job: Job, records: list[Record]) -> None:
        self.job, self.records = job, records
        self._points: dict[str, Fixed | Gnss] = {}
        self._gathered = 0

    @property
    def points(self) -> dict[str, Fixed | Gnss]:
        for entry in _in_force(self.job, self.records[self._gathered :]):
            if isinstance(entry, Fixed | Gnss):
                self._points[entry.id] = entry
        self._gathered = len(self.records)
        return self._points


def warnings_about(job: Job, records: Sequence[Record]) -> Iterator[str]:
    """A warning for each implausible value in a job's newest records, given those before it. Nothing is computed."""
    held = list(job.ledger.records.values())
    so_far = _UncomputedJob(job, held[: len(held) - len(records)])
    plausibility = Plausibility(so_far)
    for record in records:
        if record.statement:
            for doubt in plausibility.doubts(record.statement, getattr(record.entry, "line", None)):
                entry = format_entry(record.statement, job.entry_writer.unit)
                yield f"warning: {doubt.text} Saved as {record.ref}: {entry}"
        so_far.records.append(record)


class Plausibility:
    """Queries implausible lines once. The same lines, given again straight away, pass."""

    def __init__(self, session: JobSoFar) -> None:
        self._session = session
        self.queried: Sequence[str] = ()

    def query(self, lines: Sequence[str]) -> Doubt | None:
        confirmed, self.queried = list(lines) == list(self.queried), ()
        doubts = [] if confirmed else [doubt for line in lines for doubt in self._doubts_of_line(line)]
        if not doubts:
            return None
        self.queried = lines
        return Doubt(doubts[0].name, " ".join(dict.fromkeys(doubt.text for doubt in doubts[:3])))

    def _doubts_of_line(self, line: str) -> list[Doubt]:
        try:
            statement = parse(line, self._session.job.entry_writer.unit)
            return list(self.doubts(statement)) if statement else []
        except InputError:
            # Storing refuses it, with the cause.
            return []

    def doubts(self, statement: Statement, line: str | None = None) -> Iterator[Doubt]:
        """The statement's implausible values. `line` is the REF of an offset's line, if that is not the open one."""
        verb, fields = statement
        if verb == "correct":
            corrected = self._session.job.ledger.records.get(fields["ref"])
            line = getattr(corrected.entry, "line", None) if corrected else None
            yield from self.doubts(Statement(*fields["entry"]), line)
            return
        slots = VERBS[verb].slots
        for name, stored in fields.items():
            if reach := _REACHES.get((verb, name)):
                metres = slots[name].meaning(stored)
                size = abs(metres)
                if size > reach.usual and not self._has_precedent(verb, name, size) and not self._fits(reach, size):
                    yield Doubt(name, _(reach.words).format(metres=_metres(metres)))
        if verb == "fit" and isinstance(fit := to_entry(statement), Fit) and fit.method != "none":
            yield from self._shift(fit)
        if verb == "ortho":
            yield from self._along_line(slots["abscissa"].meaning(fields["abscissa"]), line)
        if "east" in fields and "north" in fields:
            yield from self._position(*(slots[name].meaning(fields[name]) for name in ("east", "north")))
        if "height" in fields:
            yield from self._height(slots["height"].meaning(fields["height"]))

    def _shift(self, fit: Fit) -> Iterator[Doubt]:
        standing = list(self._standing())
        given = {entry.id: entry for entry in reversed(standing) if isinstance(entry, Fixed) and entry.grade <= 3}
        gaps = [
            (math.hypot(entry.east - given[entry.id].east, entry.north - given[entry.id].north), entry.id)
            for entry in standing
            if isinstance(entry, Gnss) and entry.session == fit.session and not entry.use
            if entry.id in given and entry.id in (fit.points or given)
        ]
        metres, point = max(gaps, default=(0.0, ""))
        if metres > LARGEST_TENSION:
            words = _("{point} was measured {metres} m off, which is too far for a local fit. Is it the right mark?")
            yield Doubt("method", words.format(point=point, metres=f"{metres:.2f}"))

    def _fits(self, reach: Reach, metres: float) -> bool:
        return metres <= reach.most and metres <= _MARGIN * self._extent()

    def _has_precedent(self, verb: str, name: str, metres: float) -> bool:
        """Whether an entry that stands has such a value of about this size, or a larger one."""
        attribute = VERBS[verb].slots[name].attribute or name
        earlier = (entry for entry in self._standing() if isinstance(entry, VERBS[verb].entry_type))
        return any(metres <= _MARGIN * abs(getattr(entry, attribute) or 0) for entry in earlier)

    def _along_line(self, abscissa: float, ref: str | None) -> Iterator[Doubt]:
        session = self._session
        ref = ref or session.job.entry_writer.line
        if not (standing := session.job.ledger.standing(ref) if ref else None):
            return
        start, end = (session.points.get(getattr(standing.entry, name, "")) for name in ("start", "end"))
        computed = math.hypot(end.east - start.east, end.north - start.north) if start and end else None
        length = computed or getattr(standing.entry, "length", None) or _LINE.usual
        beyond = max(-abscissa, abscissa - length)
        if beyond <= max(length, _ECCENTRIC.usual):
            return
        earlier = (getattr(entry, "abscissa", 0) for entry in self._standing() if getattr(entry, "line", None) == ref)
        if not any(abs(abscissa) <= _MARGIN * abs(other) for other in earlier):
            words = _("An abscissa of {metres} m lies far beyond the line.")
            yield Doubt("abscissa", words.format(metres=_metres(abscissa)))

    def _position(self, east: float, north: float) -> Iterator[Doubt]:
        def gap_at(east: float, north: float) -> float | None:
            gaps = (math.hypot(point.east - east, point.north - north) for point in self._newest_points())
            return _gap(gaps, _NEAR, self._extent)

        if gap := gap_at(east, north):
            text = _("This position is {km} km from the job's nearest point.").format(km=f"{gap / 1000:.1f}")
            cause = _("Check its digits.") if gap_at(north, east) else _("Are east and north exchanged?")
            yield Doubt("east", f"{text} {cause}")

    def _height(self, height: float) -> Iterator[Doubt]:
        def heights() -> Iterator[float]:
            return (point.height for point in self._newest_points() if point.height is not None)

        gaps = (abs(height - other) for other in heights())
        gap = _gap(gaps, _NEAR_IN_HEIGHT, lambda: max(heights()) - min(heights()))
        if gap or (abs(height) > _HIGHEST and next(heights(), None) is None):
            yield Doubt("height", _("A height of {metres} m is unusual for this job.").format(metres=_metres(height)))

    def _extent(self) -> float:
        """The diagonal of the box around the job's points."""
        easts = [point.east for point in self._session.points.values()]
        norths = [point.north for point in self._session.points.values()]
        return math.hypot(max(easts) - min(easts), max(norths) - min(norths)) if easts else 0.0

    def _standing(self) -> Iterator[Entry]:
        return _in_force(self._session.job, reversed(self._session.records))

    def _newest_points(self) -> "Iterator[PointResult | Fixed | Gnss]":
        # A search for a near point ends soonest among the newest.
        return reversed(self._session.points.values())


def _in_force(job: Job, records: Iterable[Record]) -> Iterator[Entry]:
    """The entries of those records that still count. A correction gives the entry that it puts in place."""
    entries = (record.entry for record in records if job.ledger.in_force(record.ref))
    return (entry.replacement if isinstance(entry, Correct) else entry for entry in entries)


def _gap(gaps: Iterable[float], near: float, extent: Callable[[], float]) -> float | None:
    """The smallest gap, if it is beyond both `near` and what the job's extent explains."""
    smallest = None
    for gap in gaps:
        if gap <= near:
            return None
        smallest = min(gap, smallest or gap)
    return smallest if smallest and smallest > _MARGIN * extent() else None


def _metres(value: float) -> str:
    return f"{value:.10g}"
