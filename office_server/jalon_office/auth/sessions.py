"""Logins. The office keeps only the hash of a session's cookie."""

import hmac
import secrets
import time
from collections.abc import Mapping
from hashlib import sha256
from typing import NamedTuple

from jalon.book.values import NAME
from jalon_office.auth.accounts import Account, set_password
from jalon_office.auth.login_tries import as_known, as_stranger, refund_try, spend_try
from jalon_office.auth.passwords import password_matches
from jalon_office.storage.office_store import OfficeStore
from jalon_office.storage.registry import Sql

SESSION_SECONDS = 12 * 3600


class Session(NamedTuple):
    account: Account
    csrf: str


class Login(NamedTuple):
    """The two cookies of a login.

    `browser_cookie` outlasts the session, and shows that this browser has known the password.
    """

    session: str
    browser_cookie: str


async def log_in(office_store: OfficeStore, name: str, password: str, host: str, browser_cookie: str) -> Login | None:
    """Begins a session. None if the name or the password is wrong. May raise TooManyTriesError."""
    name = NAME.stored(name, "")
    async with office_store.registry() as sql:
        hashed = await _hash_of(sql, name)
    known = hashed is not None and hmac.compare_digest(browser_cookie.encode(), _browser_token(hashed).encode())
    counts = as_known(name) if known else as_stranger(name, host)
    if not await _check_password(office_store, counts, hashed, password, known=known) or hashed is None:
        return None
    cookie, now = secrets.token_urlsafe(32), int(time.time())
    async with office_store.registry(write=True) as sql:
        # The password may have been changed while it was being checked.
        if await _hash_of(sql, name) != hashed:
            return None
        await sql.rows("DELETE FROM sessions WHERE expires <= ?", now)
        row = _token(cookie), name, secrets.token_urlsafe(32), now + SESSION_SECONDS
        await sql.rows("INSERT INTO sessions VALUES (?, ?, ?, ?)", *row)
    return Login(cookie, _browser_token(hashed))


async def change_own_password(office_store: OfficeStore, name: str, old: str, new: str) -> Login | None:
    """Ends the account's sessions and begins a new one. None if `old` is wrong. May raise TooManyTriesError."""
    async with office_store.registry() as sql:
        hashed = await _hash_of(sql, name)
    if not await _check_password(office_store, as_known(name), hashed, old, known=True):
        return None
    return await log_in(office_store, name, new, "", _browser_token(await set_password(office_store, name, new)))


async def find_session(office_store: OfficeStore, cookie: str) -> Session | None:
    query = "SELECT name, role, csrf FROM sessions JOIN accounts ON name = account WHERE token = ? AND expires > ?"
    async with office_store.registry() as sql:
        found = await sql.rows(query, _token(cookie), int(time.time()))
    return next((Session(Account(name, role), csrf) for name, role, csrf in found), None)


async def end_session(office_store: OfficeStore, cookie: str) -> None:
    async with office_store.registry(write=True) as sql:
        await sql.rows("DELETE FROM sessions WHERE token = ?", _token(cookie))


def _token(cookie: str) -> bytes:
    return sha256(cookie.encode(errors="replace")).digest()


async def _check_password(
    office_store: OfficeStore, counts: Mapping[str, int], hashed: str | None, password: str, *, known: bool
) -> bool:
    await spend_try(office_store, counts)
    if right := await password_matches(hashed, password, known=known):
        await refund_try(office_store, counts)
    return right


async def _hash_of(sql: Sql, name: str) -> str | None:
    return next((row[0] for row in await sql.rows("SELECT password FROM accounts WHERE name = ?", name)), None)


def _browser_token(hashed: str) -> str:
    """The cookie of a known browser. It tells nothing of the password, as the hash's salt never leaves the office."""
    return hmac.new(hashed.encode(), b"known browser", sha256).hexdigest()
