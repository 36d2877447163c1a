"""Renumbering, late entries, and voiding and moving many entries, in a real browser on both stores."""

import time

import pytest
from playwright.sync_api import expect

from jalon.jobs.job import Job
from tests.office.web.test_consolidation import Crew, tab


@pytest.fixture
def website(website_on_each_store):
    return website_on_each_store


def test_a_muddled_job_is_tidied(website, page, tmp_path):
    url, other = website.job("muddled"), website.job("next door")
    bruno, book = Crew(website, "muddled", "Bruno", tmp_path), tmp_path / "monday.txt"
    book.write_text("gnss 7 70 0\ngnss 8 80 0\n")

    async def import_book():
        async with Job.open(bruno._path, bruno._device) as job:
            await job.import_files([book])

    website.wait(import_book())
    bruno.write("gnss 201 10 0", "gnss 202 20 0")
    website.log_in(page)
    page.on("dialog", lambda dialog: dialog.accept())
    page.goto(f"{url}/renumber?first=201&last=202&by=-194")
    expect(page.get_by_role("alert")).to_contain_text("201 would become 7")
    page.get_by_label("Shift by").fill("-100")
    page.get_by_role("button", name="Preview").click()
    expect(page.locator("#new-ids")).to_contain_text("202 → 102")
    page.get_by_role("button", name="Renumber points").click()
    expect(page.get_by_role("status")).to_have_text("Points 201 to 202 renumbered by -100")
    bruno.write("tape 201 202 10.00")
    page.reload()
    page.get_by_role("button", name="Let them follow").click()
    expect(page.get_by_role("status")).to_contain_text("new numbers: 1")

    tab(page, "Entries")
    page.locator("#imports summary").click()
    page.locator("#imports tr", has_text="monday.txt").get_by_role("button", name="Undo").click()
    expect(page.get_by_role("status")).to_have_text("Entries voided: 2")
    page.goto(f"{url}/entries?crew=Bruno&day={time.strftime('%Y-%m-%d')}")
    page.get_by_label("Select all that were found").check()
    page.get_by_label("To the job").select_option("next door")
    page.get_by_role("button", name="Move the selected entries").click()
    expect(page.get_by_role("status")).to_have_text("Entries moved to next door: 3")
    page.goto(f"{other}/entries?q=moved/muddled/Bruno")
    expect(page.locator("tbody code")).to_have_text(["tape 101 102 10.00", "gnss 102 20 0", "gnss 101 10 0"])
    page.set_viewport_size({"width": 375, "height": 800})
    for address, part in ((f"{other}/entries", "tbody time"), (f"{url}/crews", "tbody button")):
        page.goto(address)
        assert page.locator(part).first.evaluate("part => part.getBoundingClientRect().right") <= 375
    page.goto(f"{other}/consolidate")
    page.get_by_role("button", name="Undo").click()
    expect(page.get_by_role("status")).to_have_text("Entries moved to muddled: 3")
