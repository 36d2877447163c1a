"""Outlines in the drawing formats, read back by other libraries and by our own readers."""

import json
import math

import ezdxf
import pytest
from typer.testing import CliRunner

from jalon_field.cli import program

BOOK = """job crs=EPSG:2056 kind=detail height=0
fixed 1 2600000 1200000
fixed 2 2600012 1200000
chain 1 9 a 12 b 9 2
outline house 1 a b 2 1 code="Bât/<1>"
gnss 7 2600020 1200000 code="MUR BC"
gnss 8 2600025 1200005 code=MUR
gnss 9 2600030 1200000 code=MUR
"""


def jalon(*words):
    result = CliRunner().invoke(program, list(map(str, words)))
    assert result.exit_code == 0, result.output
    return result.stdout


def exported(folder, name, *options):
    (folder / "in.book").write_text(BOOK, encoding="utf-8")
    jalon("export", folder / "in.book", "-o", folder / name, *options)
    return folder / name


def read_back(path):
    return json.loads(jalon("compute", path, "--json"))


def test_dxf_has_true_arcs_on_safe_layers(tmp_path):
    path = exported(tmp_path, "out.dxf", "--set", "layers=code")
    lines = {line.dxf.layer: line for line in ezdxf.readfile(path).modelspace().query("LWPOLYLINE")}
    assert {layer: line.closed for layer, line in lines.items()} == {"OUTLINES_BAT_1_": True, "OUTLINES_MUR": False}
    assert [vertex[4] for vertex in lines["OUTLINES_MUR"]] == pytest.approx([-math.tan(math.pi / 8)] * 2 + [0])
    assert set(read_back(path)["points"]) == set("12ab789")


def test_a_geopackage_has_a_layer_for_each_code(tmp_path):
    pyogrio = pytest.importorskip("pyogrio")
    path = exported(tmp_path, "out.gpkg", "--set", "layers=code")
    assert dict(pyogrio.list_layers(path)) == {
        "points": "Point",
        "outline_areas_bat_1_": "Polygon",
        "outline_lines_mur": "LineString",
    }
    assert set(read_back(path)["points"]) == set("12ab789")


def test_geojson_and_the_field_book_keep_the_outlines(tmp_path):
    features = json.loads(exported(tmp_path, "out.geojson").read_bytes())["features"]
    shapes = {f["properties"]["id"]: f["geometry"]["type"] for f in features if f["properties"]["feature"] == "outline"}
    assert shapes == {"house": "Polygon", "MUR/7": "LineString"}
    outlines = read_back(exported(tmp_path, "out.book"))["outlines"]
    assert outlines["house"]["area"] == pytest.approx(108)
    assert outlines["MUR/7"]["length"] == pytest.approx(5 * math.pi)
