"""Geodimeter, LandXML, DXF and GeoPackage, on small files with known truth."""

import math
import sqlite3
import struct
import sys
from contextlib import closing

import ezdxf
import numpy
import pytest
from pyogrio.raw import write

from jalon import compute_files
from jalon.engine.compute import compute
from jalon.errors import InputError
from jalon.exports import dxf, geopackage, landxml
from jalon.exports.computed_job import ComputedJob
from jalon.jobs.inputs import read_inputs
from jalon.journal.storage.job_file import is_job_file
from jalon.readers.exchange.landxml import read as read_landxml
from jalon.readers.interlis.point_ids import UNNUMBERED
from jalon.readers.records import RawPoint, RawShot
from scripts.sample_files import SAMPLES
from tests.support.instrument_samples import computed, reading, save, set_ups, skipped


def given(path, *assumed):
    points = (record for record in reading(path, *assumed).records if isinstance(record, RawPoint))
    return {p.id: (float(p.east), float(p.north), p.height and float(p.height)) for p in points}


def notes(path, *assumed):
    return " ".join(text for _line, text in reading(path, *assumed).assumptions)


def labels(tmp_path, text):
    return save(tmp_path, *text.split())


STATION = "23=2111 2=S 37=200.000 38=100.000 39=50.000 3=1.500 "


def test_geodimeter_faces_are_averaged_and_the_distance_counts_once(tmp_path):
    path = labels(tmp_path, "2=S 23=2112 37=0 38=0 5=A 17=270.0010 24=89.5950 11=10.000")
    assert computed(path)["A"][:2] == pytest.approx((10, 0), abs=1e-5)
    assert [r.horizontal for r in reading(path).records if isinstance(r, RawShot)] == ["10.000", None]


def test_geodimeter_angle_unit_is_evident_or_asked_for(tmp_path):
    shots = "".join(f"5={n} 7={n}0.8765 8=99.{n}888 9=10.000 " for n in range(1, 5))
    assert "are in gon" in notes(labels(tmp_path, "2=S " + shots))
    assert "are in dms" in notes(
        labels(tmp_path, "2=S " + shots.replace("8765", "1530").replace("8=99", "8=89").replace("888", "030"))
    )
    with pytest.raises(InputError, match=r":3: .*--assume angles="):
        reading(path := labels(tmp_path, "2=S 5=A 7=10.1000 11=5.000"))
    assert reading(path, "angles=deg").records[-1].direction == "10.1000deg"


def test_geodimeter_odd_value_costs_itself_and_an_offset_its_shot(tmp_path):
    path = labels(tmp_path, STATION + "5=A 6=1.x 7=100.0 8=100.0 9=10.000 5=B 7=0.0 8=100.0 9=5.000 71=0.30")
    assert computed(path) == {"S": (100, 200, 50), "A": (pytest.approx(110), pytest.approx(200), None)}
    assert "target height" in skipped(path)[8] and "offset" in skipped(path)[12]


def test_geodimeter_sights_after_a_damaged_station_leave_the_one_before(tmp_path):
    path = labels(tmp_path, STATION + "5=A 7=1.0 11=9.000 2#T 5=B 7=2.0 11=9.000 7=3.0 11=8.000")
    assert set_ups(path) == [("S", ["A"]), (None, ["B"])]
    assert list(skipped(path)) == [10, 14]


def test_geodimeter_code_and_height_may_precede_their_point(tmp_path):
    path = labels(tmp_path, STATION + "4=X 6=1.100 5=A 7=1.0 11=9.000 4=Y 6=2.200 5=B 7=2.0 11=9.000")
    assert [(r.id, r.code, r.target_height) for r in reading(path).records[1:]] == [
        ("A", "X", "1.100"),
        ("B", "Y", "2.200"),
    ]


def land(tmp_path, body, units='<Metric linearUnit="meter" angularUnit="grads"/>'):
    return save(tmp_path, f"<LandXML><Units>{units}</Units>", *body.splitlines(), "</LandXML>")


def survey(station, *observations):
    setup = (
        f'<InstrumentSetup id="s" stationName="S" instrumentHeight="1.5"><InstrumentPoint>{station}</InstrumentPoint>'
    )
    sights = (
        f'<RawObservation setupID="s" {values}><TargetPoint name="{name}">{place}</TargetPoint>{more}</RawObservation>'
        for name, values, place, more in observations
    )
    return "\n".join([f"<Survey>{setup}</InstrumentSetup>", *sights, "</Survey>"])


def test_landxml_points_follow_the_units_and_an_odd_height_costs_itself(tmp_path):
    points = '<CgPoints><CgPoint name="A">3937 7874 39.37</CgPoint>\n<CgPoint name="B">0 3937 high</CgPoint></CgPoints>'
    path = land(tmp_path, points, '<Imperial linearUnit="USSurveyFoot"/>')
    assert given(path) == {"A": (2400, 1200, 12), "B": (1200, 0, None)}
    assert list(skipped(path)) == [3]
    assert given(path, "order=en")["A"] == (1200, 2400, 12)


