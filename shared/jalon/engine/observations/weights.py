"""The standard deviations of a job's observations. All weights are chosen here, from the `sigma-` settings."""

import math
from collections.abc import Sequence

from jalon.book.settings import Settings
from jalon.geometry.heights import curvature_and_refraction

# Over a shorter sight than this, in metres, a known point gives no bearing.
SHORTEST_SIGHT = 0.1
# Points that are held have errors of their own, which the job's sigmas do not cover.
_HELD = 0.005


class Weights:
    """A job's variances and σ, in metres and radians. A given point weighs as much as a GNSS `position`."""

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self.pointing, self.tape, self.position = settings.sigma_direction, settings.sigma_tape, settings.sigma_gnss
        # Instrument and target are each centred once.
        self._centrings = 2 * settings.sigma_centring**2
        self.height = 2 * self.position
        # Given points have errors of their own: a centimetre at TS2.
        self.given = min(settings.limit("boundary") / 10, settings.limit("control") / 15)

    def direction_variance(self, length: float) -> float:
        """The variance of one direction over `length` metres."""
        length = length if length > SHORTEST_SIGHT else SHORTEST_SIGHT
        return self.pointing * self.pointing + self._centrings / (length * length)

    def distance_variance(self, length: float) -> float:
        sigma = self._settings.sigma_distance + self._settings.sigma_ppm * length
        return sigma * sigma + self._centrings

    def sigma(self, kind: str, length: float) -> float:
        """The σ of an instrument's distance, rise, direction or bearing over `length` metres."""
        if kind == "rise":
            centring = math.sqrt(self._centrings)
            return math.hypot(self.pointing * length, centring, refraction_allowance(length) / 3, 1e-4)
        return math.sqrt(self.distance_variance(length) if kind == "distance" else self.direction_variance(length))

    def turn_variance(self, turn: float, sides: Sequence[float]) -> float:
        """The variance of a traverse's change of bearing between two sides."""
        # One centring serves both directions: its effects add up on a straight route, and cancel at a hairpin.
        product = math.prod(max(side, SHORTEST_SIGHT) for side in sides)
        shared = self._centrings * math.cos(turn) / product
        return sum(map(self.direction_variance, sides)) + shared

    def orientation_variance(self, lengths: Sequence[float]) -> float:
        """The variance of the mean over backsights of these lengths, weighted by them; with none, of a given one."""
        if not lengths:
            return self.pointing**2
        return math.fsum(length**2 * self.direction_variance(length) for length in lengths) / math.fsum(lengths) ** 2


class SlipWeights(Weights):
    """The looser weights of the slip search, which holds the points around a fault as if they had no error."""

    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        self.tape *= 2

    def direction_variance(self, length: float) -> float:
        return super().direction_variance(length) + (_HELD / max(length, SHORTEST_SIGHT)) ** 2

    def distance_variance(self, length: float) -> float:
        return super().distance_variance(length) + _HELD**2

    def check_sigma(self, limit: float) -> float:
        """The σ of a tape's misfit, or of the gap between two determinations, that may reach `limit`."""
        # Where the tolerance is wide, so is the doubt about where the point is on the ground.
        return max(1.5 * self._settings.sigma_tape, limit / 6)


def levelling_weight(length: float) -> float:
    """The relative weight of a rise when heights are carried through the stations."""
    return 1 / max(length, 1.0)


def refraction_allowance(length: float) -> float:
    """The metres by which refraction, known no better than about ±0.3, may falsify a rise."""
    return curvature_and_refraction(length, 0.7)
