"""Draws a site and the steps of a sound survey of it, by one of the methods."""

import cmath
import math
import random
from collections.abc import Callable, Sequence
from functools import partial
from itertools import combinations, pairwise

from .survey import Instrument, Step, Survey

TAPE_REACH = 30.0


def draw_survey(seed: int) -> Survey:
    chance = random.Random(f"layout {seed}")
    method = chance.choices(list(METHODS), [3 if name in STRONG or name == "mixture" else 1.5 for name in METHODS])[0]
    slope = cmath.rect(chance.uniform(0.02, 0.3), chance.uniform(0, math.tau))
    site = _Site(Survey(seed, method, chance.random() < 0.5, slope), chance)
    METHODS[method](site)
    site.finish()
    return site.survey


def log_uniform(chance: random.Random, low: float, high: float) -> float:
    return low * math.exp(chance.random() * math.log(high / low))


class _Site:
    def __init__(self, survey: Survey, chance: random.Random) -> None:
        self.survey, self.chance, self.truth = survey, chance, survey.truth
        self.centre = complex(chance.uniform(1000, 9000), chance.uniform(1000, 9000))
        self.spacing = log_uniform(chance, 5, 17)
        self.degenerate = chance.random() < 0.15
        self.zenith, self.two_faces = chance.random() < 0.3, chance.random() < 0.15
        self.most_corners = 16
        self.givens: list[str] = []
        self.corners: list[str] = []
        self.declared: list[Step] = []

    # Marks

    def around(self, centre: complex, near: float, far: float, bearing: float | None = None) -> complex:
        """A free place at a distance between `near` and `far`."""
        while True:
            towards = self.chance.uniform(0, math.tau) if bearing is None else bearing
            place = centre + cmath.rect(log_uniform(self.chance, near, far), towards)
            if self.is_free(place):
                return place
            far *= 1.05

    def is_free(self, place: complex) -> bool:
        return all(abs(place - other) > 1.5 for other in self.truth.values())

    def mark(self, prefix: str, place: complex) -> str:
        name = f"{prefix}{len(self.truth) + 1}"
        self.truth[name] = place if self.is_free(place) else self.around(place, 1.5, 3)
        return name

    def given(self, place: complex) -> str:
        self.givens.append(self.mark("P", place))
        return self.givens[-1]

    def new_station(self, place: complex) -> str:
        name = self.mark("S", place)
        if self.chance.random() < 0.5:
            self.declared.append(Step("point", [name], "kind=control"))
        return name

    def corner(self, place: complex) -> str:
        self.corners.append(self.mark("", place))
        if self.chance.random() < 0.03:
            self.declared.append(Step("point", self.corners[-1:], "kind=detail"))
        return self.corners[-1]

    def boundary(self, centre: complex, count: int | None = None) -> list[str]:
        """Corners in a cluster, or in a row as along a street."""
        chance = self.chance
        count = count or chance.randint(4, self.most_corners)
        names = [self.corner(self.around(centre, 3, 25))]
        heading, bend = chance.uniform(0, math.tau), chance.choices((None, 0.7, 0.05), (17, 2, 1))[0]
        while len(names) < count:
            last = self.truth[names[-1] if bend else chance.choice(names[-4:])]
            bearing = heading + chance.gauss(0, bend) if bend else None
            names.append(self.corner(self.around(last, 0.5 * self.spacing, 1.4 * self.spacing, bearing)))
        if chance.random() < 0.3:
            chance.shuffle(names)
        return names

    def targets(self, place: complex, count: int) -> list[str]:
        """Given points to sight: all round, or on a degenerate site in one line of sight or very near."""
        chance, first = self.chance, self.chance.uniform(0, math.tau)
        if not self.degenerate:
            bearings = [first + (at + chance.uniform(-0.3, 0.3)) * math.tau / max(count, 3) for at in range(count)]
            return [self.given(self.around(place, 30, 250, bearing)) for bearing in bearings]
        shape = chance.choice(("fan", "opposite", "near"))
        if shape == "near":
            return [self.given(self.around(place, 8, 30)) for _ in range(count)]
        bearings = [first + chance.gauss(0, 0.06) + (shape == "opposite") * at * math.pi for at in range(count)]
        return [self.given(self.around(place, 40, 160, bearing)) for bearing in bearings]

    def known_station(self, place: complex) -> str:
        """A given point near `place`. In a mixture it may be one that another method has used."""
        near = [name for name in self.givens if abs(self.truth[name] - place) < 40]
        return self.chance.choice(near) if near and self.chance.random() < 0.5 else self.given(place)

    # Steps

    def add(self, verb: str, *marks: str, option: str = "", with_distance: bool = True) -> None:
        self.survey.steps.append(Step(verb, list(marks), option, with_distance))

    def setup(
        self,
        station: str,
        backsights: Sequence[str] = (),
        ties: Sequence[str] = (),
        points: Sequence[str] = (),
        rays: Sequence[str] = (),
        *,
        oriented: bool = False,
        distances: bool | None = None,
    ) -> None:
        """`ties` always have a distance, `rays` never, and `backsights` as the crew's habit is."""
        closing = self.survey.closing
        if distances is None:
            distances = closing or self.chance.random() < 0.3
        instrument = Instrument(self.zenith, self.two_faces, oriented)
        self.survey.steps.append(Step("station", [station], instrument=instrument))
        for names, with_distance in ((backsights, distances), (ties, True), (points, True), (rays, False)):
            for name in names:
                self.add("shot", name, with_distance=with_distance)
        if closing and (backsights or ties):
            self.add("shot", [*backsights, *ties][0], with_distance=distances and self.chance.random() < 0.5)

    def finish(self) -> None:
        """Adds the village's other given points and the crew's unprompted tapes, and puts the given points first."""
        chance, truth = self.chance, self.truth
        for _ in range(chance.choice((0, 0, 1, 2, 3, 4))):
            self.given(self.around(truth[chance.choice(self.corners)], 5, 28))
        for _ in range(max(chance.randint(0, 2), 8 - len(truth))):
            self.given(self.around(self.centre, 80, 300))
        if chance.random() < 0.4:
            pairs = [
                pair
                for pair in combinations([*self.corners, *self.givens], 2)
                if abs(truth[pair[0]] - truth[pair[1]]) < TAPE_REACH
            ]
            for pair in chance.sample(pairs, min(len(pairs), chance.randint(1, len(self.corners)))):
                self.add("tape", *pair)
        self.survey.steps[:0] = [*(Step("fixed", [name]) for name in self.givens), *self.declared]

    # Methods

    def polar(self, backsights: Sequence[int]) -> None:
        station, count = self.known_station(self.centre), self.chance.choice(backsights)
        self.setup(
            station, self.targets(self.truth[station], count), (), self.boundary(self.centre), oriented=not count
        )

    def free_station(self, known: Sequence[int]) -> None:
        station = self.new_station(self.centre)
        self.setup(station, (), self.targets(self.centre, self.chance.choice(known)), self.boundary(self.centre))

    def two_stations(self) -> None:
        """Most or all corners are shot twice. The second station is given or free."""
        chance, corners = self.chance, self.boundary(self.centre)
        first, place = self.known_station(self.centre), self.around(self.centre, 20, 90)
        backsights = self.targets(self.truth[first], 2)
        self.setup(first, backsights, (), corners)
        share = chance.choice((1, 1, 0.7))
        again = [name for name in corners if chance.random() < share]
        if chance.random() < 0.3:
            self.setup(self.new_station(place), (), [first, *backsights], again)
        else:
            second = self.given(place)
            others = [first, backsights[0]] if chance.random() < 0.5 else self.targets(place, 2)
            self.setup(second, others, (), again)

    def traverse(self, shape: str) -> None:
        chance = self.chance
        count, leg = chance.randint(2 if shape == "loop" else 1, 5), log_uniform(chance, 30, 110)
        route, heading = [self.known_station(self.centre)], chance.uniform(0, math.tau)
        for at in range(count + (shape not in ("loop", "open"))):
            place = self.around(self.truth[route[-1]], 0.7 * leg, 1.3 * leg, heading)
            route.append(self.new_station(place) if at < count else self.given(place))
            bend = math.tau / (count + 1) if shape == "loop" else 0
            heading += bend + chance.gauss(0, 0.02 if self.degenerate else 0.2 if bend else 0.6)
        backsights = {}
        if shape != "unoriented":
            backsights[route[0]] = self.targets(self.truth[route[0]], chance.choice((1, 1, 2)))
        if shape == "oriented":
            backsights[route[-1]] = self.targets(self.truth[route[-1]], chance.choice((1, 1, 2)))
        if shape == "loop":
            route.append(route[0])
        if chance.random() < 0.5:
            self.add("traverse", *route, option=f"T{len(self.truth)}")
        new = route[1 : count + 1]
        with_corners = chance.sample(new, min(count, chance.randint(1, 3)))
        for at, station in enumerate(route):
            if station in new or station in backsights:
                neighbours = [*route[max(at - 1, 0) : at], *route[at + 1 : at + 2]]
                corners = self.boundary(self.truth[station], chance.randint(4, 8)) if station in with_corners else []
                self.setup(station, backsights.get(station, ()), neighbours, corners)

    def line(self) -> None:
        chance, start = self.chance, self.known_station(self.centre)
        for _ in range(chance.choice((1, 1, 2))):
            end = self.given(self.around(self.truth[start], 30, 130))
            origin, along = self.truth[start], self.truth[end] - self.truth[start]
            self.add("line", start, end, with_distance=self.survey.closing or chance.random() < 0.7)
            width, sides = 1.5 if self.degenerate else chance.uniform(5, 20), chance.choice(((1,), (-1,), (1, -1)))
            for share in sorted(chance.uniform(0.02, 0.98) for _ in range(chance.randint(3, 9))):
                offset = 0 if chance.random() < 0.1 else chance.choice(sides) * chance.uniform(0.1, width)
                self.add("ortho", self.corner(origin + along * (share + 1j * offset / abs(along))))
            start = end

    def gnss(self, sessions: int) -> None:
        chance, corners = self.chance, self.boundary(self.centre)
        known = [self.given(self.around(self.centre, 15, 300)) for _ in range(chance.randint(1, 2))]
        for at in range(sessions):
            unnamed = self.survey.method == "gnss-one-session" and chance.random() < 0.15
            self.add("session", option="" if unnamed else f"s{len(self.survey.steps)}")
            visits = corners[:: chance.choice((1, -1))] if at else corners
            if self.survey.closing:
                visits = [known[0], *visits, known[-1]]
            elif chance.random() < 0.5:
                visits = [known[0], *visits]
            for name in visits:
                self.add("gnss", name)

    def intersection(self) -> None:
        """Rays from two to four given stations: as sights, or as `azimuth` and `distance` entries."""
        chance = self.chance
        corners = self.boundary(self.centre, chance.randint(2, 6))
        stations = self.targets(self.centre, chance.choice((2, 3, 3, 4)))
        if chance.random() < 0.3:
            for corner in corners:
                verbs = chance.choice((("azimuth",), ("distance",), ("azimuth", "distance")))
                for station in stations:
                    self.add(chance.choice(verbs if len(stations) > 2 else ("azimuth",)), station, corner)
            return
        for station, other in pairwise([*stations, stations[0]]):
            self.setup(station, [other, *self.targets(self.truth[station], chance.randint(0, 1))], rays=corners)

    def resection(self) -> None:
        """Directions alone to three to five given points, on a degenerate site near the danger circle."""
        chance, station, count = self.chance, self.new_station(self.centre), self.chance.randint(3, 5)
        if self.degenerate:
            middle = self.around(self.centre, 50, 150)
            turns = [cmath.rect(chance.gauss(1, 0.04), (at + 1) * math.tau / (count + 1)) for at in range(count)]
            known = [self.given(middle + (self.centre - middle) * turn) for turn in turns]
        else:
            known = self.targets(self.centre, count)
        self.setup(station, known, (), self.boundary(self.centre), distances=False)

    def mixture(self) -> None:
        """Two methods side by side. The second may measure some corners again, or be built on the first."""
        chance, self.most_corners = self.chance, 8
        METHODS[chance.choice([name for name in METHODS if name != "mixture"])](self)
        earlier = list(self.corners)
        self.centre = self.around(self.truth[chance.choice(earlier)], 10, 40)
        second = chance.choice(("other", "other", "other", "line", "station"))
        if second == "other":
            before = len(self.survey.steps)
            METHODS[chance.choice(("one-backsight", "two-backsights", "free-station", "gnss-one-session"))](self)
            verb = self.survey.steps[before + 1].verb
            at = len(self.survey.steps) - self.survey.closing
            again = chance.sample(earlier, min(len(earlier), chance.randint(0, 3)))
            self.survey.steps[at:at] = [Step(verb, [name]) for name in again]
        elif second == "line":
            start, end = max(combinations(earlier, 2), key=lambda pair: abs(self.truth[pair[0]] - self.truth[pair[1]]))
            self.add("line", start, end)
            for share in sorted(chance.random() for _ in range(chance.randint(2, 5))):
                place = self.truth[start] + share * (self.truth[end] - self.truth[start])
                self.add("ortho", self.corner(self.around(place, 1, 10)))
        else:
            station = chance.choice(earlier)
            self.setup(station, self.targets(self.truth[station], 2), (), self.boundary(self.truth[station]))


METHODS: dict[str, Callable[[_Site], None]] = {
    "one-backsight": partial(_Site.polar, backsights=(1,)),
    "two-backsights": partial(_Site.polar, backsights=(2, 2, 2, 3, 4)),
    "given-orientation": partial(_Site.polar, backsights=(0,)),
    "free-station-on-two": partial(_Site.free_station, known=(2,)),
    "free-station": partial(_Site.free_station, known=(3, 3, 4, 5)),
    "two-stations": _Site.two_stations,
    **{
        f"traverse-{shape}": partial(_Site.traverse, shape=shape)
        for shape in ("oriented", "one-end", "unoriented", "loop", "open")
    },
    "line": _Site.line,
    "gnss-one-session": partial(_Site.gnss, sessions=1),
    "gnss-two-sessions": partial(_Site.gnss, sessions=2),
    "intersection": _Site.intersection,
    "resection": _Site.resection,
    "mixture": _Site.mixture,
}
STRONG = (
    "two-backsights",
    "free-station",
    "traverse-oriented",
    "two-stations",
    "gnss-one-session",
    "gnss-two-sessions",
)
