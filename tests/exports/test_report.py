"""The survey report, read back from its HTML and its PDF."""

import hashlib
import json
import math
import re
import sys
from dataclasses import replace
from html.parser import HTMLParser
from types import ModuleType
from xml.etree import ElementTree

import pytest

from jalon import InputError
from jalon.book.decisions import entries_digest
from jalon.book.ledger import Ledger
from jalon.engine.compute import compute
from jalon.exports.computed_job import ComputedJob
from jalon.exports.report.document import Facts, Heading, Note, Paragraph, Sheet, Table
from jalon.exports.report.survey import survey_report
from jalon.importing.importer import read_text
from jalon.jobs.export import ExportRequest, export
from jalon.jobs.job import Job
from jalon.jobs.sign_off import sign_off
from jalon.translation import speaking
from scripts.village_simulator import simulate
from tests.support.paths import ROOT
from tests.support.site import Site

VILLAGE = [ROOT / "scripts" / "village" / f"{name}.txt" for name in ("office", "aline", "bruno")]
# Sporrer's example, with the signs of X restored.
SPORRER = """fixed 48 -96812.82 -61129.71
fixed 48b -96797.70 -61220.07
line 48 48b 91.59
ortho 2 3.48 -6.75
ortho 1 3.38 0.15"""
SVG = "{http://www.w3.org/2000/svg}"


def work(source, name="job"):
    ledger = (
        source if isinstance(source, Ledger) else read_text(source if isinstance(source, str) else "\n".join(source))
    )
    return ComputedJob(name, ledger, lambda: compute(ledger))


def report(source, **options):
    return survey_report(work(source), options)


def section(document, title):
    starts = [at for at, block in enumerate(document.blocks) if isinstance(block, Heading) and block.level == 1]
    start = next(at for at in starts if document.blocks[at].text.endswith(title))
    return document.blocks[start + 1 : next((at for at in starts if at > start), None)]


def tables(blocks):
    """Each as rows by heading, without the units."""
    found = (block for block in blocks if isinstance(block, Table))
    return [[dict(zip((h.split(" [")[0] for h in t.headings), r.cells, strict=True)) for r in t.rows] for t in found]


def facts(blocks):
    return {label: text for block in blocks if isinstance(block, Facts) for label, text in block.pairs}


def said(blocks):
    return " ".join(block.text for block in blocks if isinstance(block, Paragraph))


def column(rows, heading):
    return [float(row[heading]) for row in rows if row[heading]]


def pdf_pages(path):
    return [page.extract_text().replace("\u200b", "") for page in pytest.importorskip("pypdf").PdfReader(path).pages]


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.attributes, self.texts = set(), set(), []
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attrs):
        self.tags.add(tag)
        self.attributes.update(attrs)

    def handle_data(self, data):
        self.texts.append(data)


@pytest.fixture
def typst():
    return pytest.importorskip("typst", reason="needs the extra pdf")


def test_form_26_gives_sporrers_own_figures():
    blocks = section(report(SPORRER), "(form 26)")
    (rows,), checks = tables(blocks), facts(blocks)
    assert [row["Point"] for row in rows] == ["48", "1", "2", "48b", "Σ"]
    assert column(rows, "Δx") == [3.38, 0.10, 88.11, 91.59]
    assert column(rows, "Δy") == [0.15, -6.90, 6.75, 0]
    assert (rows[3]["East Y"], rows[3]["North X"]) == ("-96797.700", "-61220.070")
    assert (rows[4]["ΔY"], rows[4]["ΔX"]) == ("+15.120", "-90.360")
    assert column(rows, "ΔY")[1] == pytest.approx(0.16508 * 0.10 + -0.98657 * -6.90, abs=6e-4)
    assert column(rows, "ΔX")[1] == pytest.approx(-0.98657 * 0.10 - 0.16508 * -6.90, abs=6e-4)
    assert checks["φ = ΔY / L"] == "+15.120 / 91.590 = +0.16508"
    assert checks["ψ = ΔX / L"] == "-90.360 / 91.590 = -0.98657"
    assert checks["f = φ² + ψ² − 1"] == "0.02725 + 0.97332 − 1 = +0.00057"
    assert checks["v = −L·f / 2"] == "-0.026 m (limit 105.0 mm)"
    assert checks["d = √(ΔY² + ΔX²)"] == "91.616 m"
    assert said(blocks) == "The line passes."


