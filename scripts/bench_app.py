"""From Enter to the repainted class, and opening a job, against floors of the same run.

python scripts/bench_app.py [POINTS…]

The app runs without a terminal, but renders every repaint to the escape codes that it would send.
The floor is one durable commit to the same job, plus one repaint of a bare Textual app.
"""

import asyncio
import math
import os
import random
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from demo import Office
from textual import events
from textual._compositor import CompositorUpdate
from textual.app import App, ComposeResult
from textual.widgets import Input, Static
from village_simulator import Village, simulate

from jalon.jobs.job import Job
from jalon_field.app.launch import opened
from jalon_field.session.job_session import JobSession
from jalon_field.session.plausibility import Plausibility

SEED, ENTRIES, SIZE = 1000, 100, (140, 40)
# Seconds between entries, drawn so that some meet the findings, the map and the plan being brought up to date.
PAUSES = 0.05, 0.45
OPEN_ONLY = """
import asyncio, os, sys
from pathlib import Path
from jalon_field.app.launch import opened

async def main():
    async with opened(Path(sys.argv[1])) as app, app.run_test(size=(140, 40)):
        await app.session.caught_up()
        app.call_after_refresh(os._exit, 0)
        await asyncio.Event().wait()

asyncio.run(main())
"""


class Stopwatch:
    """Times a key until a repaint holds what is awaited."""

    def __init__(self, app: App[None]) -> None:
        self._app, self._painted = app, asyncio.Event()
        self._awaited: Callable[[str], bool] = lambda _: False
        self._stopped = 0.0
        # Textual has no hook for a finished repaint.
        app._display = self._display  # type: ignore[method-assign, assignment]

    def _display(self, _screen: object, update: Any) -> None:
        if isinstance(update, CompositorUpdate) and self._awaited(update.render_segments(self._app.console)):
            self._awaited, self._stopped = lambda _: False, time.perf_counter()
            self._painted.set()

    async def enter(self, awaited: Callable[[str], bool]) -> float:
        return await self.press("enter", awaited)

    async def press(self, key: str, awaited: Callable[[str], bool]) -> float:
        self._painted.clear()
        self._awaited, started = awaited, time.perf_counter()
        self._app.post_message(events.Key(key, key if len(key) == 1 else None))
        await asyncio.wait_for(self._painted.wait(), 120)
        return self._stopped - started


class Bare(App[None]):
    count = 0

    def compose(self) -> ComposeResult:
        yield Input()
        yield Static()

    def on_input_submitted(self) -> None:
        self.count += 1
        self.query_one(Static).update(f"entry {self.count}.")


def percentile(times: list[float], share: float) -> float:
    return sorted(times)[math.ceil(share * len(times)) - 1] * 1000


def _shows(text: str, codes: str) -> bool:
    return text in codes


def _shows_class(session: JobSession, point: str, codes: str) -> bool:
    """A class in brackets is not current."""
    return session.current and f"▸{point} " in codes and "(" not in codes.partition(f"▸{point} ")[2][:12]


async def floor(path: Path) -> list[float]:
    app, chance, times = Bare(), random.Random(SEED), []
    async with Job.open(path) as job, app.run_test(size=SIZE):
        watch = Stopwatch(app)
        for number in range(1, ENTRIES + 1):
            # The same pauses as for the app, as a processor that has idled starts slower.
            await asyncio.sleep(chance.uniform(*PAUSES))
            started = time.perf_counter()
            await job.add([f"note {number}"])
            commit = time.perf_counter() - started
            times.append(commit + await watch.enter(partial(_shows, f"entry {number}.")))
    return times


def unqueried_tape(session: JobSession, village: Village, chance: random.Random) -> tuple[str, str]:
    """A tape's first point, and its line. None is drawn that the app would query, as it needs a second Enter."""
    while True:
        at = chance.randrange(len(village.detail) - 7)
        start, end = village.detail[at], village.detail[at + 7]
        tape = f"tape {start} {end} {math.dist(village.truth[start], village.truth[end]):.2f}"
        if not Plausibility(session).query([tape]):
            return start, tape


async def entering(path: Path, village: Village, prefix: str, *, synced: bool = False) -> list[float]:
    """Shots to new points and tapes between neighbours, in turn."""
    chance, times = random.Random(prefix), []
    async with opened(path) as app, app.run_test(size=SIZE):
        session, watch = app.session, Stopwatch(app)
        await session.caught_up()
        syncing = asyncio.create_task(keep_syncing(app)) if synced else None
        await asyncio.sleep(1)
        for number in range(ENTRIES):
            start, tape = unqueried_tape(session, village, chance)
            point = start if number % 2 else f"{prefix}{number}"
            app.survey.entry.line.value = tape if number % 2 else f"shot {point} {number}.5 20"
            await asyncio.sleep(chance.uniform(*PAUSES))
            times.append(await watch.enter(partial(_shows_class, session, point)))
        if syncing:
            syncing.cancel()
    return times


async def keep_syncing(app: Any) -> None:
    while True:
        app.survey.action_sync()
        await asyncio.sleep(0.05)


def seconds(*command: str) -> float:
    """The better of two runs."""
    times = []
    for _ in range(2):
        started = time.perf_counter()
        subprocess.run([sys.executable, *command], stdout=subprocess.DEVNULL, check=True)
        times.append(time.perf_counter() - started)
    return min(times)


async def write(path: Path, village: Village) -> None:
    async with Job.create(path, []) as job:
        await job.add(line for _, line in village.entries)


async def join(path: Path, invitation: str) -> None:
    async with Job.open(path) as job:
        await job.join(invitation)


def report(what: str, times: list[float], base: float) -> None:
    median, high = percentile(times, 0.5), percentile(times, 0.95)
    print(f"  {what:<22} median {median:6.1f} ms   p95 {high:6.1f} ms   {high / base:4.1f} × floor", flush=True)


def measure(points: int, folder: Path) -> None:
    village, path = simulate(points, SEED, blunders=0.01), folder / "village.jalon"
    asyncio.run(write(path, village))
    print(f"{points} points, {len(village.entries)} entries", flush=True)
    opening, computing = seconds("-c", OPEN_ONLY, str(path)), seconds("-m", "jalon_field.cli", "compute", str(path))
    print(f"  opening {opening:.2f} s, jalon compute {computing:.2f} s: {opening / computing:.2f} ×", flush=True)
    bare = asyncio.run(floor(path))
    base = percentile(bare, 0.95)
    report("floor", bare, base)
    report("Enter to class", asyncio.run(entering(path, village, "A")), base)
    if points <= 10_000:
        office = Office(folder / "office")
        office.run("new", "village")
        with office.serving():
            asyncio.run(join(path, office.run("invite", "village", "--crew", "Aline", "--url", office.url)))
            report("the same, syncing", asyncio.run(entering(path, village, "B", synced=True)), base)


if __name__ == "__main__":
    for size in [int(argument) for argument in sys.argv[1:]] or [10_000, 100_000]:
        with tempfile.TemporaryDirectory(prefix="jalon-bench-") as scratch:
            os.environ["JALON_HOME"] = str(Path(scratch) / "home")
            measure(size, Path(scratch))
