"""Which findings came and went, found without going through them all."""

from collections import Counter
from collections.abc import Hashable, Mapping

from jalon.engine.findings.collect import in_order
from jalon.engine.result import Finding, FindingNews


class NewsTracker:
    """Remembers the findings reported so far, by owner. One finding may stand under two owners."""

    def __init__(self) -> None:
        self._afresh = True
        # Each owner's findings by their identity, as the engine keeps an object for as long as nothing touches it.
        self._reported: dict[Hashable, dict[int, tuple[str, Finding]]] = {}
        self._owners: Counter[str] = Counter()

    def news(self, changes: Mapping[Hashable, list[Finding]]) -> FindingNews:
        """The difference from the last call. `changes` has the present findings of each owner that may have changed."""
        came: list[tuple[str, Finding]] = []
        went: list[str] = []
        for owner, findings in changes.items():
            before, now = self._reported.pop(owner, {}), {}
            for key, finding in zip(map(id, findings), findings, strict=True):
                if key in before:
                    now[key] = before.pop(key)
                elif key not in now:
                    now[key] = reported = _content(finding), finding
                    came.append(reported)
            if before:
                went += (content for content, _ in before.values())
            if now:
                self._reported[owner] = now
        new = {id(finding): content for content, finding in came if content not in self._owners}
        self._owners.update(content for content, _ in came)
        self._owners.subtract(went)
        gone = {content for content in went if not self._owners[content]}
        for content in gone:
            del self._owners[content]
        fresh = [finding for _, finding in came if id(finding) in new]
        afresh, self._afresh = self._afresh, False
        return FindingNews({new[id(finding)]: finding for finding in (*in_order(fresh), *fresh)}, gone, afresh)


def _content(finding: Finding) -> str:
    """A key that equal findings share. A failed tape, for one, is found once from each end."""
    values = [
        f"{key}={value:.6f}" if isinstance(value, float) else f"{key}={value!r}"
        for key, value in sorted(finding.values.items())
    ]
    unread = finding.entries if finding.kind == "unread-event" else ""
    return f"{finding.kind}/{finding.cause} {finding.points} {' '.join(values)} {unread}"
