"""Which points are background: the cadastre's own, for as long as the job's work leaves them alone."""

from collections.abc import Set

from jalon.engine.observations.index import ObservationIndex
from jalon.engine.result import PointClass, PointResult

# The codes that points get from the cadastre's files.
_CADASTRE_CODES = {"LFP1", "LFP2", "LFP3", "Hilfsfixpunkt", "Grenzpunkt", "Hoheitsgrenzpunkt", "vertex"}


def is_background(index: ObservationIndex, point: str, result: PointResult, of_mutations: Set[str]) -> bool:
    """Whether a point is given by the cadastre, and nothing measures it, checks it or speaks against it.

    `of_mutations` are the new points and the old marks. A code counts only in a job that has the cadastre's figures.
    """
    if not index.cadastre_corners or point not in index.given or point in of_mutations:
        return False
    if result.withheld or result.grade == PointClass.FAILED or index.is_observed(point):
        return False
    return point in index.cadastre_corners or result.code in _CADASTRE_CODES
