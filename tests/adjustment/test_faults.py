"""Networks that cannot be adjusted, and weak ones that can."""

import math
import random

import numpy as np
import pytest

from jalon.adjustment.adjust import adjust
from jalon.adjustment.network import Network, NetworkPoint, NotConvergedError, Observation, SingularNetworkError
from jalon.errors import InputError
from tests.support.dense_adjustment import PLANE, sighted, simulate


def singular(network):
    with pytest.raises(SingularNetworkError) as caught:
        adjust(network)
    return set(caught.value.points), str(caught.value)


def figure(places, fixed, sights):
    points = {n: NetworkPoint(*p, None, "fixed" if n in fixed else "adjusted") for n, p in places.items()}
    solid = {name: (*place, 0) for name, place in places.items()}
    rounds = list(places)
    return Network(points, [sighted(solid, kind, a, b, round=rounds.index(a)) for kind, a, b in sights])


@pytest.mark.parametrize(
    ("change", "words"),
    [
        *(({"sigma": sigma}, "standard deviation above zero") for sigma in (0.0, -1.0, math.nan, math.inf)),
        ({"value": math.nan}, "not a finite number"),
        ({"value": -3.0}, "longer than zero"),
        ({"end": "Q"}, "names Q, which is not a point"),
        ({"kind": "angle"}, "not a point"),
        ({"end": "P0"}, "to itself"),
        ({"end": "twin"}, "the same position"),
        ({"kind": "rise"}, "the height of P0, which is neither fixed nor adjusted"),
    ],
)
def test_a_bad_observation_is_named_by_its_place(change, words):
    network, _ = simulate(1)
    observations = [o._replace(**change) if o.place == "net:5" else o for o in network.observations]
    with pytest.raises(InputError, match=f"^net:5: the .*{words}"):
        adjust(Network(network.points | {"twin": network.points["P0"]}, observations))


@pytest.mark.parametrize("count", [10, 200])
@pytest.mark.parametrize(("fixed", "datum", "role"), [(3, 0, "adjusted"), (0, 10, "adjusted"), (0, 10, "datum")])
def test_all_loose_points_are_named_with_what_they_lack(count, fixed, datum, role):
    network, places = simulate(2, count, fixed=fixed, datum=datum)
    loose = {"lost": (5, 5), "ray": (-900, -800), "arc": (3000, 70), "H1": (-50, 10), "H2": (-60, 90)}
    places |= {name: (*place, 0) for name, place in loose.items()}
    more = [sighted(places, "direction", "P4", "ray", round=4), sighted(places, "distance", "P5", "arc")]
    more += [sighted(places, "distance", a, b) for a, b in (("P6", "H1"), ("H1", "H2"), ("H2", "P6"))]
    points = network.points | {name: NetworkPoint(*place, None, role) for name, place in loose.items()}
    names, message = singular(Network(points, [*network.observations, *more]))
    assert names == set(loose)
    for words in ("lost has no observation", "ray has only one direction", "arc has only one distance", "H1, H2 have"):
        assert words in message


@pytest.mark.parametrize(
    ("kinds", "fixed", "datum", "words"),
    [
        (PLANE, 0, 0, "have no fixed point and no orientation for"),
        (PLANE, 1, 0, "have no orientation for"),
        (PLANE, 0, 1, "have no orientation for"),
        (("bearing",), 1, 0, "have no scale for"),
        (("direction",), 1, 0, "have no orientation and no scale for"),
        (("rise",), 0, 0, "have no fixed height for"),
    ],
)
def test_a_part_without_a_datum_says_what_is_missing(kinds, fixed, datum, words):
    network, _ = simulate(3, 150, kinds, fixed=fixed, datum=datum, near=6)
    names, message = singular(network)
    assert names == set(list(network.points)[fixed + datum :])
    assert words in message
    assert len(message) < 200


def test_a_height_that_nothing_observes():
    network, _ = simulate(4)
    points = network.points | {"P5": network.points["P5"]._replace(height=3.0, vertical="adjusted")}
    names, message = singular(Network(points, network.observations))
    assert names == {"P5"}
    assert "no observation of the height" in message


