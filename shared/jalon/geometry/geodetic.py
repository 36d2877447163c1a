"""Latitude, longitude and ellipsoidal height to a job's grid and height system. Importing this loads pyproj.

Left to itself PROJ skips a datum shift or a geoid that it lacks, and says nothing. Here the first is a refusal, and the
second gives no height. Nothing is fetched.
"""

import math
import os
import warnings
from pathlib import Path
from typing import NamedTuple

from pyproj import CRS, Transformer, network
from pyproj.exceptions import ProjError
from pyproj.transformer import TransformerGroup

from jalon.errors import InputError
from jalon.geometry.grid import grid_for
from jalon.geometry.grid_shift import find_grid, grid_folders
from jalon.geometry.plane import Position
from jalon.geometry.swiss import LV03, LV95, NAMES
from jalon.home import home_folder
from jalon.translation import _

ETRS89 = "EPSG:4258"
# The height at which a position without one is converted. In Switzerland 1000 m of height move it by about 25 mm.
USUAL_HEIGHT = 700.0
# The coarsest datum shift that is taken, in metres as EPSG rates it. The exact Swiss one is rated 0.1.
_COARSEST = 0.1
_SWISS_FRAMES = (ETRS89, "EPSG:4937", "EPSG:4151", "EPSG:4933")
# Zimmerwald: longitude, latitude, ellipsoidal height, and its heights (swisstopo, Formulas and constants).
_PROOF, _PROOF_HEIGHTS = (7.4652731961, 46.8770946006, 947.149), {"LN02": 897.915, "LHN95": 897.906}


class GridPlace(NamedTuple):
    """A place on the job's grid, in metres. `height` is None where it is not sure."""

    east: float
    north: float
    height: float | None


class GeodeticConverter:
    """Converts latitudes and longitudes in `datum` to the grid `crs`. Build it once; each conversion is quick.

    Raises InputError for a local job or a missing datum shift. `no_height` says why it gives no heights, if so.
    """

    def __init__(self, crs: str, heights: str = "LN02", datum: str = ETRS89) -> None:
        if crs == "local":
            raise InputError(
                _("latitudes and longitudes need a job with a grid, and this one is local; enter one like job crs=LV95")
            )
        network.set_network_enabled(False)  # type: ignore[attr-defined]
        self._name, self._grid = NAMES.get(crs, crs), grid_for(crs)
        # PROJ's direct way to LV03 is up to 1.5 m wrong.
        self._shift = find_grid() if crs == LV03 else None
        self._ways = _to_plane(datum, LV95 if self._shift else crs)
        self._geoid: Transformer | None = None
        no_geoid = _("no height is taken, as Jalon has no geoid from {datum} for {grid}")
        self.no_height: str | None = no_geoid.format(datum=datum, grid=self._name)
        if crs in NAMES and datum in _SWISS_FRAMES:
            try:
                self._geoid, self.no_height = _geoid(heights), None
            except InputError as error:
                self.no_height = _("no height is taken: {cause}").format(cause=error.cause)

    def to_grid(self, latitude: float, longitude: float, h: float | None, rough: float | None = None) -> GridPlace:
        """Converts degrees and an ellipsoidal height. Raises InputError outside the grid.

        Without `h` there is no height, and a `rough` one serves for the position.
        """
        height = next(value for value in (h, rough, USUAL_HEIGHT) if value is not None)
        if (position := self._position(latitude, longitude, height)) is None:
            text = _(
                "latitude {lat}, longitude {lon} lies outside the job's grid ({grid}), or has no datum shift to it"
            )
            if self._position(longitude, latitude, height):
                text = _("latitude {lat} and longitude {lon} seem exchanged: only then are they on the grid ({grid})")
            raise InputError(text.format(lat=f"{latitude:.5f}", lon=f"{longitude:.5f}", grid=self._name))
        if h is None or self._geoid is None:
            return GridPlace(*position, None)
        height = self._geoid.transform(longitude, latitude, h)[2]
        return GridPlace(*position, height if math.isfinite(height) else None)

    def _position(self, latitude: float, longitude: float, height: float) -> Position | None:
        way = next((way for way in self._ways if _serves(way, latitude, longitude)), None)
        position = Position(*way.transform(longitude, latitude, height)[:2]) if way else None
        if position and self._shift and math.isfinite(sum(position)):
            position = self._shift.moved(position, back=True)
        return position if position and math.isfinite(sum(position)) and self._grid.holds(position) else None


def _to_plane(datum: str, crs: str) -> list[Transformer]:
    """The exact ways from a datum to a grid that this machine has, best first."""
    try:
        source, target = CRS(datum), CRS(crs)
    except ProjError:
        raise InputError(f"{datum} is an unknown code") from None
    if not (source.is_geographic and source.axis_info[0].unit_name == "degree"):
        raise InputError(f"{datum} is not a system of latitudes and longitudes in degrees")
    target = target.sub_crs_list[0] if target.is_compound else target
    # pyproj warns of each grid file that it lacks.
    with warnings.catch_warnings(action="ignore"):
        group = TransformerGroup(source.to_3d(), target.to_3d(), always_xy=True, allow_ballpark=False)
    if ways := [way for way in group.transformers if 0 <= way.accuracy <= _COARSEST]:
        return ways
    raise InputError(
        f"this machine has no datum shift from {'ETRS89' if datum == ETRS89 else datum} to {NAMES.get(crs, crs)} "
        f"that is good to {_COARSEST} m. If the latitudes and longitudes are in another datum, name it, like "
        "--assume datum=EPSG:6318; otherwise export grid coordinates from the receiver"
    )


def _serves(way: Transformer, latitude: float, longitude: float) -> bool:
    """Whether a way holds here. A datum shift has its area, and PROJ would apply it beyond that too."""
    if way.accuracy == 0 or not (area := way.area_of_use):
        return True
    return area.south <= latitude <= area.north and (longitude - area.west) % 360 <= (
        (area.east - area.west) % 360 or 360
    )


def _geoid(heights: str) -> Transformer:
    name = f"ch_swisstopo_chgeo2004_ETRS89_{heights}.tif"
    # Unlike Path.is_file, this takes a folder that may not be read for an empty one.
    path = next(filter(os.path.isfile, (folder / name for folder in grid_folders())), None)
    if path is None:
        raise InputError(
            _(
                "heights in {heights} need the geoid grid, which is not on this machine; without it they would be 50 m "
                "wrong. Get {name} from the PROJ project's data (folder ch_swisstopo), and put it in {folder} or "
                "in a folder that JALON_GRIDS names"
            ).format(heights=heights, name=name, folder=home_folder())
        )
    quoted = str(Path(path).absolute()).replace('"', '""')
    try:
        geoid = Transformer.from_pipeline(
            "+proj=pipeline +step +proj=unitconvert +xy_in=deg +xy_out=rad "
            f'+step +proj=vgridshift +grids="{quoted}" +multiplier=-1 +step +proj=unitconvert +xy_in=rad +xy_out=deg'
        )
        if abs(geoid.transform(*_PROOF)[2] - _PROOF_HEIGHTS[heights]) < 0.006:
            return geoid
    except (ProjError, UnicodeError):
        pass
    raise InputError(f"{path} is damaged, is not the geoid grid for {heights}, or has a comma in its path")
