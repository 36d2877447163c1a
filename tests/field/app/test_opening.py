"""A large job opens in steps. Lines wait for the log to be read, and nothing is accepted before its proof."""

import asyncio
import sqlite3
import threading
from contextlib import asynccontextmanager, closing

import pytest

from jalon.engine.compute import Engine, compute
from jalon.jobs.job import Job
from jalon.journal.errors import DamageError
from jalon.presentation.text.results import finding_text
from jalon_field.app import launch, preferences
from jalon_field.app.screens.points.explanation import PointScreen
from jalon_field.session.engine_thread import EngineThread
from scripts.village_simulator import simulate
from tests.support.app_surveyor import Surveyor, on_disk, opened


@pytest.fixture
def disk(monkeypatch):
    """Holds back the reading of a job in the app, until it is set."""
    ready, refresh = threading.Event(), Job.refresh

    async def slow_refresh(job):
        if threading.current_thread() is not threading.main_thread():
            ready.wait(30)
        return await refresh(job)

    monkeypatch.setattr(Job, "refresh", slow_refresh)
    monkeypatch.setattr(launch, "_READ_AT_ONCE", 0)
    return ready


@asynccontextmanager
async def launched(path, disk):
    async with launch.opened(path) as app:
        try:
            async with app.run_test() as pilot:
                yield Surveyor(pilot)
        finally:
            disk.set()


async def test_early_lines_wait_in_order_and_outlast_the_app(job, path, disk):
    early = ["shot 1 50 20", "void 0123456789ab", "station A hi=x", "shot S 0", "shot 2 100 10"]
    async with launched(path, disk) as surveyor:
        surveyor.keys("\n".join(early[:2]) + "\n")
        await surveyor.sees("ReplyBar", "Not saved yet: 2 lines wait")
        surveyor.keys("\n".join(early[2:])[:-1])
        await surveyor.sees("ReplyBar", "▸ station A hi=x ✗ not saved")
        await surveyor.pilot.press("f2", "ctrl+g")
        assert "No set-up open" not in surveyor.screen() and "Reading the job" in surveyor.screen()
        assert preferences.waiting_lines(path) == early[:-1] and await on_disk(path) == []
        await surveyor.pilot.press("ctrl+q")
        await surveyor.until(lambda: "5 lines are not saved" in surveyor.screen())

        disk.set()
        await surveyor.until(lambda: "4 lines are not saved" in surveyor.screen())
        await surveyor.pilot.press("escape")
        await surveyor.sees("ReplyBar", "▸ void 0123456789ab")
        surveyor.keys("0\n↑\x1b↑\x1b")
        await surveyor.sees("ReplyBar", "set-up on S")
        assert await on_disk(path) == ["shot 1 50 20"]

    async with opened(job) as surveyor:
        await surveyor.sees("ReplyBar", "still waiting when Jalon ended")
        assert not surveyor.line.value and [line.text for line in surveyor.line.waiting.lines] == early[3:]
        surveyor.keys("station A hi=1.5\n")
        await surveyor.sees("ReplyBar", "set-up on A")
        await surveyor.pilot.press("enter")
        await surveyor.until(lambda: not preferences.waiting_lines(path))
        first, station, *shots = list(job.ledger.records.values())[-4:]
        assert job.ledger.records[first.entry.setup].entry.id == "S"
        assert station.entry.id == "A" and [shot.entry.setup for shot in shots] == [station.ref] * 2


async def test_quitting_says_in_the_shell_how_many_lines_wait(job, path, monkeypatch, capsys):
    async def quit_at_once(app):
        async with app.run_test() as pilot:
            await Surveyor(pilot).sees("ReplyBar", "If it is not in the log (F4), Enter saves it.")

    monkeypatch.setattr(launch.FieldApp, "run_async", quit_at_once)
    preferences.keep_waiting_lines(path, ["# dropped station", "note one", "note two"])
    await launch._run(path)
    assert "2 lines are not saved. The waiting lines come back when you next open" in capsys.readouterr().err


async def test_a_log_that_cannot_be_read_ends_the_app_and_keeps_the_lines(job, path, disk):
    with pytest.raises(DamageError):
        async with launched(path, disk) as surveyor:
            surveyor.app.exit = (ended := asyncio.Event()).set
            surveyor.keys("note early\n")
            await surveyor.sees("ReplyBar", "1 line waits")
            with closing(sqlite3.connect(path)) as database, database:
                database.execute("UPDATE chains SET header = x'00'")
            disk.set()
            await asyncio.wait_for(ended.wait(), 20)
    assert preferences.waiting_lines(path) == ["note early"]


async def test_entries_made_during_the_first_computation_are_proved_first(path):
    async with Job.create(path, []) as job:
        await job.add(entry for _, entry in simulate(520, 3, blunders=0.01).entries)
        with closing(EngineThread()) as engine:
            await engine.start(job.ledger.copy())
            await engine.take(await job.add(["fixed F 0 0", "fixed G 0 50", "station F", "shot G 0", "shot H 50 9"]))
            one_piece = iter([False])
            update = await engine.prove(lambda: next(one_piece, True), briefly=False)
    assert update.points["H"].exposure and update.awaiting_proof > 400


async def test_classes_come_first_and_acceptance_only_with_the_proof(path):
    may_prove = threading.Event()

    class Slow(Engine):
        def prove(self, interrupted):
            return super().prove(lambda: interrupted() or not may_prove.wait(0.02))

    async with Job.create(path, []) as job:
        await job.add(entry for _, entry in simulate(520, 3, blunders=0.01).entries)
        async with opened(job, (120, 30), Slow) as surveyor:
            session = surveyor.app.session
            await surveyor.sees("SummaryBar", "still to prove")
            surveyor.keys("fixed NEW 1000 5000\n")
            await surveyor.until(lambda: surveyor.row("NEW")[1] == "1")
            assert all(point.methods == ("given",) for point in session.points.values() if point.accepted)
            assert "plan follows" in surveyor.screen() and "points left" not in surveyor.screen()
            await surveyor.until(lambda: session.findings.failed)
            finding = next(iter(session.findings.failed.values()))
            await surveyor.app.push_screen(PointScreen(session, finding.points[0]))
            await surveyor.sees("#explanation", "still to prove")
            await surveyor.sees("#explanation", finding_text(finding)[:20])
            await surveyor.app.pop_screen()
            assert not (session.complete or session.findings_current or session.plan)

            may_prove.set()
            await surveyor.sees("SummaryBar", "points left")
            points = compute(job.ledger).points
            assert session.points == points
            view = surveyor.app.survey._map
            await surveyor.until(
                lambda: view._scene and all(view._scene.accepts(name) == points[name].accepted for name in points)
            )
