"""The list of jobs, the overview and the crews' page, with real crews."""

import asyncio
import html
import re
import time

import pytest
from cryptography import x509
from cryptography.hazmat.primitives.serialization import Encoding

from jalon.jobs.job import Job
from jalon.jobs.join import join_job
from jalon.journal.sync.invitation import read_invitation, split_pin
from jalon.journal.sync.pinning import pin_of
from jalon_field.app.entry.numbering import next_point
from jalon_field.session.job_session import JobSession
from jalon_office.auth.certificates import _self_signed
from jalon_office.compute.verdicts import SignOffObstacles, verdict
from jalon_office.storage.summaries import Summary

CONTROL = ["fixed A 0 0", "fixed B 0 100", "fixed C 30 0", "fixed D 60 40"]
# 101 lies at (30, 40): 40 m from C and 30 m from D.
SHOT = ["line A B 100", "ortho 101 40 30"]
TAPES = ["tape 101 C 40", "tape 101 D 30"]


def words(answer):
    return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", answer.text)).split())


def sees(reader, url, pattern):
    deadline = time.monotonic() + 30
    while not re.search(pattern, shown := words(reader.get(url))):
        assert time.monotonic() < deadline, shown
        time.sleep(0.05)
    return shown


def invite(website, job, crew, **fields):
    form = {"csrf": website.reader().csrf, "crew": crew, "url": website.office.url, "days": 7}
    return website.reader().post(f"{job}/crews/invite", data=form | fields)


def word_in(answer):
    return re.search(r"jalon join [\w-]+\.jalon (jalon1_[\w-]+)<", answer.text)[1]


class Crew:
    def __init__(self, website, job, name, folder):
        self.website, self.file = website, folder / f"{name}.jalon"
        website.wait(join_job(self.file, word_in(invite(website, job, name))))

    def do(self, work):
        async def run():
            async with Job.open(self.file) as job:
                return await work(job)

        return self.website.wait(run())

    def add(self, *lines):
        return self.do(lambda job: job.add(lines))

    def send(self, *lines):
        records = self.add(*lines)
        self.do(Job.sync)
        return records


async def proposed(job):
    website = JobSession(job)
    running = asyncio.create_task(website.run())
    async with asyncio.timeout(60):
        while not website.current:  # noqa: ASYNC110
            await asyncio.sleep(0.01)
    running.cancel()
    await asyncio.wait([running])
    return next_point(website)


@pytest.mark.parametrize(
    ("changes", "conflicts", "text", "good"),
    [
        ({}, None, "Ready to sign off", True),
        ({"findings": 1}, 0, "Ready to sign off", True),
        ({"findings": 1}, None, "All points accepted; findings to read", False),
        ({"findings": 1}, 1, "Conflicts to settle: 1", False),
        ({"findings": 1, "failed": 1}, 0, "Failed checks: 1", False),
        ({"findings": 1, "failed": 1}, None, "Failed checks: 1", False),
        ({"adopted": True}, None, "All points accepted; adopted coordinates to check", False),
        ({"current": False}, 0, "Being computed", False),
        ({"current": False, "sign_off": "signed"}, 0, "Being computed", False),
        ({"complete": False}, 0, "Some entries could not be read", False),
        ({"complete": False, "accepted": 1, "undetermined": 2}, 0, "3 points left", False),
        ({"points": 0, "classes": {}, "accepted": 0}, 0, "No points yet", False),
        ({"sign_off": "signed"}, 0, "Signed off", True),
        ({"sign_off": "reserved"}, 0, "Signed off with a reservation", False),
        ({"sign_off": "changed"}, 0, "Changed since sign-off · Ready to sign off", False),
    ],
)
def test_the_verdict(changes, conflicts, text, good):
    obstacles = None if conflicts is None else SignOffObstacles(conflicts, ())
    given = verdict(Summary(2, {"1": 2}, 2, 0, 0, True, "none", 0, True)._replace(**changes), obstacles)
    assert (given.text, given.tone == "good") == (text, good)


def test_a_surveyor_creates_a_job_with_its_settings(website):
    sam = website.reader()
    for fields in ({"level": "TS1"}, {"crs": "Mars"}, {"settings": "height"}):
        refused = sam.submit("/jobs", name="<i>Rue</i>", **fields)
        assert refused.status_code == 400 and 'value="&lt;i&gt;Rue&lt;/i&gt;"' in refused.text
    made = sam.submit("/jobs", name="<i>Rue</i>", level="TS3", angles="deg", settings="height=450")
    assert "The job is created" in made.text
    assert {"level=TS3", "angles=deg", "height=450"} <= set(website.office.run("log", "<i>Rue</i>").stdout.split())
    sees(sam, "/", "<i>Rue</i> – No points yet")
    assert "already" in sam.submit("/jobs", name="<i>Rue</i>").text


def test_both_pages_follow_a_crew_and_say_when_they_cannot(website, page, tmp_path):
    job = website.job("following", *CONTROL)
    aline = Crew(website, job, "Aline", tmp_path)
    website.log_in(page, "vic")
    aline.send(*SHOT)
    row = page.locator("tr", has_text="following")
    row.get_by_text("1 point left").wait_for()
    assert row.locator(".number").all_inner_texts()[:8] == ["4", "·", "·", "·", "·", "1", "·", "·"]
    row.locator(".contact", has_text="Aline").wait_for()
    row.get_by_role("link").click()
    assert page.locator("#crews tr", has_text="Aline").locator("td").all_inner_texts()[1:3] == ["1", "101"]
    aline.send(*TAPES)
    page.get_by_text("Ready to sign off").wait_for()

    page.context.set_offline(True)
    page.wait_for_selector("#lost-connection")
    page.context.set_offline(False)
    page.context.clear_cookies()
    page.wait_for_selector("#lost-session")
    assert page.is_hidden("#lost-connection") and page.is_visible("#live.behind")


