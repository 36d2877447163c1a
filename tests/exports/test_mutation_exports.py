"""A mutation in the formats that hand it over, read back by other libraries. test_dmav.py runs the validator."""

import json
import math
from xml.etree import ElementTree

import ezdxf
import pytest
import shapely

from jalon.engine.compute import compute
from jalon.errors import InputError
from jalon.exports import dxf, geojson, geopackage, landxml
from jalon.exports.computed_job import ComputedJob
from jalon.exports.dmav import writer as dmav
from jalon.importing.importer import read_text
from jalon.importing.load import load
from tests.support.mutation_job import DIVIDED, SEGMENT, UNCLOSED


def write(module, path, book=DIVIDED, **options):
    ledger = read_text(book)
    return "\n".join(module.write(ComputedJob("job", ledger, lambda: compute(ledger)), path, options))


def texts(path, where):
    return [element.text for element in ElementTree.parse(path).iterfind(".//{*}" + where.replace("/", "/{*}"))]


def test_dmav_has_the_new_parcels_and_their_corners(tmp_path):
    notices = write(dmav, path := tmp_path / "out.xtf")
    assert texts(path, "Identifikator") + texts(path, "Mutationsart") == ["7", "Projektmutation"]
    assert (texts(path, "Grundstueck/Nummer"), texts(path, "Flaechenmass")) == (["10", "12"], ["928", "300"])
    sagitta = 15 * (math.sqrt(2) - 1)
    assert texts(path, "arc/a1") + texts(path, "arc/a2") == [f"{2600000 - sagitta:.3f}", "1200015.000"]
    assert len(texts(path, "interior/polyline/coord")) == 5
    reliable = dict(zip(texts(path, "Grenzpunkt/Nummer"), texts(path, "IstLagezuverlaessig"), strict=True))
    assert reliable == dict.fromkeys("abcdpqrs", "true") | dict.fromkeys("gh", "false")
    assert "not yet set or proven, written as not reliable, in a Projektmutation: g, h" in notices


def test_dmav_takes_one_mutation_that_closes(tmp_path):
    path, two = tmp_path / "out.xtf", DIVIDED + "parcel 13 p q r s mutation=8\n"
    for book, options, cause in (
        (UNCLOSED, {}, "does not close"),
        (DIVIDED, {"points": "accepted"}, "not accepted: g, h"),
        (two, {}, "mutations 7, 8; choose one"),
    ):
        with pytest.raises(InputError, match=cause):
            write(dmav, path, book, **options)
    assert not path.exists()
    assert "1 mutation left out" in write(dmav, path, two, mutation="8")
    assert (texts(path, "Grundstueck/Nummer"), texts(path, "Grenzpunkt/Nummer")) == (["13"], list("pqrs"))


def test_dxf_keeps_old_and_new_apart(tmp_path):
    write(dxf, path := tmp_path / "out.dxf")
    space, new = ezdxf.readfile(path).modelspace(), "NOT_ACCEPTED_PROJECTED_PARCELS"
    layers = [line.dxf.layer for line in space.query("LWPOLYLINE")]
    assert layers == ["PARCELS", "PARCELS_HOLES", "PARCELS", new, f"{new}_HOLES", new]
    areas = [text.dxf.text for text in space.query("TEXT") if text.dxf.layer.endswith("_AREA")]
    assert areas == ["1228 m2", "100 m2", "928 m2", "300 m2"]
    assert len(load(path).reading.records) == 10
    assert "not closing" in write(dxf, path, UNCLOSED)


def test_a_geopackage_keeps_old_and_new_apart(tmp_path):
    raw = pytest.importorskip("pyogrio.raw")
    write(geopackage, path := tmp_path / "out.gpkg")
    for layer, areas, key, values in (
        ("parcels", [1100 + SEGMENT, 100], "registered", [1228, 100]),
        ("projected_parcels", [800 + SEGMENT, 300], "mutation", ["7", "7"]),
    ):
        about, _, shapes, columns = raw.read(path, layer=layer)
        assert list(shapely.area(shapely.from_wkb(shapes))) == pytest.approx(areas, abs=0.03)
        assert list(columns[list(about["fields"]).index(key)]) == values
    assert len(load(path).reading.records) == 10


def test_geojson_and_landxml_keep_the_holes(tmp_path):
    write(geojson, path := tmp_path / "out.geojson")
    new = [f for f in json.loads(path.read_bytes())["features"] if f["properties"]["feature"] == "projected parcel"]
    assert [shapely.LinearRing(ring).is_ccw for ring in new[0]["geometry"]["coordinates"]] == [True, False]
    notices = write(landxml, path := tmp_path / "out.xml")
    assert len(texts(path, "Parcel/Parcels/Parcel/CoordGeom/Line")) == 4
    assert "with holes" in notices and "1 mutation left out" in notices
    assert len(load(path).reading.records) == 10
