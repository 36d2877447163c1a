"""The desk's running results against a computation from nothing."""

import asyncio
import random

import pytest

from jalon.book.ids import sorted_ids
from jalon.engine.compute import Engine, compute
from jalon.engine.planning import plan
from jalon.errors import InputError
from jalon.jobs.job import Job
from jalon.presentation.text.results import finding_text
from jalon_field.session.job_session import JobSession
from scripts.village_simulator import simulate


async def test_the_desk_holds_what_a_fresh_computation_gives(tmp_path):
    lines, chance = [line for _, line in simulate(60, 7, blunders=0.1).entries], random.Random(7)
    async with Job.create(tmp_path / "desk.jalon", []) as job, asyncio.timeout(60):
        session = JobSession(job)
        running = asyncio.create_task(session.run())
        news = asyncio.Event()
        session.findings_changed.subscribe(news.set)
        session.plan_changed.subscribe(news.set)
        for start in range(0, len(lines), 25):
            records = await session.enter(lines[start : start + 25])
            with pytest.raises(InputError):
                await session.enter(["fixed never 1 1", "tape never"])
            if withdrawable := [record for record in records if record.statement.verb in ("tape", "shot")]:
                await session.enter([f"void {chance.choice(withdrawable).ref}"])
            await session.caught_up()
            result = compute(job.ledger)
            assert session.current and session.points == result.points and session.complete == result.complete
            assert session.ids == list(sorted_ids([*result.points, *result.undetermined]))
            assert session.failed == {name for name, point in result.points.items() if point.grade == 6}
            while not session.findings_current:
                news.clear()
                await news.wait()
            assert sorted(map(finding_text, session.findings)) == sorted(map(finding_text, result.findings))
            assert await session.ask(lambda engine, _: engine.traverses()) == result.traverses
        while not (session.plan_current and session.findings_current):
            news.clear()
            await news.wait()
        assert session.failed and len(session.findings) == len(result.findings)
        assert session.plan == plan(Engine(job.ledger).state)
        running.cancel()
        await asyncio.wait([running])
