"""A real office in a temporary folder, and Chromium logged in to it."""

import asyncio
import secrets
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import aclosing, contextmanager
from pathlib import Path

from demo import Office
from playwright.sync_api import Page, sync_playwright

from jalon_office.auth.accounts import add_account
from jalon_office.storage.office_store import open_office_store

_SURVEYOR = "marta"
_QUIET = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-component-update"]


@contextmanager
def temporary_office() -> Iterator[Office]:
    with tempfile.TemporaryDirectory(prefix="jalon-browser-") as folder:
        office = Office(Path(folder) / "office")
        with office.serving():
            yield office


@contextmanager
def logged_in(office: Office, width: int, height: int) -> Iterator[tuple[Page, dict[str, str]]]:
    """The browser, and the address of each job's pages."""
    password = secrets.token_urlsafe()

    async def admit() -> dict[str, str]:
        async with aclosing(open_office_store(str(office.folder / "data"))) as office_store:
            await add_account(office_store, _SURVEYOR, "surveyor", password)
            return {name: f"/jobs/{job.hex()}" for name, job in (await office_store.jobs()).items()}

    jobs = asyncio.run(admit())
    if not (program := next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "chrome"))), None)):
        raise SystemExit("This needs Chromium on the PATH.")
    with (
        sync_playwright() as tools,
        tools.chromium.launch(executable_path=program, args=_QUIET) as browser,
    ):
        page = browser.new_page(base_url=office.url, locale="en-GB", viewport={"width": width, "height": height})
        page.set_default_timeout(180_000)
        page.goto("/login")
        page.fill("[name=name]", _SURVEYOR)
        page.fill("[name=password]", password)
        page.press("[name=password]", "Enter")
        page.wait_for_selector("form[action='/logout']")
        yield page, jobs
