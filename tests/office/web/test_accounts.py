"""Accounts, logins and their throttle, against a running office."""

import asyncio
import re
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, aclosing

import httpx2
import pytest

from jalon.errors import InputError
from jalon_office.auth import login_tries
from jalon_office.auth.accounts import add_account, list_accounts, remove_account, set_password, set_role
from jalon_office.auth.login_tries import TooManyTriesError, as_known, as_stranger, spend_try
from jalon_office.auth.sessions import log_in
from jalon_office.storage.office_store import open_office_store
from tests.office.web.conftest import PASSWORD

OTHER = "another long password"


class Browser(httpx2.Client):
    def csrf(self, page):
        return re.search(r'name="csrf" value="([^"]+)"', self.get(page).text)[1]

    def log_in(self, name, password=PASSWORD, **more):
        return self.post("/login", data={"name": name, "password": password, "csrf": self.csrf("/login"), **more})

    def change_password(self, old, new, again):
        return self.post("/password", data={"csrf": self.csrf("/password"), "old": old, "new": new, "again": again})

    @property
    def logged_in(self):
        return self.get("/password").status_code == 200


async def execute(office_store, statement):
    async with office_store.registry(write=True) as sql:
        return await sql.rows(statement)


@pytest.fixture
def browser(website):
    with ExitStack() as opened:
        yield lambda: opened.enter_context(Browser(base_url=website.office.url, trust_env=False, timeout=60))
    website.with_office_store(execute, "DELETE FROM login_tries")


@pytest.fixture(params=["SQLite", "PostgreSQL"])
def data(request, tmp_path):
    return str(tmp_path / "data") if request.param == "SQLite" else request.getfixturevalue("cluster").new_database()


@pytest.fixture
async def office_store(data):
    async with aclosing(open_office_store(data, create=True)) as office_store:
        yield office_store


def test_the_first_account_is_made_by_the_command_that_the_login_page_names(office):
    with Browser(base_url=office.url, trust_env=False, timeout=60) as browser:
        command = re.search(r"jalon-office (account add .*)</code>", browser.get("/login").text)[1]
        assert "12 to 256" in office.run(*command.split(), status=2).stderr
        office.run(*command.replace("NAME", "Zoé").split(), stdin=" caf\u00e9 au lait 1 \r\n".encode())
        assert "account add" not in browser.get("/login").text
        assert browser.log_in("Zoe\u0301", " cafe\u0301 au lait 1 ").status_code == 303
        assert "last administrator" in office.run("account", "role", "Zoé", "viewer", status=2).stderr
        assert "last administrator" in office.run("account", "remove", "Zoé", status=2).stderr
        office.run("account", "password", "Zoé", stdin=OTHER.encode())
        assert not browser.logged_in and browser.log_in("Zoé", OTHER).status_code == 303
    assert office.run("account", "list").stdout.split() == ["Zoé", "administrator"]
    stored = b"".join(path.read_bytes() for path in office.data.glob("registry*"))
    assert b"$argon2id$" in stored and OTHER.encode() not in stored


def test_each_change_by_an_administrator_ends_the_accounts_sessions(website, browser):
    ada, own, name = website.reader("ada"), browser(), "<b>Eve</b>"
    page = ada.submit("/accounts/add", name=name, role="viewer", password=PASSWORD).text
    assert "&lt;b&gt;Eve" in page and name not in page
    for change, fields, password in [
        ("role", {"role": "surveyor"}, PASSWORD),
        ("password", {"password": OTHER}, PASSWORD),
        ("remove", {}, OTHER),
    ]:
        own.log_in(name, password)
        assert own.logged_in
        assert ada.submit(f"/accounts/{change}", name=name, **fields).status_code == 200
        assert not own.logged_in
    assert own.log_in(name, OTHER).status_code == 401


@pytest.mark.parametrize(
    ("change", "fields", "cause"),
    [
        ("add", {"name": "SAM", "role": "viewer", "password": OTHER}, "already"),
        ("add", {"name": "new", "role": "king", "password": OTHER}, "the role is one of"),
        ("add", {"name": "new", "role": "viewer", "password": "short"}, "12 to 256"),
        ("role", {"name": "ada", "role": "surveyor"}, "last administrator"),
        ("remove", {"name": "ada"}, "last administrator"),
        ("remove", {"name": "nobody"}, "no account"),
    ],
)
def test_a_refused_change_changes_nothing(website, change, fields, cause):
    before = website.with_office_store(list_accounts)
    answer = website.reader("ada").submit(f"/accounts/{change}", **fields)
    assert answer.status_code == 400 and cause in answer.text
    assert website.with_office_store(list_accounts) == before


