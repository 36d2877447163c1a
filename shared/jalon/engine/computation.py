"""Keeps the computation of a job up to date, entry by entry."""

from collections.abc import Callable, Iterator

from jalon.book.ledger import Ledger
from jalon.collector import without_collection
from jalon.engine.control.control_network import ControlNetwork, Touched
from jalon.engine.control.placed_parts import everything
from jalon.engine.control.station_records import StationRecords
from jalon.engine.findings.collect import in_order
from jalon.engine.findings.index import FindingIndex
from jalon.engine.findings.news import NewsTracker
from jalon.engine.observations.index import Change
from jalon.engine.observations.indexer import Indexer
from jalon.engine.observations.reductions import Reduction
from jalon.engine.parcels.figures import Figures
from jalon.engine.reliability.classes import Classification
from jalon.engine.reliability.doubt_rounds import DoubtRounds
from jalon.engine.result import Finding, FindingNews


class Computation:
    """Computes a ledger, and follows its new entries.

    After `update` it holds exactly what a computation from nothing would give, which is the same update of everything.
    Control, heights, doubts, tapes and classes are each computed again only where their inputs changed.

    `state` is for the engine's own packages, and for programs that pass it to `explain`, `plan` or the slip search.
    """

    def __init__(self, ledger: Ledger, *, defer_proof: bool = False) -> None:
        self._ledger = ledger
        self._findings: tuple[Finding, ...] | None = None
        with without_collection():
            self._start(defer_proof)

    def _start(self, defer_proof: bool) -> None:
        self._resets, self._taken = self._ledger.resets, len(self._ledger.records)
        self._indexer = Indexer(self._ledger)
        index = self._indexer.index
        self._station_records = StationRecords(index, self._ledger, self._indexer.check_coordinates)
        self._reduction = Reduction(index, index.projection) if index.projection else None
        index = self._reduction.index if self._reduction else index
        self.state = Classification(ControlNetwork(index), self._reduction.reduce_check if self._reduction else None)
        self._doubt_rounds = DoubtRounds(self.state)
        self._finding_index = FindingIndex(self.state)
        self._figures = Figures(self.state)
        self._news, self._news_lost = NewsTracker(), False
        self._unreported: set[str] = set()
        self._take(everything(index), defer_proof, is_first=True)

    def update(self, *, defer_proof: bool = False) -> set[str] | None:
        """Takes in the ledger's new records. Returns the points that may have changed, or None for all.

        With `defer_proof`, a large job gets its classes first, and no point becomes accepted until `prove` is called.
        """
        self._findings, change = None, None
        with without_collection():
            if self._resets == self._ledger.resets and not self._news_lost:
                refs = (record.ref for record in self._ledger.since(self._taken))
                change = self._station_records.follow(lambda: self._indexer.update(refs))
            if change is None:
                self._start(defer_proof)
                return None
            self._taken = len(self._ledger.records)
            self._figures.note_entries(change.figures)
            if self._reduction:
                self._reduction.update(change)
            return self._take(change, defer_proof)

    def _take(self, change: Change, defer_proof: bool, *, is_first: bool = False) -> set[str]:
        touched, proof = self.state.update(change), self.state.proof
        proof.note(touched, touched.moved)
        # A crew that enters control wants the verdict on it at once.
        may_wait = (is_first or not touched.redone) and not proof.is_quick
        if self._doubt_rounds.settle(touched, defer=defer_proof and may_wait):
            proof.note(touched, touched.moved)
        return self._judge(touched, defer_proof)

    @property
    def proof_is_due(self) -> bool:
        return bool(self.state.proof.waiting or self._unreported)

    @property
    def awaiting_proof(self) -> int:
        """How many points wait for a deferred proof."""
        return len(self.state.proof.waiting)

    def prove(self, interrupted: Callable[[], bool] | None = None) -> set[str]:
        """Goes on with a deferred proof, until it is complete or `interrupted`. Returns the points that it changed."""
        self._complete_proof(interrupted)
        changed, self._unreported = self._unreported, set()
        return changed

    def _complete_proof(self, interrupted: Callable[[], bool] | None = None) -> None:
        if not self.state.proof.waiting or not self.state.weigh_given_points(interrupted or bool):
            return
        self._settle_doubts()
        if proved := self.state.proof.update(interrupted):
            self._findings = None
            self._unreported |= self._judge(Touched(proved), defer_proof=True)

    def _settle_doubts(self) -> None:
        """Completes a deferred search for wrong given points, which may move the points that rest on one."""
        if self._doubt_rounds.settle(touched := Touched()):
            self.state.proof.note(touched, touched.moved)
            self._findings = None
            self._unreported |= self._judge(touched, defer_proof=True)

    def _judge(self, touched: Touched, defer_proof: bool) -> set[str]:
        if not (defer_proof and self.state.proof.waiting) or self.state.proof.is_quick:
            touched.points |= self.state.proof.update()
        touched.points |= (checked := self.state.marks.update(touched))
        if self.state.proof.waiting:
            # A given point under them may yet turn out suspect.
            self.state.proof.waiting |= checked
        self.state.judge(touched.points)
        self._finding_index.update(touched)
        self._figures.note_points(touched.points)
        touched.points |= self.state.take_mutation_points(self._figures.mutation_points())
        return touched.points

    def findings(self) -> tuple[Finding, ...]:
        """All findings, the most urgent first."""
        if self._findings is None:
            self._findings = in_order((*self._job_findings(), *self._finding_index.owned()))
        return self._findings

    def finding_news(self) -> FindingNews:
        """The findings that came and went since the last call. It serves one caller, and costs only what changed."""
        # News that is lost to a fault must not be taken for an absence of findings: the next update starts afresh.
        self._news_lost = True
        with without_collection():
            news = self._news.news({**self._finding_index.changes(), "job": list(self._job_findings())})
        self._news_lost = False
        return news

    def _job_findings(self) -> Iterator[Finding]:
        """The findings that have no owner in the finding index."""
        yield from (*self._indexer.findings(), *self._finding_index.unowned())
        yield from self._station_records.findings(self.state.locations)
        yield from self._figures.findings()
