"""The device's key, and the heads it last wrote. Both live outside job files, which get copied and restored."""

import secrets
from contextlib import suppress
from pathlib import Path
from typing import Protocol

from jalon.home import home_folder
from jalon.journal.keys import Key
from jalon.journal.storage.small_database import CHANGED, run_statements, small_database
from jalon.journal.streams import Head

KEY_TABLE = "key (seed BLOB NOT NULL)"
_HEADS = "heads (stream BLOB PRIMARY KEY, hash BLOB NOT NULL)"


class Device(Protocol):
    @property
    def key(self) -> Key: ...

    async def stands_at(self, head: Head) -> bool:
        """Whether this is the last thing the device wrote in that stream."""

    async def advance(self, old: Head, new: Head) -> bool:
        """Records a new head, durably. False if another file has moved on from `old` first."""


class LocalDevice:
    def __init__(self, path: Path) -> None:
        self._path = path
        with small_database(path, KEY_TABLE, _HEADS) as database:
            if (row := database.execute("SELECT seed FROM key").fetchone()) is None:
                row = (secrets.token_bytes(32),)
                database.execute("INSERT INTO key VALUES (?)", row)
        self.key = Key(row[0])
        # A copy from a backup may have come back readable by all. Not every file system has modes.
        with suppress(OSError):
            if path.stat().st_mode & 0o077:
                path.chmod(0o600)

    async def stands_at(self, head: Head) -> bool:
        query = "SELECT 1 FROM heads WHERE stream = ? AND hash = ?", head.stream, head.hash
        return bool(await run_statements(self._path, _HEADS, query))

    async def advance(self, old: Head, new: Head) -> bool:
        start = [("INSERT OR IGNORE INTO heads VALUES (?, ?)", old.stream, old.hash)] if old.length == 0 else []
        swap = "UPDATE heads SET hash = ? WHERE stream = ? AND hash = ?", new.hash, old.stream, old.hash
        return bool(await run_statements(self._path, _HEADS, *start, swap, CHANGED))


def this_device() -> LocalDevice:
    return LocalDevice(home_folder().absolute() / "device.sqlite")