def test_findings_are_paged_with_failed_checks_first(website):
    # Each tape has ends of its own, or one suspect point would explain them all.
    far = [f"fixed {end}{n} {n + 1} {north}" for n in range(35) for end, north in (("F", 500), ("G", 600))]
    # The engine puts the crossed boundary before the control point that was entered twice.
    mixed = ["parcel 7 A B C D", "fixed E 1 1", "fixed E 9 9"]
    job = website.job("failing", *CONTROL, *far, *(f"tape G{n} F{n} 400" for n in range(35)), *mixed)
    pages = [website.reader("vic").get(job, params={"page": number}).text for number in (1, 2)]
    signs = re.findall(r'title="(Failed check|To look at)"', pages[0] + pages[1])
    assert signs.count("Failed check") >= 35 and signs[-1] == "To look at"
    assert signs == sorted(signs, key=["Failed check", "To look at"].index) and pages[0].count("<li>") == 30
    assert "/point?id=F0" in pages[0] and "/entry?ref=" in pages[0]


def test_a_conflict_keeps_a_job_of_accepted_points_from_reading_as_ready(website, tmp_path):
    job = website.job("rivals", *CONTROL)
    aline, bruno = (Crew(website, job, name, tmp_path) for name in ("Aline", "Bruno"))
    aline.add("parcel 7 A B D"), bruno.add("parcel 7 A D C")
    aline.send(), bruno.send()
    sees(website.reader(), job, r"Conflicts to settle: 1 .* 4 / 4")
    sees(website.reader(), "/", "rivals ✗ Failed checks: 1")


def test_a_range_reaches_the_crews_app_until_it_is_used_up(website, tmp_path):
    job, sam = website.job("numbers", *CONTROL, "fixed 1500 5 5"), website.reader()
    aline = Crew(website, job, "Aline", tmp_path)
    invite(website, job, "Bruno")
    assert re.findall(r'min="1" value="(\d+)"', sam.get(f"{job}/crews").text) == ["2000", "2999"]
    given = sam.submit(f"{job}/crews/range", crew="Aline", first=2000, last=2001)
    assert "2000–2001 · 0 of 2 used" in words(given) and 'value="3000"' in given.text
    for crew, first, last, cause in [
        ("Bruno", 2001, 2100, "overlap"),
        ("Bruno", 9, 8, "upwards"),
        ("X", 1, 2, "no crew"),
    ]:
        assert cause in sam.submit(f"{job}/crews/range", crew=crew, first=first, last=last).text
    assert aline.do(proposed) == "1"
    aline.send("line A B 100")
    for number in ("2000", "2001"):
        assert aline.do(proposed) == number
        aline.send(f"ortho {number} {number[-1]}5 3")
    assert aline.do(proposed) == ""
    sees(sam, f"{job}/crews", r"Aline enrolled \d{4}-.* 3 2000–2001 · 2 of 2 used .* Bruno invited until")


def test_a_revoked_crews_entries_count_once_adopted(website, tmp_path):
    job, sam = website.job("leaving", *CONTROL), website.reader()
    aline = Crew(website, job, "Aline", tmp_path)
    aline.add(*SHOT)
    assert "Aline revoked" in words(sam.submit(f"{job}/crews/revoke", crew="Aline"))
    assert "Nothing of Aline" in sam.submit(f"{job}/crews/adopt", crew="Aline").text
    aline.do(lambda own: own.sync_file(tmp_path / "stick"))
    website.office.run("sync-file", "leaving", tmp_path / "stick")
    seen = re.search(r'name="seen" value="(\w+)"', sam.get(f"{job}/crews/adopt?crew=Aline").text)[1]
    assert "Adopted 2 entries of Aline" in sam.submit(f"{job}/crews/adopt", crew="Aline", seen=seen).text
    sees(sam, job, "1 point left")


def test_an_invitation_is_shown_once_and_pins_the_key_that_the_crew_will_meet(website):
    job, sam, url = website.job("a job; rm"), website.reader(), "https://office.invalid"
    assert f'value="{website.office.url}"' in sam.get(f"{job}/crews").text
    shown = invite(website, job, "Aline", url=url)
    word = word_in(shown)
    assert "a-job-rm.jalon" in shown.text and not shown.history and "set-cookie" not in shown.headers
    assert word not in sam.get(f"{job}/crews").text + website.office.log.read_text()
    by_command = website.office.run("invite", "a job; rm", "--crew", "Bruno", "--url", url).stdout
    assert read_invitation(word).url == read_invitation(by_command).url != url

    form, proxy = {"csrf": sam.csrf, "crew": "Carla", "url": url, "days": 1}, {"x-forwarded-proto": "https"}
    assert "paste the certificate" in sam.post(f"{job}/crews/invite", data=form, headers=proxy).text
    certificate = x509.load_pem_x509_certificate(_self_signed())
    form["certificate"] = certificate.public_bytes(Encoding.PEM).decode()
    pinned = read_invitation(word_in(sam.post(f"{job}/crews/invite", data=form, headers=proxy)))
    assert split_pin(pinned.url) == (url, pin_of(certificate))
    for fields in ({"url": "http://office.invalid"}, {"days": "nan"}, {"certificate": "none"}):
        assert invite(website, job, "Dora", **fields).status_code == 400
    assert "Dora" not in sam.get(f"{job}/crews").text
