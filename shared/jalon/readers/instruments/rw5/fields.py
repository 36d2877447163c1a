"""The fields of an RW5 record, and the units that its MO records put in force."""

import re
from dataclasses import dataclass
from typing import NamedTuple

from jalon.errors import InputError, cite
from jalon.readers import units
from jalon.readers.instruments.file_units import FileUnits
from jalon.readers.records import LineError, Place

_FIELD = re.compile(r"([A-Z]{2}|[NE](?=[-+ .0-9]|$))(.*)", re.DOTALL)
_BEARING = re.compile(r"([NS])([0-9. ]{1,30})([EW])")
_LENGTHS = {"0": "ft", "1": "m", "2": "usft"}
_ANGLES = {"0": "dms", "1": "gon"}


class Record(NamedTuple):
    """The fields of a record by their prefixes, and its note."""

    fields: dict[str, str]
    note: str

    def one_of(self, *keys: str) -> str | None:
        """The key that has a value."""
        found = [key for key in keys if self.fields.get(key)]
        if len(found) > 1:
            raise InputError(f"the record has both {found[0]} and {found[1]}")
        return found[0] if found else None


def split(text: str) -> Record:
    """Takes apart what follows a record's type and its comma."""
    body, _, note = f",{text}".partition(",--")
    fields: dict[str, str] = {}
    for field in filter(None, map(str.strip, body.split(","))):
        if not (parts := _FIELD.fullmatch(field)):
            raise InputError(f"{cite(field)} is not a field")
        if parts[1] in fields:
            raise InputError(f"the field {parts[1]} occurs twice")
        fields[parts[1]] = parts[2].strip()
    return Record(fields, note)


@dataclass
class Mode(FileUnits):
    """The units that the MO records put in force, and RW5's forms of angle."""

    lengths: str | None = "?"
    stated_in: str = "MO record"
    from_south: bool = False

    def set(self, text: str) -> None:
        """Takes the fields of an MO record. A damaged one refuses the file."""
        try:
            fields = split(text).fields
            for key, allowed in (("UN", "012"), ("AU", "01"), ("AD", "01")):
                if fields.get(key, "0") not in list(allowed):
                    raise InputError(f"{key} is {cite(fields[key])}, not one of {', '.join(allowed)}")
            if "UN" not in fields and not self.hints.lengths:
                raise InputError("UN is missing; state the unit with --assume lengths=m, ft or usft")
            self.builder.mention_scale(fields.get("SF"))
            if units.number(fields.get("EO"), "the EDM offset"):
                self.builder.assume(f"the EDM offset EO{fields['EO']} is taken as already applied to the distances")
        except InputError as error:
            raise LineError(f"the MO record sets the units, but {error.cause}", self.builder.line) from None
        self.lengths = _LENGTHS.get(fields.get("UN", ""), "?")
        self.angles = _ANGLES.get(fields.get("AU", ""), self.angles)
        self.from_south = fields.get("AD") == "1"
        if not (self.angles or self.hints.angles):
            self.angles = "dms"
            self.builder.assume(
                "MO has no angle unit, so angles are taken as DDD.MMSS; for gon pass --assume angles=gon"
            )
        if self.from_south:
            self.builder.assume("azimuths count from south (AD1), and are turned by half a circle")

    def coordinates(self, record: Record) -> Place:
        get = record.fields.get
        return Place(
            self.metres(get("E"), "east"),
            self.metres(get("N"), "north"),
            self.builder.optional(self.metres, get("EL"), "EL"),
        )

    def gon(self, text: str, what: str) -> float:
        if (angle := self.angle(text, what)) is None:
            raise InputError(f"{what} is blank")
        return units.in_gon(angle)

    def azimuth(self, text: str, what: str) -> float:
        """An azimuth in gon from north."""
        return self.gon(text, what) + 200 * self.from_south

    def bearing(self, text: str) -> float:
        """A quadrant bearing like S12.3000W, in gon from north."""
        if not (parts := _BEARING.fullmatch(text)) or (turn := self.gon(parts[2], "the bearing")) > 100.000001:
            raise InputError(f"the bearing is {cite(text)}, not like N45.3000E")
        return (200 if parts[1] == "S" else 0) + (turn if parts[1] + parts[3] in ("NE", "SW") else -turn)
