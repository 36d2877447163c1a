import datetime
import io
import random
import re
import zipfile
from functools import partial

import pytest
from openpyxl import Workbook

from jalon.errors import InputError
from jalon.readers.point_lists import xlsx_archive
from tests.support.list_files import Listed

HEADER, ROW = ["Nr", "Est [m]", "Nord [m]", "H"], [1, 2600100.25, 1200050.5, 540.125]
SHEET = "xl/worksheets/sheet1.xml"


def workbook(*rows, formats=(), hidden=(), **sheets):
    book, saved = Workbook(), io.BytesIO()
    book.active.title = "Points"
    for name, own in {"Points": rows, **sheets}.items():
        sheet = book[name] if name in book else book.create_sheet(name)
        sheet.sheet_state = "hidden" if name in hidden else "visible"
        for row in own:
            sheet.append(row)
    for line, pattern in enumerate(formats, 2):
        book.active.cell(line, 1).number_format = pattern
    book.save(saved)
    return saved.getvalue()


def edited(data, name, change, method=zipfile.ZIP_DEFLATED):
    saved = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(data)) as old, zipfile.ZipFile(saved, "w", method) as new:
        members = {own: old.read(own) for own in old.namelist()}
        for own, content in (members | {name: change(members.get(name, b""))}).items():
            new.writestr(own, content)
    return saved.getvalue()


@pytest.fixture(scope="module")
def plain():
    return workbook(HEADER, ROW, [2, *ROW[1:]])


@pytest.fixture
def read(tmp_path):
    return partial(Listed, tmp_path)


def test_numbers_and_texts_as_a_sheet_holds_them(read):
    rows = [[101.0, 2600100.2500000005, 1200050.499999999, 0.1 + 0.2], ["007", "2'600'110,5", 1200060, 540.125]]
    found = read(workbook(["Points fixes"], [], [None, *HEADER], *([None, *row] for row in rows)))
    assert [point[:5] for point in found.records] == [
        (4, "101", "2600100.25", "1200050.5", "0.3"),
        (5, "007", "2600110.5", "1200060", "540.125"),
    ]
    assert (found.format, list(found.skipped)) == ("Excel workbook", [1])


def test_an_id_is_what_its_number_format_shows(read):
    ids = [(7, "000"), (1234, "000"), (12.1, "0.00"), (101, "0.000"), (1203, '"P"00\\-00'), (1.25, "0"), (5, "#,##0")]
    data = workbook(HEADER, *([number, *ROW[1:]] for number, _ in ids), formats=[pattern for _, pattern in ids])
    assert read(data).ids == ["007", "1234", "12.10", "101", "P12-03", "1.25", "5"]


def test_lost_values_are_reported(read):
    rows = [
        [datetime.date(2025, 2, 1), *ROW[1:]],
        [3, "=B2+1", *ROW[2:]],
        [4, *ROW[1:3], "=D2"],
        [5, "#REF!", *ROW[2:]],
        [6, "=B2+2", *ROW[2:]],
    ]
    computed = partial(re.sub, rb"(B2\+2</f>)<v ?/?>(</v>)?", rb"\1<v>2600102.25</v>")
    found = read(edited(workbook(HEADER, ROW, *rows), SHEET, computed))
    assert [point[:2] for point in found.points] == [("1", 2600100.25), ("6", 2600102.25)]
    for line, cause in {3: "the id is a date", 4: "a formula without", 5: "a formula without", 6: "#REF!"}.items():
        assert cause in found.skipped[line]


def test_an_acceptance_that_was_not_computed_is_no_yes(read):
    rows = [[1, 10, 20, 1, True], [2, 11, 21, 1, False], [3, 12, 22, 1, "=E2"]]
    assert [p.grade for p in read(workbook(["Nr", "E", "N", "Class", "Accepted"], *rows)).records] == [1, 5, 5]


