import math

import pytest

from jalon import compute_files
from jalon.errors import InputError
from jalon.readers.records import RawPoint, RawSetup, RawShot
from tests.support.instrument_samples import computed, misses, reading, real, save, set_ups, shown, skipped


def line(block, *values, flag=" "):
    cells = [f"{kind:<2} {number:>14} {unit:<4}" for kind, number, unit in (f"{v} ".split(" ")[:3] for v in values)]
    return "|".join(["For M5", "Adr 00001", f"{block:<31}", *cells, *[" " * 22] * (3 - len(cells)), flag])


def text(title, *values):
    return line(f"TI  {title}", *values)


def point(name, *values, code="", flag=" "):
    return line(f"PI1 {code:>15}{name:>12}", *values, flag=flag)


def shot(name, direction="100.0000", code=""):
    return point(name, "SD 10.000 m", f"Hz {direction} gon", "V1 100.0000 gon", code=code)


def at(name, east, north, code=""):
    return point(name, f"Y {east} m", f"X {north} m", "Z 0.000 m", code=code)


def stationing(name="1", title="KN STAT"):
    backsight = point("900", "Hz 30.0000 gon", "V1 100.0000 gon", code="A")
    return [text(title), backsight, at(name, "0.000", "0.000", "S"), text("", "Om 70.0000 gon")]


@pytest.mark.parametrize("title", ["KN STAT", "STAZ.NOTA"])
def test_a_backsight_is_kept_and_the_orientation_is_added_once(tmp_path, title):
    path = save(tmp_path, *stationing(title=title), shot("52"))
    assert [(s["id"], s["direction"]) for s in shown(path)["shots"]] == [("900", pytest.approx(100)), ("52", 100)]
    assert computed(path)["52"][:2] == pytest.approx((10, 0), abs=1e-6)


def test_a_free_station_is_computed_from_its_sights_and_the_control_of_the_job(tmp_path):
    path = save(
        tmp_path,
        text("UN STAT"),
        *(at("P", "0.000", "10.000", "A"), shot("P", "350.0000", "A")),
        *(at("Q", "10.000", "0.000", "B"), shot("Q", "50.0000", "B")),
        point("Q", "vy 0.000 m", "vx 0.000 m", code="B"),
        *(at("F", "0.000", "0.000", "S"), text("", "m 1.000000", "Om 50.0000 gon")),
        shot("7", "200.0000"),
    )
    assert set_ups(path) == [("F", ["P", "Q", "7"])]
    assert not skipped(path)
    result = compute_files(path, given_class=1)
    assert (result["points"]["7"]["east"], result["points"]["7"]["north"]) == pytest.approx((0, -10), abs=1e-6)
    assert "orientation-mismatch" not in {finding["kind"] for finding in result["findings"]}


def test_control_of_the_job_turns_a_local_stationing(tmp_path):
    control = save(tmp_path, "fixed 1 500 500", "fixed 900 500 600", name="control")
    path = save(tmp_path, *stationing(), shot("52", "200.0000"))
    assert computed(path, control)["52"][:2] == pytest.approx((510, 500), abs=1e-6)


def test_the_coordinates_of_a_shot_are_not_a_second_point(tmp_path):
    records = reading(
        save(tmp_path, *stationing(), shot("52"), at("52", "10.000", "0.000"), at("53", "1", "2"))
    ).records
    assert [(type(r), r.id, r.east) for r in records[2:]] == [(RawShot, "52", "10.000"), (RawPoint, "53", "1")]


def test_heights_are_keyed_in_after_the_stationing(tmp_path):
    lines = [*stationing(), text("INPUT", "th 1.200 m", "ih 1.500 m"), point("1", "Z 400.000 m", code="S"), shot("2")]
    path = save(tmp_path, *lines, text("INPUT", "th 2.000 m", "ih 1.700 m"), shot("3"))
    points = computed(path)
    assert (points["2"][2], points["3"][2]) == pytest.approx((400.3, 399.7), abs=1e-3)


def test_a_crew_may_use_the_codes_of_a_stationing(tmp_path):
    path = save(tmp_path, *stationing(), shot("2", code="A"), shot("3", code="S"), at("3", "10", "0", "S"), shot("4"))
    assert set_ups(path) == [("1", ["900", "2", "3", "4"])]
    points = save(tmp_path, at("1", "1", "2", "S"), at("2", "3", "4", "A"))
    assert [type(record) for record in reading(points).records] == [RawPoint, RawPoint]


@pytest.mark.parametrize("value", ["50.0000 grd", "50.0000 GON", "45.0000 DEG", "45.0000 DMS", "800.0 mil"])
def test_each_value_has_its_own_unit_and_any_place(tmp_path, value):
    (found,) = shown(save(tmp_path, point("1", f"Hz {value}", "V1 90.3000 DMS", "SD 100.000 ft")))["shots"]
    assert (found["direction"], found["zenith"], found["slope"]) == pytest.approx((50, 90.5 / 0.9, 30.48))


