import csv
import io
import itertools
import random
from functools import partial

import pytest

from jalon.errors import InputError
from jalon.readers.detection import line_reader
from tests.support.list_files import Listed

SWISS = [("007", 2600100.25, 1200050.5, 540.125), ("7", 2600110.0, 1200060.75, 1541.5)]
OLD = [("007", 600100.25, 200050.5, 540.125), ("7", 600110.0, 200060.75, 1541.5)]
LOCAL = [("1", 100.25, 200.5, 50.0), ("2", 110.0, 210.75, 51.5)]
ROWS = "007;2600100.25;1200050.5;540.125\n7;2600110;1200060.75;1541.5\n"


@pytest.fixture
def read(tmp_path):
    return partial(Listed, tmp_path)


@pytest.mark.parametrize("separator", [",", ";", "\t", " ", "   ", " | "])
def test_every_separator_with_every_way_to_write_a_number(read, separator):
    groups, lists = ("", "'", "’", " ", "\u00a0", "\u202f", ".", ","), ((SWISS, ["Nr", "Y", "X", "H"]), (OLD, []))
    for (points, header), mark, group in itertools.product(lists, ".,", groups):
        if group == mark:
            continue
        table = [header] * bool(header)
        for name, *values in points:
            cells = [f"{value:,.3f}".translate({ord(","): group, ord("."): mark}) for value in values]
            table.append([name, *(f'"{cell}"' if "," in cell and "," in separator else cell for cell in cells)])
        text = "\n".join(map(separator.join, table))
        found = read(text)
        assert (found.points, found.skipped) == (points, {}), text


@pytest.mark.parametrize(
    "header",
    [
        "N°;Est [m];Nord [m];Altitude [m]",
        "Numéro du point;Coordonnée Y;Coordonnée X;Cote",
        "Punkt-Nr.;Ost;Nord;Höhe [m ü. M.]",
        "PktNr;Rechtswert;Hochwert;Hoehe",
        "Nr;R;H;Z",
        "Punto;Est;Nord;Quota",
        "Point ID;Easting (m);Northing (m);Elevation",
        "N;E;N;H",
        "#;x;y;z",
        "# id;x;y;z",
        ";X_COORD;Y_COORD;Z_COORD",
        "Nr;Y;X;H\n;[m];[m];[m]",
        '"Point\nno.";"Est\n[m]";"Nord\n[m]";H',
        "sep=;\nNr;Y;X;H",
    ],
)
def test_headings_in_four_languages(read, header):
    found = read(f"{header}\n{ROWS}")
    assert (found.points, found.skipped) == (SWISS, {})
    assert "by their values" not in found.said


