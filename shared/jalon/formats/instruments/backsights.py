"""What a record of backsight, azimuth and circle reading says about the open set-up."""

import math

from jalon.formats.instruments.logbook import Logbook, require_fit
from jalon.formats.recorded import Sight
from jalon.formats.units import from_gon, in_gon

# In gon. Readings this close are one pointing, and a bearing this close came from the coordinates.
SAME_POINTING = 0.05


def apart(one: float, other: float, circle: float = 400) -> float:
    """The smaller angle between two, in gon."""
    return abs((one - other + circle / 2) % circle - circle / 2)


def turned(stored: str, gon: float) -> str:
    return from_gon(in_gon(stored) + gon) if apart(gon, 0) > 1e-7 else stored


class Backsights:
    """Orients a logbook's set-ups. Its sights pass through here, so that the backsight's pointing comes first.

    An azimuth is often in a frame of the crew's own, such as zero on the backsight. So the set-up gets an
    `orientation` only where nothing else would give it one, and control in the job can still turn it.
    """

    def __init__(self, book: Logbook) -> None:
        self._book = book
        self._pointing: Sight | None = None
        self._setup_line = 0
        self._measured: set[str] = set()

    def orient(self, target: str, azimuth: float, circle: str) -> None:
        """Directions like the stored angle `circle` have the bearing `azimuth`, in gon. `target` may be empty."""
        book = self._book
        turn = azimuth - in_gon(circle)
        if book.setup.east is not None:
            # A station with coordinates is taken as oriented anyway.
            stated = apart(turn, 0) > 1e-7
        elif target in self._measured:
            stated = False
        elif not (stated := apart(azimuth, 0, 200) > 1e-7):
            book.assume(
                "a station has no coordinates and its azimuth is only a zero setting, so its points need control: "
                "the station and a point that it sighted"
            )
        pointing = Sight(book.line, target, circle)
        require_fit(pointing)
        book.amend(book.setup._replace(orientation=from_gon(turn) if stated else None))
        needed = target and not book.last_sight(target) and not self._follows_from_coordinates(target, azimuth)
        self._pointing, self._setup_line = pointing if needed else None, book.setup.line

    def sight(self, sight: Sight) -> None:
        book, pointing = self._book, self._pointing
        if pointing and pointing.id != sight.id and book.setup.line == self._setup_line:
            book.sight(pointing)
            self._pointing = None
        book.sight(sight)
        self._pointing = None
        if (sight.slope or sight.horizontal) and book.setup.id:
            self._measured.update((sight.id, book.setup.id))

    def _follows_from_coordinates(self, target: str, azimuth: float) -> bool:
        setup, place = self._book.setup, self._book.places.get(target)
        if not (place and place.east and place.north and setup.east and setup.north):
            return False
        bearing = math.atan2(float(place.east) - float(setup.east), float(place.north) - float(setup.north))
        return apart(bearing * 200 / math.pi, azimuth) < SAME_POINTING
