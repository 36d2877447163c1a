"""Puts five devices and an office through seeded schedules of work and accidents, and checks what comes out.

python scripts/sync_schedules.py COUNT [--first SEED] [--steps N]
"""

import argparse
import asyncio
import json
import random
import shutil
import sqlite3
import tempfile
import time
from collections import Counter
from collections.abc import AsyncIterator, Callable, Iterable, Iterator
from contextlib import AsyncExitStack, aclosing, asynccontextmanager, contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple, Self
from unittest.mock import patch

import aiosqlite

from jalon.book.entries import Tape
from jalon.book.records import Record, Statement
from jalon.engine.compute import compute
from jalon.errors import InputError
from jalon.jobs.job import Job
from jalon.journal.device import LocalDevice
from jalon.journal.errors import SyncError
from jalon.journal.storage.sqlite_store import open_store
from jalon.journal.sync.client import Send
from jalon.presentation.json.result import result_json
from jalon_office.jobs import create_job, open_crews, open_job
from jalon_office.storage.office_store import open_office_store
from jalon_office.sync.endpoint import SyncEndpoint

JOB, URL = "village", "http://127.0.0.1:1"
CREWS = ("aline", "bruno", "chiara", "dario", "elena")
STEPS = 16
HUNG_SECONDS = 120
NOW, YEAR = 1_800_000_000, 31_557_600


class BrokenPromiseError(Exception):
    """An invariant does not hold."""


def require(condition: object, complaint: str) -> None:
    if not condition:
        raise BrokenPromiseError(complaint)


class Backup(NamedTuple):
    folder: Path
    held: frozenset[str]


@dataclass
class Replica:
    """`held` is the model: the REFs that this replica must hold, whatever its files say."""

    name: str
    folder: Path
    held: set[str] = field(default_factory=set)
    backups: list[Backup] = field(default_factory=list)
    closing: AsyncExitStack = field(default_factory=AsyncExitStack)
    clock: float = NOW
    job: Job = field(init=False)


