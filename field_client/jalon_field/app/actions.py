"""Everything the main screen can do. The keys, the help and the palette all come from this list."""

from typing import NamedTuple

from jalon.translation import N_, _
from jalon_field.app.screens.registry import VIEWS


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
    Action("ctrl+n", N_("Fill in the next planned tape"), "next_tape"),
    Action("ctrl+b", N_("Mark this tape as blocked"), "block"),
    Action("ctrl+f", N_("Findings"), "enlarge('findings')"),
    Action("ctrl+r", N_("Sync now"), "sync"),
    *(Action(view.key, view.title, f"view({view.name!r})") for view in VIEWS),
    Action("", N_("Form: set up the instrument"), "form('station')"),
    Action("", N_("Form: shot"), "form('shot')"),
    Action("", N_("Form: open a line"), "form('line')"),
    Action("", N_("Form: point on the line"), "form('ortho')"),
    Action("", N_("Form: tape"), "form('tape')"),
)
