"""One run: crews sync while a server is killed and the database restarts, and then everything is checked."""

import asyncio
import time
from collections import Counter, defaultdict
from collections.abc import Sequence
from contextlib import AsyncExitStack, aclosing
from datetime import datetime
from pathlib import Path
from typing import NamedTuple

from jalon.engine.compute import compute
from jalon.jobs.job import Job
from jalon.journal.device import LocalDevice
from jalon_office.jobs import create_job, open_crews, open_job
from jalon_office.storage.office_store import OfficeStore, open_office_store
from jalon_office.storage.summaries import summaries

from .crews import Crew, shares
from .servers import Servers

KILL_AT, RESTART_AT = 0.5, 0.75
_DEADLINE_SECONDS = 300


class Case(NamedTuple):
    crews_per_job: int
    jobs_at_once: int


class Outcome(NamedTuple):
    """`processor` is in seconds. The delays, one for each event, count from its sending and from its sync's start."""

    events: int
    seconds: float
    processor: Counter[str]
    delays: list[float]
    sync_delays: list[float]
    failures: int
    classifications: int


class _Site(NamedTuple):
    name: str
    given: set[str]
    crews: list[Crew]


async def run(
    case: Case, villages: Sequence[Sequence[tuple[str, str]]], data: str, servers: Servers, folder: Path
) -> Outcome:
    """Each village is a job, as pairs of crew and line. Raises AssertionError if anything is lost or doubled."""
    async with (
        asyncio.timeout(_DEADLINE_SECONDS),
        AsyncExitStack() as files,
        aclosing(open_office_store(data)) as office_store,
    ):
        preparing = (
            _prepare(office_store, folder / f"job{number}", village, case.crews_per_job, servers.urls, files, number)
            for number, village in enumerate(villages)
        )
        sites = await asyncio.gather(*preparing)
        await _all_classified(office_store, len(sites))
        events = sum(crew != "office" for village in villages for crew, _ in village)
        before, began = servers.processor_seconds(), time.time()
        await _work(sites, case.jobs_at_once, events, servers)
        await _all_classified(office_store, len(sites))
        seconds, processor = time.time() - began, servers.processor_seconds() - before
        for site in sites:
            await _check(office_store, site)
    crews = [crew for site in sites for crew in site.crews]
    _require(sum(len(crew.written) for crew in crews) == events, "the crews did not write every line")
    classified = _classified(servers, began)
    delays, sync_delays = [], []
    for site in sites:
        for crew in site.crews:
            for batch in crew.batches:
                known = (at for at, entries in classified[site.name] if entries.get(crew.name, 0) >= batch.through)
                # A kill can fall between storing and logging. The end of the run is then the only bound.
                moment = min(known, default=began + seconds)
                delays += [moment - batch.sent] * batch.size
                sync_delays += [moment - batch.begun] * batch.size
    failures = sum(crew.failures for crew in crews)
    return Outcome(events, seconds, processor, delays, sync_delays, failures, sum(map(len, classified.values())))


async def _prepare(
    office_store: OfficeStore,
    folder: Path,
    village: Sequence[tuple[str, str]],
    crews: int,
    urls: Sequence[str],
    files: AsyncExitStack,
    turn: int,
) -> _Site:
    """The crews of a job are spread over both servers."""
    await asyncio.to_thread(folder.mkdir)
    await create_job(office_store, folder.name, [])
    async with open_job(office_store, folder.name) as office:
        await office.add(line for crew, line in village if crew == "office")
        site = _Site(folder.name, set(office.ledger.records), [])
    for number, lines in enumerate(shares([line for crew, line in village if crew != "office"], crews)):
        name = f"crew{number}"
        device = LocalDevice(folder / f"{name}.device")
        job = await files.enter_async_context(Job.create(folder / f"{name}.jalon", None, device))
        site.crews.append(crew := Crew(name, job, lines, urls[::-1] if (number + turn) % 2 else urls))
        async with open_crews(office_store, site.name) as roster:
            invitation = await roster.invite(name, urls[0], 1)
        await job.join(invitation, crew.transport)
    for crew in site.crews:
        await crew.sync()
    return site


async def _work(sites: Sequence[_Site], jobs_at_once: int, events: int, servers: Servers) -> None:
    turns, synced = asyncio.Semaphore(jobs_at_once), 0
    faults = [(KILL_AT, servers.kill_one, asyncio.Event()), (RESTART_AT, servers.restart_database, asyncio.Event())]

    def done(count: int) -> None:
        nonlocal synced
        synced += count
        for share, _, due in faults:
            if synced >= share * events:
                due.set()

    async def survey(site: _Site) -> None:
        async with turns:
            await asyncio.gather(*(crew.work(done) for crew in site.crews))
            await asyncio.gather(*(crew.sync() for crew in site.crews))

    async def spoil() -> None:
        for _, fault, due in faults:
            await due.wait()
            await asyncio.to_thread(fault)

    async with asyncio.TaskGroup() as tasks:
        for work in (spoil(), *map(survey, sites)):
            tasks.create_task(work)


async def _all_classified(office_store: OfficeStore, jobs: int) -> None:
    while True:
        if sum(summary.current for summary in (await summaries(office_store)).values()) == jobs:
            return
        await asyncio.sleep(0.1)


async def _check(office_store: OfficeStore, site: _Site) -> None:
    written = sorted([*site.given, *(ref for crew in site.crews for ref in crew.written)])
    async with open_job(office_store, site.name) as office:
        for name, job in (("the office", office), *((crew.name, crew.job) for crew in site.crews)):
            _require(sorted(job.ledger.records) == written, f"{site.name}: {name} holds other entries than written")
            # A ledger would hide an event that is stored twice. Each crew has one enrolment.
            stored = sum(map(len, await job.streams()))
            _require(stored == len(written) + len(site.crews), f"{site.name}: {name} stores {stored} events")
        result = compute(office.ledger)
    summary = (await summaries(office_store))[(await office_store.jobs())[site.name]]
    expected = len(result.points), sum(point.accepted for point in result.points.values()), len(result.findings)
    _require((summary.points, summary.accepted, summary.findings) == expected, f"{site.name}: its summary is wrong")


def _classified(servers: Servers, since: float) -> dict[str, list[tuple[float, dict[str, int]]]]:
    """By job: when a summary had been stored, and how many entries of each crew it knew."""
    found = defaultdict(list)
    for line in (line for server in servers.all for line in server.events()):
        _require("traceback" not in line, f"a server failed: {line}")
        if line["event"] == "classified" and (moment := datetime.fromisoformat(line["time"]).timestamp()) >= since:
            found[line["job"]].append((moment, line["entries"]))
    return found


def _require(condition: bool, fault: str) -> None:
    if not condition:
        raise AssertionError(fault)
