"""CSV, GSI-16 and KOO."""

import csv
import math

import pytest

from jalon import InputError, __version__, compute_files
from jalon.importing.load import load
from jalon.jobs.inputs import read_inputs
from tests.support.export_jobs import ACCEPTED, DOUBTFUL, LOT, exported, one_point


def rows(path, separator=","):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return {row["id"]: row for row in csv.DictReader(file, delimiter=separator)}


def test_csv_holds_each_point_with_its_class_and_verdict(tmp_path):
    exported(LOT, path := tmp_path / "points.csv")
    assert path.read_bytes().startswith(
        b"\xef\xbb\xbfid,east,north,height,class,accepted,kind,mark,code,major,minor,bearing,height_checked,exposure,"
        b"generator\r\n"
    )
    table = rows(path)
    assert table["A"].pop("generator") == f"Jalon {__version__}"
    assert (
        "|".join(table["A"].values()) == "A|2600000.0000|1200000.0000|540.1250|1|yes|control|borne, granit|PFP3||||yes|"
    )
    assert [(table[p]["class"], table[p]["accepted"]) for p in "12356"] == [
        ("3", "yes"),
        ("4.0", "yes"),
        ("4.01", "no"),
        ("5", "no"),
        ("6", "no"),
    ]


def test_the_control_ellipse_is_in_metres_and_gon(tmp_path):
    exported(LOT, path := tmp_path / "points.csv")
    table, half = rows(path), 62.48 / 2 * math.pi / 200
    # Two tapes give semi-axes of 1 / (√2 sin) and 1 / (√2 cos) of half their angle, in tolerances of 0.105 m.
    expected = 0.105 / math.sqrt(2) / math.sin(half), 0.105 / math.sqrt(2) / math.cos(half)
    assert (float(table["3"]["major"]), float(table["3"]["minor"])) == pytest.approx(expected, abs=1e-4)
    assert float(table["3"]["bearing"]) == pytest.approx(100 + 62.48 / 2, abs=0.01)
    # One tape to the east leaves the north open.
    assert [table["D"][key] for key in ("major", "minor", "bearing")] == ["", "0.1050", "0.0000"]


def test_csv_with_a_decimal_comma(tmp_path):
    exported(LOT, path := tmp_path / "points.csv", "decimal=comma")
    assert [rows(path, ";")["3"][key] for key in ("north", "class")] == ["1200033,3333", "4,01"]
    exported(LOT, path, "separator=tab")
    assert rows(path, "\t")["3"]["north"] == "1200033.3333"
    with pytest.raises(InputError, match="needs separator=semicolon"):
        exported(LOT, path, "decimal=comma", "separator=comma")


@pytest.mark.parametrize("text", ["=1+1", "+41", "-5", "@SUM(A1)", "'x"])
def test_no_text_cell_is_a_formula_and_numbers_stay_numbers(tmp_path, text):
    (notice,) = exported(one_point(text, f'mark="{text}" code="{text}"'), path := tmp_path / "points.csv")
    (row,) = rows(path).values()
    assert [row[key] for key in ("id", "mark", "code", "north")] == [f"'{text}"] * 3 + ["-20.5000"]
    assert "apostrophe" in notice


def test_ids_that_a_spreadsheet_would_alter_are_named(tmp_path):
    altered = ["007", "1-2", "1.10", "3/4", "3E4", "MAR1", "123456789012"]
    kept = ["0", "7", "P-1", "Łąka", "12a", 'a "b"']
    (notice,) = exported("\n".join(map(one_point, altered + kept)), path := tmp_path / "points.csv")
    assert set(notice.rpartition(": ")[2].split(", ")) == set(altered)
    assert set(rows(path)) == {*altered, *kept}
    assert "another separator" in exported(one_point("a;=1+1"), path)[0]


@pytest.mark.parametrize("export", ["csv", "csv decimal=comma", "csv separator=tab", "gsi", "koo"])
def test_read_again_by_jalon_no_doubtful_boundary_point_is_accepted(tmp_path, export):
    extension, *options = export.split()
    odd = ["=1+1", "'x", "-5"]
    job = "\n".join([LOT, *(one_point(name, place="2600000 1199000") for name in odd)])
    exported(job, path := tmp_path / f"points.{extension}", *options)
    points = compute_files(path)["points"]
    assert set(points) == {*ACCEPTED, *DOUBTFUL, *odd}
    assert [points["A"][key] for key in ("east", "north", "height")] == [2600000, 1200000, 540.125]
    assert not any(points[name]["accepted"] for name in DOUBTFUL)


@pytest.mark.parametrize("given_class", [None, 1])
@pytest.mark.parametrize("extension", ["csv", "gsi", "koo"])
def test_a_point_that_failed_does_not_come_back_accepted(tmp_path, extension, given_class):
    exported(LOT + "\npoint 6 kind=detail", path := tmp_path / f"points.{extension}")
    point = compute_files(path, given_class=given_class)["points"]["6"]
    assert (point["class"], point["accepted"]) == (5, False)


