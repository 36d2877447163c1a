"""The commands that manage accounts."""

import getpass
import sys
from contextlib import aclosing
from typing import Annotated

import typer

from jalon.errors import InputError
from jalon.jobs.run_async import run_in
from jalon_office.auth.accounts import add_account, known_role, list_accounts, remove_account, set_password, set_role
from jalon_office.auth.job_limits import job_limits, limit_account, usable_jobs
from jalon_office.commands.options import DEFAULT_DATA, Data
from jalon_office.jobs import find_job
from jalon_office.storage.office_store import OfficeStore, open_office_store

program = typer.Typer()
account = typer.Typer(help="Manage who may log in to the pages.", no_args_is_help=True)
program.add_typer(account, name="account")

Name = Annotated[str, typer.Argument(metavar="NAME", help="The account's name.")]
_ROLES = "administrator, surveyor or viewer."
_LONGEST_LINE = 4096


@account.command()
def add(
    name: Name, role: Annotated[str, typer.Option("--role", metavar="ROLE", help=_ROLES)], data: Data = DEFAULT_DATA
) -> None:
    """Add an account. Its password is asked for, or read from standard input."""
    role, office_store, typed = known_role(role), open_office_store(data), _read_password()
    run_in(aclosing(office_store), lambda office_store: add_account(office_store, name, role, typed))
    print(f"Added {name} as {role}.")


@account.command()
def password(name: Name, data: Data = DEFAULT_DATA) -> None:
    """Set a new password, which is asked for or read from standard input."""
    office_store, typed = open_office_store(data), _read_password()
    run_in(aclosing(office_store), lambda office_store: set_password(office_store, name, typed))
    print(f"{name} has a new password, and is logged out everywhere.")


@account.command()
def role(
    name: Name, role: Annotated[str, typer.Argument(metavar="ROLE", help=_ROLES)], data: Data = DEFAULT_DATA
) -> None:
    """Change an account's role."""
    run_in(aclosing(open_office_store(data)), lambda office_store: set_role(office_store, name, role))
    print(f"The role of {name} is {role}.")


@account.command()
def remove(name: Name, data: Data = DEFAULT_DATA) -> None:
    """Remove an account. Its decisions stay."""
    run_in(aclosing(open_office_store(data)), lambda office_store: remove_account(office_store, name))
    print(f"Removed {name}.")


@account.command("list")
def show(data: Data = DEFAULT_DATA) -> None:
    """List the accounts, with their roles and the jobs that they are limited to."""

    async def print_accounts(office_store: OfficeStore) -> None:
        limits = await job_limits(office_store)
        for listed in await list_accounts(office_store):
            jobs = ", ".join(await usable_jobs(office_store, listed)) or "no job"
            print(f"{listed.name}\t{listed.role}" + f"\tlimited to {jobs}" * (listed.name in limits))

    run_in(aclosing(open_office_store(data)), print_accounts)


@account.command()
def limit(
    name: Name,
    jobs: Annotated[list[str] | None, typer.Argument(metavar="[JOB]...", help="The only jobs that it may use.")] = None,
    every: Annotated[bool, typer.Option("--all", help="Lift the limit.")] = False,
    data: Data = DEFAULT_DATA,
) -> None:
    """Limit an account to some jobs."""
    if bool(jobs) == every:
        raise InputError("name the jobs, or lift the limit with --all")

    async def change(office_store: OfficeStore) -> None:
        await limit_account(office_store, name, {await find_job(office_store, job) for job in jobs} if jobs else None)

    run_in(aclosing(open_office_store(data)), change)
    print(f"{name} may use only: {', '.join(jobs)}." if jobs else f"{name} may use every job.")


def _read_password() -> str:
    """Reads a password from the terminal or a pipe. An argument would show in the history and the process list."""
    try:
        if not sys.stdin.isatty():
            return sys.stdin.buffer.readline(_LONGEST_LINE).decode("utf-8-sig").rstrip("\r\n")
        typed = getpass.getpass("Password: ")
        if getpass.getpass("Again: ") != typed:
            raise InputError("the two passwords differ")
    except UnicodeDecodeError:
        raise InputError("the password is too long, or not in UTF-8") from None
    return typed
