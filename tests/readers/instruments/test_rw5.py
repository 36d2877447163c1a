import math

import pytest

from jalon import compute_files
from jalon.errors import InputError
from jalon.readers.records import RawPoint, RawSetup, RawShot
from tests.support.instrument_samples import computed, reading, real, save, set_ups, shown, skipped

GON = "MO,AD0,UN1,SF1.00000000,EC0,EO0.0,AU1"
ON_A = ("OC,OPA,N 200.000,E 100.000,EL50.000,--", "LS,HI1.500,HR1.500")
# From A: Z is 100 m north, B 100 m east, C 80 m south of B.
TRAVERSE = (
    GON,
    "SP,PNA,N 200,E 100,EL50",
    "SP,PNZ,N 300,E 100,EL50",
    *ON_A,
    "BK,OPA,BPZ,BS0.0000,BC0.0000",
    "TR,OPA,FPB,AR100,ZE100,SD100",
    "OC,OPB,N 200,E 200,EL50",
    "BK,OPB,BPA,BS300.0000,BC0.0000",
    "BD,OPB,FPA,AR0,ZE100,SD100",
    "TR,OPB,FPC,AR300,ZE100,SD80",
    "SP,PNC,N 120,E 200,EL50",
    "OC,OPC,N 120,E 200,EL50",
    "BK,OPC,BPB,BS0.0000,BC0.0000",
    "BD,OPC,FPB,AR0,ZE100,SD80",
    "SS,OPC,FP1,AR100,ZE100,SD10",
)


def plan(path, point):
    return pytest.approx(computed(path)[point][:2], abs=1e-3)


def remarks(path):
    return " ".join(text for _, text in reading(path).assumptions)


@pytest.mark.parametrize(
    ("backsight", "shot"),
    [
        ("BS50,BC20", "AR70,ZE100,SD10"),
        ("BS50,BC20", "AR270,ZE300,SD10"),
        ("BS50,BC20", "AZ100,ZE100,SD10"),
        ("BS50,BC20", "BRS100E,ZE100,SD10"),
        ("BS150,BC0", "AL50,VA0,SD10"),
        ("BS250,BC0", "DR50,CE0,HD10"),
        ("BS350,BC0", f"DL50,CE3,SD{math.sqrt(109):.5f}"),
    ],
)
def test_every_form_of_angle_leads_ten_metres_east(tmp_path, backsight, shot):
    path = save(tmp_path, GON, *ON_A, f"BK,OPA,BPZ,{backsight}", f"SS,OPA,FP1,{shot}")
    assert plan(path, "1") == (110, 200)


def test_azimuths_need_no_backsight_and_may_count_from_south(tmp_path):
    path = save(tmp_path, GON.replace("AD0", "AD1"), *ON_A, "SS,OPA,FP1,AZ300,ZE100,SD10")
    assert plan(path, "1") == (110, 200)


def test_an_empty_azimuth_comes_from_the_backsights_coordinates(tmp_path):
    path = save(tmp_path, GON, "SP,PNZ,N 200,E 0", *ON_A, "BK,OPA,BPZ,BS,BC10", "SS,OPA,FP1,AR110,ZE100,SD10")
    assert plan(path, "1") == (100, 210)


def test_the_controllers_azimuths_and_results_confirm_nothing(tmp_path):
    path = save(tmp_path, *TRAVERSE)
    control = save(tmp_path, "fixed A 100 200", "fixed Z 100 300", name="control")
    points = compute_files(path, control)["points"]
    assert (points["1"]["east"], points["1"]["north"]) == pytest.approx((210, 120), abs=1e-3)
    assert [points[point]["accepted"] for point in ("A", "B", "C", "1")] == [True, False, False, False]
    assert [r.id for r in reading(path).records if isinstance(r, RawPoint)] == ["A", "Z"]


def test_a_side_shot_can_be_the_backsight(tmp_path):
    lines = ("SS,OPA,FP9,AR200,ZE100,SD100", "OC,OPB,N 200,E 200", "BK,OPB,BP9,BS250,BC0", "SS,OPB,FP1,AR50,ZE100,SD10")
    assert plan(save(tmp_path, *TRAVERSE[:7], *lines), "1") == (190, 200)


def test_a_grown_file_keeps_its_earlier_sights(tmp_path):
    whole = [r for r in reading(save(tmp_path, *TRAVERSE)).records if not isinstance(r, RawSetup)]
    for length in range(2, len(TRAVERSE)):
        part = [r for r in reading(save(tmp_path, *TRAVERSE[:length])).records if not isinstance(r, RawSetup)]
        assert [r[:5] for r in part] == [r[:5] for r in whole[: len(part)]]


def test_a_new_instrument_height_keeps_the_orientation(tmp_path):
    path = save(tmp_path, *TRAVERSE[:10], "LS,HI1.700", "SS,OPB,FP1,AR100,ZE100,SD10")
    assert computed(path)["1"] == pytest.approx((200, 210, 50.2), abs=2e-3)


