"""DXF, LandXML, GeoPackage and GeoJSON. GDAL reads them back."""

import json
import math
import sqlite3
import struct
import sys
from contextlib import closing
from itertools import pairwise
from xml.etree import ElementTree

import pytest

from jalon import InputError
from jalon.geometry.grid_shift import VARIABLE, find_grid
from tests.support.export_jobs import ACCEPTED, DOUBTFUL, LOT, exported, one_point

AREAS = {"lot": 1600 + math.pi * 200, "yard": 400 - (math.pi * 100 - 200)}
ODD_IDS = ["007", "Łąka 北", "50%", "%%d", "a^Jb", r"\U+0041", r"a\Pb{c}", '<&">']


def features(path, layer=None):
    """Each as its fields, with the vertices under "shape"."""
    raw = pytest.importorskip("pyogrio.raw", reason="needs pyogrio")
    meta, _, shapes, columns = raw.read(path, layer=layer, force_2d=True)
    rows = [dict(zip(meta["fields"], row, strict=True)) for row in zip(*columns, strict=True)]
    for row, shape in zip(rows, shapes, strict=True):
        row["shape"] = list(struct.iter_unpack("<2d", shape[1 + 4 * shape[1] :]))
    return rows


def anticlockwise_area(ring):
    ring = [(x - ring[0][0], y - ring[0][1]) for x, y in ring]
    return sum(x * next_y - next_x * y for (x, y), (next_x, next_y) in pairwise(ring)) / 2


def test_dxf_has_a_layer_for_each_class_and_true_arcs(tmp_path):
    import ezdxf

    exported(LOT, path := tmp_path / "plan.dxf")
    document = ezdxf.readfile(path)
    audit = document.audit()
    assert not audit.errors and not audit.fixes and document.units == ezdxf.units.M
    space = document.modelspace()
    points = {point.get_xdata("JALON")[0].value: point for point in space.query("POINT")}
    assert [points[f"id={name}"].dxf.layer for name in "A12356"] == [
        *("CLASS_1", "CLASS_3", "CLASS_4"),
        *("NOT_ACCEPTED_CLASS_4-5", "NOT_ACCEPTED_CLASS_5", "NOT_ACCEPTED_CLASS_6"),
    ]
    assert points["id=A"].dxf.location == (2600000, 1200000, 540.125)
    assert [tag.value for tag in points["id=3"].get_xdata("JALON")][1:3] == ["class=4.01", "accepted=no"]
    assert [len(parcel) for parcel in space.query("LWPOLYLINE")] == [4, 3]
    assert document.header["$EXTMIN"][0] == pytest.approx(2600000, abs=20)
    drawn = {row["Layer"]: row["shape"] for row in features(path)}
    # GDAL draws an arc in steps of 4°.
    assert abs(anticlockwise_area(drawn["PARCELS"])) == pytest.approx(AREAS["lot"], abs=0.6)
    assert abs(anticlockwise_area(drawn["NOT_ACCEPTED_PARCELS"])) == pytest.approx(AREAS["yard"], abs=0.6)
    assert drawn["TAPES_FAILED"] == [(2600000, 1200000), (2600040, 1200040)]


def test_ids_in_dxf_stay_text(tmp_path):
    import ezdxf

    (notice,) = exported("\n".join(map(one_point, ODD_IDS)), path := tmp_path / "plan.dxf")
    labels = ezdxf.readfile(path).modelspace().query("TEXT")
    assert {ezdxf.decode_dxf_unicode(label.plain_text()) for label in labels} == set(ODD_IDS) and "UTF-8" in notice


def test_gdal_reads_the_accents_in_dxf(tmp_path):
    names = {"Église", "Höhe", "007", "a^Jb"}
    assert not exported("\n".join(map(one_point, names)), path := tmp_path / "plan.dxf")
    assert {row["Text"] for row in features(path) if row["Layer"] == "CLASS_1_ID"} == names


def test_landxml_has_north_first_and_curves(tmp_path):
    exported(
        "\n".join([LOT, *(one_point(name, place="2600000 1199000") for name in ODD_IDS)]), path := tmp_path / "plan.xml"
    )
    root = ElementTree.parse(path).getroot()
    assert root.tag == "{http://www.landxml.org/schema/LandXML-1.2}LandXML"
    assert root.find("{*}CoordinateSystem").get("epsgCode") == "2056"
    groups = {g.get("name"): {p.get("name"): p for p in g.findall("{*}CgPoint")} for g in root.findall("{*}CgPoints")}
    assert (set(groups["accepted"]), list(groups["not accepted"])) == ({*ACCEPTED, *ODD_IDS}, DOUBTFUL)
    assert groups["accepted"]["A"].text == "1200000.0000 2600000.0000 540.1250"
    assert groups["not accepted"]["3"].get("desc") == "class 4.01, not accepted"
    lot, yard = root.findall("{*}Parcels/{*}Parcel")
    assert (float(lot.get("area")), yard.get("desc")) == (pytest.approx(AREAS["lot"], abs=1e-4), "not accepted")
    curves = [
        (curve.get("rot"), curve.get("radius"), curve.get("length"), curve.find("{*}Center").text)
        for curve in root.findall(".//{*}Curve")
    ]
    assert curves == [
        ("cw", "20.0000", "62.8319", "1200040.0000 2600020.0000"),
        ("ccw", "20.0000", "31.4159", "1199980.0000 2600040.0000"),
    ]


