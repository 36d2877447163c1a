import pytest

from jalon.errors import InputError
from jalon.readers.records import RawPoint
from tests.support.instrument_samples import computed, reading, real, save, set_ups, shown, skipped


def header(angles="Gons", vertical="Zenith", order="NEZ", lengths="Metres", raw="Azimuth", zero="North"):
    settings = {"Dist Units": lengths, "Angle Units": angles, "Zero VA": vertical, "Coord Order": order}
    return [f"CO,{name}: {value}" for name, value in (settings | {"HA Raw data": raw, "Zero azimuth": zero}).items()]


def shot(name, direction="100.0000"):
    return f"SS,{name},1.500,10.000,{direction},100.0000,09:00:00,"


PLACED = ["MP,S,,200.000,100.000,50.000,", "ST,S,,,,1.600,0.0000,0.0000"]


@pytest.mark.parametrize(
    ("unit", "angles"),
    [("DDDMMSS", "22.3000,90.0000"), ("Gons", "25,100"), ("Dec.Degrees", "22.5,90"), ("Mils", "400,1600")],
)
def test_the_header_gives_the_angle_unit(tmp_path, unit, angles):
    path = save(tmp_path, *header(unit), "ST,1,,,,1.500,0.0000,0.0000", f"SS,71,1.500,10.000,{angles},09:00:00,")
    (found,) = shown(path, "angles=gon")["shots"]
    assert (found["direction"], found["zenith"]) == pytest.approx((25, 100))


@pytest.mark.parametrize(
    ("lines", "option"),
    [
        ([shot("1")], "angles=gon"),
        ([*header("Mil6000"), shot("1")], "angles=gon"),
        ([*header(lengths="Ft-In"), shot("1")], "lengths=ft"),
        ([*header(order="XYZ"), PLACED[0]], "order=en"),
    ],
)
def test_what_the_file_leaves_open_names_its_option(tmp_path, lines, option):
    path = save(tmp_path, *lines)
    with pytest.raises(InputError, match=f"--assume {option.split('=')[0]}="):
        reading(path)
    assert reading(path, option).records


@pytest.mark.parametrize(
    ("settings", "east"),
    [({}, 3937), ({"order": "ENZ"}, 1), ({"lengths": "US Feet"}, 1200), ({"lengths": "Feet"}, 1199.9976)],
)
def test_order_and_length_unit(tmp_path, settings, east):
    assert shown(save(tmp_path, *header(**settings), "UP,1,,1,3937,,"))["points"][0]["east"] == pytest.approx(east)


@pytest.mark.parametrize(
    ("setting", "row", "zenith"),
    [
        ("CO,Zero VA: Horizon", "SS,1,1.5,10,0,398.0000,9:00:00,", 102),
        ("CO,Zero VA: Horizon", "F2,1,1.5,10,200,202.0000,9:00:00", 298),
        ("CO,Zero VA: Compass", "SS,1,1.5,10,0,-2.0000,9:00:00,", 102),
        ("CO,VA: Compass", "F2,1,1.5,10,200,-2.0000,9:00:00", 298),
    ],
)
def test_vertical_angles_become_zenith_angles(tmp_path, setting, row, zenith):
    assert shown(save(tmp_path, *header(), setting, row))["shots"][0]["zenith"] == pytest.approx(zenith)


def test_a_station_record_holds_no_coordinates(tmp_path):
    found = shown(save(tmp_path, *header(), "ST,5,,6,,1.620,75.0000,75.0000"))
    (station,) = found["stations"]
    assert (station["id"], station["instrument_height"], station["east"], found["points"]) == ("5", 1.62, None, [])


@pytest.mark.parametrize(
    ("settings", "lines"),
    [
        ({}, ["ST,S,,B,,1.600,75.0000,75.0000", shot("1")]),
        ({}, ["ST,S,,B,,1.600,75.0000,0.0000", shot("1")]),
        ({"raw": "HA zero to BS"}, ["ST,S,,B,,1.600,75.0000,0.0000", shot("1", "25.0000")]),
        ({"zero": "South"}, ["ST,S,,B,,1.600,275.0000,275.0000", shot("1", "300.0000")]),
        ({}, [PLACED[1], "CP,1,,1.500,10.000,100.0000,100.0000,09:00:00,NAIL"]),
        ({}, [PLACED[1], "SO,1,77,1.500,10.000,100.0000,100.0000,09:00:00,"]),
        ({}, [PLACED[1], "SS,1,1.500,10.000,100.0000,100.0000,NAIL"]),
    ],
)
def test_a_station_is_looked_up_and_oriented(tmp_path, settings, lines):
    path = save(tmp_path, *header(**settings), PLACED[0], *lines)
    assert computed(path)["1"] == pytest.approx((110, 200, 50.1), abs=1e-4)


