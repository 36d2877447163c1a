"""Coordinate geometry: figures known by heart, invariants, and the cases of a peer program."""

import itertools
import json
import math
import random

import pytest

from jalon.errors import InputError
from jalon.geometry.angles import GON
from jalon.geometry.areas import area_and_perimeter
from jalon.geometry.axis import Axis
from jalon.geometry.boundary_shift import shift_boundary
from jalon.geometry.chains import right_angle_chain
from jalon.geometry.curves import circle_through, curve_elements, divide_arc
from jalon.geometry.intersections import intersect_bearings, intersect_circles, intersect_line_circle
from jalon.geometry.plane import Position, bearing, distance, polar
from jalon.geometry.stakeout import axis_stakeout, polar_stakeout
from tests.support.paths import SHARED

P = Position
CASES = SHARED / "cogo.json"
PEER_CASES = (
    [pytest.param(case, id=case["id"]) for case in json.loads(CASES.read_text(encoding="utf-8"))["cases"]]
    if CASES.exists()
    else [pytest.param(None, marks=pytest.mark.skip(reason="../shared/cogo.json is not beside this checkout"))]
)


def flat(points):
    return [coordinate for point in points for coordinate in point]


def near(points):
    return pytest.approx(flat(points), abs=1e-6)


def columns(points):
    return {"E": [point.east for point in points], "N": [point.north for point in points]}


def peer_line(line):
    axis = Axis.through(P(*line["p"]), P(*line["q"])) if "q" in line else Axis(P(*line["p"]), line["bearing"] * GON)
    if "perpendicular_at" in line:
        axis = axis.perpendicular(line["perpendicular_at"])
    return axis.parallel(line.get("offset_right", 0))


def solve(kind, given):
    """Our answer, under the names that the peer's cases use."""
    start, end = (P(*given.get(key, (0, 0))) for key in ("start", "end"))
    match kind:
        case "orthogonal_traverse":
            chain = right_angle_chain(start, end, given["legs"])
            gap = polar(P(0, 0), bearing(start, end), chain.misclosure)
            closure = {"scale": chain.scale, "misclosure": abs(chain.misclosure), "misclosure_EN": gap}
            return closure | columns([*chain.corners, end])
        case "line_line":
            return {"EN": intersect_bearings(*peer_line(given["line1"]), *peer_line(given["line2"]))}
        case "line_circle":
            nearer, further = intersect_line_circle(*peer_line(given["line"]), P(*given["centre"]), given["radius"])
            return {"first": further, "second": nearer}
        case "circle_circle":
            circles = P(*given["centre1"]), given["radius1"], P(*given["centre2"]), given["radius2"]
            return dict(zip(("right", "left"), intersect_circles(*circles), strict=True))
        case "projection":
            axis, point = peer_line(given["line"]), P(*given["point"])
            along, across = axis.offsets(point)
            return {"EN": axis.foot(point), "distance_to_line": abs(across), "along": along}
        case "polar_stakeout":
            (*station, low), (*target, high) = given["station"], given["target"]
            rise = high + given["target_height"] - low - given["instrument_height"]
            scale = 6378100 / (6378100 + low)
            found = polar_stakeout(P(*station), P(*target), given["orientation"] * GON, rise=rise, scale=scale)
            angles = {"hz": found.direction / GON, "zenith": found.zenith / GON, "bearing": found.bearing / GON}
            return angles | {"plan_dist": found.distance, "slope_dist": found.slope}
        case "orthogonal_stakeout":
            along, across = zip(*(Axis.through(start, end).offsets(P(*at)) for at in given["points"]), strict=True)
            return {"along": along, "across": across}
        case "axis_stakeout":
            [sight] = given["obs"]
            readings = given["orientation"] * GON, sight["hz"] * GON, sight["slope_dist"], sight["zenith"] * GON
            return axis_stakeout(Axis.through(start, end), P(*given["station"]), *readings)._asdict()
        case "boundary_shift":
            moved = shift_boundary(*(P(*given[corner]) for corner in "BADC"), given["area"])
            return {"X": moved.start, "Y": moved.end, "shift": moved.shift}
        case "circle_3_points":
            return circle_through(*(P(*point) for point in given["points"]))._asdict()
        case "arc_division":
            division = {"parts": given.get("parts"), "step": given.get("arc_step")}
            return columns(divide_arc(P(*given["centre"]), start, end, **division))
        case "bearing_distance":
            return {"bearing": bearing(start, end) / GON, "distance": distance(start, end)}
        case "curve_elements":
            return curve_elements(radius=given["radius"], angle=given["central_angle"] * GON)._asdict()


