"""In every format, an odd value costs only itself, and no offset is passed over."""

import pytest

from jalon.readers.records import RawSetup
from tests.readers.instruments import test_jobxml as jobxml
from tests.readers.instruments import test_m5 as m5
from tests.readers.instruments import test_nikon as nikon
from tests.readers.instruments import test_sdr as sdr
from tests.support.instrument_samples import computed, reading, save, set_ups, shown, skipped

# From S at 100, 200, 50, point 1 lies 10 m to the north and point 2 lies 10 m to the east, both at a height of 50.
SOUND = {"hi": "1.500", "ht": "1.500", "zenith": "100.0000", "slope": "10.000"}
GSI_STATION = "110001+0000000S 84..10+00100000 85..10+00200000 86..10+00050000 88..10+00001500"
RW5_STATION = ("MO,AD0,UN1,AU1", "OC,OPS,N 200,E 100,EL50", "BK,OPS,BPB,BS0,BC0")


def gsi_shot(point, gon=100, more=""):
    return f"110009+{point:0>8} 21.322+{gon:03}00000 22.322+10000000 31..00+00010000 {more}"


def gsi(hi, ht, zenith, slope):
    hi, ht, zenith, slope = (value.replace(".", "") for value in (hi, ht, zenith, slope))
    second = f"110003+00000002 21.322+10000000 22.322+{zenith}0 31..00+{slope:0>8} 87..10+{ht:0>8}"
    return GSI_STATION[:-4] + hi, gsi_shot(1, 0, "87..10+00001500"), second


def m5_file(hi, ht, zenith, slope):
    station = m5.point("S", "Y 100 m", "X 200 m", "Z 50 m", code="S")
    first = m5.text("KN STAT"), station, m5.text("", "Om 0 gon"), m5.text("INPUT", "th 1.5 m", f"ih {hi} m")
    second = m5.text("INPUT", f"th {ht} m"), m5.point("2", f"SD {slope} m", "Hz 100 gon", f"V1 {zenith} gon")
    return *first, m5.shot("1", "0"), *second


def sdr_file(hi, ht, zenith, slope):
    first = sdr.header(), sdr.record("02TP", "S", "200", "100", "50", hi), "03NM1.500", sdr.shot("S 1", "0.0000")
    return *first, f"03NM{ht}", sdr.shot("S 2", slope=slope, zenith=zenith)


def nikon_file(hi, ht, zenith, slope):
    first = *nikon.header(), nikon.PLACED[0], f"ST,S,,,,{hi},0.0000,0.0000", nikon.shot("1", "0.0000")
    return *first, f"SS,2,{ht},{slope},100.0000,{zenith},09:00:00,"


def rw5(hi, ht, zenith, slope):
    first = *RW5_STATION, f"LS,HI{hi},HR1.500", "SS,OPS,FP1,AR0,ZE100,SD10"
    return *first, f"LS,HR{ht}", f"SS,OPS,FP2,AR100,ZE{zenith},SD{slope}"


def gts7(hi, ht, zenith, slope):
    first = "UNITS   M,G", f"STN     S,{hi},", "XYZ     100,200,50", "SS      1,1.500,", "SD      0,100,10"
    return *first, f"SS      2,{ht},", f"SD      100,{zenith},{slope}"


@pytest.mark.parametrize("write", [gsi, m5_file, sdr_file, nikon_file, rw5, gts7])
@pytest.mark.parametrize(
    ("odd", "heights"),
    [(None, {"1": 50, "2": 50}), ("hi", {"1": None, "2": None}), ("ht", {"1": 50, "2": None})]
    + [(odd, {"1": 50}) for odd in ("zenith", "slope")],
)
def test_an_odd_value_costs_only_what_rests_on_it(tmp_path, write, odd, heights):
    path = save(tmp_path, *write(**{key: text[:-1] + "x" if key == odd else text for key, text in SOUND.items()}))
    assert len(skipped(path)) == bool(odd)
    assert [(s["station"], s["direction"]) for s in shown(path)["shots"] if s["id"] == "2"] == [("S", 100)]
    places, points = {"1": (100, 210), "2": (110, 200)}, computed(path)
    expected = {point: pytest.approx((*places[point], height), abs=1e-3) for point, height in heights.items()}
    assert {point: points[point] for point in places if point in points} == expected


