"""Units and axis order: as the file states them, else as the user does."""

import re
from dataclasses import dataclass

from jalon.errors import InputError
from jalon.readers import units
from jalon.readers.instruments.builder import SetupBuilder
from jalon.readers.options import Hints
from jalon.readers.records import LineError, Place

_SIXTY_SECONDS = re.compile(r"\s*([-+]?)([0-9]{1,12})\.([0-5][0-9])60*\s*")


def recorded_angle(text: str | None, unit: str, what: str) -> str | None:
    """Converts an instrument's angle to the stored form. Exactly 60 seconds are a rounding that was not carried."""
    if unit == "dms" and text and (found := _SIXTY_SECONDS.fullmatch(text)):
        degrees, minutes = divmod(int(found[2]) * 60 + int(found[3]) + 1, 60)
        text = f"{found[1]}{degrees}.{minutes:02d}00"
    return units.angle(text, unit, what)


@dataclass
class FileUnits:
    """The units and axis order in force, which convert a record's numbers to the stored form.

    None is "not stated" and `?` "needed, but not known". A length of `feet` does not say which foot. `stated_in` names
    the record that should have said so, for an error.
    """

    builder: SetupBuilder
    hints: Hints
    angles: str | None = None
    lengths: str | None = None
    order: str | None = None
    stated_in: str = "header"

    def angle(self, text: str | None, what: str) -> str | None:
        if units.number(text, what) is None:
            return None
        unit = self.angles if self.angles not in (None, "?") else self.hints.angles
        return recorded_angle(text, unit or self._refuse("angle unit", "angles=gon, deg, dms or mil"), what)

    def metres(self, text: str | None, what: str) -> str | None:
        return units.metres(text, self._length_unit(), what) if text and text.strip() else None

    def distance(self, text: str | None, what: str) -> str | None:
        return units.distance(text, self._length_unit(), what) if text and text.strip() else None

    def place(self, first: str, second: str, height: str) -> Place:
        one, other = self.metres(first, "the first coordinate"), self.metres(second, "the second coordinate")
        if (one is None) != (other is None):
            raise InputError("one of the two coordinates is missing")
        if one is not None and self._order() == "ne":
            one, other = other, one
        return Place(one, other, self.builder.optional(self.metres, height, "the height"))

    def _length_unit(self) -> str:
        if self.lengths == "feet":
            unit, notice = units.foot(self.hints.lengths)
            if notice:
                self.builder.assume(notice)
            return unit
        if self.lengths == "?":
            return self.hints.lengths or self._refuse("length unit", "lengths=m, ft or usft")
        if not (self.lengths or self.hints.lengths):
            self.builder.assume("no length unit is stated, so metres are taken; else pass --assume lengths=ft or usft")
        return self.lengths or self.hints.lengths or "m"

    def _order(self) -> str:
        if self.order == "?":
            return self.hints.order or self._refuse("order of the coordinates", "order=en or ne")
        if not (self.order or self.hints.order):
            self.builder.assume("no order is stated, so north is taken to come first; else pass --assume order=en")
        return self.order or self.hints.order or "ne"

    def _refuse(self, what: str, option: str) -> str:
        cause = f"no {self.stated_in} states the {what} in a way that Jalon knows; pass --assume {option}"
        raise LineError(cause, self.builder.line)
