"""The exposure, against formulas and a dense adjustment that is run anew for each mistake."""

import math
import random

import numpy as np
import pytest

from jalon.engine.compute import Engine
from jalon.engine.proof import pieces
from jalon.importing.importer import read_text
from tests.support.site import Site, finding, verdict

GON = math.pi / 200
TRIANGLE = {"1": (15, 10), "2": (30, 12), "3": (21, 25)}
KNOWN = {"A": (0, 0), "B": (0, 100), "C": (100, 0)}


def taped(site):
    return site.tape("1", "2", "3").tape("2", "3")


def known(**more):
    return Site(**KNOWN, **TRIANGLE, **more).fixed(*KNOWN, *more)


def exposure(site, point):
    return site.compute()["points"][point]["exposure"]


def test_two_tapes_at_right_angles_leave_three_sigmas_of_a_tape_and_its_far_end():
    site = Site(P=(0, 0), F=(20, 0), G=(0, 20)).fixed("F", "G").gnss("P").tape("P", "F", "G")
    found = exposure(site, "P")
    assert (found["mistake"], found["metres"]) == ("point", pytest.approx(3 * math.hypot(0.01, 0.01), abs=1e-4))


def test_what_a_passing_tape_misses_by_is_added():
    site = Site(P=(0, 0), F=(20, 0), G=(0, 20)).fixed("F", "G").gnss("P").tape("P", "F").tape("P", "G", off=0.09)
    assert exposure(site, "P")["metres"] == pytest.approx(0.09 + 3 * math.hypot(0.01, 0.01), abs=1e-4)


def test_an_unchecked_point_could_be_anywhere_and_given_control_is_not_put_to_the_proof():
    site = known().station("A", "B", "C", "1")
    assert exposure(site, "1") == {"metres": None, "mistake": "point", "source": [], "point": "1"}
    assert exposure(site, "A")["mistake"] is None


@pytest.mark.parametrize(
    ("mistake", "left_open", "closed"),
    [
        ("knock", lambda s: s.station("A", "B", "C", *"123"), lambda s: s.station("A", "B", "C", *"123", "B°")),
        (
            "backsight",
            lambda s: s.station("A", "B", *"123", "B"),
            lambda s: s.station("A", "B", *"123", "C"),
        ),
        ("session-shift", lambda s: s.gnss(*"123", session="a"), lambda s: s.gnss("A", *"123", "B", session="a")),
        ("gnss-jump", lambda s: s.gnss("A", *"123", session="a"), lambda s: s.gnss("A", *"123", "A", session="a")),
    ],
)
def test_a_mistake_that_moves_a_taped_triangle_whole_needs_its_own_check(mistake, left_open, closed):
    site = taped(left_open(known()))
    assert (verdict(site.compute(), "2"), exposure(site, "2")["mistake"]) == ((4, False), mistake)
    assert verdict(taped(closed(known())).compute(), "2") == (4, True)


def test_two_sessions_that_agree_may_share_a_wrong_base():
    site = known().gnss(*"123", session="am").gnss(*"123", session="pm", off=(0.002, 0))
    assert (verdict(result := site.compute(), "1"), exposure(site, "1")["mistake"]) == ((3, False), "gnss-base")
    assert finding(result, "unchecked-session")["points"] == ["1", "2", "3"]
    assert verdict(site.gnss("A", session="pm").compute(), "1") == (3, True)


def test_tapes_of_equal_length_do_not_tell_two_neighbours_apart():
    site = Site(**KNOWN, P=(20, 20), Q=(32, 20), R=(26, 30)).fixed(*KNOWN).station("A", "B", "C", *"PQR", "B")
    result = site.tape("P", "Q", "R").tape("Q", "R").compute()
    assert [result["points"][point]["accepted"] for point in "PQR"] == [False, False, True]
    assert result["points"]["P"]["exposure"]["mistake"] == "ids-exchanged"
    assert result["points"]["P"]["exposure"]["metres"] == pytest.approx(12, abs=0.06)