def test_jobxml_keeps_the_angles_beside_an_odd_distance(tmp_path):
    odd = jobxml.shot("1", 60, 100).replace("</EDMDistance>", "x</EDMDistance>")
    path = jobxml.job(tmp_path, *jobxml.ON_A, odd)
    assert (set_ups(path), list(skipped(path))) == ([("A", ["Z", "1"])], [8])
    assert "1" not in computed(path)


def test_a_sight_whose_face_is_lost_with_its_zenith_angle_is_left_out(tmp_path):
    second_face = gsi_shot(1, 300).replace("22.322+1", "22.322+3")
    path = save(tmp_path, GSI_STATION, gsi_shot(1), second_face, gsi_shot(2).replace("22.322+1", "22.322+x"))
    assert set_ups(path) == [("S", ["1", "1"])]


def test_a_target_height_on_a_lost_line_is_not_replaced_by_the_one_before(tmp_path):
    lost = gsi_shot(2, more="87..10+00002000").replace("21.322+1", "21.322+x")
    path = save(tmp_path, GSI_STATION, gsi_shot(1, 0, "87..10+00001500"), lost, gsi_shot(3))
    assert computed(path)["3"] == (pytest.approx(110), pytest.approx(200), None)


@pytest.mark.parametrize(
    ("word", "odd", "station"),
    [
        ("86..10", "86..", ("S", "1.500", "100.000", "200.000", "50.000")),
        ("+00050000", "+0005", ("S", "1.500", "100.000", "200.000", None)),
        ("+00100000", "+001OO000", ("S", "1.500", None, None, "50.000")),
    ],
)
def test_a_station_keeps_its_sound_words(tmp_path, word, odd, station):
    assert reading(save(tmp_path, GSI_STATION.replace(word, odd), gsi_shot(1))).records[0] == RawSetup(1, *station)


def test_an_odd_station_word_on_a_sight_may_have_begun_a_set_up(tmp_path):
    path = save(tmp_path, GSI_STATION, gsi_shot(1), gsi_shot(2, more="88..10+0000x600"), gsi_shot(3))
    assert set_ups(path) == [("S", ["1"]), (None, ["2", "3"])]


@pytest.mark.parametrize(
    "lines",
    [
        ["110001+00000001 21.324+04459600"],
        [m5.point("1", "Hz 44.5960 DMS")],
        [*nikon.header("DDDMMSS"), "SS,1,1.500,10.000,44.5960,89.59600,09:00:00,"],
    ],
)
def test_sixty_seconds_are_a_rounding(tmp_path, lines):
    assert shown(save(tmp_path, *lines))["shots"][0]["direction"] == pytest.approx(50)


def code(number, first, second=None):
    return f"410001+{number:0>8} 42....+{first:0>8}" + (f" 43....+{second:0>8}" if second else "")


@pytest.mark.parametrize(
    ("before", "between", "expected"),
    [
        ([code(1, "A", 1500)], code(1, "B", 1550), [("A", ["1"]), ("B", ["2"])]),
        ([code("STN", "A")], code("STN", "B"), [("A", ["1"]), ("B", ["2"])]),
        ([code(1, "JOB"), code(2, "A", 1500)], code(1, "DAY2"), [("A", ["1", "2"])]),
        ([GSI_STATION], code(10, "B", 1550), [("S", ["1"]), (None, ["2"])]),
        ([GSI_STATION], code("TREE", "OAK", 300), [("S", ["1", "2"])]),
        ([GSI_STATION], code("OFFSET", 300), [("S", ["1-prism2", "2-prism4"])]),
    ],
)
def test_gsi_code_blocks(tmp_path, before, between, expected):
    assert set_ups(save(tmp_path, *before, gsi_shot(1), between, gsi_shot(2))) == expected


