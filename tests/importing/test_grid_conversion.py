import json
import math
import os

import pytest

from jalon import compute_files
from jalon.errors import InputError
from jalon.geometry import grid_shift
from jalon.geometry.swiss import LV03, LV95
from jalon.importing.grid_conversion import in_job_grid
from jalon.readers.options import Hints
from jalon.readers.records import ParsedFile, RawPoint, RawSetup, RawShot
from jalon.readers.units import in_gon
from tests.support.paths import SHARED

REFERENCE = SHARED / "cogo.json"
# Chrischona, from swisstopo's Formulas and constants.
OLD, NEW = RawPoint(3, "C", "617306.300", "268507.300", "457.14"), RawPoint(3, "C", "2617306.920", "1268507.870")


@pytest.fixture
def grid():
    try:
        return grid_shift.find_grid()
    except InputError:
        if os.environ.get("JALON_TEST_ALL"):
            raise
        pytest.skip("needs the CHENyx06 grid, as in Debian's proj-data")


@pytest.fixture
def only_home(monkeypatch, jalon_home):
    monkeypatch.delenv(grid_shift.VARIABLE, raising=False)
    monkeypatch.setattr(grid_shift, "grid_folders", lambda: [jalon_home])


def place(record):
    return float(record.east), float(record.north)


def converted(*records, source=LV03, job=LV95):
    return in_job_grid(ParsedFile(list(records)), Hints(crs=source), job)[0].records


@pytest.mark.skipif(not REFERENCE.exists(), reason="needs ../shared/cogo.json")
def test_swisstopo_s_reference_points_both_ways(grid):
    for point in json.loads(REFERENCE.read_text(encoding="utf-8"))["euref_points"]:
        for start, end, source, job in (("lv03", "lv95", LV03, LV95), ("lv95", "lv03", LV95, LV03)):
            (moved,) = converted(RawPoint(1, "P", *map(str, point[start])), source=source, job=job)
            assert math.dist(place(moved), point[end]) < 0.01, point["name"]


def test_a_file_that_names_its_grid_is_converted_with_a_notice(grid):
    reading = ParsedFile([OLD], crs=LV03)
    moved, (notice,) = in_job_grid(reading, Hints(), LV95)
    assert place(moved.records[0]) == pytest.approx(place(NEW), abs=0.01)
    assert (moved.records[0].height, moved.crs, reading.records) == ("457.14", LV95, [OLD])
    assert "only as reliable as the grid" in notice


def test_a_set_up_still_points_at_its_converted_target(grid):
    station = RawSetup(1, "S", None, "722758.810", "87649.670", None, "20gon")
    sight = RawShot(2, "T", "30gon", horizontal="282.843", east="722958.810", north="87849.670")
    bare = RawShot(3, "U", "0gon")
    station, sight, same = converted(station, sight, bare)
    assert place(station) == pytest.approx((2722759.06, 1087648.19), abs=0.01)
    bearing = math.atan2(*(end - start for start, end in zip(place(station), place(sight), strict=True)))
    assert in_gon(station.orientation) + 30 == pytest.approx(bearing * 200 / math.pi, abs=0.0003)
    assert (sight.direction, same) == ("30gon", bare)


@pytest.mark.parametrize(("east", "north"), [("100", "200"), ("900000", "200000"), ("40674000", "200000"), NEW[2:4]])
def test_a_point_outside_the_grid_is_refused(grid, east, north):
    with pytest.raises(InputError, match="outside the CHENyx06 grid") as refusal:
        converted(OLD, RawPoint(7, "P", east, north))
    assert refusal.value.line == 7


def test_without_the_grid_nothing_is_converted(only_home, jalon_home, monkeypatch):
    with pytest.raises(InputError, match=r"proj-data.*swisstopo.*CHENyx06a\.tif") as refusal:
        converted(OLD)
    assert str(jalon_home) in refusal.value.cause
    (jalon_home / "CHENYX06a.gsb").write_text("not found")
    with pytest.raises(InputError, match="damaged, or is not the CHENyx06 grid"):
        converted(OLD)
    monkeypatch.setenv(grid_shift.VARIABLE, str(jalon_home / "absent"))
    with pytest.raises(InputError, match="absent, which is not a file"):
        converted(OLD)


def test_the_grid_in_jalon_s_folder_or_named_by_the_variable(grid, tmp_path, monkeypatch):
    copy = tmp_path / "Données de Jalon" / grid.path.name
    copy.parent.mkdir()
    copy.write_bytes(grid.path.read_bytes())
    monkeypatch.delenv(grid_shift.VARIABLE, raising=False)
    monkeypatch.setenv("JALON_HOME", str(copy.parent))
    assert grid_shift.find_grid().path == copy
    monkeypatch.setenv(grid_shift.VARIABLE, str(grid.path))
    assert grid_shift.find_grid().path == grid.path


@pytest.mark.parametrize(("point", "job", "own", "other"), [(OLD, LV95, "LV95", "LV03"), (NEW, LV03, "LV03", "LV95")])
def test_values_in_the_other_grid_s_range(only_home, point, job, own, other):
    with pytest.raises(InputError, match=f"crs={other} to convert them, or --assume crs={own} to take the values"):
        in_job_grid(ParsedFile([point]), Hints(), job)
    assert converted(point, source=job, job=job) == [point]
    measured = ParsedFile([RawSetup(1, "S", None, point.east, point.north), RawShot(2, "1", "0gon")])
    reading, (notice,) = in_job_grid(measured, Hints(), job)
    assert reading == measured
    assert f"--assume crs={other}" in notice


def test_other_grids_and_none(only_home):
    reading, (notice,) = in_job_grid(ParsedFile([OLD], crs=LV03), Hints(), "local")
    assert reading.records == [OLD]
    assert "kept as they are" in notice
    assert in_job_grid(ParsedFile([OLD]), Hints(), "EPSG:27700") == (ParsedFile([OLD]), [])
    with pytest.raises(InputError, match="converts only between LV03 and LV95"):
        converted(OLD, source="EPSG:27700")


def test_an_old_list_beside_a_new_field_book(grid, tmp_path):
    book, points = tmp_path / "book", tmp_path / "points"
    book.write_text("job crs=LV95\nfixed A 2617300 1268500")
    points.write_text(f"Nr;Y;X\nC;{OLD.east};{OLD.north}")
    with pytest.raises(InputError, match=r"points:2: .*--assume crs=LV03"):
        compute_files(book, points)
    point = compute_files(book, points, assume=["crs=LV03"])["points"]["C"]
    assert (point["east"], point["north"], point["class"]) == pytest.approx((*place(NEW), 5), abs=0.01)
