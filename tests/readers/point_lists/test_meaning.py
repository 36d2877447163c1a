"""Whether a table holds points at all, and what it says of its units, heights and solutions."""

from functools import partial

import pytest

from jalon.book.ledger import Ledger
from jalon.engine.compute import compute
from jalon.errors import InputError
from jalon.importing.importer import read_files
from jalon.readers.options import read_hints
from tests.support.list_files import Listed

US_FOOT = 1200 / 3937


@pytest.fixture
def read(tmp_path):
    return partial(Listed, tmp_path)


@pytest.mark.parametrize("separator", [";", " ", "   "])
@pytest.mark.parametrize("first", ["Nr;E;N;H", "# no headings"])
@pytest.mark.parametrize("later", ["Nr;Hz;V;SD", "# Nr;Hz;V;SD", "Target;Azimuth;Zenith;Dist", "Nr;Alpha;Beta;Gamma"])
def test_a_later_heading_ends_the_table(read, separator, first, later):
    text = f"{first}\n1;10.5;20.5;5.5\n{later}\n2;31.5;99.5;12.5\nNr;N;E;H\n3;40.5;30.5;6.5"
    found = read(text.replace(";", separator))
    assert found.points == [("1", 10.5, 20.5, 5.5), ("3", 30.5, 40.5, 6.5)]
    assert "from line 3 on is left out" in found.skipped[4]


def test_named_columns_do_not_make_points_of_later_measurements(read):
    assert read("1;10.5;20.5\nNr;Hz;V\n2;31.5;99.5", "columns=id,east,north").ids == ["1"]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("OBS,10.5,20.5\nOBS,11.5,21.5", 'repeats "OBS"'),
        ("10:00:01 10.5 20.5\n10:00:02 11.5 21.5", "times"),
        ("1,81500.0,4630.123,N,637.456,E", "latitudes"),
        ("A1;20240301;81500\nA2;20240301;91500", "dates"),
        ("".join(f"P{n};{n};{n * n}.25\n" for n in range(4)), "counts up"),
        ("1,2,66.5\n1,3,24.9\n2,3,50.1\n3,1,24.9", "ids again"),
        ("1 12.3456 99.1234 20.123\n2 212.3456 101.5678 31.456", "zenith"),
        ("Nr;Time;Value\n1;101500.5;250000.5", "do not name coordinates"),
    ],
)
def test_other_values_are_no_coordinates(read, text, cause):
    with pytest.raises(InputError, match=f"list:1: .*{cause}"):
        read(text)


@pytest.mark.parametrize(
    ("text", "factor"),
    [
        ("Units: US Survey Feet\nP,E,N,H\n1,1000,2000,300", US_FOOT),
        ("# Coordinates in feet\n1,1000,2000,300", 0.3048),
        ("Einheit: mm\n1;1000;2000;300", 0.001),
        ("P,E,N,H,Units\n1,1000,2000,300,ft", 0.3048),
        ("P,E,N,H,CS name\n1,1000,2000,300,NAD83 / Texas Central (ftUS)", US_FOOT),
        ("P,E,N,H,CRS\n1,1000,2000,300,EPSG:2263", US_FOOT),
        ("P,E,N,H,Antenna height units\n1,1000,2000,300,ft", 1),
        ("Pole (6 ft), accuracy in mm\nP,E,N,H\n1,1000,2000,300", 1),
        ("Coordinates of the foot path (Ft. Worth)\nP,E,N,H\n1,1000,2000,300", 1),
        ("NAD83 Texas Central (ftUS)\nP,E,N,H\n1,1000,2000,300", US_FOOT),
        ("Units: feet\nP,E [m],N [m],H\n1,1000,2000,300", 1),
    ],
)
def test_the_unit_that_a_list_states(read, text, factor):
    assert read(text).points[0][1:] == pytest.approx((1000 * factor, 2000 * factor, 300 * factor))


@pytest.mark.parametrize(
    ("text", "height", "said"),
    [
        ("P;E;N;Elevation;Ortho Height\n1;10;20;450;400", 400, "of 2 columns"),
        ("P;E;N;Height;Elevation\n1;10;20;450;400", None, "--assume columns"),
        ("P;E;N;h;H\n1;10;20;450;400", 400, "of 2 columns"),
        ("P E N Ell. Height Height\n1 10 20 450 400", 400, "not read"),
        ("P;E;N;Höhe ell.\n1;10;20;450", None, "ellipsoidal"),
        ("Heights are ellipsoidal\nP;E;N;H\n1;10;20;450", None, "ellipsoidal"),
        ("P;E;N;Elevation;Lat;Lon\n1;10;20;450;46.5;6.5", 450, "not ellipsoidal"),
        ("P;E;N;H\n1;10;20;later", None, "not a number"),
    ],
)
def test_which_height_is_taken(read, text, height, said):
    found = read(text)
    assert found.points == [("1", 10, 20, height)]
    assert said in found.said


