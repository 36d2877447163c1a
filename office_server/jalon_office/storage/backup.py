"""Verifies and copies an office's folder, while its server runs."""

import asyncio
import shutil
import sqlite3
from collections.abc import Awaitable, Callable
from contextlib import closing
from pathlib import Path
from typing import NamedTuple

from jalon.atomic_file import atomic_write, require_free
from jalon.errors import InputError
from jalon.journal.errors import DamageError, StoreError
from jalon.journal.keys import Key
from jalon.journal.storage.backup import snapshot
from jalon.journal.storage.small_database import BUSY_SECONDS, small_database
from jalon.journal.storage.verification import Verdict, verify_file
from jalon.journal.streams import Writer
from jalon_office.storage import registry
from jalon_office.storage.folder import ANSWERED, INDEX, REGISTRY, job_file


class Report(NamedTuple):
    """A verdict for each job, by name, and the faults in the office's other files."""

    jobs: dict[str, Verdict]
    faults: list[str]


def chosen_jobs(jobs: dict[str, bytes], only: str | None) -> dict[str, bytes]:
    if only is not None and only not in jobs:
        raise InputError(f'the office has no job called "{only}"; it has: {", ".join(jobs) or "none"}')
    return jobs if only is None else {only: jobs[only]}


async def verify_folder(folder: Path, only: str | None = None) -> Report:
    seed, jobs = await asyncio.to_thread(read_index, folder)
    verdicts = {name: await verify_job(folder, job, Key(seed)) for name, job in chosen_jobs(jobs, only).items()}
    faults = {name: _fault(folder / name) for name in (ANSWERED, REGISTRY) if only is None}
    return Report(verdicts, [f"{name}: is damaged: {fault}" for name, fault in faults.items() if fault])


async def verify_job(folder: Path, job: bytes, key: Key) -> Verdict:
    try:
        verdict = await verify_file(job_file(folder, job))
    except InputError as error:
        verdict = Verdict(damage=[str(error)])
    if not verdict.damage and verdict.office != Writer(key.public, job):
        verdict.damage.append(f"its file does not belong with the key and the id in {INDEX}")
    return verdict


async def back_up_folder(folder: Path, copy: Path) -> Report:
    if await asyncio.to_thread(lambda: copy.resolve().is_relative_to(folder.resolve())):
        require_free(copy)
        raise InputError("lies inside the office's own folder; choose a place outside it", str(copy))
    return await back_up(lambda draft: asyncio.to_thread(copy_folder, folder, draft), copy)


async def back_up(fill: Callable[[Path], Awaitable[None]], copy: Path) -> Report:
    """Makes and verifies a copy. A damaged job is copied as it is, so that it keeps no other from being saved."""
    with atomic_write(copy, failure=lambda cause: StoreError(f"{copy}: no backup was made: {cause}")) as draft:
        await fill(draft)
        await asyncio.to_thread(_end_sessions, draft)
        return await verify_folder(draft)


def read_index(folder: Path) -> tuple[bytes, dict[str, bytes]]:
    """The seed of the office's key, and its jobs."""
    # Not through the office store, which would make a new key where the old one is lost.
    index = folder / INDEX
    try:
        with closing(sqlite3.connect(index, timeout=BUSY_SECONDS)) as database:
            _require_whole(database)
            ((seed,),) = database.execute("SELECT seed FROM key")
            Key(seed)
            named = database.execute("SELECT 1 FROM sqlite_master WHERE name = 'jobs'").fetchone()
            return seed, dict(database.execute("SELECT name, id FROM jobs ORDER BY name")) if named else {}
    except (sqlite3.Error, ValueError, TypeError) as error:
        raise DamageError(f"{index}: the office's key and its list of jobs cannot be read: {error}") from error


def _require_whole(database: sqlite3.Connection) -> None:
    (verdict,) = database.execute("PRAGMA integrity_check(1)").fetchone()
    if verdict != "ok":
        raise sqlite3.DatabaseError(verdict)


def _fault(path: Path) -> str | None:
    try:
        if path.exists():
            with closing(sqlite3.connect(path, timeout=BUSY_SECONDS)) as database:
                _require_whole(database)
    except (sqlite3.Error, UnicodeDecodeError) as error:
        return " ".join(str(error).split())
    return None


def copy_folder(folder: Path, draft: Path) -> None:
    read_index(folder)
    draft.mkdir(mode=0o700)
    # The registry goes first, so that it says nothing of entries that the copy lacks.
    if (folder / REGISTRY).is_file():
        _copy_file(folder / REGISTRY, draft / REGISTRY)
    # Then the index: a job is named only once its file is there, so each one it names gets copied.
    snapshot(folder / INDEX, draft / INDEX)
    with small_database(draft / INDEX) as database:
        # The office will have written on since. Without its heads, a restored one starts new streams and forks none.
        database.execute("DELETE FROM heads")
    for source in sorted(folder.rglob("*")):
        target = draft / source.relative_to(folder)
        if source.is_dir():
            target.mkdir(mode=0o700)
        elif source.is_file() and not source.name.endswith("-journal") and not target.exists():
            _copy_file(source, target)


def _end_sessions(draft: Path) -> None:
    if (draft / REGISTRY).exists() and not _fault(draft / REGISTRY):
        with small_database(draft / REGISTRY, *registry.TABLES) as database:
            # A restore must not bring back a login that has been ended since.
            database.execute("DELETE FROM sessions")


def _copy_file(source: Path, target: Path) -> None:
    if source.suffix in (".jalon", ".sqlite"):
        try:
            snapshot(source, target)
            return
        except StoreError as error:
            code = getattr(error.__cause__, "sqlite_errorcode", 0) & 0xFF
            if code not in (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB):
                raise
    target.touch(mode=0o600)
    shutil.copyfile(source, target)