@pytest.mark.parametrize(("crs", "system"), [("EPSG:2056", 2056), ("local", -1)])
def test_geopackage_has_points_parcels_and_tapes(tmp_path, crs, system):
    pytest.importorskip("pyogrio", reason="needs pyogrio")
    exported(LOT.replace("EPSG:2056", crs), path := tmp_path / "named otherwise.gpkg")
    with closing(sqlite3.connect(path)) as database:
        layers = dict(database.execute("select table_name, srs_id from gpkg_contents"))
        point = database.execute("select height, class, accepted, mark from points where id = '3'").fetchall()
        failed = database.execute("select from_id, to_id, measured from tapes where not ok").fetchall()
    assert layers == dict.fromkeys(("points", "parcels", "tapes"), system)
    assert (point, failed) == ([(None, 4.01, 0, None)], [("A", "C", 57)])
    assert {row["id"]: row["shape"] for row in features(path, "points")}["F"] == [(2600080, 1200060)]
    parcels = features(path, "parcels")
    assert {row["id"]: row["accepted"] for row in parcels} == {"lot": True, "yard": False}
    # Chords within 1 mm of 63 m of arc.
    assert {row["id"]: anticlockwise_area(row["shape"]) for row in parcels} == pytest.approx(AREAS, abs=0.063)


def test_geopackage_says_what_to_install(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "pyogrio.errors", None)
    with pytest.raises(InputError, match="pip install pyogrio"):
        exported(LOT, tmp_path / "job.gpkg")


def test_geojson_winds_anticlockwise_and_keeps_the_grid_coordinates(tmp_path):
    notices = exported(LOT + "parcel backwards A D C", path := tmp_path / "job.geojson")
    document = json.loads(path.read_bytes())
    assert "crs" not in document and "stated accuracy is 1 m" in notices[-1]
    found = {feature["properties"]["id"]: feature for feature in document["features"]}
    assert [name for name in found if not found[name]["properties"]["accepted"]] == [*DOUBTFUL, "yard"]
    assert [found["3"]["properties"][key] for key in ("east", "north", "class")] == [2600080, 1200033.3333, 4.01]
    assert len(found["A"]["geometry"]["coordinates"]) == 2
    rings = [row["shape"] for row in features(path) if row["feature"] == "parcel"]
    assert len(rings) == 3 and all(ring[0] == ring[-1] and anticlockwise_area(ring) > 0 for ring in rings)


# Two of swisstopo's reference points: LV03, LV95, and longitude and latitude in ETRS89.
ZIMMERWALD = "602030.68 191775.03", "2602030.74 1191775.03", (7.4652731961, 46.8770946006)
GENEROSO = "722758.81 87649.67", "2722759.06 1087648.19", (9.0212191814, 45.9292883389)


def metres_from(path, longitude, latitude):
    east, north = json.loads(path.read_bytes())["features"][0]["geometry"]["coordinates"]
    return 111_200 * math.hypot((east - longitude) * math.cos(math.radians(latitude)), north - latitude)


@pytest.mark.parametrize(("_lv03", "lv95", "place"), [ZIMMERWALD, GENEROSO])
def test_geojson_agrees_with_swisstopo(tmp_path, _lv03, lv95, place):
    exported(f"job crs=LV95\nfixed 1 {lv95}", path := tmp_path / "job.geojson")
    assert metres_from(path, *place) < 0.05


@pytest.mark.parametrize(("lv03", "_lv95", "place"), [ZIMMERWALD, GENEROSO])
def test_lv03_goes_through_the_grid(tmp_path, lv03, _lv95, place):
    try:
        find_grid()
    except InputError:
        pytest.skip("needs the CHENyx06 grid")
    notices = exported(f"job crs=LV03\nfixed 1 {lv03}", path := tmp_path / "job.geojson")
    assert metres_from(path, *place) < 0.05 and "CHENyx06" in notices[-1]


@pytest.mark.parametrize("job", ["job crs=LV03\nfixed 1 600000 200000", "job crs=EPSG:21780\nfixed 1 0 0"])
def test_the_old_swiss_frame_is_refused_without_the_grid(tmp_path, monkeypatch, job):
    monkeypatch.setenv(VARIABLE, str(tmp_path / "absent.gsb"))
    with pytest.raises(InputError, match="CHENYX06"):
        exported(job, tmp_path / "job.geojson")


@pytest.mark.parametrize(
    ("job", "cause"),
    [
        ("fixed 1 10 10", "job crs=EPSG:2056"),
        ("job crs=LV95\nfixed 1 2600000 1200000\nfixed 2 600000 200000", '"2" lies outside EPSG:2056'),
        ("job crs=EPSG:2062\nfixed 1 600000 600000", "no transformation of known accuracy"),
    ],
)
def test_geojson_guesses_no_place(tmp_path, job, cause):
    with pytest.raises(InputError, match=cause):
        exported(job, tmp_path / "job.geojson")