def test_points_without_a_start_are_named_with_the_other_loose_ones():
    network, _ = simulate(5)
    points = network.points | {"X": NetworkPoint(plane="adjusted"), "Y": NetworkPoint(1, 2, None, "adjusted")}
    names, message = singular(Network(points, [*network.observations, Observation("distance", "P1", "X", 9, 0.01)]))
    assert names == {"X", "Y"}
    assert "X has only one distance" in message


@pytest.mark.parametrize("seed", range(12))
def test_rounding_does_not_hide_the_danger_circle(seed):
    turns = [seed + turn for turn in (0.3, 1.4, 2.9, 4.4)]
    places = {n: (2.6e6 + 300 * math.sin(t), 1.2e6 + 300 * math.cos(t)) for n, t in zip("ABCS", turns, strict=True)}
    assert singular(figure(places, "ABC", [("direction", "S", end) for end in "ABC"]))[0] == {"S"}


@pytest.mark.parametrize("seed", range(20))
def test_the_loose_points_are_those_that_a_dense_null_space_moves(seed):
    network, places = simulate(seed, 70, ("distance",), near=5, noise=0)
    points = {
        name: point._replace(east=places[name][0], north=places[name][1]) for name, point in network.points.items()
    }
    sights = random.Random(seed).sample(network.observations, 145)
    design = np.zeros((len(sights), 70, 2))
    for row, sight in zip(design, sights, strict=True):
        row[int(sight.end[1:])] = along = np.subtract(places[sight.end], places[sight.start])[:2] / sight.value
        row[int(sight.start[1:])] = -along
    _, sizes, motions = np.linalg.svd(design[:, 3:].reshape(len(sights), -1))
    moving = np.abs(motions[sizes < 1e-10]).reshape(-1, 67, 2).max(axis=(0, 2)) > 1e-9
    assert singular(Network(points, sights))[0] == {f"P{at + 3}" for at in np.flatnonzero(moving)}


def test_a_glancing_intersection_is_weak_but_not_refused():
    network = figure({"A": (0, 0), "B": (200, 0), "P": (100, 0.01)}, "AB", [("distance", n, "P") for n in "AB"])
    assert adjust(network).points["P"].major == pytest.approx(0.003 / math.sqrt(2) / 1e-4, rel=1e-4)


def test_a_long_open_traverse_is_weak_but_not_refused():
    places = {f"T{n}": (0.0, 100.0 * n) for n in range(602)}
    sights = [("direction", f"T{n}", f"T{n + step}") for n in range(1, 601) for step in (-1, 1)]
    sights += [("distance", f"T{n}", f"T{n + 1}") for n in range(1, 601)]
    outcome = adjust(figure(places, ("T0", "T1"), sights))
    across = 2e-5 * math.sqrt(2) * 100 * math.sqrt(sum(n * n for n in range(1, 601)))
    assert outcome.points["T601"][3:5] == pytest.approx((across, 0.003 * math.sqrt(600)), rel=1e-3)
    assert not outcome.checks.redundancy.any()


def test_a_very_tight_observation_is_not_taken_for_a_defect():
    network, _ = simulate(6)
    tight = [o._replace(sigma=1e-8) if o.place == "net:46" else o for o in network.observations]
    assert adjust(Network(network.points, tight)).checks.residual[45] == pytest.approx(0, abs=1e-9)
    tight[45] = tight[45]._replace(sigma=1e-15)
    with pytest.raises(InputError, match=r"^net:46: .* too small beside the others"):
        adjust(Network(network.points, tight))


def test_circles_that_do_not_meet_do_not_converge():
    points = figure({"A": (0, 0), "B": (200, 0), "P": (100, 30)}, "AB", []).points
    tapes = [Observation("distance", n, "P", length, 0.01, place=f"book:{n}") for n, length in (("A", 99), ("B", 60))]
    with pytest.raises(NotConvergedError, match=r"^book:B: the adjustment does not converge; the distance from B"):
        adjust(Network(points, tapes))
