"""The kind that a point is listed under, and the CSV form that is preselected."""

import csv
import json
import re

import pytest

from jalon import compute_files
from jalon.exports.preselection import preselected_options
from jalon.translation import speaking
from tests.support.export_jobs import exported

JOB = """job crs=LV95 height=0
fixed A 2600000 1200000
fixed B 2600100 1200000 class=2
fixed stone 2600000 1200100 class=3
fixed given_corner 2600100 1200100
fixed stated 2600200 1200100
point stated kind=boundary
station stone
shot A 200
shot B 150
station A
shot B 100
shot stone 0
shot S 50 30
shot corner 20 30
shot 1 70 30
station S
shot A 0
station corner
shot A 0
parcel 7 corner given_corner B0
"""
KINDS = dict.fromkeys(("A", "B", "S"), "control")
KINDS |= dict.fromkeys(("stone", "given_corner", "stated", "corner", "1"), "boundary")


def test_given_control_and_stations_are_control_and_boundary_marks_come_back_as_such(tmp_path):
    notices = exported(JOB, path := tmp_path / "points.csv")
    rows = csv.DictReader(path.read_text("utf-8-sig").splitlines())
    assert {row["id"]: row["kind"] for row in rows} == KINDS
    assert "1 station with no kind entered, written as control (enter: point ID kind=…): S" in notices
    again = compute_files(path)["points"]
    assert {name: point["kind"] for name, point in again.items()} == KINDS
    assert {name for name in again if again[name]["accepted"]} == {"A", "B", "stone", "given_corner", "stated"}


def test_the_other_formats_agree(tmp_path):
    def written(extension):
        exported(JOB, path := tmp_path / f"points.{extension}")
        return path.read_text("utf-8")

    points = (feature["properties"] for feature in json.loads(written("geojson"))["features"])
    assert {point["id"]: point["kind"] for point in points} == KINDS
    assert dict(re.findall(r'<CgPoint name="(\w+)".*?pntSurv="(\w+)"', written("xml"))) == KINDS
    assert dict(re.findall(r"(?s)\nid=(\w+).*?\nkind=(\w+)", written("dxf"))) == KINDS


@pytest.mark.parametrize(
    ("language", "crs", "locale_name", "decimal"),
    [
        ("de", "EPSG:2056", "de-DE", "point"),
        ("fr", "EPSG:2154", "fr-CH", "comma"),
        ("it", "local", "it_IT", "comma"),
        ("de", "local", "German_Germany", "comma"),
        ("fr", "local", "fr-CH,fr-FR;q=0.9", "point"),
        ("fr", "local", "", "point"),
    ],
)
def test_excel_s_form_is_preselected_by_grid_and_country(language, crs, locale_name, decimal):
    assert preselected_options("csv", crs, locale_name) == {}
    with speaking(language):
        assert preselected_options("csv", crs, locale_name) == {"separator": "semicolon", "decimal": decimal}
        assert preselected_options("dxf", crs, locale_name) == {}
