"""Starting coordinates, against the true places from which the observations were simulated."""

import math
import random
from itertools import combinations, pairwise

import pytest

from jalon.adjustment.approximate.coordinates import approximate
from jalon.adjustment.network import Network, NetworkPoint, Observation

TRUTH = {
    "A": (1000.0, 2000.0, 500.0),
    "B": (1310.0, 2040.0, 520.0),
    "C": (1120.0, 2290.0, 560.0),
    "D": (1390.0, 2330.0, 470.0),
    "E": (1240.0, 2520.0, 610.0),
}


def seen(kind, start, end, back=None, truth=TRUTH, zero=0.7):
    east, north, up = (b - a for a, b in zip(truth[start], truth[end], strict=True))
    bearing, length = math.atan2(east, north), math.hypot(east, north)
    value = {
        "direction": bearing - zero,
        "bearing": bearing,
        "angle": bearing - seen("bearing", start, back, truth=truth).value if back else None,
        "distance": length,
        "slope": math.hypot(length, up),
        "zenith": math.atan2(length, up),
        "rise": up,
    }[kind]
    return Observation(kind, start, end, value, 0.003 if kind in ("distance", "slope", "rise") else 2e-5, back=back)


def started(observations, known, truth=TRUTH, *, heights=False):
    named = {point for own in observations for point in (own.start, own.end, own.back) if point}
    points = {
        point: NetworkPoint(*truth[point], "fixed", "fixed" if heights else None)
        if point in known
        else NetworkPoint(plane="adjusted", vertical="adjusted" if heights else None)
        for point in sorted(named)
    }
    return approximate(Network(points, observations)).points


def worst(points, truth=TRUTH, axes=2):
    return max(math.dist(own[:axes], truth[point][:axes]) for point, own in points.items())


def traverse(route):
    legs = [seen("distance", *leg) for leg in pairwise(route)]
    return legs + [seen("angle", at, ahead, back) for back, at, ahead in zip(route, route[1:], route[2:], strict=False)]


def test_a_traverse_needs_no_orientation():
    assert worst(started(traverse("ABCDE"), "AE")) < 1e-6


def test_one_known_point_and_a_bearing_far_from_it():
    assert worst(started([*traverse("ABCDE"), seen("bearing", "D", "E")], "A")) < 1e-6


@pytest.mark.parametrize("known", ["", "C"])
@pytest.mark.parametrize(
    "observations", [traverse("ABCDE"), [seen("distance", *two) for two in combinations(TRUTH, 2)]]
)
def test_a_free_network_keeps_its_shape(observations, known):
    points = started(observations, known)
    for one, other in combinations(TRUTH, 2):
        assert math.dist(points[one][:2], points[other][:2]) == pytest.approx(seen("distance", one, other).value)
    assert all(points[point][:2] == TRUTH[point][:2] for point in known)


def test_angles_that_share_a_side_make_a_resection():
    assert worst(started([seen("angle", "C", "B", "A"), seen("angle", "C", "B", "E")], "ABE")) < 1e-6


def test_two_places_are_never_guessed_between():
    assert started([seen("distance", "A", "C"), seen("distance", "B", "C")], "AB")["C"].east is None
    assert started([seen("slope", point, "E") for point in "ABC"], "ABC", heights=True)["E"][:3] == (None,) * 3


def test_a_figure_that_hangs_on_one_of_two_known_points_is_not_turned_at_will():
    assert started([seen("distance", "A", "B"), *traverse("BCD")], "AB")["D"].east is None


def test_four_slope_distances_fix_a_point_in_space():
    assert worst(started([seen("slope", point, "E") for point in "ABCD"], "ABCD", heights=True), axes=3) < 1e-6