def test_units_change_with_each_mode_record_and_a_note_does_not_override_one(tmp_path):
    shot = 'SS,OPA,FP1,AR22.3000,ZE90.0000,SD3937,--a, "b"'
    path = save(tmp_path, "--MO,UN2,AU0", shot, "MO,UN0,AU0", shot, GON, "--MO,UN2,AU0", shot, "--" + shot)
    values = [(s["direction"], s["slope"]) for s in shown(path)["shots"]]
    assert values == [pytest.approx(pair) for pair in ((25, 1200), (25, 1199.9976), (22.3, 3937))]
    assert reading(path).records[-1].code == 'a, "b"'


def test_unknown_units_are_asked_for(tmp_path):
    path = save(tmp_path, *ON_A, "SS,OPA,FP1,AR50,ZE100,SD10")
    with pytest.raises(InputError, match="--assume lengths="):
        reading(path)
    assert shown(path, "lengths=m", "angles=gon")["shots"][0]["direction"] == pytest.approx(50)


@pytest.mark.parametrize("mode", ["MO,AD0,UN7,AU0", "M0,AD0,UN0,AU0", "MO,AD0,UX0,AU0"])
def test_a_damaged_mode_record_refuses_the_file(tmp_path, mode):
    with pytest.raises(InputError, match="MO record"):
        reading(save(tmp_path, *TRAVERSE, mode))


@pytest.mark.parametrize("damaged", ["BK,OPA,BPY,BS1x,BC0", "BX,OPA,BPY,BS100,BC0", "BP,OPA,BPY,BS100,BC0", "#?!"])
def test_sights_after_a_lost_backsight_do_not_use_the_old_one(tmp_path, damaged):
    path = save(tmp_path, *TRAVERSE[:7], damaged, "SS,OPA,FP1,AR50,ZE100,SD10")
    assert list(skipped(path)) == [8]
    assert "1" not in computed(path)


def test_a_lost_target_height_is_not_replaced_by_the_old_one(tmp_path):
    path = save(tmp_path, *TRAVERSE[:7], "LS,HR2.x", "SS,OPA,FP1,AR100,ZE100,SD10")
    assert computed(path)["1"] == (pytest.approx(110), pytest.approx(200), None)


@pytest.mark.parametrize(
    "shot",
    ["AR1,ZE100,SD10,25", "AR1,AL2", "ZE100,SD10", "AR1,ZE-5,SD10", "AR1,ZE100.0SD3.0", "AR1,AR2", "BRN120E"],
)
def test_an_odd_shot_costs_only_itself(tmp_path, shot):
    path = save(tmp_path, *TRAVERSE[:6], f"SS,OPA,FP1,{shot}", TRAVERSE[6])
    assert list(skipped(path)) == [7]
    assert set_ups(path) == [("A", ["Z", "B"])]


def test_the_mean_of_sets_and_the_raw_values_of_an_offset_are_not_counted(tmp_path):
    sets = ("RB,OPA,BPZ,AR0,ZE100,SD100,HR1.5", "RF,OPA,FPB,AR100,ZE100,SD100,HR1.5", TRAVERSE[6])
    path = save(tmp_path, *TRAVERSE[:6], *sets, "OF,AR50,ZE100,SD9", "OF,HD1", "SS,OPA,FP1,AR50,ZE100,SD10")
    assert set_ups(path) == [("A", ["Z", "B", "1"])]
    assert "mean" in skipped(path)[9]


def test_a_resection_is_not_taken_from_the_station_before(tmp_path):
    path = save(tmp_path, *TRAVERSE[:7], "RS,PNA,CR0,ZE100,SD30", "RS,PNZ,CR40")
    assert set_ups(path)[1:] == [(None, ["A", "Z"])]


def test_satellite_points_need_their_grid_coordinates(tmp_path):
    fix = "GPS,PN{},LA46.5,LN7.2,EL500,--"
    path = save(
        tmp_path,
        GON.replace("SF1.0", "SF1.1"),
        fix.format(1),
        fix.format(2),
        "--GS,PN2,N 5,E 6,EL7,--",
        "--STATUS:FLOAT",
    )
    assert [r[1:5] for r in reading(path).records] == [("2", "6", "5", "7")]
    assert list(skipped(path)) == [2]
    assert "FLOAT" in remarks(path)
    assert "scale factor 1.1" in remarks(path)


def test_a_real_traverse_lands_on_the_controllers_stations():
    path = real("Trav_19leg.rw5")
    found, points = reading(path), computed(path)
    stations = {r.id: (float(r.east), float(r.north)) for r in found.records if isinstance(r, RawSetup) and r.east}
    assert len(stations) == 19
    assert max(math.dist(place, points[station][:2]) for station, place in stations.items()) < 0.002
    # A comma in a point's name has shifted the fields of these four.
    assert [line for line, _ in found.skipped] == [547, 548, 555, 556]
    assert sum(isinstance(r, RawShot) for r in found.records) == 420
