"""From a typed key to its repaint, with a rover that sends ten positions a second and without one.

python scripts/bench_rover.py [POINTS]

Blocks with and without the rover take turns in one app, so that both meet the same load. The rover walks to and fro
across the map, in another process.
"""

import asyncio
import os
import random
import subprocess
import sys
import tempfile
import time
from functools import partial
from pathlib import Path

from bench_app import SEED, SIZE, Stopwatch, percentile

from jalon.jobs.job import Job
from jalon.live.port import PortSettings
from jalon_field.app.launch import opened

EAST, NORTH, BLOCKS, KEYS = 2_600_000, 1_200_000, 8, 50


def _shows(text: str, codes: str) -> bool:
    return text in codes


async def measure(path: Path, points: int, simulator: "subprocess.Popen[str]") -> None:
    assert simulator.stdin
    assert simulator.stdout
    address, chance = simulator.stdout.readline().strip(), random.Random(SEED)
    async with Job.create(path, []) as job:
        places = (f"{EAST + chance.uniform(0, 200):.3f} {NORTH + chance.uniform(0, 200):.3f}" for _ in range(points))
        await job.add(["job crs=LV95", *(f"fixed {number} {place}" for number, place in enumerate(places))])
    times: tuple[list[float], list[float]] = [], []
    async with opened(path) as app, app.run_test(size=SIZE):
        rover, watch, epochs, seconds = app.session.rover, Stopwatch(app), set(), 0.0
        rover.moved.subscribe(lambda: epochs.add(rover.epoch))
        await app.session.caught_up()
        await asyncio.sleep(3)
        for block in range(BLOCKS):
            if block % 2:
                print(*(value + 200 * (block % 4 == 1) for value in (EAST, NORTH)), file=simulator.stdin, flush=True)
                await rover.start(PortSettings(address, tcp=True))
            began = time.monotonic()
            await asyncio.sleep(0.5)
            for number in range(KEYS):
                line = app.survey.entry.line
                line.value, line.cursor_position = f"note {number}", 99
                await asyncio.sleep(chance.uniform(0.03, 0.09))
                times[block % 2].append(await watch.press("x", partial(_shows, f"note {number}x")))
            seconds += (time.monotonic() - began) * (block % 2)
            await rover.stop()
    print(f"{points} points, {len(epochs - {None}) / seconds:.1f} positions a second")
    for name, share in (("median", 0.5), ("p95", 0.95)):
        without, beside = (percentile(block, share) for block in times)
        print(f"  {name:<7}{without:5.1f} ms without, {beside:5.1f} ms with the rover: {beside / without:.2f} ×")


if __name__ == "__main__":
    command = [sys.executable, str(Path(__file__).with_name("simulate_rover.py")), str(EAST), str(NORTH)]
    with (
        tempfile.TemporaryDirectory(prefix="jalon-bench-") as scratch,
        subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as process,
    ):
        os.environ["JALON_HOME"] = str(Path(scratch) / "home")
        asyncio.run(measure(Path(scratch) / "rover.jalon", int(sys.argv[1]) if sys.argv[1:] else 1000, process))