@pytest.mark.parametrize(
    ("text", "assumed", "expected", "said"),
    [
        ("Nr;Y;X\n101;2600100.000;1200050.000", (), (2600100, 1200050), 'east is column 2 ("Y")'),
        ("Nr;X;Y\n101;1200050;2600100", (), (2600100, 1200050), "range of LV95"),
        ("101 200050.0 600100.0", (), (600100, 200050), "range of LV03; for the reverse pass --assume order=en"),
        ("Nr;X;Y\n101;10;20", (), (10, 20), "the usual order; for the reverse pass --assume order=ne"),
        ("Nr;Y;X\n101;10;20", (), (10, 20), "the usual order"),
        ("Nr;Y;X\n101;10;20", ("order=ne",), (20, 10), "as --assume order says"),
        ("P,N,E\n101,10,20", ("order=en",), (20, 10), "as their headings say"),
        ("Nr;X (Nord);Y (Est)\n101;10;20", (), (20, 10), 'east is column 3 ("Y (Est)")'),
        ("Pkt;Northing;Esating\n101;10;20", (), (20, 10), "as a heading says"),
        ("Nr;Est;Nord\n101;1200050;2600100", (), (1200050, 2600100), "LV95 the other way round"),
        ("10;x;20;101", ("columns=north,-,east,id",), (20, 10), "as --assume columns says"),
        ("Point no.  Coord N [m]  Coord E [m]\n101 10.0 20.0", (), (20, 10), "as their headings say"),
    ],
)
def test_the_axis_order_and_what_decided_it(read, text, assumed, expected, said):
    found = read(text, *assumed)
    assert found.points == [("101", *expected, None)]
    assert said in found.said


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (";;;;;;\n;Nr;;Y;X;H;\n;007;;2600100,25;1200050,5;540,125;\n;;;;;;\n;7;;2600110;1200060,75;1541,5;", SWISS),
        (";007;;2600100,25;1200050,5;540,125;\n;7;;2600110;1200060,75;1541,5;", SWISS),
        ("007;12;2600100.25;1200050.5;540.125\n7;12;2600110;1200060.75;1541.5", SWISS),
        ('="007",2600100.25,1200050.5,540.125\n"7","2.600110E+06","1200060.75 m",1541.5', SWISS),
        ("H;sigma E;N;E;fid;Nummer\n540.125;0.1;1200050.5;2600100.25;1;007\n1541.5;0.1;1200060.75;2600110;2;7", SWISS),
        ("1 100,25 200,5 50\n2 110,0 210,75 51,5", LOCAL),
        ("1;100,250;200,500;50,000\n2;110,000;210,750;51,500", LOCAL),
        ("1;100.250;200,50;50\n2;110;210.75;51,5", LOCAL),
        ("1\t\t100.25\t200.5\t50\n2\t110\t\t\t210.75\t51.5", LOCAL),
        ("1\u00a0100.25\u00a0200.5\u00a050\n2\u00a0110\u00a0210.75\u00a051.5", LOCAL),
        ("1 100.25 200.5 50 old oak, felled\n2 110 210.75 51.5", LOCAL),
        ("Nr;E [mm];N [mm];H [m]\n1;100250;200500;50\n2;110000;210750;51.5", LOCAL),
        ("Nr;E;N;H\n1;100.25;200.5;50\nNr;N;E;H\n2;210.75;110;51.5", LOCAL),
        ('1,100.25,200.5,50,"two\nlines"\n2,110,210.75,51.5,', LOCAL),
        ("Nr;E [ft];N [ft]\n1;1000;−10", [("1", 304.8, -3.048, None)]),
        (
            "PFP 1   100.25   200.5\nPFP 2   110.00   210.5",
            [("PFP 1", 100.25, 200.5, None), ("PFP 2", 110, 210.5, None)],
        ),
        ("Nr Y X H Code\n1 10.5 20.5 stone\n2 11 21 5 old oak", [("1", 10.5, 20.5, None), ("2", 11, 21, 5)]),
        ("1.01,100.5,200.5,5\n1.10,101.5,201.5,6", [("1.01", 100.5, 200.5, 5), ("1.10", 101.5, 201.5, 6)]),
        ("11470012,500100.5,5200050.5,5", [("11470012", 500100.5, 5200050.5, 5)]),
        ("1,0,0\n2,100,0\n3,100,50,12", [("1", 0, 0, None), ("2", 100, 0, None), ("3", 100, 50, 12)]),
    ],
)
def test_lists_as_people_lay_them_out(read, text, expected):
    found = read(text)
    assert (found.points, found.skipped) == (expected, {})


def test_titles_totals_and_footers_are_reported_by_number(read):
    top = "Points fixes, commune de Bex;;;\nMandat;2024;12;\n\nNr;Y;X;H\n"
    found = read(f"{top}{ROWS}Moyenne;2600105.1;1200055.6;1040.8\n;5200210.25;2400111.25;\nPage 1 / 1")
    assert found.points == SWISS
    assert list(found.skipped) == [1, 2, 7, 8, 9]


