"""From login to sign-off in a real browser, with crews that sync to a real server."""

import pytest
from playwright.sync_api import expect

from jalon.engine.compute import compute
from jalon.jobs.job import Job
from jalon.journal.device import LocalDevice
from jalon_office.jobs import open_crews
from tests.support.site import Site

TRUTH = {"A": (0, 0), "B": (100, 0), "C": (50, 90), "1": (30, 20), "2": (60, 40)}
MARKUP = "<b>&'x"

expect.set_options(timeout=30_000)


def sights(station, **places):
    return Site(**TRUTH | places).station(station, *(p for p in "ABC" if p != station), *places).lines


class Crew:
    def __init__(self, website, job, name, folder):
        self._website, self._path, self._device = (
            website,
            folder / f"{name}.jalon",
            LocalDevice(folder / f"{name}.sqlite"),
        )

        async def join(office_store):
            async with open_crews(office_store, job) as crews, Job.create(self._path, None, self._device) as own:
                await own.join(await crews.invite(name, website.office.url, 1))

        website.with_office_store(join)

    def write(self, *lines, sync=True):
        """Gives the REFs. The crew's ledger is then in `ledger`."""

        async def work():
            async with Job.open(self._path, self._device) as job:
                refs = [record.ref for record in await job.add(lines)]
                if sync:
                    await job.sync()
                self.ledger = job.ledger
                return refs

        return self._website.wait(work())


@pytest.fixture
def village(website, request, tmp_path):
    name = request.node.name[-40:]
    url = website.job(name, *Site(**TRUTH).fixed("A", "B", "C").lines)
    return name, url, Crew(website, name, "Aline", tmp_path), Crew(website, name, "Bruno", tmp_path)


def tab(page, name):
    page.locator(".tabs").get_by_role("link", name=name, exact=True).click()


def test_from_login_through_a_name_clash_and_a_merge_to_sign_off(website, page, village):
    name, _url, aline, bruno = village
    # Both crews measure both marks. Bruno calls the second one 1, and the first one by a name of his own.
    aline.write(*sights("A", **{"1": TRUTH["1"], "2": TRUTH["2"]}))
    bruno.write(*sights("B", **{"1": TRUTH["2"], MARKUP: TRUTH["1"]}))
    website.log_in(page)
    page.get_by_role("link", name=name).click()
    tab(page, "Sign-off")
    expect(page.locator("main")).to_contain_text("3 of 6 points accepted")
    expect(page.locator("[name=reservation]")).to_have_attribute("required", "")

    tab(page, "Consolidate")
    expect(page.locator("#clashes")).to_contain_text("Crews Aline, Bruno put 1 more than 2 m apart")
    page.get_by_role("link", name="Separate…").click()
    page.get_by_role("link", name="Bruno").click()
    page.get_by_label("New id").fill("7")
    page.get_by_role("button", name="Separate the two points").click()
    expect(page.locator("main")).to_contain_text("No conflict and no name clash is open")

    for old, new in ((MARKUP, "1"), ("7", "2")):
        tab(page, "Consolidate")
        page.locator("#twins tr", has_text=old).get_by_role("link", name="Merge…").click()
        expect(page.locator("main")).to_contain_text("They lie 0.000 m apart")
        page.get_by_role("button", name=f"Merge {old} into {new}").click()
        expect(page.get_by_role("status")).to_have_text(f"{old} and {new} are one point, now called {new}")

    tab(page, "Sign-off")
    expect(page.locator("main")).to_contain_text("All 5 points accepted")
    page.get_by_role("button", name="Sign off these entries").click()
    expect(page.locator(".banner")).to_have_text("✓ Signed off by sam.")

    bruno.write()
    points = compute(bruno.ledger).points
    assert {point: points[point].grade for point in points} == {"1": 3, "2": 3, "A": 1, "B": 1, "C": 1}
    assert (points["2"].east, points["2"].north) == pytest.approx(TRUTH["2"], abs=1e-4)
    bruno.write("tape 1 2 36.06")
    page.reload()
    expect(page.locator(".banner")).to_contain_text("The job has changed since it was signed off")
    page.get_by_role("link", name="Entries since the sign-off").click()
    expect(page.locator("tbody code")).to_have_text(["tape 1 2 36.06"])
    page.goto("/")
    expect(page.locator("main")).to_contain_text("Changed since sign-off")

    page.get_by_role("link", name=name).click()
    tab(page, "Consolidate")
    page.on("dialog", lambda dialog: dialog.accept())
    page.locator("#decided tr", has_text="7 and 2").get_by_role("button", name="Undo").click()
    expect(page.locator("#twins")).to_contain_text("7, 2")


