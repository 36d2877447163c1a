"""Burnier 1872, and the figures that follow from it."""

import math
import random

import pytest

from jalon.geometry.intersections import intersect_bearings
from jalon.geometry.orthogonal import quotient_decimals
from jalon.geometry.plane import Position
from jalon.geometry.resection import free_station, helmert, pothenot, two_point_problem


def directions(station, targets, zero):
    return [math.atan2(target.east - station.east, target.north - station.north) - zero for target in targets]


def scattered(seed, count):
    chance = random.Random(seed)
    return [Position(2.6e6 + chance.uniform(0, 900), 1.2e6 + chance.uniform(0, 900)) for _ in range(count)]


def test_the_worked_example():
    # His x is north. The second station lies at a′ − a = 2553.41 on the bearing A.
    second = Position(2553.41 * -0.57567, 2553.41)
    for reverse in (0, math.pi):
        found = intersect_bearings(Position(0, 0), math.atan(1.84540) + reverse, second, math.atan(0.25786))
        # Tangents to five places leave 3 cm open. The second pair is from his logarithms.
        assert (found.north, found.east) == pytest.approx((-1340.64, -2474.02), abs=0.03)
        assert (found.north, found.east) == pytest.approx((-1340.66, -2474.06), abs=0.02)


@pytest.mark.parametrize("seed", range(25))
def test_each_figure_finds_the_true_station(seed):
    station, other, *targets = scattered(seed, 5)
    seen = directions(station, targets, seed)
    assert pothenot(targets, seen) == pytest.approx(station, abs=1e-5)
    assert free_station(targets, seen, [math.dist(station, t) for t in targets]) == pytest.approx(station, abs=1e-7)
    pair = targets[:2]
    found = two_point_problem(pair, directions(station, [*pair, other], 1), directions(other, [*pair, station], 2))
    assert [*found[0], *found[1]] == pytest.approx([*station, *other], abs=1e-5)


def test_degenerate_figures_have_no_solution():
    station, *targets = [Position(100 * math.sin(angle), 100 * math.cos(angle)) for angle in (0.3, 2, 3, 4.5)]
    assert pothenot(targets, directions(station, targets, 0)) is None
    assert two_point_problem(targets[:2], [0, 1, 0], [math.pi, 2, math.pi]) is None
    assert helmert([station, station], targets[:2]) is None


def test_helmert_finds_the_rotation_and_the_scale():
    fit = helmert([Position(0, 0), Position(0, 10)], [Position(5, 5), Position(25, 5)])
    assert (fit.rotation, fit.scale) == pytest.approx((math.pi / 2, 2))
    assert fit.apply(Position(1, 0)) == pytest.approx((5, 3))


def test_sporrers_rule_for_decimals():
    assert [quotient_decimals(length) for length in (91.59, 100, 100.01, 150)] == [4, 4, 5, 5]
