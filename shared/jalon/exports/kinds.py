"""The kind under which exports and the report list a point."""

from jalon.book.entries import Kind
from jalon.book.ledger import Ledger
from jalon.engine.result import PointClass, Result


def listed_kinds(ledger: Ledger, result: Result) -> dict[str, Kind]:
    """Each point's kind. Given control and stations are control, unless an entry states another kind.

    The job's default kind is meant for what the crew surveys, not for where it stands. A parcel's corner keeps it, and
    so does a point given in class 3 or 4, as boundary marks are: read back as control, they would get a wider
    tolerance. The engine's own `PointResult.kind` still chooses the tolerance in this job.
    """
    corners = {corner.id for parcel in result.parcels.values() for corner in parcel.corners}
    kinds: dict[str, Kind] = {}
    for name, point in result.points.items():
        values = ledger.values(("fixed", name))
        given = min(fixed.grade for fixed, _ in values) if values else PointClass.UNCHECKED
        is_control = given <= PointClass.ADJUSTED or (point.is_station and given == PointClass.UNCHECKED)
        is_plain_control = is_control and name not in corners and not ledger.values(("kind", name))
        kinds[name] = "control" if is_plain_control else point.kind
    return kinds
