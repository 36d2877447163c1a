"""The findings that many points share: why their acceptance is withheld."""

from collections.abc import Iterator
from typing import NamedTuple

from jalon.book.ids import sorted_ids
from jalon.engine.control.determinations import GIVEN, Trust
from jalon.engine.findings.kinds import FindingKind
from jalon.engine.reliability.classes import Classification
from jalon.engine.result import PointClass


class GroupedFinding(NamedTuple):
    """A finding that many points share, such as one weak base. They are gathered under it and reported once."""

    kind: FindingKind
    cause: str
    source: str
    values: tuple[tuple[str, object], ...]
    entries: tuple[str, ...] = ()


def grouped_findings(state: Classification, point: str) -> Iterator[GroupedFinding]:
    """The findings that a point shares with others."""
    result, source = state.results[point], state.locations[point].used[0].source
    if "weak-base" in result.withheld:
        bases = sorted_ids(base for base in source.bases if state.control.placed[base].as_base is not Trust.STRONG)
        yield GroupedFinding(
            "weak-base", "mutual" if point in bases else "", source.key, (("bases", bases),), source.entries
        )
    if "mirror" in result.withheld:
        yield GroupedFinding("mirror", "", source.key, (("start", source.bases[0]), ("end", source.bases[1])))
    if "turned-setup" in result.withheld and (found := state.hidden_errors.turn_of(point)):
        ref, turn = found
        values = ("station", source.pivot), ("angle", turn.angle or 0.0), ("target", turn.first)
        how = "moved-" if turn.angle is None else "shots-" if turn.contradicted else ""
        yield GroupedFinding("turned-setup", how + ("before" if turn.later else "after"), ref, values)
    for source in state.hidden_errors.unconfirmed(point) if result.grade < PointClass.FAILED else ():
        if source.pivot:
            cause = "backsight" if len(source.bases) > 1 else "orientation"
            yield GroupedFinding("single-backsight", cause, source.key, (("station", source.pivot),), source.entries)
        elif result.withheld or (source.method == "gnss" and result.kind == "boundary"):
            cause = "given" if source.origin == GIVEN else "named" if source.origin[1:] else "unnamed"
            yield GroupedFinding("unchecked-session", cause, "", (("session", "".join(source.origin[1:])),))
