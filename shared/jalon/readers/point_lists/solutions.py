"""The GNSS solution that a list states for a point. Only a fixed one is good to centimetres."""

import re
from collections.abc import Iterable
from functools import lru_cache

from jalon.errors import cite
from jalon.readers.point_lists.headings import folded

_POOR = (
    r"float(?:ing)?|flt|flottante?|flottant[ei]|d ?gps|dgnss|sbas|waas|egnos|autonom(?:ous|e|o)?|stand ?alone|spp|"
    r"navig(?:ated|ation|iert|uee?|at[ao]|azione)|differential|no (?:fix|solution)|(?:not |un)fixed"
)
_BESIDE = r"n?rtk|ppk|network|gnss|gps|solution|phase|code|l[12]|narrow|wide|iono ?free"
_NAMED = re.compile(
    rf"(?:(?:{_BESIDE}) ?)*(?:{_POOR}|single(?: point)?|nav)(?: ?(?:{_BESIDE}))*(?: [0-9])?"
    rf"|.*\b(?:status|solution|fix) (?:rtk ?)?(?:{_POOR}|single|auto)\b.*"
)
_FIXED = re.compile(
    r"(?:4 )?(?:(?:n?rtk|ppk|network|gnss|phase|l[12]|narrow|wide) ?)*"
    r"(?:fix(?:e|ed|ee|iert)?|fest|fiss[oa]|int(?:eger)?|rtk)(?: ?(?:rtk|solution|4))*|4"
)
_RECEIVER = re.compile(r"\b(?:n?rtk|ppk|gnss|gps)")
_PLAINLY_POOR = re.compile(rf"\b(?:n?rtk|ppk|gnss|gps) ?(?:{_POOR})\b|\b(?:{_POOR}) ?(?:n?rtk|ppk|gnss|gps)\b")
_ADJUSTED = re.compile(r"free|adj|new|constr|neu|frei|libre|nouveau|liber|nuov")
_NO_WORD = re.compile(r"[^a-z0-9]+")
_LETTERS = re.compile(r"[A-Za-z]{3}")


def _words(cell: str) -> str:
    return _NO_WORD.sub(" ", folded(cell[:200])).strip()


def is_fixed(cell: str) -> bool:
    """Whether a cell names a fixed solution, in words or as NMEA's quality 4."""
    return bool(_FIXED.fullmatch(_words(cell)))


def holds_solutions(cells: Iterable[str], *, free_text: bool = False) -> bool:
    """Whether a column states GNSS solutions, and not which points an adjustment held fixed.

    One solution word shows it. In `free_text`, such as codes, "fixe" may be a kind of point, so most cells must.
    """
    words = [_words(cell) for cell in cells if _LETTERS.search(cell)]
    fixed, poor = [text for text in words if text != "int" and _FIXED.fullmatch(text)], list(filter(_is_poor, words))
    if free_text:
        return bool(fixed and (poor or any(map(_RECEIVER.search, fixed)))) and 2 * len(fixed + poor) >= len(words)
    return bool(poor or (fixed and not any(map(_ADJUSTED.match, words))))


def plain_solution(cells: Iterable[str]) -> str | None:
    """The first code or other free text that names a receiver's poor solution beyond doubt, like `RTK float`."""
    return next(filter(_is_plainly_poor, cells), None)


@lru_cache(maxsize=256)
def _is_plainly_poor(cell: str) -> bool:
    return bool(_PLAINLY_POOR.search(_words(cell)))


def named_solution(cells: Iterable[str]) -> str | None:
    """The first cell that names a solution which is not fixed, whatever its column is called."""
    return next(filter(_is_poor, filter(_LETTERS.search, cells)), None)


@lru_cache(maxsize=256)
def _is_poor(cell: str) -> bool:
    return bool(_NAMED.fullmatch(_words(cell)))


def not_fixed(solution: str) -> str:
    return f"has the GNSS solution {cite(solution)}, which is not fixed" if solution else "has no GNSS solution"
