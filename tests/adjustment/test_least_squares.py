"""Coordinates and statistics, against a dense adjustment and the truth."""

import math
import os
import subprocess
import sys

import numpy as np
import pytest
from scipy.special import chdtri

from jalon.adjustment.adjust import adjust
from jalon.adjustment.network import Network, NetworkPoint, Observation
from jalon.adjustment.solver import ordering
from jalon.adjustment.statistics.variance import global_test
from tests.support.dense_adjustment import EVERY_KIND, PLANE, dense_adjustment, sighted, simulate

# Kinds, fixed points, datum points, and the defect that theory gives.
FIGURES = [
    (PLANE, 3, 0, 0),
    (PLANE, 0, 14, 3),
    (PLANE, 0, 3, 3),
    (PLANE, 1, 1, 1),
    (PLANE, 2, 4, 0),
    (("direction",), 0, 5, 4),
    (("direction",), 1, 3, 2),
    (("angle", "distance"), 2, 0, 0),
    (("bearing", "distance"), 0, 1, 2),
    (("rise",), 1, 0, 0),
    (("rise",), 0, 4, 1),
    (("direction", "distance", "rise"), 0, 6, 4),
    (("direction", "slope", "zenith"), 0, 14, 4),
    (("direction", "zenith"), 0, 14, 5),
    (("slope",), 0, 14, 6),
    (("east", "north", "height", "slope"), 0, 2, 0),
    (EVERY_KIND, 1, 0, 0),
]


@pytest.fixture(params=["one front", "many fronts"])
def either_path(request, monkeypatch):
    if request.param == "many fronts":
        monkeypatch.setattr(ordering, "DENSE", 0)
        monkeypatch.setattr(ordering, "LEAF", 3)


def assert_agrees(network):
    outcome, dense = adjust(network), dense_adjustment(network)
    assert (outcome.dof, outcome.defect) == (dense.dof, dense.defect)
    checks = outcome.checks
    assert checks.residual / dense.sigma == pytest.approx(dense.residual / dense.sigma, abs=1e-5)
    assert checks.redundancy == pytest.approx(dense.redundancy, abs=1e-6)
    assert checks.redundancy.sum() == pytest.approx(dense.dof)
    assert checks.w == pytest.approx(dense.residual / dense.sigma / np.sqrt(dense.redundancy), abs=1e-3)
    assert outcome.m0 == pytest.approx(math.sqrt(((dense.residual / dense.sigma) ** 2).sum() / dense.dof))
    moves = dense.response * 5.14485 / np.sqrt(dense.redundancy)
    for name, point in outcome.points.items():
        assert [x or 0.0 for x in point[:3]] == pytest.approx(dense.places[name], abs=1e-6)
        if (east := dense.column.get((name, 0))) is not None:
            turn = np.array([[math.sin(point.bearing), math.cos(point.bearing)]])
            block = point.minor**2 * np.eye(2) + (point.major**2 - point.minor**2) * turn.T @ turn
            assert block == pytest.approx(dense.covariance[east : east + 2, east : east + 2], rel=1e-4, abs=1e-11)
            shifts = np.hypot(moves[east], moves[east + 1])
            assert point.shift == pytest.approx(shifts.max(), rel=1e-3, abs=1e-8)
            assert point.shift < 1e-8 or shifts[point.weakest] == pytest.approx(shifts.max(), rel=1e-3)
        if (up := dense.column.get((name, 2))) is not None:
            assert point.height_sigma == pytest.approx(math.sqrt(dense.covariance[up, up]), rel=1e-4)
            assert point.height_shift == pytest.approx(np.abs(moves[up]).max(), rel=1e-3)
    return outcome


