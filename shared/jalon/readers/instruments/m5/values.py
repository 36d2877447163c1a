"""What the typed values of an M5 line mean: each has its own unit, and the header says which axis points north."""

from decimal import Decimal

from jalon.errors import InputError, cite
from jalon.readers import units
from jalon.readers.instruments.builder import SetupBuilder
from jalon.readers.instruments.file_units import FileUnits, recorded_angle
from jalon.readers.instruments.m5.lines import Line
from jalon.readers.options import Hints
from jalon.readers.records import LineError, Place, RawShot
from jalon.readers.statements import require_fit

_ANGLES = {"gon": "gon", "grd": "gon", "grad": "gon", "deg": "deg", "dms": "dms", "mil": "mil"}
_LENGTHS = {"m": "m", "ft": "feet"}
_AXES = (("Y", "X"), ("y", "x"), ("E", "N"), ("e", "n"))
# Eccentric targets. The letter says where the prism stood: in front of the point, behind it, to its left or right.
OFFSETS = {"Tv": ("away", 1), "Th": ("away", -1), "Tl": ("side", 1), "Tr": ("side", -1)}
MEASURED = frozenset({"Hz", "V1", "SD", "D", "HD", "h", "Z"})
COORDINATES = frozenset(kind for pair in _AXES for kind in pair)


class ValueConverter:
    """Converts the values of a line to angles, lengths, sights and coordinates."""

    def __init__(self, builder: SetupBuilder, hints: Hints) -> None:
        self._builder, self._hints, self._lengths = builder, hints, FileUnits(builder, hints)
        self.system: str | None = None

    def angle(self, line: Line, kind: str) -> str | None:
        if kind not in line.values or units.number(line.values[kind].number, kind) is None:
            return None
        return recorded_angle(line.values[kind].number, self._unit(line, kind, _ANGLES), kind)

    def metres(self, line: Line, kind: str) -> str | None:
        if kind not in line.values or units.number(line.values[kind].number, kind) is None:
            return None
        self._lengths.lengths = self._unit(line, kind, _LENGTHS)
        return self._lengths.metres(line.values[kind].number, kind)

    def sight(self, line: Line) -> RawShot:
        if other := next((kind for kind in ("V2", "V3", "V4") if kind in line.values), None):
            cause = f"{other} is not a zenith angle; set the instrument to zenith angles (V1) and download again"
            raise LineError(cause, line.number)
        if (direction := self.angle(line, "Hz")) is None:
            raise InputError("the direction is blank")
        builder = self._builder
        zenith, height = builder.read_zenith(self.angle, line, "V1"), builder.optional(self.metres, line, "Z")
        slope = builder.optional(self._distance, line, "SD" if "SD" in line.values else "D")
        horizontal = builder.optional(self._distance, line, "HD") if zenith or "V1" not in line.values else None
        return RawShot(line.number, line.id, direction, zenith, slope, horizontal, height=height, code=line.code)

    def _distance(self, line: Line, kind: str) -> str | None:
        return units.measured(self.metres(line, kind), kind)

    def moved(self, sight: RawShot, line: Line) -> RawShot:
        """The sight with the offsets on a line. Raises InputError if the line has a value whose sense is not known."""
        for kind in sorted(line.values.keys() - MEASURED):
            if kind not in OFFSETS:
                raise InputError(f"the sense of {kind} is not known")
            if (length := self.metres(line, kind)) is None:
                raise InputError(f"{kind} is blank")
            name, sign = OFFSETS[kind]
            offset = f"{Decimal(length) * sign + Decimal(getattr(sight, name) or 0):f}"
            sight = sight._replace(away=offset) if name == "away" else sight._replace(side=offset)
        require_fit(sight)
        return sight

    def place(self, line: Line) -> Place:
        kinds = [kind for kind in line.values if kind in COORDINATES]
        if not (axes := next((pair for pair in _AXES if set(pair) == set(kinds)), None)):
            raise InputError("one of the two coordinates is missing")
        if unknown := line.values.keys() - {*axes, "Z", "h"}:
            raise InputError(f"coordinates with a value of type {min(unknown)} are not read")
        if "h" in line.values:
            self._builder.assume("a height difference (h) beside coordinates is not taken as their height")
        east, north = axes
        if east in "Yy" and self._x_is_east(x_first=kinds[0] == north):
            east, north = north, east
        place = Place(self.metres(line, east), self.metres(line, north), self._builder.optional(self.metres, line, "Z"))
        if place.east is None or place.north is None:
            raise InputError("the coordinates are blank")
        return place

    def _x_is_east(self, *, x_first: bool) -> bool:
        if self.system == "2":
            self._builder.assume("the header's axis system (05 = 2) is taken to mean that X is east and Y north")
        if self.system in ("1", "2"):
            return self.system == "2"
        if self._hints.order:
            return x_first == (self._hints.order == "en")
        if x_first:
            self._builder.assume(
                "no header names the axes, so X is taken as north; if it is east, pass --assume order=en"
            )
        return False

    def _unit(self, line: Line, kind: str, known: dict[str, str]) -> str:
        if (unit := line.values[kind].unit) not in known:
            raise InputError(f"the unit of {kind} is {cite(unit)}, not one of {', '.join(known)}")
        return known[unit]
