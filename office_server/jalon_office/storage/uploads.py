"""Files that wait between their preview and their import, where every server process can reach them."""

import secrets
import time
from collections.abc import Sequence
from pathlib import PureWindowsPath
from typing import NamedTuple

from jalon_office.storage.office_store import OfficeStore

MOST_FILES = 20
MOST_MEGABYTES = 10
MINUTES = 60
_LONGEST_NAME = 200
_WHERE = "token = ? AND account = ? AND job = ? AND expires > ?"


class Upload(NamedTuple):
    name: str
    content: bytes


def plain_name(given: str) -> str:
    """A file's name without folders, of any system. A long name keeps its end, which may tell the format."""
    name = PureWindowsPath("".join(letter if letter.isprintable() else "_" for letter in given)).name.strip()
    return name.encode()[-_LONGEST_NAME:].decode(errors="ignore") if name.strip(".") else "_"


async def hold(office_store: OfficeStore, account: str, job: bytes, files: Sequence[Upload]) -> str:
    """Stores an upload and gives its token. It takes the place of the account's earlier one for this job."""
    token, now = secrets.token_hex(16), int(time.time())
    async with office_store.registry(write=True, subject=b"uploads") as sql:
        await sql.rows("DELETE FROM uploads WHERE expires <= ? OR (account = ? AND job = ?)", now, account, job)
        await sql.many(
            "INSERT INTO uploads VALUES (?, ?, ?, ?, ?, ?, ?)",
            [(token, number, account, job, *file, now + 60 * MINUTES) for number, file in enumerate(files)],
        )
    return token


async def waiting(
    office_store: OfficeStore, account: str, job: bytes, token: str, *, take: bool = False
) -> list[Upload]:
    """The files of an upload, or none if there is no such upload. Of several callers who `take` it, one gets it."""
    if not (token.isascii() and token.isalnum()):
        return []
    values = token, account, job, int(time.time())
    async with office_store.registry(write=take, subject=b"uploads") as sql:
        rows = await sql.rows(f"SELECT name, content FROM uploads WHERE {_WHERE} ORDER BY number", *values)
        if take:
            await sql.rows(f"DELETE FROM uploads WHERE {_WHERE}", *values)
    return [Upload(name, bytes(content)) for name, content in rows]
