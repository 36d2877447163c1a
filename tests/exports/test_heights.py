"""Unchecked heights and exposures in each format, and what becomes of such a height when the file is read again."""

import csv
import json
import sqlite3
from contextlib import closing
from xml.etree import ElementTree

import ezdxf
import pytest

from jalon import compute_files
from jalon.jobs.inputs import read_inputs
from tests.support.export_jobs import exported

# Both sessions place "twice" and "once", but only one gives "once" a height. Nothing checks "lone".
JOB = """
job crs=LV95 height=500 kind=control
fixed K 2600000 1200000 500
gnss twice 2600020 1200010 501.00 session=am
gnss once 2600040 1200010 502.00 session=am
gnss K 2600000 1200000 500 session=am
gnss twice 2600020.01 1200010 501.02 session=pm
gnss once 2600040.01 1200010 session=pm
gnss K 2600000.01 1200000 500.01 session=pm
gnss lone 2600060 1200010 503 session=late
"""
CHECKED = {"K": True, "twice": True, "once": False, "lone": False}


def attributes(path):
    if path.suffix == ".csv":
        rows = csv.DictReader(path.read_text("utf-8-sig").splitlines())
        return [(row["id"], row["height_checked"] == "yes", row["exposure"] or None) for row in rows]
    if path.suffix == ".gpkg":
        with closing(sqlite3.connect(path)) as database:
            return database.execute("select id, height_checked, exposure from points").fetchall()
    rows = (feature["properties"] for feature in json.loads(path.read_bytes())["features"])
    return [(row["id"], row["height_checked"], row["exposure"]) for row in rows]


@pytest.mark.parametrize("extension", ["csv", "gpkg", "geojson"])
def test_tables_say_whether_a_height_is_checked_and_give_the_exposure(tmp_path, extension):
    if extension == "gpkg":
        pytest.importorskip("pyogrio")
    exported(JOB, path := tmp_path / f"points.{extension}")
    assert {name: checked for name, checked, _ in attributes(path)} == CHECKED
    exposures = {name: exposure for name, _, exposure in attributes(path)}
    assert exposures["K"] is None and exposures["lone"] is None
    exported(JOB, result := tmp_path / "result.json")
    metres = json.loads(result.read_text())["points"]["twice"]["exposure"]["metres"]
    assert float(exposures["twice"]) == pytest.approx(metres, abs=1e-4)


def test_dxf_and_landxml_mark_unchecked_heights(tmp_path):
    exported(JOB, path := tmp_path / "points.dxf")
    data = [point.get_xdata("JALON") for point in ezdxf.readfile(path).modelspace().query("POINT")]
    assert {tags[0].value[3:]: tags[-1].value == "height_checked=yes" for tags in data} == CHECKED
    exported(JOB, path := tmp_path / "points.xml")
    root = ElementTree.parse(path)
    marked = root.iterfind(".//{*}Property[@label='height_checked'][@value='no']/..")
    referred = {point.get("featureRef") for point in root.iterfind(".//{*}CgPoint[@featureRef]")}
    assert {feature.get("name") for feature in marked} == referred == {"once", "lone"}


@pytest.mark.parametrize("extension", ["dxf", "gsi", "koo"])
def test_a_notice_names_them_where_the_mark_may_go_unseen(tmp_path, extension):
    (notice,) = (text for text in exported(JOB, tmp_path / f"points.{extension}") if "unchecked height" in text)
    assert notice.endswith(": lone, once")


@pytest.mark.parametrize("given_class", [None, 1, 5])
@pytest.mark.parametrize("extension", ["csv", "gsi", "koo", "xtf"])
def test_an_unchecked_height_does_not_come_back_checked(tmp_path, extension, given_class):
    exported(JOB, path := tmp_path / f"points.{extension}")
    points = compute_files(path, given_class=given_class)["points"]
    assert not points["once"]["height_checked"] and not points["lone"]["height_checked"]
    assert points["once"]["height"] == (502 if points["once"]["class"] == 5 else None)
    assert points["twice"]["height"] == 501.01
    assert points["twice"]["height_checked"] == (points["twice"]["class"] < 5)


def test_a_height_that_is_left_out_is_named(tmp_path):
    exported(JOB, path := tmp_path / "points.csv")
    assert any('height of "once" is unchecked in the file' in notice for notice in read_inputs([path])[1])
