"""The adjustment's report, and the adoption of its coordinates, on a network of known truth."""

import html
import math
import random
import re
import time

import pytest

from jalon.engine.compute import Engine
from jalon.importing.importer import read_text
from jalon.jobs.adjust import Choice
from jalon.jobs.adopt_control import run_adjustment

TRUTH = {"A": (0, 0, 400), "B": (-80, 60, 402), "C": (300, 20, 405), "D": (380, 90, 401)}
TRUTH |= {"T1": (90, 50, 403), "T2": (200, -30, 404), "SPUR": (210, -120, 399), "FREE": (-60, -50, 398)}
TRUTH |= {"F": (330, 120, 402), "1": (100, 70, 403)}
# A closed traverse with cross sights, a spur, and free stations on two points and on three.
SIGHTS = {"A": "B T1 T2", "T1": "A T2 C 1", "T2": "T1 A C SPUR", "C": "T2 T1 D", "SPUR": "T2", "FREE": "A B"}
SIGHTS |= {"F": "C D A"}
CHECKED = {"A": "B T1 T2", "T1": "A T2 C", "T2": "T1 A C", "C": "T2 T1 D", "F": "C D A"}


def survey(wrong=None, noise=1.0, sights=SIGHTS):
    """With noise as the default settings state it. `wrong` lengthens some sights."""
    chance, lines = random.Random(4), [f"fixed {point} {' '.join(map(str, TRUTH[point]))}" for point in "ABCD"]
    for station, targets in sights.items():
        lines.append(f"station {station} hi=1.5")
        for target in targets.split():
            east, north, up = (to - at for at, to in zip(TRUTH[station], TRUTH[target], strict=True))
            side = math.hypot(east, north)
            bearing = math.atan2(east, north) + noise * chance.gauss(0, math.hypot(1.57e-5, 0.0028 / side))
            up += noise * chance.gauss(0, 0.004) - 0.87 * side**2 / 12_756_000
            side += noise * chance.gauss(0, 0.004) + (wrong or {}).get((station, target), 0)
            direction, zenith = (math.degrees(angle) / 0.9 % 400 for angle in (bearing, math.atan2(side, up)))
            lines.append(f"shot {target} {direction:.5f} {math.hypot(side, up):.4f} v={zenith:.5f} ht=1.5")
    return lines


def text(markup):
    return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", markup)).split())


def offered(page):
    return re.findall(r'name="point" value="([^"]+)"', page.text)


def row(page, point):
    rows = page.text.partition('id="places"')[2].split("<tr>")
    return next(text(own) for own in rows if f">{point}</a>" in own)


def adopt(reader, job, page, points, **fields):
    seen = re.search(r'name="seen" value="(\w+)"', page.text)[1]
    return reader.submit(f"{job}/adjustment", seen=seen, point=points, **fields)


def result(reader, job):
    return reader.get(f"{job}/files/export/json").json()["points"]


def entry(reader, job, start):
    return next(own["ref"] for own in reader.get(f"{job}/files/log").json() if own["text"].startswith(start))


def test_only_checked_control_is_adopted_and_an_undo_takes_it_back(website):
    job, sam = website.job("sound", *survey()), website.reader()
    before, page = result(sam, job), sam.get(f"{job}/adjustment")
    assert "The global test passes." in page.text
    assert offered(page) == ["F", "T1", "T2"]
    for point in ("SPUR", "FREE"):
        assert "Nothing independent checks it" in row(page, point)
    for point in ("SPUR", "FREE", "A", "1", "nowhere"):
        assert "Not offered for adoption" in adopt(sam, job, page, ["T1", point]).text
    for query, why in (("free", "is free"), ("robust", "robust run"), ("held", "holds other points")):
        choice = {query: "A, B C" if query == "held" else "on"}
        other = sam.get(f"{job}/adjustment", params=choice)
        assert why in other.text
        assert not offered(other)
        assert adopt(sam, job, page, ["T1"], **choice).status_code == 409
    assert "F" not in offered(sam.get(f"{job}/adjustment?without=D"))
    assert adopt(website.reader("vic"), job, page, ["T1"]).status_code == 403
    assert not offered(website.reader("vic").get(f"{job}/adjustment"))
    assert result(sam, job) == before

    done = adopt(sam, job, page, ["T1", "T2"], east="7")
    assert "Adopted 2 points." in done.text
    assert offered(done) == ["F"]
    assert 'id="outdated"' not in done.text
    assert "job has changed" in adopt(sam, job, page, ["F"]).text
    after = result(sam, job)
    for point in ("T1", "T2"):
        assert (after[point]["class"], after[point]["methods"]) == (2, ["given"])
        assert [after[point][key] for key in ("east", "north", "height")] == pytest.approx(TRUTH[point], abs=0.01)
        assert after[point]["height"] == pytest.approx(before[point]["height"], abs=1e-4)
    assert {p: own["accepted"] for p, own in after.items()} == {p: own["accepted"] for p, own in before.items()}
    sam.submit(f"{job}/undo", ref=entry(sam, job, "note Adjusted coordinates adopted for T1, T2"))
    assert result(sam, job) == before


