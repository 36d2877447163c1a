"""Turns every escape sequence that stands for a character into that character, before Textual reads it.

Textual gives no character to the keypad's signs, or to any sign that comes with a lock key's state, so `53.151` would
become `53151`. An event type or an alternate key ends its input thread. Its key events no longer hold what would mend
this, so the translation goes into its parser.
"""

import re
import sys
from collections.abc import Iterable
from functools import cache

from textual import events
from textual._xterm_parser import XTermParser
from textual.keys import Keys
from textual.message import Message

# Stands for a sign that the terminal does not name. A number with it is refused, where one without would be wrong.
UNKNOWN_SIGN = "\ufffd"

_KITTY = re.compile(
    r"\x1b\[(?P<code>\d*)(?::(?P<shifted>\d*)(?::\d*)?)?"
    r"(?:;(?P<modifiers>\d*)(?::(?P<event>\d*))?(?:;(?P<text>[\d:]*))?)?(?P<end>[u~A-FHPQS])",
    re.ASCII,
)
_MODIFY_OTHER_KEYS = re.compile(r"\x1b\[27;(?P<modifiers>\d+);(?P<code>\d+)~", re.ASCII)
_APPLICATION_KEYPAD = re.compile(r"\x1bO(?:1;)?\d*(?P<key>[j-yMX])", re.ASCII)

# Esc with text behind it, which Textual turns into `^` or drops. Alt with a key sends Esc and one character only.
_ESCAPE_BEFORE_TEXT = re.compile(r"\x1b(?=[^\[O\x1b][^\x1b])")
_ESCAPE_KEY = "\x1b[27u"

_KITTY_KEYPAD = dict(enumerate("0123456789./*-+\r=,", 57399))
_APPLICATION_KEYS = dict(zip("jklmnopqrstuvwxyMX", "*+,-./0123456789\r=", strict=True))
_SHIFT, _ALT, _CTRL, _CAPS_LOCK, _NUM_LOCK = 1, 2, 4, 64, 128
_ALT_GR = _CTRL | _ALT
_RELEASE = "3"


def plain_form(sequence: str) -> str:
    """The characters that a key's sequence types, or else a sequence that Textual reads. Empty for a key's release."""
    if match := _APPLICATION_KEYPAD.fullmatch(sequence):
        return _APPLICATION_KEYS[match["key"]]
    if match := _MODIFY_OTHER_KEYS.fullmatch(sequence):
        # Here the code is the character that results, and not the key's own.
        character, held = _printable(match["code"]), _held(match["modifiers"])
        types = character and held & ~_SHIFT in (0, _ALT_GR)
        return character if types else f"\x1b[{match['code']};{held + 1}u"
    if match := _KITTY.fullmatch(sequence):
        if match["event"] == _RELEASE:
            return ""
        if match["end"] == "u" and (typed := _typed(match)):
            return typed
        if ":" in sequence:
            return f"\x1b[{match['code'] or 1};{match['modifiers'] or 1}{match['end']}"
    return sequence


def _typed(key: re.Match[str]) -> str:
    """What a key in the Kitty form types. Empty for a shortcut or a function key."""
    held = _held(key["modifiers"])
    on_keypad = _KITTY_KEYPAD.get(int(key["code"] or 0), "")
    if on_keypad.isdigit() and held == _ALT:
        # Windows composes a character from these, and sends it afterwards.
        return ""
    if not on_keypad and held & ~_SHIFT not in (0, _ALT, _ALT_GR):
        return ""
    if text := "".join(map(_printable, (key["text"] or "").split(":"))) or on_keypad:
        return text
    character = _printable(key["code"])
    if not character or held & ~_SHIFT == _ALT:
        return ""
    if held == _SHIFT and (shifted := _printable(key["shifted"])):
        return shifted
    if character.isalpha() and character.isascii():
        capital = bool(held) != bool(_modifiers(key["modifiers"]) & _CAPS_LOCK)
        return "" if held & _ALT_GR else character.upper() if capital else character
    # What Shift or AltGr makes of a key depends on the layout.
    return UNKNOWN_SIGN if held and character != " " else character


def _modifiers(field: str | None) -> int:
    return max(int(field or 1) - 1, 0)


def _held(field: str | None) -> int:
    return _modifiers(field) & ~(_CAPS_LOCK | _NUM_LOCK)


def _printable(code: str | None) -> str:
    character = chr(int(code)) if code and int(code) <= sys.maxunicode else ""
    return character if character.isprintable() else ""


@cache
def translate_keys() -> None:
    """Puts `plain_form` before Textual's reading of keys, once for the process and for all its drivers."""
    read, feed = XTermParser._sequence_to_key_events, XTermParser.feed

    def fed(self: XTermParser, data: str) -> Iterable[Message]:
        return feed(self, _ESCAPE_BEFORE_TEXT.sub(_ESCAPE_KEY, data))

    def translated(self: XTermParser, sequence: str, alt: bool = False) -> Iterable[events.Key]:
        if _ESCAPE_BEFORE_TEXT.match(sequence):
            # They came one by one, but within the time that the parser waits for the rest of a sequence.
            return [key for character in sequence for key in read(self, character)]
        plain = plain_form(sequence)
        if not plain:
            return [events.Key(Keys.Ignore, sequence)]
        if plain.startswith("\x1b"):
            return read(self, plain, alt)
        return [key for character in plain for key in read(self, character, alt)]

    XTermParser._sequence_to_key_events = translated  # type: ignore[method-assign]
    XTermParser.feed = fed  # type: ignore[method-assign]
