"""Invitations, sync files, adoption and signed downloads in Chromium, on both stores."""

import json

import pytest

from jalon.jobs.job import Job
from jalon.jobs.join import join_job
from tests.conftest import Office


@pytest.fixture
def website(website_on_each_store):
    return website_on_each_store


def test_from_the_invitation_to_the_signed_files(website, page, tmp_path):
    job, crew_file, stick = website.job("lot", "fixed A 0 0"), tmp_path / "crew.jalon", tmp_path / "stick"

    def saved(link):
        with page.expect_download() as download:
            link.click()
        return download.value.path()

    def in_the_field(work):
        async def run():
            async with Job.open(crew_file) as held:
                return await work(held)

        return website.wait(run())

    def hand_over(line):
        in_the_field(lambda held: held.add([line]))
        in_the_field(lambda held: held.sync_file(stick))

    def upload(path):
        page.goto(f"{job}/crews")
        page.set_input_files("[name=file]", path)
        page.click("text=Take the file in")

    def sign():
        page.goto(f"{job}/sign-off")
        page.click("text=Sign off these entries")
        page.wait_for_selector(".banner.good")

    website.log_in(page)
    page.goto(f"{job}/crews")
    page.fill("input[name=crew]", "Aline")
    page.click("button:text('Invite a crew')")
    page.wait_for_load_state()
    # As on plain HTTP.
    page.evaluate(
        "delete Navigator.prototype.clipboard; document.oncopy = () => { window.copied = `${getSelection()}` }"
    )
    page.click("text=Copy the line")
    page.wait_for_selector("text=Line copied")
    assert page.evaluate("copied") == page.inner_text("#invitation")
    assert website.wait(join_job(crew_file, str(saved(page.get_by_text("Save as a file")))))[0] == "Aline"

    sign()
    hand_over("fixed B 0 100")
    upload(crew_file)
    page.wait_for_selector("text=crew.jalon: nothing was taken from this file")
    upload(stick)
    page.wait_for_selector("text=New entries from the sync file: 1")
    answer = saved(page.get_by_role("link", name="Download the answer"))
    assert in_the_field(lambda held: held.sync_file(answer)).received == 1 and not in_the_field(Job.unsent)
    sign()

    website.office.run("revoke", "lot", "--crew", "Aline")
    hand_over("fixed C 30 0")
    upload(stick)
    page.wait_for_selector("#handed-over :text('fixed C 30 0')")
    hand_over("fixed D 60 40")
    website.office.run("sync-file", "lot", stick)
    page.click("text=Adopt these entries")
    page.wait_for_selector("#handed-over :text('fixed D 60 40')")
    page.wait_for_load_state()
    page.click("text=Adopt these entries")
    page.wait_for_selector("text=Adopted 2 entries of Aline")

    page.goto(f"{job}/sign-off")
    page.locator(".signed-downloads > summary").last.click()
    links = page.get_by_text("Coordinates, classes and findings").all()
    assert [list(json.loads(saved(link).read_text())["points"]) for link in links] == [["A", "B"], ["A"]]
    website.office.run("backup", copy := tmp_path / "copy")
    for flags, points in (["--signed"], "AB"), ([], "ABCD"):
        Office(tmp_path, copy).run("export", "lot", "-o", out := tmp_path / "out.json", *flags)
        assert list((held := json.loads(out.read_text()))["points"]) == list(points) and "remark" not in held