def test_heights_are_carried_by_zenith_angles_slopes_and_rises():
    observations = [seen("direction", "A", point) for point in "BCD"] + [seen("bearing", "D", "E")]
    observations += [seen("slope", "A", "C"), seen("zenith", "C", "A"), seen("distance", "A", "D")]
    observations += [seen("zenith", "A", "D"), seen("rise", "E", "D"), seen("slope", "D", "E")]
    assert worst(started(observations, "AB", heights=True), axes=3) < 1e-6


def test_observed_coordinates_are_known_points():
    positions = [
        Observation(kind, point, None, value, 0.02)
        for point in "AE"
        for kind, value in zip(("east", "north"), TRUTH[point], strict=False)
    ]
    assert worst(started(traverse("ABCDE") + positions, "")) < 1e-6


def simulated(side, style, blunders=0):
    """A jittered grid of 100 m meshes, with noise of 2 mgon and 5 mm."""
    chance = random.Random(side)
    truth = {
        f"{i}/{j}": (100 * i + chance.uniform(-25, 25), 100 * j + chance.uniform(-25, 25), 0.0)
        for i in range(side)
        for j in range(side)
    }
    kinds = {"directions": ["direction"], "lengths": ["distance"]}.get(style, ["direction", "distance"])
    reach = range(-2, 3) if style == "lengths" else range(-1, 2)
    observations = []
    for station in truth:
        i, j = map(int, station.split("/"))
        if style == "free stations" and (i % 2 or j % 2):
            continue
        zero = chance.uniform(0, math.tau)
        for target in (f"{i + a}/{j + b}" for a in reach for b in reach if a or b):
            for kind in kinds if target in truth else ():
                own = seen(kind, station, target, truth=truth, zero=zero)
                observations.append(own._replace(value=own.value + chance.gauss(0, 1.6 * own.sigma)))
    for at in chance.sample(range(len(observations)), blunders):
        own = observations[at]
        observations[at] = own._replace(value=own.value + (1.0 if own.kind == "direction" else 50.0))
    return truth, observations


def corners(side):
    return {f"{i}/{j}" for i in (0, side - 1) for j in (0, side - 1)}


@pytest.mark.parametrize("style", ["polar", "free stations", "directions", "lengths"])
def test_a_large_network_held_at_its_corners_does_not_drift(style):
    truth, observations = simulated(35, style)
    assert worst(started(observations, corners(35), truth), truth) < 3


def test_gross_errors_are_outvoted():
    truth, observations = simulated(25, "polar", blunders=40)
    assert worst(started(observations, corners(25), truth), truth) < 3


def test_a_resection_stands_though_all_its_distances_are_in_feet():
    truth = TRUTH | {"S": (1200.0, 2200.0, 500.0)}
    directions = [seen("direction", "S", end, truth=truth) for end in "ABCD"]
    in_feet = [(one := seen("distance", "S", end, truth=truth))._replace(value=one.value * 3.28) for end in "ABCD"]
    station = started(directions + in_feet, "ABCD", truth)["S"]
    assert math.dist((station.east, station.north), truth["S"][:2]) < 0.01


@pytest.mark.parametrize("seed", range(4))
def test_coincident_points_and_zero_lengths_give_finite_places_or_none(seed):
    chance = random.Random(seed)
    for _ in range(150):
        truth = {name: (10.0 * chance.randrange(2), 10.0 * chance.randrange(3), 0.0) for name in "ABCDEF"}
        observations = []
        for _ in range(chance.randrange(3, 25)):
            kind = chance.choice(("direction", "direction", "distance", "bearing", "slope", "zenith"))
            one = seen(kind, *chance.sample("ABCDEF", 2), truth=truth)
            observations.append(one._replace(value=one.value * chance.choice((1, 1, 1, 0, 3))))
        known = "ABCD"[: chance.randrange(5)]
        for name, point in started(observations, known, truth, heights=chance.random() < 0.5).items():
            assert point.east is None or math.isfinite(point.east + point.north)
            assert name not in known or (point.east, point.north) == truth[name][:2]