def test_adopted_points_are_adjusted_anew_and_said_to_be_out_of_date(website):
    job, sam = website.job("later", *survey(sights=CHECKED)), website.reader()
    adopt(sam, job, sam.get(f"{job}/adjustment"), ["F", "T1", "T2"])
    # All the given control lies 3 cm farther east than was thought.
    moved = [f"fixed {point} {TRUTH[point][0] + 0.03} {TRUTH[point][1]} {TRUTH[point][2]}" for point in "ABCD"]
    website.office.run("add", "later", *moved)
    page = sam.get(f"{job}/adjustment")
    assert "undo their adoption: F , T1 , T2" in text(page.text)
    signing = sam.get(f"{job}/sign-off").text
    assert "Adopted coordinates are out of date: F, T1, T2" in signing and "state your reservation" in signing
    deadline = time.monotonic() + 60
    while "Being computed" in (overview := sam.get(job)).text and time.monotonic() < deadline:
        time.sleep(0.1)
    assert "out of date: F, T1, T2" in text(overview.text)
    assert 'id="outdated"' not in adopt(sam, job, page, offered(page)).text
    assert result(sam, job)["T1"]["east"] == pytest.approx(90.03, abs=0.01)

    last_sight = [own for own in sam.get(f"{job}/files/log").json() if own["text"].startswith("shot A")][-1]
    website.office.run("add", "later", f"void {last_sight['ref']}")
    page = sam.get(f"{job}/adjustment")
    assert "adopted, out of date Nothing independent checks it" in row(page, "F")
    assert "out of date" not in row(page, "T1")


OPEN_TRAVERSE = {"A": "B T1", "T1": "A T2", "T2": "T1", "F": "C D A B"}


@pytest.mark.parametrize(
    ("lines", "why", "others"),
    [
        (survey({("T1", "T2"): 0.025}, 0.7), "A flagged observation bears on it", ["F"]),
        (survey({("T1", "T2"): 1.0}), "out of tolerance", []),
        (survey(noise=1.6), "fit worse", []),
        (survey(noise=0), "fit better", []),
        ([*survey(), "fixed T1 90 50 class=5"], "It has given coordinates", None),
        ([*survey(), "fixed B -80 60.001"], "withheld", None),
        (survey(sights=OPEN_TRAVERSE), "Nothing independent", None),
        # The wide tolerance lets the proof pass, and leaves the limit for control as it is.
        (["job sigma-centring=80 tolerance=0.5", *survey()], "past its limit", None),
    ],
)
def test_what_is_in_doubt_is_not_offered(lines, why, others):
    ledger = read_text("\n".join(lines))
    offers = run_adjustment(Engine(ledger), ledger, Choice()).offers
    assert why in offers["T1"].obstacle
    assert not offers["T1"].open
    assert others is None or [point for point, own in offers.items() if own.open] == others


def test_a_blunder_leads_the_report(website):
    page = website.reader().get(f"{website.job('gross', *survey({('T1', 'T2'): 1.0}))}/adjustment")
    worst = text(page.text.partition('id="worst"')[2].split("<tr>")[2])
    assert "The global test fails" in page.text
    assert worst.startswith("Distance T1 → T2")
    assert float(re.search(r"likely wrong by (\S+) mm", worst)[1]) == pytest.approx(1000, abs=15)
    assert not offered(page)


def test_long_lists_are_paged_and_bad_choices_explained(website):
    shots = [f"shot {number} {number} 30" for number in range(2, 250)]
    job, vic = website.job("long", *survey(), *shots), website.reader("vic")
    pages = [vic.get(f"{job}/adjustment?show=points&page={page}").text for page in (1, 99)]
    assert [page.count('<td class="point">') for page in pages] == [200, len(TRUTH) + len(shots) - 200]
    assert "Page 3 of 3" in vic.get(f"{job}/adjustment?show=observations&page=3").text
    for query, why in (("held=<Z>", 'no point "<Z>"'), ("held=A&free=on", "holds no"), ("held=A&without=A", "both")):
        refused = vic.get(f"{job}/adjustment?{query}")
        assert refused.status_code == 400
        assert why in text(refused.text)


def test_from_an_upload_to_adopted_control_in_a_browser(website, page, tmp_path):
    job, book = website.job("browser"), tmp_path / "network.txt"
    book.write_text("\n".join(survey()))
    website.log_in(page)
    page.goto(f"{job}/files")
    page.set_input_files("[name=files]", book)
    page.click("button:text('Preview')")
    page.wait_for_selector("#new td:text('T1')")
    page.dblclick("button.primary")
    page.wait_for_selector(f"[role=status]:text('Imported {len(survey())} entries.')")
    page.click(".tabs a:text('Adjustment')")
    page.uncheck("[value=F]")
    page.click("button:text('Adopt')")
    page.wait_for_selector("[role=status]:text('Adopted 2 points.')")
    page.click(".tabs a:text('Files')")
    with page.expect_download() as download:
        page.click("a:text('The log')")
    assert download.value.suggested_filename == "browser-log.json"
    assert re.findall(r'"fixed (\w+) [^"]* class=2"', download.value.path().read_text()) == ["T1", "T2"]
