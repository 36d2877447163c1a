"""How it stands with the instrument, on every screen."""

from rich.text import Text

from jalon.translation import _, ngettext
from jalon_field.app.themes import ink
from jalon_field.app.widgets.bar import Bar
from jalon_field.app.widgets.verdicts import verdict
from jalon_field.session.job_session import Desk


class CableBar(Bar):
    DEFAULT_CSS = "CableBar { height: auto; max-height: 4; padding: 0 1; background: $panel; }"

    def __init__(self, desk: Desk) -> None:
        super().__init__()
        self._desk = desk
        self.display = False

    def on_mount(self) -> None:
        desk = self._desk
        self._ends = desk.cable.changed.subscribe(self.show), desk.results_changed.subscribe(lambda _ids: self.show())
        self.show()

    def on_unmount(self) -> None:
        for end in self._ends:
            end()

    def on_click(self) -> None:
        self._desk.cable.dismiss()

    def show(self) -> None:
        cable, lines = self._desk.cable, []
        if cable.wiring and cable.fault:
            lines.append(Text(f"✗ {cable.wiring.name} · {cable.fault}", f"bold reverse {ink(self, 'error')}"))
        elif cable.wiring:
            parts = [_("Listening to {port}").format(port=cable.wiring)]
            parts.append(ngettext("{count} shot", "{count} shots", cable.shots).format(count=cable.shots))
            if cable.last_point is not None:
                grade, status, _mood = verdict(self._desk, cable.last_point)
                parts.append(f"{cable.last_point}: {grade} {status}")
            line = Text(" · ".join(parts))
            line.truncate(max(self.app.size.width - 2, 20), overflow="ellipsis")
            lines.append(line)
        if cable.warning:
            lines.append(Text(f"! {cable.warning}", f"bold {ink(self, 'warning')}"))
        self.display = bool(lines)
        if lines:
            self.put(Text("\n").join(lines))
