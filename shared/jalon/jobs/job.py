"""An open job: its ledger, kept in step with its log."""

import asyncio
import copy
import secrets
import time
from collections.abc import AsyncIterator, Callable, Iterable, Sequence
from contextlib import asynccontextmanager
from pathlib import Path
from typing import TypeVar

from jalon.book.entries import Entry
from jalon.book.entry_writer import EntryWriter, require_tolerance
from jalon.book.ledger import Ledger
from jalon.book.records import Decision, Record, Statement
from jalon.errors import InputError
from jalon.jobs.new_job import opening_entries
from jalon.journal.appender import Appender, OvertakenError
from jalon.journal.device import Device, this_device
from jalon.journal.errors import StoreError, SyncError, UnsavedError
from jalon.journal.events import Event, encode, ref_of
from jalon.journal.journal import Journal
from jalon.journal.replay import NewEvents, Replay, in_shared_order
from jalon.journal.storage.sqlite_store import SqliteStore, create_store, open_store
from jalon.journal.storage.store import Store
from jalon.journal.streams import Writer
from jalon.journal.sync.client import SyncClient, SyncReport, Transport
from jalon.journal.sync.clock import clock_warning
from jalon.journal.sync.invitation import read_invitation
from jalon.journal.sync.sync_file import Direction, FileReport, sync_by_file
from jalon.readers.options import NO_HINTS, Hints
from jalon.translation import _

__all__ = ["Job", "SyncReport"]

T = TypeVar("T")


