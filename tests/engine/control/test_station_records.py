"""Station coordinates that an instrument recorded yield to the observations. Expected values are known truth."""

import math
import random
from itertools import combinations

import pytest

from jalon import compute_files
from jalon.book.ledger import Ledger
from jalon.engine.compute import Engine, compute
from jalon.importing.importer import read_files, read_text
from jalon.presentation.json.result import result_json
from tests.support.site import Site, assert_same, finding, kinds, verdict

HEIGHT = 400


def azimuth(station, sights):
    """The backsight's azimuth. After the first station it is one that wrong coordinates gave."""
    return sights[0][1] if station == "S3" else 123.4


def nikon(given, setups):
    settings = "Dist Units: Metres|Angle Units: Gons|Zero VA: Zenith|Coord Order: ENZ|HA Raw data: Azimuth"
    yield from (f"CO,{setting}" for setting in settings.split("|"))
    yield from ("UP,{},,{:.4f},{:.4f},{},".format(point, *place) for point, place in given.items())
    for station, place, sights in setups:
        yield "MP,{},,{:.4f},{:.4f},{},".format(station, *place)
        yield f"ST,{station},,{sights[0][0]},,1.5,{sights[0][1]:.5f},{sights[0][1]:.5f}"
        yield from (f"SS,{point},1.5,{length:.4f},{gon:.5f},100.0,10:00:00," for point, gon, length in sights)


def rw5(given, setups):
    yield "MO,AD0,UN1,SF1.0,EC0,EO0.0,AU1"
    yield from ("SP,PN{0},N {2:.4f},E {1:.4f},EL{3},--".format(point, *place) for point, place in given.items())
    for station, place, sights in setups:
        yield "SP,PN{0},N {2:.4f},E {1:.4f},EL{3},--".format(station, *place)
        yield from ("OC,OP{0},N {2:.4f},E {1:.4f},EL{3}".format(station, *place), "LS,HI1.5,HR1.5")
        yield f"BK,OP{station},BP{sights[0][0]},BS{azimuth(station, sights):.5f},BC{sights[0][1]:.5f}"
        yield from (f"SS,OP{station},FP{p},AR{gon:.5f},ZE100.0,SD{length:.4f},--" for p, gon, length in sights)


def sdr(given, setups):
    def record(kind, ids, *numbers):
        return kind + "".join(f"{name:>16}" for name in ids) + "".join(f"{number:<16.5f}" for number in numbers)

    yield "00NMSDR33 V04-04.02 000001-Jan-25 08:00 213121"
    yield from (record("08KI", [point], *place) for point, place in given.items())
    for station, place, sights in setups:
        yield from (record("08KI", [station], *place), record("02TP", [station], *place, 1.5), record("03NM", [], 1.5))
        yield record("07TP", [station, sights[0][0]], azimuth(station, sights), sights[0][1])
        yield from (record("09F1", [station, point], length, 100, gon) for point, gon, length in sights)


def gts7(given, setups):
    yield "UNITS   M,G"
    for point, place in given.items():
        yield from (f"SS      {point},,", "XYZ     {:.4f},{:.4f},{}".format(*place))
    for station, place, sights in setups:
        yield from (f"STN     {station},1.5,", "XYZ     {:.4f},{:.4f},{}".format(*place))
        for point, gon, length in sights:
            yield from (f"SS      {point},1.5,", f"SD      {gon:.5f},100.0,{length:.4f}")


def gsi(given, setups):
    def line(point, **words):
        return f"*110001+{point:0>16} " + " ".join(
            f"{key[1:]}.322+{round(value * 1e5):016}" if key < "w3" else f"{key[1:]}..16+{round(value * 1e4):016}"
            for key, value in words.items()
        )

    yield from (line(point, w81=east, w82=north, w83=height) for point, (east, north, height) in given.items())
    for station, (east, north, height), sights in setups:
        yield line(station, w84=east, w85=north, w86=height, w88=1.5)
        for point, gon, length in sights:
            turn = gon * math.pi / 200
            result = {"w81": east + length * math.sin(turn), "w82": north + length * math.cos(turn)}
            yield line(point, w21=gon, w22=100, w31=length, w87=1.5, **(result if east else {}))


