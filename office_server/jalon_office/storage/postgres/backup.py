"""Verifies and copies an office's database while its servers run, and fills an empty one from a folder."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

from jalon.errors import InputError, plain_cause
from jalon.journal.errors import DamageError, StoreError
from jalon.journal.keys import Key
from jalon_office.storage.backup import Report, back_up, chosen_jobs, copy_folder, read_index, verify_folder, verify_job
from jalon_office.storage.folder import FolderLock
from jalon_office.storage.postgres.database import Connection, Database
from jalon_office.storage.postgres.schema import open_office, schema_transaction
from jalon_office.storage.postgres.transfer import load_office, save_log, save_office


@asynccontextmanager
async def _snapshot(address: str) -> AsyncIterator[tuple[Connection, bytes, dict[str, bytes]]]:
    database = Database(address)
    seed = await open_office(database, create=False)
    async with database.reading("log") as connection:
        jobs = await connection.rows("SELECT name, job FROM logs WHERE name IS NOT NULL ORDER BY name")
        yield connection, seed, dict(jobs)


async def verify_database(address: str, only: str | None = None) -> Report:
    """Verifies the jobs of a database. Each is checked as a job file, so that both stores are held to the same."""
    verdicts = {}
    async with _snapshot(address) as (connection, seed, jobs):
        for name, job in chosen_jobs(jobs, only).items():
            with TemporaryDirectory() as folder:
                await save_log(connection, Path(folder), job)
                verdicts[name] = await verify_job(Path(folder), job, Key(seed))
            end = "SELECT 1 FROM logs WHERE job = $1 AND position < (SELECT max(position) FROM events WHERE job = $1)"
            if await connection.rows(end, job):
                verdicts[name].damage.append("database: events lie past the log's recorded position")
    return Report(verdicts, [])


async def back_up_database(address: str, copy: Path) -> Report:
    async def fill(draft: Path) -> None:
        async with _snapshot(address) as (connection, seed, jobs):
            await save_office(connection, draft, seed, jobs)

    return await back_up(fill, copy)


async def move_office(folder: Path, address: str) -> Report:
    """Copies an office from a folder into an empty database, all or nothing. The folder is only read."""
    database, lock = Database(address), FolderLock(folder, alone=True)
    try:
        with TemporaryDirectory() as scratch:
            before, copy = _file_states(folder), Path(scratch, "office")
            async with schema_transaction(database) as connection:
                await asyncio.to_thread(copy_folder, folder, copy)
                report = await verify_folder(copy)
                damage = [f"{job}: {fault}" for job, verdict in report.jobs.items() for fault in verdict.damage]
                if damage := [*report.faults, *damage]:
                    raise DamageError("\n".join([*damage, "Nothing was moved."]).replace(str(copy), str(folder)))
                await load_office(connection, copy, *read_index(copy))
                # A server that holds no lock, such as an older one, shows by its writing.
                if _file_states(folder) != before:
                    raise InputError("was written to meanwhile, so nothing was moved; stop its server", str(folder))
    except OSError as error:
        raise StoreError(f"{error.filename or folder}: nothing was moved: {plain_cause(error)}") from error
    finally:
        lock.release()
    return report


def _file_states(folder: Path) -> dict[Path, tuple[int, int]]:
    files = (*folder.glob("*.sqlite"), *folder.glob("jobs/*.jalon"))
    return {path: ((state := path.stat()).st_mtime_ns, state.st_size) for path in files}
