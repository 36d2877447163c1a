import pytest

from jalon.errors import InputError
from jalon.importing.load import load


@pytest.mark.parametrize(
    ("name", "content", "said"),
    [
        ("a", "HEADER\nEND HEADER\n1, 2, 10.5, 20.5;", "a:2: this is Leica IDEX"),
        ("a", "     3.04           OBSERVATION DATA    M                   RINEX VERSION / TYPE", "RINEX"),
        ("a", "C 1 100.0 200.0 ! !\nD 1-2 30.52\nA 1-2-3 90-00-10", r"Star\*Net"),
        ("a", ".UNITS METERS\nC 1 100.0 200.0", r"Star\*Net"),
        ("a", 'NEZ 1 100.0 200.0 5.0\nSTN 1 1.5\nBS 2 0\nF1 VA 3 10.0 20.0 90.0 "wall"', "FBK"),
        ("a", "Point BS IS FS RL\n1 1.512 0.0 1.204 100.308", "levelling"),
        ("a", "Punkt;Rückblick;Vorblick\n1;1.512;1.204", "levelling"),
        ("a", "For M5|Adr     3|KD1       1      1|Rb        1.51200 m   |HD         20.100 m   |   |", "levelling"),
        ("a", "00NMSC V10-70       000001-Jan-24 08:00 113111\n10NMJOB             121111", "Trimble DC"),
        ("a", "{5 1} {38 100.5} {37 200.5}", "GeoEasy"),
        ("a", "!---------\n   101 7  2600100.000  1200200.000  500.000 |stone", "Caplan"),
        ("a", '<kml xmlns="x"><Document></Document></kml>', "KML"),
        ("a", '{"type": "FeatureCollection", "features": []}', "GeoJSON"),
        ("a", "\0\0\x27\x0a" + "\0" * 20 + "\x01", "shapefile"),
        ("a", "AC1032\0\0\0\x01", "DWG drawing, .*; save it as DXF"),
        ("site.X01", "\x01\0\x02", "Leica DBX"),
    ],
)
def test_a_foreign_format_is_refused_by_its_name(tmp_path, name, content, said):
    (path := tmp_path / name).write_bytes(content.encode())
    with pytest.raises(InputError, match=said):
        load(path)


@pytest.mark.parametrize(
    "text", ["A -100.5 -200.5\nB -110.5 -210.5", "BS 100.5 200.5\nFS 110.5 210.5\nC 120.5 220.5", "1,10.5,20.5,BS FS"]
)
def test_a_list_that_resembles_one_is_read(tmp_path, text):
    (path := tmp_path / "list.crd").write_text(text)
    assert load(path).size == text.count("\n") + 1
