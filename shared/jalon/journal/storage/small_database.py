"""Owner-only SQLite files that are opened for one short transaction at a time."""

import asyncio
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

from jalon.errors import plain_cause
from jalon.journal.errors import StoreError
from jalon.translation import _

BUSY_SECONDS = 30
# After a statement, this gives a row only if that one changed something.
CHANGED = ("SELECT 1 WHERE changes()",)
# EXTRA is FULL, and also flushes the removal of the rollback journal, which is the moment of commit.
DURABLE = ("PRAGMA synchronous = EXTRA", "PRAGMA fullfsync = ON")
_LOCK_FAILURES = (sqlite3.SQLITE_IOERR_LOCK, sqlite3.SQLITE_IOERR_RDLOCK)


def store_error(path: Path, error: sqlite3.Error) -> StoreError:
    """SQLite's complaint, in words that say what to do."""
    code = getattr(error, "sqlite_errorcode", 0)
    kind = code & 0xFF
    if code == sqlite3.SQLITE_FULL:
        cause = _("The disk is full, so this was not saved. Make room, then try again.")
    elif code == sqlite3.SQLITE_IOERR_WRITE:
        # A quota or a limit on file size comes as this, and so does a failing disk.
        cause = _("The disk is full or cannot be written to, so this was not saved. Make room, then try again.")
    elif kind in (sqlite3.SQLITE_BUSY, sqlite3.SQLITE_LOCKED) or code in _LOCK_FAILURES:
        cause = _("Another program has locked the file. Close that program, then try again.")
    elif kind == sqlite3.SQLITE_READONLY and code != sqlite3.SQLITE_READONLY_DBMOVED:
        # SQLite on Windows falls back to reading a file that another program holds open.
        cause = _(
            "The file or its folder is read-only, or another program holds it, so this was not saved. "
            "Allow writing or close that program, then open the file again."
        )
    elif kind in (sqlite3.SQLITE_CANTOPEN, sqlite3.SQLITE_PERM):
        cause = _(
            "The file cannot be opened. Close any program that holds it, "
            "and check that its folder is there and is not read-only."
        )
    else:
        return StoreError(f"{path}: {error}")
    # The cause comes first, because a long path would push it out of the app's one line.
    return StoreError(f"{cause} ({path})")


@contextmanager
def small_database(path: Path, *tables: str) -> Iterator[sqlite3.Connection]:
    """One exclusive, durable transaction. The file, its folder and its tables are made when missing."""
    try:
        if not path.exists():
            path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
            path.touch(mode=0o600)
        with closing(sqlite3.connect(path, timeout=BUSY_SECONDS, isolation_level=None)) as connection:
            for statement in (*DURABLE, "BEGIN IMMEDIATE", *(f"CREATE TABLE IF NOT EXISTS {t}" for t in tables)):
                connection.execute(statement)
            yield connection
            connection.commit()
    except sqlite3.Error as error:
        raise store_error(path, error) from error
    except OSError as error:
        raise StoreError(f"{path}: {plain_cause(error)}") from error


async def run_statements(path: Path, table: str, *statements: tuple[Any, ...]) -> list[Any]:
    """Runs statements, each followed by its values, as one transaction in a thread. Gives the last one's rows."""

    def run() -> list[Any]:
        with small_database(path, table) as database:
            return [database.execute(statement, values).fetchall() for statement, *values in statements][-1]

    return await asyncio.to_thread(run)
