"""The office under load and faults, on loopback: python scripts/bench_office.py [POINTS_PER_JOB]

It needs Linux, PostgreSQL's programs and asyncpg. docs/benchmarks.md gives the method.
"""

import asyncio
import signal
import statistics
import sys
import tempfile
from functools import partial
from pathlib import Path

from office_load.scenario import Case, Outcome, run
from office_load.servers import Servers
from postgres_cluster import Cluster
from village_simulator import simulate

JOBS, POINTS, TARGET = 20, 50, 1.5
FEW, MANY, ALONE = "20 crews", "200 crews", "20 lone crews"
CASES = {FEW: Case(10, 2), MANY: Case(10, JOBS), ALONE: Case(1, JOBS)}


def measure(case: Case, points: int) -> Outcome:
    villages = [simulate(points, seed, blunders=0.01).entries for seed in range(JOBS)]
    with tempfile.TemporaryDirectory() as scratch, Cluster() as cluster:
        data, folder = cluster.new_database(), Path(scratch)
        postmaster = Path(cluster.sql(data, "SHOW data_directory"), "postmaster.pid")
        with Servers(data, folder, postmaster, partial(cluster.restart, "immediate")) as servers:
            return asyncio.run(run(case, villages, data, servers, folder))


def cost(outcome: Outcome, *parts: str) -> float:
    """Milliseconds of processor time for each event."""
    return 1000 * sum(outcome.processor[part] for part in parts or outcome.processor) / outcome.events


def figures(outcome: Outcome) -> dict[str, str]:
    return {
        "events, none lost or doubled": f"{outcome.events:,}",
        "events per second": f"{outcome.events / outcome.seconds:.0f}",
        "sent to classified, median, s": f"{statistics.median(outcome.delays):.2f}",
        "sent to classified, 95%, s": f"{statistics.quantiles(outcome.delays, n=20)[-1]:.2f}",
        "sync begun to classified, 95%, s": f"{statistics.quantiles(outcome.sync_delays, n=20)[-1]:.2f}",
        "syncs that were repeated": f"{outcome.failures:,}",
        "reclassifications": f"{outcome.classifications:,}",
        "CPU per event, ms": f"{cost(outcome):.2f}",
        **{f"  {part}": f"{cost(outcome, part):.2f}" for part in ("servers", "workers", "PostgreSQL")},
    }


def main(points: int) -> None:
    outcomes = {}
    for name, case in CASES.items():
        print(f"Running {name}", file=sys.stderr)
        outcomes[name] = measure(case, points)
    columns = [figures(outcome) for outcome in outcomes.values()]
    print(f"{'':34}", *(f"{name:>14}" for name in outcomes))
    for row in columns[0]:
        print(f"{row:34}", *(f"{column[row]:>14}" for column in columns))
    for base in (FEW, ALONE):
        ratio = cost(outcomes[MANY]) / cost(outcomes[base])
        print(
            f"CPU per event, {MANY} / {base}: {ratio:.2f}   target {TARGET} {'met' if ratio <= TARGET else 'NOT MET'}"
        )


if __name__ == "__main__":
    # Being terminated then stops the servers and the database too.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    main(int(sys.argv[1]) if len(sys.argv) > 1 else POINTS)