def test_form_26_on_a_grid_is_reduced_and_gives_the_class_lists_coordinates():
    book = "job crs=LV95 height=2000\nfixed A 2600000 1200000\nfixed B 2600060 1200080\nline A B 100.03\northo 1 50 20"
    document = report(book)
    blocks = section(document, "(form 26)")
    assert float(facts(blocks)["Reduction to the grid"].split()[-1]) == pytest.approx(6379 / 6381, abs=2e-6)
    formed, listed = tables(blocks)[0][1], tables(section(document, "Class list"))[1][0]
    assert (formed["x"], formed["Δx"], "δ" in formed) == ("50.000", "+49.984", False)
    assert (formed["East Y"], formed["North X"]) == (listed["East Y"], listed["North X"])


@pytest.mark.parametrize(
    ("line", "words"),
    [("A B 51", "FAILS"), ("A B", "not taped"), ("A Z 9", "has no coordinates"), ("A C 9", "one spot")],
)
def test_a_line_without_a_check_never_passes(line, words):
    blocks = section(report(f"fixed A 0 0\nfixed B 30 40\nfixed C 0 0\nline {line}\northo 1 5 2"), "(form 26)")
    assert words in said(blocks) and "passes" not in said(blocks)
    assert "1" in [row["Point"] for row in tables(blocks)[0]]


def street(*, named=True, turn=0.0, stretch=0.0):
    site = Site(A=(0, 0), R=(-50, 90), S=(10, -120), T=(100, 0), U=(100, 100), B=(300, 100), Q=(400, 250))
    site.fixed("A", "R", "S", "B", "Q").add(*["traverse street A T U B"] * named)
    site.station("A", "R", "S", "T", zero=31).station("T", "A", "U", turn={"U": turn}, stretch={"U": stretch})
    return site.station("U", "T", "B", zero=7, stretch={"T": stretch}).station("B", "U", "Q", zero=300)


def test_a_traverse_form_shows_planted_errors_and_spreads_them():
    blocks = section(report(street(turn=0.004).lines), "Traverses")
    (rows,) = tables(blocks)
    assert column(rows, "Angle") == [100, 100.004, 300, 100]
    assert column(rows, "v") == [-0.001] * 4 + [-0.004]
    assert column(rows, "Bearing") == [99.999, 0.002, 100.001]
    assert facts(blocks)["Angular misclosure"].startswith("-0.0040 gon (limit 0.0")
    assert facts(blocks)["Orientation at A"] == "R, S"

    blocks = section(report(street(stretch=0.04).lines), "Traverses")
    (rows,) = tables(blocks)
    assert column(rows, "Side length") == [100, 100.04, 200, 400.04]
    assert column(rows, "ΔX") == [0, 100.04, 0, 100.04]
    assert column(rows, "vX") == [-10, -10, -20, -40]
    assert column(rows, "North X") == [0, -0.01, 100.02, 100, 100]
    assert facts(blocks)["Linear misclosure"] == "fY = +0.0 mm, fX = -40.0 mm, fs = 40.0 mm (limit 150.0 mm)"
    assert "closes" in said(blocks)
    assert "FAILS" in said(section(report(street(stretch=1).lines), "Traverses"))


def test_a_traverse_form_ignores_a_backsight_that_was_placed_later():
    site = street()
    site.truth["L"] = (40, 60)
    site.lines.insert(site.lines.index("station A") + 1, f"shot L {site.bearing('A', 'L') - 31 + 0.05:.6f}")
    site.add("point L kind=control").station("T", "A", "U", "L").station("U", "T", "B", "L")
    blocks = section(report(site.lines), "Traverses")
    assert facts(blocks)["Orientation at A"] == "R, S"
    assert column(tables(blocks)[0], "Angle")[0] == 100


