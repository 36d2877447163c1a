"""LV03 to LV95 and back, through swisstopo's CHENyx06 grid.

Without the grid PROJ adds 2,000,000 and 1,000,000 m and says nothing, which is up to 1.5 m wrong. So the steps are
spelt out here, with a file on this machine: there is no fallback, and nothing to fetch. Importing this loads pyproj.
"""

import math
import os
import sys
from collections.abc import Iterator
from functools import lru_cache
from pathlib import Path

from platformdirs import user_data_path
from pyproj import Transformer, datadir
from pyproj.exceptions import ProjError

from jalon.errors import InputError
from jalon.geometry.angles import signed
from jalon.geometry.plane import Position, bearing, distance
from jalon.home import home_folder

FILE_NAMES = ("CHENYX06a.gsb", "CHENyx06a.gsb", "chenyx06a.gsb", "ch_swisstopo_CHENyx06a.tif")
VARIABLE = "JALON_CHENYX06"

_SYSTEM_FOLDERS = (
    "/usr/share/proj",
    "/usr/local/share/proj",
    "/opt/homebrew/share/proj",
    "/opt/local/share/proj",
    "C:/OSGeo4W/share/proj",
)
_PROJECTION = "+proj=somerc +lat_0=46.9524055555556 +lon_0=7.43958333333333 +k_0=1 +ellps=bessel"
# Monte Generoso in both grids (swisstopo, Formulas and constants, 2016). Files of similar names lead to ETRS89.
_PROOF = Position(722758.81, 87649.67), Position(2722759.06, 1087648.19)


class GridShift:
    """The shift between LV03 and LV95. Raises InputError unless `path` is the CHENyx06 grid."""

    def __init__(self, path: Path) -> None:
        self.path = path
        quoted = str(path).replace('"', '""')
        if "," in quoted:
            raise InputError(f"PROJ cannot open {path}, because of the comma; move the grid to another folder")
        try:
            self._steps = Transformer.from_pipeline(
                f"+proj=pipeline +step +inv {_PROJECTION} +x_0=600000 +y_0=200000 "
                f'+step +proj=hgridshift +grids="{quoted}" +step {_PROJECTION} +x_0=2600000 +y_0=1200000'
            )
            proof = self.moved(_PROOF[0])
        except (ProjError, UnicodeError):
            proof = None
        if proof is None or distance(proof, _PROOF[1]) > 0.02:
            raise InputError(f"{path} is damaged, or is not the CHENyx06 grid from LV03 to LV95")

    def moved(self, position: Position, *, back: bool = False) -> Position | None:
        """The position in LV95, or with `back` in LV03. None outside the grid."""
        # Far away, the projection wraps round the globe and may land inside the grid again.
        if distance(position, _PROOF[back]) > 1e6:
            return None
        east, north = self._steps.transform(*position, direction="INVERSE" if back else "FORWARD")
        return Position(east, north) if math.isfinite(east + north) else None

    def turn(self, position: Position, *, back: bool = False) -> float:
        """The radians that bearings gain here: the mean for sights of 100 m to the north and to the east."""
        start, turns = self.moved(position, back=back), []
        for east, north in ((0, 100), (100, 0)):
            end = self.moved(Position(position.east + east, position.north + north), back=back)
            if start and end:
                turns.append(signed(bearing(start, end) - math.atan2(east, north)))
        return sum(turns) / len(turns) if turns else 0.0


def find_grid() -> GridShift:
    """Opens the CHENyx06 grid. Raises InputError, which says how to get it, if it is not on this machine."""
    if named := os.environ.get(VARIABLE):
        if not os.path.isfile(named):  # noqa: PTH113
            raise InputError(f"{VARIABLE} names {named}, which is not a file")
        return _opened(Path(named).absolute())
    for folder in grid_folders():
        for name in FILE_NAMES:
            # Unlike Path.is_file, this takes a folder that may not be read for an empty one.
            if os.path.isfile(folder / name):  # noqa: PTH113
                return _opened((folder / name).absolute())
    raise InputError(
        "converting between LV03 and LV95 needs the CHENyx06 grid, which is not on this machine; without it points "
        f"would be up to 1.5 m wrong. Install Debian's or Ubuntu's proj-data, or get {FILE_NAMES[0]} from swisstopo "
        f"or {FILE_NAMES[-1]} from the PROJ project; put it in {home_folder()}, or name the file in {VARIABLE}"
    )


@lru_cache(maxsize=4)
def _opened(path: Path) -> GridShift:
    return GridShift(path)


def grid_folders() -> Iterator[Path]:
    """The folders in which grid files are looked for, in order."""
    yield from (Path(folder) for folder in os.environ.get("JALON_GRIDS", "").split(os.pathsep) if folder)
    yield home_folder()
    listed = (os.environ.get("PROJ_DATA", ""), os.environ.get("PROJ_LIB", ""), datadir.get_data_dir())
    yield from (Path(folder) for folders in listed for folder in folders.split(os.pathsep) if folder)
    yield from (
        user_data_path("proj", appauthor=False),
        Path(sys.prefix, "share/proj"),
        Path(sys.prefix, "Library/share/proj"),
    )
    yield from (folder for folder in map(Path, _SYSTEM_FOLDERS) if folder.is_absolute())
