"""An office and its crews in one process, with real files and keys, and messages handed over directly."""

import shutil
from contextlib import AsyncExitStack, asynccontextmanager

import pytest

from jalon.jobs.job import Job
from jalon.journal.appender import Appender
from jalon.journal.device import LocalDevice
from jalon.journal.journal import Journal
from jalon.journal.storage.sqlite_store import open_store
from jalon_office.jobs import create_job, open_crews, open_job
from jalon_office.storage.office_store import open_office_store
from jalon_office.sync.endpoint import SyncEndpoint

JOB = "village"


class World:
    """`on_the_way(request, deliver)` may stand between the crews and the office."""

    def __init__(self, folder, closing):
        self.folder = folder
        self.traffic = 0
        self.on_the_way = None
        self._closing = closing
        self._open_office()

    def _open_office(self):
        self.office_store = open_office_store(str(self.folder / "office"), create=True)
        self.endpoint = SyncEndpoint(self.office_store, lambda name, job: None)
        self._closing.push_async_callback(self.endpoint.aclose)

    def back_up_office(self):
        shutil.copytree(self.folder / "office", self.folder / "backup")

    async def restore_office(self):
        await self.endpoint.aclose()
        shutil.rmtree(self.folder / "office")
        shutil.copytree(self.folder / "backup", self.folder / "office")
        self._open_office()

    @asynccontextmanager
    async def transport(self, url):
        async def carry(request):
            deliver = self.endpoint.answer
            reply = await (self.on_the_way(request, deliver) if self.on_the_way else deliver(request))
            self.traffic += len(request) + len(reply)
            return reply

        yield carry

    def path(self, name):
        return self.folder / f"{name}.jalon"

    def device(self, name):
        return LocalDevice(self.folder / f"{name}.device")

    def copy(self, name, to, kind="jalon"):
        shutil.copy(self.folder / f"{name}.{kind}", self.folder / f"{to}.{kind}")

    async def job(self, name, device=None):
        path, key = self.path(name), self.device(device or name)
        return await self._closing.enter_async_context(
            Job.open(path, key) if path.exists() else Job.create(path, None, key)
        )

    def crews(self):
        return open_crews(self.office_store, JOB)

    def office_job(self):
        return open_job(self.office_store, JOB)

    async def invite(self, crew, days=1):
        async with self.crews() as crews:
            return await crews.invite(crew, "http://127.0.0.1:1", days)

    async def crew(self, name):
        job = await self.job(name)
        await job.join(await self.invite(name), self.transport)
        return job

    async def write_raw(self, name, *bodies):
        async with open_store(self.path(name)) as store, Journal(store).view(write=True) as view:
            appender = await Appender.begin(view, self.device(name))
            for body in bodies:
                appender.write(body)
            await appender.flush()

    async def chains(self, name):
        async with open_store(self.path(name)) as store, Journal(store).view() as view:
            return view.chains

    async def settle(self, *jobs):
        """Syncs all, checks that they and the office agree, and gives their history."""
        for job in (*jobs, *jobs):
            await job.sync(self.transport)
        async with self.office_job() as office:
            history = await office.history()
        for job in jobs:
            assert [(r.ref, r.entry, r.crew) for r in await job.history()] == [
                (r.ref, r.entry, r.crew) for r in history
            ]
            assert await job.unsent() == 0
            assert await job.sync(self.transport) == (0, 0)
        return history


@pytest.fixture
async def world(tmp_path):
    async with AsyncExitStack() as closing:
        world = World(tmp_path, closing)
        await create_job(world.office_store, JOB, [])
        yield world
