"""Verifies and copies an office's folder, while its server runs."""

import asyncio
import secrets
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

from jalon.errors import InputError
from jalon.journal.backup import snapshot
from jalon.journal.errors import DamageError, StoreError
from jalon.journal.keys import Key
from jalon.journal.small_database import BUSY_SECONDS, small_database
from jalon.journal.streams import Writer
from jalon.journal.verification import Verdict, verify_file
from jalon.journal.whole_file import flush, flush_folder, require_free

_INDEX = "office.sqlite"


def office_folder(data: str) -> Path:
    if "://" in data:
        raise InputError("--data must be a folder for this command")
    if not Path(data, _INDEX).is_file():
        raise InputError("there is no office in this folder; begin with: jalon-office new NAME", data)
    return Path(data).resolve()


async def verify_office(folder: Path, only: str | None = None) -> dict[str, Verdict]:
    """A verdict for each job, by name."""
    key, jobs = await asyncio.to_thread(_read_index, folder / _INDEX)
    if only is not None and only not in jobs:
        raise InputError(f'the office has no job called "{only}"; it has: {", ".join(jobs) or "none"}')
    verdicts = {}
    for name in jobs if only is None else [only]:
        try:
            verdict = await verify_file(folder / "jobs" / f"{jobs[name].hex()}.jalon")
        except InputError as error:
            verdict = Verdict(damage=[str(error)])
        if not verdict.damage and verdict.office != Writer(key, jobs[name]):
            verdict.damage.append(f"its file does not belong with the key and the id in {_INDEX}")
        verdicts[name] = verdict
    return verdicts


async def back_up_office(folder: Path, copy: Path) -> dict[str, Verdict]:
    """The verdicts on the copy. A damaged job is copied as it is, so that it keeps no other from being saved."""
    require_free(copy)
    if (await asyncio.to_thread(copy.resolve)).is_relative_to(folder):
        raise InputError("lies inside the office's own folder; choose a place outside it", str(copy))
    draft = copy.with_name(f"{copy.name}.{secrets.token_hex(4)}.part")
    try:
        await asyncio.to_thread(_copy_folder, folder, draft)
        verdicts = await verify_office(draft)
        require_free(copy)
        await asyncio.to_thread(draft.rename, copy)
        flush_folder(copy.parent)
    except OSError as error:
        raise StoreError(f"{copy}: no backup was made: {error.strerror or error}") from error
    finally:
        shutil.rmtree(draft, ignore_errors=True)
    return verdicts


def _read_index(index: Path) -> tuple[bytes, dict[str, bytes]]:
    # Not through the archive, which would make a new key where the old one is lost.
    try:
        with closing(sqlite3.connect(index, timeout=BUSY_SECONDS)) as database:
            (verdict,) = database.execute("PRAGMA integrity_check(1)").fetchone()
            if verdict != "ok":
                raise sqlite3.DatabaseError(verdict)
            ((seed,),) = database.execute("SELECT seed FROM key")
            named = database.execute("SELECT 1 FROM sqlite_master WHERE name = 'jobs'").fetchone()
            jobs = dict(database.execute("SELECT name, id FROM jobs ORDER BY name")) if named else {}
            return Key(seed).public, jobs
    except (sqlite3.Error, ValueError, TypeError) as error:
        raise DamageError(f"{index}: the office's key and its list of jobs cannot be read: {error}") from error


def _copy_folder(folder: Path, draft: Path) -> None:
    _read_index(folder / _INDEX)
    draft.mkdir(mode=0o700)
    # The index goes first: a job is named only once its file is there, so each one it names gets copied.
    snapshot(folder / _INDEX, draft / _INDEX)
    with small_database(draft / _INDEX) as database:
        # The office will have written on since. Without its heads, a restored one starts new streams and forks none.
        database.execute("DELETE FROM heads")
    for source in sorted(folder.rglob("*")):
        target = draft / source.relative_to(folder)
        if source.is_dir():
            target.mkdir(mode=0o700)
        elif source.is_file() and not source.name.endswith("-journal") and not target.exists():
            _copy_file(source, target)
    for made in (draft, *(path for path in draft.rglob("*") if path.is_dir())):
        flush_folder(made)


def _copy_file(source: Path, target: Path) -> None:
    if source.suffix in (".jalon", ".sqlite"):
        try:
            return snapshot(source, target)
        except StoreError as error:
            code = getattr(error.__cause__, "sqlite_errorcode", 0) & 0xFF
            if code not in (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB):
                raise
    target.touch(mode=0o600)
    shutil.copyfile(source, target)
    return flush(target)