@pytest.mark.usefixtures("either_path")
@pytest.mark.parametrize(("kinds", "fixed", "datum", "defect"), FIGURES)
def test_every_kind_and_datum_agrees_with_a_dense_adjustment(kinds, fixed, datum, defect):
    network, _ = simulate(fixed + datum, 14, kinds, fixed=fixed, datum=datum, near=8 if kinds == ("slope",) else 5)
    assert assert_agrees(network).defect == defect


@pytest.mark.usefixtures("either_path")
def test_each_part_has_its_own_datum():
    points, observations = {}, []
    for tag, (kinds, fixed, datum) in enumerate([(PLANE, 0, 4), (("direction",), 0, 3), (PLANE, 2, 0)]):
        part, _ = simulate(tag, 7, kinds, fixed=fixed, datum=datum, near=5)
        points |= {f"{tag}{name}": point for name, point in part.points.items()}
        observations += [
            o._replace(start=f"{tag}{o.start}", end=f"{tag}{o.end}", round=100 * tag + o.round)
            for o in part.observations
        ]
    assert assert_agrees(Network(points, observations)).defect == 3 + 4


@pytest.mark.parametrize("zero", [0.0, 1e-7, -1e-7, math.pi, math.pi - 1e-7, math.pi + 1e-7])
def test_rounds_oriented_near_0_or_200_gon_lose_nothing(zero):
    outcome = adjust(simulate(1, zero=zero)[0])
    assert not outcome.checks.flagged.any()
    assert outcome.checks.residual == pytest.approx(dense_adjustment(simulate(1, zero=1.0)[0]).residual, abs=1e-8)


@pytest.mark.parametrize("seed", range(3))
def test_the_datum_does_not_change_the_residuals(seed):
    first, *others = (adjust(simulate(seed, 90, fixed=0, datum=count)[0]).checks for count in (2, 9, 90))
    for checks in others:
        assert checks.w == pytest.approx(first.w, abs=1e-5)
        assert checks.redundancy == pytest.approx(first.redundancy, abs=1e-7)


@pytest.mark.parametrize("kinds", [PLANE, ("rise",), EVERY_KIND])
def test_faultless_observations_give_the_truth(kinds):
    network, truth = simulate(4, 250, kinds, noise=0)
    outcome = adjust(network)
    assert outcome.checks.redundancy.sum() == pytest.approx(outcome.dof)
    for name, point in outcome.points.items():
        assert all(x is None or abs(x - true) < 1e-8 for x, true in zip(point[:3], truth[name], strict=True))


def test_national_coordinates_and_the_order_of_entry_change_nothing():
    network, _ = simulate(5, 80)
    moved = {n: p._replace(east=p.east + 2.6e6, north=p.north + 5.2e6) for n, p in reversed(network.points.items())}
    near, far = adjust(network), adjust(Network(moved, network.observations[::-1]))
    for name, point in near.points.items():
        assert (far.points[name].east - 2.6e6, far.points[name].north - 5.2e6) == pytest.approx(point[:2], abs=1e-8)


def test_a_zenith_angle_reads_the_same_on_either_face():
    network, _ = simulate(6, 8, ("direction", "slope", "zenith"))
    turned = [o._replace(value=math.tau - o.value) if o.kind == "zenith" else o for o in network.observations]
    second = adjust(Network(network.points, turned))
    for name, place in dense_adjustment(network).places.items():
        assert second.points[name][:3] == pytest.approx(place, abs=1e-7)


def test_a_height_levelled_twice():
    points = {"A": NetworkPoint(height=10, vertical="fixed"), "B": NetworkPoint(height=0, vertical="adjusted")}
    outcome = adjust(Network(points, [Observation("rise", "A", "B", rise, 0.002) for rise in (1.000, 1.004)]))
    assert outcome.points["B"].height == pytest.approx(11.002)
    assert outcome.points["B"].height_sigma == pytest.approx(0.002 / math.sqrt(2))
    assert outcome.points["A"].height_sigma is None
    assert outcome.checks.residual == pytest.approx([0.002, -0.002])
    assert outcome.checks.detectable == pytest.approx([5.14485 * 0.002 * math.sqrt(2)] * 2, rel=1e-5)
    assert outcome.ratios["rise"] == pytest.approx((2, 1.0, 2.0))


