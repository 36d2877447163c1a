"""Reads from the entry line which point the rover is to measure."""

from jalon.book.language import parse
from jalon.book.verbs import VERBS
from jalon.book.words import Words, quote
from jalon.errors import InputError
from jalon.translation import _


def bare_point(typed: str, unit: str) -> str | None:
    """The id, if the line is no entry but only names a point for the rover."""
    try:
        return point_and_options(typed, "", unit)[0]
    except InputError:
        return None


def point_and_options(typed: str, proposed: str, unit: str) -> tuple[str, str]:
    """The id in `[gnss] [ID] [code=…] [use=check]`, or else the proposed one, and the options. Raises InputError."""
    words = list(Words(typed))
    if words and not words[0].key and words[0].text.lower() == "gnss":
        del words[0]
    ids = [text for key, text in words if not key] or [proposed]
    if len(ids) > 1 or not ids[0] or ids[0].lower() in VERBS or {key for key, _text in words if key} - {"code", "use"}:
        raise InputError(_("Type only the point's id, with code= or use=check if you like, and press F12."))
    options = [(key, text) for key, text in words if key]
    # So that a slip is refused before the crew has stood and waited.
    parse(" ".join([f"gnss {quote(ids[0])} 0 0", *(f"{key}={quote(text)}" for key, text in options if text)]), unit)
    return ids[0], "".join(f" {key}={quote(text)}" for key, text in options)