def test_a_form_says_where_the_class_list_has_other_coordinates():
    document = report(street(named=False, stretch=0.02).lines)
    formed = tables(section(document, "Traverses"))[0][1]
    listed = next(row for row in tables(section(document, "Class list"))[1] if row["Point"] == formed["Point"])
    apart = math.dist(*([float(row["East Y"]), float(row["North X"])] for row in (formed, listed)))
    assert float(formed["δ"]) == pytest.approx(1000 * apart, abs=1.5) and float(formed["δ"]) > 0


def test_an_open_traverse_is_not_said_to_close():
    site = Site(A=(0, 0), R=(0, 90), T=(100, 0)).fixed("A", "R").add("traverse spur A T U").station("A", "R", "T")
    blocks = section(report(site.lines), "Traverses")
    assert "open" in said(blocks) and column(tables(blocks)[0], "Side length") == [100]


def test_the_verdict_and_the_lists_say_what_is_not_accepted_and_why():
    document = report(f"{SPORRER}\ntape 1 9 4\nparcel P 48 1 2")
    verdict, rows = document.blocks[0], tables(section(document, "Class list"))[1]
    assert not verdict.good and verdict.text == "Not complete. 2 of 5 points accepted, 1 without coordinates."
    assert {row["Point"]: row["Status"] for row in rows} == {
        **dict.fromkeys(("1", "2"), "NOT ACCEPTED: needs two tapes"),
        **dict.fromkeys(("48", "48b"), "accepted"),
        "9": "NOT ACCEPTED: no coordinates",
    }
    assert tables(section(document, "Parcels"))[0][0]["Status"] == "NOT ACCEPTED: because of 1, 2"
    assert tables(section(document, "Tape checks"))[0][0]["Check"] == "waiting"


def test_the_verdict_is_good_only_with_nothing_left_to_look_at():
    given = "fixed A 0 0\nfixed B 30 40\n"
    assert report(given + "tape A B 50").blocks[0][::2] == ("Complete. All 2 points accepted.", True)
    failed = report(given + "tape A B 51")
    assert failed.blocks[0].text.startswith("With remarks") and not failed.blocks[0].good
    assert tables(section(failed, "Tape checks"))[0][0]["Difference"] == "+1000.0"
    assert "51.000" in section(failed, "Open findings")[0].texts[0]


def test_the_adjustment_flags_a_planted_error_and_survives_a_loose_point():
    site = Site(A=(0, 0), B=(100, 0), C=(50, 90), N=(40, 30), far=(900, 900)).fixed("A", "B", "C")
    site.station("A", "B", "C", "N", "far°", stretch={"N": 0.06}).station("B", "A", "C", "N").station("C", "A", "N")
    document = report(site.lines)
    blocks = section(document, "Adjustment")
    (flagged,) = tables(blocks)[0]
    assert (flagged["Observation"], flagged["From"], flagged["To"]) == ("distance", "A", "N")
    assert float(flagged["Likely error"]) == pytest.approx(60, abs=1)
    assert "do not fix them: far." in said(blocks)
    assert "Observations flagged by the adjustment: 1." in document.blocks[0].details


@pytest.mark.parametrize(
    ("more", "why"),
    [("gnss 1 5 5", "no observation is redundant"), ("distance A 1 5", "do not fix 1")],
)
def test_the_report_says_why_there_is_no_adjustment(more, why):
    assert why in said(section(report(f"fixed A 0 0\nfixed B 9 9\n{more}"), "Adjustment"))


def titles(document):
    return [block.text for block in document.blocks if isinstance(block, Heading) and block.level == 1]


def test_empty_sections_are_left_out():
    assert titles(report("fixed A 0 0\nfixed B 9 9")) == [
        "1  Plan",
        "2  Class list",
        "3  The entries behind this report",
    ]


def test_given_points_are_counted_as_given():
    document = report("fixed A 0 0\nfixed B 9 9 class=3\ngnss 1 5 5 session=a\ngnss 1 5 5 session=b\ntape 1 Z 4")
    assert document.blocks[0].details[0] == "Given points: 2. New points: 2."
    summary = [(row["Class"], row["Meaning"]) for row in tables(section(document, "Class list"))[0]]
    assert summary[:3] == [("1", "given"), ("3", "given"), ("3", "two independent determinations that agree")]