def test_fixed_points_alone_are_still_checked():
    points = {"A": NetworkPoint(0, 0, None, "fixed"), "B": NetworkPoint(30, 40, None, "fixed")}
    outcome = adjust(Network(points, [Observation("distance", "A", "B", 50.05, 0.01)]), robust=True)
    assert (outcome.dof, outcome.checks.w[0], outcome.blunders[0].error) == pytest.approx((1, -5, 0.05))
    assert adjust(Network(points, [])).m0 is None


def test_the_ratio_finds_the_kind_whose_sigma_is_wrong():
    network, _ = simulate(7, 100, noise=1.04)
    assert adjust(network).test.passed
    proud = [o._replace(sigma=o.sigma / 2) if o.kind == "distance" else o for o in network.observations]
    outcome = adjust(Network(network.points, proud))
    assert not outcome.test.passed
    assert outcome.ratios["distance"].ratio == pytest.approx(4, rel=0.2)
    assert outcome.ratios["direction"].ratio < 2


@pytest.mark.parametrize("dof", [1, 2, 3, 10, 117, 5000, 700_000])
def test_the_global_test_has_the_chi_square_interval(dof):
    assert global_test(1.0, dof)[:2] == pytest.approx(np.sqrt(chdtri(dof, [0.975, 0.025]) / dof), rel=1e-8)


def test_a_station_with_5000_polar_points():
    places = {"S": (0, 0, 0), "A": (0, 500, 0), "B": (500, 0, 0)}
    places |= {f"D{n}": ((20 + n / 20) * math.sin(n), (20 + n / 20) * math.cos(n), 0) for n in range(5000)}
    points = {n: NetworkPoint(*p[:2], None, "fixed" if n in "AB" else "adjusted") for n, p in places.items()}
    outcome = adjust(Network(points, [sighted(places, k, "S", n) for n in places if n != "S" for k in PLANE]))
    assert outcome.dof == 1
    assert math.isfinite(outcome.points["S"].shift)
    assert all(outcome.points[f"D{n}"].shift == math.inf for n in range(5000))
    assert all(outcome.points[f"D{n}"].weakest // 2 == n + 2 for n in range(5000))


def test_a_point_sighted_from_2000_stations():
    places = {
        f"S{n}": (300 * math.sin(n * math.tau / 2000), 300 * math.cos(n * math.tau / 2000), 0) for n in range(2000)
    }
    points = {name: NetworkPoint(*place[:2], None, "fixed") for name, place in places.items()}
    places["T"], points["T"] = (0, 0, 0), NetworkPoint(0.3, 0.2, None, "adjusted")
    sights = [
        sighted(places, "direction", f"S{n}", t, round=n) for n in range(2000) for t in ("T", f"S{n - 1 if n else 5}")
    ]
    tower = adjust(Network(points, sights)).points["T"]
    assert tower[:2] == pytest.approx((0, 0), abs=1e-8)
    assert tower.major == pytest.approx(300 * 2e-5 * math.sqrt(2) / math.sqrt(1000))


@pytest.mark.parametrize(("setting", "threads"), [({}, "1"), ({"OMP_NUM_THREADS": "2"}, "None")])
def test_it_takes_one_thread_unless_told_otherwise_and_loads_no_scipy(setting, threads):
    code = "import jalon.adjustment.adjust, os, sys; print(os.getenv('OPENBLAS_NUM_THREADS'), 'scipy' in sys.modules)"
    environment = {name: value for name, value in os.environ.items() if not name.endswith("_THREADS")} | setting
    run = subprocess.run([sys.executable, "-c", code], env=environment, capture_output=True, text=True, check=True)
    assert run.stdout.split() == [threads, "False"]
