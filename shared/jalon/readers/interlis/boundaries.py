"""Turns the parcels and buildings of a cadastral transfer into boundaries whose corners are named points."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from decimal import Decimal
from itertools import product
from typing import Any, NamedTuple

from jalon.book.records import Statement
from jalon.book.values import NAME
from jalon.book.verbs import to_entry
from jalon.errors import InputError, cite
from jalon.geometry.swiss import swiss_grid
from jalon.readers import units
from jalon.readers.interlis.faces import Face, Ring, Spot
from jalon.readers.interlis.point_ids import SAME, ClassedPoint, spot_name
from jalon.readers.records import UNCHECKED, ParsedFile, RawBoundary, RawPoint

_NEAR = sorted(product(range(-SAME, SAME + 1), repeat=2), key=lambda step: abs(complex(*step)))


class TableParcel(NamedTuple):
    """One part of a parcel as its tables have it. `area` is the NBIdent. `face` is None if it could not be built."""

    line: int
    area: str | None
    number: str
    part: str | None
    registered: str | None
    mutation: str | None
    face: Face | None


class Boundaries:
    """Adds boundaries to a file's reading. `vertices` are their corners that no table of points has."""

    def __init__(self, parsed: ParsedFile, points: Sequence[ClassedPoint]) -> None:
        self._parsed, self.vertices = parsed, list[RawPoint]()
        self._ids = {point.spot: point.position.id for point in sorted(points, key=lambda point: not point.projected)}

    def add_parcels(self, parcels: Sequence[TableParcel]) -> None:
        """The legal ones come first, so that a vertex is a design only if none of them has it."""
        areas, seen = defaultdict[str, set[str | None]](set), Counter[object]()
        for parcel in parcels:
            areas[parcel.number].add(parcel.area)
        parts = Counter((parcel.area, parcel.number, parcel.mutation) for parcel in parcels)
        taken = set()
        for parcel in sorted(parcels, key=lambda parcel: parcel.mutation is not None):
            seen[whole := (parcel.area, parcel.number, parcel.mutation)] += 1
            name = f"{parcel.area}:{parcel.number}" if len(areas[parcel.number]) > 1 else parcel.number
            name += f"/{parcel.part or seen[whole]}" * (parts[whole] > 1)
            if parcel.face is None:
                continue
            try:
                if (name, parcel.mutation) in taken:
                    raise InputError("the file has it twice")
                self._add_parcel(name, parcel, parcel.face)
                taken.add((name, parcel.mutation))
            except InputError as error:
                self._parsed.skip(parcel.line, f"parcel {cite(name)}: {error.cause}")

    def _add_parcel(self, name: str, parcel: TableParcel, face: Face) -> None:
        vertex = RawPoint(parcel.line, "", "", "", code="vertex", grade=UNCHECKED, kind="boundary")
        vertex = vertex._replace(role="design" if parcel.mutation else "vertex")
        new: dict[Spot, RawPoint] = {}
        corners, *holes = (self._corners(ring, vertex, new) for ring in (face.ring, *face.holes))
        registered = units.number(parcel.registered, "the area")
        fields: dict[str, Any] = {"name": NAME.stored(name, ""), "corners": corners, "holes": holes}
        fields |= {"area": registered and f"{registered:f}", "mutation": parcel.mutation}
        self._add(parcel.line, "parcel", fields, new)

    def add_building(self, line: int, face: Face) -> None:
        """An outline for the building, and one for each courtyard."""
        vertex = RawPoint(line, "", "", "", code="building", grade=UNCHECKED, kind="detail", role="vertex")
        for ring in (face.ring, *face.holes):
            new: dict[Spot, RawPoint] = {}
            with self._parsed.skipping(line):
                corners = self._corners(ring, vertex, new)
                code = "building" if ring is face.ring else "courtyard"
                name = spot_name(*(value for side in ring for value in side.start))
                self._add(line, "outline", {"name": name, "corners": [*corners, corners[0][:1]], "code": code}, new)

    def _corners(self, ring: Ring, vertex: RawPoint, new: dict[Spot, RawPoint]) -> list[list[str]]:
        corners = []
        for (east, north), _end, radius in ring:
            if (crs := swiss_grid(east / 1000, north / 1000)) != (self._parsed.crs or crs):
                raise InputError(f"a corner is not in {self._parsed.crs}, as the points are")
            self._parsed.crs = crs
            # A boundary point may be the copy from another topic, rounded differently.
            steps = _NEAR if vertex.kind == "boundary" else _NEAR[:1]
            point = next(filter(None, (self._ids.get((east + de, north + dn)) for de, dn in steps)), None)
            if point is None:
                point = spot_name(east, north)
                new[east, north] = vertex._replace(id=point, east=f"{east / 1000:.3f}", north=f"{north / 1000:.3f}")
            corners.append([point, f"{Decimal(str(radius)).scaleb(-3).normalize():f}"] if radius else [point])
        return corners

    def _add(self, line: int, verb: str, fields: dict[str, Any], new: dict[Spot, RawPoint]) -> None:
        statement = Statement(verb, {key: value for key, value in fields.items() if value})
        to_entry(statement)
        self._parsed.boundaries.append(RawBoundary(line, statement))
        self._ids |= {spot: point.id for spot, point in new.items()}
        self.vertices += new.values()