@pytest.mark.parametrize(
    ("row", "reason"),
    [
        ("8;1200070.00;2600120.00;540.00", "swapped"),
        ("8;600120.00;200070.00;540.00", "range of LV03"),
        ("8;2600120.00;120007.00;540.00", "far from the other"),
        ("8;2600120.00;120007", "cut short"),
        ("8;2600120.00;1200070.1", "cut short"),
        ("8;2600120.00", "missing"),
        ("8;1200070.00;540.00;", "wrong columns"),
        ("8;;2600120.00;1200070.00;540.00", "5 cells"),
        ("8;2600120;00;1200070.00;540.00", "5 cells"),
        ("2600120.00;1200070.00;540.00", "wrong columns"),
        ("8;2600120.00;12OOO70.00;540.00", "not a number"),
        ("8;2600120.00;nan;540.00", "not a number"),
        ("8;2.60E+06;1200070.00;540.00", "lost its last digits"),
        ("8;2600120.00;1200070.00;1,540", "--assume decimal"),
        ("1.14E+11;2600120.00;1200070.00;540.00", "rounded"),
        ('"8;2600120.00;1200070.00;540.00', "quotation mark"),
        ("#8;2600120.00;1200070.00;540.00", "comment"),
        ("8\x07;2600120.00;1200070.00;540.00", "control character"),
        ("8" * 65 + ";2600120.00;1200070.00;540.00", "longer than 64"),
        ("8;2600120.00;1200070.00;540000.00", "not between"),
    ],
)
def test_a_bad_row_is_skipped_and_spoils_no_other(read, row, reason):
    good = [f"{n};26001{n}0.50;12000{n}0.25;54{n}.10" for n in (1, 2, 3)]
    found = read("\n".join(["Nr;Y;X;H", *good[:2], row, good[2]]))
    assert found.ids == ["1", "2", "3"]
    assert reason in found.skipped.pop(4)
    assert not found.skipped


@pytest.mark.parametrize("separator", [";", " "])
def test_a_local_row_that_lost_a_cell(read, separator):
    text = "1;1000.5;2000.5;50.5\n2;1010.5;2020.5;51.5\n3;2010.5;52.5\n4;1030.5;2030.5\n5;1020.5;2010.5;52.5"
    found = read(text.replace(";", separator))
    assert (found.ids, list(found.skipped)) == (["1", "2", "4", "5"], [3])


def test_a_file_cut_anywhere_in_its_last_row_gives_no_wrong_value_unsaid(read):
    start, last = "Nr,E,N,H\n1,100.120,200.340,50.10\n2,110.561,210.782,51.23\n", "3,120.456,220.987,52.34"
    for length in range(1, len(last)):
        found = read(start + last[:length])
        assert [point[:3] for point in found.points[2:]] in ([], [("3", 120.456, 220.987)])
        assert 4 in found.skipped or found.points[2][3] is None or "fewer decimals" in found.said


@pytest.mark.parametrize(
    ("text", "advice", "assumed", "first"),
    [
        ("1\t1,250\t2,500", "decimal=point or decimal=comma", "decimal=point", ("1", 1250, 2500)),
        ("1\t1,250\t2,500", "decimal=point or decimal=comma", "decimal=comma", ("1", 1.25, 2.5)),
        ("1;600.100;200.050", "decimal=point or decimal=comma", "decimal=comma", ("1", 600100, 200050)),
        ("P 1 2,100,200", "separator=comma or separator=blank", "separator=comma", ("P 1 2", 100, 200)),
        ("1;46.951;7.439\n2;46.953;7.441", "latitudes", "lengths=m", ("1", 46.951, 7.439)),
        ("1,-73.985664,40.748441", "latitudes", "lengths=m", ("1", -73.985664, 40.748441)),
        ("1 12 100.5 200.5 5.5 9", "columns=", "columns=id,code,east,north", ("1", 100.5, 200.5)),
        ("1;A7;2600100;1200050", "columns=", "columns=-,id,east,north", ("A7", 2600100, 1200050)),
        ("Bod;Sever;Vychod\n1;10;20", "columns=", "columns=id,north,east", ("1", 20, 10)),
        ("Nr;Y;X;E;N\n1;2;3;4;5", "columns=", "columns=id,-,-,east,north", ("1", 4, 5)),
    ],
)
def test_what_cannot_be_told_is_refused_with_the_option_that_settles_it(read, text, advice, assumed, first):
    with pytest.raises(InputError, match=advice):
        read(text)
    assert read(text, assumed).points[0][:3] == first


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("Nr;Latitude;Longitude\n1;46.9;7.4", "latitudes"),
        ("Nr;Lat;Lon\n1;46°57'03\";7°26'19\"", "latitudes"),
        ("Nr;X [°];Y [°]\n1;7;46", "angles"),
        ("Pt Hz V SD\n1 10.5 99.5 20.5", "do not name coordinates"),
        ("Pt;Richtung;Distanz\n1;10.5;20.5", "do not name coordinates"),
        ("Y;X;H\n2600100.5;1200050.5;540.5", "ids"),
        ("2600100.5 1200050.5 540.5", "ids"),
        ("100.25 200.25 50.25\n101.25 201.25 51.25", "ids"),
        ("Nr,Y,X,H,Code\n1,2600100,25,1200050,5", "inside them"),
        ("1,2,600,100.25,1,200,050.50", "inside them"),
        ("Nr Y X H Code\n1 1 000.50 2 000.25", "inside them"),
        ("Nr Y X H\nPFP 1 2600100.5 1200050.5", "under their headings"),
        ("Titre\nNr,Y,X\n1,100,5,200,5", ":3: the row has 5 cells"),
        ("1;2600100.5;1200050.5;2600100.6;1200050.6", "more than two columns"),
        ("Nr;Y;X", "nothing in this point list"),
    ],
)
def test_what_is_no_list_of_coordinates_is_refused(read, text, cause):
    with pytest.raises(InputError, match=cause):
        read(text)


