"""The axes, senses and units that a Gama file may use."""

import math
from typing import TYPE_CHECKING, NamedTuple, TypeVar

from jalon.geometry.angles import GON

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray

_Metres = TypeVar("_Metres", float, "NDArray[np.float64]")

AXES = ("ne", "sw", "es", "wn", "en", "nw", "se", "ws")
SENSES = ("left-handed", "right-handed")
CENTESIMAL_SECOND = GON / 10_000
NAMESPACE = "http://www.gnu.org/software/gama/gama-local"


class Conventions(NamedTuple):
    """A Gama file's axes and units. `axes` names where x and y point, and left-handed `angles` run clockwise.

    `sigma_apr` is the unit of m0. If `aposteriori`, the m0 that was found scales the accuracies. A blunder of more
    than `tolerance` metres takes no part.
    """

    axes: str = "ne"
    angles: str = "left-handed"
    sigma_apr: float = 10.0
    aposteriori: bool = True
    tolerance: float = 1.0

    @property
    def x_is_east_or_west(self) -> bool:
        return self.axes[0] in "ew"

    def to_grid(self, x: float, y: float) -> tuple[float, float]:
        """Converts the file's x and y to east and north."""
        x, y = self._signed(x, y)
        return (x, y) if self.x_is_east_or_west else (y, x)

    def from_grid(self, east: _Metres, north: _Metres) -> tuple[_Metres, _Metres]:
        """Converts east and north to the file's x and y."""
        return self._signed(east, north) if self.x_is_east_or_west else self._signed(north, east)

    def sign(self, kind: str) -> float:
        """−1 if an observation of this kind runs the other way in the file, which turns its covariances round."""
        if kind in ("direction", "angle", "bearing"):
            return 1.0 if self.angles == "left-handed" else -1.0
        backwards = {"east": "w", "north": "s"}.get(kind.removesuffix("-difference"))
        return -1.0 if backwards and backwards in self.axes else 1.0

    def clockwise(self, angle: float) -> float:
        """Converts from the file's sense to Jalon's, or back. Azimuths start at north whatever the axes."""
        return (angle if self.angles == "left-handed" else -angle) % math.tau

    def _signed(self, x: _Metres, y: _Metres) -> tuple[_Metres, _Metres]:
        return 0.0 - x if self.axes[0] in "sw" else x, 0.0 - y if self.axes[1] in "sw" else y
