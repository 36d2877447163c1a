"""Managing jobs in a browser, and an account's limit on every route, in each store."""

import re

import pytest

from jalon.jobs.job import Job
from jalon.journal.device import LocalDevice
from jalon_office.jobs import open_crews
from tests.office.storage.test_job_upkeep import line_to, lose
from tests.office.web.test_every_route import EVERY

pytestmark = pytest.mark.slow


@pytest.fixture
def website(website_on_each_store):
    return website_on_each_store


def test_jobs_are_restored_renamed_continued_archived_and_kept_from_an_account(website, page, tmp_path):
    secret, file = website.job("secret", "fixed A 0 0", "tape A B 5"), tmp_path / "crew.jalon"

    async def hand_out_and_lose(office_store):
        async with open_crews(office_store, "secret") as crews:
            invitation = await crews.invite("Aline", website.office.url, 1)
        async with Job.create(file, None, LocalDevice(tmp_path / "key")) as job:
            await job.join(invitation, line_to(office_store))
        await lose(office_store, (await office_store.jobs())["secret"])

    def press(button, then):
        page.get_by_role("button", name=button, exact=True).click()
        page.get_by_text(then).first.wait_for()

    website.with_office_store(hand_out_and_lose)
    website.log_in(page, "ada")
    page.get_by_text("Restore a job from").click()
    page.set_input_files("[name=file]", file)
    press("Restore the job", "Restored secret.")
    page.get_by_role("link", name="Manage").click()
    page.fill("[name=name]", "secret-2026")
    press("Rename the job", "The job is renamed.")
    page.fill("[name=new]", "next")
    press("Create", "The job is created. Left out, as not accepted or in doubt: B")
    page.goto(f"{secret}/manage")
    press("Archive the job", "The job is archived.")
    assert page.locator(".jobs a.id").all_inner_texts() == ["next"]
    page.fill("[name=search]", "SECRET")
    press("Search jobs", "secret-2026")
    assert page.locator(".jobs a.id").all_inner_texts() == ["secret-2026"]
    page.goto(f"{secret}/manage")
    press("Bring the job back", "back in the list")

    page.goto("/accounts")
    row = page.locator("tr", has=page.get_by_role("rowheader", name="sam"))
    row.locator("summary").click()
    row.get_by_label("next").check()
    press("Allow only these", "The jobs of sam are saved.")
    sam = website.reader("sam")
    allowed = re.search(r"/jobs/[0-9a-f]{32}", sam.get("/").text)[0]
    assert allowed != secret and sam.get(allowed).status_code == 200
    for method, path in EVERY:
        if path in ("/logout", "/login", "/language"):
            continue
        address = re.sub(r"\{.*?\}", "x", path.replace("/jobs/{job}", secret))
        answer = sam.get(address, params={"live": 1}) if method == "GET" else sam.submit(address)
        assert "secret" not in answer.text, path
        if "{job}" in path:
            assert answer.status_code == 404 and "no such job" in answer.text, path
    for address in ("/", "/?search=sec", f"{allowed}/entries"):
        assert secret.removeprefix("/jobs/") not in sam.get(address).text
    assert sam.submit("/jobs", name="mine").status_code == 403
