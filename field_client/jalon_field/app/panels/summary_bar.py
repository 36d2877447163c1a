"""How the job stands, in one sentence: for the summary bar and for quitting."""

import heapq
import time

from rich.text import Text

from jalon.book.ids import id_order
from jalon.translation import _, ngettext
from jalon_field.app.themes import ink
from jalon_field.app.widgets.bar import Bar
from jalon_field.session.job_session import Desk

_NAMED = 5
_SPINNER = "◐◓◑◒"


def standing_text(desk: Desk) -> str:
    if desk.failure:
        return "✗ " + _("The computation failed; entries are still saved. {cause}").format(cause=desk.failure)
    if not desk.current:
        return _("The latest entries are not computed yet.")
    if desk.complete:
        done = ngettext("The {count} point is accepted.", "All {count} points are accepted.", desk.accepted)
        return "✓ " + done.format(count=desk.accepted)
    if not desk.ids and not desk.unread:
        return _("No points yet. Begin with the given points: fixed ID EAST NORTH")
    parts = []
    if desk.unread:
        parts.append(ngettext("{count} entry unread", "{count} entries unread", desk.unread).format(count=desk.unread))
    if desk.left:
        left = ngettext("{count} of {total} points left", "{count} of {total} points left", desk.left)
        parts.append(left.format(count=desk.left, total=len(desk.ids)))
    if len(desk.failed) > _NAMED:
        parts.append("✗ " + _("{count} in class 6").format(count=len(desk.failed)))
    elif desk.failed:
        names = ", ".join(heapq.nsmallest(_NAMED, desk.failed, key=id_order))
        parts.append("✗ " + _("class 6: {points}").format(points=names))
    if count := len(desk.undetermined):
        parts.append(ngettext("{count} without coordinates", "{count} without coordinates", count).format(count=count))
    return "○ " + " · ".join(parts)


class SummaryBar(Bar):
    def __init__(self, desk: Desk) -> None:
        super().__init__()
        self._desk = desk
        self._busy_since: float | None = None

    def on_mount(self) -> None:
        self.set_interval(0.25, self._tick)

    def _tick(self) -> None:
        if self._busy_since:
            self.show()

    def show(self) -> None:
        desk = self._desk
        self.set_class(desk.failure is not None, "failed")
        if desk.current or desk.failure:
            self._busy_since = None
            tone = ink(self, "success" if desk.complete else "error" if desk.failure or desk.failed else "warning")
            self.put(Text(standing_text(desk), f"bold {tone}"))
            return
        self._busy_since = self._busy_since or time.monotonic()
        seconds = time.monotonic() - self._busy_since
        words = _("Computing for {seconds} s. You can go on entering.").format(seconds=int(seconds))
        self.put(Text(f"{_SPINNER[int(seconds * 4) % 4]} {words}"))
