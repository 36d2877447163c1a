"""The state of the instrument link, on every screen."""

from rich.text import Text

from jalon.translation import _, ngettext
from jalon_field.app.themes import ink
from jalon_field.app.widgets.bar import Bar
from jalon_field.app.widgets.verdicts import verdict
from jalon_field.session.job_session import JobSession


class InstrumentBar(Bar):
    DEFAULT_CSS = "InstrumentBar { height: auto; max-height: 4; padding: 0 1; background: $panel; }"

    def __init__(self, session: JobSession) -> None:
        super().__init__()
        self._session = session
        self.display = False

    def on_mount(self) -> None:
        session = self._session
        self._ends = (
            session.instrument.changed.subscribe(self.show),
            session.results_changed.subscribe(lambda _ids: self.show()),
        )
        self.show()

    def on_unmount(self) -> None:
        for end in self._ends:
            end()

    def on_click(self) -> None:
        self._session.instrument.dismiss()

    def show(self) -> None:
        instrument, lines = self._session.instrument, []
        if instrument.settings and instrument.fault:
            lines.append(
                Text(f"✗ {instrument.settings.name} · {instrument.fault}", f"bold reverse {ink(self, 'error')}")
            )
        elif instrument.settings:
            parts = [_("Listening to {port}").format(port=instrument.settings)]
            parts.append(ngettext("{count} shot", "{count} shots", instrument.shots).format(count=instrument.shots))
            if instrument.last_point is not None:
                grade, status, _tone = verdict(self._session, instrument.last_point)
                parts.append(f"{instrument.last_point}: {grade} {status}")
            line = Text(" · ".join(parts))
            line.truncate(max(self.app.size.width - 2, 20), overflow="ellipsis")
            lines.append(line)
        if self._session.waiting.stopped and (count := len(instrument.waiting)):
            waits = ngettext(
                "{count} line from the instrument is not saved yet. See the entry line.",
                "{count} lines from the instrument are not saved yet. See the entry line.",
                count,
            )
            lines.append(Text(f"! {waits.format(count=count)}", f"bold {ink(self, 'warning')}"))
        if instrument.warning:
            lines.append(Text(f"! {instrument.warning}", f"bold {ink(self, 'warning')}"))
        self.display = bool(lines)
        if lines:
            self.put(Text("\n").join(lines))
