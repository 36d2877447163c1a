"""What is stored about a job's classes, by one server or by two in turn, in both stores."""

import json
import random
from collections import Counter
from contextlib import aclosing

import pytest

from jalon.book.decisions import entries_digest
from jalon.engine.compute import compute
from jalon.jobs.sign_off import sign_off
from jalon.presentation.text.results import class_text
from jalon_office.compute.live_job import LiveJob
from jalon_office.compute.summary_writer import BehindError, SummaryWriter
from jalon_office.compute.worker_pool import WorkerPool
from jalon_office.jobs import create_job, open_job
from jalon_office.storage.office_store import open_office_store
from jalon_office.storage.summaries import class_steps, mark_stale, stamps, summaries
from jalon_office.sync.contacts import Contacts, last_contacts
from scripts.village_simulator import simulate
from tests.office.test_office import CONTROL, FROM_A, FROM_B

pytestmark = pytest.mark.slow


@pytest.fixture(params=["folder", "postgresql"])
async def office_store(request, tmp_path):
    data = str(tmp_path) if request.param == "folder" else request.getfixturevalue("cluster").new_database()
    async with aclosing(open_office_store(data, create=True)) as office_store:
        await create_job(office_store, "village", ["level=TS2"])
        yield office_store


class Server:
    def __init__(self, office_store, job_id, job):
        self.office_store, self.id, self.live = office_store, job_id, LiveJob(job)
        self.summary_writer = SummaryWriter(office_store, job_id, self.live)

    async def count(self):
        await self.live.job.refresh()
        self.position = (await self.office_store.positions())[self.id]
        self.summary_writer.count()

    async def classify(self):
        await self.count()
        return await self.summary_writer.store(self.position, "server")

    async def summary(self):
        return (await summaries(self.office_store))[self.id]

    async def grades(self, point):
        return [step.grade for step in await class_steps(self.office_store, self.id, point)]


@pytest.fixture
async def servers(office_store):
    job = (await office_store.jobs())["village"]
    async with open_job(office_store, "village") as one, open_job(office_store, "village") as other:
        yield Server(office_store, job, one), Server(office_store, job, other)


async def test_two_servers_store_each_change_once_and_never_an_older_summary(office_store, servers):
    one, other = servers
    add = one.live.job.add
    assert await summaries(office_store) == {}
    *_, first_shot = await add([*CONTROL, *FROM_A])
    assert [(await server.classify()).stored for server in servers] == [True, False]
    await other.count()
    *_, shot = await add(FROM_B)
    assert not (await one.summary()).current
    # A page's question comes first.
    one.live.compute()
    await one.classify()
    with pytest.raises(BehindError):
        await other.summary_writer.store(other.position, "server")
    summary = await one.summary()
    assert summary[:4] == (4, {"1": 3, "2": 0, "3": 1, "4": 0, "floating": 0, "5": 0, "6": 0}, 4, 0)
    assert summary.current and summary.complete

    # The other server's engine never had class 3.
    await add([f"void {shot.ref}"])
    await other.classify()
    await add([f"void {first_shot.ref}"])
    await one.classify()
    assert await one.grades("P") == [5, 3, 5, None]
    assert [step[1:] for step in await class_steps(office_store, one.id, "A")] == [(("office",), 1, True)]

    await mark_stale(office_store, one.id)
    assert not (await one.summary()).current
    await one.classify()
    assert (await one.summary()).current


async def test_a_sign_off_holds_until_the_next_entry(servers):
    server, job = servers[0], servers[0].live.job
    for lines, reservation, state in ((CONTROL, "", "signed"), (FROM_A, "P is not checked", "reserved")):
        await job.add(lines)
        await server.classify()
        assert (await server.summary()).sign_off == ("changed" if reservation else "none")
        await sign_off(job, "sam", entries_digest(job.ledger), reservation)
        await server.classify()
        assert (await server.summary()).sign_off == state


async def test_a_summary_ahead_of_a_restored_log_gives_way(office_store, servers):
    one, other = servers
    await one.live.job.add([*CONTROL, *FROM_A])
    await other.classify()
    await one.live.job.add(FROM_B)
    await one.classify()
    with pytest.raises(BehindError):
        await other.summary_writer.store(other.position, "server")
    # Reading the log again has brought nothing.
    await other.summary_writer.store(other.position, "server")
    assert await other.grades("P") == [5]
    assert (await other.summary()).accepted == 3


async def test_the_stored_classes_follow_a_computation_from_nothing(office_store, servers):
    lines, chance = [line for _, line in simulate(50, 3, blunders=0.05).entries], random.Random(1)
    job, histories = servers[0].live.job, {}
    for start in range(0, len(lines), 12):
        await job.add(lines[start : start + 12])
        await chance.choice(servers).classify()
        result, summary = compute(job.ledger), await servers[0].summary()
        classes = Counter("floating" if 4 < p.grade < 5 else str(int(p.grade)) for p in result.points.values())
        assert Counter(summary.classes) == classes
        assert summary[3:6] == (len(result.undetermined), len(result.findings), result.complete)
        for name, point in result.points.items():
            if histories.setdefault(name, [])[-1:] != [shown := (class_text(point.grade), point.accepted)]:
                histories[name].append(shown)
    assert max(map(len, histories.values())) > 2
    for name, history in histories.items():
        steps = await class_steps(office_store, servers[0].id, name)
        assert [(class_text(step.grade), step.accepted) for step in steps] == history


async def enter(live, lines):
    await live.job.add(lines)


async def test_a_worker_acts_and_classifies_in_turn(office_store):
    job, told = (await office_store.jobs())["village"], []
    async with aclosing(WorkerPool(office_store)) as worker_pool:
        worker_pool.on_act = told.append
        for lines, accepted in ((CONTROL, 3), (FROM_A, 3), (FROM_B, 4)):
            await worker_pool.act(job, enter, lines)
            assert (await worker_pool.classify(job, "server")).figures["accepted"] == accepted
    assert told == [job] * 3


async def test_a_later_contact_is_never_overwritten(office_store, monkeypatch):
    for moment in (200, 300, 100):
        with monkeypatch.context() as patch:
            patch.setattr("time.time", lambda moment=moment: moment)
            (contacts := Contacts(office_store)).note(b"job", "anna")
        await contacts.aclose()
    assert await last_contacts(office_store) == {b"job": {"anna": 300}}


async def test_a_summary_of_an_older_engine_is_not_current_until_it_is_made_again(office_store, servers):
    one, _ = servers
    await one.live.job.add(["fixed A 0 0", "fixed B 10 0", "tape A B 12"])
    await sign_off(one.live.job, "sam", entries_digest(one.live.ledger))
    await one.classify()
    async with office_store.registry(write=True, subject=one.id) as sql:
        ((text,),) = await sql.rows("SELECT summary FROM summaries")
        older = {key: json.loads(text)[key] for key in ("figures", "moment", "entries", "server")}
        await sql.rows("UPDATE summaries SET summary = ?", json.dumps(older))
    assert not (await one.summary()).current
    assert await stamps(office_store) == {}
    assert (await one.classify()).stored
    summary = await one.summary()
    assert (summary.current, summary.failed, summary.sign_off) == (True, 1, "signed")