def test_a_gsi_code_may_be_the_name_of_the_station(tmp_path):
    sights = {"L1": ["S1", "S2", "7"], "S1": ["S2", "8"], "S2": ["S1", "9"]}
    lines = [line for station, points in sights.items() for line in (code(station, 20), *map(gsi_shot, points))]
    assert set_ups(save(tmp_path, *lines)) == list(sights.items())


def test_gsi_code_3_gives_the_target_height(tmp_path):
    path = save(tmp_path, code(2, "A", 1500), code(3, 1300), gsi_shot(1))
    assert shown(path)["shots"][0]["target_height"] == 1.3


@pytest.mark.parametrize(
    ("kind", "place"), [("Tv", (10.3, 0)), ("Th", (9.7, 0)), ("Tr", (10, 0.3)), ("Tl", (10, -0.3))]
)
def test_an_m5_offset_moves_its_own_point_alone(tmp_path, kind, place):
    path = save(tmp_path, *m5.stationing(), m5.point("2", f"{kind} 0.300 m"), m5.shot("2"), m5.shot("3"))
    points = computed(path)
    assert (*points["2"][:2], *points["3"][:2]) == pytest.approx((*place, 10, 0), abs=1e-6)
    assert not skipped(path)


@pytest.mark.parametrize("offsets", [("OF,AR100,ZE100,SD9", "OF,HD1"), ("OF,AR98,ZE100,SD10",)])
def test_an_rw5_shot_that_includes_its_offset_is_taken(tmp_path, offsets):
    path = save(tmp_path, *RW5_STATION, *offsets, "SS,OPS,FP2,AR100,ZE100,SD10")
    assert computed(path)["2"][:2] == pytest.approx((110, 200))


@pytest.mark.parametrize(
    "lines",
    [
        [*m5.stationing(), m5.point("2", "Ts 0.300 m"), m5.shot("2"), m5.at("2", "10.3", "0")],
        [*m5.stationing(), m5.point("2", "Tv 0.x m"), m5.shot("2")],
        [*m5.stationing(), m5.point("2", "Tv 0.300 m", flag="E"), m5.shot("2")],
        [*m5.stationing(), m5.shot("2"), m5.point("2", "Tv 0.300 m"), m5.shot("3")],
        [*RW5_STATION, "OF,AR100,ZE100,SD10", "OF,HD1", "SS,OPS,FP2,AR100,ZE100,SD10"],
        [*RW5_STATION, "SS,OPS,FP2,AR100,ZE100,SD10", "OF,OL1"],
        [*RW5_STATION, "SS,OPS,FP2,AR100,ZE100,SD10,LR0.5"],
        [sdr.header(), sdr.STATION, "13OS0.300", sdr.shot("S 2")],
        [GSI_STATION, gsi_shot(2, more="38..00+00000300")],
    ],
)
def test_an_offset_that_is_not_applied_leaves_its_point_unplaced(tmp_path, lines):
    points = computed(path := save(tmp_path, *lines))
    assert "2" not in points
    assert any(point.startswith("2-prism") for point in points)
    assert any('does not place "2"' in reason for _line, reason in reading(path).skipped)


@pytest.mark.parametrize(("raw", "name"), [(100, "1-prism8"), (99, "1")])
def test_a_jobxml_circle_must_include_its_distance_offset(tmp_path, raw, name):
    on_prism = jobxml.fields(HorizontalCircle=60, VerticalCircle=90, EDMDistance=(raw + 0.03) / 1.0001)
    offset = jobxml.fields(RawObservation=on_prism, InOutOffset=1)
    path = jobxml.job(tmp_path, *jobxml.ON_A, jobxml.shot("1", 60, 100, Method="DistanceOffset", DistanceOffset=offset))
    assert set_ups(path) == [("A", ["Z", name])]
