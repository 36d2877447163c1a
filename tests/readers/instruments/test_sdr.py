import math

import pytest

from jalon import compute_files
from jalon.errors import InputError
from jalon.readers.records import RawPoint
from tests.support.instrument_samples import computed, misses, reading, real, save, set_ups, shown, skipped


def header(flags="213111"):
    return f"00NMSDR33 V04-04.02 000001-Jan-25 08:00 {flags}"


def record(kind, ids, *numbers):
    return kind + "".join(f"{name:>16}" for name in ids.split()) + "".join(f"{number:<16}" for number in numbers)


def shot(ids, direction="100.0000", slope="10.000", zenith="100.0000", kind="09F1"):
    return record(kind, ids, slope, zenith, direction)


STATION = record("02TP", "S", "200.000", "100.000", "50.000", "1.500")
BACKSIGHT = record("07TP", "S B", "130.0000", "30.0000")


@pytest.mark.parametrize(
    ("flags", "written", "gon", "metres"),
    [("113111", "45.45000000", 50.5, 15), ("223111", "50.5", 50.5, 4.572), ("313111", "808", 50.5, 15)],
)
def test_units_and_a_distance_that_touches_its_id(tmp_path, flags, written, gon, metres):
    (found,) = shown(save(tmp_path, header(flags), shot("1 61", written, "15.000")))["shots"]
    assert (found["id"], found["direction"], found["slope"]) == ("61", pytest.approx(gon), pytest.approx(metres))


def test_a_note_names_the_us_foot(tmp_path):
    path = save(tmp_path, header("123111"), "13DU3:US Feet:", record("08KI", "1", "3937000", "0", "0"))
    assert shown(path)["points"][0]["north"] == pytest.approx(1_200_000)


@pytest.mark.parametrize(("flags", "east"), [("113111", -2), ("113121", -1)])
def test_the_header_gives_the_order(tmp_path, flags, east):
    assert shown(save(tmp_path, header(flags), record("08KI", "101", "-1", "-2", "")))["points"][0]["east"] == east


def test_an_unknown_record_is_never_an_empty_import(tmp_path):
    with pytest.raises(InputError, match='day:2: records of type "D9" are not read'):
        reading(save(tmp_path, header("113111"), shot("1 62", kind="D9F1")))


def test_without_a_header_the_user_gives_the_angle_unit(tmp_path):
    path = save(tmp_path, shot("S 1", "90.0", zenith="90.0"))
    with pytest.raises(InputError, match="--assume angles="):
        reading(path)
    assert shown(path, "angles=deg")["shots"][0]["direction"] == pytest.approx(100)


def test_angles_to_the_left_are_refused(tmp_path):
    with pytest.raises(InputError, match="to the left"):
        reading(save(tmp_path, header("213112"), shot("S 1")))


def test_sdr2x_has_narrow_fields(tmp_path):
    path = save(
        tmp_path,
        "\x02",
        "00NMSDR20     V03-05    01-Jan-25 08:00 113111",
        "02TP0001200.000000100.00000050.00000001.50000000",
        "03NM1.30000000",
        "09F10001100010.000000090.000000090.0000000WALL",
        "\x0312345",
    )
    assert computed(path)["1000"] == pytest.approx((110, 200, 50.2), abs=1e-4)
    assert not skipped(path)


@pytest.mark.parametrize(
    ("name", "serial", "option", "zenith"),
    [("SET", "000001", "2", 98), ("SET", "000002", "1", 2), ("A name too long, by 2"[:18], "000002", "1", 2)],
)
def test_vertical_angles_from_the_horizon(tmp_path, name, serial, option, zenith):
    instrument = f"01NM1{'EDM':<16}000000{name:<16}{serial}3{option}     0.000"
    path = save(tmp_path, header(), instrument, shot("S 1", zenith="2.0000"))
    assert shown(path)["shots"][0]["zenith"] == pytest.approx(zenith)


@pytest.mark.parametrize(
    "lines",
    [
        [BACKSIGHT, shot("S 1", "0.0000")],
        [record("11KI", "S B", "130.0000"), shot("S B", "30.0000", ""), shot("S 1", "0.0000")],
        [shot("S B", "30.0000", ""), shot("S 1", "0.0000"), BACKSIGHT],
        [BACKSIGHT, shot("S 1", "200.0000", zenith="300.0000", kind="09F2")],
        [BACKSIGHT, shot("S 1", "100.0000", kind="09MC")],
        [BACKSIGHT, record("11TP", "S 1", "100.0000", "10.000", "0.000")],
    ],
)
def test_the_orientation_is_azimuth_less_circle_reading(tmp_path, lines):
    assert computed(save(tmp_path, header(), STATION, *lines))["1"][:2] == pytest.approx((110, 200), abs=1e-5)