class Schedule:
    """One run, on a copy of the files that `prepare` made. `tally` counts what happened."""

    def __init__(self, start: Path, folder: Path, seed: int, tally: Counter[str]) -> None:
        self._start, self._folder, self._tally = start, folder, tally
        self._chance = random.Random(seed)
        self._office = Replica("office", folder / "office")
        self._devices = [Replica(name, folder / name) for name in CREWS]
        self._written: dict[str, Statement | None] = {}
        self._busy: Replica | None = None
        self._restores = 0
        self.story: list[str] = []

    async def run(self, steps: int) -> None:
        everyone = [self._office, *self._devices]
        try:
            for replica in everyone:
                _copy(self._start / replica.name, replica.folder)
                await self._open(replica)
                replica.held = set(replica.job.ledger.records)
                self._written |= {ref: record.statement for ref, record in replica.job.ledger.records.items()}
                replica.backups.append(Backup(self._start / replica.name, frozenset(replica.held)))
            self._office.backups.append(Backup(self._start / "office before enrolments", frozenset()))
            for _ in range(steps):
                await self._step()
            await self._settle()
        finally:
            for replica in everyone:
                await replica.closing.aclose()

    async def _step(self) -> None:
        chance = self._chance
        device, other = chance.sample([d for d in self._devices if d is not self._busy], 2)
        anyone = self._office if chance.random() < 0.3 else device
        (what,) = chance.choices(["write", "sync", "back up", "restore", "copy", "clock"], [8, 6, 2, 2, 1, 1])
        if what == "write":
            await self._write(anyone)
        elif what == "sync":
            await self._sync(device)
        elif what == "back up":
            self._note("backup", anyone)
            anyone.backups.append(Backup(self._folder / f"backup {len(self.story)}", frozenset(anyone.held)))
            _copy(anyone.folder, anyone.backups[-1].folder)
        elif what == "restore":
            await self._replace(anyone, chance.choice(anyone.backups[-2:]), "restored")
        elif what == "copy":
            await self._replace(device, Backup(other.folder, frozenset(other.held)), "copied")
        else:
            self._note("wrong clock", anyone)
            anyone.clock = NOW + chance.choice([-60 * YEAR, -3600, 3600, 30 * YEAR])

    async def _write(self, replica: Replica) -> None:
        chance, records = self._chance, replica.job.ledger.records
        # No two entries are alike, so one that is doubled cannot hide behind another.
        length, point = f"{20 + len(self.story) / 100:.2f}", chance.randint(1, 3)
        known = [ref for ref in self._written if ref in records]
        tapes = [ref for ref in known if isinstance(records[ref].entry, Tape)]
        options = [
            ("entry", [f"tape A {point} {length}"]),
            ("entry", [f"fixed C {length} 200"]),
            ("entry", ["station A", "shot B 100", f"shot {point} {point * 30} {length}"]),
            *(("void", [f"void {chance.choice(known)}"]) for _ in known[:1]),
            *(("correction", [f"correct {chance.choice(tapes)} tape A {point} {length}"]) for _ in tapes[:2]),
        ]
        what, lines = chance.choice(options)
        try:
            added = await replica.job.add(lines)
        except InputError:
            self._note("entry refused as input", replica)
        else:
            self._note(what, replica)
            self._written |= {record.ref: record.statement for record in added}
            replica.held |= {record.ref for record in added}
        await self._inspect(replica)

    async def _replace(self, replica: Replica, source: Backup, how: str) -> None:
        await replica.closing.aclose()
        if replica is self._office:
            self._note("office restored", replica)
            self._restores += 1
            _copy(source.folder, replica.folder)
        elif self._chance.random() < 0.5:
            self._note(f"job {how} with its key", replica)
            _copy(source.folder, replica.folder)
        else:
            self._note(f"job {how}", replica)
            shutil.copyfile(source.folder / "job.jalon", replica.folder / "job.jalon")
        replica.held = set(source.held)
        await self._open(replica)
        await self._inspect(replica)

    async def _sync(self, device: Replica) -> None:
        self._note("sync", device)
        offered, restores = device.held | self._office.held, self._restores
        outer, self._busy = self._busy, self._busy or device
        # Steps nest only once: a deeper one could wait for the very sync that it interrupts.
        transport = self._faulty_transport if outer is None else self._transport
        try:
            if device.job.crew:
                await device.job.sync(transport)
            else:
                await device.job.join(await self._invite(device), transport)
        except SyncError:
            offered = set()
        finally:
            self._busy = outer
        if restores == self._restores:
            device.held |= offered
            self._office.held |= offered
        await self._inspect(device)
        await self._inspect(self._office)

    @asynccontextmanager
    async def _transport(self, url: str) -> AsyncIterator[Send]:
        yield self._endpoint.answer

    @asynccontextmanager
    async def _faulty_transport(self, url: str) -> AsyncIterator[Send]:
        chance, replies = self._chance, [b""]
        faults = ["request dropped", "request cut", "request repeated", "reply lost", "reply cut", "old reply"]

        async def carry(request: bytes) -> bytes:
            (fault,) = chance.choices([*faults, "step during a sync", ""], [1, 1, 2, 2, 1, 1, 3, 24])
            if fault:
                self._note(fault, self._busy or self._office)
            if fault == "request dropped":
                raise SyncError(fault)
            if fault == "request repeated":
                await self._endpoint.answer(request)
            cut = chance.random()
            sent = request[: int(len(request) * cut)] if fault == "request cut" else request
            replies.append(reply := await self._endpoint.answer(sent))
            if fault == "reply lost":
                raise SyncError(fault)
            if fault == "step during a sync" and self._busy:
                await self._inspect(self._office)
                await (self._write(self._busy) if chance.random() < 0.4 else self._step())
            return {"reply cut": reply[: int(len(reply) * cut)], "old reply": replies[-2]}.get(fault, reply)

        yield carry

    async def _settle(self) -> None:
        """Two syncs each on a sound link must do. A crew joins again only when a message tells it to."""
        everyone = [self._office, *self._devices]
        surviving = set[str]().union(*(replica.held for replica in everyone))
        order = self._chance.sample(self._devices, len(self._devices))
        for device in order:
            try:
                await device.job.sync(self._transport)
            except SyncError as error:
                require("jalon join" in str(error) or "join again" in str(error), f"{device.name} is stuck: {error}")
                self._note("joined when told to", device)
                await device.job.join(await self._invite(device), self._transport)
        for device in order[:-1]:
            await device.job.sync(self._transport)
        for replica in everyone:
            replica.held |= surviving
            await self._inspect(replica)
        ledger, result = await _outcome(self._office.job)
        for device in self._devices:
            require(await device.job.unsent() == 0, f"{device.name} is left with unsent entries")
            its_ledger, its_result = await _outcome(device.job)
            require(its_ledger == ledger, f"{device.name} and the office end with different ledgers")
            require(its_result == result, f"{device.name} and the office end with different JSON")
        self._tally["entries acknowledged"] += len(self._written)
        self._tally["entries whose every copy was overwritten"] += len(self._written.keys() - surviving)

    async def _inspect(self, replica: Replica) -> None:
        await replica.job.refresh()
        records = replica.job.ledger.records
        require(replica.held <= records.keys(), f"{replica.name} has lost an entry")
        for ref, record in records.items():
            require(ref in self._written, f"{replica.name} holds an entry that nobody made, or a double")
            require(record.statement == self._written[ref], f"{replica.name} holds an altered entry")
        replica.held = set(records)

    async def _open(self, replica: Replica) -> None:
        enter = replica.closing.enter_async_context
        if replica is self._office:
            self._office_store = open_office_store(str(replica.folder))
            self._endpoint = await enter(aclosing(SyncEndpoint(self._office_store, lambda name, job: None)))
            store = await enter(self._office_store.store((await self._office_store.jobs())[JOB]))
            replica.job = Job(store, self._office_store.device, lambda: replica.clock)
        else:
            store = await enter(open_store(replica.folder / "job.jalon"))
            replica.job = Job(store, LocalDevice(replica.folder / "device.sqlite"), lambda: replica.clock)
        await replica.job.refresh()

    async def _invite(self, device: Replica) -> str:
        # A copied key may be enrolled already, under the name of the crew it came from.
        await self._office.job.refresh()
        async with open_crews(self._office_store, JOB) as crews:
            async with crews.journal.view() as view:
                key = LocalDevice(device.folder / "device.sqlite").key.public
                names = [e.crew for e in view.roster.enrolments.values() if e.device == key]
            return await crews.invite(device.job.crew or min(names, default=device.name), URL, 1)

    def _note(self, what: str, replica: Replica) -> None:
        self._tally[what] += 1
        self.story.append(f"{replica.name}: {what}")


