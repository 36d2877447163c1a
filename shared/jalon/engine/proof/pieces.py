"""Divides a job into pieces that are proved one at a time, and keeps every point's exposure up to date."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import chain, filterfalse, pairwise
from typing import TYPE_CHECKING, NamedTuple, TypeAlias

from jalon.book.ids import sorted_ids
from jalon.engine.observations.index import Change
from jalon.engine.observations.model import SourceId
from jalon.engine.proof.evidence import NOTHING_PLANNED, Evidence, Planned
from jalon.engine.proof.knocks import Knocks
from jalon.engine.proof.measurements import JobMeasurements
from jalon.engine.proof.mistakes import Exposure, unchecked
from jalon.engine.proof.series import is_reference, sources_of
from jalon.engine.reliability.tape_checks import TapeChecks
from jalon.engine.result import PointClass

if TYPE_CHECKING:
    from jalon.engine.proof.analysis import Analysis

# A job with no more surveyed points than this is one piece. A larger one has pieces of so many steps of one series.
SMALL_JOB, PIECE = 60, 40
_MANY_NOTED = 500
# Entries that touch more points than this came in bulk, and are not proved before the others.
_MOST_URGENT = 500
# Each step is quicker if it is done for several pieces in a row. A proof that may be interrupted takes one at a time.
_AT_ONCE = 64
_WHOLE_JOB = SourceId("tape", "")
# A piece's source, and its number there.
_Key: TypeAlias = tuple[SourceId, int]


class Piece(NamedTuple):
    """The points whose tapes are evidence together. It gives the exposure of the `proved` ones among them."""

    source: SourceId
    points: tuple[str, ...]
    proved: tuple[str, ...]

    def evidence(
        self, job: JobMeasurements, planned: Planned = NOTHING_PLANNED, further: Iterable[str] = ()
    ) -> Evidence:
        # A line cannot check its own ends, so the other sights to them are needed.
        ends = job.series(self.source).bases if self.source.kind == "line" else ()
        opened = job.state.index.given if self.source == _WHOLE_JOB else ends
        return Evidence(job, self.points, planned, further, opened=opened)

    def analysis(
        self, job: JobMeasurements, planned: Planned = NOTHING_PLANNED, further: Iterable[str] = ()
    ) -> "Analysis":
        return next(_analyses([(self.evidence(job, planned, further), self.proved)]))


def _analyses(pieces: Sequence[tuple[Evidence, Sequence[str]]]) -> Iterator["Analysis"]:
    if not pieces:
        return iter(())
    # Importing numpy takes longer than most jobs take to compute.
    from jalon.engine.proof.analysis import analyses

    return analyses(pieces)


class _Proved(NamedTuple):
    """A piece, with the points and the sources that its proof `read`, and the points whose tapes it read."""

    piece: Piece
    read: tuple[str | SourceId, ...] = ()
    taped: Sequence[str] = ()


class Proof:
    """The `exposures` of a job's surveyed points, as a function of its entries alone."""

    def __init__(self, state: TapeChecks) -> None:
        self._state = state
        self.exposures: dict[str, Exposure] = {}
        self.knocks = Knocks(state)
        # The points whose exposure is not known until the next `update`.
        self.waiting: set[str] = set()
        self._noted: set[str] = set()
        self._touched = Change()
        # The points of the entries since the last update.
        self._latest: set[str] = set()
        # The pieces still to prove, the most urgent last; their points; and the exposures that those had.
        self._due: dict[_Key, Piece] = {}
        self._unproved: set[str] = set()
        self._before: dict[str, Exposure | None] = {}
        self._standings: dict[str, object] = {}
        self._small = True
        self._surveyed: set[str] = set()
        self._proved: dict[SourceId, list[_Proved]] = {}
        self._sources_of: dict[str, list[SourceId]] = {}
        # The pieces that read each point or source, and what they read of each source.
        self._readers: defaultdict[str | SourceId, set[_Key]] = defaultdict(set)
        self._unlisted: list[_Key] = []
        self._signatures: dict[SourceId, object] = {}
        self._orders: dict[SourceId, list[str]] = {}

    def measurements(self) -> JobMeasurements:
        """The job's measurements as they are now."""
        return JobMeasurements(self._state, self.knocks)

    def pieces(self) -> Iterator[Piece]:
        return (proved.piece for source in sorted(self._proved) for proved in self._proved[source])

    @property
    def is_quick(self) -> bool:
        """Whether the job is one piece, and has not just gained so many points that it may be more."""
        return self._small and len(self._noted) <= _MANY_NOTED

    def note(self, touched: Change, moved: set[str]) -> None:
        """Takes note of what has changed. The points that were not `moved` have only had their tapes checked again."""
        self.waiting |= touched.points
        self._noted |= touched.points
        if len(touched.points) <= _MOST_URGENT:
            self._latest |= touched.points
        self._touched.points |= moved
        self._touched.setups |= touched.setups
        self._touched.lines |= touched.lines

    def update(self, interrupted: Callable[[], bool] | None = None) -> set[str]:
        """Proves the pieces that read anything noted. Returns the points that waited, or whose exposure changed.

        If it is `interrupted` between two pieces, it returns those that are done, and the next call goes on.
        """
        job = self.measurements()
        met = self._find_due(job) if self._noted or self._touched.setups or self._touched.lines else set()
        # A piece that proves no point would leave none waiting, and so nobody would ask for the rest.
        while self._due and not (interrupted and self._unproved and interrupted()):
            due = [self._due.popitem() for _ in range(min(len(self._due), 1 if interrupted else _AT_ONCE))]
            self._prove(job, due)
            if interrupted:
                self._list_readers()
            met.update(*(piece.proved for _, piece in due))
        if self._due:
            done = met - self._unproved
            self.waiting |= met
            self.waiting -= done
        else:
            done, self.waiting = self.waiting, set()
        for point in [point for point in self._before if point not in self._unproved]:
            if self._before.pop(point) != self.exposures.get(point):
                done.add(point)
        return done

    def _find_due(self, job: JobMeasurements) -> set[str]:
        """Turns what was noted into pieces to prove. Returns their points, and those noted."""
        state, touched, noted = self._state, self._touched, self._noted
        self._touched, self._noted = Change(), set()
        self._list_readers()
        for point in state.index.in_entry_order(noted):
            location = state.locations.get(point)
            if (
                standing := location and (location.position, location.grade, point in state.doubted)
            ) != self._standings.get(point):
                self._standings[point] = standing
                touched.points.add(point)
        knocked = self.knocks.update(noted, touched.setups)
        self.waiting |= knocked
        points = touched.points | knocked
        self._surveyed -= points
        self._surveyed |= points & state.locations.keys()
        self._surveyed.difference_update(p for p in points & state.index.given.keys() if state.index.is_control(p))
        small = len(self._surveyed) <= SMALL_JOB
        if small or self._small:
            self._before.update(self.exposures | self._before)
            points = points if small else set(state.index.named)
            for held in (self.exposures, self._proved, self._sources_of, self._signatures, self._orders):
                held.clear()
            for kept in (self._readers, self._due, self._unproved):
                kept.clear()
        self._small = small
        sources, stale = ({_WHOLE_JOB: None}, set()) if small else self._affected(job, points, touched)
        for point in noted - points:
            stale.update(key for key in self._readers.get(point, ()) if point in self._proved[key[0]][key[1]].taped)
        sources |= {source: None for source, _ in stale}
        # What was entered last is proved first, even if its piece was due already.
        latest, self._latest = self._latest & self._surveyed & self._sources_of.keys(), set()
        for source in {self._sources_of[point][0] for point in latest}:
            sources[source] = sources.pop(source, None)
        # A point may pass from one source to another, so all pieces are dropped before any is added.
        due = {(source, at): piece for source in sources for at, piece in self._renew(job, source, stale)}
        self._due |= due
        unproved = {point for piece in due.values() for point in piece.proved}
        self._unproved |= unproved
        return unproved | noted

    def _affected(
        self, job: JobMeasurements, points: set[str], touched: Change
    ) -> tuple[dict[SourceId, None], set[_Key]]:
        """The sources whose pieces may have changed, in entry order, and the pieces whose evidence may have."""
        index, stale, found = self._state.index, set[_Key](), list[SourceId]()
        for point in index.in_entry_order(points):
            found += self._sources_of.pop(point, ())
            if point in index.named:
                now = located.sources if (located := job.points[point]) else sources_of(index, point, None)
                self._sources_of[point] = now = now or [SourceId("link", point)]
                found += now
        lines = touched.lines.union(*(index.lines_at[point] for point in index.lines_at.keys() & points))
        found += [SourceId("setup", ref) for ref in touched.setups] + [SourceId("line", ref) for ref in lines]
        sources = dict.fromkeys(found)
        stale.update(*map(self._readers.__getitem__, self._readers.keys() & points))
        for source in sources:
            if (signature := self._signature(job, source)) != self._signatures.get(source):
                self._signatures[source] = signature
                stale.update(self._readers.get(source, ()))
            # A point with a new neighbour may have exchanged ids with it.
            old, new = self._orders.get(source, []), job.series(source).points
            self._orders[source] = new
            if old != new and self._readers:
                moved = chain.from_iterable(set(pairwise(old)) ^ set(pairwise(new)))
                stale.update(*filter(None, map(self._readers.get, moved)))
        return sources, stale

    def _signature(self, job: JobMeasurements, source: SourceId) -> object:
        """All that a proof reads of a source, apart from the observations of the points that it holds."""
        index, key, (points, _, bases, known, orientation, *_) = self._state.index, source.key, job.series(source)
        setup = index.setups.get(key)
        opening = setup.opening if setup else (index.lines.get(key), index.line_factors.get(key))
        return opening, orientation, bases, [(step, points[step]) for step in known]

    def _renew(self, job: JobMeasurements, source: SourceId, stale: set[_Key]) -> list[tuple[int, Piece]]:
        """Drops a source's pieces that are due or whose proof no longer holds. Returns the pieces to prove."""
        old, pieces, kept = self._proved.pop(source, []), list(self._pieces_of(job, source)), set()
        for at, (piece, read, _) in enumerate(old):
            if self._due.pop(key := (source, at), None):
                self._unproved.difference_update(piece.proved)
            elif pieces[at : at + 1] == [piece] and key not in stale:
                kept.add(at)
            else:
                for name in read:
                    self._readers[name].discard(key)
                for point in piece.proved:
                    self._before.setdefault(point, self.exposures.pop(point, None))
        if pieces:
            self._proved[source] = [old[at] if at in kept else _Proved(piece) for at, piece in enumerate(pieces)]
        return [(at, piece) for at, piece in enumerate(pieces) if at not in kept]

    def _pieces_of(self, job: JobMeasurements, source: SourceId) -> Iterator[Piece]:
        if source == _WHOLE_JOB:
            surveyed = sorted_ids(self._surveyed)
            yield Piece(source, surveyed, surveyed)
            return
        if source.kind == "link":
            alone = self._sources_of.get(source.key) == [source] and source.key in self._state.locations
            points = [source.key] * alone
        else:
            points = [*job.series(source).bases[: source.kind == "setup"], *job.series(source).points]
        done: set[str] = set()
        for start in range(0, len(points), PIECE):
            own = tuple(filter(self._surveyed.__contains__, dict.fromkeys(points[start : start + PIECE])))
            # A point is proved with the first of its sources.
            proved = tuple([point for point in own if point not in done and self._sources_of[point][0] == source])
            done.update(proved)
            yield Piece(source, own, proved)

    def _prove(self, job: JobMeasurements, due: Sequence[tuple[_Key, Piece]]) -> None:
        checked = {key: piece for key, piece in due if any(map(self._needs_proof, piece.proved))}
        analyses = _analyses([(piece.evidence(job), piece.proved) for piece in checked.values()])
        for key, piece in due:
            source, at = key
            read: tuple[str | SourceId, ...] = (source, *piece.points)
            taped: Sequence[str] = piece.proved
            if key in checked:
                analysis = next(analyses)
                self.exposures |= analysis.exposures()
                read, taped = (source, *analysis.evidence.seen, *analysis.evidence.sources), analysis.evidence.taped
            else:
                self.exposures |= {point: unchecked(point) for point in piece.proved}
            # A point that waits is reported whether or not its exposure changed.
            for point in filterfalse(self.waiting.__contains__, piece.proved):
                self._before.setdefault(point, None)
            self._unproved.difference_update(piece.proved)
            self._proved[source][at] = _Proved(piece, read, taped)
            self._unlisted.append(key)

    def _list_readers(self) -> None:
        """Enters the pieces proved last among the readers. A command that computes a job once never needs this."""
        while self._unlisted:
            source, at = key = self._unlisted.pop()
            for name in self._proved[source][at].read:
                self._readers[name].add(key)

    def _needs_proof(self, point: str) -> bool:
        """False if a point has failed, or if nothing checks it and its source cannot be turned or shifted whole."""
        index, location = self._state.index, self._state.locations[point]
        if location.grade == PointClass.FAILED:
            return False
        if point in index.tapes or index.measurements(point) + (point in index.given) > 1:
            return True
        return point not in index.given and (location.used[0].source.loose or is_reference(index, point))