def test_points_far_to_the_side_of_opposite_backsights_may_lie_on_a_slope():
    square = {"a": (0, 200), "b": (10, 200), "c": (10, 211), "d": (1, 210)}
    for back, accepted in (((-300, 0), False), ((-100, 200), True)):
        site = Site(S=(0, 0), A=(300, 0), B=back, **square).fixed("S", "A", "B").station("S", "A", "B", *square, "A")
        result = site.tape("a", "b", "d").tape("c", "b", "d").compute()
        assert verdict(result, "c") == (4, accepted)
        assert accepted or result["points"]["c"]["exposure"]["mistake"] == "slope"


def noisy_survey(seed, second_face):
    """Two set-ups on given points. Returns the field book, and its observations for the dense adjustment.

    The steps in `second_face` are read in face II alone, so that a collimation error could turn them.
    """
    chance = random.Random(seed)
    truth = {"A": (0, 0), "B": (70, 10), "C": (20, 90), "D": (-60, 40)}
    truth |= {str(at): (chance.uniform(10, 55), chance.uniform(15, 55)) for at in range(9)}
    site, lines, observed = Site(**truth), [], []
    for point in "ABCD":
        east, north = (round(value + chance.gauss(0, 0.01), 4) for value in truth[point])
        lines.append(f"fixed {point} {east} {north}")
        observed += [("east", point, point, east, 0.01, None), ("north", point, point, north, 0.01, None)]
    names = [point for point in truth if point.isdigit()]
    for station, targets in (("A", ["C", "D", *names[::2], "C"]), ("B", ["A", "C", *names[1::2], "A"])):
        lines.append(f"station {station}")
        for step, target in enumerate(targets):
            direction = round((site.bearing(station, target) + chance.gauss(0, 0.002)) % 400, 4)
            length = round(site.length(station, target) + chance.gauss(0, 0.003), 3)
            turn = 200 * (step in second_face)
            lines.append(f"shot {target} {(direction + turn) % 400:.4f} {length} v={100 + turn}")
            across = math.sqrt((GON / 1000) ** 2 + 2 * (0.002 / length) ** 2)
            along = math.sqrt((0.003 + 2e-6 * length) ** 2 + 2 * 0.002**2)
            observed += [("direction", station, target, direction * GON, across, step)]
            observed += [("distance", station, target, length, along, step)]
    for one, other in sorted({tuple(sorted((p, q))) for p in names for q in chance.sample(names, 3) if p != q}):
        length = round(site.length(one, other) + chance.gauss(0, 0.01), 3)
        lines.append(f"tape {one} {other} {length}")
        observed.append(("distance", one, other, length, 0.01, None))
    return "\n".join(lines), observed


def planted(observed):
    """Each mistake as what it adds to the observations, and any station that it displaces."""
    shots = [o for o in observed if o[5] is not None]
    for point in "ABCD":
        yield 2, lambda o, v, p=point: v[int(o[0] == "north")] if o[0] in ("east", "north") and o[1] == p else 0, None
    for ends in {o[1:3] for o in shots}:
        yield (
            2,
            lambda o, v, e=ends: (
                v[int(o[0] == "distance")] / (1 if o[0] == "distance" else 50)
                if o[5] is not None and o[1:3] == e
                else 0
            ),
            None,
        )
    for station, step in {(o[1], o[5]) for o in shots if o[5]}:
        yield (
            1,
            lambda o, v, s=station, k=step: v[0] / 50 if o[0] == "direction" and o[1] == s and o[5] >= k else 0,
            None,
        )
    for stations in ("A", "B", "AB"):
        for power in (0, 1):
            yield (
                1,
                lambda o, v, s=stations, n=power: (
                    v[0] * (o[3] / 50) ** n if o[0] == "distance" and o[5] is not None and o[1] in s else 0
                ),
                None,
            )
    for station in "AB":
        yield 2, lambda o, v: 0, station


