"""A mutation's dossier."""

import math
import re
from itertools import combinations
from xml.etree import ElementTree

import pytest
import shapely
from shapely import affinity

from jalon import InputError
from jalon.engine.compute import compute
from jalon.exports.dossier.contents import dossier
from jalon.exports.report.document import Sheet, Table
from jalon.jobs.export import ExportRequest, export
from tests.exports.test_report import Page, pdf_pages, report, said, section, tables, work

SVG = "{http://www.w3.org/2000/svg}"
# 10 has 29.70 × 30.02 = 891.6 m², and 11 has 786.5 m². The strip of 2.22 m has 66.6 m².
LEGAL = """\
fixed a 0 0 class=3
fixed b 0 30.02 class=3
fixed c 29.7 30.02 class=3
fixed d 29.7 0 class=3
fixed e 55.9 30.02 class=3
fixed f 55.9 0 class=3
parcel 10 a b c d area=892
parcel 11 d c e f
"""
SHRUNK = LEGAL + "constructed g 27.48 30.02\nconstructed h 27.48 0\nparcel 10 a b g h mutation=7\n"
MOVED = SHRUNK + "parcel 11 h g c e f d mutation=7\n"
MERGED = LEGAL + "parcel 12 a b e f mutation=8\n"


def made(book, **options):
    return dossier(work(book), options)[0]


def plan(document):
    sheet = next(block for block in document.blocks if isinstance(block, Sheet))
    return int(sheet.title.rpartition(":")[2]), ElementTree.fromstring(sheet.svg).find(f"{SVG}svg")


def drawn(svg, pen):
    """A pen's lines on paper."""
    steps = "".join(path.get("d") for path in svg.iter(f"{SVG}path") if path.get("class") == pen)
    return [[tuple(map(float, spot.split())) for spot in line.split("L")] for line in steps.split("M")[1:]]


def colours(svg):
    return {text.text: text.get("fill") for text in svg.iter(f"{SVG}text")}


def cross_table(document):
    """The headings and the rows of figures, with the tables that continue it joined on."""
    blocks = section(document, "Mutation table")
    *pieces, _balance = (block for block in blocks if isinstance(block, Table))
    rows = zip(*(piece.rows for piece in pieces), strict=True)
    figures = [[int(cell or 0) for part in row for cell in part.cells[1:]] for row in rows]
    return [heading for piece in pieces for heading in piece.headings[1:]], figures


def strips(count):
    """Parcels side by side, all cut anew the other way."""
    width, lines = 10.37, []
    for at in range(count + 1):
        lines += [f"fixed s{at} {at * width:.2f} 0 class=3", f"fixed n{at} {at * width:.2f} 40.3 class=3"]
    lines += [f"parcel {1001 + at} s{at} n{at} n{at + 1} s{at + 1}" for at in range(count)]
    lines += ["constructed w 0 17.77", f"constructed x {count * width:.2f} 21.13"]
    return [*lines, f"parcel 1 s0 w x s{count} mutation=3", f"parcel 2 w n0 n{count} x mutation=3"]


def test_the_table_has_old_parcels_as_columns_and_new_ones_as_rows():
    document = made(MOVED)
    headings, rows = cross_table(document)
    assert headings == ["10", "11", "Rounding", "New area [m²]"]
    assert rows == [[825, 0, 0, 825], [67, 787, -1, 853], [0, 0, 0, 0], [892, 787, -1, 1678]]
    balance = tables(section(document, "Mutation table"))[-1]
    assert [(row["Gain"], row["Loss"]) for row in balance] == [("0", "-67"), ("+67", "0"), ("+67", "-67")]


@pytest.mark.parametrize(("count", "pieces"), [(12, 1), (30, 2)])
def test_a_wide_table_adds_up_across_and_down(count, pieces):
    document = made(strips(count))
    _headings, rows = cross_table(document)
    assert len(tables(section(document, "Mutation table"))) == pieces + 1
    assert rows[-1][:count] == [418] * count and any(rows[-2])
    assert all(sum(line[:-1]) == line[-1] for line in (*rows, *zip(*rows, strict=True)))


