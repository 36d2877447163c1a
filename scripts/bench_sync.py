"""What sync costs, beside pygeodiff and a bare insert: python scripts/bench_sync.py

pygeodiff is no dependency of Jalon. For its row: pip install --target FOLDER pygeodiff, and put FOLDER on PYTHONPATH.
Messages are handed over within one process, so no time is spent on a network.
"""

import asyncio
import gc
import importlib
import random
import shutil
import sqlite3
import statistics
import tempfile
import time
from collections import defaultdict
from collections.abc import AsyncIterator, Iterator
from contextlib import AsyncExitStack, aclosing, asynccontextmanager, closing, contextmanager
from itertools import accumulate, count, product
from pathlib import Path
from typing import NamedTuple

from village_simulator import simulate

from jalon.jobs.job import Job
from jalon.journal.device import LocalDevice
from jalon.journal.journal import Journal
from jalon.journal.keys import Purpose
from jalon.journal.storage.small_database import DURABLE
from jalon.journal.storage.sqlite_store import create_store, open_store
from jalon.journal.streams import Writer
from jalon.journal.sync.client import Send, SyncClient
from jalon.journal.sync.exchange import compare, next_batch
from jalon.journal.sync.invitation import read_invitation
from jalon.journal.sync.messages import seal
from jalon_office.jobs import create_job, open_crews
from jalon_office.storage.office_store import OfficeStore, open_office_store
from jalon_office.sync.endpoint import SyncEndpoint

SMALL, LARGE, SEED, ROUNDS = 1000, 100_000, 1, 3
JOB = "village"


class Cost(NamedTuple):
    cpu: float
    wall: float


class Stopwatch:
    """Processor time counts every thread of this process."""

    def __init__(self) -> None:
        self._costs: defaultdict[str, list[Cost]] = defaultdict(list)

    @contextmanager
    def timing(self, what: str) -> Iterator[None]:
        cpu, wall = time.process_time(), time.perf_counter()
        yield
        self._costs[what].append(Cost(time.process_time() - cpu, time.perf_counter() - wall))

    def median(self, what: str) -> Cost:
        return Cost(*map(statistics.median, zip(*self._costs[what], strict=True)))


async def one_new_entry(folder: Path, watch: Stopwatch) -> None:
    """From the other side's heads to the signed message. The sizes take turns, so that load weighs on both alike."""
    async with AsyncExitStack() as stores:
        crews = []
        for size in (SMALL, LARGE):
            device = LocalDevice(folder / str(size) / "crew.device")
            store = await stores.enter_async_context(open_store(folder / str(size) / "crew.jalon"))
            crews.append((size, device, Job(store, device), Journal(store)))
        for number, (size, device, job, journal) in product(range(60), crews):
            async with journal.view() as view:
                theirs = view.heads
            await job.add([f"tape 1 2 12.{number:02}"])
            with watch.timing(f"one in {size}"):
                async with journal.view() as view:
                    runs = await next_batch(view, await compare(view, theirs))
                seal(device.key, Purpose.REQUEST, {"have": view.heads, "runs": runs})
            assert [len(run.bodies) for run in runs] == [1]


def geodiff_one_new_row(job: Path, watch: Stopwatch) -> str | None:
    """Its version, if it is installed. It compares two databases that hold the job's events."""
    try:
        pygeodiff = importlib.import_module("pygeodiff")
    except ImportError:
        return None
    base, changed, changes = (job.with_name(name) for name in ("base.sqlite", "changed.sqlite", "changes"))
    with closing(sqlite3.connect(base)) as database, database:
        database.execute("ATTACH ? AS job", (str(job),))
        database.execute("CREATE TABLE entries (id INTEGER PRIMARY KEY, body BLOB)")
        database.execute("INSERT INTO entries SELECT position, body FROM job.events")
    shutil.copyfile(base, changed)
    with closing(sqlite3.connect(changed)) as database, database:
        database.execute("INSERT INTO entries (body) SELECT body FROM entries ORDER BY id DESC LIMIT 1")
    engine = pygeodiff.GeoDiff()
    for _ in range(3 * ROUNDS):
        with watch.timing("pygeodiff"):
            engine.create_changeset(str(base), str(changed), str(changes))
        assert engine.changes_count(str(changes)) == 1
    return str(engine.version())


@asynccontextmanager
async def newcomer(office_store: OfficeStore, path: Path, traffic: list[int]) -> AsyncIterator[SyncClient]:
    """An enrolled device with an empty job file."""
    device, book = LocalDevice(path.with_suffix(".device")), random.randbytes(16)
    async with open_crews(office_store, JOB) as crews:
        invitation = read_invitation(await crews.invite(path.stem, "http://127.0.0.1:1", 1))
    await create_store(path, {"book": book})
    async with open_store(path) as store, aclosing(SyncEndpoint(office_store, lambda name, job: None)) as endpoint:
        carry = _counted(endpoint.answer, traffic)
        visit = SyncClient(Journal(store), device.key, Writer(device.key.public, book), invitation.office, carry)
        await visit.enrol(invitation)
        yield visit


