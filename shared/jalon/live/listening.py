"""Stores what comes from a port, line by line, and only then acknowledges it."""

import asyncio
from collections.abc import AsyncIterator, Awaitable, Callable
from typing import NamedTuple, TypeAlias

from jalon.book.entry_writer import EntryWriter
from jalon.journal.errors import StoreError, UnsavedError
from jalon.live.intake import Intake, Received
from jalon.live.port import Arrival, ConnectionChange, Port, PortEvent
from jalon.live.protocol import Decoder, Line

# `Job.stream`, or something that calls it.
Store: TypeAlias = Callable[[str, Callable[[EntryWriter], Received]], Awaitable[Received]]


class Unsaved(NamedTuple):
    """The disk's refusal of a line. It is tried again, and later ones wait behind it."""

    cause: str


StreamEvent: TypeAlias = Received | ConnectionChange | Unsaved


async def listen(port: Port, intake: Intake, store: Store, tell: Callable[[StreamEvent], None]) -> None:
    """Runs on an open port until it is stopped. Raises UnsavedError if lines are then still not on disk."""

    async def keep(line: Line | None) -> Received:
        failed = False
        while True:
            try:
                received = await store(port.settings.name, lambda entry_writer: intake.take(entry_writer, line))
            except StoreError as error:
                if port.stopping:
                    raise UnsavedError(str(error), [line.text] if line else []) from error
                if not failed:
                    tell(Unsaved(str(error)))
                failed = True
                await asyncio.sleep(port.timeouts.retry)
            else:
                intake.stored()
                tell(received)
                return received

    events = port.events()
    try:
        async for event in events:
            if isinstance(event, ConnectionChange):
                intake.decoder.interrupt()
                tell(event)
            elif not isinstance(event, Arrival):
                await keep(None)
            elif any([(await keep(line)).whole for line in intake.decoder.lines(event.piece)]):
                await port.acknowledge(event, intake.decoder.acknowledgement)
    except UnsavedError as error:
        raise UnsavedError(str(error), [*error.lines, *await _lines_in(events, intake.decoder)]) from error
    finally:
        port.stop()


async def _lines_in(events: AsyncIterator[PortEvent], decoder: Decoder) -> list[str]:
    return [line.text async for event in events if isinstance(event, Arrival) for line in decoder.lines(event.piece)]