@pytest.mark.parametrize(
    ("header", "values", "assumed", "east"),
    [
        ((), ("X 1 m", "Y 2 m"), (), 2),
        ((), ("X 1 m", "Y 2 m"), ("order=en",), 1),
        (("05 1", "06 2"), ("X 1 m", "Y 2 m"), ("order=en",), 2),
        (("05 2", "06 1"), ("X 1 m", "Y 2 m"), (), 1),
        (("05 3", "06 2"), ("n 1 m", "e 2 m"), (), 2),
        ((), ("y 1 m", "x 2 m"), (), 1),
    ],
)
def test_axes(tmp_path, header, values, assumed, east):
    assert shown(save(tmp_path, text("", *header), point("1", *values)), *assumed)["points"][0]["east"] == east


@pytest.mark.parametrize(
    "lines",
    [
        [line("PI1           STONE        1100", "Y 1 m", "X 2 m")],
        [line("PI1                1100STONE", "Y 1 m", "X 2 m")],
        [text("", "20 20", "21 14", "22 1"), line("PI1         1100 STONE", "Y 1 m", "X 2 m")],
    ],
)
def test_ids_and_codes_in_each_layout(tmp_path, lines):
    (found,) = reading(save(tmp_path, *lines)).records
    assert (found.id, found.code) == ("1100", "STONE")


def test_r5(tmp_path):
    row = "For R5|Adr 0001|KR MUR1207|Y       12.500 m   |X       -3.250 m   |Z        7.000 m   |"
    assert reading(save(tmp_path, row, "END")).records == [RawPoint(1, "1207", "12.500", "-3.250", "7.000", "MUR")]


def test_a_reduction_of_a_sight_is_not_a_second_sight(tmp_path):
    reduced = point("2", "HD 10.000 m", "Hz 100.0000 gon", "h 0.000 m")
    path = save(tmp_path, *stationing(), shot("2"), reduced, reduced.replace("  2|", "  3|"))
    assert set_ups(path) == [("1", ["900", "2", "3"])]
    assert computed(path)["3"][:2] == pytest.approx((10, 0), abs=1e-6)


def test_other_vertical_systems_are_refused(tmp_path):
    with pytest.raises(InputError, match="day:1: V3 is not a zenith angle"):
        reading(save(tmp_path, point("1", "SD 10.000 m", "Hz 1.0000 gon", "V3 2.0000 gon")))


@pytest.mark.parametrize(
    ("odd", "reason"),
    [
        (point("9", "SD 10.000 m", "Hz 1.0000 gon", "V1 99.0000 gon", flag="E"), "flagged"),
        (point("9", "SD 10.000 m", "Hz 1.6000 DMS", "V1 99.0000 gon"), "60 or more"),
        (point("9", "SD 10.000 m", "Hz 1.0000 rad"), "unit of Hz"),
        (shot("9")[:86], "cut short"),
        (shot("9")[:95], "cut short"),
        (shot(""), "id is missing"),
        (at("9", "1", "2", "%"), "to set out"),
        (line("KD1        9", "Rb 1.500 m", "HD 20.000 m"), "levelling"),
    ],
)
def test_an_odd_line_costs_only_itself(tmp_path, odd, reason):
    path = save(tmp_path, *stationing(), odd, shot("2"))
    assert reason in skipped(path)[5]
    assert set_ups(path) == [("1", ["900", "2"])]


@pytest.mark.parametrize(
    "between",
    [
        [text("Hz=0", "Hz 0.0000 gon")],
        [text("KN STAT")[:30]],
        [text("KN STAT"), at("5", "1x", "2", "S"), text("", "Om 1.0000 gon")],
        [shot("8") + text("HOLD", "Hz 5.0000 gon")],
    ],
)
def test_sights_after_a_lost_station_or_a_turned_circle_are_not_computed(tmp_path, between):
    path = save(tmp_path, *stationing(), shot("2"), *between, shot("3"))
    assert set_ups(path) == [("1", ["900", "2"]), (None, ["3"])]
    assert "3" not in computed(path)


def test_a_lost_target_height_is_not_replaced_by_the_one_before(tmp_path):
    heights = text("INPUT", "th 1.200 m", "ih 1.500 m")
    path = save(tmp_path, *stationing(), heights, shot("2"), text("INPUT", "th 1.x m"), shot("3"))
    assert [s["target_height"] for s in shown(path)["shots"] if s["id"] != "900"] == [1.2, None]
    assert computed(path)["3"] == (pytest.approx(10), pytest.approx(0, abs=1e-6), None)


def test_a_download_that_ends_in_a_stationing_gives_the_last_station_no_sight(tmp_path):
    path = save(tmp_path, *stationing(), shot("2"), *stationing("5")[:2])
    assert set_ups(path) == [("1", ["900", "2"])]
    assert list(skipped(path)) == [7]


@pytest.mark.parametrize(("name", "count"), [("180416-1.m5", 19), ("180416-2.m5", 16)])
def test_real_files_agree_with_the_instrument(name, count):
    path = real(name)
    # One crew gave a point the id of its station.
    (station,) = (record.id for record in reading(path).records if isinstance(record, RawSetup))
    found = [miss for miss in misses(path) if miss[0] != station]
    assert len(found) == count
    assert max(plan for _, plan, _ in found) < 0.0015
    # Point 1 was measured with two target heights, and gets no height.
    assert {point for point, _, rise in found if rise > 0.0015 or math.isinf(rise)} <= {"1"}
    assert not skipped(path)
