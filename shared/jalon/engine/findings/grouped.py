"""The findings that many points share: why their acceptance is withheld."""

from collections.abc import Iterator
from typing import NamedTuple, TypeAlias

from jalon.book.ids import sorted_ids
from jalon.engine.control.determinations import Trust
from jalon.engine.findings.kinds import FindingKind
from jalon.engine.reliability.classes import Classification, finding_of

# By the identity of a source, its weak bases, and the values of the finding that names them.
WeakBases: TypeAlias = dict[int, tuple[set[str], tuple[tuple[str, object], ...]]]


class GroupedFinding(NamedTuple):
    """A finding that many points share, such as one weak base. They are gathered under it and reported once."""

    kind: FindingKind
    cause: str
    source: str
    values: tuple[tuple[str, object], ...]
    entries: tuple[str, ...] = ()

    def __hash__(self) -> int:
        # A long traverse has as many bases and entries as it has points to hash them for.
        return hash((self.kind, self.cause, self.source or self.values))


def grouped_findings(state: Classification, point: str, weak_bases: WeakBases) -> Iterator[GroupedFinding]:
    """The findings that a point shares with others. `weak_bases` is filled for the further points of one state."""
    result, source = state.results[point], state.locations[point].used[0].source
    if "weak-base" in result.withheld:
        if id(source) not in weak_bases:
            weak = {base for base in source.bases if state.control.placed[base].as_base is not Trust.STRONG}
            weak_bases[id(source)] = weak, (("bases", sorted_ids(weak)),)
        weak, bases = weak_bases[id(source)]
        yield GroupedFinding("weak-base", "mutual" if point in weak else "", source.key, bases, source.entries)
    if "turned-setup" in result.withheld and (found := state.proof.knocks.moving(point)):
        ref, turn = found
        values = ("station", source.pivot), ("angle", turn.angle or 0.0), ("target", turn.first)
        how = "moved-" if turn.angle is None else "shots-" if turn.contradicted else ""
        yield GroupedFinding("turned-setup", how + ("before" if turn.later else "after"), ref, values)
    for mistake in result.exposure.unproven if result.exposure else ():
        kind, loose = finding_of(state.locations[point], mistake)
        if kind == "single-backsight" and loose:
            cause = "backsight" if len(loose.bases) > 1 else "orientation"
            yield GroupedFinding(kind, cause, loose.key, (("station", loose.pivot),), loose.entries)
        elif kind == "unchecked-session" and (
            result.withheld or (result.kind == "boundary" and "gnss" in result.methods)
        ):
            name = "".join(mistake.source)
            cause = {"given-list": "given", "gnss-base": "all"}.get(mistake.kind, "named" if name else "unnamed")
            yield GroupedFinding(kind, cause, "", (("session", name),))
        elif kind == "mirror" and kind in result.withheld:
            yield GroupedFinding(kind, "", "", tuple(zip(("start", "end"), mistake.source, strict=True)))
    if "unproven" in result.withheld and result.exposure and result.exposure.unproven:
        # The points of one set-up wait together, wherever among them the knock would fall.
        mistake = result.exposure.mistake
        shared = mistake if mistake.kind in ("given-point", "backsight") else mistake._replace(point="")
        yield GroupedFinding("unproven", mistake.kind, "", (("source", shared.source), ("target", shared.point)))
