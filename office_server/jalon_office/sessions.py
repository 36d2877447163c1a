"""Logins. The office keeps only the hash of a session's cookie."""

import secrets
import time
from hashlib import sha256
from typing import NamedTuple

from jalon_office.accounts import Account
from jalon_office.archive import Archive

SESSION_SECONDS = 12 * 3600


class Session(NamedTuple):
    account: Account
    csrf: str


async def begin_session(archive: Archive, account: Account) -> str:
    """Gives the cookie."""
    cookie, now = secrets.token_urlsafe(32), int(time.time())
    async with archive.registry(write=True) as sql:
        await sql.rows("DELETE FROM sessions WHERE expires <= ?", now)
        row = _token(cookie), account.name, secrets.token_urlsafe(32), now + SESSION_SECONDS
        await sql.rows("INSERT INTO sessions VALUES (?, ?, ?, ?)", *row)
    return cookie


async def find_session(archive: Archive, cookie: str) -> Session | None:
    query = "SELECT name, role, csrf FROM sessions JOIN accounts ON name = account WHERE token = ? AND expires > ?"
    async with archive.registry() as sql:
        found = await sql.rows(query, _token(cookie), int(time.time()))
    return next((Session(Account(name, role), csrf) for name, role, csrf in found), None)


async def end_session(archive: Archive, cookie: str) -> None:
    async with archive.registry(write=True) as sql:
        await sql.rows("DELETE FROM sessions WHERE token = ?", _token(cookie))


def _token(cookie: str) -> bytes:
    return sha256(cookie.encode(errors="replace")).digest()
