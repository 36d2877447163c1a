import math

import pytest

from jalon.book.entries import Fixed, Line, Ortho, Shot
from jalon.book.ledger import Ledger
from jalon.errors import InputError
from jalon.importing import importer, load
from jalon.readers.options import read_hints
from tests.support.crew import Crew

GSI = "110001+00000008 81..00+00012500 82..00+00003000\n"


@pytest.fixture
def save(tmp_path):
    def save(name, text, encoding="utf-8"):
        path = tmp_path / name
        path.write_bytes(text.encode(encoding))
        return path

    return save


def loose(*paths):
    ledger = Ledger()
    importer.read_files(paths, ledger)
    return ledger


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
def test_a_field_book_as_people_save_it(save, encoding, end):
    lines = ["FIXED Pré\t2’600’100,50\t–12 # près du mur", "", "  Line Pré B 91,59 ", "ortho 007 3,38 +0,15", "\x1a"]
    fixed, line, ortho = loose(save("book", end.join(lines), encoding)).records.values()
    assert fixed.entry == Fixed("Pré", 2600100.5, -12)
    assert line.entry == Line("Pré", "B", 91.59)
    assert ortho.entry == Ortho(line.ref, "007", 3.38, 0.15)


@pytest.mark.parametrize(
    ("text", "encoding", "said"),
    [("point Pré", "cp1252", True), ("point Pré", "utf-16", False), ("point P # pré", "cp1252", False)],
)
def test_a_guessed_code_page_is_named_where_it_shapes_an_entry(save, text, encoding, said):
    notices = importer.read_files([save("book", text, encoding)], Ledger())
    assert ['cp1252; if "Pré"' in notice for notice in notices] == [True] * said


def test_formats_are_told_apart_by_content(save):
    assert load.load(save("a.book", "Job 12, Monday\n" + GSI * 2)).format == "Leica GSI"
    assert load.load(save("a.gsi", "tape 1 2 3")).format == "field book"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "bad: the file holds no entries"),
        ("# nothing\n\n", "bad: the file holds no entries"),
        ("job angles=deg", "bad: the file holds no entries"),
        ("note a\r\r\n\r\r\ntape 1 2 5O", "bad:3: length"),
        ("Dear Anna", "bad:1: not a format that Jalon reads"),
        ("note a\nnote b\n" + GSI, "bad:3: unknown verb"),
        ("note a\njob level=TS1", "bad:2: TS1 has no official figures"),
        ("note a\nvoid 1", "bad:2: .*only in a job"),
        ("shot 1 0 10", "bad:1: no set-up is open"),
    ],
)
def test_a_bad_file_is_named_and_nothing_is_read(save, text, message):
    ledger = Ledger()
    with pytest.raises(InputError, match=message):
        importer.read_files([save("a", "station S"), save("bad", text)], ledger)
    assert ledger.records == {}


def test_files_that_cannot_be_read(tmp_path, save, monkeypatch):
    with pytest.raises(InputError, match="absent: no such file"):
        load.load(tmp_path / "absent")
    with pytest.raises(InputError, match="a folder"):
        load.load(tmp_path)
    with pytest.raises(InputError, match="--class is 1, 2, 3 or 5"):
        read_hints(4)
    monkeypatch.setattr(load, "MAX_MEGABYTES", 1)
    with pytest.raises(InputError, match="larger than 1 MB"):
        load.load(save("a", "note a\n" * 150_000))


def test_loose_files_are_rivals_in_any_order(save):
    paths = save("a", "job level=TS3\nfixed P 1 0"), save("b", "job level=TS5\njob level=TS4\nfixed P 2 0")
    ledger = loose(*paths)
    assert list(ledger.records.items()) == list(loose(*reversed(paths)).records.items())
    assert [claim.value for claim in ledger.values(("job", "level"))] == ["TS3", "TS4"]
    assert [claim.value.east for claim in ledger.values(("fixed", "P"))] == [1, 2]


def test_one_loose_file_may_state_the_tolerance_for_another(save):
    assert loose(save("a", "job level=TS1"), save("b", "job tolerance=0.04")).settings().limit("boundary") == 0.04


def test_a_file_s_angles_set_the_tables_but_not_the_other_files(save):
    degrees, gon = save("a", "job angles=deg\nstation S\nshot 1 90"), save("b", "station S\nshot 1 100")
    ledger = loose(degrees, gon)
    directions = [record.entry.direction for record in ledger.records.values() if isinstance(record.entry, Shot)]
    assert directions == pytest.approx([math.pi / 2] * 2)
    assert ledger.settings().angles == "deg"
    assert loose(degrees, save("c", "job angles=dms\nnote a")).settings().angles == "gon"


def test_a_copy_of_a_file_does_not_confirm_its_measurements(save):
    ledger = Ledger()
    (notice,) = importer.read_files([save("a", "tape 1 2 3\n"), save("b", "tape 1 2 3\r\n", "utf-16")], ledger)
    assert len(ledger.records) == 1
    assert "the same content as" in notice


def test_an_import_uses_the_job_s_unit_and_keeps_no_folder(save):
    crew = Crew()
    crew.enter("job angles=deg")
    records, notices, _ = importer.import_source(load.load(save("day", "station S\nshot 1 90")), crew.ledger, crew.keep)
    assert [(record.ref, record.file) for record in records] == [("a2", "day"), ("a3", "day")]
    assert records[1].entry.direction == pytest.approx(math.pi / 2)
    assert notices == []


def test_an_import_names_the_class_option(save):
    crew = Crew()
    (record,), (notice,), _ = importer.import_source(load.load(save("day", GSI)), crew.ledger, crew.keep)
    assert record.entry.grade == 5
    assert "--class" in notice
