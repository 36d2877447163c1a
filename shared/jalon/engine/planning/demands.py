"""What one point asks of its tapes, in a form that takes a few additions to test.

A tape on the bearing φ has the *pull* exp(2iφ). With n tapes whose pulls sum to z, the smaller eigenvalue
of the control ellipse's matrix is (n − |z|) / 2. So class 4 is a least *strength* n − |z|.
"""

from collections.abc import Iterable
from dataclasses import dataclass, field

from jalon.engine.planning.outcome import Purpose
from jalon.geometry.ellipse import CLASS_4_LIMIT
from jalon.geometry.plane import Position

BARELY = 2 / CLASS_4_LIMIT**2
# Tapes move no point, but a later correction may move one by a few millimetres.
SAFELY = 2 / (CLASS_4_LIMIT - 0.005) ** 2


def pull_between(one: Position, other: Position) -> complex:
    side = complex(other[1] - one[1], other[0] - one[0])
    return side / side.conjugate()


@dataclass(slots=True, eq=False)
class Demand:
    """What one point needs of its tapes.

    `count` and `total` are of the tapes it has. `pulls` holds every partner that would count, the best first.
    """

    purpose: Purpose
    count: int = 0
    total: complex = 0j
    pulls: dict[str, complex] = field(default_factory=dict)
    least: float = SAFELY

    @classmethod
    def one_of(cls, purpose: Purpose, partners: Iterable[str]) -> "Demand":
        """A demand for any one of these partners. One tape without a pull has strength 1, which is enough."""
        return cls(purpose, pulls=dict.fromkeys(partners, 0j))

    @property
    def met(self) -> bool:
        return self.count - abs(self.total) >= self.least

    def take(self, partner: str, step: int) -> None:
        if (pull := self.pulls.get(partner)) is not None:
            self.count += step
            self.total += step * pull

    def within_reach(self) -> bool:
        """Whether all its partners together would meet it. It gives up its margin if it must."""
        strength = self.count + len(self.pulls) - abs(self.total + sum(self.pulls.values()))
        if strength < SAFELY + 1e-9:
            self.least = BARELY
        return strength >= self.least + 1e-11
