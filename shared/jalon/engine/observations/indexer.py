"""Builds the observation index from a ledger. Every type of entry enters the engine here."""

import math
from collections import Counter
from collections.abc import Iterable, Iterator
from typing import Any, TypeVar, assert_never

from jalon.book import entries
from jalon.book.copies import Copies
from jalon.book.entries import Correct, Definition, Fixed, JobSettings, Ref, Shot, Void
from jalon.book.ids import sorted_ids
from jalon.book.language import format_entry
from jalon.book.ledger import Claim, Ledger, Standing, Subject, agreed
from jalon.book.records import Record
from jalon.book.renumbering import ids_of, is_renumbering_note, late_entries, renumberings
from jalon.book.verbs import named_points
from jalon.engine.observations.fits import fit_session
from jalon.engine.observations.index import Change, Indexed, NamedRoute, ObservationIndex, Setup, is_round
from jalon.engine.observations.linework import Coded
from jalon.engine.observations.projection import Projection, stray_cause, stray_findings
from jalon.engine.observations.sights import in_field_order, sights_of
from jalon.engine.result import Finding, RawReading
from jalon.errors import InputError
from jalon.geometry.grid import grid_for
from jalon.geometry.plane import Position

K = TypeVar("K")
V = TypeVar("V")

# A given point that moves further than this, in metres, is probably another point.
_ANOTHER_POINT = 2.0
_OF_A_POINT = ("fixed", "kind", "constructed")
# Crews may differ over these without putting any result in doubt.
_OF_DISPLAY = (("job", "angles"), ("job", "language"), ("job", "lines"))


