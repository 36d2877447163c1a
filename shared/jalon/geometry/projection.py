"""A grid's projection, asked of PROJ point by point: exact, and too slow for every shot.

Importing this module loads pyproj. Places are longitude from Greenwich and latitude, in degrees.
"""

import math
import re
from itertools import product

from pyproj import CRS, Transformer
from pyproj.exceptions import ProjError

from jalon.errors import InputError
from jalon.geometry.angles import DEGREE, signed
from jalon.geometry.plane import Position, bearing, distance

Place = tuple[float, float]

# Half the base of a central difference, in metres. Rounding and curvature each cost about 1e-11.
_STEP = 100.0
# How far the scale may depend on the direction: 0.1 mm per km.
_CONFORMAL = 1e-7


class Projection:
    """A conformal projection in metres. Any other is refused with an `InputError`."""

    def __init__(self, code: str) -> None:
        crs = _plane_crs(code)
        self.name = crs.name
        title = f"{code} ({crs.name})"
        _check_axes(crs, title)
        base, geod, area, meridian = crs.geodetic_crs, crs.get_geod(), crs.area_of_use, crs.prime_meridian
        if base is None or geod is None or area is None or meridian is None:
            raise InputError(f"{title} has no ellipsoid or no area of use")
        self._geod = geod
        self._west, self._south, self._north = area.west, area.south, area.north
        self._width = area.east - area.west + (360 if area.east < area.west else 0)
        # Some old grids count grads from Paris, while every area of use counts degrees from Greenwich.
        self._unit = base.axis_info[0].unit_conversion_factor / DEGREE
        self._meridian = meridian.longitude * float(meridian.unit_conversion_factor) / DEGREE
        try:
            # From a grid to its own base there is no change of datum, so PROJ has no file to fetch.
            self._forward = Transformer.from_crs(base, crs, always_xy=True)
            self._inverse = Transformer.from_crs(crs, base, always_xy=True)
        except ProjError:
            raise InputError(f"{title} uses a projection that PROJ cannot compute") from None
        self._check_conformal(title)

    @property
    def centre(self) -> Place:
        return self._west + self._width / 2, (self._south + self._north) / 2

    def place(self, position: Position) -> Place | None:
        """The longitude and latitude of a position. None where the coordinates are the image of no place."""
        longitude, latitude = self._inverse.transform(*position)
        place = longitude * self._unit + self._meridian, latitude * self._unit
        # Inverse formulas wrap round the globe, or fail to converge, without saying so.
        return place if abs(place[1]) <= 90 and distance(self._position(place), position) < 1 else None

    def beyond_area(self, place: Place) -> float:
        """About how many metres `place` lies outside the area of use."""
        longitude, latitude = place
        middle, half = self.centre[0], self._width / 2
        nearest = middle + min(max(math.remainder(longitude - middle, 360), -half), half)
        return float(self._geod.inv(longitude, latitude, nearest, min(max(latitude, self._south), self._north))[2])

    def radius(self, place: Place) -> float:
        return self._geod.b / (1 - self._geod.es * math.sin(place[1] * DEGREE) ** 2)

    def scale(self, place: Place) -> float:
        return abs(self._image(place, 0))

    def side(self, start: Place, end: Place) -> tuple[float, float]:
        """The line scale and the arc-to-chord reduction of the geodesic between two places."""
        azimuth, _, length = self._geod.inv(*start, *end)
        ends = self._position(start), self._position(end)
        tangent = self._image(start, azimuth)
        turn = bearing(*ends) - math.atan2(tangent.real, tangent.imag)
        return distance(*ends) / length, signed(turn) if math.isfinite(turn) else math.nan

    def _position(self, place: Place) -> Position:
        longitude = math.remainder(place[0] - self._meridian, 360)
        return Position(*self._forward.transform(longitude / self._unit, place[1] / self._unit))

    def _image(self, place: Place, azimuth: float) -> complex:
        """What one metre towards `azimuth` becomes on the grid, as east + i·north."""
        ahead, behind = (self._position(self._geod.fwd(*place, azimuth, step)[:2]) for step in (_STEP, -_STEP))
        return (complex(*ahead) - complex(*behind)) / (2 * _STEP)

    def _check_conformal(self, title: str) -> None:
        # On a small island every projection looks conformal, so the samples span a degree at least.
        width, height = max(self._width, 1.5), max(self._north - self._south, 1.5)
        longitude, latitude = self.centre
        for across, up in product((-0.37, 0.03, 0.41), repeat=2):
            place = longitude + across * width, min(max(latitude + up * height, -89), 89)
            northward, eastward = self._image(place, 0), self._image(place, 90)
            if not abs(northward - 1j * eastward) <= _CONFORMAL * abs(northward) < math.inf:
                raise InputError(f"{title} is not conformal: angles on it differ from those measured on the ground")


def _plane_crs(code: str) -> CRS:
    number = re.fullmatch(r"EPSG:([0-9]{1,9})", code, re.IGNORECASE)
    if not number:
        raise InputError(f"a grid is named like EPSG:2056, not {code!r}")
    try:
        crs = CRS.from_epsg(int(number[1]))
    except ProjError:
        raise InputError(f"{code} is an unknown code") from None
    if crs.is_compound:
        crs = crs.sub_crs_list[0]
    if not crs.is_projected:
        kind = "geographic" if crs.is_geographic else "geocentric" if crs.is_geocentric else "of another kind"
        raise InputError(f"{code} ({crs.name}) is {kind}, not a map grid with east and north in metres")
    return crs.to_2d() if len(crs.axis_info) > 2 else crs


def _check_axes(crs: CRS, title: str) -> None:
    for axis in crs.axis_info:
        if axis.unit_conversion_factor != 1:
            raise InputError(f"{title} is not in metres: its unit is the {axis.unit_name}")
    directions = [axis.direction for axis in crs.axis_info]
    # Both axes of a polar grid run along meridians, so only their names tell them apart.
    polar = directions[0] == directions[1] and {axis.name for axis in crs.axis_info} == {"Easting", "Northing"}
    if set(directions) != {"east", "north"} and not polar:
        raise InputError(f"{title} has axes that point {' and '.join(directions)}, not east and north")
