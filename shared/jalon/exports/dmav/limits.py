"""The Swiss limits on the accuracy that a delivered point states. TS1 has those of TS2."""

from jalon.book.entries import Kind
from jalon.book.tolerances import DEFAULT_PROFILE, LEVELS

# swisstopo's CheckDMAV rules of 17 November 2025, for LFP3, in metres from TS2 to TS5. A figure must be less.
_CONTROL_POSITION = (0.15, 0.15, 0.30, 0.30)
_CONTROL_HEIGHT = (0.24, 0.24, 0.45, 0.45)
# The σ of an LFP3's height in the ordinance TVAV as of 2008.
_CONTROL_HEIGHT_SIGMA = (0.075, 0.075, 0.15, 0.15)


def control_height_sigma(level: str) -> float:
    return _CONTROL_HEIGHT_SIGMA[_column(level)]


def missed_position_limit(kind: Kind, level: str, sigma: float) -> str | None:
    """The limit that a position's σ misses, in words. Boundary points have only the ordinance's."""
    if kind == "control":
        return _missed("position", sigma, _CONTROL_POSITION, level)
    limit = round(DEFAULT_PROFILE.sigma(kind, LEVELS[_column(level)]), 3)
    return f"the ordinance's limit for a {kind} point in {level} ({limit:.3f} m)" if sigma > limit else None


def missed_height_limit(kind: Kind, level: str, sigma: float) -> str | None:
    """The limit that a height's σ misses, in words. Only control has one."""
    return _missed("height", sigma, _CONTROL_HEIGHT, level) if kind == "control" else None


def _missed(what: str, sigma: float, limits: tuple[float, ...], level: str) -> str | None:
    limit = limits[_column(level)]
    return None if sigma < limit else f"CheckDMAV's limit for an LFP3's {what} in {level} (less than {limit:.3f} m)"


def _column(level: str) -> int:
    return LEVELS.index(level) if level in LEVELS else 0