def test_the_two_limits_are_explained_with_the_figures_of_the_tables():
    site = Site(A=(0, 0), B=(100, 0), N=(40, 30)).fixed("A", "B").station("A", "B", "N").station("B", "A", "N")
    blocks = section(report(site.lines), "Adjustment")
    assert column(tables(blocks)[0], "Limit") == [175]
    assert re.search(r"3σ \(105 mm.*5σ \(175 mm", " ".join(block.text for block in blocks if isinstance(block, Note)))


# The circle's zero points east. The distance to C is read 2 cm short, and the target on D stands 5 cm higher than said.
STATION = """fixed A 0 0 10\nfixed B 100 0 10\nfixed C 0 50 10\nfixed D -80 0 10\nstation A hi=1.5
shot D 200 80 v=100 ht=1.45\nshot 7 50 20 v=100 ht=1.5 side=0.3 code=MUR\nshot B 0 100 v=100\nshot C 300 49.98 v=100
shot B 200 100 v=300\nstation A\nshot 8 10 5"""


def test_a_station_sheet_has_the_residuals_and_the_readings_in_field_order():
    blocks = section(report(STATION), "Set-ups")
    assert [block.text for block in blocks if isinstance(block, Heading)] == ["Station A (1/2)", "Station A (2/2)"]
    assert any("Orientation\u00a0100.0000 gon" in block.text for block in blocks if isinstance(block, Note))
    sights, readings, _unoriented = tables(blocks)
    assert [row["Known point"] for row in sights] == ["B", "C", "D"]
    assert column(sights, "vD") == [0, 20, 0]
    assert column(sights, "vH") == pytest.approx([0, 0, -50], abs=1)
    assert [row["Point"] for row in readings] == ["D", "7", "B", "C", "B"]
    assert (column(readings, "Direction"), column(readings, "Zenith angle")[-1]) == ([200, 50, 0, 300, 200], 300)
    assert column(readings, "Target height") == [1.45, 1.5, 1.5, 1.5, 1.5]
    assert (readings[1]["Code"], readings[1]["Remark"]) == ("MUR", "side=+0.300")
    assert "C fits worst (0.020 m" in said(blocks) and "not oriented" in said(blocks)
    assert tables(section(report(STATION, readings="no"), "Set-ups")) == [sights]
    failed = section(report(STATION.replace("49.98", "49")), "Set-ups")
    assert "FAILS" in said(failed) and tables(failed)[0][1]["Check"].startswith("FAILS")


def test_a_station_of_a_failed_traverse_is_not_said_to_keep_its_limits():
    assert "No single sight exceeds its limit, but the set-up FAILS" in said(
        section(report(street(turn=0.1).lines), "Set-ups")
    )


def test_the_tables_of_marks_compare_found_with_given_and_set_with_designed():
    document = report(
        """fixed A 0 0 10\nfixed B 100 0\nfixed C 0 50\nfixed 1 0 -20 class=3\nfixed 2 9 9 class=3\nmissing 2
        point 1 kind=boundary\nconstructed 11 30 0 10.04\nconstructed 12 -30 0\nconstructed 13 5 5\nconstructed 14 0 30
        station A hi=1.5\nshot B 100 100\nshot C 0 50\nshot 1 200 20.13 use=check
        shot 11 100 30.01 v=100 ht=1.5 use=check\nshot 12 300 30.3 use=check\nshot 14 0 30.2\nshot B 100 100"""
    )
    ((stone, lost),) = tables(section(document, "Marks checked"))
    assert [stone[key] for key in ("From", "ΔX", "d", "Limit", "Check")] == ["A", "-130.0", "130.0", "105.0", "FAILS"]
    assert (lost["Point"], lost["Check"]) == ("2", "mark not found")
    assert "Marks displaced or not found: 3." in document.blocks[0].details
    ((good, wrong, waiting, measured),) = tables(section(document, "Designed and set out"))
    assert [good[key] for key in ("East Y", "H", "ΔY", "ΔH")] == ["30.000", "10.040", "+10.0", "-39.9"]
    assert (wrong["ΔY"], wrong["Status"]) == ("-300.0", "FAILS")
    assert (waiting["d"], waiting["Status"]) == ("", "NOT ACCEPTED: not set out")
    assert (measured["North X"], measured["ΔX"]) == ("30.000", "+200.0") and "NOT ACCEPTED" in measured["Status"]


