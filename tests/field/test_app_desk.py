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
from jalon_field.session.job_session import Desk
from scripts.village_simulator import simulate


async def test_the_desk_holds_what_a_fresh_computation_gives(tmp_path):
    lines, chance = [line for _, line in simulate(60, 7, blunders=0.1).entries], random.Random(7)
    async with Job.create(tmp_path / "desk.jalon", []) as job, asyncio.timeout(60):
        desk = Desk(job)
        running = asyncio.create_task(desk.run())
        news = asyncio.Event()
        desk.findings_changed.subscribe(news.set)
        desk.plan_changed.subscribe(news.set)
        for start in range(0, len(lines), 25):
            records = await desk.enter(lines[start : start + 25])
            with pytest.raises(InputError):
                await desk.enter(["fixed never 1 1", "tape never"])
            if withdrawable := [record for record in records if record.statement.verb in ("tape", "shot")]:
                await desk.enter([f"void {chance.choice(withdrawable).ref}"])
            await desk.caught_up()
            result = compute(job.ledger)
            assert desk.current and desk.points == result.points and desk.complete == result.complete
            assert desk.ids == list(sorted_ids([*result.points, *result.undetermined]))
            assert desk.failed == {name for name, point in result.points.items() if point.grade == 6}
            while not desk.findings_current:
                news.clear()
                await news.wait()
            assert sorted(map(finding_text, desk.findings)) == sorted(map(finding_text, result.findings))
            assert await desk.ask(lambda engine, _: engine.traverses()) == result.traverses
        while not (desk.plan_current and desk.findings_current):
            news.clear()
            await news.wait()
        assert desk.failed and len(desk.findings) == len(result.findings)
        assert desk.plan == plan(Engine(job.ledger).state)
        running.cancel()
        await asyncio.wait([running])
