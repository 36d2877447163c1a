"""Splits a typed line into words, and quotes words so that they split back the same."""

import re
from collections.abc import Iterator
from itertools import repeat
from typing import NamedTuple

from jalon.errors import InputError
from jalon.translation import _

_KEY = re.compile(r"([A-Za-z][A-Za-z0-9_-]*)=")
_QUOTED = re.compile(r'"((?:[^"]|"")*+)"')
# Thin spaces stay inside a word: word processors group digits with them.
_BARE = re.compile(r"(?:\S|(?<=[0-9])[\u2009\u202f](?=[0-9]{3}(?![0-9])))*")
_BLANK = re.compile(r"\s*")
_SPACE = re.compile(r"\s")
_GROUPED_BY_BLANK = re.compile(r"(?<!\S)[-+−]?[0-9]{1,3}\u00a0[0-9]{3}(?![0-9])")
_NO_KEYS = repeat(None)


class Word(NamedTuple):
    """A value, with its key in lower case if it was typed as `key=value`."""

    key: str | None
    text: str


class Words:
    """Reads a line from the left, so that free text at its end is never taken apart."""

    def __init__(self, line: str) -> None:
        self._line = line
        self._at = 0

    def __iter__(self) -> "Words":
        return self

    def __next__(self) -> Word:
        line = self._line
        self._skip(_BLANK)
        if self._at == len(line) or line[self._at] == "#":
            raise StopIteration
        if grouped := _GROUPED_BY_BLANK.match(line, self._at):
            raise InputError(
                _('"{value}" holds a no-break space and may be one number or two: retype it').format(value=grouped[0])
            )
        key = self._skip(_KEY)[:-1].lower() or None
        if not line.startswith('"', self._at):
            return Word(key, self._skip(_BARE))
        quoted = self._skip(_QUOTED)
        if not quoted:
            raise InputError(_("a quotation mark is not closed"))
        if self._skip(_BARE):
            raise InputError(_("a space is missing after {value}").format(value=quoted))
        return Word(key, quoted[1:-1].replace('""', '"'))

    def rest(self) -> str:
        """What is left of the line, as typed."""
        return self._line[self._at :].strip()

    def _skip(self, pattern: re.Pattern[str]) -> str:
        found = pattern.match(self._line, self._at)
        if not found:
            return ""
        self._at = found.end()
        return found[0]


def is_plain(text: str) -> bool:
    """Whether its words are all that stands between blanks: it has no quotes, comments or spaces that group digits."""
    return '"' not in text and "#" not in text and text.isascii()


def split_words(line: str) -> Iterator[tuple[str | None, str]]:
    """The keys and texts that `Words` gives, without its search from letter to letter where the line needs none."""
    if not is_plain(line):
        return Words(line)
    # A keyword would make zip markedly slower.
    return map(_keyed, line.split()) if "=" in line else zip(_NO_KEYS, line.split())  # noqa: B905


def _keyed(word: str) -> tuple[str | None, str]:
    key = _KEY.match(word)
    return (key[1].lower(), word[key.end() :]) if key else (None, word)


def text_after(line: str, count: int) -> str:
    """What follows the first `count` words, as typed."""
    words = Words(line)
    for _word in range(count):
        next(words)
    return words.rest()


def quote(text: str) -> str:
    """`text` as one word of the entry language."""
    plain = text and text[0] not in '"#' and not _KEY.match(text) and not _SPACE.search(text)
    return text if plain else '"' + text.replace('"', '""') + '"'