def test_sheets(read):
    data = workbook(HEADER, ROW, Alt=[HEADER, [2, *ROW[1:]]], Notes=[["by Anna"]])
    with pytest.raises(InputError, match=r'"Points", "Alt".*--assume sheet='):
        read(data)
    assert read(data, "sheet=alt").ids == read(data, "sheet=2").ids == ["2"]
    with pytest.raises(InputError, match='no sheet "Neu"; the sheets are "Points"'):
        read(data, "sheet=Neu")
    found = read(workbook(HEADER, ROW, Alt=[HEADER, [2, *ROW[1:]]], hidden=["Alt"]))
    assert found.ids == ["1"]
    assert '"Alt" (hidden)' in found.said
    with pytest.raises(InputError, match=r'no visible sheet.*"Alt" \(hidden\)'):
        read(workbook(["by Anna"], Alt=[HEADER, ROW], hidden=["Alt"]))


@pytest.mark.parametrize("size", [b"A1:B2", b"C3:XFD1048576"])
def test_a_wrong_dimension_record_changes_nothing(read, plain, size):
    found = read(edited(plain, SHEET, lambda xml: xml.replace(b"A1:D3", size)))
    assert found.points == [("1", *ROW[1:]), ("2", *ROW[1:])]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "utf-16-be", "utf-32", "cp037"])
def test_a_dtd_is_refused_in_any_encoding(read, plain, encoding):
    start = f'<?xml version="1.0" encoding="{encoding.removesuffix("-be")}"?><!DOCTYPE a [<!ENTITY b "c">]>'
    with pytest.raises(InputError, match="DTD" if "16" in encoding or "8" in encoding else "not XML in UTF-8"):
        read(edited(plain, SHEET, lambda xml: (start + xml.decode()).encode(encoding)))


@pytest.mark.parametrize(
    ("name", "change", "cause"),
    [
        ("xl/media/image.png", lambda _: b"<!DOCTYPE a><a/>", "DTD"),
        ("xl/media/image.png", lambda _: bytes(2_000_000), "more than 1 MB"),
        (SHEET, lambda xml: xml.replace(b'row r="3"', b'row r="999999999"'), "beyond 200000 rows"),
        (SHEET, lambda xml: xml.replace(b'r="D3"', b'r="XFD3"'), "256 columns"),
        (SHEET, lambda xml: xml.replace(b'row r="3"', b'row r="2"'), "damaged"),
        (SHEET, lambda _: b"<a>" * 100, "too many"),
        ("xl/workbook.xml", lambda xml: xml[:-9], "damaged"),
        ("xl/workbook.bin", lambda _: b"", "xlsb"),
        ("content.xml", lambda _: b"", "OpenDocument"),
    ],
)
def test_archives_that_are_refused(read, plain, monkeypatch, name, change, cause):
    monkeypatch.setattr(xlsx_archive, "MAX_UNPACKED_MEGABYTES", 1)
    with pytest.raises(InputError, match=cause):
        read(edited(plain, name, change))


def test_other_documents(read, plain, monkeypatch):
    letter = io.BytesIO()
    with zipfile.ZipFile(letter, "w") as packed:
        packed.writestr("word/document.xml", "<a/>")
    for data, cause in {
        letter.getvalue(): "no workbook",
        b"\xd0\xcf\x11\xe0" + bytes(99): r"\.xls.*save it as \.xlsx",
        plain[:-99]: "cut short",
        edited(plain, SHEET, bytes, zipfile.ZIP_BZIP2): "packed in a way",
    }.items():
        with pytest.raises(InputError, match=cause):
            read(data)
    monkeypatch.setattr(xlsx_archive, "MAX_MEMBERS", 3)
    with pytest.raises(InputError, match="more than 3 members"):
        read(plain)


def test_damaged_archives_give_the_same_points_or_a_clear_error(read, plain):
    rng, outcomes = random.Random(5), set()
    for _ in range(60):
        data = bytearray(plain)
        data[rng.randrange(4, len(data))] = rng.randrange(256)
        try:
            outcomes.add(tuple(read(bytes(data)).points))
        except InputError:
            outcomes.add(None)
    assert outcomes == {None, (("1", *ROW[1:]), ("2", *ROW[1:]))}