@pytest.mark.parametrize("kind", ["boundary", "detail"])
@pytest.mark.parametrize(
    ("column", "good", "poor"),
    [
        ("Solution status", "FIX", "FLOAT"),
        ("Solution", "RTK Fixed", "3D fix"),
        ("Solution", "Fixed", ""),
        ("Fix ID", "4", "5"),
        ("Status", "Fixed", "unknown"),
        ("Qualität", "RTK Fix", "RTK Flt"),
        ("Qualité", "Fixe", "unheard of"),
        ("Code", "RTK fixe", "RTK flottant"),
        ("Code", "borne", "borne RTK float"),
        ("HRMS", "0.011", "0.950"),
        ("CQ 2D [mm]", "11", "950"),
        ("Whatever", "RTK", "DGPS"),
        ("Description", "HRMS:0.01 STATUS:FIXED", "HRMS:0.31 STATUS:FLOAT"),
    ],
)
def test_a_solution_that_is_not_fixed_is_never_accepted(tmp_path, kind, column, good, poor):
    (book := tmp_path / "book").write_text(f"job kind={kind}\nfixed 9 0 0")
    (path := tmp_path / "list").write_text(f"P,E,N,{column}\n1,10,20,{good}\n2,30,40,{poor}")
    read_files([book, path], ledger := Ledger(), read_hints(1))
    points = compute(ledger).points
    assert (points["1"].accepted, points["2"].accepted) == (True, False)


def test_a_float_solution_is_left_out_where_its_kind_needs_no_check(tmp_path):
    (book := tmp_path / "book").write_text("point 1 kind=detail\npoint 2 kind=detail")
    (path := tmp_path / "list").write_text("P,E,N,Solution status\n1,10,20,FIX\n2,30,40,FLOAT")
    read_files([book, path], ledger := Ledger(), read_hints(1))
    assert (list((result := compute(ledger)).points), result.undetermined) == (["1"], ("2",))


def test_the_status_of_an_adjustment_is_no_solution(read):
    assert [point.grade for point in read("P,E,N,Status\n1,10,20,Fixed\n2,30,40,Adjusted").records] == [None, None]


def test_codes_before_the_coordinates(read):
    assert [point.code for point in read("1,wall,10.5,20.5,5.5\n2,oak,11.5,22.5,6.5").records] == ["wall", "oak"]


def test_one_code_with_a_digit_is_no_id(read):
    assert read("1,wall2,2600010,1200020\n2,oak,2600011,1200022\n3,well,2600014,1200021").ids == ["1", "2", "3"]


def test_a_description_names_the_points_if_nothing_else_does(read):
    assert read("DESCRIPTION EAST NORTH\nST1 10.5 20.5\nRO 11.5 22.5").ids == ["ST1", "RO"]


def test_a_damaged_first_row_costs_only_itself(read):
    found = read("1;1O.5;20.5\n2;11.5;21.5\n3;12.5;23.5")
    assert (found.ids, list(found.skipped)) == (["2", "3"], [1])


def test_ski_ascii(read):
    found = read("@%Unit: fts\n@#A 12    3937.0000  7874.0000  39.3700  9.1000 REF 34\n@#B  1.000  2.000 NAV\n@#C x")
    assert found.points[0] == ("A 12", 1200, 2400, 12)
    assert ([point.grade for point in found.records], list(found.skipped)) == ([None, 6], [4])
    with pytest.raises(InputError, match=r":1: .*cartesian"):
        read("@%Coordinate type: Cartesian\n@#A  4300000.000  560000.000  4600000.000")


@pytest.mark.parametrize("header", ["Nr;E;N\n", "Nr;Est;Nord\n", ""])
@pytest.mark.parametrize(("title", "accepted"), [("Points supprimés", False), ("Points limites", True), ("Bex", True)])
def test_class_does_not_vouch_for_points_under_a_later_title(tmp_path, header, title, accepted):
    (path := tmp_path / "list").write_text(f"Bex\nNr;E;N\n1;10.5;20.5\n\n{title}\n{header}2;30.5;40.5", "utf-8")
    read_files([path], ledger := Ledger(), read_hints(2))
    assert [point.accepted for point in compute(ledger).points.values()] == [True, accepted]


@pytest.mark.parametrize("later", ["Nr;E [mm];N [mm]\n2;12;-8", "Nr;Est;Nord\n2;700000.5;90.5"])
def test_a_table_in_another_unit_or_place_is_left_out(read, later):
    found = read(f"Nr;E;N\n1;10.5;20.5\n{later}")
    assert (found.ids, "first table" in found.skipped[4]) == (["1"], True)


@pytest.mark.parametrize("header", ["Pkt;R;V;Höhe", "Pkt;V;R;H"])
def test_backsights_are_no_eastings(read, header):
    with pytest.raises(InputError, match="levelling"):
        read(f"{header}\nR1;1.523;0.000;550.000\nR2;1.410;1.234;550.289")


@pytest.mark.parametrize(("place", "count"), [("2600000.5;1200000.5", 0), ("8530578.7;3937468.8", 1)])
def test_points_outside_the_grid_get_a_notice_at_import(tmp_path, place, count):
    (book := tmp_path / "book").write_text("job crs=LV95 height=550")
    (path := tmp_path / "list").write_text(f"Nr;E;N\n1;{place}")
    assert sum("outside the job's grid" in notice for notice in read_files([book, path], Ledger())) == count
