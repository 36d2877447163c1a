import pytest

from jalon import compute_files
from jalon.errors import InputError
from jalon.readers.records import RawPoint
from tests.support.instrument_samples import computed, misses, reading, save, set_ups, shown, skipped


def fields(**values):
    return "".join(f"<{name}>{value}</{name}>" for name, value in values.items())


def record(kind, key="", **values):
    return f'<{kind}Record ID="{key}">{fields(**values)}</{kind}Record>'


def given(name, east, north, **values):
    return record("Point", Name=name, Grid=fields(North=north, East=east, Elevation=50), **values)


def station(key, name, kind="StationSetup"):
    return record("Station", key, StationName=name, TheodoliteHeight=1.5, AtmosphereID="air", StationType=kind)


def bearing(key, point, circle, correction):
    faces = {"Face1HorizontalCircle": circle, "Face2HorizontalCircle": ""}
    return record("BackBearing", key, BackSight=point, **faces, OrientationCorrection=correction)


def shot(name, direction, distance, at="a", zenith=90, lands=None, **values):
    """`distance` is the true one; the prism and the air make the raw one."""
    raw = distance and (distance + 0.03) / 1.0001
    circle = fields(HorizontalCircle=direction, VerticalCircle=zenith, EDMDistance=raw)
    result = {"ComputedGrid": fields(East=lands[0], North=lands[1], Elevation=50)} if lands else {}
    links = {"StationID": at, "BackBearingID": at, "TargetID": "prism"}
    return record("Point", Name=name, Circle=circle, **(links | result | values))


def job(folder, *records, after=""):
    return save(folder, '<?xml version="1.0"?><JOBFile><FieldBook>', *records, f"</FieldBook>{after}</JOBFile>")


KIT = (
    record("Units", DistanceUnits="USSurveyFeet", AngleUnits="Gons"),
    record("Atmosphere", "air", PPM=100, ApplyPPMToRawDistances="true"),
    record("Target", "prism", PrismConstant=-0.03, TargetHeight=1.5),
)
ON_A = (*KIT, given("A", 100, 200), station("a", "A"), bearing("a", "Z", 10, 30))


def test_a_shot_lands_on_the_controllers_result_whatever_the_display_units(tmp_path):
    faces = (shot("1", 60, 100, lands=(200, 200)), shot("1", 240, 100, zenith=270, lands=(200, 200)))
    path = job(tmp_path, *ON_A, *faces)
    assert misses(path) == [("1", pytest.approx(0, abs=1e-4), pytest.approx(0, abs=1e-3))] * 2
    assert not skipped(path)


def test_ppm_is_not_applied_twice(tmp_path):
    lines = (line.replace(">true<", ">false<") for line in ON_A)
    assert shown(job(tmp_path, *lines, shot("1", 60, 100)))["shots"][-1]["slope"] == pytest.approx(99.99, abs=1e-4)


def test_records_are_found_by_id_and_not_by_order(tmp_path):
    other = (station("b", "B"), bearing("b", "A", 0, 0), record("Target", "tape", PrismConstant=1, TargetHeight=0))
    path = job(tmp_path, given("A", 100, 200), *other, shot("1", 60, 100), *KIT, *ON_A[-2:])
    assert computed(path)["1"] == pytest.approx((200, 200, 50), abs=1e-3)


def test_means_averages_and_derived_azimuths_confirm_nothing(tmp_path):
    path = job(
        tmp_path,
        *ON_A,
        shot("B", 60, 100, lands=(200, 200)),
        record("Point", Name="B", Method="MeanTurnedAngle", MTA=fields(HorizontalCircle=50)),
        given("B", 200, 200, Classification="Averaged"),
        station("b", "B"),
        bearing("b", "A", 0, 270),
        shot("A", 0, 100, at="b", Classification="BackSight"),
        shot("1", 90, 10, at="b"),
    )
    points = compute_files(path, save(tmp_path, "fixed A 100 200", name="control"))["points"]
    assert (points["1"]["east"], points["1"]["north"]) == pytest.approx((200, 210), abs=1e-3)
    assert not points["B"]["accepted"]
    assert set_ups(path) == [("A", ["Z", "B"]), ("B", ["A", "1"])]


def test_a_resections_result_goes_on_its_set_up(tmp_path):
    path = job(
        tmp_path,
        *KIT,
        given("P", 0, 30),
        given("Q", 40, 0),
        station("a", "F", "StandardResection"),
        shot("P", 20, 30, Classification="BackSight"),
        shot("Q", 110, 40, Classification="BackSight"),
        given("F", 0, 0, Method="Resection"),
        bearing("a", "P", 20, -20),
        shot("1", 200, 10),
    )
    assert computed(path)["1"][:2] == pytest.approx((0, -10), abs=1e-3)
    records = reading(path).records
    assert [r.id for r in records if isinstance(r, RawPoint)] == ["P", "Q"]
    assert (records[2].id, records[2].east, records[2].orientation) == ("F", "0", None)


def test_an_empty_target_height_is_not_the_one_before(tmp_path):
    bare = record("Target", "bare", PrismConstant=-0.03, TargetHeight="")
    path = job(tmp_path, *ON_A, shot("1", 60, 100), bare, shot("2", 150, 10, TargetID="bare"))
    assert computed(path)["2"] == (pytest.approx(100), pytest.approx(190), None)


@pytest.mark.parametrize(
    "values", [{"Deleted": "true"}, {"TargetID": "gone"}, {"BackBearingID": "gone"}, {"zenith": -5}]
)
def test_a_deleted_or_damaged_shot_is_reported(tmp_path, values):
    path = job(tmp_path, *ON_A, shot("1", 60, 100, **values), shot("2", 60, ""))
    assert list(skipped(path)) == [8]
    assert set_ups(path) == [("A", ["Z", "2"])]


def test_a_shot_from_a_missing_station_goes_to_an_unnamed_one(tmp_path):
    assert set_ups(job(tmp_path, *ON_A, shot("1", 60, 9), shot("2", 60, 9, at="gone")))[1:] == [(None, ["2"])]


def test_reductions_give_only_the_points_that_the_field_book_lacks(tmp_path):
    points = "".join(f"<Point>{fields(Name=name, Grid=fields(North=1, East=2))}</Point>" for name in ("1", "9"))
    path = job(tmp_path, *ON_A, shot("1", 60, 100), after=f"<Reductions>{points}</Reductions>")
    assert [r.id for r in reading(path).records if isinstance(r, RawPoint)] == ["A", "9"]


def test_a_grid_that_grows_to_the_south_is_refused(tmp_path):
    with pytest.raises(InputError, match="north and east"):
        reading(job(tmp_path, record("Corrections", GridOrientation="IncreasingSouthWest"), *ON_A))


def test_entities_and_cut_files_are_refused(tmp_path):
    with pytest.raises(InputError, match="DTD"):
        reading(save(tmp_path, '<!DOCTYPE JOBFile [<!ENTITY a "b">]><JOBFile>&a;</JOBFile>'))
    with pytest.raises(InputError, match="cut short"):
        reading(save(tmp_path, "<JOBFile><FieldBook>", *ON_A))
