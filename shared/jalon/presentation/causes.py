"""Which findings a screen shows, where one cause gives several. The JSON keeps them all."""

from collections.abc import Iterable, Sequence

from jalon.book.tolerances import within
from jalon.engine.findings.kinds import FindingKind
from jalon.engine.result import Finding, TraverseResult

# The kinds that a finding of each kind says better, where they name one of its points.
_SAYS_BETTER: dict[FindingKind, tuple[FindingKind, ...]] = {
    "name-clash": ("determinations-disagree",),
    "mark-in-doubt": ("check-unused",),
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
# The kinds for a mistake that is still open. A point shows under the first of them that names it.
_OPEN: tuple[FindingKind, ...] = (
    "turned-setup",
    "single-backsight",
    "unchecked-session",
    "mirror",
    "unproven",
)


class Causes:
    """What explains findings: other findings, and declared traverses that are still being run."""

    def __init__(self, findings: Iterable[Finding], traverses: Iterable[TraverseResult] = ()) -> None:
        self._running = {point for traverse in traverses if traverse.ok is None for point in traverse.route[1:]}
        self._heights: dict[str, list[Finding]] = {}
        self._any: dict[FindingKind, set[str]] = {}
        self._all: dict[FindingKind, set[str]] = {}
        findings = list(findings)
        self._faces = {(f.cause, *f.points) for f in findings if f.kind == "faces-disagree"}
        self._repeated, covered = set[int](), set[str]()
        for finding in sorted((finding for finding in findings if finding.kind in _OPEN), key=_precedence):
            if finding.points and covered.issuperset(finding.points):
                self._repeated.add(id(finding))
            covered.update(finding.points)
        for finding in findings:
            for point in finding.points if finding.kind == "height-mismatch" else ():
                self._heights.setdefault(point, []).append(finding)
            for table, points in ((_SAYS_BETTER, self._any), (_SAYS_BETTER_WITHIN, self._all)):
                for kind in table.get(finding.kind, ()):
                    points.setdefault(kind, set()).update(finding.points)

    def __bool__(self) -> bool:
        return bool(self._any or self._all or self._running or self._heights or self._repeated or self._faces)

    def explain(self, finding: Finding) -> bool:
        """Whether another of the findings says better what this one says, or closing a traverse will settle it."""
        if id(finding) in self._repeated or self._is_of_faces(finding):
            return True
        if finding.kind in ("single-backsight", "unproven"):
            return self._running.issuperset(finding.points)
        if finding.kind == "weak-base":
            suspect, bases = self._any.get(finding.kind, ()), finding.values["bases"]
            return bool(bases) and all(base in suspect or base in self._running for base in bases)
        if finding.kind == "height-mismatch":
            # A wrong instrument height shows alike on every side of its station.
            return any(
                other.points < finding.points
                and other.cause == finding.cause
                and within(abs(other.values["metres"]) - abs(finding.values["metres"]), finding.values["limit"] / 3)
                for point in finding.points
                for other in self._heights.get(point, ())
            )
        if finding.kind in self._any and not self._any[finding.kind].isdisjoint(finding.points):
            return True
        return finding.kind in self._all and self._all[finding.kind].issuperset(finding.points)

    def _is_of_faces(self, finding: Finding) -> bool:
        """Whether it only reports in metres that two faces disagree."""
        if finding.kind == "orientation-mismatch":
            return finding.cause == "repeats" and ("direction", finding.values["target"]) in self._faces
        if finding.kind == "height-mismatch":
            return ("zenith", *finding.points) in self._faces
        if finding.kind != "determinations-disagree":
            return False
        if finding.cause == "repeats":
            return any(("direction", end) in self._faces for _, _, end in finding.values["sides"])
        faces = ("direction", *finding.points) in self._faces or ("zenith", *finding.points) in self._faces
        return faces and len(finding.values.get("sources", ())) == 1


def _precedence(finding: Finding) -> tuple[int, bool, int, tuple[str, ...], str]:
    # A known point in each session also rules out a shift of them all.
    return _OPEN.index(finding.kind), finding.cause == "all", -len(finding.points), finding.points, finding.cause


def shown_findings(findings: Sequence[Finding], traverses: Iterable[TraverseResult] = ()) -> list[Finding]:
    """A job's findings in their order, without those that `Causes` explain."""
    causes = Causes(findings, traverses)
    return [finding for finding in findings if not causes.explain(finding)]