async def _outcome(job: Job) -> tuple[list[tuple[object, ...]], str]:
    def shared(record: Record) -> tuple[object, ...]:
        return record.ref, record.entry, record.crew, record.time, job.ledger.in_force(record.ref)

    return [shared(record) for record in await job.history()], json.dumps(result_json(compute(job.ledger)))


def _copy(source: Path, target: Path) -> None:
    target.mkdir(parents=True, exist_ok=True)
    for path in source.iterdir():
        (_copy if path.is_dir() else shutil.copyfile)(path, target / path.name)


async def prepare(folder: Path) -> None:
    """An office with two given points, four crews that have joined, and a fifth that has begun offline."""
    office_store = open_office_store(str(folder / "office"), create=True)
    await create_job(office_store, JOB, [])
    async with open_job(office_store, JOB) as office:
        await office.add(["fixed A 100 100", "fixed B 180 100"])
    _copy(folder / "office", folder / "office before enrolments")
    async with aclosing(SyncEndpoint(office_store, lambda name, job: None)) as endpoint:

        @asynccontextmanager
        async def transport(url: str) -> AsyncIterator[Send]:
            yield endpoint.answer

        for name in CREWS:
            device = LocalDevice(folder / name / "device.sqlite")
            async with (
                Job.create(folder / name / "job.jalon", None, device) as job,
                open_crews(office_store, JOB) as crews,
            ):
                if name == CREWS[-1]:
                    await job.add(["tape A B 80.01"])
                else:
                    await job.join(await crews.invite(name, URL, 1), transport)


async def run_schedules(seeds: Iterable[int], tally: Counter[str], steps: int = STEPS) -> AsyncIterator[str | None]:
    """For each seed, None or the story of its failure."""
    with _scratch() as scratch:
        await prepare(scratch / "start")
        for seed in seeds:
            schedule = Schedule(scratch / "start", scratch / "run", seed, tally)
            try:
                async with asyncio.timeout(HUNG_SECONDS):
                    await schedule.run(steps)
            except (BrokenPromiseError, SyncError, TimeoutError) as error:
                yield f"seed {seed}: {str(error) or 'it hangs'}\n  " + "\n  ".join(schedule.story)
            else:
                yield None
            shutil.rmtree(scratch / "run")


@contextmanager
def _scratch() -> Iterator[Path]:
    try:
        folder = tempfile.TemporaryDirectory(dir="/dev/shm")
    except OSError:
        folder = tempfile.TemporaryDirectory()
    with folder as name:
        yield Path(name)


class _ThreadlessConnection(aiosqlite.Connection):
    async def __aenter__(self) -> Self:
        self._connection: sqlite3.Connection | None = self._connector()
        return self

    async def _execute(self, fn: Callable[..., Any], *args: object, **kwargs: object) -> Any:
        return fn(*args, **kwargs)

    async def close(self) -> None:
        self._conn.close()
        self._connection = None


@contextmanager
def without_threads() -> Iterator[None]:
    """The same SQL on the same files. Handing each statement to a thread costs more than running it."""

    async def call(function: Callable[..., Any], *args: object, **kwargs: object) -> Any:
        return function(*args, **kwargs)

    with patch("aiosqlite.core.Connection", _ThreadlessConnection), patch("asyncio.to_thread", call):
        yield


async def _report(seeds: range, steps: int) -> int:
    tally, done, failed = Counter[str](), 0, 0
    async for failure in run_schedules(seeds, tally, steps):
        done += 1
        if failure:
            failed += 1
            print(failure, flush=True)
        if done % 250 == 0 or done == len(seeds):
            print(f"{done} schedules, {failed} failed, {time.process_time():.0f} s of CPU", flush=True)
    for what, count in sorted(tally.items()):
        print(f"{count:9,}  {what}")
    return failed


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("count", type=int)
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--steps", type=int, default=STEPS, help="steps in each schedule")
    given = parser.parse_args()
    with without_threads():
        raise SystemExit(bool(asyncio.run(_report(range(given.first, given.first + given.count), given.steps))))
