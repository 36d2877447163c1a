"""The interface of the office's storage, which holds its key and its jobs, and the form that uses a folder."""

import asyncio
import secrets
from contextlib import AbstractAsyncContextManager
from importlib.util import find_spec
from pathlib import Path
from typing import Protocol

from jalon.errors import InputError, plain_cause
from jalon.journal.device import Device, LocalDevice
from jalon.journal.errors import StoreError
from jalon.journal.storage.small_database import CHANGED, run_statements
from jalon.journal.storage.sqlite_store import create_store, open_store
from jalon.journal.storage.store import Store
from jalon_office.storage.folder import (
    ANSWERED,
    ANSWERED_TABLE,
    INDEX,
    JOBS_TABLE,
    KEPT_TABLE,
    REGISTRY,
    FolderLock,
    job_file,
    office_folder,
)
from jalon_office.storage.log_positions import LogPositions
from jalon_office.storage.registry import Sql, SqliteRegistry

DATABASE_SCHEMES = ("postgresql:", "postgres:")
_RECALL = "SELECT value FROM kept WHERE name = ?"


class OfficeStore(Protocol):
    @property
    def address(self) -> str:
        """The address that `open_office_store` takes, for another process. It may hold a password."""

    @property
    def device(self) -> Device: ...

    async def jobs(self) -> dict[str, bytes]:
        """Each job's id, by name."""

    async def positions(self) -> dict[bytes, int]:
        """The position of each named job's log. Cheap enough to ask every second."""

    async def start_job(self, job: bytes | None = None) -> bytes:
        """Makes an empty log and gives its id. It is no job until it has been named.

        `job` is the id of a job to restore. A log that an interrupted restore left under it is kept.
        """

    async def rename_job(self, job: bytes, name: str) -> bool:
        """Changes a job's name. False if another job has it."""

    async def name_job(self, job: bytes, name: str) -> bool:
        """Gives a started job its name. False if the name is taken."""

    def store(self, job: bytes) -> AbstractAsyncContextManager[Store]: ...

    def registry(self, *, write: bool = False, subject: bytes = b"") -> AbstractAsyncContextManager[Sql]:
        """One transaction on the small tables. Writers with the same `subject` take turns, across processes too.

        It may be opened inside a transaction of a job's store, but not the other way round.
        """

    async def recall(self, name: str) -> bytes | None:
        """Reads a value that the office keeps about itself, as privately as its key."""

    async def keep(self, name: str, value: bytes, *, replace: bool = False) -> bytes:
        """Stores a value for `recall`, and gives what is kept now: without `replace`, an earlier value stays."""

    async def first_time(self, request: bytes) -> bool:
        """Notes a request's id, durably. False if it was noted before."""

    async def aclose(self) -> None:
        """Closes the connections of the running event loop. The store can be used again afterwards."""


class FolderOfficeStore:
    """An office in a folder: `office.sqlite` holds the key and the jobs' names, and `jobs/` a job file for each."""

    def __init__(self, folder: Path) -> None:
        self._folder, self.address = folder, str(folder)
        self._index = folder / INDEX
        self.device = LocalDevice(self._index)
        self._lock = FolderLock(folder)
        self._registry = SqliteRegistry(folder / REGISTRY)
        self._positions = LogPositions()

    async def jobs(self) -> dict[str, bytes]:
        return dict(await run_statements(self._index, JOBS_TABLE, ("SELECT name, id FROM jobs ORDER BY name",)))

    async def positions(self) -> dict[bytes, int]:
        jobs = (await self.jobs()).values()
        return await asyncio.to_thread(lambda: {job: self._positions.of(self._path(job)) for job in jobs})

    async def start_job(self, job: bytes | None = None) -> bytes:
        job = job or secrets.token_bytes(16)
        if self._path(job).exists():
            return job
        try:
            self._path(job).parent.mkdir(mode=0o700, exist_ok=True)
        except OSError as error:
            raise StoreError(f"{self._folder}: {plain_cause(error)}") from error
        await create_store(self._path(job), {"book": job, "office": (self.device.key.public, job)})
        return job

    async def name_job(self, job: bytes, name: str) -> bool:
        insert = "INSERT OR IGNORE INTO jobs VALUES (?, ?)", name, job
        return bool(await run_statements(self._index, JOBS_TABLE, insert, CHANGED))

    async def rename_job(self, job: bytes, name: str) -> bool:
        update = "UPDATE OR IGNORE jobs SET name = ? WHERE id = ?", name, job
        return bool(await run_statements(self._index, JOBS_TABLE, update, CHANGED))

    def store(self, job: bytes) -> AbstractAsyncContextManager[Store]:
        return open_store(self._path(job))

    def registry(self, *, write: bool = False, subject: bytes = b"") -> AbstractAsyncContextManager[Sql]:
        return self._registry.transaction(write=write)

    async def recall(self, name: str) -> bytes | None:
        found = await run_statements(self._index, KEPT_TABLE, (_RECALL, name))
        return bytes(found[0][0]) if found else None

    async def keep(self, name: str, value: bytes, *, replace: bool = False) -> bytes:
        insert = f"INSERT OR {'REPLACE' if replace else 'IGNORE'} INTO kept VALUES (?, ?)", name, value
        return bytes((await run_statements(self._index, KEPT_TABLE, insert, (_RECALL, name)))[0][0])

    async def first_time(self, request: bytes) -> bool:
        insert = "INSERT OR IGNORE INTO answered VALUES (?)", request
        return bool(await run_statements(self._folder / ANSWERED, ANSWERED_TABLE, insert, CHANGED))

    async def aclose(self) -> None:
        pass

    def _path(self, job: bytes) -> Path:
        return job_file(self._folder, job)


def is_database(data: str) -> bool:
    """Whether --data names a database and not a folder. One that cannot be used is an InputError."""
    if not data.startswith(DATABASE_SCHEMES):
        if "://" in data:
            # The address is not quoted, since it may hold a password.
            raise InputError("--data must be a folder, or an address that begins with postgresql://")
        return False
    if find_spec("asyncpg") is None:
        raise InputError("PostgreSQL needs the package asyncpg: install Jalon with its extra, as jalon[postgresql]")
    return True


def open_office_store(data: str, *, create: bool = False) -> OfficeStore:
    """Opens the folder or the database that the user gave as --data."""
    if is_database(data):
        from jalon_office.storage.postgres.office_store import PostgresOfficeStore

        return PostgresOfficeStore(data, create=create)
    return FolderOfficeStore(Path(data).absolute() if create else office_folder(data))
