"""The device's key, and the heads it last wrote. Both live outside job files, which get copied and restored."""

import asyncio
import secrets
from contextlib import suppress
from pathlib import Path
from typing import Protocol

from jalon.home import home_folder
from jalon.journal.keys import Key
from jalon.journal.storage.small_database import small_database
from jalon.journal.streams import Head

_TABLES = ("key (seed BLOB NOT NULL)", "heads (stream BLOB PRIMARY KEY, hash BLOB NOT NULL)")


class Device(Protocol):
    @property
    def key(self) -> Key: ...

    async def stands_at(self, head: Head) -> bool:
        """Whether this is the last thing the device wrote in that stream."""

    async def advance(self, old: Head, new: Head) -> bool:
        """Moves on, durably, unless another file has moved on from `old` first."""


class LocalDevice:
    def __init__(self, path: Path) -> None:
        self._path = path
        with small_database(path, *_TABLES) as database:
            if (row := database.execute("SELECT seed FROM key").fetchone()) is None:
                row = (secrets.token_bytes(32),)
                database.execute("INSERT INTO key VALUES (?)", row)
        self.key = Key(row[0])
        # A copy from a backup may have come back readable by all. Not every file system has modes.
        with suppress(OSError):
            if path.stat().st_mode & 0o077:
                path.chmod(0o600)

    async def stands_at(self, head: Head) -> bool:
        def look() -> bool:
            with small_database(self._path, *_TABLES) as database:
                query = "SELECT 1 FROM heads WHERE stream = ? AND hash = ?"
                return database.execute(query, (head.stream, head.hash)).fetchone() is not None

        return await asyncio.to_thread(look)

    async def advance(self, old: Head, new: Head) -> bool:
        def swap() -> bool:
            with small_database(self._path, *_TABLES) as database:
                if old.length == 0:
                    database.execute("INSERT OR IGNORE INTO heads VALUES (?, ?)", (old.stream, old.hash))
                query = "UPDATE heads SET hash = ? WHERE stream = ? AND hash = ?"
                return database.execute(query, (new.hash, old.stream, old.hash)).rowcount == 1

        return await asyncio.to_thread(swap)


def this_device() -> LocalDevice:
    return LocalDevice(home_folder().absolute() / "device.sqlite")
