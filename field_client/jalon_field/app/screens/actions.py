"""Everything the main screen can do. The keys, the help and the palette all come from this list."""

from importlib import import_module
from typing import NamedTuple

from textual.screen import Screen

from jalon.translation import N_, _
from jalon_field.session.job_session import JobSession


class View(NamedTuple):
    """A screen about the open job, with its key. `title` is translated when shown."""

    name: str
    title: str
    key: str
    module: str

    def screen(self, session: JobSession) -> Screen[None]:
        """Makes the screen. Its module is imported only now, so that the app starts fast."""
        module = import_module(f"{__package__}.{self.module}")
        screen: Screen[None] = getattr(module, f"{self.name.title()}Screen")(session)
        return screen


VIEWS = (
    View("points", N_("Points"), "f2", "points.screen"),
    View("map", N_("Map"), "f3", "map"),
    View("log", N_("Log"), "f4", "log.screen"),
    View("traverse", N_("Traverses"), "f5", "traverse"),
    View("lines", N_("Lines"), "f6", "lines"),
    View("stakeout", N_("Stake-out"), "f7", "stakeout.screen"),
    View("geometry", N_("Geometry"), "f8", "geometry.screen"),
    View("files", N_("Files"), "f9", "files.screen"),
    View("instrument", N_("Instrument"), "f10", "instrument"),
    View("setup", N_("Set-up"), "ctrl+s", "setup"),
    View("parcels", N_("Parcels"), "ctrl+d", "parcels"),
    View("rover", N_("GNSS rover"), "ctrl+y", "rover"),
)


class Action(NamedTuple):
    """A command of the main screen, with its key. `title` is translated when shown."""

    key: str
    title: str
    action: str

    @property
    def key_text(self) -> str:
        return self.key.title().replace("Ctrl", _("Ctrl"))


ACTIONS = (
    Action("f1", N_("Help"), "help"),
    Action("ctrl+g", N_("Guided forms, on or off"), "guide"),
    Action("ctrl+t", N_("Touch keypad, on or off"), "keypad"),
    Action("ctrl+l", N_("Before you leave"), "enlarge('leave')"),
    Action("ctrl+n", N_("Fill in the next planned sight or tape"), "next_tape"),
    Action("ctrl+b", N_("Mark this tape as blocked"), "block"),
    Action("ctrl+o", N_("Leave out the sight that fits worst"), "leave_out"),
    Action("ctrl+k", N_("Make this shot the check of a mark"), "as_check"),
    Action("f12", N_("Measure a point with the rover"), "measure"),
    Action("ctrl+f", N_("Findings"), "enlarge('findings')"),
    Action("ctrl+r", N_("Sync now"), "sync"),
    *(Action(view.key, view.title, f"view({view.name!r})") for view in VIEWS),
    Action("", N_("Renumber points"), "renumber"),
    Action("", N_("Form: set up the instrument"), "form('station')"),
    Action("", N_("Form: shot"), "form('shot')"),
    Action("", N_("Form: open a line"), "form('line')"),
    Action("", N_("Form: point on the line"), "form('ortho')"),
    Action("", N_("Form: tape"), "form('tape')"),
)
