"""What the release stored opens whole in the current code, and the work goes on."""

import re
import subprocess
import sys

import pytest

from scripts.release import environment
from tests.compatibility.survey import CONTROL, DETAIL, FREE_STATION, GSI
from tests.compatibility.versions import PASSWORD, Browser, Device, Office, changes, coordinates

pytestmark = pytest.mark.slow

VERBS = {
    *("job", "fixed", "point", "station", "shot", "line", "ortho", "gnss", "tape", "azimuth", "distance"),
    *("traverse", "parcel", "constructed", "blocked", "note", "void", "correct"),
}
# This runs in the release, whose private modules no longer move.
LIST_ROUTES = """
from jalon_office.web.site import _PAGES
for route in (route for page in _PAGES for route in page.router.routes):
    print(*route.methods, route.path)
"""


def survey(device):
    """Enters every verb, with voids and corrections, and imports an instrument's file. A set-up stays open."""
    download = device.job.with_name("download.gsi")
    download.write_text(GSI)
    device.run("import", download)
    device.add(*DETAIL)
    wrong, withdrawn, restored = device.add("tape 1 3 52.00", "tape 1 4 9.00", "tape 2 4 14.14")
    _, _, void = device.add(f"correct {wrong} tape 1 3 25.00", f"void {withdrawn} wrong mark", f"void {restored}")
    device.add(f"void {void}", "job language=fr", "station A", "shot B 0.0000")


def assert_same_work(log, result, new_log, new_result):
    assert changes(log, new_log) == []
    assert changes(coordinates(result), coordinates(new_result), within=1e-4) == []
    assert changes(result["parcels"], new_result["parcels"], within=1e-2) == []
    assert "unread-event" not in {finding["kind"] for finding in new_result["findings"]}


def test_a_job_begun_offline_and_its_backup(released, current, tmp_path):
    device, backup = Device(released, tmp_path / "device"), tmp_path / "backup.jalon"
    device.run("new")
    device.add(*CONTROL)
    survey(device)
    device.run("backup", backup)
    log, result = device.log(), device.compute()
    assert {entry["text"].split()[0] for entry in log} >= VERBS

    device.version = current
    for job in (device.job, backup):
        device.run("verify", job=job)
        assert_same_work(log, result, device.log(job), device.compute(job))
    # This shot needs the set-up that the release left open, and the correction needs one of its REFs.
    note = next(entry["ref"] for entry in log if entry["text"].startswith("note"))
    device.add("shot 20 100.0000 35.000", f"correct {note} note Borne neuve")
    assert coordinates(device.compute())["20"][:2] == pytest.approx([535, 800], abs=1e-3)
    assert [entry["ref"] for entry in device.log() if entry["void"] and entry["text"].startswith("note")] == [note]
    device.run("verify")


def test_a_long_chain_of_corrections_passes_between_the_versions(released, current, tmp_path):
    device = Device(released, tmp_path / "device")
    device.run("new")
    (first,) = device.add("fixed P 0 0")
    # The current code names only the recent corrections in each new one, and the release names them all.
    for turn, writer in enumerate((released, current, released, current)):
        device.version = writer
        *_, last = device.add(*(f"correct {first} fixed P {60 * turn + step} 0" for step in range(1, 61)))
        device.add(f"void {last}")
        for device.version in (released, current):
            result = device.compute()
            assert coordinates(result)["P"][:2] == [60 * turn + 59, 0]
            assert "conflict" not in {finding["kind"] for finding in result["findings"]}


def decide_and_sign_off(browser, job):
    """Gives a range, settles, merges, separates, adds an entry, undoes that, and signs off."""
    browser.submit(f"{job}/crews", f"{job}/crews/range", crew="Aline", first=2000, last=2999)
    rival = re.search(r'name="chosen" value="(\w+)"', browser.page(f"{job}/consolidate"))[1]
    browser.submit(f"{job}/consolidate", f"{job}/settle", chosen=rival)
    browser.submit(f"{job}/merge?old=4b&new=4")
    moved = re.findall(r'name="moved" value="(\w+)"[^>]*checked', browser.page(f"{job}/separate?id=5"))
    browser.submit(f"{job}/separate?id=5", new="55", moved=moved)
    browser.submit(f"{job}/entries", line="note undone later")
    latest = re.search(r'<button name="ref" value="(\w+)"', browser.page(f"{job}/consolidate"))[1]
    browser.submit(f"{job}/consolidate", f"{job}/undo", ref=latest)
    browser.submit(f"{job}/sign-off", reservation="Tapes are missing")


