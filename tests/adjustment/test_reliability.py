"""Shifts, blunders and the robust fit, by planting errors."""

import math
import random

import numpy as np
import pytest

from jalon.adjustment import shifts
from jalon.adjustment.adjust import adjust
from jalon.adjustment.network import Network, NetworkPoint, Observation
from jalon.adjustment.statistics import blunders
from tests.support.dense_adjustment import EVERY_KIND, PLANE, dense_adjustment, sighted, simulate, spoil


def flagged(outcome):
    return set(np.flatnonzero(outcome.checks.flagged).tolist())


@pytest.mark.parametrize(("fixed", "datum"), [(3, 0), (0, 10)])
def test_the_smallest_detectable_error_moves_a_point_by_its_shift(fixed, datum):
    network, _ = simulate(1, 60, fixed=fixed, datum=datum, noise=0)
    outcome = adjust(network)
    for name in ("P5", "P20", "P59"):
        point = outcome.points[name]
        spoilt = adjust(spoil(network, {point.weakest: outcome.checks.detectable[point.weakest]}))
        assert math.dist(spoilt.points[name][:2], point[:2]) == pytest.approx(point.shift, rel=1e-3)
        assert spoilt.checks.w[point.weakest] == pytest.approx(-3.5 - 1.645, abs=0.01)


@pytest.mark.parametrize(("fixed", "datum"), [(3, 0), (0, 400)])
def test_a_large_network_finds_the_exact_shifts_or_nearly(monkeypatch, fixed, datum):
    network, _ = simulate(2, 400, fixed=fixed, datum=datum)
    runs = []
    for limit, firm in ((0, 0), (math.inf, 0), (0, math.inf)):
        monkeypatch.setattr(shifts, "EXACT", limit)
        monkeypatch.setattr(shifts, "_FIRM", firm)
        runs.append(np.array([point.shift for point in adjust(network).points.values()][fixed:]))
    double, exact, single = runs
    assert (double <= exact * (1 + 1e-6)).all()
    assert (double >= exact * 0.95).all()
    assert (single != double).any()
    assert single == pytest.approx(double, rel=3e-5)


def test_a_weak_network_keeps_the_digits_of_its_shifts(monkeypatch):
    network, _ = simulate(2, 60, fixed=3)
    # One distance is far better than the rest, which cancels more digits than single precision has.
    first = next(o for o in network.observations if o.kind == "distance" and network.points[o.start].plane != "fixed")
    network = Network(network.points, [*network.observations, *[first._replace(sigma=first.sigma / 1000)] * 2])
    exact = [point.shift for point in adjust(network).points.values()][3:]
    monkeypatch.setattr(shifts, "EXACT", 0)
    monkeypatch.setattr(shifts, "CARRIED", len(network.observations))
    assert [point.shift for point in adjust(network).points.values()][3:] == pytest.approx(exact, rel=1e-7)


@pytest.mark.parametrize(("count", "fixed", "datum"), [(10, 3, 0), (300, 3, 0), (300, 0, 20)])
def test_an_unchecked_observation_spoils_only_the_points_that_it_moves(count, fixed, datum):
    network, places = simulate(3, count, fixed=fixed, datum=datum)
    places |= {"X": (-150, -90, 0), "Y": (-300, -100, 0)}
    spur = [sighted(places, kind, a, b) for a, b in (("P7", "X"), ("X", "Y")) for kind in ("bearing", "distance")]
    if not fixed:
        spur[::2] = (
            sighted(places, "angle", "P7", "X", back="P8"),
            sighted(places, "angle", "X", "Y", back="P7"),
        )
    points = network.points | {name: NetworkPoint(*places[name][:2], None, "adjusted") for name in "XY"}
    outcome = adjust(Network(points, [*spur, *network.observations]))
    assert {name for name, point in outcome.points.items() if point.shift == math.inf} == {"X", "Y"}
    assert outcome.points["X"].weakest in (0, 1)
    assert outcome.checks.redundancy[:4].tolist() == [0] * 4
    assert np.isnan(outcome.checks.w[:4]).all()
    assert np.isinf(outcome.checks.detectable[:4]).all()


def test_a_single_distance_leaves_the_whole_scale_unchecked():
    network, places = simulate(4, 300, ("direction",), fixed=1, datum=1, near=6)
    outcome = adjust(Network(network.points, [sighted(places, "distance", "P5", "P6"), *network.observations]))
    assert {(point.shift, point.weakest) for name, point in outcome.points.items() if name != "P0"} == {(math.inf, 0)}


@pytest.mark.parametrize("seed", range(8))
def test_planted_blunders_are_all_found_and_their_neighbours_are_not(seed):
    network, _ = simulate(seed, 70, near=6, noise=0.7)
    dice = random.Random(seed)
    rows = dice.sample(range(len(network.observations)), 5)
    errors = {row: dice.choice((-1, 1)) * dice.uniform(25, 80) * network.observations[row].sigma for row in rows}
    searched, plain = adjust(spoil(network, errors)), adjust(spoil(network, errors), search=False)
    assert flagged(searched) == set(rows) < flagged(plain)
    assert {b.index: b.error for b in searched.blunders} == pytest.approx(errors, rel=0.2)
    assert searched.points == plain.points
    assert searched.search_complete


