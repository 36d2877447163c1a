"""Large and degenerate networks take no more work than they need, and give the results of the plain way."""

import math
import random

import numpy as np
import pytest

from jalon.adjustment.adjust import adjust, started
from jalon.adjustment.network import Network, NetworkPoint
from jalon.adjustment.solver import gauss_newton, ordering
from jalon.adjustment.solver.cholesky import Factor
from jalon.adjustment.solver.equations import Equations
from jalon.adjustment.solver.singular import singular_error
from jalon.adjustment.statistics import blunders
from tests.support.dense_adjustment import sighted, simulate, spoil


def traverses(count, stations):
    """Closed traverses that cross themselves and each other within one square of 400 m."""
    dice, points, observations = random.Random(1), {}, []
    for route in range(count):
        places = {f"{route}.{at}": (dice.uniform(0, 400), dice.uniform(0, 400), 0.0) for at in range(stations)}
        names = list(places)
        for at, name in enumerate(names):
            points[name] = NetworkPoint(*places[name][:2], None, "adjusted" if 1 < at < stations - 2 else "fixed")
            for target in names[max(at - 1, 0) : at] + names[at + 1 : at + 2]:
                observations.append(sighted(places, "direction", name, target, round=route * stations + at))
                observations.append(sighted(places, "distance", name, target))
    return Network(points, observations)


@pytest.mark.parametrize(("count", "stations"), [(1, 600), (75, 8)])
def test_traverses_on_top_of_each_other_are_eliminated_in_small_blocks(count, stations):
    network = traverses(count, stations)
    assert max(len(front.unknowns) for front in Equations(started(network)).fronts) < 3 * ordering.LEAF
    # The observations are exact, so points that start astray come back.
    astray = {name: p._replace(east=p.east + 0.01 * (p.plane == "adjusted")) for name, p in network.points.items()}
    adjusted = adjust(Network(astray, network.observations), search=False, shifts=False).points
    assert max(math.dist(adjusted[name][:2], point[:2]) for name, point in network.points.items()) < 1e-6


def test_a_step_from_the_old_factor_spares_a_factorisation_and_changes_nothing(monkeypatch):
    monkeypatch.setattr(ordering, "LEAF", 8)
    made = []
    monkeypatch.setattr(gauss_newton, "Factor", lambda *parts: made.append(1) or Factor(*parts))
    network, _ = simulate(3, 60, near=6)
    quick, factorisations = adjust(network), len(made)
    monkeypatch.setattr(gauss_newton, "_MANY_FRONTS", math.inf)
    plain = adjust(network)
    assert factorisations < len(made) - factorisations == plain.iterations == quick.iterations
    assert quick.checks.w == pytest.approx(plain.checks.w, abs=1e-7)
    assert np.array([*quick.points.values()], float) == pytest.approx(
        np.array([*plain.points.values()], float), abs=1e-8, nan_ok=True
    )


def test_suspects_taken_together_give_the_blunders_of_one_at_a_time(monkeypatch):
    network, _ = simulate(5, 80, near=6, noise=0.5)
    rows = range(7, len(network.observations), 19)
    network = spoil(network, {row: (12 + row % 11) * network.observations[row].sigma for row in rows})
    together = adjust(network, shifts=False).blunders
    assert len(together) > blunders._AT_ONCE
    monkeypatch.setattr(blunders, "_AT_ONCE", 0)
    alone = adjust(network, shifts=False).blunders
    assert [(b.index, b.rivals) for b in together] == [(b.index, b.rivals) for b in alone]
    assert [b.error for b in together] == pytest.approx([b.error for b in alone])


def test_a_search_that_stops_at_its_bound_runs_again_only_for_an_outstanding_blunder(monkeypatch):
    snoop, runs = blunders._snoop, []
    monkeypatch.setattr(blunders, "_snoop", lambda *given: runs.append(1) or snoop(*given))
    monkeypatch.setattr(blunders, "_MOST", 3)
    network, _ = simulate(5, 40, near=6, noise=0.5)
    errors = {row: 80 * network.observations[row].sigma for row in (7, 100, 200, 300)}
    assert not adjust(spoil(network, errors), shifts=False).search_complete
    assert len(runs) == 1
    outcome = adjust(spoil(network, errors | {100: 50 * errors[100]}), shifts=False)
    assert len(runs) == 3
    assert outcome.blunders[0].error == pytest.approx(50 * errors[100], rel=0.01)


def test_a_weak_figure_is_examined_once_and_not_at_every_step(monkeypatch):
    examined = []
    monkeypatch.setattr(gauss_newton, "singular_error", lambda *given: examined.append(1) or singular_error(*given))
    monkeypatch.setattr(gauss_newton, "_SUSPECT", 1.0)
    network = traverses(1, 20)
    astray = {name: p._replace(east=p.east + (p.plane == "adjusted")) for name, p in network.points.items()}
    assert adjust(Network(astray, network.observations), search=False, shifts=False).iterations > 2
    assert len(examined) == 1
