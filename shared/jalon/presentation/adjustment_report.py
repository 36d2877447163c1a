"""An adjustment with what its readers need to know about the input."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from jalon.adjustment.network import Network
from jalon.adjustment.omission import LeftOut
from jalon.adjustment.outcome import Outcome
from jalon.readers.gama.conventions import Conventions


class Report(NamedTuple):
    """An adjustment to show. `conventions` and `lines` come with a Gama file, the shifts' `limits` with a job."""

    network: Network
    outcome: Outcome
    conventions: Conventions | None
    lines: Sequence[int]
    limits: Mapping[str, float]
    left_out: Sequence[LeftOut] = ()

    @property
    def m0(self) -> float | None:
        m0 = self.outcome.m0
        return m0 * self.conventions.sigma_apr if m0 is not None and self.conventions else m0

    @property
    def aposteriori(self) -> bool:
        return bool(self.conventions and self.conventions.aposteriori and self.outcome.m0 is not None)

    @property
    def flagged(self) -> list[int]:
        """The indexes of the flagged observations, the worst first. Of those that tie, rounding does not choose."""
        checks = self.outcome.checks
        return sorted(checks.flagged.nonzero()[0].tolist(), key=lambda at: -round(abs(float(checks.w[at])), 6))

    @property
    def scale(self) -> float:
        """The factor for the points' standard deviations that the input asks for."""
        return self.outcome.m0 if self.outcome.m0 is not None and self.aposteriori else 1.0

    def scaled(self, sigma: float | None) -> float | None:
        return None if sigma is None else sigma * self.scale

    def reliable(self, point: str) -> bool | None:
        """Whether an undetected error would leave the point within its limit, compared to 0.01 mm."""
        shift, limit = self.outcome.points[point].shift, self.limits.get(point)
        if shift is None or limit is None:
            return None
        return math.isfinite(shift) and round(shift, 5) <= round(limit, 5)