def test_landxml_east_first_shows_in_the_range_or_in_the_directions(tmp_path):
    path = land(tmp_path, '<CgPoints><CgPoint name="A">2600000 1200000</CgPoint></CgPoints>')
    assert given(path) == {"A": (2_600_000, 1_200_000, None)}
    for station, target in (("100 200", "110 200"), ("200 100", "200 110")):
        path = land(tmp_path, survey(station, ("A", 'horizAngle="100" horizDistance="10"', target, "")))
        assert computed(path)["A"][:2] == pytest.approx((110, 200))


def test_landxml_angles_default_to_radians_and_an_offset_costs_its_shot(tmp_path):
    values = f'horizAngle="{math.pi / 2}" horizDistance="10" targetHeight="?"'
    body = survey("200 100", ("A", values, "", ""), ("B", values, "", '<OffsetVals offsetLeftRight="0.3"/>'))
    points = computed(path := land(tmp_path, body, '<Metric linearUnit="meter"/>'))
    assert set(points) == {"S", "A"} and points["A"][:2] == pytest.approx((110, 200))
    assert "OffsetVals" in skipped(path)[4]


def test_landxml_result_of_a_sight_is_no_given_point(tmp_path):
    points = '<CgPoints><CgPoint name="A">200 110</CgPoint><CgPoint name="K">5 6</CgPoint></CgPoints>'
    path = land(tmp_path, points + survey("200 100", ("A", 'horizAngle="100" horizDistance="10"', "", "")))
    assert list(given(path)) == ["K"]
    assert not compute_files(path, given_class=1)["points"]["A"]["accepted"]


def test_an_orientation_is_applied_and_an_unreadable_one_places_no_point(tmp_path):
    body = survey("200 100", ("A", 'horizAngle="30" azimuth="100" horizDistance="10"', "", ""))
    assert computed(land(tmp_path, body))["A"][:2] == pytest.approx((110, 200))
    assert "A" not in computed(land(tmp_path, body.replace('id="s"', 'id="s" orientationAzimuth="7O"')))
    assert "A" not in computed(labels(tmp_path, STATION + "62=R 37=300 38=100 21=7O 5=A 7=1.0 11=9.000"))


def drawing(tmp_path, draw, units=6, form="asc"):
    document = ezdxf.new("R2010", units=units)
    draw(document, document.modelspace())
    document.saveas(path := tmp_path / "plan", fmt=form)
    return path


@pytest.mark.parametrize("form", ["asc", "bin"])
def test_dxf_follows_units_blocks_and_object_coordinates(tmp_path, form):
    def draw(document, space):
        document.blocks.new("RING").add_circle((0, 0), 1)
        document.blocks.new("PIN", base_point=(1000, 0)).add_point((2000, 0))
        space.add_point((1000, 2000, 3000))
        space.add_blockref("RING", (5000, 6000), {"extrusion": (0, 0, -1)}).add_attrib("NR", "mirrored")
        space.add_blockref("PIN", (10_000, 0), {"rotation": 90, "xscale": 2}).add_attrib("POINT", "turned")
        document.layout().add_point((9, 9))

    points = given(drawing(tmp_path, draw, units=4, form=form))
    assert (points.pop("mirrored"), points.pop("turned")) == ((-5, 6, None), (10, 2, None))
    ((name, place),) = points.items()
    assert UNNUMBERED.fullmatch(name) and place == (1, 2, 3)


def test_dxf_made_up_ids_follow_the_place_and_not_the_file(tmp_path):
    first = given(drawing(tmp_path, lambda _, space: [space.add_point((n, 0)) for n in (1, 2, 2)]))
    second = given(drawing(tmp_path, lambda _, space: [space.add_point((n, 0)) for n in (3, 2)]))
    assert len(first) == len(second) == 2
    assert [first[name] for name in first.keys() & second.keys()] == [(2, 0, None)]


def test_dxf_swiss_coordinates_under_a_template_s_unit_are_asked_about(tmp_path):
    path = drawing(tmp_path, lambda _, space: space.add_point((2_600_000, 1_200_000)), units=4)
    with pytest.raises(InputError, match=r"millimetres.*lengths=m"):
        reading(path)
    assert list(given(path, "lengths=m").values()) == [(2_600_000, 1_200_000, None)]


def test_dxf_geographic_location_that_moves_the_drawing_is_not_passed_over(tmp_path):
    def draw(_document, space):
        space.add_point((1, 2))
        space.new_geodata().setup_local_grid(design_point=(0, 0), reference_point=(2_600_000, 1_200_000))

    with pytest.raises(InputError, match="GEODATA"):
        reading(path := drawing(tmp_path, draw))
    assert list(given(path, "crs=local").values()) == [(1, 2, None)]


