"""The engine as the app needs it: what has changed among the findings, without going through them all."""

from collections import Counter
from collections.abc import Hashable

from jalon.book.ledger import Ledger
from jalon.engine.compute import Engine, without_collection
from jalon.engine.findings.collect import in_order
from jalon.engine.result import Finding, TraverseResult
from jalon_field.session.finding_list import FindingNews


class FieldEngine(Engine):
    def __init__(self, ledger: Ledger) -> None:
        super().__init__(ledger)
        self._afresh, self._torn = True, False
        # Each owner's findings by their identity, as the engine keeps an object for as long as nothing touches it.
        self._told: dict[Hashable, dict[int, tuple[str, Finding]]] = {}
        self._owners: Counter[str] = Counter()
        self._traverses: tuple[object, tuple[TraverseResult, ...]] = None, ()

    def update(self) -> set[str] | None:
        changed = super().update()
        if self._torn:
            # News was lost to a fault, and must not be taken for an absence of findings.
            self._start()
            changed, self._torn = None, False
        if changed is None:
            self._afresh, self._told, self._owners = True, {}, Counter()
        return changed

    def traverses(self) -> tuple[TraverseResult, ...]:
        """They belong to the frame, which detail points and tapes leave as it is."""
        if self._traverses[0] is not (routes := self.state.control.routes):
            self._traverses = routes, super().traverses()
        return self._traverses[1]

    def finding_news(self) -> FindingNews:
        """Since the last call."""
        came: list[tuple[str, Finding]] = []
        went: list[str] = []
        self._torn = True
        with without_collection():
            for owner, findings in self.finding_changes().items():
                before = self._told.pop(owner, {})
                now = {id(finding): before.get(id(finding)) or (_content(finding), finding) for finding in findings}
                came += (told for key, told in now.items() if key not in before)
                went += (content for key, (content, _) in before.items() if key not in now)
                if now:
                    self._told[owner] = now
            new = {id(finding): content for content, finding in came if content not in self._owners}
            self._owners.update(content for content, _ in came)
            self._owners.subtract(went)
            gone = {content for content in went if not self._owners[content]}
            for content in gone:
                del self._owners[content]
            fresh = [finding for _, finding in came if id(finding) in new]
            listed = {new[id(finding)]: finding for finding in (*in_order(fresh), *fresh)}
        afresh, self._afresh, self._torn = self._afresh, False, False
        return FindingNews(listed, gone, afresh)


def _content(finding: Finding) -> str:
    """A failed tape is found once from each end."""
    values = [(key, round(value, 6) if isinstance(value, float) else value) for key, value in finding.values.items()]
    unread = finding.entries if finding.kind == "unread-event" else ()
    return repr((finding.kind, finding.cause, finding.points, sorted(values), unread))
