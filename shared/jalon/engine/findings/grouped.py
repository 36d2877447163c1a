"""The findings that many points share: why their acceptance is withheld."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from jalon.book.entries import Ref
from jalon.book.ids import sorted_ids
from jalon.engine.control.determinations import Source, Trust
from jalon.engine.findings.kinds import FindingKind
from jalon.engine.proof.knocks import Disturbance
from jalon.engine.reliability.classes import Classification, finding_of
from jalon.engine.result import Exposure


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


def grouped_findings(state: Classification, points: Iterable[str]) -> dict[GroupedFinding, set[str]]:
    """The findings that these points, which all have coordinates, share with others, and the points of each."""
    found: defaultdict[GroupedFinding, set[str]] = defaultdict(set)
    # By the identity of a source, which may be too large to hash.
    weakly_based: dict[int, tuple[Source, set[str]]] = {}
    for point in points:
        result = state.results[point]
        if "weak-base" in result.withheld:
            source = state.locations[point].used[0].source
            weakly_based.setdefault(id(source), (source, set()))[1].add(point)
        if result.exposure and result.exposure.unproven:
            for group in _of_mistakes(state, point, result.exposure):
                found[group].add(point)
        if "turned-setup" in result.withheld and (knock := state.proof.knocks.moving(point)):
            found[_turned_setup(state, point, *knock)].add(point)
    for source, members in weakly_based.values():
        weak = {base for base in source.bases if state.control.placed[base].as_base is not Trust.STRONG}
        values = (("bases", sorted_ids(weak)),)
        for cause, some in (("mutual", members & weak), ("", members - weak)):
            if some:
                found[GroupedFinding("weak-base", cause, source.key, values, source.entries)] |= some
    return found


def _turned_setup(state: Classification, point: str, ref: Ref, turn: Disturbance) -> GroupedFinding:
    station = state.locations[point].used[0].source.pivot
    values = ("station", station), ("angle", turn.angle or 0.0), ("target", turn.first)
    how = "moved-" if turn.angle is None else "shots-" if turn.contradicted else ""
    return GroupedFinding("turned-setup", how + ("before" if turn.later else "after"), ref, values)


def _of_mistakes(state: Classification, point: str, exposure: Exposure) -> Iterator[GroupedFinding]:
    """The findings for the mistakes that the proof leaves open."""
    result = state.results[point]
    for mistake in exposure.unproven:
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
    if "unproven" in result.withheld:
        # The points of one set-up wait together, wherever among them the knock would fall.
        mistake = exposure.mistake
        shared = mistake if mistake.kind in ("given-point", "backsight") else mistake._replace(point="")
        yield GroupedFinding("unproven", mistake.kind, "", (("source", shared.source), ("target", shared.point)))
