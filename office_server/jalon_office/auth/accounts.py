"""The accounts that may log in to the office's pages, and their roles."""

from typing import NamedTuple

from jalon.errors import InputError, cite
from jalon.translation import N_, _
from jalon_office.auth.login_tries import forget_tries
from jalon_office.auth.passwords import hash_password
from jalon_office.storage.office_store import OfficeStore
from jalon_office.storage.registry import Sql
from jalon_office.sync.crews import plain_name

# Each may do all that those before it may.
ROLES = {"viewer": N_("Viewer"), "surveyor": N_("Surveyor"), "administrator": N_("Administrator")}


class Account(NamedTuple):
    name: str
    role: str

    def may(self, role: str) -> bool:
        return list(ROLES).index(self.role) >= list(ROLES).index(role)


async def list_accounts(office_store: OfficeStore) -> list[Account]:
    async with office_store.registry() as sql:
        found = await sql.rows("SELECT name, role FROM accounts")
    return sorted((Account(*row) for row in found), key=lambda account: account.name.casefold())


async def add_account(office_store: OfficeStore, name: str, role: str, password: str) -> None:
    name, role, hashed = plain_name(name, "account"), known_role(role), await hash_password(password)
    async with office_store.registry(write=True) as sql:
        # Decisions bear their author's name, so two names must not pass for one.
        for (taken,) in await sql.rows("SELECT name FROM accounts"):
            if taken.casefold() == name.casefold():
                raise InputError(_("there is an account called {name} already").format(name=cite(taken)))
        await sql.rows("INSERT INTO accounts VALUES (?, ?, ?)", name, role, hashed)


async def set_password(office_store: OfficeStore, name: str, password: str) -> str:
    """Sets a password and gives its hash. Like the other changes to an account, this ends its sessions."""
    name, hashed = plain_name(name, "account"), await hash_password(password)
    async with office_store.registry(write=True) as sql:
        await role_of(sql, name)
        await sql.rows("UPDATE accounts SET password = ? WHERE name = ?", hashed, name)
        await _end_sessions(sql, name)
    await forget_tries(office_store, name)
    return hashed


async def set_role(office_store: OfficeStore, name: str, role: str) -> None:
    name, role = plain_name(name, "account"), known_role(role)
    async with office_store.registry(write=True) as sql:
        if await role_of(sql, name) != role:
            await _require_another_administrator(sql, name)
            await sql.rows("UPDATE accounts SET role = ? WHERE name = ?", role, name)
            await _end_sessions(sql, name)


async def remove_account(office_store: OfficeStore, name: str) -> None:
    name = plain_name(name, "account")
    async with office_store.registry(write=True) as sql:
        await role_of(sql, name)
        await _require_another_administrator(sql, name)
        await sql.rows("DELETE FROM accounts WHERE name = ?", name)
        await sql.rows("DELETE FROM job_limits WHERE account = ?", name)
        await _end_sessions(sql, name)


def known_role(role: str) -> str:
    if role not in ROLES:
        raise InputError(_("the role is one of {roles}").format(roles=", ".join(ROLES)))
    return role


async def role_of(sql: Sql, name: str) -> str:
    if not (found := await sql.rows("SELECT role FROM accounts WHERE name = ?", name)):
        raise InputError(_("there is no account called {name}").format(name=cite(name)))
    return str(found[0][0])


async def _require_another_administrator(sql: Sql, name: str) -> None:
    if [row[0] for row in await sql.rows("SELECT name FROM accounts WHERE role = 'administrator'")] == [name]:
        raise InputError(_("{name} is the last administrator; appoint another first").format(name=cite(name)))


async def _end_sessions(sql: Sql, name: str) -> None:
    await sql.rows("DELETE FROM sessions WHERE account = ?", name)