def test_the_plan_is_true_to_scale_with_the_new_in_red_and_the_old_struck_out():
    scale, svg = plan(made(MOVED, parts="yes"))
    ((start, end),) = drawn(svg, "new")
    assert scale == 500 and math.dist(start, end) == pytest.approx(30.02 * 2, abs=0.1)
    middles = [(one[0] + other[0]) / 2 for one, other in drawn(svg, "struck")]
    assert middles and middles == pytest.approx([start[0] + 2.22 * 2] * len(middles), abs=0.02)
    assert shapely.Polygon(*drawn(svg, "part")).area == pytest.approx(66.6 * 4, abs=1) and "67 m²" in colours(svg)
    assert not drawn(plan(made(MOVED))[1], "part")
    split = colours(plan(made(SHRUNK.replace("27.48", "15") + "parcel 12 h g c d mutation=7"))[1])
    assert [split[name] for name in ("10", "11", "12", "g", "c")] == ["#000", "#000", "#d40000", "#d40000", "#000"]


def test_a_side_too_short_for_its_length_gets_a_larger_sheet():
    whole, uncropped, detail = section(made(MOVED), "Mutation plan")
    assert all(f">{corner}<" in uncropped.svg for corner in "abcd")
    assert ">2.22<" not in whole.svg and ">2.22<" in detail.svg and detail.title.endswith("1:200")
    assert len(section(made(MERGED), "Mutation plan")) == 1


def test_side_lengths_do_not_collide():
    ring = [(20 * math.sin(at * math.pi / 18), 20 * math.cos(at * math.pi / 18)) for at in range(0, 36, 2)]
    book = [f"fixed p{at} {east:.3f} {north:.3f} class=3" for at, (east, north) in enumerate(ring)]
    book += ["constructed m 0 0", "parcel 1 " + " ".join(f"p{at}" for at in range(18))]
    book += [f"parcel 2{at} m p{at} p{(at + 1) % 18} mutation=1" for at in range(18)]
    boxes = []
    for text in plan(made(book))[1].iter(f"{SVG}text"):
        x, y, size = (float(text.get(key)) for key in ("x", "y", "font-size"))
        box = shapely.box(x, y - 0.73 * size, x + 0.6 * size * len(text.text), y)
        across, down, angle = map(float, re.findall(r"-?[\d.]+", text.get("transform", "0 0 0")))
        boxes.append(affinity.translate(affinity.rotate(box, angle, (0, 0)), across, down))
    assert len(boxes) > 45 and not any(one.intersects(other) for one, other in combinations(boxes, 2))


@pytest.mark.parametrize(
    ("book", "label", "names"),
    [
        (MOVED, "New points not yet set", ": g, h."),
        (MOVED, "Old marks not yet checked", ": a, b, c, d."),
        (MOVED + "gnss g 27.48 30.02 use=check", "New points not yet proven", ": g."),
        (MOVED + "line a f 55.9\northo d 29.7 0.5 use=check", "Old marks displaced", ": d."),
        (MOVED + "missing c", "Old marks not found", ": c."),
        (SHRUNK, "The table does not close", "."),
        (LEGAL + "parcel 10 a b y z mutation=7", "New points without coordinates", ": y, z."),
        (MERGED.replace("area=892", "area=900"), "Parcels that differ from their registered area", ": 10."),
        (MERGED.replace("55.9 0 class=3", "55.9 0 class=5"), "Other corners not accepted", ": f."),
    ],
    ids=lambda value: value[:30].replace("\n", " "),
)
def test_what_is_not_ready_is_said_on_the_first_page_and_on_the_plan(book, label, names):
    document, notices = dossier(work(book), {})
    verdict = document.blocks[0]
    assert verdict.text == "NOT READY TO SIGN" and not verdict.good
    assert label + names in verdict.details and label + names in notices
    assert label in " ".join(plan(document)[1].itertext())


def test_land_left_over_is_not_called_rounding():
    document = made(SHRUNK)
    assert cross_table(document)[0] == ["10", "Difference", "New area [m²]"] and drawn(plan(document)[1], "fault")


def test_a_merger_of_given_points_is_ready():
    document = made(MERGED)
    assert document.blocks[0].good and "NOT READY" not in " ".join(plan(document)[1].itertext())
    assert [row["Point"] for row in tables(section(document, "Points and sides"))[0]] == ["c", "d"]


