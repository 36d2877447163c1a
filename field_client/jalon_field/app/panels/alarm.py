"""The banner and the bell for a check that has just failed."""

from collections import Counter
from collections.abc import Iterable

from rich.text import Text

from jalon.book.entries import Ref
from jalon.book.ids import sorted_ids
from jalon.book.records import Record
from jalon.engine.result import Finding
from jalon.presentation.causes import shown_findings
from jalon.presentation.text.results import finding_text, listed
from jalon.translation import _, ngettext
from jalon_field.app.widgets.bar import Bar
from jalon_field.session.job_session import JobSession


def _identity(finding: Finding) -> object:
    # A tape that fails a second time is news. A failed line that gains a point is not.
    which = finding.entries if finding.traits.rings_again else finding.values.get("name")
    return finding.kind, finding.cause, finding.points, which


class Alarm(Bar):
    """The banner for a failed check, until it is mended or dismissed. What failed before opening does not ring."""

    def __init__(self, session: JobSession) -> None:
        super().__init__()
        self.display = False
        self._session = session
        self._failed: set[str] | None = None
        self._known: Counter[object] | None = None
        self._entered_early: set[Ref] = set()
        self._points: set[str] = set()
        self._findings: list[Finding] = []
        self._rung = False
        self._opening = True

    def entered(self, records: list[Record]) -> None:
        self._rung = False
        if self._opening:
            self._entered_early.update(record.ref for record in records)

    def points_changed(self, changed: set[str] | None) -> None:
        """Rings without waiting for the findings, which say why a moment later."""
        failed = self._session.failed
        if self._failed is None:
            self._failed = set(failed) if changed is None else None
            return
        new = (failed if changed is None else changed & failed) - self._failed
        if changed is None:
            self._failed = set(failed)
        else:
            self._failed -= changed
            self._failed |= changed & failed
        self._points = (self._points & failed) | new
        if new:
            self._findings = []
            self._ring()
        self.show()

    def findings_changed(self, came: Iterable[Finding], went: Iterable[Finding]) -> None:
        failed = [(_identity(finding), finding) for finding in came if finding.traits.failed]
        if self._known is None:
            self._known = Counter()
            new = {key: finding for key, finding in failed if not self._entered_early.isdisjoint(finding.entries)}
        else:
            new = {key: finding for key, finding in failed if not self._known[key] and not self._is_old_knock(finding)}
        self._opening = self._opening and not self._session.findings_current
        self._known.update(key for key, _finding in failed)
        self._known.subtract(_identity(finding) for finding in went if finding.traits.failed)
        latest, shown = dict(failed), {_identity(finding): finding for finding in self._findings}
        self._findings = [*new.values(), *(latest.get(key, old) for key, old in shown.items() if self._known[key])]
        if new:
            self._ring()
        self._rung = False
        self.show()

    def _is_old_knock(self, finding: Finding) -> bool:
        """Whether the proof of a job that has just been opened has found a turned set-up in earlier work."""
        if not self._opening or finding.kind != "turned-setup":
            return False
        station = self._session.station
        return not (self._entered_early and station and station.id == finding.values["station"])

    def dismiss(self) -> None:
        self._points, self._findings = set(), []
        self.show()

    def on_click(self) -> None:
        self.dismiss()

    def show(self) -> None:
        self.display = bool(self._points or self._findings)
        if not self.display:
            return
        # What was dismissed explains nothing, as the banner no longer shows it.
        findings = shown_findings(self._findings)
        if findings:
            cause = finding_text(findings[0], self._session.settings.angles)
        else:
            cause = _("Out of tolerance: {points}").format(points=listed(sorted_ids(self._points)))
        count = max(len(findings), 1)
        title = ngettext("CHECK FAILED", "{count} CHECKS FAILED", count).format(count=count)
        self.put(Text.assemble(f"✗ {title} ✗   ", (_("Esc or a click dismisses this."), "not bold"), "\n", cause))

    def _ring(self) -> None:
        if not self._rung:
            self._rung = True
            self.app.bell()
