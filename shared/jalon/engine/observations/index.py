"""The observation index: the entries that stand, looked up by point, set-up and line."""

import math
import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from typing import Generic, NamedTuple, TypeVar, cast

from jalon.book import entries
from jalon.book.entries import KINDS, Entry, Fixed, Gnss, Kind, Ortho, Ref, Shot, Station, Tape
from jalon.book.ids import id_order
from jalon.book.ledger import Subject
from jalon.book.settings import Settings
from jalon.engine.observations.fits import FitResult
from jalon.engine.observations.linework import Linework
from jalon.engine.observations.projection import Projection
from jalon.engine.observations.sights import Sight
from jalon.engine.observations.weights import Weights
from jalon.geometry.plane import Position

E = TypeVar("E", bound=Entry)

# Whole hundreds, or one digit over and over.
_KEYED = re.compile(r"-?(?:0|[0-9]+00|([1-9])\1\1+)\.0")


class Indexed(NamedTuple, Generic[E]):
    """An entry in force. `contested` says that crews corrected it in different ways."""

    entry: E
    version: Ref
    crew: str
    contested: bool


@dataclass(slots=True, eq=False)
class Setup:
    ref: Ref
    opening: Indexed[Station]
    sights: dict[str, Sight] = field(default_factory=dict)

    @property
    def station(self) -> str:
        return self.opening.entry.id

    @property
    def recorded(self) -> Position | None:
        """The station's coordinates as the instrument recorded them."""
        entry = self.opening.entry
        return None if entry.east is None or entry.north is None else Position(entry.east, entry.north)


def is_round(place: Position) -> bool:
    """Whether coordinates look like figures that were keyed in because an instrument demanded some."""
    return all(_KEYED.fullmatch(str(float(metres))) for metres in place)


def setup_order(setup: Setup, counts: Callable[[str], bool] = bool) -> tuple[object, ...]:
    """A sort key from what was observed to the targets that count, so that it does not matter where or when."""
    sights = sorted((s.target, s.direction, s.length or 0.0) for s in setup.sights.values() if counts(s.target))
    return id_order(setup.station), sights, setup.ref


class NamedRoute(NamedTuple):
    name: str | None
    route: tuple[str, ...]
    entries: tuple[Ref, ...]
    contested: bool


@dataclass
class Change:
    """The part of the index that new entries changed. It is `structural` if that is more than single detail points.

    `points` were measured or described anew, and `taped` only checked. A change that only `opens` is nothing but new
    set-ups and lines.
    """

    points: set[str] = field(default_factory=set)
    taped: set[str] = field(default_factory=set)
    setups: set[Ref] = field(default_factory=set)
    lines: set[Ref] = field(default_factory=set)
    structural: bool = False
    withdraws: bool = False
    figures: set[Subject] = field(default_factory=set)
    opens: bool = False


