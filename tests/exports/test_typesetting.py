"""The pages of the PDF, and the work that a crowded plan takes."""

import math
import random
import re
from collections import Counter
from datetime import date

import pytest

from jalon.exports.report import sheets
from jalon.exports.report.document import Contents, Document, Heading, Paragraph, Row, Sheet, Table
from jalon.exports.report.pdf import write_pdf
from tests.exports.test_dossier import LEGAL, made
from tests.exports.test_report import report, said, section

pypdf = pytest.importorskip("pypdf", reason="needs the extra pdf")
pytest.importorskip("typst", reason="needs the extra pdf")

CORNERS = [f"corner{number}" for number in range(900)]
SHAPED = "שלום"


@pytest.fixture(scope="module")
def pdf(tmp_path_factory):
    blocks = [Contents("Contents"), Heading("1  Tall", new_page=True)]
    blocks += [Table(["Parcel", "Corners"], [False, False], [Row(("P", ", ".join(CORNERS)), alert=True)])]
    blocks += [Paragraph(" ".join(CORNERS).upper() + " " + "0" * 400), Heading("2  Stations")]
    for number in range(30):
        rows = [Row((f"S{number}/{at}", "1.000")) for at in range(1 + number % 7)]
        blocks += [Heading(f"Station S{number}", 2), Table(["Point", "Distance [m]"], [False, True], rows)]
    blocks += [Heading("3  Scripts"), Table(["Point"], [False], [Row((SHAPED,)), Row(("Точка",)), Row(("a(b)\\",))])]
    document = Document("de", "Łódź", "Report", "Zoé", date(2026, 3, 31), "Foot", ("Page ", " of "), blocks)
    path = tmp_path_factory.mktemp("pdf") / "report.pdf"
    assert write_pdf(document, path) == []
    return pypdf.PdfReader(path, strict=True)


@pytest.fixture(scope="module")
def pages(pdf):
    return [page.extract_text() for page in pdf.pages]


def test_a_row_and_a_paragraph_taller_than_a_page_go_on_and_lose_nothing(pages):
    for pattern, names in ((r"corner\d+", CORNERS), (r"CORNER\d+", [name.upper() for name in CORNERS])):
        holding = [text for text in pages if re.search(pattern, text)]
        assert len(holding) > 1 and re.findall(pattern, " ".join(holding)) == names
    assert all("Corners" in text for text in pages if "corner" in text)
    # The text is 180 mm wide, and a digit more than 1.6 mm.
    zeros = re.findall("0{5,}", " ".join(pages))
    assert sum(map(len, zeros)) == 400 and max(map(len, zeros)) < 113


def test_a_heading_stays_with_its_short_table(pages):
    for number in range(30):
        (text,) = (text for text in pages if re.search(rf"Station S{number}\b", text))
        assert f"S{number}/{number % 7}" in text


def test_bookmarks_and_contents_lead_to_their_headings(pdf, pages):
    tall, stations, each_station, scripts = pdf.outline
    assert [mark.title for mark in each_station] == [f"Station S{number}" for number in range(30)]
    assert all(mark.title in pages[pdf.get_destination_page_number(mark)] for mark in each_station)
    for mark, link in zip((tall, stations, scripts), pdf.pages[0]["/Annots"], strict=True):
        number = pdf.get_destination_page_number(mark)
        assert number and mark.title in pages[number] and re.search(rf"{mark.title}[ .]+{number + 1}\b", pages[0])
        assert link.get_object()["/Dest"][0] == pdf.pages[number].indirect_reference


def test_every_script_stays_text(pages):
    assert {SHAPED, "Точка", "a(b)\\"} <= set(" ".join(pages).split())


def test_the_file_is_described_as_pdf_a_and_embeds_each_face(pdf):
    described = pdf.root_object["/Metadata"].get_data().decode()
    assert re.search("pdfaid:part>2<", described) and f"NPages>{len(pdf.pages)}<" in described
    assert (pdf.metadata.title, pdf.metadata.author, pdf.metadata.producer) == ("Łódź", "Zoé", None)
    assert pdf.root_object["/Lang"] == "de" and "/ID" in pdf.trailer
    assert pdf.root_object["/OutputIntents"][0]["/DestOutputProfile"]["/N"] == 3
    fonts = [font["/DescendantFonts"][0]["/FontDescriptor"] for font in pdf.pages[0]["/Resources"]["/Font"].values()]
    assert all("/FontFile2" in font or "/FontFile3" in font for font in fonts)
    faces = {"LibertinusSerif-Regular", "LibertinusSerif-Bold", "DejaVuSansMono", "DejaVuSansMono-Bold"}
    assert {font["/FontName"].partition("+")[2] for font in fonts} == faces


