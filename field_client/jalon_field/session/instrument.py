"""The app's connection to an instrument, and what it has lately brought."""

import asyncio
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from typing import NamedTuple

from jalon.book.entries import Shot
from jalon.book.language import format_entry
from jalon.book.ledger import Ledger
from jalon.journal.errors import UnsavedError
from jalon.live.intake import Intake, Received
from jalon.live.listening import Store, StreamEvent, Unsaved, listen
from jalon.live.port import ConnectionChange, Port, PortSettings, Timeouts
from jalon.live.protocol import Decoder
from jalon.readers.options import Hints
from jalon.translation import _
from jalon_field.session.subscriptions import Subscriptions

_REMEMBERED = 200


class LogLine(NamedTuple):
    """A line of the list of what the instrument has sent."""

    text: str
    urgent: bool = False


class InstrumentLink:
    """Listens to an instrument for the app.

    `fault` says why nothing can be received or saved just now. `warning` stays until it is dismissed.
    """

    def __init__(self, ledger: Ledger, store: Store) -> None:
        self._ledger, self._store = ledger, store
        self._port: Port | None = None
        self._starting = asyncio.Lock()
        self._listening: asyncio.Task[None] | None = None
        self.timeouts = Timeouts()
        self.fault: str | None = None
        self.warning: str | None = None
        self.unsaved = False
        self.shots = 0
        self.last_point: str | None = None
        self.log: deque[LogLine] = deque(maxlen=_REMEMBERED)
        self.changed: Subscriptions[[]] = Subscriptions()
        self.ring: Callable[[], None] = lambda: None

    @property
    def settings(self) -> PortSettings | None:
        """The port's settings, or None unless it listens."""
        return self._port.settings if self._port else None

    async def start(self, settings: PortSettings, decoder: Decoder, hints: Hints) -> None:
        """Opens the port and begins to listen. Raises InputError."""
        port = Port(settings, self.timeouts)
        async with self._starting:
            await self.stop()
            await port.open()
            self._port, self.fault, self.warning, self.shots, self.last_point = port, None, None, 0, None
            self._listening = asyncio.create_task(self._listen(port, Intake(self._ledger, decoder, hints)))
        self.changed.publish()

    async def stop(self) -> None:
        """Stops listening, and returns once all that had arrived is dealt with."""
        if self._port and self._listening:
            self._port.stop()
            await asyncio.shield(self._listening)

    async def abandon(self) -> None:
        """Stops listening at once, without waiting for the disk."""
        if self._listening:
            self._listening.cancel()
            with suppress(asyncio.CancelledError):
                await self._listening

    def dismiss(self) -> None:
        self.warning = None
        self.changed.publish()

    async def _listen(self, port: Port, intake: Intake) -> None:
        try:
            await listen(port, intake, self._store, self._take)
        except UnsavedError as error:
            self.log.extend(LogLine(line, urgent=True) for line in error.lines)
            self._warn(_("not saved: {cause}").format(cause=error))
        except Exception as error:
            # The crew must not go on measuring into a cable that nobody reads.
            self._warn(_("Listening has stopped: {cause}").format(cause=f"{type(error).__name__}: {error}"))
        finally:
            self._port, self.fault, self.unsaved = None, None, False
        self.changed.publish()

    def _take(self, event: StreamEvent) -> None:
        if isinstance(event, Received):
            self._received(event)
        elif isinstance(event, ConnectionChange) and event.fault is None:
            self.fault = None
            self.log.append(LogLine(_("connected again")))
        else:
            self.unsaved = isinstance(event, Unsaved)
            text = _("not saved: {cause}") if self.unsaved else _("cable lost, trying again: {cause}")
            self.fault = text.format(cause=event[0])
            self.log.append(LogLine(self.fault, urgent=True))
            self.ring()
        self.changed.publish()

    def _received(self, received: Received) -> None:
        if self.unsaved:
            self.fault, self.unsaved = None, False
        for record in received.records:
            assert record.statement
            self.log.append(LogLine(f"{record.ref}  {format_entry(record.statement, self._ledger.angle_unit())}"))
            if isinstance(record.entry, Shot):
                self.shots, self.last_point = self.shots + 1, record.entry.id
        self.log.extend(LogLine(_("the job holds this already, as {ref}").format(ref=ref)) for ref in received.held)
        for notice in received.notices:
            text = _("line {number}: {text}").format(number=notice.line, text=notice.text)
            self.log.append(LogLine(text, notice.urgent))
            if notice.urgent:
                self.warning = text
        if any(notice.urgent for notice in received.notices):
            self.ring()

    def _warn(self, text: str) -> None:
        self.warning = text
        self.log.append(LogLine(text, urgent=True))
        self.ring()
