"""Tries an install with all extras: both commands, every export, the field app, and an office with its pages.

Run it with the Python of that install. It needs no test tools, and works in a temporary folder.
"""

import asyncio
import os
import re
import sys
import tempfile
from pathlib import Path

import httpx2
from demo import Crew, Desk, Office

from jalon import __version__
from jalon.exports.registry import FORMATS
from jalon_field.app.launch import opened

# The README's first job, on the Swiss grid, with a parcel.
ENTRIES = (
    *("job crs=EPSG:2056", "fixed A 2600100 1200100", "fixed B 2600180 1200110", "fixed C 2600130 1200190"),
    *("station A", "shot B 92.0833", "shot C 20.4833", "shot 1 54.2378 53.151", "tape 1 A 53.15", "tape 1 B 47.17"),
    *("parcel lot A B 1", "parcel new A B 1 mutation=1"),
)


def expect(what: str, holds: object) -> None:
    if not holds:
        sys.exit(f"FAILED  {what}")
    print(f"ok  {what}", flush=True)


async def type_in_app(job: Path, entry: str) -> None:
    async with opened(job) as app, app.run_test(size=(120, 36)) as pilot, asyncio.timeout(60):
        await pilot.pause(0.5)
        await pilot.press(*entry, "enter")
        while "D" not in app.session.points:
            await pilot.pause(0.1)


def try_field(folder: Path) -> None:
    desk = Desk(folder, "jalon")
    expect("jalon --version", __version__ in desk.run("--version"))
    expect("jalon --help", "export" in desk.run("--help"))
    desk.run("new", "job.jalon")
    desk.run("add", "job.jalon", *ENTRIES)
    expect("jalon compute", "2600140.00" in desk.run("compute", "job.jalon"))
    for known in FORMATS:
        desk.run("export", "job.jalon", "--format", known.name, "-o", name := f"out{known.extensions[0]}")
        expect(f"export as {known.name}", (folder / name).stat().st_size)
    os.environ["JALON_HOME"] = desk.environment["JALON_HOME"]
    asyncio.run(type_in_app(folder / "job.jalon", "fixed D 2600777 1200100"))
    expect("an entry typed in the app", "2600777.00" in desk.run("compute", "job.jalon"))


def try_office(folder: Path) -> None:
    office, password = Office(folder / "office"), os.urandom(12).hex()
    office.run("new", "village", "crs=EPSG:2056")
    office.run("account", "add", "tester", "--role", "administrator", typed=password)
    with office.serving(), httpx2.Client(base_url=office.url, trust_env=False, timeout=60) as browser:
        crew = Crew(folder, "Aline", office)
        crew.add_entries(list(ENTRIES[1:]))
        crew.sync()
        expect("sync", "2600140.00" in office.run("compute", "village"))
        (token,) = set(re.findall(r'name="csrf" value="(\w+)"', browser.get("/login").text))
        browser.post("/login", data={"csrf": token, "name": "tester", "password": password})
        job = re.findall(r'href="(/jobs/[^"/]+)"', browser.get("/").text)
        expect("logging in", job)
        for page in (job[0], f"{job[0]}/points", f"{job[0]}/map", f"{job[0]}/consolidate"):
            status = browser.get(page).status_code
            expect(f"the page {page}, with status {status}", status == 200)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory(prefix="jalon-smoke-") as scratch:
        try_field(Path(scratch, "field"))
        try_office(Path(scratch))
