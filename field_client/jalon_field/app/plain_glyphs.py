"""Draws the app with the characters that the legacy Windows console has.

That console has no font fallback. Its fonts hold about the WGL4 set, which lacks braille, ticks and rounded corners.
"""

import os
import sys
from collections.abc import Mapping

from rich.segment import Segment
from textual.color import Color
from textual.filter import LineFilter

from jalon_field.app.map.canvas import plain_strokes

_TERMINAL_VARIABLES = ("WT_SESSION", "TERM_PROGRAM", "TERM", "ConEmuPID")
# Each stand-in is one cell wide, and no two verdicts share one.
_STAND_INS = {
    "✓✗◌▸▶⌫⏎∅": "√×◊►►←◄Ø",
    "◐◓◑◒": "|/-\\",
    "╭╮╰╯╴╶╵╷╸╺╹╻": "┌┐└┘──││──││",
    "━┃┏┓┗┛┣┫┳┻╋": "═║╔╗╚╝╠╣╦╩╬",
    "▁▂▃▅▆▇▔▏▎▍▋▊▉▕": "_▄▄▄██▀││▌▌██│",
}
_TABLE = str.maketrans("".join(_STAND_INS), "".join(_STAND_INS.values())) | plain_strokes()
# The command palette's magnifying glass is two cells wide.
_WIDE = {ord("🔎"): "> "}


def is_legacy_console(platform: str = sys.platform, environment: Mapping[str, str] = os.environ) -> bool:
    """Whether this is Windows, and no other terminal has named itself."""
    return platform == "win32" and not any(environment.get(name) for name in _TERMINAL_VARIABLES)


class PlainGlyphs(LineFilter):
    """Replaces characters on their way to the screen. What is stored or copied stays as it is."""

    def apply(self, segments: list[Segment], background: Color) -> list[Segment]:
        return [Segment(text.translate(_TABLE).translate(_WIDE), style, control) for text, style, control in segments]