@pytest.mark.parametrize("shift", [0, 0.3])
def test_a_mutation_is_ready_once_its_points_are_set_and_its_marks_are_found_in_place(shift):
    def shot(name, east, north, use=""):
        east, north = east - 40, north - 12
        return f"shot {name} {math.atan2(east, north) * 200 / math.pi % 400:.4f} {math.hypot(east, north):.3f} {use}"

    marks = {"a": (0, 0), "b": (0, 30.02), "c": (29.7, 30.02), "d": (29.7, shift), "g": (27.48, 30.02), "h": (27.48, 0)}
    control = [shot("K", 40, 90), shot("L", -30, 12)]
    lines = [MOVED, "fixed S 40 12", "fixed K 40 90", "fixed L -30 12", "station S", *control]
    lines += [*(shot(name, *place, "use=check") for name, place in marks.items()), *control]
    verdict = made(lines).blocks[0]
    assert verdict.good == compute(work(lines).ledger).complete == (not shift)
    if shift:
        assert verdict.text == "NOT READY TO SIGN" and "Old marks displaced: d." in verdict.details
    else:
        assert verdict.text == "The table closes, and every new point is set and proven."


def test_the_annex_leaves_out_the_rest_of_the_commune_but_nothing_measured():
    far = "fixed x 900 0 class=3\nfixed y 900 9 class=3\nfixed z 909 0 class=3\nparcel 99 x y z\ntape x a 900"
    document = made(MOVED + far)
    assert {row["Point"] for row in tables(section(document, "Class list"))[1]} == set("abcdefghx")
    assert "given points 2, parcels 1," in said(section(document, "survey report"))


def test_the_mutation_must_be_clear():
    both = MOVED + "parcel 12 a b e f mutation=8"
    for book, options, cause in ((LEGAL, {}, "no mutation"), (both, {}, "7, 8"), (both, {"mutation": "9"}, "7, 8")):
        with pytest.raises(InputError, match=cause):
            made(book, **options)
    assert made(both, mutation="8").title == "Mutation 8"


def test_the_extension_chooses_the_form_and_users_text_stays_text(tmp_path):
    (book := tmp_path / "job.book").write_text(MOVED)
    order = ExportRequest([book], options=[f"commune={(commune := '<b>#panic() & Co')}"])
    export(order, tmp_path / "out.html", "dossier")
    page = Page(tmp_path / "out.html")
    assert commune in page.texts and "svg" in page.tags
    pytest.importorskip("typst")
    export(order, tmp_path / "out.pdf", "dossier")
    first, sheet, *_others = pdf_pages(tmp_path / "out.pdf")
    assert all(commune in text and "NOT READY TO SIGN" in text for text in (first, sheet))


def test_the_survey_report_has_registered_areas_and_holes():
    hole = "fixed i 5 5\nfixed j 5 15\nfixed k 15 5\n"
    document = report(LEGAL.replace("area=892", 'holes="i j k" area=842') + hole)
    row = tables(section(document, "Parcels"))[0][0]
    assert (row["Area"], row["Registered"], row["Corners"]) == ("841.59", "842", "a, b, c, d; hole: i, j, k")
    (boundaries,) = (path for path in plan(document)[1].iter(f"{SVG}path") if path.get("stroke-linecap"))
    assert boundaries.get("d").count("M") == 4 + 3 + 4


def test_an_unmarked_unreliable_corner_is_named_and_does_not_block():
    verdict = made(MERGED.replace("55.9 0 class=3", "55.9 0 class=5") + "point f mark=unmarked").blocks[0]
    assert verdict.text != "NOT READY TO SIGN"
    assert "The cadastre holds these unmarked corners as unreliable: f." in verdict.details


def test_a_missing_mark_is_named_and_does_not_block_once_the_next_has_passed():
    details = made(MOVED + "missing b\nline d f 26.2\northo a -29.7 0 use=check").blocks[0].details
    assert [text for text in details if "b" in re.findall(r"\w+", text) and "report" not in text] == [
        "Old marks not found, and replaced by the next along the boundary: b."
    ]


def test_a_point_of_a_withdrawn_design_is_left_out_and_both_sums_are_given():
    stray = 'constructed stray 9 0 by="mutation 6"\nstation a\nshot b 0 30.02\nshot d 100 29.7\n'
    blocks = made(MOVED + stray + "shot stray 100 9 use=check").blocks
    cells = {row.cells[0] for block in blocks if isinstance(block, Table) for row in block.rows}
    assert "stray" not in cells and {"g", "Old area (Σ 1679)"} <= cells