class Job:
    """An open job, to add entries to and to sync. Get one from `Job.open` or `Job.create`.

    `ledger` stays the same object for as long as the job is open; `entry_writer` does not.
    """

    def __init__(self, store: Store, device: Device, clock: Callable[[], float] = time.time) -> None:
        self._store = store
        self._journal = Journal(store)
        self._device = device
        self._clock = clock
        self._clock_lead: float | None = None
        self._replay = Replay(device.key.public)
        self._writer = Writer(device.key.public, b"")
        self._appender: Appender | None = None
        self._decision: Decision | None = None
        self._ledger_turn = asyncio.Lock()
        self._sync_turn = asyncio.Lock()
        self.ledger: Ledger = self._replay.ledger
        self.entry_writer = EntryWriter(self.ledger, self._keep)

    @classmethod
    @asynccontextmanager
    async def open(cls, path: Path, device: Device | None = None) -> AsyncIterator["Job"]:
        async with open_store(path) as store:
            job = cls(store, device or this_device())
            await job.refresh()
            yield job

    @classmethod
    @asynccontextmanager
    async def create(
        cls, path: Path, settings: Sequence[str] | None = (), device: Device | None = None
    ) -> AsyncIterator["Job"]:
        """Creates and opens a job. `settings` are KEY=VALUE words; None leaves it empty, to take the office's."""
        entries = [] if settings is None else opening_entries(settings)
        device = device or this_device()
        await create_store(path, {"book": secrets.token_bytes(16)})
        async with cls.open(path, device) as job:
            await job.add(entries)
            yield job

    @property
    def path(self) -> Path:
        """The job's file."""
        if not isinstance(self._store, SqliteStore):
            raise TypeError("this job is not kept in a file")
        return self._store.path

    @property
    def crew(self) -> str:
        """The name of this device's crew, empty until it has joined."""
        return self._replay.roster.crew(self._writer)

    @property
    def joined(self) -> bool:
        """Whether the job has an office to sync with."""
        return self._replay.roster.office is not None

    @property
    def clock_warning(self) -> str | None:
        """A sentence for the crew, if the last finished sync found this device's clock far from the office's."""
        return clock_warning(self._clock_lead)

    async def add(self, lines: Iterable[str], places: Sequence[str] = ()) -> list[Record]:
        """Stores all of these entries or none, and returns once they are on disk. `places` name them in errors."""
        lines = list(lines)

        def write() -> list[Record]:
            records = []
            for index, line in enumerate(lines):
                try:
                    record = self.entry_writer.write_line(line)
                except InputError as error:
                    raise error.at(places[index]) if places else error from None
                if record:
                    records.append(record)
            try:
                require_tolerance(self.ledger, records)
            except InputError as error:
                raise error.at(places[-1]) if places else error from None
            return records

        try:
            return await self._commit(write)
        except StoreError as error:
            raise UnsavedError(str(error), lines) from error

    async def decide(self, decision: Decision, write: Callable[[EntryWriter], None]) -> list[Record]:
        """Stores all that `write` takes down or none, as one decision. `write` sees the ledger as it is on disk."""

        def written() -> list[Record]:
            held = len(self.ledger.records)
            write(self.entry_writer)
            records = self.ledger.since(held)
            require_tolerance(self.ledger, records)
            return records

        return await self._commit(written, decision)

    async def import_files(
        self, paths: Sequence[Path], hints: Hints = NO_HINTS, *, decision: Decision | None = None
    ) -> tuple[list[Record], list[str]]:
        """Stores all of these files or none. Gives their records, and notices for the user."""
        from jalon.importing.importer import import_source
        from jalon.importing.load import load

        sources = [await asyncio.to_thread(load, path, hints) for path in paths]

        def write() -> tuple[list[Record], list[str]]:
            records, notices = [], []
            for source in sources:
                transcript = import_source(source, self.ledger, self._keep)
                records += transcript.records
                notices += transcript.notices
            return records, notices

        return await self._commit(write, decision)

    async def stream(self, port: str, write: Callable[[EntryWriter], T]) -> T:
        """Stores all that `write` takes down from an instrument, or none. It may be called a second time."""

        def written() -> T:
            with self.entry_writer.streaming(port):
                return write(self.entry_writer)

        return await self._commit(written)

    async def refresh(self) -> bool:
        """Picks up what a sync or another process has stored. True if there was anything."""
        async with self._ledger_turn:
            async with self._journal.view() as view:
                self._writer = self._writer._replace(file_id=view.file_id)
                news = await self._replay.read_new(view)
            await self._apply(news)
            return news is not None

    async def history(self) -> list[Record]:
        """Every record, in the order that all replicas list them in."""
        async with self._ledger_turn, self._journal.view() as view:
            return await in_shared_order(view, self.ledger)

    async def streams(self) -> list[list[bytes]]:
        """The hashes of the stored events, in the order of each stream."""
        streams: dict[int, list[bytes]] = {}
        async with self._journal.view() as view:
            for chain, _number, event_hash, _body in await view.transaction.since(0):
                streams.setdefault(chain, []).append(event_hash)
        return list(streams.values())

    async def unsent(self) -> int:
        """How many events the office has not acknowledged."""
        async with self._journal.view() as view:
            return sum(chain.head.length - chain.acknowledged for chain in view.chains)

    async def sync(self, transport: Transport | None = None) -> SyncReport:
        """Exchanges events with the office until both hold the same. What got through before a SyncError stays."""
        async with self._sync_turn:
            async with self._journal.view() as view:
                office, url = view.roster.office, await view.transaction.fact("url")
            if office is None or url is None:
                raise SyncError(_("this job has no office yet; ask for an invitation, then: jalon join"))
            try:
                async with (transport or _http())(url) as send:
                    client = SyncClient(self._journal, self._device.key, self._writer, office, send, self._clock)
                    report = await client.sync()
                    self._clock_lead = client.clock_lead
            except SyncError:
                await self.refresh()
                raise
            await self.refresh()
            return report

    async def sync_file(self, path: Path, direction: Direction = Direction.BOTH) -> FileReport:
        """Takes in a sync file, whole or not at all, then rewrites it with all that this job holds."""
        async with self._sync_turn:
            try:
                return await sync_by_file(self._journal, self._device.key, path, direction)
            finally:
                await self.refresh()

    async def join(self, invitation: str, transport: Transport | None = None) -> SyncReport:
        """Enrols this device, then syncs. If it fails, it can be repeated with the same invitation."""
        invited = read_invitation(invitation)
        await self.refresh()
        if self._replay.roster.office not in (None, invited.office):
            raise InputError(_("this file belongs to another job than the invitation is for"))
        async with self._sync_turn, (transport or _http())(invited.url) as send:
            await SyncClient(self._journal, self._device.key, self._writer, invited.office, send).enrol(invited)
        return await self.sync(transport)

    async def _apply(self, news: NewEvents | None) -> None:
        if news is None:
            return
        added = await self._replay.apply(news)
        if news.afresh or any(record.mine for record in added):
            self.entry_writer = EntryWriter(self.ledger, self._keep)

    async def _commit(self, write: Callable[[], T], decision: Decision | None = None) -> T:
        async with self._ledger_turn:
            try:
                return await self._attempt(write, decision)
            except OvertakenError:
                return await self._attempt(write, decision)

    async def _attempt(self, write: Callable[[], T], decision: Decision | None) -> T:
        before: tuple[int, EntryWriter] | None = None
        try:
            async with self._journal.view(write=True) as view:
                await self._apply(await self._replay.read_new(view))
                self._appender = appender = await Appender.begin(view, self._device)
                before = len(self.ledger.records), copy.copy(self.entry_writer)
                self._decision = decision
                outcome = write()
                await appender.flush()
                position = await view.transaction.position()
        except BaseException:
            # Should a cancelled commit have gone through after all, the next refresh finds its events.
            if before:
                count, self.entry_writer = before
                if len(self.ledger.records) > count:
                    self.ledger.reset(list(self.ledger.records.values())[:count])
            raise
        finally:
            self._appender = None
        self._replay.written(appender.links, view.chains, position)
        return outcome

    def _keep(self, statement: Statement, entry: Entry, file: str | None) -> Record:
        if self._appender is None:
            raise RuntimeError("entries reach a job through Job.add")
        now, decision = int(self._clock()), self._decision
        ref = ref_of(self._appender.write(encode(Event(statement.verb, now, statement.fields, file, decision))))
        if decision and decision.head is None:
            self._decision = Decision(decision.author, head=ref)
        if self._replay.knows(ref):
            raise StoreError(_("by a rare chance the entry got a REF that is taken; enter it again"))
        return Record(ref, entry, statement, self.crew, now, file, True, decision, self._appender.position)


def _http() -> Transport:
    # The HTTP client takes longer to import than most commands take to run.
    from jalon.journal.sync.http import http_transport

    return http_transport
