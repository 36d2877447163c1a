"""Reads a command's INPUT…: a job, loose files, or a job with files laid over it."""

from collections.abc import Sequence
from pathlib import Path

from jalon.book.ledger import Ledger
from jalon.collector import without_collection
from jalon.errors import InputError
from jalon.importing.importer import read_files
from jalon.journal.storage.job_file import is_job_file
from jalon.readers.options import NO_HINTS, Hints


@without_collection()
def read_inputs(paths: Sequence[Path], hints: Hints = NO_HINTS) -> tuple[Ledger, list[str]]:
    """The ledger, and notices for the user. Nothing is written, and no device key is needed."""
    jobs = [path for path in paths if is_job_file(path)]
    if len(jobs) > 1:
        raise InputError("is a second job; give one job at a time", str(jobs[1]))
    ledger = _read_job(jobs[0]) if jobs else Ledger()
    return ledger, read_files([path for path in paths if path not in jobs], ledger, hints)


def _read_job(path: Path) -> Ledger:
    # Imported here so that computing a field book does not pay for the database.
    import asyncio

    from jalon.journal.journal import Journal
    from jalon.journal.replay import Replay
    from jalon.journal.storage.sqlite_store import open_store

    async def read() -> Ledger:
        replay = Replay(None)
        async with open_store(path) as store, Journal(store).view() as view:
            news = await replay.read_new(view)
        if news:
            await replay.apply(news)
        return replay.ledger

    return asyncio.run(read())