def test_a_mark_within_its_limit_but_not_proven_is_not_shown_as_accepted():
    book = "fixed A 0 0\nfixed B 100 0\nconstructed 1 0 30\nstation A\nshot B 100\nshot 1 0 30 use=check"
    (((row),),) = tables(section(report(book), "Designed and set out"))
    assert row["d"] == "0.0" and row["Status"].startswith("NOT ACCEPTED")


def sheets(document):
    """The scale and the drawing of each."""
    found = (block for block in document.blocks if isinstance(block, Sheet))
    return [(int(sheet.title.split(":")[1]), ElementTree.fromstring(sheet.svg)) for sheet in found]


def test_the_plan_is_to_scale_with_north_up_and_arcs_on_their_side():
    ((scale, svg),) = sheets(report("fixed A 0 0\nfixed B 0 40\nfixed C 30 0\nparcel P A r=20 B C"))
    paths = list(svg.find(f"{SVG}svg").iter(f"{SVG}path"))
    a, b, c = ([*map(float, re.findall(r"[\d.]+", p.get("transform")))] for p in paths if p.get("transform"))
    assert (b[0] - a[0], a[1] - b[1], c[0] - a[0]) == pytest.approx((0, 40_000 / scale, 30_000 / scale), abs=0.02)
    # A half circle that curves right on its way north bulges to the west.
    west = min(map(float, re.findall(r"M([\d.]+)", paths[0].get("d"))))
    assert a[0] - west == pytest.approx(20_000 / scale, abs=0.02)


def test_outlines_and_chains_are_listed_and_outlines_are_drawn_with_a_pen_of_their_own():
    # A house of 8 m by 6 m, and half a circle with a radius of 5 m.
    book = (
        "fixed A 0 0\nfixed B 8 0\nfixed C 20 0\nfixed D 30 0\nchain A 6 1 8 2 6 B\noutline house A 1 2 B A code=BAT\n"
    )
    document = report(book + "outline kerb C r=5 D\noutline fence D Z\nparcel P A 1 C")
    found = {row["Outline"]: row for row in tables(section(document, "Outlines"))[0]}
    assert [found["house"][key] for key in ("Code", "Length", "Area")] == ["BAT", "28.000", "48.00"]
    assert (found["kerb"]["Length"], found["kerb"]["Area"]) == ("15.708", "")
    assert found["fence"]["Status"] == "NOT ACCEPTED: because of Z"
    ((scale, svg),) = sheets(document)
    outline, *_others, parcel = (p for p in svg.find(f"{SVG}svg").iter(f"{SVG}path") if p.get("stroke-linecap"))
    sides = [[*map(float, re.findall(r"[\d.]+", side))] for side in outline.get("d").split("M")[1:]]
    assert sum(math.dist(side[:2], side[2:]) for side in sides) * scale / 1000 == pytest.approx(43.708, abs=0.05)
    assert outline.get("stroke-width") != parcel.get("stroke-width") and {"outline", "house"} <= set(svg.itertext())
    for wall, misclosure, check in (
        ("8.02", "-20.0", "closes, but does not check A–1, 2–B"),
        ("8.5", "-500.0", "FAILS"),
    ):
        ((row,),) = tables(section(report(book.replace("1 8 2", f"1 {wall} 2")), "Chains of walls"))
        assert (row["Computed"], row["Misclosure"], row["Check"]) == ("8.000", misclosure, check)


