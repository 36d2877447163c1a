"""Tolerance profiles: the standard deviation allowed for each kind of point, at each level."""

from typing import Any

from jalon.book.entries import KINDS, Kind
from jalon.book.values import Number, Value, plain_number
from jalon.errors import InputError, cite
from jalon.frozen import frozen
from jalon.translation import _

LEVELS = ("TS2", "TS3", "TS4", "TS5")
# The values of `job` that hold a profile's figures. They are entered and stored with `profile`.
PROFILE_KEYS = tuple(f"sigma-{kind}" for kind in KINDS)

# Swiss ordinance TVAV as of 2008, articles 28 to 31: σ in centimetres, from TS2 to TS5.
# A job with no profile of its own relies on these, so they never change; a new edition gets a new name.
TVAV_2008 = {
    "profile": "TVAV-2008",
    "sigma-control": "5/5/10/10",
    "sigma-boundary": "3.5/7/15/35",
    "sigma-natural": "20/35/75/150",
    "sigma-detail": "10/20/50/100",
}


class Sigmas(Value):
    """One σ in centimetres for each level, typed with slashes between."""

    _one = Number(0.01, 10_000, scale=0.01)

    def stored(self, typed: str, unit: str) -> str:
        return "/".join(map(plain_number, typed.split("/")))

    def meaning(self, stored: Any) -> tuple[float, ...]:
        if not isinstance(stored, str) or stored.count("/") != len(LEVELS) - 1:
            raise InputError(
                _("{value} is not four figures in cm for TS2 to TS5, like 5/5/10/10").format(value=cite(stored))
            )
        return tuple(map(self._one.meaning, stored.split("/")))


@frozen
class Profile:
    """A named table of standard deviations in metres: a row for each kind of point, a column for each level."""

    name: str
    sigmas: tuple[tuple[float, ...], ...]

    def sigma(self, kind: Kind, level: str) -> float:
        return self.sigmas[KINDS.index(kind)][LEVELS.index(level)]


DEFAULT_PROFILE = Profile(TVAV_2008["profile"], tuple(Sigmas().meaning(TVAV_2008[key]) for key in PROFILE_KEYS))


def within(discrepancy: float, tolerance: float) -> bool:
    """Whether a discrepancy is in tolerance. Compares to 0.01 mm, so that every machine reaches the same verdict."""
    return abs(discrepancy) <= tolerance or round(abs(discrepancy), 5) <= round(tolerance, 5)