def answers(browser, job, routes, log, sign_off):
    """The status with which the office answers each route. No form is filled in, so nothing changes."""
    query = {"id": "1", "ref": log[0]["ref"], "old": "1", "new": "2"}
    statuses = {}
    for method, route in routes:
        path = route.replace("/jobs/{job}", job).format(name="csv")
        asked = query | ({"ref": sign_off} if "sign-off" in route else {})
        response = browser.request(method, path, params=asked)
        assert "There is no such page." not in response.text, route
        statuses[f"{method} {route}"] = response.status_code
    return statuses


@pytest.mark.parametrize("storage", ["folder", "PostgreSQL"])
def test_an_office_and_its_crews_are_upgraded(released, current, tmp_path, request, storage):
    database = request.getfixturevalue("cluster").new_database() if storage == "PostgreSQL" else None
    office = Office(released, tmp_path, database)
    aline, bruno, chiara, dario = (Device(released, tmp_path / name) for name in ("aline", "bruno", "chiara", "dario"))
    stick, backup = tmp_path / "village.sync", tmp_path / "office-backup"
    listed = subprocess.check_output([sys.executable, "-c", LIST_ROUTES], env=environment(released.tree), text=True)
    routes = [("GET", "/healthz"), ("POST", "/sync"), *(line.split() for line in listed.splitlines())]

    office.run("new", "village")
    office.run("add", "village", *CONTROL, *FREE_STATION)
    office.run("account", "add", "anna", "--role", "administrator", stdin=PASSWORD)
    with office.serving(), Browser(office) as browser:
        browser.log_in("anna")
        job = re.search(r'href="(/jobs/\w+)"', browser.page("/"))[1]
        browser.submit(f"{job}/adjustment", point="U")
        for device, crew in ((aline, "Aline"), (bruno, "Bruno"), (chiara, "Chiara")):
            office.enrol(device, crew)
        invitation = office.run("invite", "village", "--crew", "Dario", "--url", office.url).strip()
        survey(aline)
        aline.add("fixed E 700 800")
        bruno.add("fixed E 700 800.5", "line B A 100", "ortho 4b 70 -10", "ortho 5 10 10")
        for device in (aline, bruno):
            device.run("sync")
        office.run("revoke", "village", "--crew", "Chiara")
        decide_and_sign_off(browser, job)
        log, result = office.log(), office.compute()
        sign_off = re.search(r"sign-off/entries\?ref=(\w+)", browser.page(f"{job}/sign-off"))[1]
        approved = browser.page(f"{job}/sign-off/entries?ref={sign_off}")
        statuses, cookies = answers(browser, job, routes, log, sign_off), browser.cookies
        aline.run("sync")
    assert {entry["crew"] for entry in log} == {"office", "Aline", "Bruno"}
    assert len(statuses) > 40 and 405 not in statuses.values()
    office.run("backup", backup)
    (by_stick,) = bruno.add("note on the stick")
    bruno.run("sync-file", stick)
    (unsent,) = aline.add("note not yet sent")
    aline_log, aline_result = aline.log(), aline.compute()

    for upgraded in (office, aline, bruno, chiara, dario):
        upgraded.version = current
    for stored in (office, Office(current, tmp_path, backup)):
        stored.run("verify")
        assert_same_work(log, result, stored.log(), stored.compute())
        assert stored.run("account", "list").split() == ["anna", "administrator"]
    aline.run("verify")
    assert_same_work(aline_log, aline_result, aline.log(), aline.compute())
    with office.serving(), Browser(office) as browser:
        # The login from before the upgrade holds, and so does the password.
        browser.cookies = cookies
        assert "Signed off by anna, with a reservation." in browser.page(f"{job}/sign-off")
        browser.cookies.clear()
        browser.log_in("anna")
        assert browser.page(f"{job}/sign-off/entries?ref={sign_off}") == approved
        assert "2999" in browser.page(f"{job}/crews")
        assert answers(browser, job, routes, log, sign_off) == statuses

        office.run("sync-file", "village", stick)
        (later,) = aline.add("shot 20 100.0000 35.000")
        aline.run("sync")
        bruno.run("sync")
        dario.run("join", invitation)
        assert current.runner.run(["jalon", "sync", chiara.job], variables={"JALON_HOME": chiara.home}).status == 1
        assert "The job has changed since it was signed off." in browser.page(f"{job}/sign-off")
    final = office.log()
    gained = {entry["ref"]: entry["crew"] for entry in final if entry["ref"] not in {old["ref"] for old in log}}
    assert gained == {by_stick: "Bruno", unsent: "Aline", later: "Aline"} and len(final) == len(log) + 3
    assert aline.log() == bruno.log() == dario.log() == final
    assert coordinates(office.compute())["20"][:2] == pytest.approx([535, 800], abs=1e-3)
    office.run("verify")