def test_an_ellipse_has_the_magnification_that_the_legend_states():
    site = Site(A=(0, 20), B=(20, 0), P=(0, 0)).fixed("A", "B").gnss("P").tape("P", "A", "B")
    ((scale, svg),) = sheets(report(site.lines))
    times = float(re.search(r"enlarged (\S+) times", "".join(svg.itertext()))[1])
    # Two tapes at a right angle give a circle of one tolerance.
    assert float(svg.find(f".//{SVG}ellipse").get("ry")) == pytest.approx(105 * times / scale, abs=0.01)


def test_a_crowded_plan_gets_sheets_that_label_every_point_without_overlap():
    village = simulate(200, 1, tapes_per_point=0)
    village.entries += [("office", "fixed tower 9000 9000"), ("office", "fixed twin 9000 9000")]
    document = report(village.ledger())
    drawn = [svg.find(f"{SVG}svg") for _scale, svg in sheets(document)]
    assert 2 < len(drawn) < 9
    for row in tables(section(document, "Class list"))[1]:
        assert row["Point"] in drawn[int(row["Sheet"]) - 1].itertext()
    for sheet in drawn[1:]:
        boxes = [[float(r.get(key)) for key in ("x", "y", "width", "height")] for r in sheet.iter(f"{SVG}rect")]
        for at, (x, y, width, height) in enumerate(boxes):
            assert not any(
                -w + 0.02 < a - x < width - 0.02 and -h + 0.02 < b - y < height - 0.02 for a, b, w, h in boxes[:at]
            )


def test_the_language_is_the_options_then_the_jobs_then_the_programs():
    with speaking("it"):
        assert report(SPORRER).subtitle == "Rapporto di misurazione"
        assert report(f"job language=de\n{SPORRER}", language="auto").subtitle == "Vermessungsbericht"
        assert report(f"job language=de\n{SPORRER}", language="fr").subtitle == "Rapport de mensuration"


async def test_the_digest_is_the_sign_offs_and_a_later_entry_shows(tmp_path):
    async with Job.create(tmp_path / "a.jalon") as job:
        await job.add(["fixed A 0 0", "fixed B 3 4"])
        assert facts(report(job.ledger).blocks)["Sign-off"] == "Not signed off."
        lines = sorted(
            json.dumps([ref, own.statement], sort_keys=True, separators=(",", ":"))
            for ref, own in job.ledger.records.items()
        )
        digest = hashlib.sha256("\n".join(lines).encode()).hexdigest()
        await sign_off(job, "Sam", digest, "B is a nail")
        signed = report(job.ledger)
        assert (digest,) in signed.blocks
        assert re.fullmatch("Sam signed off exactly .* Reservation: B is a nail", facts(signed.blocks)["Sign-off"])
        assert "Reservation: B is a nail" in signed.blocks[0].details
        await job.add(["note later"])
        changed = report(job.ledger)
    assert facts(changed.blocks)["Sign-off"].startswith("NO LONGER VALID")
    assert (digest,) not in changed.blocks and not changed.blocks[0].good


def test_crews_and_dates_come_from_the_entries_whatever_a_clock_said():
    stamps = [("Zoé", 1_750_000_000), ("Ari", 1_700_000_000), ("Ari", 2**62), ("", None), ("", None)]
    records = zip(read_text(SPORRER).records.values(), stamps, strict=True)
    found = facts(report(Ledger(replace(own, crew=crew, time=time) for own, (crew, time) in records)).blocks)
    assert (found["Crews"], found["Dates of the entries"]) == ("Ari, Zoé", "2023-11-14 – 2025-06-15")


def test_the_digest_of_loose_files_follows_their_content_alone(tmp_path):
    def digest(paths):
        export(ExportRequest(paths), tmp_path / "report.html")
        return next(text for text in Page(tmp_path / "report.html").texts if re.fullmatch("[0-9a-f]{64}", text))

    copies = [tmp_path / f"{number}.book" for number in range(3)]
    for copy, path in zip(copies, reversed(VILLAGE), strict=True):
        copy.write_text(path.read_text(encoding="utf-8"), encoding="utf-16", newline="\r\n")
    assert digest(copies) == digest(VILLAGE) == entries_digest(ExportRequest(VILLAGE).work()[0].ledger)
    copies[1].write_text(VILLAGE[1].read_text(encoding="utf-8").replace("22.39", "22.40"), encoding="utf-8")
    assert digest(copies) != digest(VILLAGE)


