"""The `add` and `import` commands, in the field and in the office."""

import asyncio
import codecs
import os
import stat
import sys
import threading
from collections.abc import AsyncIterator, Callable, Iterable, Sequence
from contextlib import suppress
from pathlib import Path

from jalon.book import office_changes
from jalon.book.decisions import signed_notices
from jalon.book.records import Record
from jalon.cli.common import counted, print_notices
from jalon.errors import InputError
from jalon.jobs.job import Job
from jalon.readers.options import Hints
from jalon.readers.text import decode, split_lines

# A pipe that stays silent this long is fed as the work goes on, and what has come is stored at once.
PAUSE_SECONDS = 0.5
_MAX_MEGABYTES = 64
_STDIN = "<stdin>"
_WIDE_MARKS = (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE, codecs.BOM_UTF32_BE)

# Gives the warnings about the records that a job has just stored.
Warnings = Callable[[Job, Sequence[Record]], Iterable[str]]


async def add_entries(job: Job, entries: Sequence[str] | None, warnings: Warnings | None = None) -> None:
    """Adds the entries, or those on standard input, and prints each REF once it is on disk."""
    if entries:
        await _store(job, entries, "<arguments>", 1, warnings)
        return
    if sys.stdin is None:
        raise InputError("give entries as arguments, or on standard input")
    at_terminal, first, refused = sys.stdin.isatty(), 1, 0
    async for data in _deliveries(0 if at_terminal else PAUSE_SECONDS):
        lines = split_lines(decode(data, _STDIN))
        try:
            await _store(job, lines, _STDIN, first, warnings)
        except InputError as error:
            # Unwatched, the shots after a refused station would land in the set-up before it.
            if not at_terminal:
                raise
            print_notices([str(error)])
            refused += len(lines)
        first += len(lines)
    if refused:
        raise InputError(f"{counted(refused, 'line was', 'lines were')} refused")


async def import_into(job: Job, paths: Sequence[Path], hints: Hints) -> None:
    """Imports the files into the job, all or nothing, and prints the notices."""
    from jalon.importing.area import for_files

    records, notices = await job.import_files(paths, await asyncio.to_thread(for_files, paths, hints))
    print_notices(notices)
    print_notices(signed_notices(job.ledger) if records else ())
    print(f"Imported {counted(len(records))}.")


async def _store(job: Job, lines: Sequence[str], source: str, first: int, warnings: Warnings | None) -> None:
    records = await job.add(lines, [f"{source}:{number}" for number in range(first, first + len(lines))])
    sys.stdout.write("".join(f"{record.ref}\n" for record in records))
    sys.stdout.flush()
    print_notices(office_changes.notices(job.ledger, records))
    print_notices(signed_notices(job.ledger) if records else ())
    if warnings:
        print_notices(warnings(job, records))


async def _deliveries(pause: float) -> AsyncIterator[bytes]:
    """Whole lines of standard input: all of them, or those that came before each pause."""
    pieces = _read_in_background()
    # A redirected file has an end, however slow its disk.
    whole, held = _stdin_is_file(), bytearray()
    while True:
        lines_end = 0 if whole or held.startswith(_WIDE_MARKS) else held.rfind(b"\n") + 1
        try:
            async with asyncio.timeout(pause if lines_end else None):
                piece = await pieces.get()
        except TimeoutError:
            yield bytes(held[:lines_end])
            del held[:lines_end]
            continue
        if isinstance(piece, OSError):
            raise InputError(f"cannot be read: {piece.strerror}", _STDIN)
        if not piece:
            break
        held += piece
        if len(held) > _MAX_MEGABYTES * 1_000_000:
            raise InputError(f"more than {_MAX_MEGABYTES} MB at once; split it", _STDIN)
    if held:
        yield bytes(held)


def _stdin_is_file() -> bool:
    """Whether standard input is a file. `seekable` cannot tell: on Windows it is true of a pipe too."""
    try:
        return stat.S_ISREG(os.fstat(sys.stdin.fileno()).st_mode)
    except OSError:
        return False


def _read_in_background() -> asyncio.Queue[bytes | OSError]:
    """Reads standard input in a thread, as Windows cannot wait on a pipe; unbuffered, to hold no lock at exit."""
    loop = asyncio.get_running_loop()
    pieces: asyncio.Queue[bytes | OSError] = asyncio.Queue()
    source = getattr(sys.stdin.buffer, "raw", sys.stdin.buffer)

    def read() -> None:
        piece: bytes | OSError = b"\n"
        # The loop is closed if the command has ended on a bad line.
        with suppress(RuntimeError):
            while isinstance(piece, bytes) and piece:
                try:
                    piece = source.read(65536)
                except OSError as error:
                    piece = error
                loop.call_soon_threadsafe(pieces.put_nowait, piece)

    threading.Thread(target=read, daemon=True).start()
    return pieces
