"""A logbook for controllers that record how each set-up was oriented, and store their results among the given points.

Neither may pass for a measurement. An azimuth that came from the last leg would confirm that leg, and stored
coordinates would confirm the shot that gave them.
"""

from typing import NamedTuple

from jalon.errors import InputError, cite
from jalon.geometry.angles import GON, signed
from jalon.geometry.plane import Position, bearing, distance
from jalon.readers.instruments.builder import Logbook, Place, require_fit, require_pole
from jalon.readers.records import RawSetup, RawShot
from jalon.readers.units import from_gon, in_gon, number

# An azimuth this close to the one from coordinates was computed from them.
_SAME_METRES, _SAME_ANGLE = 0.01, 0.002 * GON
_SHORTEST_BACKSIGHT = 0.1


class Backsight(NamedTuple):
    """The circle reads `circle` on `point`. `azimuth` is in gon."""

    line: int
    point: str | None
    circle: str
    azimuth: float | None = None


class Occupation(Logbook):
    """Heights and backsights come before or after their station, so a set-up takes them at its first sight.

    `stored` holds the coordinates that the controller works with. `resected` names its free stations.
    """

    def __init__(self) -> None:
        super().__init__()
        self.instrument_height: str | None = None
        self.backsight: Backsight | None = None
        self.stored: dict[str, Place] = {}
        self.measured: set[str] = set()
        self.resected: set[str] = set()
        self._given: set[str] = set()
        self._stations: set[str] = set()
        self._pole_known = False

    def occupy(self, station: str | None, place: Place | None = None) -> None:
        self.open(RawSetup(self.line, station or None))
        self.backsight = None
        if place:
            self.locate_station(place)

    def locate_station(self, place: Place) -> None:
        self.amend(self.setup._replace(east=place.east, north=place.north, height=place.height))
        if self.setup.id and place.east is not None:
            self.stored[self.setup.id] = place

    def set_instrument_height(self, metres: str | None) -> None:
        require_pole(metres, "the instrument height")
        self.instrument_height = metres

    def set_backsight(self, backsight: Backsight) -> None:
        point = None if backsight.point == self.setup.id else backsight.point or None
        if point:
            require_fit(RawShot(self.line, point, backsight.circle))
        if self.sighted:
            self._begin_again()
        self.backsight = backsight._replace(point=point)

    def zero(self) -> float | None:
        """The bearing of the circle's zero in gon, as the controller had it."""
        if self.backsight is None:
            return None
        azimuth, join = self.backsight.azimuth, self._join(self.backsight)
        if azimuth is None and join:
            azimuth = join[0] / GON
        return None if azimuth is None else azimuth - in_gon(self.backsight.circle)

    def shoot(self, sight: RawShot, *, orienting: bool = False) -> None:
        """Unless a set-up begins with an `orienting` sight or one of its backsight, the circle's setting is one."""
        require_sight(sight)
        pole_known = (sight.target_height or self.target_height) is not None
        # Within a set-up, a shot without a target height would inherit the one before.
        if self.sighted and (self._pole_known > pole_known or not self._same_height()):
            self._begin_again()
        if not self.sighted:
            self._settle(sight.id)
            if (back := self.backsight) and back.point and back.point != sight.id and not orienting:
                self.sight(RawShot(back.line, back.point, back.circle))
        self.sight(sight)
        self._pole_known = pole_known
        if sight.slope or sight.horizontal:
            self.measured.add(sight.id)

    def give(self, point: str, place: Place, code: str | None = None) -> None:
        """Coordinates that owe nothing to this file's sights."""
        self.position(point, place, code)
        self._given.add(point)
        self.stored[point] = place

    def store(self, point: str, place: Place, code: str | None = None) -> None:
        """Coordinates that may be given, or be the controller's result."""
        if place.east is None or place.north is None:
            raise InputError("the point lacks east or north")
        require_fit(RawSetup(self.line, point, None, *place))
        sight = self.last_sight(point)
        if point == self.setup.id and self.sighted and self.setup.east is None:
            self.resected.add(point)
            self.locate_station(place)
        elif point not in self.measured and point not in self._stations:
            self.give(point, place, code)
        else:
            attached = sight and (sight.slope or sight.horizontal) and self.attach(point, place)
            if not attached and not _same_place(place, self.stored.get(point)):
                self.skip(f"coordinates stored for {cite(point)} after it was measured or occupied are not used")
        self.stored[point] = place

    def foot(self, hint: str | None) -> str:
        """The unit of a file that says feet, but not which."""
        if hint not in ("ft", "usft"):
            self.assume("feet are taken as 0.3048 m; for US survey feet pass --assume lengths=usft")
        return "usft" if hint == "usft" else "ft"

    def mention_scale(self, text: str | None) -> None:
        if (scale := number(text, "the scale factor")) and scale != 1:
            self.assume(f"the scale factor {scale} is not applied; Jalon reduces distances by the job's crs")

    def lose_station(self) -> str:
        self.backsight = self.instrument_height = None
        return super().lose_station()

    def _same_height(self) -> bool:
        old, new = self.setup.instrument_height, self.instrument_height
        return old == new or (old is not None and new is not None and float(old) == float(new))

    def _begin_again(self) -> None:
        self.open(self.setup._replace(line=self.line, orientation=None))

    def _settle(self, first: str) -> None:
        setup = self.setup._replace(instrument_height=self.instrument_height)
        if back := self.backsight:
            # A backsight with no name is the last station, if the set-up begins by sighting one.
            turned_back = back.point is None and first in self._stations and first != setup.id
            setup = self._oriented(setup, back._replace(point=first) if turned_back else back)
        self.amend(setup)
        if setup.id:
            self._stations.add(setup.id)

    def _oriented(self, setup: RawSetup, backsight: Backsight) -> RawSetup:
        """The engine orients on the backsight wherever the file places both ends. Otherwise the azimuth serves."""
        point, zero = backsight.point, self.zero()
        if point and any(setup.id in points for points in (self._given, self.measured, self.resected)):
            agrees = self._agrees(backsight)
            earlier = point in self._stations and (point in self.stored or point in self.measured)
            if earlier or (point in self._given and (agrees or setup.id not in self._given)):
                if not agrees:
                    self.assume(
                        f"the azimuth from {cite(setup.id)} to {cite(point)} is not the one that their coordinates "
                        "give; the set-up is oriented on the point"
                    )
                return setup
            if point in self.measured and point not in self._given and setup.id not in self.resected:
                # With coordinates of its own, a set-up would be taken as oriented rather than rest on a side shot.
                return setup._replace(east=None, north=None, height=None)
        if zero is None and setup.east is not None:
            self.assume(
                f"the backsight {cite(point or '')} has no azimuth and no coordinates; "
                "unless the job knows that point, the circle is taken as oriented"
            )
        if zero is None or (zero == 0 and not point and setup.east is not None):
            return setup
        return setup._replace(orientation=from_gon(zero))

    def _join(self, backsight: Backsight) -> tuple[float, float] | None:
        """Bearing and length from the stored coordinates."""
        start, end = (_plan(self.stored.get(point or "")) for point in (self.setup.id, backsight.point))
        if start is None or end is None or distance(start, end) < _SHORTEST_BACKSIGHT:
            return None
        return bearing(start, end), distance(start, end)

    def _agrees(self, backsight: Backsight) -> bool:
        named = self.backsight and self.backsight.point
        if not named or backsight.azimuth is None or not (join := self._join(backsight)):
            return True
        return abs(signed(backsight.azimuth * GON - join[0])) <= max(_SAME_ANGLE, _SAME_METRES / join[1])


def require_sight(sight: RawShot) -> None:
    if not sight.id:
        raise InputError("the point id is missing")
    if sight.zenith and sight.zenith[0] == "-":
        raise InputError("the zenith angle is negative")
    require_fit(sight._replace(code=None))


def _plan(place: Place | None) -> Position | None:
    return Position(float(place.east), float(place.north)) if place and place.east and place.north else None


def _same_place(one: Place, other: Place | None) -> bool:
    first, second = _plan(one), _plan(other)
    return first is not None and second is not None and distance(first, second) < 0.001