@pytest.mark.parametrize(
    ("cells", "grade", "said"),
    [
        ("1;yes", 1, None),
        ("2,0;oui", 2, None),
        ("3;", 3, None),
        (";ja", None, None),
        ("4;yes", 5, None),
        ("4.37;yes", 5, None),
        ("3.5;yes", 5, None),
        ("A;yes", 5, None),
        ("6;yes", 6, "class 6"),
        ("1;no", 5, "not accepted"),
        ("1;FALSCH", 5, "not accepted"),
        ("1;?", 5, "not a yes"),
        ("1", 5, "too few cells"),
    ],
)
def test_a_class_is_kept_only_if_nothing_speaks_against_it(read, cells, grade, said):
    found = read(f"Nr;E;N;Classe;Accepté\n1;10;20;1;oui\n2;11;21;{cells}")
    assert [point.grade for point in found.records] == [1, grade]
    assert said in found.said if said else '"2"' not in found.said


@pytest.mark.parametrize(
    ("headings", "cells", "grade"),
    [
        ("Status", "rejected", 5),
        ("Not accepted", "yes", 5),
        ("Not accepted", "no", 1),
        ("Fiabilité planimétrique", "non", 5),
        ("Accepted;Reliable", "yes;no", 5),
        ("Zuv. Lage;Zuv. Höhe", "nein;ja", 5),
        ("Zuv. Lage;Zuv. Höhe", "ja;nein", 1),
    ],
)
def test_every_column_that_can_reject_a_point_is_heard(read, headings, cells, grade):
    assert read(f"Nr;E;N;Class;{headings}\n1;10;20;1;{cells}").records[0].grade == grade


def test_titles_and_footers_among_blanks(read):
    rows = "".join(f"{n} 10{n}.5 5{n}.5\n" for n in range(4))
    found = read(f"Coordinates east and north of the points\nBex 2024 12\n{rows}Seite 1 2")
    assert (found.ids, list(found.skipped)) == (["0", "1", "2", "3"], [1, 2, 7])


def test_heights_that_are_none(read):
    assert [point[3] for point in read("Nr;E;N;H\n1;1;2;n/a\n2;3;4;-9999\n3;5;6;–\n4;7;8;0").points] == [None] * 3 + [0]
    assert read("Nr Y X H Code\n1 100.50 50.50      12\n2 101.50 51.50 500.20 13").points[0][3] is None
    assert 'not read: "Gelände"' in read("Nr;E;N;Gelände\n1;10;20;30").said


def test_a_heading_of_two_rows_keeps_its_heights_and_an_unnamed_column_is_reported(read):
    found = read("Punkt;Koordinaten;;Höhe;\n;Nord;Ost;;\n101;200.456;100.123;512.34;7\n102;260.250;150.500;513.10;8")
    assert found.records[0][1:5] == ("101", "100.123", "200.456", "512.34")
    assert "not read: column 5" in found.said


def test_reliability_kind_mark_and_code(read):
    text = "Nr;Y;X;Klasse;LageZuv;Punktart;Punktzeichen\n1;10;20;2;0;LFP3;Stein\n2;11;21;2;1;Baum;"
    assert [point[5:9] for point in read(text).records] == [(None, 2, "control", "Stein"), ("Baum", 5, None, None)]
    assert read(text, "columns=id,east,north,class").records[1].grade == 5
    assert "class 1, as --class says" in read(text, grade=1).said


