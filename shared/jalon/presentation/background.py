"""Which points the maps keep in the background, so that a commune's cadastre does not hide a job's work."""

from jalon.engine.result import PointClass, PointResult

# Up to this many untouched points are shown like any others.
FEW_GIVEN = 60


def is_only_given(point: PointResult) -> bool:
    """Whether a point was taken over, and nothing has measured it or spoken against it."""
    is_contested = point.grade == PointClass.FAILED or point.mark_missing or "mark-displaced" in point.withheld
    return point.methods == ("given",) and not (point.is_station or is_contested)
