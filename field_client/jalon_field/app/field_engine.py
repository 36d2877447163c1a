"""The engine as the app needs it: findings after every entry, without sorting them all again."""

from jalon.book.ledger import Ledger
from jalon.engine.compute import Engine
from jalon.engine.findings import in_order
from jalon.engine.result import Finding, TraverseResult


class FieldEngine(Engine):
    def __init__(self, ledger: Ledger) -> None:
        super().__init__(ledger)
        # By identity: the engine keeps a finding's object for as long as nothing touches it.
        self._listed: dict[int, tuple[str, Finding]] = {}
        self._latest: tuple[Finding, ...] = ()
        self._traverses: tuple[object, tuple[TraverseResult, ...]] = None, ()

    def traverses(self) -> tuple[TraverseResult, ...]:
        """They belong to the frame, which detail points and tapes leave as it is."""
        if self._traverses[0] is not (routes := self.state.frame.routes):
            self._traverses = routes, super().traverses()
        return self._traverses[1]

    def latest_findings(self) -> tuple[Finding, ...]:
        """The same as `findings`, but in no fixed order. Those that were looked at last come first."""
        of_parcels = (finding for _, finding in self._parcels().values() if finding)
        now = {id(finding): finding for finding in (*self._filing.findings(), *self._board.findings(), *of_parcels)}
        fresh = {key: finding for key, finding in now.items() if key not in self._listed}
        if not fresh and len(now) == len(self._listed):
            return self._latest
        # The twins that `in_order` drops stay listed, as either may outlive the other.
        ordered = {id(finding): finding for finding in in_order(fresh.values())} | fresh
        kept = {key: listed for key, listed in self._listed.items() if key in now}
        self._listed = {key: (_content(finding), finding) for key, finding in ordered.items()} | kept
        self._latest = tuple(dict(self._listed.values()).values())
        return self._latest


def _content(finding: Finding) -> str:
    """A failed tape is found once from each end."""
    values = [(key, round(value, 6) if isinstance(value, float) else value) for key, value in finding.values.items()]
    unread = finding.entries if finding.kind == "unread-event" else ()
    return repr((finding.kind, finding.cause, finding.points, sorted(values), unread))
