"""A network to adjust, in metres and radians. Directions run clockwise, and bearings start at north."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal, NamedTuple, TypeAlias

from jalon.errors import InputError

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray

# A `datum` coordinate is adjusted too. Where fixed ones leave the network loose, these move as little as they can.
Role: TypeAlias = Literal["fixed", "adjusted", "datum"]

# `distance` is horizontal, and `rise` a height difference.
# `east`, `north` and `height` observe one coordinate of `start`. A vector is the two differences and a `rise`.
Kind: TypeAlias = Literal[
    "direction",
    "angle",
    "bearing",
    "distance",
    "slope",
    "zenith",
    "rise",
    "east",
    "north",
    "height",
    "east-difference",
    "north-difference",
]
ANGULAR = frozenset({"direction", "angle", "bearing", "zenith"})
VERTICAL = frozenset({"rise", "height"})
DIFFERENCES: tuple[Kind, Kind] = ("east-difference", "north-difference")
COORDINATES: tuple[Kind, ...] = ("east", "north", "height")


class NetworkPoint(NamedTuple):
    """A point and its roles. Adjusted coordinates are only a start, and may be missing. None takes no part."""

    east: float | None = None
    north: float | None = None
    height: float | None = None
    plane: Role | None = None
    vertical: Role | None = None


class Observation(NamedTuple):
    """One observed value with its σ.

    Directions with one `round` number share an unknown orientation. An angle at `start` runs from `back` to `end`.
    Slopes and zenith angles are in Cartesian coordinates, from `start_height` above one mark to `end_height` above the
    other. `place` says where it was entered.
    """

    kind: Kind
    start: str
    end: str | None
    value: float
    sigma: float
    round: int = 0
    back: str | None = None
    start_height: float = 0.0
    end_height: float = 0.0
    place: str = ""


class Correlation(NamedTuple):
    """The correlation coefficients among the observations with the indexes `rows`. None is in two correlations."""

    rows: Sequence[int]
    matrix: "NDArray[np.float64]"


@dataclass(frozen=True)
class Network:
    points: Mapping[str, NetworkPoint]
    observations: Sequence[Observation]
    correlations: Sequence[Correlation] = ()


class SingularNetworkError(InputError):
    """The observations leave some points free to move. `points` are all of those.

    `lacks` says what each lacks, and `heights` are those of them that are loose in height alone.
    """

    def __init__(
        self, cause: str, points: Sequence[str], lacks: Sequence[str] = (), heights: Sequence[str] = ()
    ) -> None:
        super().__init__(cause)
        self.points, self.lacks, self.heights = tuple(points), tuple(lacks), frozenset(heights)


class NotConvergedError(InputError):
    pass
