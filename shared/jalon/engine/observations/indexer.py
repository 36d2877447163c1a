"""Builds the observation index from a ledger. Every type of entry enters the engine here."""

import math
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping
from functools import partial
from typing import TypeAlias, assert_never, get_args

from jalon.book import entries
from jalon.book.copies import Copies
from jalon.book.entries import Correct, Definition, Entry, Fixed, JobSettings, Ortho, Ref, Shot, Tape, Void
from jalon.book.ids import sorted_ids
from jalon.book.ledger import Ledger, Standing, Subject
from jalon.book.lone_readings import LoneReadings
from jalon.book.records import Record
from jalon.book.renumbering import ids_of, is_renumbering_note, late_entries, renumberings
from jalon.book.verbs import named_points
from jalon.engine.observations.definitions import OF_A_POINT, Definitions
from jalon.engine.observations.fits import FitResult, fit_session
from jalon.engine.observations.index import Change, Indexed, ObservationIndex, Setup
from jalon.engine.observations.linework import Coded
from jalon.engine.observations.lookups import count, enlist, enlist_all, put
from jalon.engine.observations.projection import Projection, Strays, stray_cause
from jalon.engine.observations.sights import HeldShot, Shots
from jalon.engine.result import Finding, RawReading
from jalon.errors import InputError
from jalon.frozen import new_tuple
from jalon.geometry.grid import grid_for
from jalon.geometry.plane import Position

_DEFINITIONS = frozenset(get_args(Definition))
# The fields of a `Standing`. Most entries never need to be more than such a tuple.
_Fields: TypeAlias = tuple[Ref, Ref, Entry, str, tuple[Record, ...]]


