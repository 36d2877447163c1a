"""Times `jalon compute` and the report beside the last release, and gives the medians. This script needs Linux.

    python scripts/bench_commands.py [BOOK] [--points 10000] [--runs 5] [--only compute pdf html]

Without a field book it simulates a village. The two versions take turns. Memory is the largest sum of the resident
memory of the command's processes, which is read every 10 ms. Processor time also counts all of them.
"""

import argparse
import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

import release
from pypdf import PdfReader


class Cost(NamedTuple):
    elapsed: float
    processor: float
    megabytes: float


def resident_megabytes(process: int) -> float:
    """The memory of a process and its descendants. One that has just ended has none."""
    folder = Path(f"/proc/{process}")
    try:
        pages = int((folder / "statm").read_text().split()[1])
        children = [int(child) for task in folder.glob("task/*/children") for child in task.read_text().split()]
    except OSError:
        return 0
    return pages * os.sysconf("SC_PAGE_SIZE") / 2**20 + sum(map(resident_megabytes, children))


def measure(tree: Path, book: Path, target: Path) -> Cost:
    words = ["compute", book] if target.suffix == ".compute" else ["export", book, "-o", target]
    command = [sys.executable, "-c", "from jalon_field.cli import main; main()", *map(str, words)]
    before, started, peak = os.times(), time.perf_counter(), 0.0
    with subprocess.Popen(command, env=release.environment(tree), stdout=subprocess.DEVNULL) as process:
        while process.poll() is None:
            peak = max(peak, resident_megabytes(process.pid))
            time.sleep(0.01)
    elapsed, after = time.perf_counter() - started, os.times()
    if process.returncode:
        sys.exit(f"the command failed in {tree}")
    processor = after.children_user + after.children_system - before.children_user - before.children_system
    return Cost(elapsed, processor, peak)


def simulated_book(points: int, folder: Path) -> Path:
    command = [sys.executable, str(release.CHECKOUT / "scripts" / "village_simulator.py"), str(points), "1"]
    book = folder / "village.book"
    book.write_bytes(subprocess.run(command, capture_output=True, check=True).stdout)
    return book


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("book", nargs="?", type=Path)
    parser.add_argument("--points", type=int, default=10_000, help="The size of the simulated village.")
    parser.add_argument("--runs", type=int, default=5)
    parser.add_argument("--only", nargs="+", choices=("compute", "pdf", "html"), default=["compute", "pdf"])
    options = parser.parse_args()
    trees = {release.COMMIT: release.unpack(), "checkout": release.CHECKOUT}
    with tempfile.TemporaryDirectory(prefix="jalon-report-") as scratch:
        folder = Path(scratch)
        book = options.book or simulated_book(options.points, folder)
        (tiny := folder / "tiny.book").write_text("fixed A 0 0\nfixed B 9 9\n")
        print(f"{'':17}{'Elapsed s':>10}{'Processor s':>13}{'Peak MB':>9}{'Pages':>7}")
        for form in options.only:
            targets = {name: folder / f"{name}.{form}" for name in trees}
            # A tiny job first, so that compiling the source is not timed.
            turns = [
                {name: measure(tree, source, targets[name]) for name, tree in trees.items()}
                for source in (tiny, *[book] * options.runs)
            ][1:]
            for name, target in targets.items():
                cost = Cost(*map(statistics.median, zip(*(turn[name] for turn in turns), strict=True)))
                pages = len(PdfReader(target).pages) if form == "pdf" else ""
                figures = f"{cost.elapsed:10.2f}{cost.processor:13.2f}{cost.megabytes:9.0f}{pages:7}"
                print(f"{form:8}{name:9}{figures}")
            # The ratio is taken within each turn, since a machine's speed may drift between turns.
            ratios = ([new / old for old, new in zip(*turn.values(), strict=True)] for turn in turns)
            elapsed, processor, megabytes = map(statistics.median, zip(*ratios, strict=True))
            print(f"{form:8}{'ratio':9}{elapsed:10.2f}{processor:13.2f}{megabytes:9.2f}", flush=True)


if __name__ == "__main__":
    main()
