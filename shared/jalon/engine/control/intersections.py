"""The rays, distances and directions between a point and placed ones, and the figure that they make.

Nobody chooses a method: what was observed decides between intersection, arc section, resection, free station, or a mix
of them.
"""

import math
from collections.abc import Mapping, Sequence
from itertools import combinations
from typing import NamedTuple

from jalon.book.entries import Azimuth, Ref
from jalon.book.ids import sorted_ids
from jalon.book.tolerances import within
from jalon.engine.control.determinations import CONFLICT, NO_MARKS, Determination, Location, Origin, Source, Trust
from jalon.engine.control.setups import Oriented, inherited_marks
from jalon.engine.findings.kinds import FindingKind
from jalon.engine.observations.index import ObservationIndex, Setup
from jalon.engine.observations.sights import FACE_ALLOWANCE, Sight
from jalon.engine.reliability.tapes import other_end
from jalon.engine.result import Finding
from jalon.geometry.angles import wrap
from jalon.geometry.curves import Circle
from jalon.geometry.plane import Position, distance, polar
from jalon.geometry.point_fix import WEAK_DILUTION, Figure, Fix, Ray, fix


class Constraint(NamedTuple):
    """A ray or circle that a point must lie on. `round` names its set-up if the ray is a direction read there."""

    locus: Ray | Circle
    source: Source
    crew: str
    entries: tuple[Ref, ...]
    round: Ref | None = None