def test_ones_own_password_needs_the_old_one_and_logs_other_browsers_out(website, browser):
    website.with_office_store(add_account, "pat", "administrator", PASSWORD)
    here, there = browser(), browser()
    here.log_in("pat"), there.log_in("pat")
    here.post("/accounts/password", data={"csrf": here.csrf("/password"), "name": "pat", "password": OTHER})
    assert "current password is wrong" in here.change_password(OTHER, OTHER, OTHER).text
    assert "differ" in here.change_password(PASSWORD, OTHER, PASSWORD).text
    assert there.logged_in
    assert here.change_password(PASSWORD, OTHER, OTHER).status_code == 303
    assert here.logged_in and not there.logged_in
    assert [there.log_in("pat", password).status_code for password in (PASSWORD, OTHER)] == [401, 303]
    website.with_office_store(remove_account, "pat")


def test_tries_at_once_cannot_outrun_the_count_nor_lock_out_a_known_browser(website, browser):
    known, stranger = browser(), browser()
    known.log_in("vic")
    form = {"name": "vic", "password": OTHER, "csrf": stranger.csrf("/login")}
    with ThreadPoolExecutor(16) as threads:
        statuses = Counter(threads.map(lambda _: stranger.post("/login", data=form).status_code, range(16)))
    assert statuses == {401: 10, 429: 6}
    held = stranger.log_in("vic")
    assert held.status_code == 429 and "15 minutes" in held.text and 0 < int(held.headers["retry-after"]) <= 900
    assert known.log_in("vic").status_code == 303
    # The count is in the registry, where any other process finds it.
    with pytest.raises(TooManyTriesError):
        website.with_office_store(log_in, "vic", PASSWORD, "another address", "")
    website.with_office_store(execute, "UPDATE login_tries SET since = since - 900")
    assert stranger.log_in("vic").status_code == 303


async def test_an_address_is_held_whatever_the_names_and_the_rows_are_bounded(office_store, monkeypatch):
    monkeypatch.setattr(login_tries, "MAX_ROWS", 60)
    for number in range(50):
        await spend_try(office_store, as_stranger(f"name {number}", f"2001:db8::{number}"))
    with pytest.raises(TooManyTriesError):
        await spend_try(office_store, as_stranger("another", "2001:db8::ffff"))
    with pytest.raises(TooManyTriesError):
        for number in range(20):
            await spend_try(office_store, as_stranger(f"more {number}", "elsewhere"))
    assert await execute(office_store, "SELECT count(*) FROM login_tries") == [(60,)]
    await spend_try(office_store, as_known("ada"))


async def test_a_new_password_lifts_the_hold_on_its_name(office_store):
    await add_account(office_store, "ada", "administrator", PASSWORD)
    for _ in range(10):
        await spend_try(office_store, as_stranger("ada", "far"))
    await set_password(office_store, "ada", OTHER)
    assert await log_in(office_store, "ada", OTHER, "near", "")


async def test_two_administrators_cannot_demote_each_other_at_once(office_store):
    for name in "ab":
        await add_account(office_store, name, "administrator", PASSWORD)
    outcomes = await asyncio.gather(*(set_role(office_store, name, "viewer") for name in "ab"), return_exceptions=True)
    assert sum(isinstance(outcome, InputError) for outcome in outcomes) == 1


def test_the_login_form_needs_its_own_token_and_leads_only_to_own_pages(browser):
    own, form = browser(), {"name": "sam", "password": PASSWORD}
    assert own.post("/login", data=form | {"csrf": ""}).status_code == 403
    assert own.post("/login", data=form | {"csrf": browser().csrf("/login")}).status_code == 403
    assert not own.logged_in
    assert own.log_in("sam", then="//elsewhere.invalid").headers["location"] == "/"


@pytest.mark.parametrize("header", [{}, {"x-forwarded-proto": "https"}, {"origin": "https://office.invalid"}])
def test_cookies_are_secure_behind_a_tls_proxy(browser, header):
    own = browser()
    answer = own.post("/login", data={"name": "sam", "password": PASSWORD, "csrf": own.csrf("/login")}, headers=header)
    assert len(cookies := answer.headers.get_list("set-cookie")) == 2
    assert all("HttpOnly" in c and "SameSite" in c and c.endswith("; Secure") == bool(header) for c in cookies)


def test_a_session_ends_with_logging_out_or_with_time(website, browser):
    website.with_office_store(add_account, "tim", "viewer", PASSWORD)
    own, copy = browser(), browser()
    own.log_in("tim")
    copy.cookies = own.cookies
    assert copy.logged_in
    own.post("/logout", data={"csrf": own.csrf("/password")})
    assert not copy.logged_in
    own.log_in("tim")
    website.with_office_store(execute, "UPDATE sessions SET expires = expires - 12 * 3600 WHERE account = 'tim'")
    assert not own.logged_in
