"""Approximates one point by a vote among its observations to placed ones. Places are north + i·east."""

import cmath
import math
from collections.abc import Iterator
from itertools import combinations
from typing import NamedTuple

from jalon.geometry.curves import Circle
from jalon.geometry.plane import Position
from jalon.geometry.point_fix import Figure, Precision, Ray, fix
from jalon.geometry.symmetric import SymmetricMatrix, dot

# An observation agrees with a place if it misses by no more than this share of its side.
AGREEMENT = 0.02

_MOST_COMBINED = 5
_NARROWEST = 0.15


class Loci(NamedTuple):
    """A point's rays as centre and heading, its radii by centre, and its rounds as target and direction."""

    rays: list[tuple[complex, complex]]
    circles: dict[complex, float]
    rounds: list[list[tuple[complex, complex]]]

    @property
    def size(self) -> int:
        return len(self.rays) + len(self.circles) + sum(len(sights) - 1 for sights in self.rounds)

    @property
    def checked(self) -> bool:
        """Whether they would still fix the point without one of the observations."""
        centres = {centre for centre, _ in self.rays}
        return len(centres) + len(self.circles) + max((len(sights) - 1 for sights in self.rounds), default=0) > 2

    def sides(self, place: complex) -> list[float]:
        """The distances from a place to the centres, or to the rounds' targets if there are none."""
        centres = [*self.circles, *(centre for centre, _ in self.rays)]
        return [abs(place - end) for end in centres or [target for sights in self.rounds for target, _ in sights]]


class Estimate(NamedTuple):
    """An approximate place.

    `misfit` is a share of the sides. A `disputed` one is contradicted, and has no check in its favour.
    """

    place: complex
    confirmed: bool = False
    disputed: bool = False
    misfit: float = 0.0


def locate(loci: Loci, precision: Precision) -> Estimate | None:
    rays, circles, _ = loci
    if (size := loci.size) < 2:
        return None
    polars = [centre + heading * circles[centre] for centre, heading in rays if centre in circles]
    if polars and size == 2:
        return Estimate(polars[0])
    if len(polars) > 1:
        mean = sum(polars) / len(polars)
        misfit = max(abs(place - mean) for place in polars) * len(circles) / sum(circles.values())
        if misfit < AGREEMENT / 2 and loci.checked:
            return Estimate(mean, True, False, misfit)
    tried: list[tuple[complex, Loci]] = []
    for places in _candidates(loci, polars):
        tried += ((place, _agreeing(loci, place)) for place in places)
        if any(fitting.size == size for _, fitting in tried[-len(places) :]):
            break
    if tried:
        place, agreeing = max(tried, key=lambda pair: pair[1].size)
        reach = min(loci.sides(place), default=0.0)
        rivalled = any(fitting.size == agreeing.size and abs(other - place) > 0.1 * reach for other, fitting in tried)
        if agreeing.checked and not rivalled:
            place, misfit = _polished(agreeing, place)
            return Estimate(place, True, False, misfit)
        if polars or (not rivalled and agreeing.size > 1 and len(circles) != 2):
            return Estimate(place, False, agreeing.size < size)
    return _fixed(loci, precision)


def _candidates(loci: Loci, polars: list[complex]) -> Iterator[tuple[complex, ...]]:
    """Places from two or three observations each. The two cuts of a pair of circles come together."""
    rays, circles, rounds = loci
    yield from ((place,) for place in polars[:_MOST_COMBINED])
    for sights in rounds:
        measured = [(target, towards * circles[target]) for target, towards in sights if target in circles]
        measured.sort(key=lambda sight: -abs(sight[1]))
        for (one, to_one), (other, to_other) in combinations(measured[:_MOST_COMBINED], 2):
            if abs(to_other - to_one) > _NARROWEST * abs(to_one):
                yield (one - to_one * (other - one) / (to_other - to_one),)
    for (one, heading), (other, crossing) in combinations(rays[:_MOST_COMBINED], 2):
        if one != other and abs(sine := (heading / crossing).imag) > _NARROWEST:
            yield (one + heading * ((other - one) / crossing).imag / sine,)
    if loci.size > 2:
        for (one, near), (other, far) in combinations(list(circles.items())[:_MOST_COMBINED], 2):
            base = abs(other - one)
            along = (base**2 + near**2 - far**2) / (2 * base)
            if (squared := near**2 - along**2) > 0 and math.sqrt(squared) * base > _NARROWEST * near * far:
                yield tuple(one + (other - one) / base * (along + side * math.sqrt(squared)) for side in (1j, -1j))


def _heading(side: complex) -> complex:
    return side / abs(side) if side else 0j


def _agreeing(loci: Loci, place: complex) -> Loci:
    rounds = []
    for sights in loci.rounds:
        votes = [_heading(target - place) / towards for target, towards in sights]
        best = max(votes[:3], key=lambda one: sum(abs(vote - one) <= AGREEMENT for vote in votes))
        rounds.append([sight for sight, vote in zip(sights, votes, strict=True) if abs(vote - best) <= AGREEMENT])
    return Loci(
        [(centre, heading) for centre, heading in loci.rays if abs(_heading(place - centre) - heading) <= AGREEMENT],
        {c: radius for c, radius in loci.circles.items() if abs(abs(place - c) - radius) <= AGREEMENT * radius},
        rounds,
    )


def _polished(loci: Loci, place: complex) -> tuple[complex, float]:
    """One step of least squares in metres, and the misfit that is left."""
    rows = [(1j * heading, -((place - centre) / heading).imag) for centre, heading in loci.rays]
    rows += ((_heading(place - centre), radius - abs(place - centre)) for centre, radius in loci.circles.items())
    if not any(lengths := loci.sides(place)):
        return place, 0.0
    reach = sum(lengths) / len(lengths)
    for sights in loci.rounds:
        sides = [(target - place, towards) for target, towards in sights if target != place]
        if len(sides) > 1 and (orientation := sum(side * abs(side) / towards for side, towards in sides)):
            # Taking off the part that a turn of the circle explains eliminates the orientation.
            total = sum(abs(side) ** 2 for side, _ in sides)
            common = sum(1j * side for side, _ in sides) / total
            rows += (
                (1j * _heading(side) - common * abs(side), abs(side) * cmath.phase(side / towards / orientation))
                for side, towards in sides
            )
    if not rows:
        return place, 0.0
    norths, easts, misses = zip(*((normal.real, normal.imag, miss) for normal, miss in rows), strict=True)
    if (normals := SymmetricMatrix.of_rows(easts, norths)).is_singular(2.5e-4):
        return place, 0.0
    step = complex(*reversed(normals.solve(dot(easts, misses), dot(norths, misses))))
    return place + step, max(abs(miss - (step * normal.conjugate()).real) for normal, miss in rows) / reach


def _fixed(loci: Loci, precision: Precision) -> Estimate | None:
    """The place by the slow and thorough method, for resections, narrow cuts and mixed figures."""

    def ray(centre: complex, heading: complex) -> Ray:
        return Ray(Position(centre.imag, centre.real), cmath.phase(heading))

    figure = Figure(
        [ray(*locus) for locus in loci.rays],
        [Circle(Position(centre.imag, centre.real), radius) for centre, radius in loci.circles.items()],
        [[ray(*locus) for locus in sights] for sights in loci.rounds],
    )
    if figure.conditions < 2 or not (loci.rays or loci.rounds or len(loci.circles) > 2):
        return None
    if not (found := fix(figure, precision)) or found.other:
        return None
    place = complex(found.position.north, found.position.east)
    return Estimate(place, False, _agreeing(loci, place).size < loci.size)
