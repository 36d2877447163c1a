"""Tells a point list from a field book, whose lines are also a word and some numbers."""

import re
from collections import Counter
from collections.abc import Sequence
from difflib import get_close_matches

from jalon.book.language import parse
from jalon.book.verbs import VERBS
from jalon.errors import InputError
from jalon.readers.point_lists import table_text
from jalon.readers.point_lists.cells import decimals, is_number
from jalon.readers.point_lists.separators import pair_column

_ALSO_IDS = ("point", "station", "line", "parcel")
_FIRST_WORD = re.compile(r"[^\s;,|]*")


def is_list(sample: Sequence[str]) -> bool:
    """Whether lines that no instrument's format claims are a point list."""
    kinds = Counter(map(_kind, sample))
    parsed = kinds["entry"] + kinds["title"]
    if kinds["heading"]:
        return not parsed or kinds["row"] + kinds["delimited"] > kinds["entry"]
    if kinds["delimited"] > kinds["entry"] + kinds["mistyped"] and kinds["delimited"] >= parsed:
        return True
    # Among entries, a line of bare numbers is one that lost its verb.
    return not kinds["entry"] and kinds["row"] > kinds["mistyped"] and kinds["row"] >= parsed - 1


def _kind(line: str) -> str | None:
    """What a line looks like. A `title` is an entry that may as well be a list's title, like "Point list"."""
    word, *rest = line.lower().split()
    first = _FIRST_WORD.findall(line.lower())[0]
    if word != "note" and "=" not in line and any(pair_column(line, part) for part in ("semicolon", "bar", "comma")):
        return "mistyped" if first in VERBS and first not in _ALSO_IDS else "delimited"
    if _is_entry(line):
        if word == "line" and all(is_number(part) and (decimals(part) or len(part) > 5) for part in rest):
            return "row"
        wordy = word in ("note", "parcel", "traverse") or all(part.isalpha() and len(part) > 3 for part in rest)
        return "title" if wordy else "entry"
    if table_text.is_heading(line):
        return "heading"
    if not table_text.claims(line):
        return None
    return "mistyped" if _is_mistyped(word, rest) else "row"


def _is_entry(line: str) -> bool:
    try:
        return parse(line) is not None
    except InputError:
        return False


def _is_mistyped(word: str, rest: Sequence[str]) -> bool:
    if word in ("point", "station") and len(rest) > 1 and all(map(is_number, rest[:2])):
        # Unlike a first coordinate, an id is shorter than what follows it, or lacks its decimals.
        return not decimals(rest[0]) and (bool(decimals(rest[1])) or len(rest[1]) > len(rest[0]) + 2)
    if not word.isalpha() or len(word) > 20:
        return False
    verbs = get_close_matches(word, VERBS, cutoff=0.7)
    return word in VERBS or any(_is_entry(" ".join((verb, *rest))) for verb in verbs)
