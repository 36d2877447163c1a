"""What a record of backsight, azimuth and circle reading says about the open set-up."""

import math

from jalon.readers.instruments.builder import Logbook, require_fit
from jalon.readers.records import RawSetup, RawShot
from jalon.readers.units import from_gon, in_gon

# In gon. Readings this close are one pointing, and a bearing this close came from the coordinates.
SAME_POINTING = 0.05


def apart(one: float, other: float, circle: float = 400) -> float:
    """The smaller angle between two, in gon."""
    return abs((one - other + circle / 2) % circle - circle / 2)


def turned(stored: str, gon: float) -> str:
    return from_gon(in_gon(stored) + gon) if apart(gon, 0) > 1e-7 else stored


class Backsights:
    """Orients a logbook's set-ups. Its sights pass through here, so that the backsight's pointing comes first.

    An azimuth is often in a frame of the crew's own, such as zero on the backsight. Or it was worked out from the
    last leg, and would confirm it. So a set-up gets an `orientation` only where nothing else would give it one.
    """

    def __init__(self, book: Logbook) -> None:
        self._book = book
        self._pointing: RawShot | None = None
        self._setup_line = 0
        self._measured: set[str] = set()
        self._occupied: dict[str, RawSetup] = {}

    def orient(self, target: str, azimuth: float, circle: str) -> None:
        """Directions like the stored angle `circle` have the bearing `azimuth`, in gon. `target` may be empty."""
        book, setup = self._book, self._book.setup
        turn, pointing = azimuth - in_gon(circle), RawShot(book.line, target, circle)
        require_fit(pointing)
        derived = target in self._measured or target in self._occupied
        derived = derived or (target in book.positioned and setup.id in self._measured)
        needed = derived or not self._follows_from_coordinates(target, azimuth)
        if setup.east is None:
            stated = not derived and apart(azimuth, 0, 200) > 1e-7
            if not (stated or derived):
                book.assume(
                    "a station has no coordinates and its azimuth is only a zero setting, so its points need control: "
                    "the station and a point that it sighted"
                )
        # A station with coordinates is taken as oriented, which is right only if its circle shows azimuths.
        elif (stated := apart(turn, 0) > 1e-7) and derived and self._placed_otherwise(setup):
            setup, stated = setup._replace(east=None, north=None, height=None), False
            book.assume("a station that the file has placed already keeps that place, and is oriented on its backsight")
        book.amend(setup._replace(orientation=from_gon(turn) if stated else None))
        self._pointing = pointing if target and needed and not book.last_sight(target) else None
        self._setup_line = book.setup.line

    def sight(self, sight: RawShot) -> None:
        book, pointing = self._book, self._pointing
        if pointing and pointing.id != sight.id and book.setup.line == self._setup_line:
            book.sight(pointing)
            self._pointing = None
        book.sight(sight)
        self._pointing = None
        if book.setup.id:
            self._occupied.setdefault(book.setup.id, book.setup)
            if sight.slope or sight.horizontal:
                self._measured.add(sight.id)

    def _placed_otherwise(self, setup: RawSetup) -> bool:
        # Free stations often reuse a name.
        if (before := self._occupied.get(setup.id or "")) and before.east and before.line != setup.line:
            return (before.east, before.north) == (setup.east, setup.north)
        return setup.id in self._measured or setup.id in self._book.positioned

    def _follows_from_coordinates(self, target: str, azimuth: float) -> bool:
        setup, place = self._book.setup, self._book.places.get(target)
        if not (place and place.east and place.north and setup.east and setup.north):
            return False
        bearing = math.atan2(float(place.east) - float(setup.east), float(place.north) - float(setup.north))
        return apart(bearing * 200 / math.pi, azimuth) < SAME_POINTING
