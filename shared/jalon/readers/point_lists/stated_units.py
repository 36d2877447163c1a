"""What a list's titles, and its columns on units or on the coordinate system, say of its lengths and heights."""

import re
from functools import lru_cache

from jalon.readers.point_lists.headings import folded

_UNITS = {
    "usft": r"(?:u\.? ?s\.?[ _-]*(?:survey[ _]*)?|survey[ _]*)(?:ft|f(?:ee|oo)t)|(?:ft|foot)[ _]?\(?us|sft",
    "ft": r"(?:int(?:ernationa)?l?\.? ?|i)?(?:ft|f(?:ee|oo)t)|pieds|fuss|piedi",
    "mm": r"mm|millimet\w+",
    "cm": r"cm|[cz]entimet\w+",
    "m": r"m|met(?:er[sn]?|res?|r[io])",
}
_UNIT = re.compile("|".join(rf"\b(?P<{unit}>{pattern})\b" for unit, pattern in _UNITS.items()))
# What must stand before a unit for a title to speak of the coordinates, and not of an accuracy or a pole.
_OF_COORDINATES = re.compile(
    r"(?:^|[;,]|\b(?:linear|length|distance|horizontal|coordinate|project|grid)s? )\W*"
    r"(?:units?|(?:langen|mass)?einheit(?:en)?|unites?|unita)\b|"
    r"\b(?:[ck]oord\w+|values|lengths) (?:are |sind )?(?:in|en)\b"
)
# Elsewhere only these count, so that a foot path or Ft. Worth is no unit.
_FEET = re.compile(rf"\b(?:{_UNITS['usft']}|feet)\b|[(\[]ft[)\]]|\bepsg\W{{0,2}}[0-9]+")
_EPSG = re.compile(r"\bepsg\W{0,2}([0-9]{4,5})\b")
_ELLIPSOIDAL = re.compile(
    r"ellips\w*\.? (?:height|hoe?he|elev)|(?:height|hoe?he|hauteur|quot|altitude|elevation)\w*\W+(?:\w+ )?elli[ps]s"
)


@lru_cache(maxsize=64)
def unit_in(text: str) -> str | None:
    """The unit that a cell names, like `ft` or `NAD83 / Illinois West (ftUS)`, or that of its EPSG code."""
    if found := _UNIT.search(text := folded(text[:300])):
        return found.lastgroup
    if code := _EPSG.search(text):
        from pyproj import CRS
        from pyproj.exceptions import CRSError

        try:
            return unit_in(CRS.from_epsg(code[1]).axis_info[0].unit_name)
        except (CRSError, IndexError):
            return None
    return None


def title_unit(title: str) -> str | None:
    """The unit that a title gives the coordinates, if any."""
    if found := _OF_COORDINATES.search(text := folded(title[:300])):
        return unit_in(text[found.end() :])
    found = None if re.search(r"[0-9] ?(?:ft|feet|foot)", text) else _FEET.search(text)
    unit = unit_in(found[0]) if found else None
    return unit if unit in ("ft", "usft") else None


@lru_cache(maxsize=64)
def says_ellipsoidal(text: str) -> bool:
    return bool(_ELLIPSOIDAL.search(folded(text[:300])))