class Indexer:
    """Keeps an index in step with a ledger. The outcome does not depend on the order in which entries arrived."""

    def __init__(self, ledger: Ledger) -> None:
        self._ledger = ledger
        self._standing: dict[Ref, Standing] = {}
        self._shots: dict[Ref, dict[Ref, tuple[Shot, Standing | None]]] = {}
        self._disputed: list[Standing] = []
        self._findings: dict[object, list[Finding]] = {}
        self._copies = Copies(ledger)
        self._renumberings = renumberings(ledger)
        self._has_renumbering_note = any(is_renumbering_note(record.entry) for record in ledger.records.values())
        self._late = late_entries(ledger, self._renumberings)
        self._fits: dict[str, Indexed[entries.Fit]] = {}
        self.index = index = ObservationIndex(settings := ledger.settings(), None)
        for held, new_ids in self._late.values():
            if not isinstance(held.entry, Definition):
                index.awaiting_late_entries.update(new_ids.get(point, point) for point in ids_of(held.entry))
        index.joined = self._copies.joined
        if settings.lacks_tolerance:
            self._withhold(Finding("no-tolerance"))
        try:
            index.projection = None if settings.crs == "local" else Projection(grid_for(settings.crs), settings.height)
        except InputError as error:
            # Another crew's PROJ knew this grid.
            self._withhold(Finding("unknown-grid", (), {"reason": error.cause}))
        self._reindex(self._copies.update({ref: self._counting(ref) for ref in ledger.records}).items())
        for standing in self._disputed:
            self._index_rivals(standing)
        self._fit_sessions()

    def _counting(self, ref: Ref) -> Standing | None:
        """An entry as it stands. A measurement under an old number is held apart, as it may be of another point."""
        standing = self._ledger.standing(ref)
        return None if standing and ref in self._late and not isinstance(standing.entry, Definition) else standing

    def _late_entries_change(self, refs: Iterable[Ref]) -> bool:
        new = [self._ledger.records[ref].entry for ref in refs]
        revised = (self._ledger.records[first].entry for ref in refs for first in self._revised(ref))
        if not any(map(is_renumbering_note, revised)):
            revises = any(isinstance(entry, Void | Correct) for entry in new)
            old = (done.bears_on(point) for done in self._renumberings for entry in new for point in ids_of(entry))
            if not self._late and not any(old) and not (revises and self._has_renumbering_note):
                return False
        self._has_renumbering_note = True
        self._renumberings = renumberings(self._ledger)
        return late_entries(self._ledger, self._renumberings) != self._late

    def _fit_sessions(self) -> None:
        """Computes the fits from the positions as entered, and indexes their sessions again as fitted."""
        if not (fits := {name: fit_session(self.index, self._fits[name]) for name in sorted_ids(self._fits)}):
            return
        moved = [s for s in self._standing.values() if isinstance(s.entry, entries.Gnss) and s.entry.session in fits]
        change = Change()
        for standing in moved:
            self._index_entry(standing, change, add=False)
        self.index.fits.update(fits)
        for standing in moved:
            self._index_entry(standing, change, add=True)
        for point in change.points:
            self.check_coordinates(point)

    def _bears_on_fit(self, standing: Standing | None) -> bool:
        entry = standing.entry if standing else None
        return isinstance(entry, entries.Gnss) and entry.session in self._fits and entry.id in self.index.given

    def _fit_findings(self) -> Iterator[Finding]:
        for session, fit in self.index.fits.items():
            values, refs = (
                {"session": session, "ppm": round((fit.scale - 1) * 1e6), "angle": fit.rotation},
                (fit.entry,),
            )
            new = [p.entry for p in self.index.sessions.get(session, ()) if not self.index.is_control(p.entry.id)]
            if fit.failed:
                known = (r.point for r in fit.residuals if r.used and (fit.status != "misfit" or not r.ok))
                if fit.status == "shift" and fit.shift:
                    values["metres"] = math.hypot(*fit.shift)
                yield Finding("fit-failed", tuple(known), values, fit.status, refs)
            elif fit.status != "ok":
                yield Finding("fit-unchecked", sorted_ids({entry.id for entry in new}), values, fit.status, refs)
            elif outside := sorted_ids({entry.id for entry in new if fit.is_outside(entry)}):
                yield Finding("fit-unchecked", outside, values, "outside", refs)

    def update(self, refs: Iterable[Ref]) -> Change | None:
        """Indexes new records. None asks for a new indexer: a setting, dispute, fit or late entry has changed."""
        if self._late_entries_change(refs := list(refs)):
            return None
        now = self._copies.update({ref: self._counting(ref) for new in refs for ref in self._revised(new)})
        for what in {what for ref in now for what, _ in self._ledger.ever_claimed(ref)}:
            if what in ("job", "fit") or ((self._disputed or self._fits) and what == "fixed"):
                return None
        standings = (*now.values(), *map(self._standing.get, now))
        if any(map(self._bears_on_fit, standings)):
            return None
        if any(standing and (standing.rivals or self._with_rival_places(standing)) for standing in standings):
            return None
        return self._reindex(now.items())

    def findings(self) -> Iterator[Finding]:
        for findings in self._findings.values():
            yield from findings
        for points, refs, station, session in self._copies.duplicates.values():
            values = {"station": station} if station else {"session": session} if session else {}
            yield Finding("duplicate", points, values, "setup" if station else "session" if session else "other", refs)
        if self._late:
            numbers = sorted_ids({old for late in self._late.values() for old in late.new_ids})
            yield Finding("old-number", (), {"numbers": numbers}, entries=tuple(sorted(self._late)))
        yield from self._fit_findings()
        yield from stray_findings(self.index.settings, self.index.strays)

    def readings(self, setup: Ref) -> tuple[RawReading, ...]:
        """A set-up's standing shots as they were entered, in field order."""
        shots = in_field_order(self._shots.get(setup, {}).values())
        return tuple([RawReading(standing.ref, shot, target_height) for shot, standing, target_height in shots])

    def _revised(self, ref: Ref) -> Iterator[Ref]:
        """The entry that a record bears on, through any chain of voids."""
        seen = set()
        while ref not in seen and (record := self._ledger.records.get(ref)):
            if not isinstance(record.entry, Void | Correct):
                yield ref
                return
            seen.add(ref)
            ref = record.entry.target

    def _reindex(self, standings: Iterable[tuple[Ref, Standing | None]]) -> Change:
        change = Change()
        subjects: dict[Subject, Definition] = {}
        for ref, new in standings:
            old = self._standing.pop(ref, None)
            change.withdraws |= old is not None
            if old:
                self._index_entry(old, change, add=False)
            # A voided shot still hands on its target height.
            if isinstance(first := self._ledger.records[ref].entry, Shot):
                self._shots.setdefault(first.setup, {})[ref] = first, None
                change.setups.add(first.setup)
            if new:
                self._standing[ref] = new
                self._index_entry(new, change, add=True)
                if new.rivals:
                    self._disputed.append(new)
            # The office's value holds even where a crew has voided it.
            if isinstance(first, Definition) or self._ledger.revisions(ref):
                subjects |= self._ledger.ever_claimed(ref)
        for subject, definition in subjects.items():
            self._index_value(subject, definition, change)
        change.setups &= self.index.setups.keys()
        for ref in change.setups:
            self._index_sights(self.index.setups[ref], change)
        for point in self.index.in_entry_order(change.points):
            self.check_coordinates(point)
        return change

    def _with_rival_places(self, standing: Standing | None) -> str | None:
        """A set-up's station, if the coordinates that it records may settle which of several are given."""
        entry = standing.entry if standing else None
        station = entry.id if isinstance(entry, entries.Station) and entry.east is not None else None
        return station if station and len(self._ledger.values(("fixed", station))) > 1 else None

    def _index_entry(self, standing: Standing, change: Change, *, add: bool) -> None:
        index, ref, entry = self.index, standing.ref, standing.entry
        if index.fits:
            entry = index.fitted(entry)
        origin, points = (standing.version, standing.crew, bool(standing.rivals)), named_points(entry)
        for point in points:
            _count(index.named, point, add=add)
        if isinstance(entry, entries.Gnss | entries.Ortho):
            _set(index.sequence, standing.version, self._copies.place(ref) if add else None)
        elif isinstance(entry, entries.Station):
            _set(index.sequence, standing.version, (*self._ledger.records[ref].position, ref) if add else None)
        if isinstance(entry, Shot):
            shots = self._shots.setdefault(entry.setup, {})
            if add:
                shots[ref] = entry, standing
            else:
                del shots[ref]
            change.setups.add(entry.setup)
        if isinstance(entry, Shot | entries.Ortho | entries.Gnss) and entry.code and not entry.use:
            index.linework.measure(entry.id, self._coded(standing, entry.code), add=add)
        match entry:
            case Shot(use="check") | entries.Ortho(use="check") | entries.Gnss(use="check"):
                _list(
                    index.mark_checks, entry.id, Indexed[Shot | entries.Ortho | entries.Gnss](entry, *origin), add=add
                )
                # A constructed point keeps its design from its first check on.
                (change.points if entry.id in index.constructed else change.taped).add(entry.id)
                return
            case entries.Missing():
                _list(index.missing, entry.id, standing.version, add=add)
                change.taped.add(entry.id)
                return
            case entries.Tape():
                tape = Indexed(entry, *origin)
                for end in points:
                    _list(index.tapes, end, tape, add=add)
                change.taped.update(points)
                return
            case Shot():
                pass  # `_index_sights` takes the shots of a set-up together.
            case entries.Ortho():
                ortho = Indexed(entry, *origin)
                _list(index.orthos, entry.id, ortho, add=add)
                _list(index.on_line, entry.line, ortho, add=add)
                change.lines.add(entry.line)
            case entries.Gnss():
                _list(index.gnss, entry.id, position := Indexed(entry, *origin), add=add)
                _list(index.sessions, entry.session or "", position, add=add)
            case entries.Azimuth() | entries.Distance():
                for end in points:
                    _list(index.links, end, Indexed(entry, *origin), add=add)
                change.structural = True
            case entries.Station():
                self._index_setup(Setup(ref, Indexed(entry, *origin)) if add else index.setups[ref], change, add=add)
            case entries.Line():
                _set(index.lines, ref, Indexed(entry, *origin) if add else None)
                for end in points:
                    _list(index.lines_at, end, ref, add=add)
                change.lines.add(ref)
                change.structural = True
            case entries.Chain():
                _set(index.chains, ref, Indexed(entry, *origin) if add else None)
                for point in points:
                    _list(index.chains_at if point in entry.ends else index.chains_over, point, ref, add=add)
                change.structural = True
            case entries.Blocked():
                _list(index.blocked, entry.start, entry.end, add=add)
                _list(index.blocked, entry.end, entry.start, add=add)
            case entries.Unread():
                unread = Finding("unread-event", (), {"reason": entry.reason}, entries=(ref,))
                _set(self._findings, ref, [unread] if add else None)
            case entries.Parcel() | entries.Outline():
                change.taped.update(points)
                return
            case JobSettings() | Fixed() | entries.Point() | entries.Constructed() | entries.Traverse() | entries.Fit():
                pass  # A later definition may supersede this one, so `_index_value` takes the values that hold.
            case entries.Note() | Void() | Correct():
                pass  # A note has no effect, and the ledger has applied the voids and corrections.
            case _:
                assert_never(entry)
        change.points.update(points)

    def _coded(self, standing: Standing, text: str) -> Coded:
        # A code stays with its crew when the office corrects the entry.
        crew = self._ledger.records[standing.ref].crew
        return Coded(self._copies.place(standing.ref), crew, text, standing.version)

    def _index_setup(self, setup: Setup, change: Change, *, add: bool) -> None:
        _set(self.index.setups, setup.ref, setup if add else None)
        _list(self.index.setups_at, setup.station, setup, add=add)
        for target in setup.sights:
            _list(self.index.sighted_from, target, setup, add=add)
        change.points.update(setup.sights)
        change.setups.add(setup.ref)
        change.structural = True

    def _index_sights(self, setup: Setup, change: Change) -> None:
        old = setup.sights
        new, checks = sights_of(self._shots.get(setup.ref, {}).values(), setup.opening.entry.instrument_height)
        setup.sights = new
        _set(self.index.check_sights, setup.ref, checks or None)
        for target in old.keys() | new.keys():
            if old.get(target) != new.get(target):
                change.points.add(target)
                if (target in old) != (target in new):
                    _list(self.index.sighted_from, target, setup, add=target in new)

    def _index_figure(
        self, figures: dict[str, Indexed[Any]], name: str, new: Indexed[Any] | None, change: Change
    ) -> None:
        corners = self.index.cadastre_corners
        had_cadastre = bool(corners)
        for figure, add in ((figures.get(name), False), (new, True)):
            for point in _cadastre_corners(figure.entry) if figure else ():
                _count(corners, point, add=add)
                change.taped.add(point)
        _set(figures, name, new)
        if had_cadastre != bool(corners):
            # The first such figure lets the points' codes count, and the last one ends that.
            change.taped.update(self.index.given)

    def _index_value(self, subject: Subject, definition: Definition, change: Change) -> None:
        """Indexes the value that a subject has now. `definition` is any entry that has claimed it."""
        index, (what, name), rivals = self.index, subject, self._ledger.values(subject)
        if what in _OF_A_POINT and any(found.kind == "conflict" for found in self._findings.get(subject, ())):
            _count(index.contested, name, add=False)
            _count(index.named, name, add=False)
        if what in _OF_A_POINT:
            change.points.add(name)
        dispute = self._ledger.dispute(subject)
        if what == "fixed" and len(rivals) > 1:
            rivals = self._without_placeholders(rivals)
        value: Any = rivals[0].value if rivals else None
        differ = any(claim.value != value for claim in rivals)
        findings = []
        if what == "fixed" and rivals:
            value, differ = agreed([claim.value for claim in rivals])
            findings += [finding for claim in rivals for finding in self._replaced(claim.value)]
        indexed = Indexed(value, rivals[0].standing.version, rivals[0].standing.crew, differ) if rivals else None
        match definition:
            case Fixed():
                _set(index.given, name, indexed)
                change.structural = True
            case entries.Constructed():
                _set(index.constructed, name, indexed)
            case entries.Parcel():
                self._index_figure(index.parcels if what == "parcel" else index.projected, name, indexed, change)
                change.figures.add(subject)
            case entries.Outline():
                self._index_figure(index.outlines, name, indexed, change)
                change.figures.add(subject)
            case entries.Traverse():
                _set(index.routes, name, NamedRoute(name, value, (indexed.version,), differ) if indexed else None)
                change.structural = True
            case entries.Fit():
                # A `none` that is in conflict with a fit must still put the session in doubt.
                rival = next((claim.value for claim in rivals if claim.value.method != "none"), None)
                _set(self._fits, name, indexed._replace(entry=rival) if indexed and rival else None)
            case entries.Point() if what == "kind":
                change.structural |= index.kind(name) == "control" or name in index.chains_over
                _set(index.kinds, name, value)
            case entries.Point():
                _set(index.labels, subject, " / ".join(sorted({claim.value for claim in rivals})) or None)
                differ = False
                if what == "code":
                    index.linework.describe(name, [self._coded(claim.standing, claim.value) for claim in rivals])
            case JobSettings():
                pass  # The index was made with the settings.
            case _:
                assert_never(definition)
        if dispute or (differ and subject not in _OF_DISPLAY):
            points = (name,) if what in _OF_A_POINT else ()
            index.contested.update(points)
            index.named.update(points)
            index.withheld_everywhere.update(["conflict"] if what == "job" else [])
            refs = (*dispute.versions, *dispute.changes) if dispute else tuple(c.standing.version for c in rivals)
            values = {"name": name, "versions": self._versions(refs), **({"what": what} if dispute else {})}
            cause = "office" if dispute else "parcel" if what == "projected" else what
            findings.append(Finding("conflict", points, values, cause, refs))
        _set(self._findings, subject, findings or None)

    def _without_placeholders(self, rivals: list[Claim]) -> list[Claim]:
        """A point's rival coordinates, without those that an instrument held for "unknown" far from the others."""
        recorded = {setup.recorded for setup in self.index.setups_at.get(rivals[0].value.id, ())}
        real, keyed = [], []
        for claim in rivals:
            place = Position(claim.value.east, claim.value.north)
            if (place in recorded and is_round(place)) or (*place, claim.value.grade) == (0, 0, 5):
                keyed.append(place)
            else:
                real.append(claim)
        apart = (math.dist(place, (c.value.east, c.value.north)) > _ANOTHER_POINT for place in keyed for c in real)
        return real if real and all(apart) else rivals

    def _index_rivals(self, standing: Standing) -> None:
        index = self.index
        if _differ_in_language_alone(standing.rivals):
            return
        versions = [rival.entry.replacement for rival in standing.rivals if isinstance(rival.entry, Correct)]
        points = sorted_ids(point for version in versions for point in named_points(version))
        index.named.update(points)
        if any(isinstance(version, JobSettings) for version in versions):
            index.withheld_everywhere.add("conflict")
        # A disputed sight or tape casts no doubt on the control that it was taken to.
        describes = any(isinstance(version, Fixed | entries.Point) for version in versions)
        spares_points = entries.Station | entries.Line | entries.Chain | entries.Parcel | entries.Outline
        if not isinstance(standing.entry, spares_points | entries.Blocked):
            index.contested.update(point for point in points if describes or not index.is_control(point))
        refs = tuple(rival.ref for rival in standing.rivals)
        values = {"ref": standing.ref, "versions": self._versions(refs)}
        self._findings["rivals", standing.ref] = [Finding("conflict", points, values, "corrections", refs)]

    def _withhold(self, finding: Finding) -> None:
        self.index.withheld_everywhere.add(finding.kind)
        self._findings[finding.kind,] = [finding]

    def _versions(self, refs: Iterable[Ref]) -> tuple[tuple[str, str], ...]:
        """The crew and the text of each of these records."""
        records = map(self._ledger.records.__getitem__, refs)
        return tuple(
            sorted({(record.crew, format_entry(record.statement, None)) for record in records if record.statement})
        )

    def _replaced(self, fixed: Fixed) -> Iterator[Finding]:
        """Findings for a given point that moved far. A mistyped id does that, and no check need ever see it."""
        for earlier in filter(None, map(self._ledger.standing, fixed.supersedes)):
            if isinstance(old := earlier.entry, Fixed) and old.id == fixed.id:
                metres = math.dist((old.east, old.north), (fixed.east, fixed.north))
                if metres > _ANOTHER_POINT:
                    yield Finding("control-replaced", (fixed.id,), {"metres": metres}, "", (earlier.ref,))

    def check_coordinates(self, point: str) -> None:
        """Notes whether the coordinates that were entered for a point look like this job's."""
        index = self.index
        entered = [Position(gnss.entry.east, gnss.entry.north) for gnss in index.gnss.get(point, ())]
        if drawn := index.constructed.get(point):
            entered.append(Position(drawn.entry.east, drawn.entry.north))
        if given := index.given.get(point):
            entered.append(Position(given.entry.east, given.entry.north))
        else:
            entered += (setup.recorded for setup in index.setups_at.get(point, ()) if setup.recorded)
        if entered or point in index.strays:
            causes = (stray_cause(index.settings, index.projection, place) for place in entered)
            _set(index.strays, point, min(filter(None, causes), default=None))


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


def _list(lists: dict[K, list[V]], key: K, item: V, *, add: bool) -> None:
    if add:
        lists.setdefault(key, []).append(item)
    else:
        lists[key].remove(item)
        if not lists[key]:
            del lists[key]


def _set(values: dict[K, V], key: K, value: V | None) -> None:
    if value is None:
        values.pop(key, None)
    else:
        values[key] = value


def _count(counts: Counter[K], key: K, *, add: bool) -> None:
    _set(counts, key, counts.get(key, 0) + (1 if add else -1) or None)
