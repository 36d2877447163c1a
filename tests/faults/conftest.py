"""An office process behind a faulty proxy, and two crews.

A crew runs the real command with `run`. Its other methods use the library, which spares a process each time.
"""

import json
import os
import shutil
import subprocess
import sys
from contextlib import asynccontextmanager
from itertools import count
from pathlib import Path

import pytest

from jalon.cli.log import log_json
from jalon.engine.compute import compute
from jalon.jobs.job import Job
from jalon.journal.device import LocalDevice
from jalon.presentation.json.result import result_json
from jalon_office.jobs import create_job, open_crews, open_job
from jalon_office.storage.office_store import open_office_store
from tests.conftest import Office
from tests.faults.faulty_proxy import FaultyProxy
from tests.support import warm_python

_job_numbers = count()


def altered(module, alterations, *arguments):
    program = Path(__file__).with_name("altered_program.py")
    return [sys.executable, str(program), module, json.dumps(alterations), *map(str, arguments)]


class MortalOffice(Office):
    def start(self, **alterations):
        command = altered("jalon_office.cli", alterations, "serve", "--data", self.data, "--port", self.port)
        with self.log.open("wb") as log:
            self._server = subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=log, stderr=log)
        self.port = int(self.wait_for(r"Listening on http://127\.0\.0\.1:(\d+)\s")[1])

    def kill(self):
        self._server.kill()
        self.wait()

    def wait(self):
        return self._server.wait(30)

    @property
    def running(self):
        return self._server is not None and self._server.poll() is None


class Crew:
    def __init__(self, site, name):
        self.site, self.name = site, name
        self.home = site.folder / name
        self.home.mkdir()
        self.path = self.home / "village.jalon"

    def open(self):
        device = LocalDevice(self.home / "device.sqlite")
        return Job.open(self.path, device) if self.path.exists() else Job.create(self.path, None, device)

    async def join(self, name=None):
        async with self.open() as job:
            await job.join(await self.site.invite(name or self.name))

    async def add(self, *lines):
        async with self.open() as job:
            records = await job.add(lines)
        self.site.acknowledged += [record.ref for record in records]
        return records

    async def measure(self, tapes=1):
        return await self.add(*(f"tape {next(self.site.points)} A 12.34" for _ in range(tapes)))

    async def sync(self):
        async with self.open() as job:
            return await job.sync()

    async def unsent(self):
        async with self.open() as job:
            return await job.unsent()

    def _environment(self):
        return os.environ | {"JALON_HOME": str(self.home), "PYTHONIOENCODING": "utf-8"}

    def start(self, command, *arguments, **alterations):
        return subprocess.Popen(
            altered("jalon_field.cli", alterations, command, self.path, *arguments),
            env=self._environment(),
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            encoding="utf-8",
        )

    def run(self, command, *arguments, status=0, **alterations):
        """Runs `jalon COMMAND JOB`. With `status` None, any will do."""
        done = warm_python.run(
            altered("jalon_field.cli", alterations, command, self.path, *arguments), self._environment()
        )
        done.stdout, done.stderr = done.stdout.decode(), done.stderr.decode()
        assert "Traceback" not in done.stderr and status in (None, done.returncode), done.stderr
        return done

    def copy_job_to(self, other):
        shutil.copyfile(self.path, other.path)


class Site:
    """One job. `acknowledged` lists the REF of every entry that somebody was told is saved."""

    def __init__(self, folder, office, proxy):
        self.folder, self.office, self.proxy = folder, office, proxy
        self.name = f"village{next(_job_numbers)}"
        self.points = count(1)
        self.acknowledged = []
        self.aline, self.bruno = self.crew("aline"), self.crew("bruno")

    def crew(self, name):
        return Crew(self, name)

    @property
    def office_store(self):
        return open_office_store(str(self.office.data), create=True)

    async def invite(self, crew, job=None):
        async with open_crews(self.office_store, job or self.name) as crews:
            return await crews.invite(crew, self.proxy.url, 1)

    @asynccontextmanager
    async def at_office(self):
        async with open_job(self.office_store, self.name) as job:
            yield job

    async def office_refs(self):
        async with self.at_office() as job:
            return set(job.ledger.records)

    async def all_agree(self, *crews):
        """Each replica holds each acknowledged entry once and no other, and gives the same log and result."""
        assert not self.proxy.pending, "the fault never struck"
        crews = crews or (self.aline, self.bruno)
        for crew in (*crews, *crews[:-1]):
            await crew.sync()
        async with self.at_office() as job:
            log, result = await _outcome(job)
        assert sorted(row["ref"] for row in log) == sorted(self.acknowledged)
        for crew in crews:
            async with crew.open() as job:
                assert await job.unsent() == 0
                assert await _outcome(job) == (log, result)
        assert "Traceback" not in self.office.log.read_text(errors="replace")
        return result


async def _outcome(job):
    return log_json(job.ledger, await job.history()), json.loads(json.dumps(result_json(compute(job.ledger))))


@pytest.fixture(scope="package")
def mortal_office(tmp_path_factory):
    office = MortalOffice(tmp_path_factory.mktemp("office"))
    yield office
    office.stop()


@pytest.fixture
async def site(tmp_path, mortal_office):
    if not mortal_office.running:
        mortal_office.start()
    with FaultyProxy(mortal_office.port) as proxy:
        site = Site(tmp_path, mortal_office, proxy)
        await create_job(site.office_store, site.name, [])
        async with site.at_office() as job:
            await job.add(["fixed A 100 100", "fixed B 180 100"])
            site.acknowledged += job.ledger.records
        await site.aline.join()
        await site.bruno.join()
        yield site
