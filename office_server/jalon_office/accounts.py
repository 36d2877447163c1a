"""Who may log in to the office's pages, and with which role."""

import asyncio
import secrets
from functools import cache
from typing import NamedTuple

from argon2 import PasswordHasher
from argon2.exceptions import InvalidHashError, VerificationError

from jalon.errors import InputError
from jalon.translation import N_, _
from jalon_office.archive import Archive
from jalon_office.crews import plain_name

# Each may do all that those before it may.
ROLES = {"viewer": N_("Viewer"), "surveyor": N_("Surveyor"), "administrator": N_("Administrator")}
SHORTEST_PASSWORD, LONGEST_PASSWORD = 12, 256

_HASHER = PasswordHasher()


class Account(NamedTuple):
    name: str
    role: str

    def may(self, role: str) -> bool:
        return list(ROLES).index(self.role) >= list(ROLES).index(role)


async def add_account(archive: Archive, name: str, role: str, password: str) -> None:
    name = plain_name(name, "account")
    if role not in ROLES:
        raise InputError(_("the role is one of {roles}").format(roles=", ".join(ROLES)))
    if not SHORTEST_PASSWORD <= len(password) <= LONGEST_PASSWORD:
        raise InputError(
            _("a password has {least} to {most} characters").format(least=SHORTEST_PASSWORD, most=LONGEST_PASSWORD)
        )
    hashed = await asyncio.to_thread(_HASHER.hash, password)
    async with archive.registry(write=True) as sql:
        statement = "INSERT INTO accounts VALUES (?, ?, ?) ON CONFLICT DO NOTHING RETURNING name"
        if not await sql.rows(statement, name, role, hashed):
            raise InputError(_("there is an account called {name} already").format(name=name))


async def check_password(archive: Archive, name: str, password: str) -> Account | None:
    async with archive.registry() as sql:
        found = await sql.rows("SELECT role, password FROM accounts WHERE name = ?", name)
    role, hashed = found[0] if found else (None, None)
    return Account(name, role) if await asyncio.to_thread(_matches, hashed, password) and role else None


def _matches(hashed: str | None, password: str) -> bool:
    try:
        # An unknown name takes as long as a wrong password.
        return _HASHER.verify(hashed or _decoy(), password)
    except (VerificationError, InvalidHashError):
        return False


@cache
def _decoy() -> str:
    return _HASHER.hash(secrets.token_hex())