class Constraints:
    """The constraints on one point from its observations to placed points."""

    def __init__(
        self, index: ObservationIndex, placed: Mapping[str, Location], oriented: Mapping[Ref, Oriented], point: str
    ) -> None:
        self._index, self._placed, self._point = index, placed, point
        self._weights = index.weights
        self._all: list[Constraint] = []
        self._spent: Sequence[Constraint] = ()
        # A bearing and a distance from one point are a determination by themselves.
        self.polar: list[Determination] = []
        for setup, sight in index.sights_to(point):
            if setup.station != point:
                self._take_sight(setup, sight, oriented.get(setup.ref))
        self._take_links()
        # Once the point is placed, its own set-ups are checked on their backsights.
        for setup in index.setups_at.get(point, ()) if point not in placed else ():
            for target in setup.sights.keys() & placed.keys():
                self._take_own_sight(setup, setup.sights[target])
        self._all.sort(key=_constraint_order)

    def solve(self, tolerance: float, *, alone: bool) -> tuple[list[Determination], Finding | None]:
        """Fixes the point from the most trusted constraints. Unless it is `alone`, a poor figure only checks."""
        finding = None
        for trust in sorted({constraint.source.trust for constraint in self._all}):
            chosen = [constraint for constraint in self._all if constraint.source.trust <= trust]
            figure = _figure(chosen)
            if figure.conditions < 2:
                continue
            found = fix(figure, self._weights, self._weights.given)
            finding = self._fault(chosen, found, tolerance)
            if found is None or found.other or (finding and not alone):
                continue
            self._spent = chosen
            if finding is None and (halves := self._halves(chosen)):
                return halves, None
            failed = not within(found.error, tolerance)
            unsure = finding is not None and not within(3 * found.sigma, tolerance)
            agreed = finding is None and self._three_rays_agree(chosen, tolerance)
            return [self._determination(chosen, found, failed=failed, unsure=unsure, agreed=agreed)], finding
        return [], finding if alone else None

    def objections(self, position: Position, tolerance: float) -> list[Determination]:
        """The nearest place allowed by each constraint that the figure did not use and that misses the point."""
        spare = (constraint for constraint in self._all if constraint.round is None and constraint not in self._spent)
        return [
            Determination(nearest, constraint.source._replace(loose=False), constraint.crew, constraint.entries)
            for constraint in spare
            if constraint.source.trust is not Trust.FAILED
            and not any("suspect-control" in self._placed[base].marks for base in constraint.source.bases[:1])
            and not within(
                distance(nearest := constraint.locus.nearest(position), position),
                self._allowed(constraint, position, tolerance),
            )
        ]

    def _allowed(self, constraint: Constraint, position: Position, tolerance: float) -> float:
        # Over kilometres, the instrument's own error exceeds a boundary point's tolerance.
        length = distance(constraint.locus.centre, position)
        return max(tolerance, 3 * length * self._weights.pointing)

    def _source(self, key: str, method: str, origin: str, base: str, *, contested: bool) -> Source:
        location = self._placed[base]
        marks = inherited_marks([location]) | (CONFLICT if contested else NO_MARKS)
        return Source(key, method, ("station", origin), location.as_base, (base,), marks)

    def _take_sight(self, setup: Setup, sight: Sight, oriented: Oriented | None) -> None:
        crew = setup.opening.crew
        if oriented and sight.length is None and self._point not in oriented.backsights:
            for direction in _directions(sight):
                ray = Ray(oriented.position, wrap(oriented.orientation + direction))
                self._all.append(Constraint(ray, oriented.source, crew, sight.entries))
        elif not oriented and sight.length and setup.station in self._placed:
            source = self._source(
                setup.ref, "distance", setup.station, setup.station, contested=setup.opening.contested
            )
            self._all.append(
                Constraint(Circle(self._placed[setup.station].position, sight.length), source, crew, sight.entries)
            )

    def _take_own_sight(self, setup: Setup, sight: Sight) -> None:
        contested = sight.contested or setup.opening.contested
        centre, orientation = self._placed[sight.target].position, setup.opening.entry.orientation
        # An orientation with one known target was most likely worked out from that very leg, and would confirm it.
        borrowed = orientation is not None and len(setup.sights.keys() & self._placed.keys()) == 1
        station = sight.target if borrowed else self._point
        source = self._source(setup.ref, "polar", station, sight.target, contested=contested)
        origin = source, setup.opening.crew, (setup.opening.version, *sight.entries)
        for direction in _directions(sight):
            if orientation is None:
                self._all.append(Constraint(Ray(centre, direction), *origin, setup.ref))
            else:
                self._all.append(Constraint(Ray(centre, wrap(orientation + direction + math.pi)), *origin))
        self._all += (
            Constraint(Circle(centre, reading.length), *origin) for reading in sight.readings if reading.length
        )

    def _take_links(self) -> None:
        linked: dict[str, list[Constraint]] = {}
        for link, version, crew, contested in self._index.links.get(self._point, ()):
            if (other := other_end(link, self._point)) in self._placed:
                centre = self._placed[other].position
                locus = (
                    Ray(centre, wrap(link.bearing + (0 if link.start == other else math.pi)))
                    if isinstance(link, Azimuth)
                    else Circle(centre, link.length)
                )
                method = "azimuth" if isinstance(locus, Ray) else "distance"
                source = self._source(f"from {other}", method, other, other, contested=contested)
                linked.setdefault(other, []).append(Constraint(locus, source, crew, (version,)))
        for group in linked.values():
            pairs = [
                Determination(
                    polar(*ray.locus, circle.locus.radius), ray.source, ray.crew, ray.entries + circle.entries
                )
                for ray in group
                if isinstance(ray.locus, Ray)
                for circle in group
                if isinstance(circle.locus, Circle)
            ]
            self.polar += pairs
            self._all += () if pairs else group

    def _halves(self, chosen: Sequence[Constraint]) -> list[Determination]:
        """Two independent intersections, if the rays come from four stations or more."""
        fan = _fan(chosen)
        halves = [[constraint for constraint in chosen if constraint.source.origin in fan[side::2]] for side in (0, 1)]
        fixes = [fix(_figure(half), self._weights) for half in halves] if len(fan) > 3 else []
        sound = [found for found in fixes if found and found.dilution <= WEAK_DILUTION]
        return [self._determination(*pair) for pair in zip(halves, sound, strict=True)] if len(sound) == 2 else []

    def _three_rays_agree(self, chosen: Sequence[Constraint], tolerance: float) -> bool:
        """Whether any two of the rays from three stations fix the point, and all in the same place."""
        if len(fan := _fan(chosen)) < 3:
            return False
        pairs = combinations([fan[third * len(fan) // 3] for third in range(3)], 2)
        fixes = [fix(_figure([ray for ray in chosen if ray.source.origin in pair]), self._weights) for pair in pairs]
        places = [found.position for found in fixes if found and found.dilution <= WEAK_DILUTION]
        return len(places) == 3 and all(within(distance(*pair), tolerance) for pair in combinations(places, 2))

    def _determination(
        self,
        chosen: Sequence[Constraint],
        found: Fix,
        *,
        failed: bool = False,
        unsure: bool = False,
        agreed: bool = False,
    ) -> Determination:
        sources = [constraint.source for constraint in chosen]
        source = Source(
            f"figure {self._point}",
            _method(_figure(chosen)),
            ("station", *sorted_ids(source.origin[1] for source in sources)),
            Trust.FAILED if failed else max(source.trust for source in sources),
            sorted_ids(base for source in sources for base in source.bases),
            NO_MARKS.union(*(source.marks for source in sources)),
            tuple(ref for source in sources for ref in source.entries),
            parts=tuple(dict.fromkeys(source for source in sources if source.loose)),
            unsure=unsure,
            agreed=agreed,
        )
        entries = tuple(dict.fromkeys(ref for constraint in chosen for ref in constraint.entries))
        return Determination(found.position, source, min(constraint.crew for constraint in chosen), entries)

    def _fault(self, chosen: Sequence[Constraint], found: Fix | None, tolerance: float) -> Finding | None:
        method = _method(_figure(chosen))
        values: dict[str, object] = {
            "bases": sorted_ids(constraint.source.bases[0] for constraint in chosen),
            "method": method,
        }
        shape = {"intersection": "rays", "resection": "circle", "arc section": "arcs"}.get(method, "figure")
        kind: FindingKind
        if found is None:
            kind, cause = "weak-geometry", f"no-{shape}"
        elif found.other:
            kind, cause, values["metres"] = "weak-geometry", "two-places", distance(found.position, found.other)
        elif not within(found.error, tolerance):
            kind, cause = "determinations-disagree", "figure"
            values |= {"metres": found.error, "limit": tolerance}
        elif found.dilution > WEAK_DILUTION:
            kind, cause = "weak-geometry", shape
            values |= {"metres": 3 * found.sigma, "angle": found.weakest}
        else:
            return None
        return Finding(
            kind, (self._point,), values, cause, tuple(ref for constraint in chosen for ref in constraint.entries)
        )


def _constraint_order(constraint: Constraint) -> tuple[object, ...]:
    """A sort key that every replica shares."""
    locus, source, _, entries, _ = constraint
    return source.bases, source.origin, type(locus).__name__, locus, entries


def _fan(constraints: Sequence[Constraint]) -> list[Origin]:
    """The stations of a figure of rays alone, in the order of their bearings. Any other figure has none."""
    if any(constraint.round or isinstance(constraint.locus, Circle) for constraint in constraints):
        return []
    by_station = {constraint.source.origin: constraint.locus[1] % math.pi for constraint in constraints}
    return sorted(by_station, key=lambda origin: (by_station[origin], origin))


def _directions(sight: Sight) -> list[float]:
    """A sight's mean direction; or each repeat, for the checks to see, if they differ more than faces could."""
    return (
        [sight.direction] if sight.turn_scatter < FACE_ALLOWANCE else [reading.direction for reading in sight.readings]
    )


def _figure(constraints: Sequence[Constraint]) -> Figure:
    rounds: dict[Ref, list[Ray]] = {}
    for constraint in constraints:
        if constraint.round and isinstance(constraint.locus, Ray):
            rounds.setdefault(constraint.round, []).append(constraint.locus)
    return Figure(
        [constraint.locus for constraint in constraints if isinstance(constraint.locus, Ray) and not constraint.round],
        [constraint.locus for constraint in constraints if isinstance(constraint.locus, Circle)],
        sorted(directions for directions in rounds.values() if len(directions) > 1),
    )


def _method(figure: Figure) -> str:
    names = {
        (True, False, False): "intersection",
        (False, True, False): "arc section",
        (False, False, True): "resection",
        (False, True, True): "free station",
    }
    return names.get((bool(figure.rays), bool(figure.circles), bool(figure.rounds)), "mixed figure")