def m5(given, setups):
    def line(block, *values):
        cells = [f"{kind:<2} {number:>14.5f} {unit:<4}" for kind, number, unit in values]
        return "|".join(["For M5", "Adr 00001", f"{block:<31}", *cells, *[" " * 22] * (3 - len(cells)), " "])

    def at(point, place, code=""):
        return line(f"PI1 {code:>15}{point:>12}", *zip("YXZ", place, "mmm", strict=True))

    yield from (at(point, place) for point, place in given.items())
    yield line("TI  INPUT", ("th", 1.5, "m"), ("ih", 1.5, "m"))
    for station, place, sights in setups:
        yield from (line("TI  KN STAT"), line(f"PI1 {'A':>15}{sights[0][0]:>12}", ("Hz", sights[0][1], "gon")))
        yield from (at(station, place, "S"), line("TI", ("Om", 0, "gon")))
        for point, gon, length in sights:
            yield line(f"PI1 {point:>27}", ("SD", length, "m"), ("Hz", gon, "gon"), ("V1", 100, "gon"))


# What each station sights, and the points that are given.
LAYOUTS = {
    "free on three": ({"S3": "K1 K2 K3 1", "S1": "K3 K2 K1 2"}, "K1 K2 K3"),
    "free on two": ({"S3": "K1 K2 1", "S1": "K2 K3 2"}, "K1 K2 K3"),
    "shot from a free station": ({"S3": "K1 K2 S1 1", "S1": "S3 S2 2", "S2": "S1 3"}, "K1 K2"),
    "open traverse": ({"S3": "K1 S1 1", "S1": "S3 S2 2", "S2": "S1 3"}, ""),
    "shared targets": ({"S3": "K1 K2 1", "S1": "K2 K1 K3 2 3", "S2": "K3 3"}, ""),
}
PLACEHOLDERS = {"zero": (0, 0, 0), "thousand": (1000, 1000, 100), "first": None}


def survey(seed, layout, placeholder):
    """The truth, the given points and the set-ups. Only a station with true coordinates is oriented."""
    chance, (rounds, known) = random.Random(seed), LAYOUTS[layout]
    cells = chance.sample([(east, north) for east in range(4) for north in range(4)], 9)
    places = ([round(5000 + 40 * step + chance.uniform(0, 15), 3) for step in cell] for cell in cells)
    site = Site(**dict(zip(["S1", "S2", "S3", "K1", "K2", "K3", "1", "2", "3"], places, strict=True)))
    recorded, setups = PLACEHOLDERS[placeholder] or (*site.truth["S3"], HEIGHT), []
    for station, targets in rounds.items():
        zero = 0 if placeholder == "first" and not setups else chance.uniform(0, 400)
        sights = [(p, (site.bearing(station, p) - zero) % 400, site.length(station, p)) for p in targets.split()]
        setups.append((station, recorded, sights))
    return site, {point: (*site.truth[point], HEIGHT) for point in known.split()}, setups


def saved(path, lines):
    path.write_text("\n".join(lines) + "\n")
    return path


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("write", [nikon, rw5, sdr, gts7, gsi, m5])
def test_placeholders_never_bend_or_condemn_the_measurements(tmp_path, write, layout):
    for seed, placeholder in enumerate(PLACEHOLDERS):
        site, given, setups = survey(f"{write.__name__} {layout} {seed}", layout, placeholder)
        path = saved(tmp_path / "day", write(given, setups))
        for given_class in (None, 1):
            result, case = compute_files(path, given_class=given_class), (placeholder, given_class)
            points = {name: (point["east"], point["north"]) for name, point in result["points"].items()}
            assert not result["undetermined"], case
            assert all(point["class"] < 6 for point in result["points"].values()), case
            for one, other in combinations(points, 2):
                assert math.dist(points[one], points[other]) == pytest.approx(site.length(one, other), abs=0.003), case
            if given:
                site.assert_true(result, *points, within=0.003)
                assert [p["height"] for p in result["points"].values()] == pytest.approx(
                    [HEIGHT] * len(points), abs=0.01
                )
            else:
                assert points["S3"] == pytest.approx(setups[0][1][:2]), case
            stays = placeholder == "first" or not given
            assert set(finding(result, "station-coordinates")["points"]) == {s for s, *_ in setups[stays:]}, case
            assert "recorded-differs" not in kinds(result), case


@pytest.mark.parametrize("layout", ["shot from a free station", "shared targets"])
def test_an_update_gives_what_a_computation_from_nothing_does_in_any_order(tmp_path, layout):
    read_files([saved(tmp_path / "day", rw5(*survey(1, layout, "zero")[1:]))], whole := Ledger())
    records = list(whole.records.values())
    for order in (records, random.Random(layout).sample(records, len(records))):
        engine = Engine(ledger := Ledger())
        for record in order:
            ledger.add(record)
            engine.update()
            assert_same(result_json(engine.result()), result_json(compute(ledger)))
        assert_same(result_json(engine.result()), result_json(compute(whole)))