class ObservationIndex:
    """A job's standing entries, indexed for the engine. No list here is empty, and their order means nothing."""

    def __init__(self, settings: Settings, projection: Projection | None) -> None:
        self.settings = settings
        self.projection = projection
        self.limits = {kind: settings.limit(kind) for kind in KINDS}
        self.weights = Weights(settings)
        self.named: Counter[str] = Counter()
        self.given: dict[str, Indexed[Fixed]] = {}
        self.kinds: dict[str, Kind] = {}
        self.labels: dict[Subject, str] = {}
        self.setups: dict[Ref, Setup] = {}
        self.setups_at: dict[str, list[Setup]] = {}
        self.sighted_from: dict[str, list[Setup]] = {}
        # The points that have had a shot without a distance. It forgets none.
        self.once_without_distance: set[str] = set()
        self.lines: dict[Ref, Indexed[entries.Line]] = {}
        self.lines_at: dict[str, list[Ref]] = {}
        self.on_line: dict[Ref, list[Indexed[Ortho]]] = {}
        self.orthos: dict[str, list[Indexed[Ortho]]] = {}
        self.chains: dict[Ref, Indexed[entries.Chain]] = {}
        # The chains that end on a point, and those that give it as a corner.
        self.chains_at: dict[str, list[Ref]] = {}
        self.chains_over: dict[str, list[Ref]] = {}
        self.gnss: dict[str, list[Indexed[Gnss]]] = {}
        # The unnamed session has an empty name.
        self.sessions: dict[str, list[Indexed[Gnss]]] = {}
        # By session. The positions in this index are the fitted ones.
        self.fits: dict[str, FitResult] = {}
        # By version, what sorts set-ups, GNSS positions and the points of a line as they were measured.
        self.sequence: dict[Ref, tuple[bytes, int, Ref]] = {}
        # For a station or line that is left out as a copy, the one that its readings have joined.
        self.joined: dict[Ref, Ref] = {}
        self.tapes: dict[str, list[Indexed[Tape]]] = {}
        # Measurements with `use=check` are in these two alone: by point, and as sights on the ground by set-up.
        self.mark_checks: dict[str, list[Indexed[Shot | Ortho | Gnss]]] = {}
        self.check_sights: dict[Ref, dict[str, Sight]] = {}
        self.missing: dict[str, list[Ref]] = {}
        self.links: dict[str, list[Indexed[entries.Azimuth | entries.Distance]]] = {}
        self.constructed: dict[str, Indexed[entries.Constructed]] = {}
        self.parcels: dict[str, Indexed[entries.Parcel]] = {}
        # The parcels of mutations, by the name in their subject.
        self.projected: dict[str, Indexed[entries.Parcel]] = {}
        self.outlines: dict[str, Indexed[entries.Outline]] = {}
        # The corners of the legal parcels that have a registered area, and of buildings.
        self.cadastre_corners: Counter[str] = Counter()
        self.linework = Linework(settings.lines)
        self.routes: dict[str, NamedRoute] = {}
        self.blocked: dict[str, list[str]] = {}
        self.contested: Counter[str] = Counter()
        # The points that entries under old numbers would name, if they followed a renumbering.
        self.awaiting_late_entries: set[str] = set()
        # A setting in dispute, or a missing tolerance, leaves every verdict in doubt.
        self.withheld_everywhere: set[str] = set()
        # Points whose entered coordinates do not look like this job's, with the cause.
        self.strays: dict[str, str] = {}
        # The set-ups whose recorded coordinates the observations contradict, as they were entered. Their `opening`
        # lacks those, and `given` lacks a point that said the same.
        self.overruled: dict[Ref, Station] = {}
        # Stations that were given as control, with coordinates that are overruled or another station's.
        self.doubted_control: set[str] = set()
        # The reduction to the grid fills these in.
        self.line_factors: dict[Ref, float] = {}
        self.rough_heights: dict[str, float] = {}
        self.heightless: dict[Ref, tuple[str, ...]] = {}

    def fitted(self, entry: E) -> E:
        """An entry as it counts: the position of a session that has a fit is moved by it."""
        if isinstance(entry, Gnss) and (fit := self.fits.get(entry.session or "")):
            return cast(E, fit.moved(entry))
        return entry

    def kind(self, point: str) -> Kind:
        return self.kinds.get(point, self.settings.kind)

    def tolerance(self, point: str) -> float:
        return self.limits[self.kinds.get(point, self.settings.kind)]

    def in_entry_order(self, points: set[str]) -> Iterable[str]:
        """The points, in the order of their entries if they are many: that keeps neighbours together in memory."""
        if 4 * len(points) < len(self.named):
            return points
        ordered = [*filter(points.__contains__, self.named)]
        return ordered if len(ordered) == len(points) else [*ordered, *points.difference(ordered)]

    def is_control(self, point: str) -> bool:
        """Whether a point is given as class 1, 2 or 3."""
        return point in self.given and self.given[point].entry.grade <= 3

    def is_observed(self, point: str) -> bool:
        """Whether an observation, a tape or a check names a point."""
        measured = self.setups_at, self.sighted_from, self.lines_at, self.orthos, self.gnss, self.links
        checked = self.chains_at, self.chains_over, self.tapes, self.mark_checks, self.missing
        return any(point in found for found in (*measured, *checked))

    def sights_to(self, point: str) -> Iterator[tuple[Setup, Sight]]:
        return ((setup, setup.sights[point]) for setup in self.sighted_from.get(point, ()))

    def sights_between(self, station: str, target: str) -> list[tuple[Setup, Sight]]:
        return [(s, s.sights[target]) for s in self.setups_at.get(station, ()) if target in s.sights]

    def azimuths(self, start: str, end: str) -> list[tuple[float, Indexed[entries.Azimuth | entries.Distance]]]:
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

    def measurements(self, point: str) -> int:
        """How many set-ups, lines, chains, positions and constructions name a point."""
        measured = len(self.sighted_from.get(point, ())) + len(self.orthos.get(point, ()))
        measured += len(self.chains_over.get(point, ())) + len(self.gnss.get(point, ()))
        return measured + (point in self.constructed)
