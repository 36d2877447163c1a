"""What a full computation and one new entry cost, by the job's size: python scripts/bench_engine.py [--help]

Each size runs in a process of its own. Times are processor times, so that other work disturbs them less. An entry has
two medians: until its points have their classes, and until they are proved and the field app has the news of findings,
the traverses and the points to set out.
"""

import argparse
import json
import math
import random
import resource
import statistics
import subprocess
import sys
import time
from collections import defaultdict
from collections.abc import Iterator

from village_simulator import Village, simulate

from jalon.book.entries import Entry, Ref, Station
from jalon.book.entry_writer import EntryWriter
from jalon.book.records import Record, Statement
from jalon.engine.compute import Engine, compute, without_collection

SEED, VISITS = 1000, 15
KINDS = ("shot", "tape", "station", "backsight", "line", "given")
# Where a village on the Swiss grid lies.
ORIGIN = 2_600_000, 1_200_000


def varied(village: Village, arguments: argparse.Namespace) -> Village:
    """The village with level ground, on the grid, or with wrong given points, as far as that was asked."""
    chance, (east, north) = random.Random(SEED), ORIGIN if arguments.grid else (0, 0)
    entries = [("office", "job crs=EPSG:2056")] * arguments.grid
    for crew, line in village.entries:
        verb, point, *values = line.split()
        text, more = line, {"fixed": " 500", "station": " hi=1.5", "shot": " v=100 ht=1.5"}.get(verb, "")
        if verb == "fixed":
            off = 0.5 * (chance.random() < arguments.wrong)
            text = f"fixed {point} {float(values[0]) + east + off:.3f} {float(values[1]) + north:.3f}"
        entries.append((crew, text + more * arguments.heights))
    village.entries, village.truth = entries, {p: (e + east, n + north) for p, (e, n) in village.truth.items()}
    return village


def visits(village: Village, stations: list[str], *, heights: bool) -> Iterator[tuple[str, str]]:
    """The kind and the text of each entry of a crew that returns to stations all over the village."""
    chance, truth = random.Random(SEED), village.truth
    hi, level = (" hi=1.5", " v=100 ht=1.5") if heights else ("", "")
    for visit in range(VISITS):
        street, at = (station := chance.choice(stations)).split("-")
        yield "station", f"station {station}{hi}"
        for target in (f"{street}-{int(at) - 1}", ahead := f"{street}-{int(at) + 1}"):
            east, north = (there - here for here, there in zip(truth[station], truth[target], strict=True))
            direction = math.atan2(east, north) * 200 / math.pi % 400
            yield "backsight", f"shot {target} {direction:.4f} {math.hypot(east, north):.3f}{level}"
        for number in range(4):
            yield "shot", f"shot N{visit}-{number} {number}0.5 20{level}"
            start = chance.randrange(len(village.detail) - 7)
            ends = village.detail[start], village.detail[start + 7]
            yield "tape", f"tape {ends[0]} {ends[1]} {math.dist(*map(truth.__getitem__, ends)):.2f}"
        yield "line", f"line {station} {ahead} {math.dist(truth[station], truth[ahead]):.2f}"
        # A mark that was surveyed turns out to be a given point.
        mark = chance.choice(village.detail)
        yield "given", f"fixed {mark} {truth[mark][0]:.3f} {truth[mark][1]:.3f}{' 500' * heights}"


def measure(points: int, arguments: argparse.Namespace) -> dict[str, float]:
    with without_collection():
        village = varied(simulate(points, SEED, blunders=arguments.blunders), arguments)
        ledger = village.ledger()
        # A small job first, so that no import is timed.
        compute(varied(simulate(200, SEED), arguments).ledger())
        started = time.process_time()
        (engine := Engine(ledger)).result()
        full, megabytes = time.process_time() - started, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
        engine.finding_news()

        def keep(statement: Statement, entry: Entry, file: Ref | None) -> Record:
            return Record(f"{len(ledger.records):012x}", entry, statement, "emile")

        stations = [record.entry.id for record in ledger.records.values() if isinstance(record.entry, Station)]
        entry_writer, times = EntryWriter(ledger, keep), defaultdict[str, list[float]](list)
        for kind, line in visits(village, stations, heights=arguments.heights):
            entry_writer.write_line(line)
            started = time.process_time()
            engine.update(defer_proof=True)
            times[f"{kind} classes"].append(time.process_time() - started)
            engine.prove()
            engine.finding_news()
            engine.traverses()
            engine.to_set_out()
            times[kind].append(time.process_time() - started)
    return {"full": full, "megabytes": megabytes} | {kind: statistics.median(times[kind]) for kind in times}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sizes", type=int, nargs="+", default=[1_000, 10_000, 100_000], metavar="POINTS")
    parser.add_argument("--blunders", type=float, default=0.01, help="the share of wrong shots and tapes")
    parser.add_argument("--wrong", type=float, default=0.0, help="the share of wrong given points")
    parser.add_argument("--heights", action="store_true", help="give every point a height")
    parser.add_argument("--grid", action="store_true", help="reduce to the Swiss grid")
    parser.add_argument("--one", type=int, help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    if arguments.one:
        print(json.dumps(measure(arguments.one, arguments)))
        return
    runs = {}
    print(f"{'Points':>8} {'Full s':>8} {'Peak MB':>8}", *(f"{kind.capitalize() + ' ms':>15}" for kind in KINDS))
    for points in sorted(arguments.sizes):
        command = [sys.executable, *sys.argv, "--one", str(points)]
        runs[points] = run = json.loads(subprocess.run(command, stdout=subprocess.PIPE, check=True).stdout)
        entries = (f"{run[f'{kind} classes'] * 1e3:7.1f} {run[kind] * 1e3:7.1f}" for kind in KINDS)
        print(f"{points:8} {run['full']:8.2f} {run['megabytes']:8.0f}", *entries, flush=True)
    *smaller, largest = runs
    for points in smaller:
        print(f"Times the time, at {largest:,} points against {points:,}:")
        for name, keys in (("classes", [f"{kind} classes" for kind in KINDS]), ("in all", [*KINDS, "full"])):
            print(
                f"  {name}:",
                ", ".join(f"{key.split()[0]} {runs[largest][key] / runs[points][key]:.1f}" for key in keys),
            )


if __name__ == "__main__":
    main()
