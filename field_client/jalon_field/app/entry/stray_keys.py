"""Tells an entry that is typed into a view from that view's one-key commands, and from what its fields ask for."""

from difflib import get_close_matches

from textual.events import Key

from jalon.book.verbs import VERBS
from jalon_field.session.waiting_lines import OPENERS, verb_of

# Seconds after which a view's key no longer counts as the first letter of what follows.
_PAUSE = 2.0
# How like a verb a word must be to count as one. This allows one slip in four letters.
_ALIKE = 0.75
_MEASURING = {*OPENERS.values(), *(name for name, verb in VERBS.items() if verb.measures)}


class StrayKeys:
    """The latest keys, if they began outside any text field.

    A view's key acts at once, though it may turn out to be a verb's first letter. So none may store anything by itself.
    """

    def __init__(self) -> None:
        self._keys: list[Key] = []

    def in_view(self, key: Key, *, bound: bool) -> list[Key]:
        """Takes a key that no text field would get. Gives the keys that belong in the entry line, if any do."""
        if self._keys and key.time - self._keys[-1].time > _PAUSE:
            self._keys = []
        self._keys = [*self._keys, key] if key.is_printable else []
        while self._keys and not any(verb.startswith(self._text) for verb in VERBS):
            del self._keys[0]
        if bound or not key.is_printable:
            return []
        keys, self._keys = self._keys, []
        return keys or [key]

    def in_field(self, key: Key) -> list[Key]:
        """Takes a key for a text field. Gives a verb, even misspelt, and its blank, if its first letter opened that."""
        if key.key == "backspace":
            del self._keys[-1:]
        elif self._keys and key.is_printable and key.key != "space":
            self._keys.append(key)
        else:
            is_verb = key.key in ("space", "tab") and get_close_matches(self._text, VERBS, cutoff=_ALIKE)
            keys = [*self._keys, key] if is_verb else []
            self._keys = []
            return keys
        return []

    @property
    def _text(self) -> str:
        return "".join(key.character or "" for key in self._keys).lower()


class StrayLine:
    """What has been typed into one text field since its last Enter. The field's own value lags behind the keys."""

    def __init__(self) -> None:
        self._field: object = None
        self._text = ""

    def measurement(self, key: Key, field: object) -> str:
        """Takes a key for a field. At Enter it gives the line, if that begins like a measurement, set-up or line."""
        text, self._field, self._text = self._text if field is self._field else "", field, ""
        if key.is_printable or key.key == "backspace":
            self._text = text + (key.character or "") if key.is_printable else text[:-1]
        is_entry = key.key in ("enter", "ctrl+j") and verb_of(text) in _MEASURING and len(text.split()) > 1
        return text if is_entry else ""
