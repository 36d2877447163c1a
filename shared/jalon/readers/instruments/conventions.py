"""Units and axis order: as the file states them, else as the user does."""

from dataclasses import dataclass

from jalon.errors import InputError
from jalon.readers import units
from jalon.readers.instruments.builder import Logbook, Place
from jalon.readers.options import Hints
from jalon.readers.records import LineError


@dataclass
class Conventions:
    """None is "not stated" and `?` "stated, but not understood". A length of `feet` does not say which foot."""

    book: Logbook
    hints: Hints
    angles: str | None = None
    lengths: str | None = None
    order: str | None = None

    def angle(self, text: str | None, what: str) -> str | None:
        if units.number(text, what) is None:
            return None
        unit = self.angles if self.angles not in (None, "?") else self.hints.angles
        return units.angle(text, unit or self._refuse("angle unit", "angles=gon, deg, dms or mil"), what)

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
        return Place(one, other, self.metres(height, "the height"))

    def _length_unit(self) -> str:
        if self.lengths == "feet":
            if self.hints.lengths in ("ft", "usft"):
                return self.hints.lengths
            self.book.assume("feet are taken as international feet (0.3048 m); else pass --assume lengths=usft")
            return "ft"
        if self.lengths == "?":
            return self.hints.lengths or self._refuse("length unit", "lengths=m, ft or usft")
        if not (self.lengths or self.hints.lengths):
            self.book.assume("no length unit is stated, so metres are taken; else pass --assume lengths=ft or usft")
        return self.lengths or self.hints.lengths or "m"

    def _order(self) -> str:
        if self.order == "?":
            return self.hints.order or self._refuse("order of the coordinates", "order=en or ne")
        if not (self.order or self.hints.order):
            self.book.assume("no order is stated, so north is taken to come first; else pass --assume order=en")
        return self.order or self.hints.order or "ne"

    def _refuse(self, what: str, option: str) -> str:
        raise LineError(f"the file states no {what} that Jalon knows; pass --assume {option}", self.book.line)