def test_both_forms_hold_every_figure_and_the_pdf_numbers_its_pages(tmp_path, typst):
    order = ExportRequest(VILLAGE, options=["language=fr", "date=31.03.2026"])
    for name in ("report.pdf", "report.html"):
        export(order, tmp_path / name)
    pages, page = pdf_pages(tmp_path / "report.pdf"), Page(tmp_path / "report.html")
    in_pdf, in_html = (set(" ".join(texts).split()) for texts in (pages, page.texts))
    document = survey_report(order.work()[0], {"language": "fr"})
    words = {
        word for t in document.blocks if isinstance(t, Table) for r in t.rows for c in r.cells for word in c.split()
    }
    assert len(words) > 150 and words <= in_pdf and words <= in_html
    for number, text in enumerate(pages, 1):
        assert f"Page {number} sur {len(pages)}" in text and "31.03.2026" in text
    assert "φ = ΔY / L" in "".join(pages) and ("lang", "fr") in page.attributes


def test_table_heads_repeat_and_long_ids_push_no_figure_off_the_page(tmp_path, typst):
    lines = [f"fixed {'W' * 60 if n == 7 else ''}{n} {2_600_000 + 20 * n}.125 1200000.375 1234.5" for n in range(70)]
    export(ExportRequest(opened=work(lines), options=["language=de"]), tmp_path / "report.pdf")
    pages = [text for text in pdf_pages(tmp_path / "report.pdf") if "1200000.375" in text]
    assert len(pages) > 1 and all("Klasse" in text and "Status" in text for text in pages)
    assert all(f"{2_600_000 + 20 * n}.125" in "".join(pages) for n in range(70))
    assert "".join(pages).count("W") >= 60
    assert max(len(line) for text in pages for line in text.splitlines() if "1200000.375" in line) <= 127


def test_users_text_stays_text(tmp_path, typst):
    ids = ["Łφő", "$x$_*a*", "<b>&amp;", "a#panic()", "]\\@y"]
    title = "#panic() </style><script>1</script> = *Łódź*"
    job = work([f"fixed {name} {30 * at} 0" for at, name in enumerate(ids)], name='a"</style>\udc80')
    for name in ("report.pdf", "report.html"):
        assert export(ExportRequest(opened=job, options=[f"title={title}", "surveyor=<i>Ł</i>"]), tmp_path / name) == []
    page, pages = Page(tmp_path / "report.html"), pdf_pages(tmp_path / "report.pdf")
    assert page.tags.isdisjoint({"script", "i", "link", "img"}) and {title, *ids} <= set(page.texts)
    assert all(value.startswith("#") for key, value in page.attributes if key in ("href", "src"))
    assert title.replace(" ", "") in "".join(pages[0].split()) and "<i>Ł</i>" in pages[0]
    assert all(name in pages[1] and name in pages[2] for name in ids)


def test_a_character_that_no_font_has_is_refused(tmp_path, typst, monkeypatch):
    own = typst.Fonts(include_system_fonts=False)
    monkeypatch.setattr(typst, "Fonts", lambda **_options: own)
    with pytest.raises(InputError, match=r"U\+754C\), in Ł界1"):
        export(ExportRequest(opened=work("fixed Ł界1 0 0")), tmp_path / "report.pdf")
    assert list(tmp_path.iterdir()) == []


def test_refusals_name_their_cause(tmp_path, monkeypatch):
    with pytest.raises(InputError, match="nothing to report"):
        report("note empty")
    with pytest.raises(InputError, match="date is a day"):
        report(SPORRER, date="31.02.2026")
    for missing, present in (("typst", "pypdf"), ("pypdf", "typst")):
        monkeypatch.setitem(sys.modules, missing, None)
        monkeypatch.setitem(sys.modules, present, ModuleType(present))
        with pytest.raises(InputError, match=rf"the {missing} package: install jalon\[pdf\]"):
            export(ExportRequest(opened=work(SPORRER)), tmp_path / "report.pdf")
