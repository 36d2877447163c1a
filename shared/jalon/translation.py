"""The choice of language, and Jalon's messages in that language.

Mark a whole sentence and fill it in afterwards: `_("No point {id}").format(id=name)`. A message made at import time
would keep the language of that moment, so mark it with `N_` there and pass it through `_` where it is shown.
"""

import gettext
import locale
import os
import re
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache
from pathlib import Path

LANGUAGES = {"en": "English", "fr": "Français", "de": "Deutsch", "it": "Italiano"}
ENGLISH = "en"
DOMAIN = "jalon"
CATALOGUES = Path(__file__).with_name("locale")

_spoken: ContextVar[str | None] = ContextVar("language", default=None)


def _known(name: str | None) -> str | None:
    """Our code for a locale's name, such as `fr_CH.UTF-8` or `de-CH`."""
    code = re.split(r"[-_.@]", (name or "").strip().lower())[0]
    code = "de" if code == "gsw" else code  # Swiss German is written as German.
    return code if code in LANGUAGES else None


class _Process:
    language = _known(os.environ.get("JALON_LANGUAGE")) or ENGLISH


def language() -> str:
    """The language spoken here and now: English, unless JALON_LANGUAGE, `set_language` or `speaking` chose another."""
    return _spoken.get() or _Process.language


def set_language(code: str) -> None:
    """Chooses the language of the whole process, in every thread."""
    _Process.language = _checked(code)


@contextmanager
def speaking(code: str) -> Iterator[None]:
    """Another language for this thread or task alone, until the block ends."""
    token = _spoken.set(_checked(code))
    try:
        yield
    finally:
        _spoken.reset(token)


def preferred_language() -> str:
    """JALON_LANGUAGE, then the system's locale, else English."""
    names = (os.environ.get("JALON_LANGUAGE"), *_system_locales())
    return next(filter(None, map(_known, names)), ENGLISH)


def _system_locales() -> list[str]:
    names = [name for name in os.environ.get("LANGUAGE", "").split(":") if name]
    # The first of these that is set overrules the others, even if it names a language that we lack.
    names += [name for key in ("LC_ALL", "LC_MESSAGES", "LANG") if (name := os.environ.get(key))][:1]
    if sys.platform == "win32" and not names:
        import ctypes

        names.append(locale.windows_locale.get(ctypes.windll.kernel32.GetUserDefaultUILanguage(), ""))
    return names


def _checked(code: str) -> str:
    if code not in LANGUAGES:
        raise ValueError(f"no such language: {code!r}; choose from {', '.join(LANGUAGES)}")
    return code


@cache
def _catalogue(code: str) -> gettext.NullTranslations:
    return gettext.translation(DOMAIN, CATALOGUES, [code], fallback=True)


def _(message: str) -> str:
    """The message in the current language, or as it is if it has no translation."""
    code = language()
    # To gettext, the empty message is the catalogue's header.
    return _catalogue(code).gettext(message) if message and code != ENGLISH else message


def ngettext(singular: str, plural: str, count: int) -> str:
    """The form that goes with `count` in the current language."""
    return _catalogue(language()).ngettext(singular, plural, count)


def pgettext(context: str, message: str) -> str:
    """Translates a short message that English spells the same in two senses."""
    return _catalogue(language()).pgettext(context, message)


def N_(message: str) -> str:
    """Marks a message for the catalogues without translating it."""
    return message
