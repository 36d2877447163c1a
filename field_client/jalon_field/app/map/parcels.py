"""The parcels as faces: where each number stands, and which parcel lies at a place."""

from collections.abc import Callable, Iterator
from itertools import pairwise
from typing import NamedTuple

from jalon.book.entries import Parcel
from jalon.exports.outlines import label_place
from jalon.geometry.curves import Arc
from jalon.geometry.plane import Position
from jalon_field.app.map.viewport import DOTS_ACROSS, DOTS_DOWN, Viewport

_CHORDS = 8


class Number(NamedTuple):
    """A parcel's number, about the cell of its middle."""

    text: str
    column: int
    row: int
    projected: bool


class _Face(NamedTuple):
    rings: list[list[Position]]
    middle: Position
    width: float
    height: float


class ParcelFaces:
    """The faces of the parcels. Each is made when it is first needed, and kept until it or a corner changes."""

    def __init__(self, place_of: Callable[[str], Position | None]) -> None:
        self._place_of = place_of
        self._parcels: dict[str, Parcel] = {}
        self._faces: dict[str, _Face | None] = {}
        self._at_corner: dict[str, set[str]] = {}

    def set(self, key: str, parcel: Parcel | None) -> None:
        self._faces.pop(key, None)
        if earlier := self._parcels.pop(key, None):
            for corner in set(earlier.points):
                self._at_corner[corner].discard(key)
        if parcel:
            self._parcels[key] = parcel
            for corner in parcel.points:
                self._at_corner.setdefault(corner, set()).add(key)

    def moved(self, point: str) -> None:
        for key in self._at_corner.get(point, ()):
            self._faces.pop(key, None)

    def at(self, east: float, north: float) -> list[Parcel]:
        return _legal_first([parcel for parcel, face in self.faces() if _holds(face, east, north)])

    def numbers(self, view: Viewport) -> Iterator[Number]:
        """The numbers of the parcels that are large enough for one: (12) if legal, and [12] if projected."""
        for parcel, face in self.faces():
            projected = parcel.mutation is not None
            wide = face.width >= (len(parcel.name) + 2) * DOTS_ACROSS * view.scale
            if wide and face.height >= 2 * DOTS_DOWN * view.scale and view.shows(*face.middle):
                text = f"[{parcel.name}]" if projected else f"({parcel.name})"
                yield Number(text, *view.cell(*face.middle), projected)

    def faces(self) -> Iterator[tuple[Parcel, _Face]]:
        for key, parcel in self._parcels.items():
            if key not in self._faces:
                self._faces[key] = self._face(parcel)
            if face := self._faces[key]:
                yield parcel, face

    def _face(self, parcel: Parcel) -> _Face | None:
        rings = []
        for corners in parcel.rings:
            places = [place for corner in corners if (place := self._place_of(corner.id))]
            if len(places) < len(corners):
                return None
            ring: list[Position] = []
            for corner, (start, end) in zip(corners, pairwise((*places, places[0])), strict=True):
                ring += Arc(start, end, corner.radius).vertices(_CHORDS) if corner.radius else [start]
            rings.append([*ring, ring[0]])
        width, height = (max(axis) - min(axis) for axis in zip(*rings[0], strict=True))
        return _Face(rings, label_place(*rings), width, height)


def _legal_first(parcels: list[Parcel]) -> list[Parcel]:
    return sorted(parcels, key=lambda parcel: (parcel.mutation or "", parcel.name))


def _holds(face: _Face, east: float, north: float) -> bool:
    """Whether a ray to the east crosses the rings an odd number of times."""
    crossings = sum(
        east < one.east + (other.east - one.east) * (north - one.north) / (other.north - one.north)
        for ring in face.rings
        for one, other in pairwise(ring)
        if (one.north > north) != (other.north > north)
    )
    return crossings % 2 == 1