def dense(observed, second_face, start, count, added, displaced):
    """Gauss–Newton with numerical derivatives. Returns each point's place, and its largest σ."""
    names = list(start)

    def misfits(unknowns):
        places = dict(zip(names, unknowns[: 2 * len(names)].reshape(-1, 2), strict=True))
        orientations, collimations, values = np.split(unknowns[2 * len(names) :], [2, 4])
        # The faces differ by 0.05 gon at one σ.
        found = list(collimations / (0.05 * GON))
        for one in observed:
            kind, station, target, value, sigma, step = one
            side = places[target] - places[station] - (values if station == displaced and step is not None else 0)
            if kind == "direction":
                computed = math.atan2(*side) - orientations[at := int(station == "B")]
                computed += collimations[at] * (step in second_face)
                computed = value + math.remainder(computed - value, math.tau)
            else:
                computed = math.hypot(*side) if kind == "distance" else places[target][int(kind == "north")]
            found.append((computed + added(one, values) - value) / sigma)
        return np.array(found)

    unknowns = np.concatenate([np.ravel(list(start.values())), np.zeros(4 + count)])
    for _ in range(2):
        here = misfits(unknowns)
        slopes = np.array([(misfits(unknowns + 1e-6 * unit) - here) / 1e-6 for unit in np.eye(len(unknowns))]).T
        inverse = np.linalg.inv(slopes.T @ slopes)
        unknowns = unknowns - inverse @ slopes.T @ here
    blocks = {point: slice(2 * at, 2 * at + 2) for at, point in enumerate(names)}
    return {p: (unknowns[b], math.sqrt(np.linalg.eigvalsh(inverse[b, b])[-1])) for p, b in blocks.items()}


@pytest.mark.slow
@pytest.mark.parametrize(("seed", "second_face"), [(0, ()), (1, ()), (2, (3,)), (3, (1, 4))])
def test_the_exposure_is_that_of_a_dense_adjustment_for_each_mistake_and_pieces_never_give_less(
    seed, second_face, monkeypatch
):
    book, observed = noisy_survey(seed, second_face)
    points = Engine(read_text(book)).points
    start = {name: (point.east, point.north) for name, point in points.items()}
    runs = [dense(observed, second_face, start, *mistake) for mistake in planted(observed)]
    monkeypatch.setattr(pieces, "SMALL_JOB", 0)
    monkeypatch.setattr(pieces, "PIECE", 4)
    in_pieces, compared = Engine(read_text(book)).points, 0
    for name in filter(str.isdigit, points):
        expected = max(math.dist(run[name][0], start[name]) + 3 * run[name][1] for run in runs)
        if expected < 0.2 and points[name].exposure.mistake.kind != "ids-exchanged":
            compared += 1
            assert points[name].exposure.metres == pytest.approx(expected, abs=0.001), name
        # With less evidence the estimates differ by noise, but no σ can be smaller.
        assert in_pieces[name].exposure.metres >= min(3 * max(run[name][1] for run in runs), 5) - 0.001, name
    assert compared >= 6


def test_the_later_points_of_a_line_may_belong_to_another():
    early, late = {"1": (5, 10), "2": (-6, 22)}, {"3": (0, 60), "4": (12, 63), "5": (2, 76)}
    site = Site(**KNOWN, D=(15, 15), **early, **late).fixed(*KNOWN, "D").line("A", "B", *early, *late)
    site.tape("1", "2", "A", "D").tape("2", "A", "D").tape("3", "4", "5").tape("4", "5")
    result = site.compute()
    # Point 3 lies on the line, so the side of the line says nothing about it.
    assert (verdict(result, "1"), verdict(result, "3")) == ((4, True), (4, False))
    assert result["points"]["3"]["exposure"]["mistake"] == "line-forgotten"
