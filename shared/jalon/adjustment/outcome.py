"""The results of an adjustment, in metres and radians. Accuracies are a priori: from the stated σ alone."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray


class AdjustedPoint(NamedTuple):
    """An adjusted point, with its error ellipse `major`, `minor` and `bearing`. What was held has no accuracy.

    `shift` and `height_shift` are the most that one undetected error could move it, infinite if nothing checks an
    observation that places it. `weakest` is the index of the observation behind `shift`.
    """

    east: float | None
    north: float | None
    height: float | None
    major: float | None = None
    minor: float | None = None
    bearing: float | None = None
    height_sigma: float | None = None
    shift: float | None = None
    height_shift: float | None = None
    weakest: int | None = None


class Checks(NamedTuple):
    """The statistics of each observation, in the network's order. A residual is adjusted less observed.

    `w` is the standardised residual, NaN where nothing checks the observation; `detectable` is then infinite. `lever`
    turns an error into metres at the target. `weight` is the share of its weight that a robust run left.
    """

    residual: "NDArray[np.float64]"
    redundancy: "NDArray[np.float64]"
    w: "NDArray[np.float64]"
    detectable: "NDArray[np.float64]"
    lever: "NDArray[np.float64]"
    weight: "NDArray[np.float64]"
    flagged: "NDArray[np.bool_]"


class GlobalTest(NamedTuple):
    """The global test: whether `m0` lies within its two-sided 95 % interval."""

    low: float
    high: float
    passed: bool


class KindRatio(NamedTuple):
    """One kind of observation's `ratio` of the variance found to the variance stated."""

    observations: int
    redundancy: float
    ratio: float | None


class Blunder(NamedTuple):
    """A gross error. `error` is the estimated observed less true. `rivals` would explain the misfit about as well."""

    index: int  # type: ignore[assignment]  # It hides tuple.index, which no one calls here.
    w: float
    error: float
    rivals: tuple[int, ...] = ()


@dataclass(frozen=True)
class Outcome:
    """The result of an adjustment.

    `m0` is the σ found over the σ stated, None without redundancy. `blunders` are in the order found. If the search
    stopped at its bound, `search_complete` is False, and all that still exceeds the limit is flagged.
    """

    points: Mapping[str, AdjustedPoint]
    checks: Checks
    dof: int
    defect: int
    iterations: int
    m0: float | None
    test: GlobalTest | None
    ratios: Mapping[str, KindRatio]
    blunders: tuple[Blunder, ...] = ()
    search_complete: bool = True
