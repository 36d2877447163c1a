"""Divisions of random parcels, judged by shapely on densified rings."""

import math
import random

import pytest
from shapely import LineString, Point, Polygon

from jalon.errors import InputError
from jalon.geometry.axis import Axis
from jalon.geometry.division import Shape, Vertex, cut_through, merged, on_boundary, parallel_cut, split
from jalon.geometry.plane import Position


def densified(ring):
    for start, end in zip(ring, (*ring[1:], ring[0]), strict=True):
        a, b = complex(*start.position), complex(*end.position)
        yield start.position
        if start.radius:
            half = math.asin(abs(b - a) / 2 / start.radius)
            centre = (a + b) / 2 - 1j * (b - a) / 2 / math.tan(half)
            for step in range(1, 200):
                point = centre + (a - centre) * math.e ** (-2j * half * step / 200)
                yield point.real, point.imag


def polygon(shape):
    return Polygon(densified(shape.outer), [list(densified(hole)) for hole in shape.holes])


def ring(*places):
    return tuple(Vertex(f"{east}:{north}", Position(east, north)) for east, north in places)


def random_parcel(rng, concave):
    def star(name, east, north, size, count, depth):
        for index in range(count):
            angle, reach = (index + rng.uniform(-0.3, 0.3)) * math.tau / count, size * rng.uniform(depth, 1)
            radius = rng.choice([None, None, rng.choice([1, -1] if concave else [1]) * size * rng.uniform(1.5, 4)])
            yield Vertex(
                f"{name}{index}", Position(east + reach * math.sin(angle), north + reach * math.cos(angle)), radius
            )

    while True:
        outer = tuple(star("c", 2600000, 1200000, 40, rng.randint(5, 12), 0.3 if concave else 1))
        places = [(2600000 + rng.uniform(-20, 20), 1200000 + rng.uniform(-20, 20)) for _ in range(rng.randrange(3))]
        shape = Shape.of(outer, [tuple(star(f"h{n}-", *place, 2, 4, 1)) for n, place in enumerate(places)])
        if polygon(shape).is_valid:
            return shape


def assert_divided(shape, cut, area):
    cut = [vertex._replace(id=vertex.id or f"new{n}") for n, vertex in enumerate(cut)]
    parts = split(shape, cut)
    whole, right, left = polygon(shape), *map(polygon, parts)
    assert right.is_valid
    assert left.is_valid
    assert right.area == pytest.approx(area, abs=0.05)
    assert right.area + left.area == pytest.approx(whole.area, abs=0.03)
    assert right.union(left).symmetric_difference(whole).area < 0.05
    axis = Axis.through(cut[0].position, cut[1].position)
    assert right.contains(Point(axis.point(math.dist(cut[0].position, cut[1].position) / 2, 1e-4)))
    assert polygon(merged(*parts)).symmetric_difference(whole).area < 0.05


@pytest.mark.parametrize("concave", [False, True])
def test_a_parallel_cut_hits_the_area_and_is_refused_only_with_cause(concave):
    rng, divided = random.Random(1), 0
    for _ in range(25):
        shape = random_parcel(rng, concave)
        whole, line = polygon(shape), Axis(Position(2600000, 1200000), rng.uniform(0, math.tau))
        truth = line.parallel(rng.uniform(-11, 11))
        corners = [truth.point(*offsets) for offsets in ((-99, 0), (99, 0), (99, 99), (-99, 99))]
        area = whole.intersection(Polygon(corners)).area
        if whole.intersection(LineString(corners[:2])).geom_type != "LineString":
            with pytest.raises(InputError, match=r"pieces|hole"):
                split(shape, parallel_cut(shape, line.parallel(60), area))
            continue
        cut = parallel_cut(shape, line.parallel(60), area)
        assert [truth.offsets(end.position).across for end in cut] == pytest.approx([0, 0], abs=0.002)
        assert_divided(shape, cut, area)
        divided += 1
    assert divided > 9


@pytest.mark.parametrize("concave", [False, True])
def test_a_cut_through_a_point_finds_a_cut_that_is_known_to_exist(concave):
    rng, divided = random.Random(2), 0
    for _ in range(30):
        shape = random_parcel(rng, concave)
        whole, places = polygon(shape), list(densified(shape.outer))
        first = rng.randrange(len(places))
        places = places[first:] + places[:first]
        last = rng.randrange(len(places) // 4 + 1, 3 * len(places) // 4 + 1)
        if whole.contains(LineString([places[0], places[last]])) and 1 < last < len(places) - 1:
            area = whole.intersection(Polygon([places[0], *places[last:]])).area
            if 5 < area < whole.area - 5:
                assert_divided(shape, cut_through(shape, Vertex("", Position(*places[0])), area), area)
                divided += 1
    assert divided > 6


def test_a_cut_that_continues_a_side_uses_its_corner():
    shape = Shape.of(ring((0, 0), (0, 20), (10, 20), (10, 10), (30, 10), (30, 0)))
    cut = parallel_cut(shape, Axis(Position(0, 0), math.pi / 2), 300.004)
    assert sorted(vertex.id for vertex in cut) == ["", "10:10"]
    assert [part.area for part in split(shape, cut)] == pytest.approx([300, 100], abs=0.01)


def test_impossible_cuts_are_refused():
    shape = Shape.of(ring((0, 0), (0, 20), (10, 20), (10, 10), (20, 10), (20, 20), (30, 20), (30, 0)))
    south = Axis(Position(0, 0), math.pi / 2)
    for area, cause in ((400, "3 pieces"), (500.1, "less than 500.00"), (0, "more than 0")):
        with pytest.raises(InputError, match=cause):
            parallel_cut(shape, south, area)
    with pytest.raises(InputError, match="leave the parcel"):
        split(shape, ring((0, 15), (30, 15)))
    with pytest.raises(InputError, match="crosses itself"):
        split(shape, ring((0, 5), (20, 2), (15, 1), (15, 8), (30, 5)))
    with pytest.raises(InputError, match=r"0\.020 m off"):
        on_boundary(shape, *ring((0.02, 5)))


def test_a_merger_can_enclose_a_hole_and_fill_it():
    bay = Shape.of(ring((0, 0), (0, 20), (10, 20), (10, 10), (20, 10), (20, 20), (30, 20), (30, 0)))
    closed = merged(bay, Shape.of(ring((0, 20), (0, 30), (30, 30), (30, 20))))
    assert (closed.area, len(closed.holes)) == (pytest.approx(800), 1)
    filled = merged(closed, Shape.of(ring((10, 10), (10, 20), (20, 20), (20, 10))))
    assert (filled.area, filled.holes) == (pytest.approx(900), ())
    with pytest.raises(InputError, match="no side in common"):
        merged(bay, Shape.of(ring((30, 20), (30, 30), (40, 30))))
