"""The fields of an RW5 record, and the units that its MO records put in force."""

import re
from typing import NamedTuple

from jalon.errors import InputError, cite
from jalon.readers import units
from jalon.readers.instruments.builder import Place
from jalon.readers.instruments.occupation import Occupation
from jalon.readers.options import Hints
from jalon.readers.records import LineError

_FIELD = re.compile(r"([A-Z]{2}|[NE](?=[-+ .0-9]|$))(.*)", re.DOTALL)
_BEARING = re.compile(r"([NS])([0-9. ]{1,30})([EW])")
_LENGTHS = {"0": "ft", "1": "m", "2": "usft"}
_ANGLES = {"0": "dms", "1": "gon"}


class Record(NamedTuple):
    fields: dict[str, str]
    note: str

    def one_of(self, *keys: str) -> str | None:
        """The key that has a value."""
        found = [key for key in keys if self.fields.get(key)]
        if len(found) > 1:
            raise InputError(f"the record has both {found[0]} and {found[1]}")
        return found[0] if found else None


def split(text: str) -> Record:
    """`text` follows the record's type and its comma."""
    body, _, note = f",{text}".partition(",--")
    fields: dict[str, str] = {}
    for field in filter(None, map(str.strip, body.split(","))):
        if not (parts := _FIELD.fullmatch(field)):
            raise InputError(f"{cite(field)} is not a field")
        if parts[1] in fields:
            raise InputError(f"the field {parts[1]} occurs twice")
        fields[parts[1]] = parts[2].strip()
    return Record(fields, note)


class Mode:
    """Values in the units in force."""

    def __init__(self, book: Occupation, hints: Hints) -> None:
        self._book, self._hints = book, hints
        self._lengths, self._angles = hints.lengths, hints.angles
        self._south = False

    def set(self, text: str) -> None:
        try:
            fields = split(text).fields
            for key, allowed in (("UN", "012"), ("AU", "01"), ("AD", "01")):
                if fields.get(key, "0") not in list(allowed):
                    raise InputError(f"{key} is {cite(fields[key])}, not one of {', '.join(allowed)}")
            if "UN" not in fields and not self._hints.lengths:
                raise InputError("UN is missing; state the unit with --assume lengths=m, ft or usft")
            self._book.mention_scale(fields.get("SF"))
            if units.number(fields.get("EO"), "the EDM offset"):
                self._book.assume(f"the EDM offset EO{fields['EO']} is taken as already applied to the distances")
        except InputError as error:
            raise LineError(f"the MO record sets the units, but {error.cause}", self._book.line) from None
        self._lengths = _LENGTHS.get(fields.get("UN", ""), self._hints.lengths)
        self._angles = _ANGLES.get(fields.get("AU", ""), self._angles)
        self._south = fields.get("AD") == "1"
        if self._angles is None:
            self._angles = "dms"
            self._book.assume("MO has no angle unit, so angles are taken as DDD.MMSS; for gon pass --assume angles=gon")
        if self._south:
            self._book.assume("azimuths count from south (AD1), and are turned by half a circle")

    def metres(self, text: str | None, what: str) -> str | None:
        return units.metres(text, self._length_unit(), what) if text else None

    def distance(self, text: str | None, what: str) -> str | None:
        return units.distance(text, self._length_unit(), what) if text else None

    def place(self, record: Record) -> Place:
        get = record.fields.get
        return Place(self.metres(get("E"), "east"), self.metres(get("N"), "north"), self.metres(get("EL"), "EL"))

    def angle(self, text: str | None, what: str) -> str | None:
        if text and self._angles is None:
            cause = "no MO record states the unit of angles; pass --assume angles=dms (DDD.MMSS) or angles=gon"
            raise LineError(cause, self._book.line)
        return units.angle(text, self._angles or "", what)

    def gon(self, text: str, what: str) -> float:
        if (angle := self.angle(text, what)) is None:
            raise InputError(f"{what} is blank")
        return units.in_gon(angle)

    def azimuth(self, text: str, what: str) -> float:
        """In gon from north."""
        return self.gon(text, what) + 200 * self._south

    def bearing(self, text: str) -> float:
        """A quadrant bearing like S12.3000W, in gon from north."""
        if not (parts := _BEARING.fullmatch(text)) or (turn := self.gon(parts[2], "the bearing")) > 100.000001:
            raise InputError(f"the bearing is {cite(text)}, not like N45.3000E")
        return (200 if parts[1] == "S" else 0) + (turn if parts[1] + parts[3] in ("NE", "SW") else -turn)

    def _length_unit(self) -> str:
        if self._lengths is None:
            cause = "no MO record states the unit of lengths; pass --assume lengths=m, ft or usft"
            raise LineError(cause, self._book.line)
        return self._lengths
