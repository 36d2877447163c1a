"""Reading GSI against totalopenstation, and the growth of every reader, as ratios within one run.

python -m venv peer && peer/bin/pip install totalopenstation
python scripts/bench_readers.py [--peer peer/bin/python] [--records N] [--shots PER_SETUP] [FORMAT…]

Times are processor time, the least of a few runs. It exits with 1 if Jalon is the slower, or if growth is not linear.
"""

import argparse
import asyncio
import gc
import os
import subprocess
import sys
import tempfile
import time
import tracemalloc
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from unittest.mock import patch

import sample_files
from sample_files import SAMPLES

from jalon.importing import load as sources
from jalon.importing.load import load
from jalon.jobs.job import Job
from jalon.readers.registry import READERS

GSI_LINES, GSI_RUNS, RUNS = 100_000, 5, 3
# For four times the records. Linear growth gives 4, and quadratic 16.
MOST_TIME, MOST_MEMORY = 6.0, 5.0
STEPS = ("read", "import", "again")
# Each in a fresh process, from the file on disk to every record in memory. Imports are not timed.
_TIMED = """
import sys, time
from pathlib import Path
{imports}
path = Path(sys.argv[1])
start = time.process_time()
records = {reading}
print(time.process_time() - start, len(records))
"""
OURS = _TIMED.format(
    imports="from jalon.importing.load import load; load(Path(sys.argv[1] + '.small'))",
    reading="load(path).reading.records",
)
THEIRS = _TIMED.format(
    imports="from totalopenstation.formats.leica_gsi import FormatParser",
    reading="FormatParser(path.read_text()).raw_line",
)


def against_peer(peer: Path, folder: Path) -> bool:
    print(f"{GSI_LINES:,} lines, a second   {'Jalon':>9} {'totalopenstation':>17}  ratio")
    path, passed = folder / "peer.gsi", True
    for width, coordinates in ((8, False), (8, True), (16, False), (16, True)):
        lines = sample_files.gsi(GSI_LINES, width, coordinates=coordinates).splitlines(keepends=True)
        path.write_bytes(b"".join(lines[:GSI_LINES]))
        # Jalon imports its readers when it first loads a file.
        Path(f"{path}.small").write_bytes(lines[0])
        # In turns, so that a busy moment meets both.
        runs = [(_seconds(Path(sys.executable), OURS, path), _seconds(peer, THEIRS, path)) for _run in range(GSI_RUNS)]
        ours, theirs = map(min, zip(*runs, strict=True))
        kind = f"GSI-{width}, {len(lines[1].split())} words"
        print(f"{kind:25} {GSI_LINES / ours:9,.0f} {GSI_LINES / theirs:17,.0f}  {theirs / ours:.2f}", flush=True)
        passed &= ours <= theirs
    return passed


def _seconds(python: Path, script: str, path: Path) -> float:
    done = subprocess.run([python, "-c", script, path], capture_output=True, text=True, check=False)
    if done.returncode or int(done.stdout.split()[-1]) != GSI_LINES:
        raise SystemExit(f"{python} did not read every line: {done.stdout}{done.stderr}")
    return float(done.stdout.split()[-2])


async def costs(path: Path, count: int, *, memory: bool) -> list[float]:
    """Of each step: seconds, or the peak of the bytes that Python allocated for it."""
    spent: list[float] = []

    @contextmanager
    def measuring() -> Iterator[None]:
        gc.collect()
        if memory:
            tracemalloc.start()
        start = time.process_time()
        yield
        spent.append(tracemalloc.get_traced_memory()[1] if memory else time.process_time() - start)
        tracemalloc.stop()

    with measuring():
        # A field book is parsed only when it is imported.
        reading = load(path).reading
    # A log gives one position, however many epochs it has.
    positions = len(reading.positions) if reading else 0
    with tempfile.TemporaryDirectory() as folder:
        async with Job.create(Path(folder, "job.jalon")) as job:
            if positions:
                (grid := Path(folder, "grid.txt")).write_text("job crs=LV95", encoding="utf-8")
                await job.import_files([grid])
            with measuring():
                added, _notices = await job.import_files([path])
            with measuring():
                again, _notices = await job.import_files([path])
    if len(added) < (positions or count) or again:
        raise SystemExit(f"{path.name}: {len(added)} entries from {count} records, then {len(again)} more")
    return spent


def growth(key: str, count: int, folder: Path) -> bool:
    paths = {size: folder / f"{key}-{size}" for size in (10, count, 4 * count)}
    for size, path in paths.items():
        path.write_bytes(SAMPLES[key](size))

    def measure(size: int, *, memory: bool = False) -> list[float]:
        # Reading up to the size limit reserves 64 MB that it never touches, which would hide every other peak.
        with patch.object(sources, "_contents", lambda path, _place: path.read_bytes()):
            return asyncio.run(costs(paths[size], size, memory=memory))

    def least(times: int, *, memory: bool) -> list[list[float]]:
        runs = [(measure(count, memory=memory), measure(4 * count, memory=memory)) for _run in range(times)]
        return [[min(step) for step in zip(*own, strict=True)] for own in zip(*runs, strict=True)]

    # The first use imports the reader.
    measure(10)
    small, large = least(RUNS, memory=False)
    # Twice, because now and then Python rebuilds its table of interned strings.
    few, many = least(2, memory=True)
    times, peaks = ([b / max(a, 1e-9) for a, b in zip(*pair, strict=True)] for pair in ((small, large), (few, many)))
    linear: bool = max(times) <= MOST_TIME and max(peaks) <= MOST_MEMORY
    cells = (
        f"{seconds / 4 / count * 1e6:6.0f} {slower:5.1f} {peak / 4 / count:6.0f} {larger:5.1f}"
        for seconds, slower, peak, larger in zip(large, times, many, peaks, strict=True)
    )
    print(f"{key:10}{' |'.join(cells)}{'' if linear else '  NOT LINEAR'}", flush=True)
    return linear


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("formats", nargs="*", metavar="FORMAT", help=", ".join(SAMPLES))
    parser.add_argument("--peer", type=Path, help="the Python of an environment that has totalopenstation")
    parser.add_argument("--records", type=int, default=1000, help="N; 0 leaves the growth out")
    parser.add_argument("--shots", type=int, default=sample_files.SHOTS_PER_SETUP, help="in each set-up")
    arguments = parser.parse_args()
    if missing := {*arguments.formats, *(reader.key for reader in READERS)} - SAMPLES.keys():
        parser.error(f"there is no sample of {', '.join(sorted(missing))}")
    sample_files.SHOTS_PER_SETUP, passed = arguments.shots, []
    with tempfile.TemporaryDirectory() as folder:
        os.environ["JALON_HOME"] = folder
        if arguments.peer:
            passed.append(against_peer(arguments.peer, Path(folder)))
        else:
            print("Without --peer, totalopenstation is left out.")
        if count := arguments.records:
            print(f"\nFor each of {4 * count:,} records, and the whole as a multiple of that for {count:,}")
            print(" " * 10 + " |".join(f"{step:^25}" for step in STEPS))
            print(" " * 10 + " |".join([f"{'µs':>6} {'×':>5} {'bytes':>6} {'×':>5}"] * len(STEPS)))
            # A busy moment can spoil one row, so a format that fails is measured again, and both rows show.
            for key in arguments.formats or SAMPLES:
                passed.append(growth(key, count, Path(folder)) or growth(key, count, Path(folder)))
    return 0 if all(passed) else 1


if __name__ == "__main__":
    sys.exit(main())
