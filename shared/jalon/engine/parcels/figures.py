"""Keeps parcels, entered outlines and mutations up to date. Only what an entry bears on is measured again."""

from collections.abc import Iterable, Iterator

from jalon.book.ids import sorted_ids
from jalon.book.ledger import Subject
from jalon.engine.parcels.areas import measure, rings_of
from jalon.engine.parcels.mutations import Shape, Tables, mutation_result, old_marks
from jalon.engine.parcels.outlines import measure_outline
from jalon.engine.reliability.classes import Classification
from jalon.engine.result import Finding, MutationResult, ParcelResult


class Figures:
    """The measured parcels and the findings of all figures. The work waits until somebody asks."""

    def __init__(self, state: Classification) -> None:
        self._state, index = state, state.index
        kinds = {"parcel": [*index.parcels], "projected": [*index.projected], "outline": [*index.outlines]}
        self._stale: set[Subject] = {(what, name) for what, names in kinds.items() for name in names}
        # By point, the figures that have or once had it as a corner.
        self._at: dict[str, set[Subject]] = {}
        self._parcels: dict[Subject, ParcelResult] = {}
        self._shapes: dict[Subject, Shape] = {}
        self._findings: dict[Subject, Finding] = {}
        self._tables = Tables()
        self._designs: set[str] = set()

    def note_entries(self, figures: Iterable[Subject]) -> None:
        self._stale.update(figures)

    def note_points(self, points: set[str]) -> None:
        index = self._state.index
        drawn = (point for point in points & index.constructed.keys() if point not in index.given)
        self._designs -= points
        self._designs.update(point for point in drawn if index.constructed[point].entry.is_of_mutation)
        for point in points if self._at else ():
            self._stale.update(self._at.get(point, ()))

    def parcels(self) -> dict[str, ParcelResult]:
        self._refresh()
        return {name: self._parcels["parcel", name] for name in sorted_ids(self._state.index.parcels)}

    def mutations(self) -> dict[str, MutationResult]:
        self._refresh()
        return {name: mutation_result(table, self._parcels, self._state) for name, table in self._tables.all.items()}

    def mutation_points(self) -> set[str]:
        """The new points and the old marks of all mutations."""
        if not self._state.index.projected:
            return set()
        self._refresh()
        tables = self._tables.all.values()
        return {point for table in tables for point in (*table.result.rests_on, *old_marks(table, self._state))}

    def findings(self) -> Iterator[Finding]:
        self._refresh()
        yield from self._findings.values()
        for table in self._tables.all.values():
            yield from table.findings
        index = self._state.index
        for point in self._designs & index.mark_checks.keys():
            shapes = filter(None, map(self._shapes.get, self._at.get(point, ())))
            if not any(point in shape.parcel.entry.points for shape in shapes):
                refs = sorted([index.constructed[point].version, *(one.version for one in index.mark_checks[point])])
                yield Finding("check-unused", (point,), {}, "no-parcel", tuple(refs))

    def design_points(self) -> tuple[str, ...]:
        """The points that were constructed for a mutation, pending or withdrawn, and are not given."""
        return sorted_ids(self._designs)

    def _refresh(self) -> None:
        reshaped = [subject for subject in self._stale if self._measure(subject)]
        if reshaped:
            made = self._state.index.constructed
            self._tables.update(self._shapes, {p for p in self._designs if made[p].entry.is_on_old_side})
        self._stale = set()

    def _measure(self, subject: Subject) -> bool:
        """Measures one figure. Returns whether a parcel came, went or changed its shape."""
        (what, name), index, points = subject, self._state.index, self._state.results
        before, finding, corners = self._shapes.pop(subject, None), None, tuple[str, ...]()
        self._parcels.pop(subject, None)
        self._findings.pop(subject, None)
        if what == "outline":
            if outline := index.outlines.get(name):
                finding, corners = measure_outline(outline, points)[1], tuple(c.id for c in outline.entry.corners)
        elif parcel := (index.parcels if what == "parcel" else index.projected).get(name):
            result, finding = measure(parcel, points)
            self._parcels[subject], corners = result, parcel.entry.points
            self._shapes[subject] = Shape(parcel, rings_of(parcel.entry, points), result.area)
        if finding:
            self._findings[subject] = finding
        for point in corners:
            self._at.setdefault(point, set()).add(subject)
        return before != self._shapes.get(subject)