@pytest.mark.parametrize(
    ("name", "content"), [("day.gsi", "110001+00000001 21.322+01000000 31..00+00010000"), ("day.txt", "tape 1 2 3")]
)
def test_observations_are_never_written_over_but_an_earlier_export_is(tmp_path, name, content):
    (path := tmp_path / name).write_text(content)
    with pytest.raises(InputError, match="holds observations"):
        exported(LOT, path)
    assert path.read_text() == content
    path.unlink()
    exported(LOT, path)
    exported("fixed NEW 1 2", path)
    assert "NEW" in path.read_text("utf-8")


def test_a_job_s_own_results_do_not_come_back_as_control(tmp_path):
    sessions = "fixed K 0 0\ngnss P 10 20 session=am\ngnss K 0 0 session=am\n"
    sessions += "gnss P 10.02 20 session=pm\ngnss K 0.01 0 session=pm\n"
    exported(sessions, listed := tmp_path / "points.csv")
    (book := tmp_path / "day").write_text(sessions)
    assert compute_files(listed)["points"]["P"]["class"] == 3
    ledger, notices = read_inputs([book, listed])
    assert not ledger.claimants(("fixed", "P"))
    assert any("this job's own result" in notice for notice in notices)


def test_gsi_words_are_those_of_a_leica_upload(tmp_path):
    exported("fixed 1 2600123.456 1200654.321\nfixed b.2 -12.5 -0.0001 -0.42 class=5", path := tmp_path / "up.gsi")
    assert (
        path.read_bytes()
        == (
            b"*110001+0000000000000001 81..10+0000002600123456 82..10+0000001200654321 "
            b"72....+0000000000CLASS1 73....+00000000ACCEPTED 75....+%s \r\n"
            b"*110002+0000000000000b.2 81..10-0000000000012500 82..10+0000000000000000 83..10-0000000000000420 "
            b"72....+0000000000CLASS5 73....+0000NOT-ACCEPTED 74....+HEIGHT-UNCHECKED \r\n"
        )
        % f"JALON-{__version__}".rjust(16, "0").encode()
    )


def test_gsi_reads_back(tmp_path):
    exported(LOT + one_point("0") + "\n" + one_point("Sixteen_letters!"), path := tmp_path / "up.gsi")
    reading = load(path).reading
    found = {record.id: record for record in reading.records}
    assert set(found) == {*ACCEPTED, *DOUBTFUL, "0", "Sixteen_letters!"} and not reading.skipped
    assert (found["A"].north, found["A"].height, found["A"].code) == ("1200000.000", "540.125", "PFP3")


def test_a_code_that_does_not_fit_gsi_can_be_left_out(tmp_path):
    job, path = one_point("7", "code=chêne"), tmp_path / "up.gsi"
    with pytest.raises(InputError, match=r'"7" .* code "chêne" is not plain ASCII; --set codes=no'):
        exported(job, path)
    exported(job, path, "codes=no")
    assert b" 71" not in path.read_bytes()


def test_koo_keeps_its_columns(tmp_path):
    notices = exported(LOT + one_point("Église 123"), path := tmp_path / "points.koo")
    title, *lines = path.read_bytes().split(b"\r\n")[:-1]
    assert title.startswith(b"$$PK")
    found = {line[:14].decode("cp1252").strip(): line for line in lines if not line.startswith(b"**")}
    assert set(found) == {*ACCEPTED, *DOUBTFUL, "Église 123"}
    assert (found["A"][32:44], found["A"][44:56], found["A"][60:]) == (b" 2600000.000", b" 1200000.000", b"   540.125")
    assert found["Église 123"][32:] == b"      10.000     -20.500"
    assert b"** 3: class 4.01, not accepted" in lines
    assert any("cannot show that" in notice and "3, 5, 6" in notice for notice in notices)


@pytest.mark.parametrize(
    ("extension", "job", "cause"),
    [
        ("gsi", one_point("007"), '"007" .* begins with a zero'),
        ("gsi", one_point("x" * 17), "longer than 16"),
        ("gsi", one_point("é"), "not plain ASCII"),
        ("gsi", one_point("a b"), "blank"),
        ("gsi", one_point("--"), "dashes"),
        ("koo", one_point("x" * 11), "longer than 10"),
        ("koo", one_point("**1"), "like a comment"),
        ("koo", one_point("Łąka"), "cannot be written in cp1252"),
        ("koo", one_point("Ã©"), "cannot be written in cp1252"),
        ("koo", "fixed 1 -10000000 0", "east -10000000.000 is wider"),
        ("xml", one_point("a\uffff"), "XML forbids"),
        ("dxf", one_point("7", "mark=" + "é" * 200), '"7" .* mark is over 255 bytes'),
    ],
)
def test_what_does_not_fit_is_refused_and_the_old_file_stays(tmp_path, extension, job, cause):
    (path := tmp_path / f"old.{extension}").write_text("old")
    with pytest.raises(InputError, match=cause):
        exported(job, path)
    assert [(own, own.read_text()) for own in tmp_path.iterdir()] == [(path, "old")]