def _counted(deliver: Send, traffic: list[int]) -> Send:
    async def carry(request: bytes) -> bytes:
        reply = await deliver(request)
        traffic.append(len(request) + len(reply))
        return reply

    return carry


def bare_insert(job: Path, watch: Stopwatch) -> None:
    """The same rows into the same table, as durably, with one statement and one commit."""
    with closing(sqlite3.connect(job)) as source:
        rows = source.execute("SELECT * FROM events").fetchall()
        (table,) = source.execute("SELECT sql FROM sqlite_master WHERE name = 'events'").fetchone()
    with closing(sqlite3.connect(job.with_suffix(".bare"))) as database:
        for statement in (*DURABLE, table):
            database.execute(statement)
        with watch.timing("insert"), database:
            database.executemany(f"INSERT INTO events VALUES ({', '.join('?' * len(rows[0]))})", rows)


async def crew_filled_office(folder: Path, lines: list[str]) -> OfficeStore:
    """As in real work, the entries are a crew's, and have reached the office by sync."""
    chance = random.Random(SEED)
    times = accumulate((chance.randint(5, 90) for _ in count()), initial=1_800_000_000)
    office_store = open_office_store(str(folder / "office"), create=True)
    await create_job(office_store, JOB, [])
    await create_store(folder / "crew.jalon", {"book": random.randbytes(16)})
    async with (
        open_store(folder / "crew.jalon") as store,
        open_crews(office_store, JOB) as crews,
        aclosing(SyncEndpoint(office_store, lambda name, job: None)) as endpoint,
    ):

        @asynccontextmanager
        async def transport(url: str) -> AsyncIterator[Send]:
            yield endpoint.answer

        # Entries are 5 to 90 seconds apart: equal times would flatter the compression.
        job = Job(store, LocalDevice(folder / "crew.device"), lambda: next(times))
        await job.add(lines)
        await job.join(await crews.invite("aline", "http://127.0.0.1:1", 1), transport)
    return office_store


def verdict(what: str, figure: float, target: float) -> None:
    print(f"  {what:52} {figure:7.3f}   target {target:<4g} {'met' if figure <= target else 'NOT MET'}")


async def main(folder: Path) -> None:
    watch = Stopwatch()
    lines = [line for _, line in simulate(LARGE * 2 // 5, SEED).entries][:LARGE]
    assert len(lines) == LARGE
    for size in (SMALL, LARGE):
        office_store = await crew_filled_office(folder / str(size), lines[:size])
    del lines
    await one_new_entry(folder, watch)
    for number in range(ROUNDS):
        path = folder / f"crew{number}.jalon"
        traffic: list[int] = []
        async with newcomer(office_store, path, traffic) as visit:
            gc.collect()
            with watch.timing("sync"):
                received = (await visit.sync()).received
        assert received >= LARGE
        bare_insert(path, watch)
    with watch.timing("ledger"):
        async with Job.open(path, LocalDevice(path.with_suffix(".device"))):
            pass

    small, large = (watch.median(f"one in {size}").cpu for size in (SMALL, LARGE))
    print(f"One new entry, CPU: {small * 1e3:.2f} ms in a job of {SMALL:,}, {large * 1e3:.2f} ms in one of {LARGE:,}")
    verdict(f"at {LARGE:,} / at {SMALL:,}", large / small, 2)
    if version := geodiff_one_new_row(path, watch):
        theirs = watch.median("pygeodiff").cpu
        verdict(f"Jalon / pygeodiff {version} ({theirs * 1e3:.1f} ms)", large / theirs, 0.1)
    else:
        print("  pygeodiff is not installed; the top of this script says how to get it")
    sync, insert = watch.median("sync"), watch.median("insert")
    print(f"First sync of {received:,} events, both sides' work: {sync.wall:.2f} s, {sync.cpu:.2f} s of CPU")
    verdict(f"sync / bare insert, elapsed ({insert.wall:.2f} s)", sync.wall / insert.wall, 5)
    verdict(f"sync / bare insert, CPU ({insert.cpu:.2f} s)", sync.cpu / insert.cpu, 5)
    verdict("bytes per event, both directions", sum(traffic) / received, 80)
    print(f"Reading them into a ledger afterwards: {watch.median('ledger').cpu:.2f} s of CPU")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        asyncio.run(main(Path(scratch)))
