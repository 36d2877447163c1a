"""The app's connection to an instrument, and what it has lately brought."""

import asyncio
from collections import deque
from collections.abc import AsyncIterator, Callable
from contextlib import suppress
from typing import NamedTuple, cast

from jalon.book.entries import Shot
from jalon.book.language import format_entry
from jalon.book.ledger import Ledger
from jalon.journal.errors import UnsavedError
from jalon.live.intake import Intake, Received
from jalon.live.listening import Store, StreamEvent, Unsaved, listen
from jalon.live.port import Arrival, Connection, ConnectionChange, Paused, Port, PortEvent, PortSettings, Timeouts
from jalon.live.protocol import Decoder
from jalon.readers.options import Hints
from jalon.translation import _
from jalon_field.session.subscriptions import Subscriptions
from jalon_field.session.waiting_lines import SentLine, WaitingLines

_REMEMBERED = 200


class LogLine(NamedTuple):
    """A line of the list of what the instrument has sent."""

    text: str
    urgent: bool = False


class _DivertedPort(Port):
    """A port that gives only the events which `divert` has not taken."""

    def __init__(self, settings: PortSettings, timeouts: Timeouts, divert: Callable[[PortEvent], bool]) -> None:
        super().__init__(settings, timeouts)
        self._divert = divert

    async def events(self) -> AsyncIterator[PortEvent]:
        async for event in super().events():
            if not self._divert(event):
                yield event


class _Replay(Port):
    """A stopped port that gives one waiting line, and what followed it. Without a connection it answers nothing."""

    def __init__(self, line: SentLine, settings: PortSettings, connection: "Connection | None") -> None:
        super().__init__(settings._replace(acknowledge=settings.acknowledge and connection is not None))
        self._line, self._connection = line, connection
        self.stop()

    async def events(self) -> AsyncIterator[PortEvent]:
        yield Arrival(self._line.piece, cast("Connection", self._connection))
        if self._line.paused:
            yield Paused()
        if self._line.interrupted:
            yield ConnectionChange(None)


class InstrumentLink:
    """Listens to an instrument for the app. While other lines wait, its own join them, and `on_waiting` is called.

    `fault` says why nothing can be received or saved just now. `warning` stays until it is dismissed.
    """

    def __init__(self, ledger: Ledger, store: Store, waiting: WaitingLines) -> None:
        self._ledger, self._store, self._waiting = ledger, store, waiting
        # What is needed to store each waiting line. Those that an earlier run of the app left have no connection.
        self._origins: dict[SentLine, tuple[Intake, PortSettings, Connection | None]] = {}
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
        self.on_waiting: Callable[[], None] = lambda: None

    @property
    def settings(self) -> PortSettings | None:
        """The port's settings, or None unless it listens."""
        return self._port.settings if self._port else None

    @property
    def waiting(self) -> list[SentLine]:
        return [line for line in self._waiting.lines if isinstance(line, SentLine)]

    async def start(self, settings: PortSettings, decoder: Decoder, hints: Hints) -> None:
        """Opens the port and begins to listen. Raises InputError."""
        intake = Intake(self._ledger, decoder, hints)

        def divert(event: PortEvent) -> bool:
            if isinstance(event, Arrival) and self._waiting.in_the_way:
                self._waiting.add(line := SentLine(event.piece, settings.port, hints.lengths))
                self._origins[line] = intake, settings, event.connection
            elif isinstance(event, Arrival) or not (waiting := self.waiting):
                return False
            else:
                waiting[-1].paused = True
                if isinstance(event, ConnectionChange):
                    waiting[-1].interrupted = True
                    self._take(event)
            self.on_waiting()
            return True

        port = _DivertedPort(settings, self.timeouts, divert)
        async with self._starting:
            await self.stop()
            await port.open()
            self._port, self.fault, self.warning, self.shots, self.last_point = port, None, None, 0, None
            self._listening = asyncio.create_task(self._listen(port, intake))
        self.changed.publish()

    async def store_waiting(self, line: SentLine) -> None:
        """Stores a line whose turn has come. Raises StoreError."""
        if line not in self._origins:
            self._take_over([kept for kept in self.waiting if kept not in self._origins and kept.feet == line.feet])

        def tell(event: StreamEvent) -> None:
            # The loss of the cable was told when it happened.
            if isinstance(event, Received):
                self._take(event)

        intake, settings, connection = self._origins[line]
        await listen(_Replay(line, settings, connection), intake, self._store, tell)
        del self._origins[line]

    def _take_over(self, lines: list[SentLine]) -> None:
        """Takes the lines that an earlier run of the app left as one transfer."""
        from jalon.live.gsi.decoder import GsiDecoder

        hints = Hints(lengths=lines[0].feet)
        intake, lines[-1].paused = Intake(self._ledger, GsiDecoder(hints), hints), True
        self._origins |= {line: (intake, PortSettings(line.port), None) for line in lines}

    async def stop(self) -> None:
        """Stops listening, and returns once all that had arrived is dealt with, or waits."""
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
