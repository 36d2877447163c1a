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
from jalon.live.gsi.intake import Intake, Taken
from jalon.live.listening import News, Store, Unsaved, listen
from jalon.live.port import Link, Patience, Port, Wiring
from jalon.readers.options import Hints
from jalon.translation import _
from jalon_field.session.subscriptions import Subscriptions

_REMEMBERED = 200


class Told(NamedTuple):
    text: str
    urgent: bool = False


class InstrumentLink:
    """`fault` says why nothing can be received or saved just now. `warning` stays until it is dismissed."""

    def __init__(self, ledger: Ledger, store: Store) -> None:
        self._ledger, self._store = ledger, store
        self._port: Port | None = None
        self._starting = asyncio.Lock()
        self._listening: asyncio.Task[None] | None = None
        self.patience = Patience()
        self.fault: str | None = None
        self.warning: str | None = None
        self.unsaved = False
        self.shots = 0
        self.last_point: str | None = None
        self.told: deque[Told] = deque(maxlen=_REMEMBERED)
        self.changed: Subscriptions[[]] = Subscriptions()
        self.ring: Callable[[], None] = lambda: None

    @property
    def wiring(self) -> Wiring | None:
        """None unless it listens."""
        return self._port.wiring if self._port else None

    async def start(self, wiring: Wiring, hints: Hints, *, skips: bool = False) -> None:
        """Raises InputError."""
        port = Port(wiring, self.patience)
        async with self._starting:
            await self.stop()
            await port.open()
            self._port, self.fault, self.warning, self.shots, self.last_point = port, None, None, 0, None
            self._listening = asyncio.create_task(self._listen(port, Intake(self._ledger, hints, skips=skips)))
        self.changed.publish()

    async def stop(self) -> None:
        """Returns once all that had arrived is dealt with."""
        if self._port and self._listening:
            self._port.stop()
            await asyncio.shield(self._listening)

    async def abandon(self) -> None:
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
            self.told.extend(Told(line, urgent=True) for line in error.lines)
            self._warn(_("not saved: {cause}").format(cause=error))
        except Exception as error:
            # The crew must not go on measuring into a cable that nobody reads.
            self._warn(_("Listening has stopped: {cause}").format(cause=f"{type(error).__name__}: {error}"))
        finally:
            self._port, self.fault, self.unsaved = None, None, False
        self.changed.publish()

    def _take(self, news: News) -> None:
        if isinstance(news, Taken):
            self._taken(news)
        elif isinstance(news, Link) and news.fault is None:
            self.fault = None
            self.told.append(Told(_("connected again")))
        else:
            self.unsaved = isinstance(news, Unsaved)
            text = _("not saved: {cause}") if self.unsaved else _("cable lost, trying again: {cause}")
            self.fault = text.format(cause=news[0])
            self.told.append(Told(self.fault, urgent=True))
            self.ring()
        self.changed.publish()

    def _taken(self, taken: Taken) -> None:
        if self.unsaved:
            self.fault, self.unsaved = None, False
        for record in taken.records:
            assert record.statement
            self.told.append(Told(f"{record.ref}  {format_entry(record.statement, self._ledger.angle_unit())}"))
            if isinstance(record.entry, Shot):
                self.shots, self.last_point = self.shots + 1, record.entry.id
        self.told.extend(Told(_("the job holds this already, as {ref}").format(ref=ref)) for ref in taken.held)
        for notice in taken.notices:
            text = _("line {number}: {text}").format(number=notice.line, text=notice.text)
            self.told.append(Told(text, notice.urgent))
            if notice.urgent:
                self.warning = text
        if any(notice.urgent for notice in taken.notices):
            self.ring()

    def _warn(self, text: str) -> None:
        self.warning = text
        self.told.append(Told(text, urgent=True))
        self.ring()
