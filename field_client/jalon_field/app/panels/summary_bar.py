"""How the job stands, in one sentence: for the summary bar and for quitting."""

import heapq
import time

from rich.text import Text

from jalon.book.ids import id_order
from jalon.presentation.text.results import background_text
from jalon.translation import _, ngettext
from jalon_field.app.themes import ink
from jalon_field.app.widgets.bar import Bar
from jalon_field.session.job_session import JobSession

_NAMED = 5
_SPINNER = "◐◓◑◒"


def standing_text(session: JobSession) -> str:
    if session.failure:
        return "✗ " + _("The computation failed; entries are still saved. {cause}").format(cause=session.failure)
    if session.reading:
        return _("The job is still being read.")
    if not session.current:
        return _("The latest entries are not computed yet.")
    return " · ".join([_counts_text(session), *[background_text(session.background)] * bool(session.background)])


def proof_progress(session: JobSession) -> str:
    to_prove = ngettext("{count} point still to prove", "{count} points still to prove", session.awaiting_proof)
    return to_prove.format(count=session.awaiting_proof)


def _counts_text(session: JobSession) -> str:
    if session.complete:
        done = ngettext("The {count} point is accepted.", "All {count} points are accepted.", session.accepted)
        return "✓ " + done.format(count=session.accepted)
    if not session.total and not session.unread:
        return (
            _("No points yet")
            if session.background
            else _("No points yet. Begin with the given points: fixed ID EAST NORTH")
        )
    parts = []
    if session.unread:
        parts.append(
            ngettext("{count} entry unread", "{count} entries unread", session.unread).format(count=session.unread)
        )
    if session.proving or not (session.proved or session.left):
        # How many points are left is not known yet.
        parts.append(proof_progress(session))
    elif session.left:
        left = ngettext("{count} of {total} points left", "{count} of {total} points left", session.left)
        parts.append(left.format(count=session.left, total=session.total))
    if len(session.failed) > _NAMED:
        parts.append("✗ " + _("{count} in class 6").format(count=len(session.failed)))
    elif session.failed:
        names = ", ".join(heapq.nsmallest(_NAMED, session.failed, key=id_order))
        parts.append("✗ " + _("class 6: {points}").format(points=names))
    if count := len(session.undetermined):
        parts.append(ngettext("{count} without coordinates", "{count} without coordinates", count).format(count=count))
    return ("… " if session.proving else "○ ") + " · ".join(parts)


class SummaryBar(Bar):
    def __init__(self, session: JobSession) -> None:
        super().__init__()
        self._session = session
        self._busy_since: float | None = None
        self._was_reading = session.reading

    def on_mount(self) -> None:
        self.set_interval(0.25, self._tick)

    def _tick(self) -> None:
        if self._busy_since:
            self.show()

    def show(self) -> None:
        session = self._session
        self.set_class(session.failure is not None, "failed")
        if session.current or session.failure:
            self._busy_since = None
            tone = ink(
                self, "success" if session.complete else "error" if session.failure or session.failed else "warning"
            )
            self.put(Text(standing_text(session), f"bold {tone}"))
            return
        if not self._busy_since or self._was_reading != session.reading:
            self._busy_since, self._was_reading = time.monotonic(), session.reading
        seconds = time.monotonic() - self._busy_since
        if session.reading:
            words = _("Reading the job for {seconds} s. You can type already.").format(seconds=int(seconds))
        else:
            words = _("Computing for {seconds} s. You can go on entering.").format(seconds=int(seconds))
        # It turns with the count, as every repaint takes the interpreter from the work that it shows.
        self.put(Text(f"{_SPINNER[int(seconds) % len(_SPINNER)]} {words}"))
