"""The job's findings on the UI thread. A change costs the same, however many there are."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import chain
from typing import NamedTuple

from jalon.engine.result import Finding, FindingNews, TraverseResult
from jalon.presentation.causes import Causes

# A finding about more points than this is not listed under each of them.
_FEW = 8


class Shown(NamedTuple):
    """The `causes` that keep findings off the screen, and how many findings that leaves."""

    causes: Causes = Causes(())
    remaining: int = 0


class FindingList:
    """The current findings, with the failed checks apart, and indexed by point."""

    def __init__(self) -> None:
        # The newest last.
        self.failed: dict[str, Finding] = {}
        self._lacking: dict[str, Finding] = {}
        self._about: dict[str | None, dict[str, Finding]] = {}

    def __len__(self) -> int:
        return len(self.failed) + len(self._lacking)

    def __iter__(self) -> Iterator[Finding]:
        return self.by_urgency(())

    def shown_after(self, news: FindingNews, traverses: Sequence[TraverseResult]) -> Shown:
        """What is shown once the news is taken. This goes over all findings, so another thread may work it out."""
        held = () if news.afresh else (*self.failed.items(), *self._lacking.items())
        findings = [*(finding for content, finding in held if content not in news.gone), *news.new.values()]
        causes = Causes(findings, traverses)
        return Shown(causes, len(findings) - (sum(map(causes.explain, findings)) if causes else 0))

    def take(self, news: FindingNews) -> list[Finding]:
        """Takes in the news, and returns the findings that are gone."""
        gone = []
        if news.afresh:
            gone, self.failed, self._lacking, self._about = list(self), {}, {}, {}
        for content in news.gone:
            gone.append(finding := self.failed.pop(content, None) or self._lacking.pop(content))
            for point in _listed_under(finding):
                del self._about[point][content]
        for content, finding in reversed(news.new.items()):
            (self.failed if finding.traits.failed else self._lacking)[content] = finding
            for point in _listed_under(finding):
                self._about.setdefault(point, {})[content] = finding
        return gone

    def about(self, points: Iterable[str]) -> dict[str, Finding]:
        """The findings about any of these points, by their content."""
        points = set(points)
        near = chain.from_iterable(reversed(self._about.get(point, {}).items()) for point in (*sorted(points), None))
        return {content: finding for content, finding in near if points and not points.isdisjoint(finding.points)}

    def by_urgency(self, points: Iterable[str]) -> Iterator[Finding]:
        """The findings: failed checks, then those about these points, then the newest. Do not continue after `take`."""
        about = self.about(points)
        for group in (self.failed, self._lacking):
            yield from (finding for content, finding in about.items() if content in group)
            yield from (finding for content, finding in reversed(group.items()) if content not in about)


def _listed_under(finding: Finding) -> Iterable[str | None]:
    return set(finding.points) if len(finding.points) <= _FEW else (None,)
