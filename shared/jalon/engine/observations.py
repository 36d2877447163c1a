"""The entries that stand, filed by the points that they speak of."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from typing import Generic, NamedTuple, TypeVar

from jalon.book import entries
from jalon.book.entries import Correct, Entry, Fixed, Gnss, Job, Kind, Ortho, Ref, Shot, Station, Tape, named_points
from jalon.book.ids import id_order, sorted_ids
from jalon.book.language import spell
from jalon.book.ledger import Claim, Ledger, Standing, Subject
from jalon.engine.projection import Projection, misplaced
from jalon.engine.result import Finding
from jalon.engine.sights import Sight, sights_of
from jalon.errors import InputError
from jalon.geometry.grid import grid_for
from jalon.geometry.plane import Position

E = TypeVar("E", bound=Entry)
_ANOTHER_POINT = 2.0


class Filed(NamedTuple, Generic[E]):
    """An entry in force. `contested` says that crews corrected it in different ways."""

    entry: E
    version: Ref
    crew: str
    contested: bool


@dataclass(slots=True, eq=False)
class Setup:
    ref: Ref
    opening: Filed[Station]
    sights: dict[str, Sight] = field(default_factory=dict)

    @property
    def station(self) -> str:
        return self.opening.entry.id

    @property
    def recorded(self) -> Position | None:
        """Where the instrument believed it stood."""
        entry = self.opening.entry
        return None if entry.east is None or entry.north is None else Position(entry.east, entry.north)


def setup_order(setup: Setup) -> tuple[object, ...]:
    """A sort key from what was observed, so that it does not matter where or when."""
    sights = sorted((sight.target, sight.direction, sight.length or 0.0) for sight in setup.sights.values())
    return id_order(setup.station), sights, setup.ref


class NamedRoute(NamedTuple):
    name: str | None
    route: tuple[str, ...]
    entries: tuple[Ref, ...]
    contested: bool


class Observations:
    """A job as the engine reads it. Nothing here depends on the order in which entries arrived."""

    def __init__(self, ledger: Ledger) -> None:
        self.settings = ledger.settings()
        self.named: set[str] = set()
        self.given: dict[str, Filed[Fixed]] = {}
        self.kinds: dict[str, Kind] = {}
        self.labels: dict[Subject, str] = {}
        self.setups: dict[Ref, Setup] = {}
        self.setups_at: dict[str, list[Setup]] = {}
        self.sighted_from: dict[str, list[Setup]] = {}
        self.lines: dict[Ref, Filed[entries.Line]] = {}
        self.lines_at: dict[str, list[Ref]] = {}
        self.on_line: dict[Ref, list[Filed[Ortho]]] = {}
        self.orthos: dict[str, list[Filed[Ortho]]] = {}
        self.gnss: dict[str, list[Filed[Gnss]]] = {}
        self.tapes: dict[str, list[Filed[Tape]]] = {}
        self.links: dict[str, list[Filed[entries.Azimuth | entries.Distance]]] = {}
        self.constructed: dict[str, Filed[entries.Constructed]] = {}
        self.parcels: dict[str, Filed[entries.Parcel]] = {}
        self.routes: list[NamedRoute] = []
        self.contested: set[str] = set()
        # A setting in dispute, or a missing tolerance, leaves every verdict in doubt.
        self.withheld_everywhere: set[str] = set()
        self.findings: list[Finding] = []
        self._ledger = ledger
        for subject in ledger.subjects():
            if claims := ledger.values(subject):
                self._take_value(subject, claims)
        self._take_entries(ledger)
        if self.settings.lacks_tolerance:
            self.withheld_everywhere.add("no-tolerance")
            self.findings.append(Finding("no-tolerance"))
        self.projection = self._projection()
        # The reduction to the grid fills these in.
        self.line_factors: dict[Ref, float] = {}
        self.rough_heights: dict[str, float] = {}
        self.heightless: set[str] = set()
        strays = list(misplaced(self.settings, self.projection.grid if self.projection else None, self._entered()))
        self.off_grid = {point for finding in strays if finding.kind == "outside-grid" for point in finding.points}
        self.findings += strays if self.projection or self.settings.crs == "local" else ()

    def kind(self, point: str) -> Kind:
        return self.kinds.get(point, self.settings.kind)

    def tolerance(self, point: str) -> float:
        return self.settings.limit(self.kind(point))

    def is_control(self, point: str) -> bool:
        """Given as class 1, 2 or 3."""
        return point in self.given and self.given[point].entry.grade <= 3

    def sights_to(self, point: str) -> Iterator[tuple[Setup, Sight]]:
        return ((setup, setup.sights[point]) for setup in self.sighted_from.get(point, ()))

    def sights_between(self, station: str, target: str) -> list[tuple[Setup, Sight]]:
        return [(s, s.sights[target]) for s in self.setups_at.get(station, ()) if target in s.sights]

    def azimuths(self, start: str, end: str) -> list[tuple[float, Filed[entries.Azimuth | entries.Distance]]]:
        """The bearings entered for this side, in either direction."""
        return [
            (link.entry.bearing + (0 if link.entry.start == start else math.pi), link)
            for link in self.links.get(start, ())
            if isinstance(link.entry, entries.Azimuth) and end in (link.entry.start, link.entry.end) and end != start
        ]

    def azimuths_sighted(self, setup: Setup) -> list[float]:
        """The orientations that entered bearings give a set-up."""
        sights = setup.sights.values() if setup.station in self.links else ()
        return [value - sight.direction for sight in sights for value, _ in self.azimuths(setup.station, sight.target)]

    def _projection(self) -> Projection | None:
        if self.settings.crs == "local":
            return None
        try:
            return Projection(grid_for(self.settings.crs), self.settings.height)
        except InputError as error:
            # Another crew's PROJ knew this grid.
            self.withheld_everywhere.add("unknown-grid")
            self.findings.append(Finding("unknown-grid", (), {"reason": error.cause}))
            return None

    def _entered(self) -> dict[str, list[Position]]:
        entered = defaultdict(list)
        for point, given in self.given.items():
            entered[point].append(Position(given.entry.east, given.entry.north))
        for point, drawn in self.constructed.items():
            entered[point].append(Position(drawn.entry.east, drawn.entry.north))
        for point, positions in self.gnss.items():
            entered[point] += (Position(gnss.entry.east, gnss.entry.north) for gnss in positions)
        for setup in self.setups.values():
            if setup.recorded and setup.station not in self.given:
                entered[setup.station].append(setup.recorded)
        return entered

    def _take_entries(self, ledger: Ledger) -> None:
        shots: defaultdict[Ref, list[tuple[Shot, Standing | None]]] = defaultdict(list)
        for ref, record in ledger.records.items():
            standing = ledger.standing(ref)
            if standing and isinstance(standing.entry, Shot):
                shots[standing.entry.setup].append((standing.entry, standing))
            elif isinstance(record.entry, Shot):
                shots[record.entry.setup].append((record.entry, None))
            if standing:
                self.named.update(named_points(standing.entry))
                self._file(standing)
                if standing.rivals:
                    self._take_rivals(standing)
        for setup in self.setups.values():
            setup.sights = sights_of(shots[setup.ref], setup.opening.entry.instrument_height)
            for target in setup.sights:
                self.sighted_from.setdefault(target, []).append(setup)

    def _file(self, standing: Standing) -> None:
        entry, origin = standing.entry, (standing.version, standing.crew, bool(standing.rivals))
        match entry:
            case Tape():
                tape = Filed(entry, *origin)
                for end in (entry.start, entry.end):
                    self.tapes.setdefault(end, []).append(tape)
            case entries.Azimuth() | entries.Distance():
                for end in (entry.start, entry.end):
                    self.links.setdefault(end, []).append(Filed(entry, *origin))
            case Ortho():
                ortho = Filed(entry, *origin)
                self.orthos.setdefault(entry.id, []).append(ortho)
                self.on_line.setdefault(entry.line, []).append(ortho)
            case Gnss():
                self.gnss.setdefault(entry.id, []).append(Filed(entry, *origin))
            case Station():
                self.setups[standing.ref] = setup = Setup(standing.ref, Filed(entry, *origin))
                self.setups_at.setdefault(entry.id, []).append(setup)
            case entries.Line():
                self.lines[standing.ref] = Filed(entry, *origin)
                for end in (entry.start, entry.end):
                    self.lines_at.setdefault(end, []).append(standing.ref)
            case entries.Unread():
                self.findings.append(Finding("unread-event", (), {"reason": entry.reason}, entries=(standing.ref,)))

    def _take_rivals(self, standing: Standing) -> None:
        versions = [rival.entry.replacement for rival in standing.rivals if isinstance(rival.entry, Correct)]
        points = sorted_ids(point for version in versions for point in named_points(version))
        self.named.update(points)
        if any(isinstance(version, Job) for version in versions):
            self.withheld_everywhere.add("conflict")
        # A disputed sight or tape casts no doubt on the control that it was taken to.
        describes = any(isinstance(version, Fixed | entries.Point) for version in versions)
        if not isinstance(standing.entry, Station | entries.Line | entries.Parcel):
            self.contested.update(point for point in points if describes or not self.is_control(point))
        refs = tuple(rival.ref for rival in standing.rivals)
        self.findings.append(
            Finding("conflict", points, {"ref": standing.ref, "versions": self._versions(refs)}, "corrections", refs)
        )

    def _take_value(self, subject: Subject, claims: list[Claim]) -> None:
        what, name = subject
        value, standing = claims[0]
        differ = any(claim.value != value for claim in claims)
        if what == "fixed":
            value, differ = _agreed([claim.value for claim in claims])
            self.given[name] = Filed(value, standing.version, standing.crew, differ)
            for claim in claims:
                self._take_replaced(claim.value)
        elif what == "traverse":
            self.routes.append(NamedRoute(name, value, (standing.version,), differ))
        elif what == "constructed":
            self.constructed[name] = Filed(value, standing.version, standing.crew, differ)
        elif what == "parcel":
            self.parcels[name] = Filed(entries.Parcel(name, value), standing.version, standing.crew, differ)
        elif what == "kind":
            self.kinds[name] = value
        elif what != "job":
            self.labels[subject] = " / ".join(sorted({claim.value for claim in claims}))
            return
        if not differ or subject == ("job", "angles"):
            return
        points = (name,) if what in ("fixed", "kind", "constructed") else ()
        self.contested.update(points)
        if what == "job":
            self.withheld_everywhere.add("conflict")
        refs = tuple(claim.standing.version for claim in claims)
        self.findings.append(Finding("conflict", points, {"name": name, "versions": self._versions(refs)}, what, refs))

    def _versions(self, refs: Iterable[Ref]) -> tuple[tuple[str, str], ...]:
        """Who wrote what."""
        records = map(self._ledger.records.__getitem__, refs)
        return tuple(sorted({(record.crew, spell(record.statement, None)) for record in records if record.statement}))

    def _take_replaced(self, fixed: Fixed) -> None:
        """A mistyped id moves a known point, and no check need ever see it."""
        for earlier in filter(None, map(self._ledger.standing, fixed.supersedes)):
            if isinstance(old := earlier.entry, Fixed) and old.id == fixed.id:
                metres = math.dist((old.east, old.north), (fixed.east, fixed.north))
                if metres > _ANOTHER_POINT:
                    self.findings.append(
                        Finding("control-replaced", (fixed.id,), {"metres": metres}, "", (earlier.ref,))
                    )


def _agreed(rivals: list[Fixed]) -> tuple[Fixed, bool]:
    """The value to show, and whether the rivals contradict each other. A list that only says less does not."""
    best = min(rivals, key=lambda fixed: (fixed.grade, fixed.east, fixed.north, fixed.height is None, fixed.height))
    heights = {fixed.height for fixed in rivals if fixed.height is not None}
    if len(heights) > 1 or any((fixed.east, fixed.north) != (best.east, best.north) for fixed in rivals):
        return best, True
    return replace(best, height=min(heights, default=None)), False
