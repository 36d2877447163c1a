"""Converts from a job's grid to WGS84, by one named transformation. Importing this module loads pyproj."""

import math
import warnings
from collections.abc import Sequence

from pyproj import CRS, Transformer
from pyproj.network import is_network_enabled, set_network_enabled  # type: ignore[attr-defined]
from pyproj.transformer import AreaOfInterest, TransformerGroup

from jalon.errors import InputError
from jalon.geometry.grid_shift import find_grid
from jalon.geometry.plane import Position
from jalon.geometry.projection import Projection
from jalon.geometry.swiss import LV03, LV95

# A tenth of a millimetre.
_DECIMALS = 9
_BERN = Position(2_600_000, 1_200_000)
# The grids of the old Swiss frame, and what takes each to LV03. Two of them count from Bern.
_OLD_SWISS = {LV03: (0, 0), "EPSG:21780": (600_000, 200_000), "EPSG:21782": (600_000, 200_000)}


class Wgs84:
    """The conversion of one grid. `site` is a position on it, which decides between regional transformations."""

    def __init__(self, crs: str, site: Position) -> None:
        self._crs, self._shift = crs, find_grid() if crs in _OLD_SWISS else None
        self._transformer = _best(LV95, _BERN) if self._shift else _best(crs, site)
        steps = [step.name for step in self._transformer.operations or () if step.type_name == "Transformation"]
        steps = ["the CHENyx06 grid", *steps] if self._shift else steps
        self.description = f"{crs} is on WGS84 already"
        if self._transformer.accuracy:
            accuracy = f"{self._transformer.accuracy:g} m"
            self.description = f"brought to WGS84 by {' and '.join(steps)}, whose stated accuracy is {accuracy}"

    def of(self, positions: Sequence[Position], what: str) -> list[tuple[float, float]]:
        """Longitudes and latitudes. `what` names their owner in a refusal."""
        places = [self._place(position) for position in positions]
        if not all(math.isfinite(longitude + latitude) for longitude, latitude in places):
            raise InputError(f"{what} lies beyond the reach of the transformation to WGS84")
        return [(round(longitude, _DECIMALS), round(latitude, _DECIMALS)) for longitude, latitude in places]

    def _place(self, position: Position) -> tuple[float, float]:
        """The longitude and latitude of a position, infinite where there are none."""
        if self._shift:
            east, north = _OLD_SWISS[self._crs]
            if (moved := self._shift.moved(Position(position.east + east, position.north + north))) is None:
                return math.inf, math.inf
            position = moved
        longitude, latitude = self._transformer.transform(position.east, position.north)
        return longitude, latitude


def _best(crs: str, site: Position) -> Transformer:
    """The most accurate transformation at the site that needs no download. PROJ's own choice may ignore the datum."""
    place = Projection(crs).place(site)
    area = AreaOfInterest(*place, *place) if place else None
    online = is_network_enabled()
    set_network_enabled(False)
    try:
        with warnings.catch_warnings():
            # It warns if a better one would need a download.
            warnings.simplefilter("ignore")
            found = TransformerGroup(
                CRS(crs).to_2d(), "EPSG:4326", always_xy=True, area_of_interest=area, allow_ballpark=False
            ).transformers
    finally:
        set_network_enabled(online)
    if not (rated := [transformer for transformer in found if transformer.accuracy >= 0]):
        raise InputError(f"PROJ has no transformation of known accuracy from {crs} to WGS84 here; export a GeoPackage")
    # Areas of use are boxes, so an island may lie in that of the mainland as well as in its own.
    return min(rated, key=lambda transformer: (transformer.accuracy, _height_of_area(transformer)))


def _height_of_area(transformer: Transformer) -> float:
    area = transformer.area_of_use
    return area.north - area.south if area else math.inf
