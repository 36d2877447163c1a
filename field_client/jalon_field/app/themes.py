"""The two looks of the app, and the colours that text takes from them."""

from typing import Literal

from textual.dom import DOMNode
from textual.theme import Theme

from jalon.presentation.status import Tone
from jalon.translation import N_

NIGHT = Theme(
    name="night",
    primary="#6cb6ff",
    secondary="#96a3b3",
    accent="#ffc857",
    success="#6fdd8b",
    warning="#ffc857",
    error="#ff7b72",
    foreground="#e6edf3",
    background="#0f141a",
    surface="#19212b",
    panel="#263241",
)
# Every colour of text has a contrast of 7 to 1 or more on white.
DAYLIGHT = Theme(
    name="daylight",
    primary="#00338d",
    secondary="#3a3a3a",
    accent="#00338d",
    success="#005a14",
    warning="#6b3a00",
    error="#a80000",
    foreground="#000000",
    background="#ffffff",
    surface="#ffffff",
    panel="#e4e4e4",
    dark=False,
    variables={"text": "#000000", "text-muted": "#3a3a3a", "text-disabled": "#555555"},
)
_THEMES = {NIGHT.name: NIGHT, DAYLIGHT.name: DAYLIGHT}
THEME_TITLES = {NIGHT.name: N_("Night"), DAYLIGHT.name: N_("Daylight, high contrast")}

Ink = Literal["primary", "secondary", "success", "warning", "error"]
TONE_INKS: dict[Tone, Ink] = {"good": "success", "open": "warning", "bad": "error", "quiet": "secondary"}


def ink(node: DOMNode, name: Ink) -> str:
    """A colour for Rich text. `secondary` stands in for dim text, which sunlight would wash out."""
    # Textual builds its table of themes each time it is asked for the current one.
    theme = _THEMES.get(node.app.theme) or node.app.current_theme
    return str(getattr(theme, name) or "")
