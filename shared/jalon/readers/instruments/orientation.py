"""The orientation rule: what a file's backsight record makes of a set-up, whatever the format.

The engine orients a set-up on the known points that it sighted, and checks a stated `orientation` against them. With
neither, it takes the circle of a station with coordinates as oriented. docs/reference/instruments.md has the rule.
"""

from dataclasses import dataclass, field
from typing import NamedTuple

from jalon.errors import cite
from jalon.geometry.angles import GON
from jalon.geometry.plane import bearing, distance
from jalon.readers.records import Place, RawSetup, RawShot, position_of
from jalon.readers.units import from_gon, in_gon

# An azimuth this close to the one from coordinates was computed from them: in metres at the backsight, or in gon.
_SAME_METRES, _SAME_GON = 0.01, 0.002
_SHORTEST_BACKSIGHT = 0.1


class Backsight(NamedTuple):
    """A backsight record: the circle reads `circle` on `point`, whose `azimuth` is in gon."""

    line: int
    point: str | None
    circle: str
    azimuth: float | None = None
    # Whether an azimuth of 0 or 200 gon may be no more than where the crew set the circle.
    zero_setting: bool = True


class Orientation(NamedTuple):
    """How a set-up is stored: with this `orientation=`, and with or without the station's coordinates."""

    zero: str | None = None
    keeps_coordinates: bool = True
    notice: str | None = None


@dataclass(slots=True)
class FilePoints:
    """The points of a file so far, by how the file knows them.

    `places` has the latest coordinates of each, and `given` those that owe nothing to the file's sights. `measured`
    has the line of the first set-up that took a distance to a point, and `occupied` the first set-up on it.
    """

    places: dict[str, Place] = field(default_factory=dict)
    given: dict[str, Place] = field(default_factory=dict)
    measured: dict[str, int] = field(default_factory=dict)
    occupied: dict[str, RawSetup] = field(default_factory=dict)
    resected: set[str] = field(default_factory=set)

    def places_station(self, setup: RawSetup) -> bool:
        """Whether the file places the station otherwise than by this set-up's own coordinates."""
        station, before = setup.id or "", self.occupied.get(setup.id or "")
        if station in self.resected:
            return True
        # Free stations often reuse a name.
        if before and before.east and setup.east and before.line != setup.line:
            return same_place(before, setup)
        return station in self.given or station in self.measured

    def join(self, setup: RawSetup, point: str | None) -> tuple[float, float] | None:
        """The bearing in gon and the length from the station to a point, by their coordinates."""
        start = position_of(setup) or position_of(self.places.get(setup.id or ""))
        end = position_of(self.given.get(point or "") or self.places.get(point or ""))
        if start is None or end is None or distance(start, end) < _SHORTEST_BACKSIGHT:
            return None
        return bearing(start, end) / GON, distance(start, end)


def orientation_of(setup: RawSetup, backsight: Backsight, points: FilePoints) -> Orientation:
    """Applies the rule to a set-up as the file states it."""
    station, point = setup.id or "", backsight.point or ""
    zero, join = circle_zero(setup, backsight, points), points.join(setup, point)
    agrees = not join or backsight.azimuth is None or apart(backsight.azimuth, join[0]) <= _allowance(join[1])
    placed, earlier = points.places_station(setup), points.occupied.get(point)
    # An azimuth that was worked out from the file's own sights would confirm them.
    derived = earlier is not None or points.measured.get(point, setup.line) != setup.line
    stated = Orientation(None if zero is None else from_gon(zero))

    if point in points.given and not agrees and (station in points.given or not placed):
        # One of the two is wrong, and the engine's check says whether that matters at this set-up's distances.
        return stated
    if placed and (point in points.given or (earlier and earlier.east)):
        notice = (
            f"the azimuth from {cite(station)} to {cite(point)} is not the one that their coordinates give; "
            "the set-up is oriented on the point"
        )
        return Orientation(notice=None if agrees else notice)
    if setup.east is None:
        if derived or backsight.azimuth is None:
            return Orientation()
        notice = (
            "a station has no coordinates and its azimuth is only a zero setting, so its points need control: "
            "the station and a point that it sighted"
        )
        return (
            stated if differs(backsight.azimuth, 0, 200) or not backsight.zero_setting else Orientation(notice=notice)
        )
    if zero is not None and not differs(zero, 0):
        return Orientation()
    if placed and derived and station not in points.resected:
        # With coordinates of its own, the set-up would be taken as oriented rather than rest on a side shot.
        notice = "a station that the file has placed already keeps that place, and is oriented on its backsight"
        return Orientation(keeps_coordinates=False, notice=notice)
    notice = (
        f"the backsight {cite(point)} has no azimuth and no coordinates; "
        "unless the job knows that point, the circle is taken as oriented"
    )
    return Orientation(notice=notice) if zero is None else stated


def circle_zero(setup: RawSetup, backsight: Backsight, points: FilePoints) -> float | None:
    """The bearing of the circle's zero in gon, as the instrument had it."""
    azimuth = backsight.azimuth
    if azimuth is None and (join := points.join(setup, backsight.point)):
        azimuth = join[0]
    return None if azimuth is None else azimuth - in_gon(backsight.circle)


def apart(one: float, other: float, circle: float = 400) -> float:
    """The smaller angle between two, in gon."""
    return abs((one - other + circle / 2) % circle - circle / 2)


def differs(one: float, other: float, circle: float = 400) -> bool:
    """Whether two angles in gon differ by more than the error of a float."""
    return apart(one, other, circle) > 1e-7


def turned(stored: str, gon: float) -> str:
    """Adds to an angle in stored form. Adding nothing keeps its digits."""
    return from_gon(in_gon(stored) + gon) if differs(gon, 0) else stored


def face_one(sight: RawShot) -> str:
    """The sight's direction as face I would read it."""
    return turned(sight.direction, 200 if sight.zenith and in_gon(sight.zenith) > 200 else 0)


def same_place(one: Place | RawSetup, other: Place | RawSetup | None) -> bool:
    """Whether both have coordinates, within a millimetre in plan."""
    first, second = position_of(one), position_of(other)
    return first is not None and second is not None and distance(first, second) < 0.001


def _allowance(length: float) -> float:
    return max(_SAME_GON, _SAME_METRES / length / GON)