def test_control_of_the_job_orients_a_traverse_on_the_backsights_of_its_stations(tmp_path):
    lines = ["ST,S,,B,,1.600,0.0000,0.0000", shot("T"), "ST,T,,S,,1.600,300.0000,300.0000", shot("1", "0.0000")]
    control = save(tmp_path, "fixed S 100 200", "fixed B 200 200", name="control")
    assert computed(save(tmp_path, *header(), *lines), control)["1"][:2] == pytest.approx((110, 190), abs=1e-5)


def test_a_backsight_read_before_the_orientation_is_turned(tmp_path):
    lines = ["UP,B,,200.000,150.000,,", "ST,S,,B,,1.600,100.0000,100.0000", "F1,,1.500,50.000,13.0000,100.0000,9:00:00"]
    path = save(tmp_path, *header(), PLACED[0], *lines, "F2,B,1.500,,213.0000,300.0000,9:00:00", shot("1", "0.0000"))
    assert [found["direction"] for found in shown(path)["shots"]] == pytest.approx([100, 300, 0])
    assert computed(path)["1"][:2] == pytest.approx((100, 210), abs=1e-5)


@pytest.mark.parametrize("comment", ["CO,Start of Resection", "CO,Stationnement libre"])
def test_the_sights_of_a_resection_belong_to_the_station_after_them(tmp_path, comment):
    path = save(
        tmp_path,
        *header(),
        *(*PLACED, shot("1"), "UP,P,,10,0,,", "UP,Q,,0,10,,", comment),
        *("F1,P,1.500,10.000,350.0000,100.0000,9:00:00", "F1,Q,1.500,10.000,50.0000,100.0000,9:00:00"),
        *("RE,F,,0.000,0.000,,", "ST,F,,P,,1.600,0.0000,0.0000", shot("2", "200.0000")),
    )
    assert set_ups(path) == [("S", ["1"]), ("F", ["P", "Q", "2"])]
    assert [record.id for record in reading(path).records if isinstance(record, RawPoint)] == ["S", "P", "Q"]
    assert computed(path)["2"][:2] == pytest.approx((0, -10), abs=1e-5)


def test_measured_coordinates_go_on_their_shot(tmp_path):
    last = reading(save(tmp_path, *header(), *PLACED, shot("1"), "MC,1,,200.000,110.000,50.100,")).records[-1]
    assert (last.id, last.slope, last.east) == ("1", "10.000", "110.000")


@pytest.mark.parametrize(
    ("odd", "reason"),
    [
        ("*" + shot("9"), "marked with *"),
        (shot("9", "500"), "full circle"),
        (shot("9", ""), "direction is missing"),
        (shot("9" * 65), "longer than 64"),
        ("SS,9,1,500,10,000,100,0000,100,0000,09:00:00,", "not in their places"),
        ("UP,9,,1.0,,,", "coordinates is missing"),
    ],
)
def test_an_odd_line_costs_only_itself(tmp_path, odd, reason):
    path = save(tmp_path, *header(), *PLACED, odd, shot("1"))
    assert reason in skipped(path)[9]
    assert set_ups(path) == [("S", ["1"])]


@pytest.mark.parametrize(
    "between",
    [
        "ST,T,,,,1.5,0x,0",
        "SX,T,,,,1.5,0,0",
        "*ST,T,,,,1.5,0,0",
        "CO,Temp:20CST,T,,,,1.5,0,0",
        "CO,TI  Hz=0   Hz 0.0 grd",
    ],
)
def test_sights_after_a_lost_station_or_a_turned_circle_are_not_computed(tmp_path, between):
    path = save(tmp_path, *header(), *PLACED, shot("1"), between, shot("2"))
    assert set_ups(path) == [("S", ["1"]), (None, ["2"])]
    assert "2" not in computed(path)


def test_a_download_that_ends_within_a_shot(tmp_path):
    path = save(tmp_path, *header(), *PLACED, shot("1"), "SS,2,1.500,10.000,100.0000,10")
    assert "ends in the middle" in skipped(path)[10]


def test_an_odd_code_does_not_cost_the_shot(tmp_path):
    assert set_ups(save(tmp_path, *header(), *PLACED, shot("1") + "A\x7fB")) == [("S", ["1"])]


def test_a_real_file_agrees_with_the_coordinates_in_its_comments():
    points = computed(real("nikon_raw_v200.tops"))
    noted = {"55": (5.190, -4.239), "56": (5.548, -3.787), "70": (4.536, -8.579)}
    for point, place in noted.items():
        assert points[point][:2] == pytest.approx(place, abs=0.001)


def test_a_real_traverse_without_coordinates_is_carried_from_control(tmp_path):
    control = save(tmp_path, "fixed 1 0 0", "azimuth 1 2 0", name="control")
    assert set(computed(real("nikon_dtm.tops"), control)) == set("123456")
