"""What a full computation and one new entry cost, by the job's size: python scripts/bench_engine.py

Each size runs in a process of its own. Times are processor times, so that other work disturbs them less.
"""

import json
import math
import random
import resource
import statistics
import subprocess
import sys
import time

from village_simulator import Village, simulate

from jalon.book.entries import Station
from jalon.book.language import parse
from jalon.book.ledger import Ledger
from jalon.book.records import Record, Statement
from jalon.book.verbs import to_entry
from jalon.engine.compute import Engine, compute, without_collection

SEED, ENTRIES = 1000, 300


def new_entries(village: Village, ledger: Ledger) -> list[Statement]:
    """Shots to new points from set-ups all over the village, and tapes between neighbours."""
    chance = random.Random(SEED)
    setups = [record.ref for record in ledger.records.values() if isinstance(record.entry, Station)]
    statements = []
    for number in range(ENTRIES):
        at = chance.randrange(len(village.detail) - 7)
        start, end = village.detail[at], village.detail[at + 7]
        length = math.dist(village.truth[start], village.truth[end])
        tape, shot = parse(f"tape {start} {end} {length:.2f}"), parse(f"shot N{number} {number}.5 20")
        assert tape and shot
        statements += [tape, Statement("shot", {**shot.fields, "setup": chance.choice(setups), "number": 100 + number})]
    return statements


def measure(points: int) -> dict[str, float]:
    with without_collection():
        village = simulate(points, SEED, blunders=0.01)
        ledger = village.ledger()
    full = []
    # A small job first, so that no import is timed.
    compute(simulate(500, SEED).ledger())
    for _ in range(3):
        started = time.process_time()
        compute(ledger)
        full.append(time.process_time() - started)
    megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    engine = Engine(ledger)
    times: dict[str, list[float]] = {"shot": [], "tape": [], "station": []}
    station = Statement("station", {"id": village.detail[0]})
    for number, statement in enumerate([*new_entries(village, ledger), station]):
        ledger.add(Record(f"new{number}", to_entry(statement), statement))
        started = time.process_time()
        engine.update()
        times[statement.verb].append(time.process_time() - started)
    return {"full": statistics.median(full), "megabytes": megabytes} | {
        verb: statistics.median(own) for verb, own in times.items()
    }


def main() -> None:
    runs = {}
    print(f"{'Points':>8} {'Full s':>8} {'Peak MB':>8} {'Shot ms':>8} {'Tape ms':>8} {'Station s':>10}")
    for points in (1_000, 10_000, 100_000):
        output = subprocess.run([sys.executable, __file__, str(points)], capture_output=True, check=True).stdout
        runs[points] = run = json.loads(output)
        entries = f"{run['shot'] * 1e3:8.3f} {run['tape'] * 1e3:8.3f} {run['station']:10.2f}"
        print(f"{points:8} {run['full']:8.2f} {run['megabytes']:8.0f} {entries}", flush=True)
    for verb in ("shot", "tape"):
        print(
            f"One {verb}, at 100,000 points against 1,000: {runs[100_000][verb] / runs[1_000][verb]:.2f} times the time"
        )
        print(f"One {verb}, against all 10,000: {runs[10_000]['full'] / runs[10_000][verb]:.0f} times faster")
    print(
        f"Full computation, at 100,000 points against 10,000: {runs[100_000]['full'] / runs[10_000]['full']:.1f} times"
    )


if __name__ == "__main__":
    if sys.argv[1:]:
        print(json.dumps(measure(int(sys.argv[1]))))
    else:
        main()
