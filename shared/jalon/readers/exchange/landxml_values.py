"""The lengths, angles and coordinates of a LandXML file, in the units that it states."""

import math
from collections.abc import Callable

from jalon.errors import InputError, cite
from jalon.geometry.angles import GON
from jalon.readers import units
from jalon.readers.exchange.points import FOOT, METRES_PER, US_FOOT, checked_place, length_text
from jalon.readers.options import Hints
from jalon.readers.records import LineError, ParsedFile, Place
from jalon.readers.xml.elements import Element

_LENGTHS = {"millimeter": 0.001, "centimeter": 0.01, "meter": 1.0, "kilometer": 1000.0}
_LENGTHS |= {"foot": FOOT, "feet": FOOT, "ussurveyfoot": US_FOOT, "inch": 0.0254, "mile": 5280 * FOOT}
_ANGLES = {"radians": "rad", "grads": "gon", "decimal degrees": "deg", "decimal dd.mm.ss": "dms"}


class Values:
    """Converts values to the stored form. One that cannot be read is reported, and costs nothing else."""

    def __init__(self, stated: Element | None, hints: Hints, parsed: ParsedFile) -> None:
        self._hints, self._parsed, self._line = hints, parsed, stated.line if stated else 1
        self._units = {key: value.lower() for key, value in stated.attributes.items()} if stated else {}
        self.east_first = hints.order == "en"
        self._plan = self._factor("linearUnit", METRES_PER[hints.lengths or "m"])
        self._height = self._factor("elevationUnit", self._plan)
        if "linearUnit" not in self._units and not hints.lengths:
            self._note("no length unit is stated, so metres are taken; else pass --assume lengths=ft or usft")
        elif self._plan == FOOT and (notice := units.foot(hints.lengths)[1]):
            self._note(notice)

    def length(self, element: Element, key: str) -> str | None:
        return self._read(element, key, self._metres)

    def distance(self, element: Element, key: str) -> str | None:
        return self._read(element, key, lambda text, what: units.measured(self._metres(text, what), what))

    def angle(self, element: Element, key: str) -> str | None:
        """An attribute that is an angle or a circle reading."""
        return self._read(element, key, lambda text, what: self._angle(text, what, "angularUnit"))

    def azimuth(self, element: Element, key: str) -> str | None:
        return self._read(element, key, lambda text, what: self._angle(text, what, "directionUnit"))

    def place(self, element: Element) -> Place:
        """The coordinates in an element's text. Raises InputError if it has text, but no east and north."""
        if not element.text:
            return Place()
        first, second, height = numbers(element)
        east, north = (first, second) if self.east_first else (second, first)
        level = None if height is None else height * self._height
        return checked_place(self._parsed, element.line, east * self._plan, north * self._plan, level)

    def _factor(self, key: str, default: float) -> float:
        if (name := self._units.get(key)) is None:
            return default
        if name not in _LENGTHS and not self._hints.lengths:
            raise LineError(f"the {key} {cite(name)} is not known; pass --assume lengths=m, ft or usft", self._line)
        factor = _LENGTHS.get(name, default)
        return US_FOOT if factor == FOOT and self._hints.lengths == "usft" else factor

    def _metres(self, text: str, what: str) -> str | None:
        value = units.number(text, what)
        return None if value is None else length_text(float(value) * self._plan)

    def _angle(self, text: str, what: str, key: str) -> str | None:
        stated = self._units.get(key) or self._units.get("angularUnit")
        unit = _ANGLES.get(stated or "") or self._hints.angles
        if unit is None and (stated or not self._units):
            cause = "no Units element states the angle unit in a way that Jalon knows"
            raise LineError(f"{cause}; pass --assume angles=gon, deg, dms or mil", self._line)
        if unit not in (None, "rad"):
            return units.angle(text, unit or "", what)
        if unit is None:
            self._note("no angle unit is stated, so radians are taken, as in LandXML; else pass --assume angles=gon")
        if (value := units.number(text, what)) is None:
            return None
        if abs(value) > 2 * math.pi + 1e-6:
            raise InputError(f"{what} is more than a full circle in radians")
        return f"{float(value) / GON:z.7f}gon"

    def _read(self, element: Element, key: str, convert: Callable[[str, str], str | None]) -> str | None:
        if text := element.attributes.get(key):
            with self._parsed.skipping(element.line):
                return convert(text, key)
        return None

    def _note(self, text: str) -> None:
        if (self._line, text) not in self._parsed.assumptions:
            self._parsed.note(self._line, text)


def numbers(element: Element) -> tuple[float, float, float | None]:
    """The two or three numbers of a point's text, as written. What is no number is NaN."""
    words = element.text.split()
    if len(words) not in (2, 3):
        raise InputError(f"a point has two or three coordinates, not {cite(element.text)}")
    first, second, *height = map(_number, words)
    return first, second, height[0] if height else None


def _number(word: str) -> float:
    try:
        return math.nan if (value := units.number(word, "")) is None else float(value)
    except InputError:
        return math.nan
