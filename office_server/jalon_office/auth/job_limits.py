"""Limits an account to some jobs. Jobs are kept by id, so a limit outlasts a renaming."""

from collections.abc import Collection

from jalon.errors import InputError, cite
from jalon.translation import _
from jalon_office.auth.accounts import Account, role_of
from jalon_office.storage.office_store import OfficeStore
from jalon_office.sync.crews import plain_name


async def job_limits(office_store: OfficeStore) -> dict[str, set[bytes]]:
    """The jobs of each limited account. An administrator could lift any limit, so none holds for one."""
    query = "SELECT account, jobs FROM job_limits JOIN accounts ON name = account WHERE role <> 'administrator'"
    async with office_store.registry() as sql:
        return {account: set(map(bytes.fromhex, jobs.split())) for account, jobs in await sql.rows(query)}


async def usable_jobs(office_store: OfficeStore, account: Account) -> dict[str, bytes]:
    """The id of each job that an account may use, by name. Archived jobs are among them."""
    limit = (await job_limits(office_store)).get(account.name)
    return {name: job for name, job in (await office_store.jobs()).items() if limit is None or job in limit}


async def limit_account(office_store: OfficeStore, name: str, jobs: Collection[bytes] | None) -> None:
    """Limits an account to these jobs, which may be none. None lifts the limit."""
    name = plain_name(name, "account")
    async with office_store.registry(write=True) as sql:
        if await role_of(sql, name) == "administrator" and jobs is not None:
            raise InputError(_("{name} is an administrator, and so may use every job").format(name=cite(name)))
        await sql.rows("DELETE FROM job_limits WHERE account = ?", name)
        if jobs is not None:
            await sql.rows("INSERT INTO job_limits VALUES (?, ?)", name, " ".join(sorted(job.hex() for job in jobs)))