class Indexer:
    """Keeps an index in step with a ledger. The outcome does not depend on the order in which entries arrived."""

    def __init__(self, ledger: Ledger) -> None:
        self._ledger = ledger
        # How entries count in the index. The others count as they were written.
        self._standing: dict[Ref, Standing | None] = {}
        self._shots: defaultdict[Ref, Shots] = defaultdict(Shots)
        # The positions and checks of each session, as they were entered.
        self._positions: defaultdict[str, dict[Ref, Standing]] = defaultdict(dict)
        self._disputed: list[Standing] = []
        self._findings: dict[object, list[Finding]] = {}
        self._copies, self._lone = Copies(ledger), LoneReadings(ledger.records)
        notes = [record.entry for record in self._lone.others if type(record.entry) is entries.Note]
        self._has_renumbering_note = any(map(is_renumbering_note, notes))
        self._renumberings = renumberings(ledger) if self._has_renumbering_note else []
        self._late = late_entries(ledger, self._renumberings)
        # Findings are kept until they change, as the engine asks for them after every entry.
        self._duplicates: tuple[object, list[Finding]] = {}, []
        self._fit_findings: dict[str, Finding | None] = {}
        self.index = index = ObservationIndex(settings := ledger.settings(), None)
        self._definitions = Definitions(index, ledger, partial(_coded, ledger, self._copies))
        self._strays = Strays(settings, index.strays)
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
        refs = [*(record.ref for record in self._lone.others), *self._late]
        self._standing = now = dict.fromkeys(refs) | self._without_copies(refs)
        every = (now.get(ref, (ref, ref, record.entry, record.crew, ())) for ref, record in ledger.records.items())
        change = self._reindex([], now, filter(None, every))
        for standing in self._disputed:
            self._definitions.index_rivals(standing)
        self._fit_sessions(self._definitions.fits, change)
        self._check_all_coordinates(change.points)

    def _without_copies(self, refs: Iterable[Ref]) -> dict[Ref, Standing | None]:
        """How the entries count that these records bear on, and any others that now count otherwise."""
        standings = {first: self._counting(first) for ref in refs for first in self._revised(ref)}
        return self._copies.update(standings, {ref: self._counting(ref) for ref in self._lone.release(standings)})

    def _counted(self, ref: Ref) -> Standing | None:
        """An entry as it has counted so far."""
        record = self._ledger.records[ref]
        return self._standing[ref] if ref in self._standing else Standing(ref, ref, record.entry, record.crew)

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

    def _fit_sessions(self, sessions: Collection[str], change: Change) -> None:
        """Computes these sessions' fits from the positions as entered, and indexes again those that they move."""
        index = self.index
        for session in sorted_ids(sessions):
            self._fit_findings.pop(session, None)
            standings, asked = [*self._positions[session].values()], self._definitions.fits.get(session)
            positions = (s.entry for s in standings if isinstance(s.entry, entries.Gnss) and not s.entry.use)
            if (fit := fit_session(index, asked, positions) if asked else None) == index.fits.get(session):
                continue
            self._index_entries(standings, change, add=False)
            put(index.fits, session, fit)
            self._index_entries(standings, change, add=True)
            change.structural = change.withdraws = True
        for session in sorted_ids(index.fits) if sessions else ():
            index.fits[session] = index.fits.pop(session)

    def update(self, refs: Iterable[Ref]) -> Change | None:
        """Indexes new records. None asks for a new indexer: a setting, dispute or late entry has changed."""
        if self._late_entries_change(refs := list(refs)):
            return None
        self._standing |= dict.fromkeys(refs)
        now = self._without_copies(refs)
        subjects = {subject for ref in now for subject in self._ledger.ever_claimed(ref)}
        disputed = self._definitions.disputed_points
        if any(what == "job" or (what == "fixed" and name in disputed) for what, name in subjects):
            return None
        old, new = [*filter(None, map(self._counted, now))], [*filter(None, now.values())]
        standings = old + new
        if any(standing.rivals or self._with_rival_places(standing) for standing in standings):
            return None
        self._standing |= now
        change = self._reindex(old, now, new)
        opened = (standing and isinstance(standing.entry, entries.Station | entries.Line) for standing in now.values())
        change.opens = change.structural and not change.withdraws and all(opened)
        self._fit_sessions(self._sessions_to_fit(subjects, standings), change)
        self._check_all_coordinates(change.points)
        return change

    def _sessions_to_fit(self, subjects: set[Subject], standings: Iterable[Standing]) -> set[str]:
        """The sessions whose fit these changed values and entries bear on."""
        index, defined = self.index, {name for what, name in subjects if what in OF_A_POINT}
        known = [position.entry for point in defined for position in index.gnss.get(point, ())]
        for standing in standings:
            if isinstance(entry := standing.entry, entries.Gnss):
                self._fit_findings.pop(entry.session or "", None)
                known += [entry] if entry.id in index.given or entry.id in defined else []
        sessions = index.fits.keys() & {position.session or "" for position in known}
        return sessions | {name for what, name in subjects if what == "fit"}

    def findings(self) -> Iterator[Finding]:
        for findings in (*self._findings.values(), *self._definitions.findings.values()):
            yield from findings
        if self._duplicates[0] != (duplicates := self._copies.duplicates):
            self._duplicates = dict(duplicates), [_duplicate_finding(*duplicate) for duplicate in duplicates.values()]
        yield from self._duplicates[1]
        if self._late:
            numbers = sorted_ids({old for late in self._late.values() for old in late.new_ids})
            yield Finding("old-number", (), {"numbers": numbers}, entries=tuple(sorted(self._late)))
        for session, fit in self.index.fits.items():
            if session not in self._fit_findings:
                self._fit_findings[session] = _fit_finding(self.index, fit)
        yield from filter(None, self._fit_findings.values())
        yield from self._strays.findings()

    def readings(self, setup: Ref) -> tuple[RawReading, ...]:
        """A set-up's standing shots as they were entered, in field order."""
        return tuple(self._shots[setup].readings)

    def _revised(self, ref: Ref) -> Iterator[Ref]:
        """The entry that a record bears on, through any chain of voids."""
        seen = set()
        while ref not in seen and (record := self._ledger.records.get(ref)):
            if not isinstance(record.entry, Void | Correct):
                yield ref
                return
            seen.add(ref)
            ref = record.entry.target

    def _reindex(self, old: list[Standing], now: Mapping[Ref, Standing | None], new: Iterable[_Fields]) -> Change:
        """Withdraws the `old` entries and adds the `new` ones. Those that are more than a reading are in `now`."""
        change, ledger = Change(withdraws=bool(old)), self._ledger
        subjects: dict[Subject, Definition] = {}
        if old:
            self._index_entries(old, change, add=False)
        for ref, standing in now.items():
            if standing and type(standing.entry) not in _DEFINITIONS and not ledger.revisions(ref):
                continue
            if type(first := ledger.records[ref].entry) is Shot:
                # If it stands in this set-up, it is added again below.
                self._shots[first.setup].add_void(ref, first)
                change.setups.add(first.setup)
            # The office's value holds even where a crew has voided it.
            subjects |= ledger.ever_claimed(ref)
            self._disputed += [standing] if standing and standing.rivals else []
        self._index_entries(new, change, add=True)
        for subject, definition in subjects.items():
            self._definitions.index_value(subject, definition, change)
        change.setups = {ref for ref in change.setups if ref in self.index.setups}
        for ref in change.setups:
            self._index_sights(self.index.setups[ref], change)
        return change

    def _with_rival_places(self, standing: Standing) -> bool:
        """Whether it is a set-up whose recorded coordinates may settle which of several are given."""
        if not isinstance(entry := standing.entry, entries.Station) or entry.east is None:
            return False
        return len(self._ledger.values(("fixed", entry.id))) > 1

    def _index_entries(self, standings: Iterable[_Fields], change: Change, *, add: bool) -> None:
        """Adds or withdraws entries. Tapes, shots and offsets are nearly all of a large job, so they need no call."""
        index, named, measured = self.index, list[str](), list[str]()
        tapes: defaultdict[str, list[Indexed[Tape]]] = defaultdict(list)
        shots: defaultdict[Ref, list[HeldShot]] = defaultdict(list)
        orthos: defaultdict[str, list[Indexed[Ortho]]] = defaultdict(list)
        on_line: defaultdict[Ref, list[Indexed[Ortho]]] = defaultdict(list)
        for standing in standings:
            ref, version, entry, crew, rivals = standing
            if type(entry) is Tape:
                tapes[entry.start].append(tape := new_tuple(Indexed, (entry, version, crew, bool(rivals))))
                tapes[entry.end].append(tape)
                named += entry.start, entry.end
                continue
            if type(entry) is Shot:
                shots[entry.setup].append((entry.number, ref, version, entry, bool(rivals)))
                if entry.distance is None and entry.horizontal is None:
                    index.once_without_distance.add(entry.id)
            elif type(entry) is Ortho:
                put(index.sequence, version, self._copies.place(ref) if add else None)
                if not entry.use:
                    orthos[entry.id].append(ortho := new_tuple(Indexed, (entry, version, crew, bool(rivals))))
                    on_line[entry.line].append(ortho)
            else:
                named += (points := named_points(entry))
                self._index_entry(Standing(*standing), points, change, add=add)
                continue
            named.append(entry.id)
            if entry.code or entry.use:
                self._index_entry(Standing(*standing), (entry.id,), change, add=add)
            else:
                measured.append(entry.id)
        change.points.update(measured)
        change.taped.update(tapes)
        change.setups.update(shots)
        change.lines.update(on_line)
        enlist_all(index.tapes, tapes, add=add)
        enlist_all(index.orthos, orthos, add=add)
        enlist_all(index.on_line, on_line, add=add)
        for setup, of_setup in shots.items():
            (self._shots[setup].add if add else self._shots[setup].remove)(of_setup)
        if add:
            index.named.update(named)
        for point in () if add else named:
            count(index.named, point, add=False)

    def _index_entry(self, standing: Standing, points: tuple[str, ...], change: Change, *, add: bool) -> None:
        index, (ref, version, entry, crew, rivals) = self.index, standing
        origin = version, crew, bool(rivals)
        if isinstance(entry, entries.Gnss):
            put(self._positions[entry.session or ""], ref, standing if add else None)
            put(index.sequence, version, self._copies.place(ref) if add else None)
            entry = index.fitted(entry)
        if isinstance(entry, (Shot, Ortho, entries.Gnss)):
            if entry.use == "check":
                check = Indexed[Shot | Ortho | entries.Gnss](entry, *origin)
                enlist(index.mark_checks, entry.id, check, add=add)
                # A constructed point keeps its design from its first check on.
                (change.points if entry.id in index.constructed else change.taped).add(entry.id)
                return
            if entry.code:
                index.linework.measure(entry.id, _coded(self._ledger, self._copies, standing, entry.code), add=add)
        match entry:
            case Shot() | Ortho() | Tape():
                pass  # `_index_entries` lists it.
            case entries.Gnss():
                enlist(index.gnss, entry.id, position := Indexed(entry, *origin), add=add)
                enlist(index.sessions, entry.session or "", position, add=add)
            case entries.Missing():
                enlist(index.missing, entry.id, version, add=add)
                change.taped.add(entry.id)
                return
            case entries.Azimuth() | entries.Distance():
                for end in points:
                    enlist(index.links, end, Indexed(entry, *origin), add=add)
                change.structural = True
            case entries.Station():
                put(index.sequence, version, (*self._ledger.records[ref].position, ref) if add else None)
                self._index_setup(Setup(ref, Indexed(entry, *origin)) if add else index.setups[ref], change, add=add)
            case entries.Line():
                put(index.lines, ref, Indexed(entry, *origin) if add else None)
                for end in points:
                    enlist(index.lines_at, end, ref, add=add)
                change.lines.add(ref)
                change.structural = True
            case entries.Chain():
                put(index.chains, ref, Indexed(entry, *origin) if add else None)
                for point in points:
                    enlist(index.chains_at if point in entry.ends else index.chains_over, point, ref, add=add)
                change.structural = True
            case entries.Blocked():
                enlist(index.blocked, entry.start, entry.end, add=add)
                enlist(index.blocked, entry.end, entry.start, add=add)
            case entries.Unread():
                unread = Finding("unread-event", (), {"reason": entry.reason}, entries=(ref,))
                put(self._findings, ref, [unread] if add else None)
            case entries.Parcel() | entries.Outline():
                change.taped.update(points)
                return
            case JobSettings() | Fixed() | entries.Point() | entries.Constructed() | entries.Traverse() | entries.Fit():
                pass  # A later definition may supersede this one, so `Definitions` takes the values that hold.
            case entries.Note() | Void() | Correct():
                pass  # A note has no effect, and the ledger has applied the voids and corrections.
            case _:
                assert_never(entry)
        change.points.update(points)

    def _index_setup(self, setup: Setup, change: Change, *, add: bool) -> None:
        put(self.index.setups, setup.ref, setup if add else None)
        enlist(self.index.setups_at, setup.station, setup, add=add)
        for target in setup.sights:
            enlist(self.index.sighted_from, target, setup, add=add)
        change.points.update(setup.sights)
        change.setups.add(setup.ref)
        change.structural = True

    def _index_sights(self, setup: Setup, change: Change) -> None:
        old = setup.sights
        new, checks = self._shots[setup.ref].sights(setup.opening.entry.instrument_height)
        setup.sights = new
        put(self.index.check_sights, setup.ref, checks or None)
        came, gone = {target: [setup] for target in new if target not in old}, old.keys() - new.keys()
        change.points.update(came, gone, [t for t, was in old.items() if (now := new.get(t)) is not was and now != was])
        enlist_all(self.index.sighted_from, came, add=True)
        for target in gone:
            enlist(self.index.sighted_from, target, setup, add=False)

    def _withhold(self, finding: Finding) -> None:
        self.index.withheld_everywhere.add(finding.kind)
        self._findings[finding.kind,] = [finding]

    def _check_all_coordinates(self, points: set[str]) -> None:
        index = self.index
        entered = (index.gnss, index.constructed, index.given, index.setups_at, index.strays)
        for point in set[str]().union(*(found.keys() & points for found in entered)):
            self.check_coordinates(point)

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
            self._strays.note(point, min(filter(None, causes), default=None))