def test_the_pages_keep_the_rules_of_pdf_a_for_operators_glyphs_and_links(pdf):
    for page in pdf.pages:
        resources, depth = page["/Resources"], 0
        for operands, operator in pypdf.generic.ContentStream(page["/Contents"], pdf, "bytes").operations:
            depth += (operator == b"q") - (operator == b"Q")
            assert 0 <= depth <= 28 and operator in b"q Q cm rg RG w m l re f S BT ET Tf Td Tj TJ Do".split()
            if operator in (b"Tf", b"Do"):
                assert operands[0] in resources["/Font" if operator == b"Tf" else "/XObject"]
            for shown in operands[0] if operator == b"TJ" else operands if operator == b"Tj" else ():
                # Code 0 is the glyph for a missing character.
                assert not isinstance(shown, bytes) or "\0" not in shown.decode("utf-16-be")
        assert depth == 0 and all(link.get_object()["/F"] == 4 for link in page.get("/Annots", ()))


@pytest.mark.parametrize(("sweep", "side"), [(1, -1), (0, 1)])
def test_an_arc_of_a_symbol_bulges_to_the_side_that_svg_gives(sweep, side):
    from jalon.exports.report.typesetting.svg import convert

    _height, drawn = convert(f'<svg viewBox="0 0 9 9"><path d="M-3 0A5 5 0 0 {sweep} 3 0"/></svg>', None)
    # A chord of 6 in a circle with a radius of 5 has a rise of 1.
    ends = [float(figure) for end in re.findall(r"(\S+) (\S+) c ", drawn) for figure in end]
    assert ends == pytest.approx([0, side, 3, 0], abs=1e-3)


def test_strokes_are_clipped_to_the_frame():
    right, bottom = sheets.WIDTH, sheets.HEIGHT
    strokes = [(-10, 5, 999, 5), (-1, 0, -1, 9), (5, 5, 5, 5), (-20, 10, 10, -20), (-10, -10, 20, 20), (3, 999, 3, 9)]
    inside, parts = sheets.clipped(strokes)
    assert inside.tolist() == [0, 2, 4, 5]
    expected = (0, 5, right, 5), (5, 5, 5, 5), (0, 0, 20, 20), (3, bottom, 3, 9)
    assert parts.tolist() == [pytest.approx(part) for part in expected]


@pytest.mark.parametrize("spread", [0, 0.01])
def test_a_heap_of_points_takes_few_tries_and_names_those_without_a_label(spread, monkeypatch):
    chance, tries, is_free = random.Random(1), Counter(), sheets.Paper.is_free
    monkeypatch.setattr(sheets.Paper, "is_free", lambda paper, box: tries.update("+") or is_free(paper, box))
    names = [f"p{number}" for number in range(1000, 1600)]
    blocks = section(report(f"fixed {name} {chance.gauss(0, spread):.4f} 0" for name in names), "Plan")
    labelled = {name for block in blocks if isinstance(block, Sheet) for name in re.findall(r">(p\d+)<", block.svg)}
    assert labelled and labelled | set(re.findall(r"p\d+", said(blocks))) == set(names)
    # Trying each point would take 48 tries apiece.
    assert tries["+"] < 5 * len(names)


def test_the_mutation_plan_names_the_points_that_it_cannot_label():
    names = [f"new{at}" for at in range(40)]
    lines = [LEGAL, *(f"constructed {name} 15 {at / 100}" for at, name in enumerate(names)), "constructed top 15 30.02"]
    lines += [f"parcel 1 a b top {' '.join(names[::-1])} mutation=1", f"parcel 2 top c d {' '.join(names)} mutation=1"]
    blocks = section(made(lines), "Mutation plan")
    labelled = {name for block in blocks if isinstance(block, Sheet) for name in re.findall(r">(new\d+)<", block.svg)}
    assert labelled and set(re.findall(r"new\d+", said(blocks))) == set(names) - labelled != set()


def test_a_mutation_table_that_continues_leaves_out_empty_rows():
    count = 20
    lines = [
        f"fixed {row}{at} {10 * at} {north} class=3" for at in range(count + 1) for row, north in ("s0", "m4", "n9")
    ]
    for at in range(count):
        lines += [f"parcel {1000 + at} s{at} m{at} n{at} n{at + 1} m{at + 1} s{at + 1}"]
        lines += [f"parcel {row}{at}x {row}{at} m{at} m{at + 1} {row}{at + 1} mutation=1" for row in "sn"]
    *earlier, last, _balance = (block for block in section(made(lines), "Mutation table") if isinstance(block, Table))
    assert len(earlier) == math.ceil(count / 16) - 1 and len(last.rows) == 2 * count + 2
    for table in earlier:
        shares = [[cell for cell in row.cells[1:] if cell] for row in table.rows[:-2]]
        assert sorted(shares) == [["40"]] * 16 + [["50"]] * 16
