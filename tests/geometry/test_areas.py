"""Areas and crossings of boundaries with arcs, against known figures and against finely cut polygons."""

import itertools
import math
import random

import pytest

from jalon.errors import InputError
from jalon.geometry.areas import area_and_perimeter, crossings, short_radii
from jalon.geometry.plane import Position

SQUARE = [(0, 0), (0, 10), (10, 10), (10, 0)]


def placed(corners, turn=0.0, shift=2_600_000 + 1_200_000j):
    spots = [complex(*corner) * complex(math.cos(turn), math.sin(turn)) + shift for corner in corners]
    return [Position(spot.real, spot.imag) for spot in spots]


def cut_up(start, end, radius, pieces):
    """A side as short chords, walked by its heading: no centre and no segment formula."""
    start, end = complex(*start), complex(*end)
    if radius is None:
        return [start, end]
    half = math.asin(abs(end - start) / 2 / radius)
    step = 2 * radius * math.sin(half / pieces) * (end - start) / abs(end - start)
    headings = [half - (2 * piece + 1) * half / pieces for piece in range(pieces)]
    return list(itertools.accumulate((step * complex(math.cos(h), math.sin(h)) for h in headings), initial=start))


def random_boundary(rng, count):
    corners = [(rng.uniform(0, 50), rng.uniform(0, 50)) for _ in range(count)]
    sides = list(zip(corners, corners[1:] + corners[:1], strict=True))
    radii = [rng.choice([None, rng.choice([-1, 1]) * math.dist(*side) * rng.uniform(0.51, 3)]) for side in sides]
    return corners, sides, radii


def cross(a, b):
    return (a.conjugate() * b).imag


@pytest.mark.parametrize(
    ("corners", "radii", "area", "perimeter"),
    [
        (SQUARE, [None] * 4, 100, 40),
        (SQUARE, [5, None, None, None], 100 + 12.5 * math.pi, 30 + 5 * math.pi),
        (SQUARE, [-4.999, None, None, None], 100 - 12.5 * math.pi, 30 + 5 * math.pi),
        ([(0, 0), (10, 0)], [5, 5], 25 * math.pi, 10 * math.pi),
        ([(0, 10), (10, 0)], [-10, None], 25 * math.pi - 50, 5 * math.pi + math.sqrt(200)),
        ([*SQUARE, (0, 0)], [None] * 4 + [3], 100, 40),
    ],
)
def test_known_figures(corners, radii, area, perimeter):
    assert area_and_perimeter(placed(corners), radii) == pytest.approx((area, perimeter), abs=1e-9)
    assert crossings(placed(corners), radii) == []


def test_the_parcel_that_toposuite_computes():
    east = (612.8181, 469.4239, 553.5582, 666.9567, 833.0305, 881.3163)
    north = (246.3561, 95.0256, -13.9031, 73.0936, -58.4981, 142.5448)
    extent = area_and_perimeter(list(map(Position, east, north)), [152.8449] + [None] * 5)
    assert extent == pytest.approx((60795.8488, 1216.4939), abs=5e-5)


def test_a_radius_too_short_gives_no_area():
    radii = [4.9991, -4.9989, None, 0]
    assert short_radii(placed(SQUARE), radii) == [1, 3]
    with pytest.raises(InputError, match="side 2"):
        area_and_perimeter(placed(SQUARE), radii)


def test_areas_match_a_fine_polygon_anywhere_and_in_either_direction():
    rng = random.Random(1)
    for _ in range(30):
        corners, sides, radii = random_boundary(rng, rng.randint(3, 7))
        chain = [spot for side, radius in zip(sides, radii, strict=True) for spot in cut_up(*side, radius, 2000)]
        steps = list(itertools.pairwise(chain))
        truth = abs(sum(cross(a, b) for a, b in steps)) / 2, sum(abs(b - a) for a, b in steps)
        moved = placed(corners, rng.uniform(0, 7))
        back = [radius and -radius for radius in reversed(radii)]
        assert area_and_perimeter(moved, radii) == pytest.approx(truth, abs=2e-3)
        assert area_and_perimeter(moved[:1] + moved[:0:-1], back) == pytest.approx(truth, abs=2e-3)


@pytest.mark.parametrize("turn", [0, 0.7, math.pi / 2, 4])
@pytest.mark.parametrize(
    ("corners", "radii", "pairs"),
    [
        pytest.param([(0, 0), (10, 10), (10, 0), (0, 10)], [None] * 4, [(0, 2)], id="bow tie"),
        pytest.param([(0, 0), (0, 10), (5, 0), (10, 10), (10, 0)], [None] * 5, [(1, 4), (2, 4)], id="corner on a side"),
        pytest.param([(0, 0), (10, 0), (4, 0)], [None] * 3, [(0, 1), (0, 2)], id="no width"),
        pytest.param([(0, 0), (10, 0)], [None, None], [(0, 1)], id="there and back"),
        pytest.param([(0, 0), (10, 0)], [8, -8], [(0, 1)], id="one arc twice"),
        pytest.param([(0, 0), (10, 0)], [8, -9], [], id="crescent"),
        pytest.param(SQUARE, [-5, None, -5, None], [(0, 2)], id="arcs touch"),
        pytest.param(SQUARE, [-5, -5, None, None], [(0, 1)], id="neighbouring arcs cross"),
        pytest.param([(0, 0), (0, 10), (5, 10), (5, 0)], [-5, None, None, None], [(0, 2)], id="arc touches a side"),
        pytest.param([(0, 0), (0, 10), (10, 0)], [None, -9.998, None], [], id="rounded street corner"),
        pytest.param([(0, 0), (0, 5), (0, 10), (10, 0)], [None] * 4, [], id="corner in line"),
        pytest.param([(0, 5), (5, 0), (0, -5), (-5, 0)], [5] * 4, [], id="circle in quarters"),
    ],
)
def test_known_crossings(corners, radii, pairs, turn):
    assert crossings(placed(corners, turn), radii) == pairs


def test_crossings_match_those_of_fine_polygons():
    def cuts(a, b, c, d):
        if min(abs(a - d), abs(b - c)) < 1e-9:
            return False
        return cross(b - a, c - a) * cross(b - a, d - a) < 0 and cross(d - c, a - c) * cross(d - c, b - c) < 0

    rng = random.Random(2)
    for _ in range(40):
        corners, sides, radii = random_boundary(rng, 5)
        chains = [list(itertools.pairwise(cut_up(*s, r, 100))) for s, r in zip(sides, radii, strict=True)]
        truth = [
            (i, j)
            for i, j in itertools.combinations(range(5), 2)
            if any(cuts(*one, *other) for one in chains[i] for other in chains[j])
        ]
        assert crossings(placed(corners, rng.uniform(0, 7)), radii) == truth


def test_two_swapped_corners_are_found_among_2000():
    corners = placed([(500 * math.sin(i * math.tau / 2000), 500 * math.cos(i * math.tau / 2000)) for i in range(2000)])
    assert crossings(corners, [500] * 2000) == []
    assert area_and_perimeter(corners, [500] * 2000).area == pytest.approx(math.pi * 500**2, abs=1e-4)
    corners[700], corners[701] = corners[701], corners[700]
    assert crossings(corners, [None] * 2000) == [(699, 701)]