def test_the_first_file_of_two_is_told_by_its_backsight(tmp_path):
    site, _, setups = survey(2, "open traverse", "first")
    paths = saved(tmp_path / "z", gts7({}, setups[:1])), saved(tmp_path / "a", gts7({}, setups[1:]))
    site.assert_true(compute_files(*paths), "S3")


def recording(site, station, *targets, at=None, **options):
    first = len(site.lines)
    site.station(station, *targets, **options)
    site.lines[first] += " east={} north={}".format(*(at or site.truth[station]))
    return site


def yard():
    return Site(A=(11, 7), B=(63, 21), C=(95, 80), K=(-20, 55), L=(40, -45), M=(70, 60), P=(30, 40))


def test_true_records_orient_circles_that_are_not_oriented():
    site = recording(recording(yard(), "A", "P", "B", zero=31), "B", "A", "C", zero=250)
    result = recording(site, "C", "B", "M", zero=99).compute()
    site.assert_true(result, *"ABCPM")
    assert "station-coordinates" not in kinds(result)


def test_a_wrong_distance_to_a_backsight_does_not_move_it():
    site = yard().fixed("A", "B", grade=5)
    result = recording(recording(site, "A", "B", "P", zero=31, stretch={"B": 9}), "B", "A°", "C", zero=5).compute()
    site.assert_true(result, "A", "B")
    assert verdict(result, "P") == (6, False)


def test_real_control_under_a_misnamed_set_up_keeps_its_place():
    site = recording(yard().fixed("A", "K", "L", "M"), "B", "K", "L", "M", "P", at=(11, 7))
    result = compute(read_text("\n".join(site.lines).replace("station B", "station A")))
    assert (result.points["A"].east, result.points["A"].north) == (11, 7)
    assert not result.points["P"].accepted


def test_control_that_was_overruled_is_not_accepted():
    site = recording(yard().fixed("K", "L", "M").add("fixed A 0 0"), "A", "K", "L", "M", at=(0, 0))
    site.assert_true(result := site.compute(), "A")
    assert verdict(result, "A") == (2, False)


def test_a_placeholder_is_not_outside_the_grid_once_it_is_overruled():
    site = Site(**{point: (2600000 + east, 1200000 + north) for point, (east, north) in yard().truth.items()})
    site.add("job crs=EPSG:2056 height=0", "fixed A 0 0 class=5").fixed("K", "L", "M")
    site.assert_true(result := recording(site, "A", "K", "L", "M", "P", at=(0, 0)).compute(), "A", "P", within=0.002)
    assert "outside-grid" not in kinds(result)
    assert verdict(result, "A") == (2, True)


def test_stations_that_nothing_ties_together_are_reported_if_they_share_coordinates():
    result = recording(recording(yard(), "A", "K", at=(0, 0)), "B", "L", at=(0, 0)).compute()
    assert finding(result, "station-coordinates")["points"] == ["A", "B"]


def test_keyed_coordinates_yield_where_only_a_point_record_holds_them():
    site = yard().fixed("K", "L", grade=5).add("fixed A 22222 2222 class=5", "fixed B 4711 815 class=5")
    site.assert_true(result := site.station("A", "K", "L", "P").station("B", "K", "L").compute(), "A", "B", "P")
    assert finding(result, "station-coordinates")["points"] == ["A", "B"]


@pytest.mark.parametrize("step", [1, -1])
def test_a_placeholder_is_no_rival_of_a_list_imported_before_or_after(tmp_path, step):
    site, given, setups = survey(3, "free on three", "thousand")
    listed = saved(tmp_path / "control", site.fixed("S1", "S3", *given).lines)
    ledger = Ledger()
    for path in [listed, saved(tmp_path / "day", nikon({}, setups))][::step]:
        read_files([path], ledger)
    site.assert_true(result := result_json(compute(ledger)), "1", "2", within=0.003)
    assert verdict(result, "S1") == (1, True)


@pytest.mark.parametrize("at", [(0, 0), (1000, 1000)])
def test_a_placeholder_given_as_control_is_not_accepted_beside_a_blunder(at):
    site = Site(**{point: (5000 + east, 5000 + north) for point, (east, north) in yard().truth.items()})
    site.fixed("K", "L", "M").add("fixed A {} {}".format(*at))
    result = recording(site, "A", "K", "L", "M", "P", at=at, turn={"M": 3}).compute()
    assert verdict(result, "A") == verdict(result, "P") == (6, False)


def test_control_with_another_stations_coordinates_is_not_accepted():
    site = yard().add("fixed A 11 7", "fixed B 11 7")
    result = recording(recording(site, "A", "K"), "B", "L", at=(11, 7)).compute()
    assert verdict(result, "B") == (1, False)