def test_reduced_sights_run_from_mark_to_mark(tmp_path):
    path = save(tmp_path, header(), STATION, "03NM2.000", record("11TP", "S 1", "100.0000", "10.000", "-3.000"))
    assert computed(path)["1"][2] == pytest.approx(47, abs=1e-3)


def test_a_new_backsight_leaves_earlier_sights_as_they_were(tmp_path):
    again = record("07TP", "S B", "130.0000", "130.0000")
    points = computed(save(tmp_path, header(), STATION, BACKSIGHT, shot("S 1", "0.0000"), again, shot("S 2")))
    assert (*points["1"][:2], *points["2"][:2]) == pytest.approx((110, 200, 110, 200), abs=1e-5)


def test_an_azimuth_from_the_last_leg_does_not_confirm_it(tmp_path):
    path = save(
        tmp_path,
        header(),
        *(STATION, record("07TP", "S B", "0.0000", "0.0000"), shot("S B", "0.0000", "100.000"), shot("S T")),
        *(record("02TP", "T", "200.000", "110.000", "50.000", "1.500"), record("07TP", "T S", "300.0000", "0.0000")),
        *(shot("T S", "0.0000"), shot("T 1")),
    )
    assert not any(getattr(record, "orientation", None) for record in reading(path).records)
    control = save(tmp_path, "fixed S 100 200", "fixed B 100 300", name="control")
    assert not compute_files(path, control)["points"]["T"]["accepted"]
    for paths in ([path], [path, control]):
        assert computed(*paths)["1"][:2] == pytest.approx((110, 210), abs=1e-5)


def test_the_results_of_sights_are_not_counted_beside_them(tmp_path):
    results = [shot("S 1", kind="09MC"), *(record(kind, "1", "200", "110", "") for kind in ("08TP", "08AJ"))]
    path = save(tmp_path, header(), STATION, shot("S 1"), *results, record("08TP", "2", "1", "2", "3"))
    records = reading(path).records[1:]
    assert [(isinstance(r, RawPoint), r.id, r.east) for r in records] == [(False, "1", "110"), (True, "2", "2")]
    assert list(skipped(path)) == [4, 6]


def test_a_bad_set_and_notes_are_not_sights(tmp_path):
    bad = f"12SC{'S':>16}001001211"
    path = save(tmp_path, header(), STATION, bad, shot("S 1"), shot("S 2", kind="13F1"), shot("S 3"))
    assert set_ups(path) == [("S", ["3"])]
    assert "marked as bad" in skipped(path)[4]


@pytest.mark.parametrize(
    "lost", [BACKSIGHT.replace("130.", "1x0."), STATION.replace("200.", "2x0."), "X" + STATION[1:]]
)
def test_sights_after_a_lost_station_or_backsight_are_not_computed(tmp_path, lost):
    path = save(tmp_path, header(), STATION, shot("S 1"), lost, shot("S 2"))
    assert list(skipped(path)) == [4]
    assert set(computed(path)) == {"S", "1"}


def test_a_lost_target_height_gives_no_height(tmp_path):
    path = save(tmp_path, header(), STATION, BACKSIGHT, "03NM1.200", shot("S 1"), "03NM1.x", shot("S 2", "0.0000"))
    assert computed(path)["2"] == (pytest.approx(110), pytest.approx(200), None)


@pytest.mark.parametrize(
    "odd", [shot("S 21")[:30] + shot("S 21")[31:], shot("S 21")[:30] + " " + shot("S 21")[30:], shot("S 21")[:74]]
)
def test_a_line_that_is_shifted_or_cut_is_skipped(tmp_path, odd):
    path = save(tmp_path, header(), STATION, shot("S 1"), odd)
    assert (set_ups(path), list(skipped(path))) == ([("S", ["1"])], [4])


def test_a_real_file_agrees_with_the_instrument():
    found = misses(real("sokkia_sdr33_polar.tops"))
    assert len(found) == 33
    assert max(max(plan, rise) for _, plan, rise in found) < 0.001


def test_a_real_resection_comes_back_to_its_control():
    points = computed(real("1.sdr"))
    assert math.dist(points["1011"], points["101"]) < 0.004
    assert math.dist(points["1012"], points["102"]) < 0.004


def test_a_real_circle_that_was_a_degree_off_still_fits_its_backsight():
    result = compute_files(real("20151125.sdr"))
    assert not result["undetermined"]
    assert "orientation-mismatch" not in {finding["kind"] for finding in result["findings"]}
