"""Translates a finished English remark about a file, as it is shown.

Readers remark in English, since their remarks go into JSON, and most are never shown. So a page recognises a remark by
its wording, and fills its values into the translation. What it does not recognise stays as it is.
"""

import re
from functools import cache

from jalon.translation import ENGLISH, _, language
from jalon_office.web.remark_texts import COMPOSED, PHRASES, WHOLE

# A quotation is the user's text: it is taken in one piece, and never translated.
_IN_CLAUSE = r'(?:"[^"]*"|(?!; )[^"])'
_AFTER_PLACE = r'(?:"[^"]*"|(?![:;] )[^"])'
_FIRST_PART = re.compile(f"{_AFTER_PLACE}*[:;] ")
_FIELD = re.compile(r"\{(\w+)\}")
_LONGEST = 1000


def translated(remark: str) -> str:
    """The remark in the current language, clause by clause. The place in front of it is kept."""
    return remark if language() == ENGLISH or len(remark) > _LONGEST else _clauses(remark, in_field=False)


def _clauses(text: str, *, in_field: bool) -> str:
    done = ""
    while text:
        for wording, pattern in _patterns(in_field):
            if found := pattern.match(text):
                values = {name: _clauses(value, in_field=True) for name, value in found.groupdict().items()}
                done += _(wording).format(**values)
                break
        else:
            if not (found := _FIRST_PART.match(text)):
                break
            done += found[0]
        text = text[found.end() :]
    return done + text


@cache
def _patterns(in_field: bool) -> list[tuple[str, re.Pattern[str]]]:
    """The wordings with their patterns. One with more words of its own comes first, as it may hold another."""
    wordings = WHOLE + COMPOSED + (PHRASES if in_field else ())
    return [(text, _pattern(text)) for text in sorted(wordings, key=lambda text: -len(_FIELD.sub("", text)))]


def _pattern(wording: str) -> re.Pattern[str]:
    opening, *pieces = _FIELD.split(wording)
    pattern = re.escape(opening)
    for name, words in zip(pieces[::2], pieces[1::2], strict=True):
        pattern += f"(?P<{name}>{_IN_CLAUSE if pattern else _AFTER_PLACE}+?){re.escape(words)}"
    return re.compile(pattern + r"(?=; |\Z)")