@pytest.mark.parametrize("case", PEER_CASES)
def test_the_cases_of_toposuite(case):
    found = solve(case["kind"], case["inputs"])
    for key, expected in case["expected"].items():
        values = found[key] if isinstance(found[key], list | tuple) else [found[key]]
        for value, truth, tolerance in zip(values, expected, case["tolerance"][key], strict=True):
            assert truth is None or value == pytest.approx(truth, abs=tolerance), key


def known_figures(at):
    """Constructions with whole numbers for answers, as (found, truth), wherever `at` puts the plane."""
    north, east = Axis.through(at(0, 0), at(0, 1000)), Axis.through(at(9, 4), at(1009, 4))
    yield [intersect_bearings(*north, *east)], [(0, 4)]
    yield [intersect_bearings(east.start, east.bearing + math.pi, *north.parallel(-2))], [(-2, 4)]
    yield [intersect_bearings(*north.perpendicular(7), *east.perpendicular(1))], [(10, 7)]
    yield intersect_line_circle(*east, at(0, 0), 5), [(-3, 4), (3, 4)]
    yield intersect_line_circle(*east, at(0, 0), 4), [(0, 4)]
    yield intersect_line_circle(*east, at(0, 0), 3.9999), []
    yield intersect_circles(at(0, 0), 15, at(0, 14), 13), [(12, 9), (-12, 9)]
    yield intersect_circles(at(0, 0), 2, at(3, 4), 3), [(1.2, 1.6)]
    yield intersect_circles(at(0, 0), 5, at(3, 4), 10), [(-3, -4)]
    for second, radius in ((at(0, 0), 5), (at(1, 0), 2), (at(9, 0), 2)):
        yield intersect_circles(at(0, 0), 5, second, radius), []
    yield [east.foot(at(1, 1)), east.point(2, 3)], [(1, 4), (11, 1)]
    yield [circle_through(at(4, 5), at(6, 1), at(-2, -3)).centre], [(1, 1)]
    yield divide_arc(at(0, 0), at(0, 5), at(-5, 0), parts=3), [(5, 0), (0, -5)]
    yield divide_arc(at(0, 0), at(0, 5), at(5, 0), step=2.5 * math.pi, clockwise=False), [(-5, 0), (0, -5)]
    yield shift_boundary(at(0, 0), at(0, 5), at(10, 5), at(10, 0), 20)[:2], [(0, 7), (10, 7)]
    yield shift_boundary(at(5, 0), at(10, 5), at(0, 5), at(0, 0), -18)[:2], [(8, 3), (0, 3)]
    yield right_angle_chain(at(0, 0), at(7, 10), [8, 3, -2, 4]).corners, [(0, 8), (3, 8), (3, 10)]


@pytest.mark.parametrize("seed", range(20))
def test_known_figures_hold_under_any_shift_and_rotation(seed):
    rng = random.Random(seed)
    turn = seed * math.pi / 2 if seed < 4 else rng.uniform(0, math.tau)
    origin = complex(rng.uniform(2.4e6, 2.9e6), rng.uniform(1e6, 1.3e6)) if seed else 0j

    def at(east, north):
        spot = origin + complex(east, north) * complex(math.cos(turn), math.sin(turn))
        return P(spot.real, spot.imag)

    for found, truth in known_figures(at):
        assert flat(found) == near([at(*point) for point in truth])


def test_burniers_example():
    # His a′ − a, tan A, tan Z and tan Z′ are slopes against the x axis, taken here as north.
    second = P(2553.41 * -0.57567, 2553.41)
    point = intersect_bearings(P(0, 0), math.atan(1.84540), second, math.atan(0.25786))
    # He worked with five-place logarithms.
    assert point == pytest.approx((-2474.06, -1340.66), abs=0.02)


def test_parallel_bearings_do_not_meet():
    assert intersect_bearings(P(0, 0), 1.0, P(5, 0), 1.0) is None
    assert intersect_bearings(P(0, 0), 1.0, P(5, 0), 1.0 + math.pi) is None


def test_polar_readings_of_a_known_point():
    found = polar_stakeout(P(1, 1), P(-2, 1), 350 * GON, rise=-4, scale=0.75)
    assert found == pytest.approx((300 * GON, 350 * GON, 3, 4, 150 * GON, math.sqrt(32)))


def test_a_staked_point_is_found_again_in_both_faces():
    rng = random.Random(3)
    for _ in range(100):
        start, station = (P(rng.uniform(-99, 99), rng.uniform(-99, 99)) for _ in range(2))
        axis, zero = Axis(start, rng.uniform(0, 7)), rng.uniform(0, 7)
        offsets = rng.uniform(-99, 99), rng.uniform(-99, 99)
        sight = polar_stakeout(station, axis.point(*offsets), zero, rise=rng.uniform(-9, 9), scale=0.9996)
        for direction, zenith in (
            (sight.direction, sight.zenith),
            (sight.direction + math.pi, math.tau - sight.zenith),
        ):
            found = axis_stakeout(axis, station, zero, direction, sight.slope, zenith, scale=0.9996)
            assert found == pytest.approx(offsets, abs=1e-9)


