"""A real server: what it notices, what it logs, and how it ends."""

import asyncio
import json
import os
import signal
import socket
import sys
import time
from pathlib import Path

import httpx2
import pytest

from jalon.jobs.job import Job
from jalon.journal.device import LocalDevice
from jalon_office.jobs import create_job, open_crews, open_job
from jalon_office.storage.office_store import open_office_store
from jalon_office.storage.summaries import class_steps, summaries
from jalon_office.sync.contacts import last_contacts
from scripts.office_load.servers import Server
from tests.office.compute.test_worker_pool import until
from tests.office.test_office import CONTROL, FROM_A, FROM_B

pytestmark = [pytest.mark.slow, pytest.mark.skipif(sys.platform != "linux", reason="uses signals and /proc")]


@pytest.fixture
async def office_store(tmp_path):
    office_store = open_office_store(str(tmp_path / "office"), create=True)
    await create_job(office_store, "village", ["level=TS2"])
    return office_store


@pytest.fixture
def start(office_store, tmp_path):
    servers = []

    def start():
        servers.append(Server(office_store.address, tmp_path / f"server{len(servers)}.log"))
        return servers[-1], servers[-1].wait_for_url()

    yield start
    for server in servers:
        server.process.kill()
        server.process.wait()


async def logged(server, event, **fields):
    def matching():
        return [line for line in server.events() if line.items() >= {"event": event, **fields}.items()]

    await until(matching)
    return matching()[-1]


def lives(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0] != "Z"
    except OSError:
        return False


@pytest.mark.parametrize("ending", [signal.SIGTERM, signal.SIGINT])
async def test_a_signal_lets_a_request_finish_and_ends_the_workers(start, ending):
    server, url = start()
    worker = (await logged(server, "worker-started"))["worker"]
    with socket.create_connection(("127.0.0.1", int(url.rpartition(":")[2])), 60) as connection:
        connection.sendall(b"POST /sync HTTP/1.1\r\nhost: office\r\nexpect: 100-continue\r\ncontent-length: 2\r\n\r\n")
        assert connection.recv(100).startswith(b"HTTP/1.1 100")
        for _ in range(2):
            server.process.send_signal(ending)
            await asyncio.sleep(0.2)
        connection.sendall(b"ab")
        assert connection.recv(100).startswith(b"HTTP/1.1 200")
    assert server.process.wait(60) == 0 and not lives(worker)
    lines = list(server.events())
    assert lines[-1]["event"] == "stopped" and {line["level"] for line in lines} <= {"debug", "info"}


async def test_a_day_of_an_office(office_store, start, tmp_path):
    job, began = (await office_store.jobs())["village"], int(time.time())
    server, url = start()
    async with httpx2.AsyncClient(base_url=url, trust_env=False) as client:
        asked = [("GET", "/sync"), ("POST", "/healthz"), ("GET", "/healthz"), ("GET", "/login")]
        assert [(await client.request(*request)).status_code for request in asked] == [405, 405, 200, 200]

    # Another process adds to the log.
    async with open_job(office_store, "village") as office:
        await office.add(CONTROL)
    await logged(server, "classified", job="village", points=3)

    # A dead worker costs nothing but time.
    os.kill((await logged(server, "worker-started"))["worker"], signal.SIGKILL)
    await logged(server, "worker-died")
    for name, lines, accepted in (("anna", FROM_A, 3), ("ben", FROM_B, 4)):
        async with (
            Job.create(tmp_path / f"{name}.jalon", None, LocalDevice(tmp_path / name)) as crew,
            open_crews(office_store, "village") as crews,
        ):
            await crew.join(invitation := await crews.invite(name, url, 1))
            await crew.add(lines)
            await crew.sync()
        await logged(server, "batch", job="village", crew=name, stored=4)
        await logged(server, "classified", crews=[name], points=4, accepted=accepted)
    steps = await class_steps(office_store, job, "P")
    assert [step[1:] for step in steps] == [(("anna",), 5, False), (("ben",), 3, True)]
    assert (await last_contacts(office_store))[job]["anna"] >= began
    assert invitation not in json.dumps(list(server.events()))

    worker = (await logged(server, "worker-started"))["worker"]
    assert lives(worker)
    server.process.kill()
    await until(lambda: not lives(worker))

    # A summary that is wrong although the log has not grown, as another version of the engine might leave it.
    async with office_store.registry(write=True) as sql:
        await sql.rows("""UPDATE summaries SET summary = replace(summary, '"accepted": 4', '"accepted": 0')""")
    assert (await summaries(office_store))[job].accepted == 0
    server, _ = start()
    await logged(server, "classified", accepted=4, changed=0)
    assert (await summaries(office_store))[job].current
    server.process.kill()

    (tmp_path / "office" / "jobs" / f"{job.hex()}.jalon").write_bytes(b"ruined")
    server, _ = start()
    await logged(server, "classify-failed", job="village")
    assert not (await summaries(office_store))[job].current