def _coded(ledger: Ledger, copies: Copies, standing: Standing, text: str) -> Coded:
    # A code stays with its crew when the office corrects the entry.
    return Coded(copies.place(standing.ref), ledger.records[standing.ref].crew, text, standing.version)


def _duplicate_finding(points: tuple[str, ...], refs: tuple[Ref, ...], station: str, session: str) -> Finding:
    values = {"station": station} if station else {"session": session} if session else {}
    return Finding("duplicate", points, values, "setup" if station else "session" if session else "other", refs)


def _fit_finding(index: ObservationIndex, fit: FitResult) -> Finding | None:
    values, refs = {"session": fit.session, "ppm": round((fit.scale - 1) * 1e6), "angle": fit.rotation}, (fit.entry,)
    if fit.failed:
        known = (r.point for r in fit.residuals if r.used and (fit.status != "misfit" or not r.ok))
        if fit.status == "shift" and fit.shift:
            values["metres"] = math.hypot(*fit.shift)
        return Finding("fit-failed", tuple(known), values, fit.status, refs)
    new = [p.entry for p in index.sessions.get(fit.session, ()) if not index.is_control(p.entry.id)]
    if fit.status != "ok":
        return Finding("fit-unchecked", sorted_ids({entry.id for entry in new}), values, fit.status, refs)
    outside = sorted_ids({entry.id for entry in new if fit.is_outside(entry)})
    return Finding("fit-unchecked", outside, values, "outside", refs) if outside else None