def test_the_texts_of_jalon_s_own_csv_read_back(read):
    ids = {"'=A1": "=A1", "''x": "'x", "'x": "'x", "'-1": "-1", "#1": "#1", "Total": "Total", 'a,"b"': 'a,"b"'}
    text = io.StringIO()
    text.write("id,east,north,height,class,accepted,kind,mark,code,major,minor,bearing\r\n")
    csv.writer(text).writerows([name, "0.125", "7.250", "", 3, "yes", "detail", "'+", "'@", 1, 1, 0] for name in ids)
    assert [point[1:9] for point in read(text.getvalue()).records] == [
        (name, "0.125", "7.250", None, "@", 3, "detail", "+") for name in ids.values()
    ]


def test_headings_name_the_grid_only_if_the_values_agree(read):
    assert read("Nr;Y_LV03;X_LV03\n1;600100;200050").reading.crs == "EPSG:21781"
    assert read("Nr;E (MN95);N (MN95)\n1;600100;200050").reading.crs is None


@pytest.mark.parametrize(
    ("text", "key"),
    [
        ("Point East North\n1 10 20", "csv"),
        ("Point East North\npoint 10 20\nstation 11 21", "csv"),
        ("point 100.0 200.0\nstation 110.0 210.0", "csv"),
        ("station 2600100 1200050\nline 2600110 1200060\n3 2600120 1200070", "csv"),
        ("station\t10\t20\n2\t11\t21", "csv"),
        ("Point 1;10;20\nPoint 2;11;21", "csv"),
        ("Station 1,10,20\nStation 2,11,21", "csv"),
        ("Point list\n1 10 20", "csv"),
        ("Parcel 12 in Bex today\n1 10 20", "csv"),
        ("fixd P1 2600100 1200050", "fieldbook"),
        ("fxied 1 2600100 1200050\nfxied 2 2600110 1200060", "fieldbook"),
        ("fixed 1 2600100 1200050 clas=1\nfixed 2 2600110 1200060 clas=1", "fieldbook"),
        ("fixed 1 2600100,5 1200050,5\nfixed 2 2600110,5 12OOO60,5", "fieldbook"),
        ("fixed 1 2600100 1200050\n2 2600110 1200060\n3 2600120 1200070", "fieldbook"),
        ("station S\n1 37.125 24.31\n2 52.44 31.02", "fieldbook"),
        ("station S\nshoot 1 37,125 24,31\nshoot 2 52,44 31,02", "fieldbook"),
        ("shot 37.1250 24.310 x\nshot 38.1250 25.310 x", "fieldbook"),
        ("point 1 2600100 1200050", "fieldbook"),
        ("note east north\ntape 1 2 3", "fieldbook"),
        ("station 12 1.55", "fieldbook"),
        ("tape 1 2 3", "fieldbook"),
        ("tape 1.1 1.2 9.4\ntpe 1.2 1.3 9.5", "fieldbook"),
        ("fixed P1,100,200\nshot;1;37.1;24.3", "fieldbook"),
        ("shop 100.0 200.0\nbarn 110.0 210.0\nwell 120.0 220.0", "csv"),
        ("Dear Anna,\nhere are the points.", "fieldbook"),
    ],
)
def test_lists_and_field_books_are_told_apart(text, key):
    assert line_reader(text.splitlines()).key == key


def test_mutated_lists_give_points_or_a_clear_error(read):
    rng, outcomes = random.Random(9), set()
    samples = [f"Titre\nNr;Y;X;H;Classe\n{ROWS}", ROWS.replace(";", " "), '1,"10,5",20.5,"a\nb"\n2,11,21']
    for _ in range(120):
        text = list(rng.choice(samples))
        for _ in range(rng.randint(1, 5)):
            text[rng.randrange(len(text))] = rng.choice([*';,\t| "\n.-#e0\u00a0\x85', ""])
        try:
            outcomes.add(bool(read("".join(text), "format=csv").points))
        except InputError:
            outcomes.add(False)
    assert outcomes == {True, False}