@pytest.mark.parametrize(("row", "error"), [(40, 10.0), (41, -30.0), (32, 0.5), (33, math.pi / 2)])
def test_a_gross_blunder_that_bends_the_figure_is_flagged_alone(row, error):
    network, _ = simulate(1, 20, near=8, noise=0.7)
    outcome = adjust(spoil(network, {row: error}))
    assert flagged(outcome) == {row}
    assert outcome.blunders[0].error == pytest.approx(error, rel=0.01)


def test_the_sections_of_one_levelling_line_are_rivals():
    places = {name: (0, 0, height) for name, height in zip("ABCD", (1, 2, 4, 3), strict=True)}
    points = {n: NetworkPoint(None, None, p[2], None, "fixed" if n in "AD" else "adjusted") for n, p in places.items()}
    network = Network(points, [sighted(places, "rise", a, b) for a, b in ("AB", "BC", "CD", "AD")])
    outcome = adjust(spoil(network, {1: 0.1}))
    assert [(b.index, b.rivals) for b in outcome.blunders] == [(0, (1, 2))]
    assert flagged(outcome) == {0, 1, 2}
    # Nothing says which is wrong, so the robust fit must not choose.
    assert adjust(spoil(network, {1: 0.1}), robust=True).checks.residual[:3] == pytest.approx([-0.1 / 3] * 3)


def test_a_search_that_reaches_its_bound_says_so_and_hides_nothing(monkeypatch):
    monkeypatch.setattr(blunders, "_MOST", 2)
    network, _ = simulate(5, 40, near=6, noise=0.5)
    errors = {row: 20 * network.observations[row].sigma for row in (7, 100, 200, 300)}
    outcome = adjust(spoil(network, errors))
    assert (len(outcome.blunders), outcome.search_complete) == (2, False)
    assert flagged(outcome) >= set(errors)


@pytest.mark.parametrize(("kinds", "fixed", "datum"), [(PLANE, 3, 0), (PLANE, 0, 20), (EVERY_KIND, 2, 0)])
def test_a_robust_fit_is_hardly_moved_by_blunders(kinds, fixed, datum):
    network, _ = simulate(6, 20, kinds, fixed=fixed, datum=datum, near=6, noise=0.7)
    errors = {row: 300 * network.observations[row].sigma for row in (44, 121, 200)}
    sound, spoilt = dense_adjustment(network), spoil(network, errors)

    def worst(outcome):
        return max(math.dist(point[:2], sound.places[name][:2]) for name, point in outcome.points.items())

    robust = adjust(spoilt, robust=True)
    assert worst(robust) < 0.006 < 0.03 < worst(adjust(spoilt))
    assert set(np.flatnonzero(robust.checks.weight < 0.5).tolist()) == set(errors)
    # Huber's estimate is the least-squares one for its own final weights.
    shares = zip(spoilt.observations, robust.checks.weight, strict=True)
    reweighted = dense_adjustment(Network(spoilt.points, [o._replace(sigma=o.sigma / w**0.5) for o, w in shares]))
    assert robust.checks.residual == pytest.approx(reweighted.residual, abs=1e-6)


def test_a_robust_fit_of_sound_observations_is_the_ordinary_one():
    network, _ = simulate(7, noise=0.7)
    assert adjust(network, robust=True).points == adjust(network).points


def test_a_far_observation_that_bends_a_large_mesh_is_not_missed(monkeypatch):
    """Held at two far corners, the mesh turns on a few directions there, which no block in between ranks highly."""
    places = {f"{i}/{j}": (20.0 * i, 20.0 * j) for i in range(36) for j in range(36)}
    observations = []
    for number, (start, (east, north)) in enumerate(places.items()):
        for e, n in ((e, n) for e in (-20, 0, 20) for n in (-20, 0, 20) if e or n):
            if (end := f"{round((east + e) / 20)}/{round((north + n) / 20)}") in places:
                observations.append(Observation("direction", start, end, math.atan2(e, n), 1e-5, number))
                observations.append(Observation("distance", start, end, math.hypot(e, n), 0.005))
    points = {p: NetworkPoint(*at, None, "fixed" if p in ("0/0", "35/35") else "adjusted") for p, at in places.items()}
    runs = []
    for limit in (shifts.EXACT, math.inf):
        monkeypatch.setattr(shifts, "EXACT", limit)
        outcome = adjust(Network(points, observations), search=False)
        runs.append([point.shift for point in outcome.points.values()][1:-1])
    assert runs[0] == pytest.approx(runs[1], rel=0.02)
