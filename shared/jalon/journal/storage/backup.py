"""Copies of databases that are in use."""

import asyncio
import sqlite3
from contextlib import closing
from pathlib import Path

from jalon.atomic_file import atomic_write
from jalon.journal.errors import DamageError
from jalon.journal.storage.small_database import BUSY_SECONDS, store_error
from jalon.journal.storage.sqlite_store import open_store
from jalon.journal.storage.verification import Verdict, verify_file


def snapshot(source: Path, copy: Path) -> None:
    """Copies a database as it stood between two commits, into a new owner-only file."""
    copy.touch(mode=0o600, exist_ok=False)
    try:
        with (
            closing(sqlite3.connect(source, timeout=BUSY_SECONDS, isolation_level=None)) as original,
            closing(sqlite3.connect(copy)) as target,
        ):
            # The lock is taken here, where waiting has a limit; the copy itself would wait for ever.
            original.execute("BEGIN")
            original.execute("SELECT count(*) FROM sqlite_master").fetchall()
            original.backup(target)
    except sqlite3.Error as error:
        raise store_error(copy, error) from error


async def back_up(path: Path, copy: Path) -> Verdict:
    """Copies a job file. The copy gets its name only once it has been verified."""
    # Opening it first says what is wrong with a file that is no job.
    async with open_store(path):
        with atomic_write(copy) as draft:
            await asyncio.to_thread(snapshot, path, draft)
            verdict = await verify_file(draft)
            if verdict.damage:
                advice = "No backup was made. Save what is intact with: jalon recover JOB NEW"
                raise DamageError("\n".join([*(f"{path}: {fault}" for fault in verdict.damage), advice]))
    return verdict
