"""From Enter to the repainted class, and opening a job, against a floor and the release in the same run.

python scripts/bench_app.py [POINTS…] [--only opening entries sync control]

Opening is timed in a terminal, and needs Linux. Otherwise the app runs without one, but renders every repaint to
the escape codes that it would send. The floor is one durable commit to the same job, plus one repaint of a bare
Textual app.
"""

import argparse
import asyncio
import math
import os
import random
import shutil
import tempfile
import time
from collections.abc import Callable, Container
from functools import partial
from pathlib import Path
from typing import Any

import release
from demo import Office
from opening_timer import time_opening
from textual import events
from textual._compositor import CompositorUpdate
from textual.app import App, ComposeResult
from textual.widgets import Input, Static
from village_simulator import Village, simulate

from jalon.jobs.job import Job
from jalon_field.app.launch import opened
from jalon_field.session.job_session import JobSession
from jalon_field.session.plausibility import Plausibility

SEED, ENTRIES, OPENINGS, SIZE = 1000, 100, 5, (140, 40)
# Seconds between entries, drawn so that some meet the findings, the map and the plan being brought up to date.
PAUSES = 0.05, 0.45
PARTS = "opening", "entries", "sync", "control"
CONTROL_KINDS, CONTROL_ROUNDS = ("station", "backsight", "line", "given point"), 15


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


def _shows_class(session: JobSession, point: str, held: int, codes: str) -> bool:
    """Whether a point is painted with its class, after more than `held` entries. One in brackets is not current."""
    _, marked, row = codes.partition(f"▸{point} ")
    return len(session.records) > held and session.current and bool(marked) and "(" not in row[:12]


async def settled(session: JobSession) -> None:
    """Returns once all that opening a job sets going is done."""
    while not (session.findings_current and (session.plan_current or session.plan_failure)):  # noqa: ASYNC110
        await asyncio.sleep(0.1)
    await asyncio.sleep(2)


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
        await settled(session)
        syncing = asyncio.create_task(keep_syncing(app)) if synced else None
        await asyncio.sleep(1)
        for number in range(ENTRIES):
            start, tape = unqueried_tape(session, village, chance)
            point = start if number % 2 else f"{prefix}{number}"
            app.survey.entry.line.value = tape if number % 2 else f"shot {point} {number}.5 20"
            await asyncio.sleep(chance.uniform(*PAUSES))
            times.append(await watch.enter(partial(_shows_class, session, point, len(session.records))))
        if syncing:
            syncing.cancel()
    return times


async def keep_syncing(app: Any) -> None:
    while True:
        app.survey.action_sync()
        await asyncio.sleep(0.05)


async def entering_control(path: Path, village: Village) -> dict[str, list[float]]:
    """A station, its backsight, a line and a new given point, in turn, at the two ends of lines that the job has."""
    chance, times = random.Random(SEED), {kind: list[float]() for kind in CONTROL_KINDS}
    sides = [line.split()[1:3] for _, line in village.entries if line.startswith("line ")]
    async with opened(path) as app, app.run_test(size=SIZE):
        session, watch = app.session, Stopwatch(app)
        await settled(session)
        for number, (start, end) in enumerate(chance.sample(sides, min(CONTROL_ROUNDS, len(sides)))):
            (east, north), length = village.truth[start], math.dist(village.truth[start], village.truth[end])
            lines = (
                f"station {start}",
                f"shot {end} 0 {length:.3f}",
                f"line {start} {end} {length:.2f}",
                f"fixed G{number} {east + 3:.3f} {north + 3:.3f}",
            )
            for kind, line in zip(CONTROL_KINDS, lines, strict=True):
                app.survey.entry.line.value = line
                await asyncio.sleep(chance.uniform(*PAUSES))
                times[kind].append(
                    await watch.enter(partial(_shows_class, session, line.split()[1], len(session.records)))
                )
    return times


async def write(path: Path, village: Village) -> None:
    async with Job.create(path, []) as job:
        await job.add(line for _, line in village.entries)


async def join(path: Path, invitation: str) -> None:
    async with Job.open(path) as job:
        await job.join(invitation)


def report(what: str, times: list[float], base: float) -> None:
    median, high = percentile(times, 0.5), percentile(times, 0.95)
    print(f"  {what:<22} median {median:6.1f} ms   p95 {high:6.1f} ms   {high / base:4.1f} × floor", flush=True)


def report_opening(path: Path) -> None:
    # The release has no proof to wait for, so it shows the classes together with what is left.
    sides = (release.unpack(), "proof complete"), (release.CHECKOUT, "classes shown")
    turns = [[time_opening(path, tree, step).steps[step].wall for tree, step in sides] for _ in range(OPENINGS)]
    released, shown = (percentile(list(times), 0.5) / 1000 for times in zip(*turns, strict=True))
    ratios = " ".join(f"{ratio:.2f}" for ratio in sorted(old / new for old, new in turns))
    print(f"  to the classes         {shown:6.2f} s, in {release.COMMIT} {released:.2f} s; times as soon: {ratios}")
    today = time_opening(path, release.CHECKOUT, "proof complete", typing=True)
    for step, (wall, processor) in today.steps.items():
        print(f"  {step:<22} {wall:6.2f} s, processor {processor:6.2f} s, while typing")
    median, longest = percentile(today.keys, 0.5), percentile(today.keys, 1)
    print(f"  a key meanwhile        median {median:6.1f} ms   longest {longest:6.1f} ms", flush=True)


def measure(points: int, folder: Path, parts: Container[str]) -> dict[str, float]:
    """Prints the figures for one size, and returns the medians of the entries that concern the control."""
    village, path = simulate(points, SEED, blunders=0.01), folder / "village.jalon"
    asyncio.run(write(path, village))
    print(f"{points} points, {len(village.entries)} entries", flush=True)
    # A copy, as the office and the shots of the other parts would change what is timed.
    shutil.copy(path, folder / "control.jalon")
    if "opening" in parts:
        report_opening(path)
    if not any(part in parts for part in PARTS[1:]):
        return {}
    bare = asyncio.run(floor(path))
    base = percentile(bare, 0.95)
    report("floor", bare, base)
    if "entries" in parts:
        report("Enter to class", asyncio.run(entering(path, village, "A")), base)
    if "sync" in parts and points <= 10_000:
        office = Office(folder / "office")
        office.run("new", "village")
        with office.serving():
            asyncio.run(join(path, office.run("invite", "village", "--crew", "Aline", "--url", office.url)))
            report("the same, syncing", asyncio.run(entering(path, village, "B", synced=True)), base)
    control = asyncio.run(entering_control(folder / "control.jalon", village)) if "control" in parts else {}
    for kind, times in control.items():
        report(kind, times, base)
    return {kind: percentile(times, 0.5) for kind, times in control.items()}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sizes", nargs="*", type=int, default=[10_000, 100_000], metavar="POINTS")
    parser.add_argument("--only", nargs="+", choices=PARTS, default=PARTS)
    arguments, medians = parser.parse_args(), []
    for size in arguments.sizes:
        with tempfile.TemporaryDirectory(prefix="jalon-bench-") as scratch:
            os.environ["JALON_HOME"] = str(Path(scratch) / "home")
            medians.append(measure(size, Path(scratch), arguments.only))
    for kind, last in medians[-1].items() if medians[1:] else ():
        print(f"{kind}: {last / medians[0][kind]:.1f} times as long at {size} points as at {arguments.sizes[0]}")


if __name__ == "__main__":
    main()
