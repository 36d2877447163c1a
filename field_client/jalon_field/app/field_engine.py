"""The engine as the app needs it: findings after every entry, without sorting them all again."""

from jalon.book.ledger import Ledger
from jalon.engine.compute import Engine
from jalon.engine.findings import in_order
from jalon.engine.result import Finding


class FieldEngine(Engine):
    def __init__(self, ledger: Ledger) -> None:
        super().__init__(ledger)
        # By identity: the engine keeps a finding's object for as long as nothing touches it.
        self._listed: dict[int, tuple[str, Finding]] = {}

    def latest_findings(self) -> tuple[Finding, ...]:
        """The same as `findings`, but in no fixed order. Those that were looked at last come first."""
        of_parcels = (finding for _, finding in self._parcels().values() if finding)
        now = {id(finding): finding for finding in (*self._filing.findings(), *self._board.findings(), *of_parcels)}
        fresh = {key: finding for key, finding in now.items() if key not in self._listed}
        # The twins that `in_order` drops stay listed, as either may outlive the other.
        ordered = {id(finding): finding for finding in in_order(fresh.values())} | fresh
        kept = {key: listed for key, listed in self._listed.items() if key in now}
        self._listed = {key: (_content(finding), finding) for key, finding in ordered.items()} | kept
        return tuple(dict(self._listed.values()).values())


def _content(finding: Finding) -> str:
    """A failed tape is found once from each end."""
    values = [(key, round(value, 6) if isinstance(value, float) else value) for key, value in finding.values.items()]
    unread = finding.entries if finding.kind == "unread-event" else ()
    return repr((finding.kind, finding.cause, finding.points, sorted(values), unread))
