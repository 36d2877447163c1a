"""The layout that every view shares: a heading, a line for remarks, and its keys."""

from collections.abc import Awaitable, Callable
from typing import ClassVar

from rich.style import Style
from rich.text import Text
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Vertical
from textual.screen import Screen
from textual.widgets import Static

from jalon.translation import N_, _
from jalon_field.app.widgets.form import naming_fields
from jalon_field.app.widgets.instrument_bar import InstrumentBar
from jalon_field.app.widgets.rover_bar import RoverBar
from jalon_field.session.job_session import JobSession

# The key bar also lists Textual's own bindings, whose descriptions would not reach the catalogues otherwise.
N_("Dismiss menu")


class KeyBar(Static):
    """The keys that work just now, which can also be clicked. It wraps where a footer would hide some."""

    ALLOW_SELECT = False
    COMPONENT_CLASSES: ClassVar[set[str]] = {"key-bar--key"}
    DEFAULT_CSS = """
    KeyBar { height: auto; padding: 0 1; background: $panel; color: $foreground; }
    KeyBar > .key-bar--key { color: $text-accent; text-style: bold; }
    """

    def on_mount(self) -> None:
        self.auto_links = False
        self.screen.bindings_updated_signal.subscribe(self, lambda _screen: self._list_keys())
        self.call_after_refresh(self._list_keys)

    def _list_keys(self) -> None:
        if not self.is_attached:
            return
        shown: dict[str, Text] = {}
        for node, binding, enabled, _tip in self.screen.active_bindings.values():
            if binding.show and enabled and node is not self.app and binding.action not in shown:
                key = self.app.get_key_display(binding), self.get_component_rich_style("key-bar--key")
                item = Text.assemble(key, f" {_(binding.description)}".replace(" ", "\N{NO-BREAK SPACE}"))
                item.stylize(Style(meta={"@click": f"app.simulate_key({binding.key!r})"}))
                shown[binding.action] = item
        back = [shown.pop("back")] if "back" in shown else []
        lines = [Text()]
        for item in (*back, *shown.values()):
            if lines[-1] and lines[-1].cell_len + item.cell_len > self.screen.size.width - 4:
                lines.append(Text())
            lines[-1] += Text("  ") + item if lines[-1] else item
        self.update(Text("\n").join(lines))


class Remark(Static):
    """What came of the last request. It takes no room while it has nothing to say."""

    DEFAULT_CSS = """
    Remark { height: auto; max-height: 6; padding: 0 1; display: none; text-style: bold; }
    Remark.said { display: block; }
    Remark.done { color: $text-success; }
    Remark.refused { color: $text-error; }
    """

    def say(self, text: str = "", tone: str = "") -> None:
        self.set_classes(f"said {tone}" if text else "")
        self.update(Text(text))

    def done(self, text: str) -> None:
        self.say(f"✓ {text}", "done")

    def refuse(self, cause: object) -> None:
        self.say(naming_fields(f"✗ {cause}", self.screen), "refused")


class Page(Screen[None]):
    HEADING: ClassVar[str] = ""
    HORIZONTAL_BREAKPOINTS = [(0, "narrow-page"), (120, "wide-page")]  # noqa: RUF012
    DEFAULT_CSS = """
    Page { background: $background; }
    Page #heading {
        height: 1; padding: 0 1; background: $primary; color: $background; text-wrap: nowrap; text-overflow: ellipsis;
    }
    Page #page-body { height: 1fr; }
    Page .prose { height: auto; padding: 0 1; }
    Page .hint { color: $foreground 75%; }
    Page .good { color: $text-success; }
    Page .open { color: $text-warning; }
    Page .bad { color: $text-error; text-style: bold; }
    Page .buttons { height: 1; margin: 1 1 0 1; }
    Page .buttons Button.-primary { color: $background; }
    Page .buttons Button { margin-right: 2; min-width: 12; }
    """
    BINDINGS: ClassVar[list[BindingType]] = [Binding("escape", "back", N_("Back"))]

    def __init__(self) -> None:
        super().__init__()
        self.remark = Remark()
        self._heading = Static(Text(_(self.HEADING), "bold"), id="heading")

    def compose(self) -> ComposeResult:
        yield self._heading
        with Vertical(id="page-body"):
            yield from self.compose_body()
        yield self.remark
        yield KeyBar()

    def compose_body(self) -> ComposeResult:
        yield from ()

    def set_heading(self, *details: str) -> None:
        self._heading.update(Text.assemble((_(self.HEADING), "bold"), *(f" · {text}" for text in details if text)))

    def action_back(self) -> None:
        if self.is_active:
            self.dismiss()


class JobPage(Page):
    """A page about the open job."""

    def __init__(self, session: JobSession) -> None:
        super().__init__()
        self.session = session
        self.subscriptions: list[Callable[[], None]] = []

    def compose(self) -> ComposeResult:
        yield InstrumentBar(self.session)
        yield RoverBar(self.session)
        yield from super().compose()

    def on_mount(self) -> None:
        self.subscriptions.append(self.session.results_changed.subscribe(lambda _changed: self.show_results()))
        self.show_results()

    def on_unmount(self) -> None:
        for end in self.subscriptions:
            end()

    def show_results(self) -> None:
        """Shows the results. It is called at first, and whenever they change or begin to lag."""

    def run_if_current(self, work: Callable[[], Awaitable[None]]) -> None:
        """Starts `work` unless the results lag. An earlier run is cancelled, as its answer would be out of date."""
        self.workers.cancel_group(self, "results")
        if self.session.current:
            self.run_worker(work, group="results")

    @property
    def lag(self) -> str:
        """Why no verdict can be shown just now, if none can."""
        if self.session.failure:
            return _("The computation failed: {cause}").format(cause=self.session.failure)
        return "" if self.session.current else _("Computing…")
