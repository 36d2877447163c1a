"""Finds the code blocks of a GSI file whose code is the name of a station, as some offices key it in."""

import re
from collections.abc import Sequence

_FIRST_WORDS = re.compile(r"\*?(11|41)[0-9.]{4}\+0*(\S+)(?: +42\S{4}[+-](\S+))?")
_NAME = re.compile(r"[A-Za-z][A-Za-z._-]*[0-9]+")


def station_names(lines: Sequence[str]) -> frozenset[str]:
    """The codes that name a point which the file sights elsewhere, and those like them that share their word 42."""
    if not any(line.startswith(("41", "*41")) for line in lines):
        return frozenset()
    blocks = [found.groups() for line in lines if (found := _FIRST_WORDS.match(line))]
    points = {name for index, name, _ in blocks if index == "11"}
    codes = {
        at: (name, field) for at, (index, name, field) in enumerate(blocks) if index == "41" and _NAME.fullmatch(name)
    }
    # A code beside a sight of its own name describes that point.
    beside = {
        name
        for at, (name, _) in codes.items()
        if any(near[:2] == ("11", name) for near in blocks[max(at - 1, 0) : at + 2])
    }
    sighted = {(name, field) for name, field in codes.values() if name in points and name not in beside}
    # One match may be chance.
    fields = {field for _, field in sighted} if len({name for name, _ in sighted}) > 1 else set()
    return frozenset(name for name, field in codes.values() if field in fields and (field or name in points))
