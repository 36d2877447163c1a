"""The limits on how far an undetected error may move each point of a job's adjustment."""

from collections.abc import Iterable

from jalon.engine.observations.index import ObservationIndex

# The shift from an undetected error may reach these multiples of the profile's σ.
_CONTROL_SHIFT, _OTHER_SHIFT = 3, 5


def shift_limits(index: ObservationIndex, points: Iterable[str]) -> dict[str, float]:
    """Each point's limit in metres. A job without a tolerance has none."""
    limits = {}
    for point in () if index.settings.lacks_tolerance else points:
        kind = "control" if point in index.setups_at or index.is_control(point) else index.kind(point)
        # A tolerance is 3σ, whether the profile or the user states it.
        limits[point] = index.settings.limit(kind) / 3 * (_CONTROL_SHIFT if kind == "control" else _OTHER_SHIFT)
    return limits
