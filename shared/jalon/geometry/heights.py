"""Trigonometric heights (1919 tables, doi:10.5169/seals-185569)."""

# The radius of the Swiss projection sphere, in metres.
EARTH_RADIUS = 6_378_815.9


def curvature_and_refraction(side: float, refraction: float) -> float:
    """(1 − k)·D²/(2R): the metres to add to a height difference sighted over `side` metres."""
    return (1 - refraction) * side**2 / (2 * EARTH_RADIUS)
