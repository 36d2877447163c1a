"""Indexes the values that hold for given points, kinds, figures and routes, and crews' conflicts over any entry."""

import math
from collections.abc import Callable, Iterable, Iterator
from typing import Any, assert_never

from jalon.book import entries
from jalon.book.entries import Correct, Definition, Fixed, JobSettings, Ref
from jalon.book.ids import sorted_ids
from jalon.book.language import format_entry
from jalon.book.ledger import Claim, Ledger, Standing, Subject, agreed
from jalon.book.records import Record
from jalon.book.verbs import named_points
from jalon.engine.observations.index import Change, Indexed, NamedRoute, ObservationIndex, is_round
from jalon.engine.observations.linework import Coded
from jalon.engine.observations.lookups import count, put
from jalon.engine.result import Finding
from jalon.geometry.plane import Position

# A given point that moves further than this, in metres, is probably another point.
_ANOTHER_POINT = 2.0
OF_A_POINT = ("fixed", "kind", "constructed")
# Crews may differ over these without putting any result in doubt.
_OF_DISPLAY = (("job", "angles"), ("job", "language"), ("job", "lines"))


class Definitions:
    """The part of the indexer that settles values. `coded` gives an entry's code its place in the linework."""

    def __init__(self, index: ObservationIndex, ledger: Ledger, coded: Callable[[Standing, str], Coded]) -> None:
        self._index, self._ledger, self._coded = index, ledger, coded
        self.findings: dict[object, list[Finding]] = {}
        # The fits that are asked for, by session.
        self.fits: dict[str, Indexed[entries.Fit]] = {}
        # The points that rival corrections name.
        self.disputed_points: set[str] = set()

    def _index_figure(
        self, figures: dict[str, Indexed[Any]], name: str, new: Indexed[Any] | None, change: Change
    ) -> None:
        corners = self._index.cadastre_corners
        had_cadastre = bool(corners)
        for figure, add in ((figures.get(name), False), (new, True)):
            for point in _cadastre_corners(figure.entry) if figure else ():
                count(corners, point, add=add)
                change.taped.add(point)
        put(figures, name, new)
        if had_cadastre != bool(corners):
            # The first such figure lets the points' codes count, and the last one ends that.
            change.taped.update(self._index.given)

    def index_value(self, subject: Subject, definition: Definition, change: Change) -> None:
        """Indexes the value that a subject has now. `definition` is any entry that has claimed it."""
        index, (what, name), dispute = self._index, subject, self._ledger.dispute(subject)
        rivals = dispute.given if dispute else self._ledger.latest_values(subject)
        if what in OF_A_POINT:
            change.points.add(name)
            if subject in self.findings and any(found.kind == "conflict" for found in self.findings[subject]):
                count(index.contested, name, add=False)
                count(index.named, name, add=False)
        if what == "fixed" and len(rivals) > 1:
            rivals = self._without_placeholders(rivals)
        value: Any = rivals[0].value if rivals else None
        differ = len(rivals) > 1 and any(claim.value != value for claim in rivals)
        findings: list[Finding] = []
        if what == "fixed":
            value, differ = agreed([claim.value for claim in rivals]) if differ else (value, False)
            for claim in rivals:
                findings += self._replaced(claim.value) if claim.value.supersedes else ()
        indexed = Indexed(value, rivals[0].standing.version, rivals[0].standing.crew, differ) if rivals else None
        match definition:
            case Fixed():
                put(index.given, name, indexed)
                change.structural = True
            case entries.Constructed():
                put(index.constructed, name, indexed)
            case entries.Parcel():
                self._index_figure(index.parcels if what == "parcel" else index.projected, name, indexed, change)
                change.figures.add(subject)
            case entries.Outline():
                self._index_figure(index.outlines, name, indexed, change)
                change.figures.add(subject)
            case entries.Traverse():
                put(index.routes, name, NamedRoute(name, value, (indexed.version,), differ) if indexed else None)
                change.structural = True
            case entries.Fit():
                # A `none` that is in conflict with a fit must still put the session in doubt.
                rival = next((claim.value for claim in rivals if claim.value.method != "none"), None)
                put(self.fits, name, indexed._replace(entry=rival) if indexed and rival else None)
            case entries.Point() if what == "kind":
                change.structural |= index.kind(name) == "control" or name in index.chains_over
                put(index.kinds, name, value)
            case entries.Point():
                put(index.labels, subject, " / ".join(sorted({claim.value for claim in rivals})) or None)
                differ = False
                if what == "code":
                    index.linework.describe(name, [self._coded(claim.standing, claim.value) for claim in rivals])
            case JobSettings():
                pass  # The index was made with the settings.
            case _:
                assert_never(definition)
        if dispute or (differ and subject not in _OF_DISPLAY):
            points = (name,) if what in OF_A_POINT else ()
            index.contested.update(points)
            index.named.update(points)
            index.withheld_everywhere.update(["conflict"] if what == "job" else [])
            refs = (*dispute.versions, *dispute.changes) if dispute else tuple(c.standing.version for c in rivals)
            values = {"name": name, "versions": self._versions(refs), **({"what": what} if dispute else {})}
            cause = "office" if dispute else "parcel" if what == "projected" else what
            findings.append(Finding("conflict", points, values, cause, refs))
        put(self.findings, subject, findings or None)

    def _without_placeholders(self, rivals: list[Claim]) -> list[Claim]:
        """A point's rival coordinates, without those that an instrument held for "unknown" far from the others."""
        recorded = {setup.recorded for setup in self._index.setups_at.get(rivals[0].value.id, ())}
        real, keyed = [], []
        for claim in rivals:
            place = Position(claim.value.east, claim.value.north)
            if (place in recorded and is_round(place)) or (*place, claim.value.grade) == (0, 0, 5):
                keyed.append(place)
            else:
                real.append(claim)
        apart = (math.dist(place, (c.value.east, c.value.north)) > _ANOTHER_POINT for place in keyed for c in real)
        return real if real and all(apart) else rivals

    def index_rivals(self, standing: Standing) -> None:
        """Indexes the doubt over an entry that crews have corrected in different ways."""
        index = self._index
        if _differ_in_language_alone(standing.rivals):
            return
        versions = [rival.entry.replacement for rival in standing.rivals if isinstance(rival.entry, Correct)]
        points = sorted_ids(point for version in versions for point in named_points(version))
        index.named.update(points)
        self.disputed_points.update(points)
        if any(isinstance(version, JobSettings) for version in versions):
            index.withheld_everywhere.add("conflict")
        # A disputed sight or tape casts no doubt on the control that it was taken to.
        describes = any(isinstance(version, Fixed | entries.Point) for version in versions)
        spares_points = entries.Station | entries.Line | entries.Chain | entries.Parcel | entries.Outline
        if not isinstance(standing.entry, spares_points | entries.Blocked):
            index.contested.update(point for point in points if describes or not index.is_control(point))
        refs = tuple(rival.ref for rival in standing.rivals)
        values = {"ref": standing.ref, "versions": self._versions(refs)}
        self.findings["rivals", standing.ref] = [Finding("conflict", points, values, "corrections", refs)]

    def _versions(self, refs: Iterable[Ref]) -> tuple[tuple[str, str], ...]:
        """The crew and the text of each of these records."""
        records = map(self._ledger.records.__getitem__, refs)
        return tuple(
            sorted({(record.crew, format_entry(record.statement, None)) for record in records if record.statement})
        )

    def _replaced(self, fixed: Fixed) -> Iterator[Finding]:
        """Findings for a given point that moved far. A mistyped id does that, and no check need ever see it."""
        for earlier in filter(None, map(self._ledger.standing, self._ledger.superseded_by(fixed))):
            if isinstance(old := earlier.entry, Fixed) and old.id == fixed.id:
                metres = math.dist((old.east, old.north), (fixed.east, fixed.north))
                if metres > _ANOTHER_POINT:
                    yield Finding("control-replaced", (fixed.id,), {"metres": metres}, "", (earlier.ref,))


def _cadastre_corners(figure: entries.Parcel | entries.Outline) -> Iterable[str]:
    """A figure's corners, if it belongs to the cadastre's state."""
    if isinstance(figure, entries.Parcel):
        return figure.points if figure.area is not None and figure.mutation is None else ()
    return (corner.id for corner in figure.corners) if figure.code in ("building", "courtyard") else ()


def _differ_in_language_alone(rivals: Iterable[Record]) -> bool:
    settings = []
    for rival in rivals:
        version = rival.entry.replacement if isinstance(rival.entry, Correct) else JobSettings({})
        if not isinstance(version, JobSettings):
            return False
        settings.append({key: value for key, value in version.values.items() if key != "language"})
    return all(values == settings[0] for values in settings)
