"""Which findings a screen shows, where one cause gives several. The JSON keeps them all."""

from collections.abc import Iterable, Sequence

from jalon.engine.findings.kinds import FindingKind
from jalon.engine.result import Finding

# The kinds that a finding of each kind says better, where they name one of its points.
_SAYS_BETTER: dict[FindingKind, tuple[FindingKind, ...]] = {
    "name-clash": ("determinations-disagree",),
    "suspect-control": (
        "traverse-misclosure",
        "orientation-mismatch",
        "line-mismatch",
        "determinations-disagree",
        "tape-failed",
        "weak-base",
    ),
}
# The same, where all their points are among its points.
_SAYS_BETTER_WITHIN: dict[FindingKind, tuple[FindingKind, ...]] = {
    "traverse-misclosure": ("determinations-disagree",),
}


class Causes:
    """The findings that explain others. Only failed checks do, so it is enough to pass those."""

    def __init__(self, findings: Iterable[Finding]) -> None:
        self._any: dict[FindingKind, set[str]] = {}
        self._all: dict[FindingKind, set[str]] = {}
        for finding in findings:
            for table, points in ((_SAYS_BETTER, self._any), (_SAYS_BETTER_WITHIN, self._all)):
                for kind in table.get(finding.kind, ()):
                    points.setdefault(kind, set()).update(finding.points)

    def __bool__(self) -> bool:
        return bool(self._any or self._all)

    def explain(self, finding: Finding) -> bool:
        """Whether another finding says better what this one says."""
        if finding.kind == "weak-base":
            return self._any.get(finding.kind, set()).issuperset(finding.values["bases"] or [None])
        if finding.kind in self._any and not self._any[finding.kind].isdisjoint(finding.points):
            return True
        return finding.kind in self._all and self._all[finding.kind].issuperset(finding.points)


def shown_findings(findings: Sequence[Finding]) -> list[Finding]:
    """A job's findings in their order, without those that another says better."""
    causes = Causes(findings)
    return [finding for finding in findings if not causes.explain(finding)]