def test_dxf_odd_number_costs_its_point_and_is_never_repaired(tmp_path):
    (path := tmp_path / "plan").write_bytes(SAMPLES["dxf"](3).replace(b"\n260", b"\n26x", 1))
    assert len(given(path)) == 2
    assert list(skipped(path).values()) == ["east or north is not a number"]


def test_dxf_blocks_that_multiply_or_hold_themselves_are_refused(tmp_path):
    def endless(document, space):
        document.blocks.new("A").add_blockref("A", (1, 1))
        space.add_blockref("A", (0, 0))

    def grid(document, space):
        document.blocks.new("A").add_point((0, 0))
        space.add_blockref("A", (0, 0)).grid((30_000, 30_000), (1, 1))

    for draw, cause in ((endless, "holds itself"), (grid, "more than 500000 points")):
        with pytest.raises(InputError, match=cause):
            reading(drawing(tmp_path, draw))


def layer(path, name, crs, east, north, /, **columns):
    shapes = numpy.array([struct.pack("<BI2d", 1, 1, east, north)], object)
    values = [numpy.array([value], object) for value in columns.values()]
    write(str(path), shapes, values, list(columns), layer=name, driver="GPKG", geometry_type="Point", crs=crs)
    return path


def test_geopackage_layers_keep_their_grid_and_unit_and_degrees_are_left_out(tmp_path):
    path = layer(tmp_path / "a.gpkg", "swiss", "EPSG:2056", 2_600_000, 1_200_000, Nummer="7", Hoehe="500,5", Klasse="1")
    layer(path, "globe", "EPSG:4326", 7.4, 46.9, name="8")
    assert not is_job_file(path)
    assert given(path) == {"7": (2_600_000, 1_200_000, 500.5)}
    assert (reading(path).crs, reading(path).records[0].grade) == ("EPSG:2056", None)
    assert "latitude and longitude" in skipped(path)[1]
    layer(path, "feet", "EPSG:2263", 3937, 7874, name="9")
    with pytest.raises(InputError, match="different grids"):
        reading(path)
    assert given(path, "layer=FEET") == {"9": (1200, 2400, None)}


def test_geopackage_without_the_extra_or_with_a_view_for_a_table_is_refused(tmp_path, monkeypatch):
    path = layer(tmp_path / "a.gpkg", "points", "EPSG:2056", 2_600_000, 1_200_000, id="7")
    with closing(sqlite3.connect(path)) as database:
        database.executescript("DROP TABLE gpkg_extensions; CREATE VIEW gpkg_extensions AS SELECT 1")
    with pytest.raises(InputError, match="not a plain table"):
        reading(path)
    monkeypatch.setitem(sys.modules, "pyogrio.raw", None)
    with pytest.raises(InputError, match="pip install pyogrio"):
        reading(path)


BOOK = """job crs=EPSG:2056 height=500
fixed A 2600000 1200000 500
fixed B 2600100 1200000 class=2
point A kind=control mark=bolt code="Süd ^ 1"
station A
shot B 0
shot 007 100 20
shot tree 50 20
point tree kind=detail
shot wrong 150 20
point wrong kind=detail
tape wrong B 3"""


@pytest.mark.parametrize("export", [landxml, dxf, geopackage])
def test_our_exports_read_back_and_no_point_gains_acceptance(tmp_path, export):
    before = compute_files(book := save(tmp_path, BOOK))["points"]
    assert [name for name, point in before.items() if not point["accepted"]] == ["007", "wrong"]
    ledger, _ = read_inputs([book])
    export.write(ComputedJob("job", ledger, lambda: compute(ledger)), path := tmp_path / "export", {})
    read = {point.id: point for point in reading(path).records}
    assert (read["A"].kind, read["A"].mark, read["A"].code, read["A"].height) == ("control", "bolt", "Süd ^ 1", "500")
    assert (read["B"].grade, read["B"].height, read["tree"].kind) == (2, None, "detail")
    after = compute_files(path, save(tmp_path, "job crs=EPSG:2056 kind=detail", name="settings"))["points"]
    assert after.keys() == before.keys()
    for name, point in before.items():
        assert after[name]["accepted"] == point["accepted"], name
        assert (after[name]["east"], after[name]["north"]) == pytest.approx((point["east"], point["north"]), abs=1e-4)


def test_landxml_points_that_are_not_on_the_ground_are_left_out():
    parsed = read_landxml(
        b'<LandXML><Units><Metric linearUnit="meter"/></Units><CgPoints>'
        b'<CgPoint name="1" state="existing">1 2</CgPoint>'
        b'<CgPoint name="2" state="destroyed">3 4</CgPoint></CgPoints>'
        b'<CgPoints state="proposed"><CgPoint name="3">5 6</CgPoint></CgPoints></LandXML>'
    )
    assert ([point.id for point in parsed.records], len(parsed.skipped)) == (["1"], 2)