def test_rivals_are_settled_and_an_entry_is_corrected_voided_and_restored(website, page, village):
    _name, url, aline, bruno = village
    (tape,) = aline.write("tape A B 99")
    bruno.write()
    aline.write(f"correct {tape} tape A B 100.00", "fixed D 5 5", sync=False)
    bruno.write(f"correct {tape} tape A B 101.00", "fixed D 6 6")
    aline.write()
    website.log_in(page)
    page.goto(f"{url}/consolidate")
    for version in ("tape A B 100.00", "fixed D 6 6"):
        page.locator("form tr", has_text=version).get_by_role("button", name="This one holds").click()
        expect(page.get_by_role("status")).to_contain_text(version)
    expect(page.locator("main")).to_contain_text("No conflict and no name clash is open")

    page.goto(f"{url}/entry?ref={tape}")
    expect(page.locator("[name=line]")).to_have_value("tape A B 100.00")
    for line, said in (("tape A B nan", "alert"), ("tape A B 100.01", "status")):
        page.fill("[name=line]", line)
        page.get_by_role("button", name="Correct the entry").click()
        expect(page.get_by_role(said)).to_be_visible()
        expect(page.locator("[name=line]")).to_have_value(line)
    page.fill("[name=reason]", "<i>sagged</i>")
    page.get_by_role("button", name="Void the entry").click()
    expect(page.locator("tbody tr", has_text="<i>sagged</i>")).to_contain_text("office (sam)")
    page.get_by_role("button", name="Restore the entry").click()
    expect(page.get_by_role("status")).to_contain_text("Restored")
    aline.write()
    result = compute(aline.ledger)
    assert [tape.measured for tape in result.tapes] == [100.01] and result.points["D"].east == 6 and result.complete


def test_ids_far_apart_are_merged_only_when_confirmed_and_the_ends_of_a_tape_not_at_all(website):
    lines = [*Site(**TRUTH).fixed("A", "B", "C").lines, *sights("A", **{"1": TRUTH["1"]}), "tape 1 B 72.80"]
    url, sam = website.job("far", *lines, "gnss 2 60 40"), website.reader()
    joined = sam.get(f"{url}/merge?old=1&new=B").text
    assert "joins the two ids" in joined and "Merge 1 into B" not in joined
    assert sam.submit(f"{url}/merge?old=2&new=C").status_code == 400
    assert "2 and C are one point" in sam.submit(f"{url}/merge?old=2&new=C", far="on").text


def test_an_incomplete_job_is_signed_only_with_a_reservation(website):
    url, sam = website.job("open", "fixed A 0 0", "tape A 1 5"), website.reader()
    digest = sam.get(f"{url}/sign-off").text.split('name="digest" value="')[1][:64]
    assert "state a reservation" in sam.submit(f"{url}/sign-off", digest=digest).text
    assert "have arrived" in sam.submit(f"{url}/sign-off", digest="0" * 64, reservation="later").text
    signed = sam.submit(f"{url}/sign-off", digest=digest, reservation="1 is <lost>").text
    assert "Signed off by sam, with a reservation" in signed and "1 is &lt;lost&gt;" in signed
    ref = signed.split("approved=")[1][:12]
    listed = website.reader("vic").get(f"{url}/sign-off/entries", params={"ref": ref}).text.splitlines()
    assert [line[14:] for line in listed[1:]] == ["office  fixed A 0 0", "office  tape A 1 5"]
    assert "Signed off by" not in sam.submit(f"{url}/sign-off/undo", ref=ref).text


@pytest.mark.parametrize("odd", ["", "nobody", "\x00", "a\nb", "x" * 3000, "<script>"])
def test_odd_input_is_refused_and_stores_nothing(website, odd):
    url, sam = website.job(f"odd{len(odd)}", "fixed A 0 0"), website.reader()
    answers = [
        sam.get(f"{url}/{page}", params={key: odd or "?"})
        for page, key in (("entry", "ref"), ("separate", "id"), ("entries", "since"), ("sign-off/entries", "ref"))
    ]
    fields = dict.fromkeys(("ref", "chosen", "seen", "what", "name", "new", "moved", "line", "digest"), odd)
    for page in ("settle", "undo", "entries", "sign-off", "separate?id=A", "merge?old=A&new=A", "entry?ref=0"):
        answers.append(sam.submit(f"{url}/{page}", **fields))
    assert {answer.status_code for answer in answers} == {400}
    assert not any("<script>" in answer.text for answer in answers)
    assert "decided nothing yet" in sam.get(f"{url}/consolidate").text


def test_a_crews_given_point_and_a_blamed_tape_each_hold_up_the_sign_off(website, page, village, tmp_path):
    name, url, aline, _bruno = village
    aline.write("fixed A 36 0")
    website.log_in(page)
    page.goto(url)
    expect(page.locator(".verdict")).to_contain_text("1 point left")
    tab(page, "Consolidate")
    expect(page.locator("main")).to_contain_text("A crew changed what the office gave for A")
    page.screenshot(path=tmp_path / "consolidate.png")
    page.locator("form.card tr", has_text="office").get_by_role("button", name="This one holds").click()
    page.goto(url)
    expect(page.locator(".verdict")).to_contain_text("Ready to sign off")

    aline.write(
        *sights("A", **{"1": TRUTH["1"]}), *sights("B", **{"1": TRUTH["1"]}), *Site(**TRUTH).tape("1", *"ABC").lines
    )
    (tape,) = aline.write("tape 1 C 80")
    assert [tape.blamed for tape in compute(aline.ledger).tapes if not tape.ok] == [True]
    expect(page.locator(".verdict")).to_contain_text("Failed checks: 1")
    tab(page, "Sign-off")
    expect(page.locator("[name=reservation]")).to_have_attribute("required", "")
    page.screenshot(path=tmp_path / "sign-off.png")
    digest = page.locator("[name=digest]").input_value()
    assert website.reader().submit(f"{url}/sign-off", digest=digest).status_code == 400
    page.goto("/")
    expect(page.locator("tr", has_text=name)).to_contain_text("Failed checks: 1")
    aline.write(f"void {tape}")
    expect(page.locator("tr", has_text=name)).to_contain_text("Ready to sign off")
