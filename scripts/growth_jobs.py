"""Jobs that grow in one dimension alone, for bench_growth.py.

A dimension gives the entries of a job of size `n`. Each job has a point P, which is the one to explain. Beside entries,
`@` stands for the REF of the job's first shot at P, `@-K` for that of the Kth entry back, and `crew NAME` hands the
following entries to another crew.
"""

import math
import random
from collections.abc import Callable, Iterator
from itertools import pairwise
from typing import NamedTuple

Lines = Iterator[str]
# East is the real part, and north the imaginary part.
Place = complex

A, B, C, P = 0j, 200j, 200 + 0j, 30 + 40j
_ORIGIN = 2_600_000 + 1_200_000j
SETTINGS = ("crs=EPSG:2056", "level=TS2", "height=0")


class Dimension(NamedTuple):
    """`size` is the larger of the two sizes."""

    size: int
    lines: Callable[[int], Lines]


DIMENSIONS: dict[str, Dimension] = {}


def dimension(size: int) -> Callable[[Callable[[int], Lines]], Callable[[int], Lines]]:
    def register(lines: Callable[[int], Lines]) -> Callable[[int], Lines]:
        DIMENSIONS[lines.__name__.replace("_", "-")] = Dimension(size, lines)
        return lines

    return register


def _coordinates(place: Place) -> str:
    return f"{(_ORIGIN + place).real:.4f} {(_ORIGIN + place).imag:.4f}"


def _fixed(name: str, place: Place, options: str = "") -> str:
    return f"fixed {name} {_coordinates(place)} {options}"


def _shot(name: str, place: Place, station: Place = A, options: str = "") -> str:
    sight = place - station
    return f"shot {name} {math.atan2(sight.real, sight.imag) * 200 / math.pi % 400:.5f} {abs(sight):.4f} {options}"


def _tape(one: str, other: str, side: Place, error: float = 0) -> str:
    return f"tape {one} {other} {abs(side) + error:.4f}"


def _scattered(count: int, centre: Place = P, spacing: float = 4) -> list[Place]:
    """Places on a spiral about the centre, equally dense at any count."""
    return [centre + spacing * math.sqrt(k + 1) * _unit(2.399963 * k) for k in range(count)]


def _unit(angle: float) -> Place:
    return complex(math.cos(angle), math.sin(angle))


def _noisy(place: Place, seed: int) -> Place:
    """Within 3 mm, so that repeated readings are no copies."""
    chance = random.Random(seed)
    return place + complex(chance.uniform(-0.002, 0.002), chance.uniform(-0.002, 0.002))


def _setup(station: str = "A", place: Place = A, seed: int = 0) -> Lines:
    yield f"station {station}"
    yield _shot("B", _noisy(B, seed), place)
    yield _shot("C", _noisy(C, -seed - 1), place)


def _start() -> Lines:
    """Three given points, and an open set-up that has shot P."""
    yield from (_fixed("A", A), _fixed("B", B), _fixed("C", C))
    yield from _setup()
    yield _shot("P", P)


def _shots(count: int) -> Lines:
    yield from _start()
    yield from (_shot(str(k), place) for k, place in enumerate(_scattered(count)))


def _ring(count: int) -> list[Place]:
    return [P + 3j + count * _unit(math.tau * k / count) for k in range(count)]


def _pairs(count: int, error: float) -> Lines:
    """Pairs of points, each with its tape."""
    yield from _start()
    for k, place in enumerate(_scattered(count, spacing=8)):
        yield from (_shot(f"{k}a", place), _shot(f"{k}b", place + 3 + 2j), _tape(f"{k}a", f"{k}b", 3 + 2j, error))


@dimension(5000)
def tapes_to_many(n: int) -> Lines:
    """Tapes from one point to as many others. One fails."""
    yield from _shots(n)
    yield from (_tape("P", str(k), place - P, 0.5 * (k == 7)) for k, place in enumerate(_scattered(n)))


@dimension(5000)
def tapes_to_one(n: int) -> Lines:
    """Tapes between the same two points. One fails."""
    yield from _start()
    yield _shot("Q", P + 12)
    yield from (_tape("P", "Q", _noisy(12, k), 0.5 * (k == 7)) for k in range(n))


