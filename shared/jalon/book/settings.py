"""A job's settings, their defaults, and the tolerances that follow from them."""

import re
from collections.abc import Mapping
from typing import Any

from jalon.book.entries import KINDS, Kind
from jalon.book.tolerances import DEFAULT_PROFILE, LEVELS, PROFILE_KEYS, Profile, Sigmas
from jalon.book.values import ANGLE_UNITS, HEIGHT, NAME, Choice, CodeList, Number, Value
from jalon.errors import InputError, cite
from jalon.frozen import frozen
from jalon.geometry.angles import GON
from jalon.geometry.grid import grid_for
from jalon.translation import LANGUAGES, _


class Crs(Value):
    """A coordinate system: `local`, or the code of a map grid."""

    def stored(self, typed: str, unit: str) -> str:
        crs = self.meaning(_GRID_NAMES.get(typed.upper(), typed.upper()))
        # Only the writer consults PROJ: what an event means must not depend on each replica's copy of it.
        if crs != "local":
            grid_for(crs)
        return crs

    def meaning(self, stored: Any) -> str:
        if not isinstance(stored, str) or not re.fullmatch("local|EPSG:[1-9][0-9]{0,8}", stored):
            raise InputError(_("{value} is neither local nor a grid's code, like EPSG:2056").format(value=cite(stored)))
        return stored


_GRID_NAMES = {"LOCAL": "local", "LV95": "EPSG:2056", "MN95": "EPSG:2056", "LV03": "EPSG:21781", "MN03": "EPSG:21781"}

SETTING_VALUES: dict[str, Value] = {
    "crs": Crs(),
    "angles": Choice(ANGLE_UNITS),
    "level": Choice(("TS1", *LEVELS)),
    "tolerance": Number(1e-4, 100),
    "kind": Choice(KINDS),
    "height": HEIGHT,
    "sigma-direction": Number(1e-3, 1e4, scale=GON / 1000),
    "sigma-distance": Number(1e-3, 1e4, scale=1e-3),
    "sigma-ppm": Number(0, 1e4, scale=1e-6),
    "sigma-centring": Number(0, 1e4, scale=1e-3),
    "sigma-gnss": Number(1e-3, 1e5, scale=1e-3),
    "sigma-tape": Number(1e-3, 1e4, scale=1e-3),
    "session-gap": Number(0, 1e5, scale=60),
    "heights": Choice(("LN02", "LHN95")),
    "refraction": Number(-10, 10),
    "blame": Choice(("evidence", "both-ends")),
    "language": Choice(tuple(LANGUAGES)),
    "lines": CodeList(),
    "profile": NAME,
    **dict.fromkeys(PROFILE_KEYS, Sigmas()),
}


@frozen
class Settings:
    """The settings in force, in metres and radians."""

    crs: str = "local"
    angles: str = "gon"
    level: str = "TS2"
    tolerance: float | None = None
    kind: Kind = "boundary"
    height: float | None = None
    sigma_direction: float = GON / 1000
    sigma_distance: float = 0.003
    sigma_ppm: float = 2e-6
    sigma_centring: float = 0.002
    sigma_gnss: float = 0.015
    sigma_tape: float = 0.01
    refraction: float = 0.13
    blame: str = "evidence"
    profile: Profile = DEFAULT_PROFILE
    # The language of the survey report. It bears on no result.
    language: str | None = None
    # The codes whose points join into lines without a control word.
    lines: tuple[str, ...] = ()
    # The seconds that must part two positions from sessions that named themselves.
    session_gap: float = 1800.0
    # The height system into which ellipsoidal heights are converted when they are entered.
    heights: str = "LN02"

    @classmethod
    def of(cls, values: Mapping[str, Any]) -> "Settings":
        return cls(**{key.replace("-", "_"): value for key, value in values.items()})

    @property
    def lacks_tolerance(self) -> bool:
        return self.level == "TS1" and self.tolerance is None

    def limit(self, kind: Kind) -> float:
        """The largest discrepancy allowed for this kind of point: 3σ, or what the user stated."""
        if self.tolerance is not None and (kind == "boundary" or self.level == "TS1"):
            return self.tolerance
        # TS1 without a tolerance accepts nothing; TS2's figures still let its checks be shown.
        return 3 * self.profile.sigma(kind, self.level if self.level in LEVELS else LEVELS[0])
