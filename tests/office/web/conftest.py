"""A real office with accounts, reached over HTTP or through Chromium."""

import asyncio
import re
import shutil
from concurrent.futures import ThreadPoolExecutor
from contextlib import aclosing, closing, contextmanager

import httpx2
import pytest

from jalon_office.auth.accounts import add_account
from jalon_office.jobs import create_job, open_job
from jalon_office.storage.office_store import open_office_store

PASSWORD = "a long enough password"
ACCOUNTS = {"ada": "administrator", "sam": "surveyor", "vic": "viewer"}
_QUIET = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-component-update"]


class Reader(httpx2.Client):
    """Someone who has logged in, without a browser."""

    def __init__(self, url, name):
        super().__init__(base_url=url, follow_redirects=True, timeout=60, trust_env=False)
        self.post("/login", data={"name": name, "password": PASSWORD, "csrf": self._csrf("/login")})
        self.csrf = self._csrf("/password")

    def _csrf(self, page):
        found = re.search(r'name="csrf" value="([^"]+)"', self.get(page).text)
        return found[1] if found else ""

    def submit(self, url, files=None, **fields):
        return self.post(url, data={"csrf": self.csrf, **fields}, files=files)


class Website:
    def __init__(self, office):
        self.office, self._readers = office, {}
        for name, role in ACCOUNTS.items():
            self.with_office_store(add_account, name, role, PASSWORD)

    def wait(self, coroutine):
        """In a thread, as Playwright keeps an event loop running in this one."""
        with ThreadPoolExecutor(1) as thread:
            return thread.submit(asyncio.run, coroutine).result()

    def with_office_store(self, work, *arguments):
        async def run():
            async with aclosing(open_office_store(str(self.office.data))) as office_store:
                return await work(office_store, *arguments)

        return self.wait(run())

    def job(self, name, *entries):
        """Creates a job, and gives the address of its pages."""

        async def create(office_store):
            await create_job(office_store, name, ())
            async with open_job(office_store, name) as job:
                await job.add(entries)
            return (await office_store.jobs())[name]

        return f"/jobs/{self.with_office_store(create).hex()}"

    def reader(self, name="sam"):
        if name not in self._readers:
            self._readers[name] = Reader(self.office.url, name)
        return self._readers[name]

    def log_in(self, page, name="sam"):
        page.goto("/login")
        page.fill("[name=name]", name)
        page.fill("[name=password]", PASSWORD)
        page.press("[name=password]", "Enter")
        page.wait_for_selector("form[action='/logout']")

    def close(self):
        for reader in self._readers.values():
            reader.close()


@contextmanager
def _serving(folder, database=None):
    from tests.conftest import Office

    office = Office(folder, database)
    try:
        office.start()
        with closing(Website(office)) as website:
            yield website
    finally:
        office.stop()


@pytest.fixture(scope="module")
def website(tmp_path_factory):
    """One office for a module's tests. Each test makes jobs of its own."""
    with _serving(tmp_path_factory.mktemp("office")) as website:
        yield website


@pytest.fixture(params=["folder", "postgresql"])
def website_on_each_store(request, tmp_path):
    """An office for one test. A module returns it as its `website`, so that `page` opens there."""
    database = request.getfixturevalue("cluster").new_database() if request.param == "postgresql" else None
    with _serving(tmp_path, database) as website:
        yield website


@pytest.fixture
def page(website):
    """Chromium at the login page. A script error or a request to another host fails the test."""
    from playwright.sync_api import sync_playwright

    if not (program := next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "chrome"))), None)):
        pytest.skip("needs Chromium on the PATH")
    with sync_playwright() as playwright, playwright.chromium.launch(executable_path=program, args=_QUIET) as browser:
        page, faults = browser.new_page(base_url=website.office.url, locale="en-GB"), []
        page.on("pageerror", faults.append)
        page.on("request", lambda request: request.url.startswith(website.office.url) or faults.append(request.url))
        page.goto("/login")
        yield page
        assert faults == []
