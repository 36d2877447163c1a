"""Stores what comes from a port, line by line, and only then acknowledges it."""

import asyncio
from collections.abc import AsyncIterator, Awaitable, Callable
from typing import NamedTuple, TypeAlias

from jalon.book.entry_writer import EntryWriter
from jalon.journal.errors import StoreError, UnsavedError
from jalon.live.gsi.intake import Intake, Taken
from jalon.live.gsi.lines import Text, texts
from jalon.live.port import Arrival, Link, Port, Signal

# `Job.stream`, or something that calls it.
Store: TypeAlias = Callable[[str, Callable[[EntryWriter], Taken]], Awaitable[Taken]]


class Unsaved(NamedTuple):
    """The disk refuses a line. It is tried again, and later ones wait behind it."""

    cause: str


News: TypeAlias = Taken | Link | Unsaved


async def listen(port: Port, intake: Intake, store: Store, tell: Callable[[News], None]) -> None:
    """Runs on an open port until it is stopped. Raises UnsavedError if lines are then still not on disk."""

    async def keep(text: Text | None) -> Taken:
        failed = False
        while True:
            try:
                taken = await store(port.wiring.name, lambda entry_writer: intake.take(entry_writer, text))
            except StoreError as error:
                if port.stopping:
                    raise UnsavedError(str(error), [text.line] if text else []) from error
                if not failed:
                    tell(Unsaved(str(error)))
                failed = True
                await asyncio.sleep(port.patience.retry)
            else:
                intake.stored()
                tell(taken)
                return taken

    signals = port.signals()
    try:
        async for signal in signals:
            if isinstance(signal, Link):
                intake.interrupted()
                tell(signal)
            elif not isinstance(signal, Arrival):
                await keep(None)
            elif any([(await keep(text)).whole for text in texts(signal.piece)]):
                await port.acknowledge(signal)
    except UnsavedError as error:
        raise UnsavedError(str(error), [*error.lines, *await _lines_in(signals)]) from error
    finally:
        port.stop()


async def _lines_in(signals: AsyncIterator[Signal]) -> list[str]:
    return [text.line async for signal in signals if isinstance(signal, Arrival) for text in texts(signal.piece)]