def test_a_shifted_boundary_changes_the_parcel_by_the_area():
    rng = random.Random(4)
    for _ in range(100):
        corners = [P(e + rng.uniform(-9, 9), n + rng.uniform(-9, 9)) for e, n in ((0, 0), (0, 50), (50, 50), (50, 0))]
        a, b, c, d = corners[:: rng.choice([1, -1])]
        area = rng.uniform(-300, 300)
        moved = shift_boundary(a, b, c, d, area)
        old, new = (area_and_perimeter([a, *side, d], [None] * 4).area for side in ((b, c), moved[:2]))
        assert new - old == pytest.approx(area, abs=1e-8)
        assert Axis.through(b, c).offsets(moved.start).across == pytest.approx(Axis.through(b, c).offsets(moved.end)[1])


def test_any_two_elements_give_the_curve():
    # Two thirds of a half circle: an equilateral triangle is inscribed.
    truth = {"radius": 2, "angle": math.tau / 3, "arc": 4 * math.pi / 3, "chord": 12**0.5, "tangent": 12**0.5}
    truth["sagitta"] = 1
    for pair in set(itertools.combinations(truth, 2)) - {("tangent", "sagitta")}:
        found = curve_elements(**{name: truth[name] for name in pair})._asdict()
        assert found == pytest.approx(truth | {"segment_area": 4 * math.pi / 3 - 3**0.5}), pair
    assert curve_elements(radius=5, chord=10) == pytest.approx((5, math.pi, 5 * math.pi, 10, None, 5, 12.5 * math.pi))
    assert curve_elements(chord=8, sagitta=8).radius == pytest.approx(5)


@pytest.mark.parametrize(
    ("attempt", "cause"),
    [
        (lambda: Axis.through(P(1, 1), P(1, 1)), "one spot"),
        (lambda: polar_stakeout(P(1, 1), P(1, 1)), "one spot"),
        (lambda: circle_through(P(0, 0), P(10, 10.001), P(20, 20)), "in line"),
        (lambda: circle_through(P(0, 0), P(0, 0), P(0, 0)), "in line"),
        (lambda: divide_arc(P(0, 0), P(0, 5), P(6, 0), parts=2), "1.000 m off"),
        (lambda: divide_arc(P(0, 0), P(0, 5), P(0, 5), parts=2), "one spot"),
        (lambda: divide_arc(P(0, 0), P(0, 5), P(5, 0), parts=0), "2 to"),
        (lambda: divide_arc(P(0, 0), P(0, 5), P(5, 0), step=8), "7.854"),
        (lambda: divide_arc(P(0, 0), P(0, 5), P(5, 0)), "either"),
        (lambda: curve_elements(radius=5), "exactly two"),
        (lambda: curve_elements(radius=5, chord=10.001), "no curve"),
        (lambda: curve_elements(arc=5, chord=5), "no curve"),
        (lambda: curve_elements(radius=1, arc=7), "no curve"),
        (lambda: curve_elements(tangent=5, angle=math.pi), "no curve"),
        (lambda: curve_elements(tangent=5, sagitta=1), "two curves"),
        (lambda: curve_elements(radius=math.nan, arc=1), "greater than zero"),
        (lambda: shift_boundary(P(-5, 0), P(0, 5), P(10, 5), P(15, 0), 26), "meet after 25.00"),
        (lambda: shift_boundary(P(0, 0), P(0, 5), P(10, 5), P(10, 0), -51), "corner after 50.00"),
        (lambda: shift_boundary(P(0, 0), P(0, 5), P(10, 5), P(10, 9), 1), "opposite"),
        (lambda: shift_boundary(P(-5, 5), P(0, 5), P(10, 5), P(10, 0), 1), "in line"),
        (lambda: right_angle_chain(P(0, 0), P(0, 0), [3, 4]), "no orientation"),
        (lambda: right_angle_chain(P(0, 0), P(5, 0), [3, 3, 3, 3]), "back to the start"),
        (lambda: right_angle_chain(P(0, 0), P(5, 0), [-3, 4]), "no sign"),
        (lambda: right_angle_chain(P(0, 0), P(5, 0), [3, 0, 4]), "no length"),
    ],
)
def test_a_degenerate_figure_is_refused(attempt, cause):
    with pytest.raises(InputError, match=cause):
        attempt()