@dimension(2000)
def failed_tapes_of_one(n: int) -> Lines:
    """Tapes from one wrong point to as many others."""
    yield from _shots(n)
    yield from (_tape("P", str(k), place - P - 0.9) for k, place in enumerate(_scattered(n)))


@dimension(1000)
def failed_tapes(n: int) -> Lines:
    """Pairs of points whose tapes all fail."""
    yield from _pairs(n, 0.5)


@dimension(1000)
def failed_tapes_in_a_row(n: int) -> Lines:
    """A row of points, each with a failed tape to the next."""
    yield from _start()
    places = [P + 5 * (k % 30 if k // 30 % 2 == 0 else 29 - k % 30) + 5j * (k // 30) for k in range(n)]
    names = ["P", *map(str, range(1, n))]
    yield from map(_shot, names[1:], places[1:])
    yield from (_tape(one, other, 5, 0.5) for one, other in pairwise(names))


@dimension(2000)
def stuck_id(n: int) -> Lines:
    """Different shots under one id, from one set-up."""
    yield from _start()
    yield from (_shot("P", place) for place in _scattered(n))


@dimension(2000)
def stuck_id_setups(n: int) -> Lines:
    """Different shots under one id, each from a set-up of its own."""
    yield from _start()
    for k, place in enumerate(_scattered(n)):
        station = _unit(k) * 20 - 50
        yield from (_fixed(f"S{k}", station), *_setup(f"S{k}", station, k), _shot("P", place, station))


@dimension(2000)
def repeated_shots(n: int) -> Lines:
    """Shots of one point from one set-up, which agree but for one."""
    yield from _start()
    yield from (_shot("P", _noisy(P, k) + (k == 7)) for k in range(n))


@dimension(1000)
def sights_of_one(n: int) -> Lines:
    """Stations that sight one point, and agree but for one."""
    yield from _start()
    for k, station in enumerate(_scattered(n, -150 - 150j)):
        yield from (_fixed(f"S{k}", station), *_setup(f"S{k}", station, k), _shot("P", P + (k == 7), station))


@dimension(3000)
def one_position(n: int) -> Lines:
    """Points at one position."""
    yield from _start()
    yield from (_shot(str(k), P) for k in range(n))


@dimension(2000)
def corrections(n: int) -> Lines:
    """Corrections of one entry."""
    yield from _start()
    yield from (f"correct @ {_shot('P', P + 0.001 * k)}" for k in range(n))


@dimension(2000)
def corrected_entries(n: int) -> Lines:
    """Shots that were each corrected once."""
    yield from _shots(n)
    yield from (f"correct @-{n} {_shot(str(k), place + 1)}" for k, place in enumerate(_scattered(n)))


@dimension(2000)
def voids(n: int) -> Lines:
    """Shots that were each voided."""
    yield from _shots(n)
    yield from (f"void @-{n}" for _ in range(n))


@dimension(1000)
def voids_of_voids(n: int) -> Lines:
    """Each void withdraws the one before it."""
    yield from _start()
    yield from ("void @-1" for _ in range(n))


@dimension(2000)
def replaced_values(n: int) -> Lines:
    """New coordinates for one given point."""
    yield from _start()
    yield from (_fixed("D", 500 + 0.001 * k) for k in range(n))


@dimension(5000)
def points_of_setup(n: int) -> Lines:
    """Points shot from one set-up."""
    yield from _shots(n)


@dimension(2000)
def points_of_failed_setup(n: int) -> Lines:
    """Points shot from a free station with a mistyped distance."""
    yield from (*_start(), *_setup("S", P + 5j), _shot("A", A + 0.2 * (P + 5j), P + 5j))
    yield from (_shot(str(k), place, P + 5j) for k, place in enumerate(_scattered(n)))


@dimension(500)
def points_of_turned_setup(n: int) -> Lines:
    """Points shot after one mistyped backsight, each with a tape to a given point."""
    yield from (_fixed("A", A), _fixed("B", B), "station A", "shot B 1.0000")
    for k, place in enumerate([P, *_scattered(n, spacing=8)]):
        name, mark = str(k) if k else "P", place + 3 * _unit(k)
        yield from (_fixed(f"K{k}", mark), _shot(name, place), _tape(name, f"K{k}", 3))


@dimension(2000)
def taped_pairs(n: int) -> Lines:
    """Pairs of points of one set-up, whose tapes pass."""
    yield from _pairs(n, 0)


@dimension(1000)
def setups_on_station(n: int) -> Lines:
    """Set-ups on one station, each with a point."""
    yield from _start()
    for k, place in enumerate(_scattered(n)):
        yield from (*_setup(seed=k + 1), _shot(str(k), place))


@dimension(1000)
def backsights(n: int) -> Lines:
    """Given points sighted from one set-up. One is wrong."""
    yield from _start()
    for k, place in enumerate(_scattered(n, 300 + 300j)):
        yield from (_fixed(f"K{k}", place + (k == 7)), _shot(f"K{k}", place))


@dimension(1000)
def free_station_sights(n: int) -> Lines:
    """Given points sighted from one free station. One is wrong."""
    yield "station P"
    for k, place in enumerate(_scattered(n, spacing=10)):
        yield from (_fixed(f"K{k}", place + (k == 7)), _shot(f"K{k}", place, P))


@dimension(1000)
def free_stations(n: int) -> Lines:
    """Free stations on the same given points."""
    yield from _start()
    for k, station in enumerate(_scattered(n, 90 + 90j, 1)):
        yield from (*_setup(f"S{k}", station, k), _shot("A", A, station), _shot(str(k), station + 5, station))


def _route(n: int, blunder: float) -> Lines:
    names = ["A", "P", *(f"T{k}" for k in range(2, n - 1)), "Z"]
    places = [50 * k + 10j * (k % 2) for k in range(n)]
    yield from (_fixed("A", A), _fixed("B", B), _fixed("Z", places[-1]), _fixed("Y", places[-1] + B))
    sights = [("B", B), *zip(names, places, strict=True), ("Y", places[-1] + B)]
    for k, (name, place) in enumerate(sights[1:-1]):
        yield f"station {name}"
        yield _shot(*sights[k], place)
        yield _shot(sights[k + 2][0], sights[k + 2][1] + blunder * 1j * (k == n // 2), place)
    yield f"traverse T {' '.join(names)}"


@dimension(1000)
def traverse_stations(n: int) -> Lines:
    """Stations of one traverse."""
    yield from _route(n, 0)


@dimension(500)
def failed_traverse(n: int) -> Lines:
    """Stations of one traverse with a wrong angle."""
    yield from _route(n, 5)


@dimension(300)
def wrong_given_points(n: int) -> Lines:
    """Free stations on four given points each, of which one is wrong."""
    yield from _start()
    for k, station in enumerate(_scattered(n, 5000 + 5000j, 100)):
        yield f"station S{k}"
        for corner in range(4):
            place = station + (30 + corner) * _unit(1.5 * corner + k)
            yield from (_fixed(f"K{k}.{corner}", place + 0.4 * (corner == 0)), _shot(f"K{k}.{corner}", place, station))


@dimension(300)
def wrong_backsights(n: int) -> Lines:
    """Given points sighted from one set-up, of which every third is wrong."""
    yield from _start()
    for k, place in enumerate(_scattered(n, 300 + 300j)):
        yield from (_fixed(f"K{k}", place + _unit(k) * (k % 3 == 0)), _shot(f"K{k}", place))


@dimension(5000)
def given_points(n: int) -> Lines:
    """Given points that nothing measures."""
    yield from _start()
    yield from (_fixed(str(k), place, "class=3") for k, place in enumerate(_scattered(n)))


@dimension(5000)
def orthos(n: int) -> Lines:
    """Points on one line of operation."""
    yield from _start()
    yield "line A C 200.00"
    yield from (f"ortho {k} {200 * k / n:.3f} {k * 7 % 41 - 20}" for k in range(n))


@dimension(1000)
def lines_of_operation(n: int) -> Lines:
    """Lines between the same two points, each with a point."""
    yield from _start()
    for k in range(n):
        yield from ("line A C 200.00", f"ortho {k} {200 * k / n:.3f} {k * 7 % 41 - 20}")


@dimension(2000)
def positions_of_point(n: int) -> Lines:
    """GNSS positions of one point in one session. One is wrong."""
    yield from (f"gnss P {_coordinates(_noisy(P, k) + (k == 7))} session=one" for k in range(n))


@dimension(3000)
def spread_positions(n: int) -> Lines:
    """GNSS positions of one point in one session, over a disc one and a half tolerances wide."""
    places = _scattered(n, spacing=0.08 / math.sqrt(n))
    yield from (f"gnss P {_coordinates(place)} session=one" for place in places)


@dimension(3000)
def spread_sessions(n: int) -> Lines:
    """The same, each from a session of its own."""
    yield from (f"{line}{k}" for k, line in enumerate(spread_positions(n)))


def _fitted_session(n: int, centre: Place, radius: float) -> Lines:
    yield from _start()
    known = {f"K{k}": centre + radius * _unit(2.1 * k) for k in range(3)}
    yield from map(_fixed, known, known.values())
    places = known | {str(k): place for k, place in enumerate(_scattered(n))}
    yield from (f"gnss {name} {_coordinates(place + 0.02)} session=one" for name, place in places.items())
    yield "fit one helmert"


@dimension(5000)
def positions_of_session(n: int) -> Lines:
    """Points of one GNSS session, which its fit encloses."""
    yield from _fitted_session(n, P, 600)


@dimension(5000)
def positions_outside_fit(n: int) -> Lines:
    """Points of one GNSS session, which all lie outside its fit."""
    yield from _fitted_session(n, P + 500, 100)


@dimension(5000)
def positions_around_fit(n: int) -> Lines:
    """Points of one GNSS session, which outgrow its fit."""
    yield from _start()
    places = {"A": A, "B": B, "C": C} | {str(k): place for k, place in enumerate(_scattered(n))}
    yield from (f"gnss {name} {_coordinates(place + 0.02)} session=one" for name, place in places.items())
    yield "fit one helmert"


@dimension(1000)
def disputed_positions(n: int) -> Lines:
    """Points on which two GNSS sessions disagree."""
    for session, shift in (("one", 0), ("two", 0.5)):
        for k, place in enumerate([P, *_scattered(n)]):
            yield f"gnss {k or 'P'} {_coordinates(place + shift)} session={session}"


@dimension(1000)
def sessions(n: int) -> Lines:
    """GNSS sessions, each with a point of its own and one that all share."""
    for k, place in enumerate(_scattered(n)):
        yield f"gnss P {_coordinates(_noisy(P, k))} session=s{k}"
        yield f"gnss {k} {_coordinates(place)} session=s{k}"


@dimension(1000)
def distances_of_one(n: int) -> Lines:
    """Distances that fix one point. One is wrong."""
    for k, place in enumerate(_scattered(n)):
        yield from (_fixed(f"K{k}", place), f"distance K{k} P {abs(place - P) + (k == 7):.4f}")


@dimension(1000)
def corners(n: int) -> Lines:
    """Corners of one parcel, which a mutation halves."""
    yield from _start()
    yield from (_shot(str(k), place) for k, place in enumerate(_ring(n)))
    names = list(map(str, range(n)))
    yield f"parcel 1 {' '.join(names)}"
    yield f"parcel 1 {' '.join(names[: n // 2 + 1])} mutation=M"
    yield f"parcel 2 {' '.join(names[n // 2 :])} 0 mutation=M"


def _strip(n: int) -> Lines:
    yield from _start()
    for k in range(n + 1):
        yield from (_fixed(f"{k}s", 10 * k - 50j, "class=3"), _fixed(f"{k}n", 10 * k - 30j, "class=3"))
    yield from (f"parcel {k} {k}s {k}n {k + 1}n {k + 1}s" for k in range(n))


@dimension(2000)
def parcels(n: int) -> Lines:
    """Parcels side by side."""
    yield from _strip(n)


@dimension(500)
def parcels_of_mutation(n: int) -> Lines:
    """Parcels that one mutation divides."""
    yield from _strip(n)
    for k in range(n):
        yield from (f"parcel {k} {k}s {k}n {k + 1}n mutation=M", f"parcel {k}b {k}s {k + 1}n {k + 1}s mutation=M")


@dimension(500)
def mutations(n: int) -> Lines:
    """Mutations, each of which divides a parcel."""
    yield from _strip(n)
    for k in range(n):
        yield from (f"parcel {k} {k}s {k}n {k + 1}n mutation=M{k}", f"parcel {k}b {k}s {k + 1}n {k + 1}s mutation=M{k}")


def _chain(start: str, end: str, walls: int) -> str:
    """Steps of 2 m to the north and the east in turn."""
    return f"chain {start} 2 {' '.join(f'{end}.{k} {2 if k % 2 else -2}' for k in range(1, walls))} {end}"


@dimension(40)
def walls(n: int) -> Lines:
    """Walls of each of twenty chains."""
    yield from _start()
    for k in range(20):
        start = P + 10 * (k + 1)
        yield from (_shot(f"{k}a", start), _shot(f"{k}b", start + n // 2 * (2 + 2j)), _chain(f"{k}a", f"{k}b", n))


@dimension(1000)
def chains(n: int) -> Lines:
    """Chains of four walls, each from the end of the one before."""
    yield from _start()
    for k in range(n):
        yield from (_shot(str(k), P + (k + 1) * (4 + 4j)), _chain(str(k - 1) if k else "P", str(k), 4))


@dimension(1000)
def constructions(n: int) -> Lines:
    """Constructed points, each from the one before."""
    yield from _start()
    for k in range(n):
        by = f"polar start={k - 1 if k else 'P'} bearing=100 distance=3"
        yield f'constructed {k} {_coordinates(P + 3 * (k + 1))} by="{by}"'


@dimension(1000)
def stations_on_stations(n: int) -> Lines:
    """Stations of an open route, each shot from the one before."""
    yield from _start()
    sights = [("A", A), ("P", P), *((f"S{k}", P + 30 * (k + 1) + 10j * (k % 2)) for k in range(n))]
    for back, (name, place), ahead in zip(sights, sights[1:], sights[2:], strict=False):
        yield from (f"station {name}", _shot(*back, place), _shot(*ahead, place))


@dimension(2000)
def checks_of_mark(n: int) -> Lines:
    """Checks of one given mark. One fails."""
    yield from (_fixed("A", A), _fixed("B", B), _fixed("C", C), _fixed("P", P, "class=3"), *_setup())
    yield from (_shot("P", _noisy(P, k) + (k == 7), options="use=check") for k in range(n))


@dimension(2000)
def heights(n: int) -> Lines:
    """Heights of one point from one set-up. One is wrong."""
    yield from (_fixed("A", A, "400"), _fixed("B", B), "station A hi=1.5", _shot("B", B))
    yield from (_shot("P", _noisy(P, k), options=f"v=100 ht={1.5 + (k == 7)}") for k in range(n))


@dimension(5000)
def coded_line(n: int) -> Lines:
    """Points that their code joins into one outline."""
    yield from (*_start(), "job lines=MUR")
    yield from (_shot(str(k), place, options="code=MUR") for k, place in enumerate(_ring(n)))


@dimension(2000)
def blocked_pairs(n: int) -> Lines:
    """Points to which no tape can pass from one point."""
    yield from _shots(n)
    yield from (f"blocked P {k}" for k in range(n))


@dimension(300)
def copied_setups(n: int) -> Lines:
    """Copies of one set-up."""
    yield from _start()
    for _ in range(n):
        yield from (*_setup(), _shot("P", P), _shot("Q", P + 5), _shot("R", P + 5j))


@dimension(3000)
def differing_copies(n: int) -> Lines:
    """Copies of one set-up, each with a further point and a shot at R that no other has."""
    yield from _start()
    for k, place in enumerate(_scattered(n)):
        yield from (*_setup(), _shot("P", P), _shot("Q", P + 5), _shot("R", P + 5j, options=f"side={k / 1e6:.6f}"))
        yield _shot(str(k), place)


@dimension(60)
def crews(n: int) -> Lines:
    """Crews, each with a set-up of ten points and a value of its own for one given point."""
    yield from _start()
    for k, centre in enumerate(_scattered(n, spacing=30)):
        yield from (f"crew crew{k}", _fixed("D", 500 + k), *_setup(seed=k + 1))
        yield from (_shot(f"{k}.{j}", place) for j, place in enumerate(_scattered(10, centre)))
