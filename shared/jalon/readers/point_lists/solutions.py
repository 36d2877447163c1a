"""The GNSS solution that a list states for a point. Only a fixed one is good to centimetres."""

import re
from collections.abc import Iterable
from functools import lru_cache

from jalon.errors import cite
from jalon.readers.point_lists.headings import folded

_POOR = (
    r"float(?:ing)?|flottante?|d ?gps|dgnss|sbas|waas|egnos|autonom(?:ous|e|o)?|stand ?alone|spp|"
    r"navigated|differential|no (?:fix|solution)|(?:not |un)fixed"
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
_ADJUSTED = re.compile(r"free|adj|new|constr|neu|frei|libre|nouveau|liber|nuov")
_NO_WORD = re.compile(r"[^a-z0-9]+")
_LETTERS = re.compile(r"[A-Za-z]{3}")


def _words(cell: str) -> str:
    return _NO_WORD.sub(" ", folded(cell[:200])).strip()


def is_fixed(cell: str) -> bool:
    """Whether a cell names a fixed solution, in words or as NMEA's quality 4."""
    return bool(_FIXED.fullmatch(_words(cell)))


def holds_solutions(cells: Iterable[str]) -> bool:
    """Whether a column headed as a status states GNSS solutions, and not which points an adjustment held fixed."""
    words = set(map(_words, cells))
    return any(map(_FIXED.fullmatch, words - {"4"})) and not any(map(_ADJUSTED.match, words))


def named_solution(cells: Iterable[str]) -> str | None:
    """The first cell that names a solution which is not fixed, whatever its column is called."""
    return next(filter(_is_poor, filter(_LETTERS.search, cells)), None)


@lru_cache(maxsize=256)
def _is_poor(cell: str) -> bool:
    return bool(_NAMED.fullmatch(_words(cell)))


def not_fixed(solution: str) -> str:
    return f"has the GNSS solution {cite(solution)}, which is not fixed" if solution else "has no GNSS solution"
