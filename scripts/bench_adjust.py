"""Times whole runs of `jalon adjust` beside GNU Gama's gama-local, and checks that they agree. Needs Linux or macOS.

Exits with 1 if a target is missed.
"""

import argparse
import json
import math
import os
import statistics
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import NamedTuple
from xml.etree import ElementTree

from make_network import SHAPES, write_network

SPEED_TARGETS = {1000: 3.0, 3000: 18.0}
MEMORY_SHARES = {3000: 0.1}
MEGABYTE_LIMITS = {10_000: 400, 100_000: 4000}
AGREEMENT = 1e-4

# A child's peak memory starts at its parent's, so a bare interpreter starts each run.
_STOPWATCH = """
import os, sys, time
began = time.perf_counter()
_, status, used = os.wait4(os.posix_spawn(sys.argv[2], sys.argv[2:], os.environ), 0)
with open(sys.argv[1], "w") as file:
    print(time.perf_counter() - began, used.ru_utime + used.ru_stime, used.ru_maxrss, file=file)
sys.exit(os.waitstatus_to_exitcode(status))
"""


class Cost(NamedTuple):
    wall: float
    cpu: float
    megabytes: float

    def __str__(self) -> str:
        return f"{self.wall:.2f} s, {self.cpu:.2f} s, {self.megabytes:.0f} MB"


def measure(command: list[str], output: Path) -> Cost:
    # An installed program has its bytecode, whatever this shell says.
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONDONTWRITEBYTECODE"}
    environment["PYTHONPYCACHEPREFIX"] = str(output.parent / "bytecode")
    figures = output.with_suffix(".cost")
    with output.open("wb") as file:
        stopwatch = [sys.executable, "-S", "-c", _STOPWATCH, str(figures), *command]
        subprocess.run(stopwatch, stdout=file, env=environment, check=True)
    wall, cpu, peak = map(float, figures.read_text().split())
    return Cost(wall, cpu, peak * (1 if sys.platform == "darwin" else 1024) / 1e6)


def median(costs: list[Cost]) -> Cost:
    return Cost(*map(statistics.median, zip(*costs, strict=True)))


def disagreement(ours: Path, theirs: Path) -> float:
    """The largest difference in a coordinate or a semi-axis, in metres. Infinite unless both solved the same task."""
    document, root = json.loads(ours.read_bytes()), ElementTree.parse(theirs).getroot()
    points, gaps = document["points"], []
    for path, keys, unit in (("adjusted/{*}point", "xy", 1.0), ("ellipse", ("major", "minor"), 0.001)):
        for element in root.iterfind(f".//{{*}}{path}"):
            own = points[element.findtext("{*}id")]
            gaps += [abs(own[key] - unit * float(element.findtext(f"{{*}}{key}", "inf"))) for key in keys]
    adjusted = sum(point["major"] is not None for point in points.values())
    same = len(gaps) == 4 * adjusted and int(root.findtext(".//{*}degrees-of-freedom", "-1")) == document["dof"]
    return max(gaps) if same else math.inf


def run_case(folder: Path, network: Path, gama: Path | None, repeats: int) -> list[str]:
    """Prints one row of the table, and returns the targets that it misses. They go by the number of points."""
    ours, theirs = folder / "jalon.json", folder / "gama.xml"
    own_costs, gama_costs = [], []
    for _ in range(repeats):
        own_costs.append(measure(_jalon("adjust", str(network), "--json"), ours))
        if gama:
            options = ["--algorithm", "envelope", "--cov-band", "0", "--xml", str(theirs)]
            gama_costs.append(measure([str(gama.resolve()), str(network), *options], folder / "gama.txt"))
    own, missed = median(own_costs), []
    count = len(json.loads(ours.read_bytes())["points"])
    cells = [network.stem, f"{count:,}", str(own), "", "", "", ""]
    if own.megabytes > MEGABYTE_LIMITS.get(count, math.inf):
        missed.append(f"more than {MEGABYTE_LIMITS[count]} MB")
    if gama:
        other, gap = median(gama_costs), disagreement(ours, theirs)
        wall, cpu, share = other.wall / own.wall, other.cpu / own.cpu, own.megabytes / other.megabytes
        cells[3:] = str(other), f"{wall:.1f}, {cpu:.1f}", f"{share:.3f}", f"{gap * 1000:.4f} mm"
        if min(wall, cpu) < SPEED_TARGETS.get(count, 0):
            missed.append(f"less than {SPEED_TARGETS[count]:g} times Gama's speed")
        if share > MEMORY_SHARES.get(count, math.inf):
            missed.append(f"more than {MEMORY_SHARES[count]:g} of Gama's memory")
        if gap > AGREEMENT:
            missed.append("the results differ")
    print(f"| {' | '.join(cells)} |", flush=True)
    return [f"{network.stem}, {count:,} points: {miss}" for miss in missed]


def _jalon(*words: str) -> list[str]:
    return [str(Path(sys.executable).with_name("jalon")), *words]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("gama", type=Path, nargs="?", help="the gama-local binary; without it Jalon runs alone")
    parser.add_argument("--points", type=int, nargs="*", default=[*SPEED_TARGETS, *MEGABYTE_LIMITS])
    parser.add_argument("--shapes", nargs="+", choices=SHAPES, default=list(SHAPES))
    parser.add_argument("--files", type=Path, nargs="+", default=[], help="Gama files of plane networks, to time too")
    parser.add_argument("--repeats", type=int, default=5, help="runs of each, up to 10,000 points; the median counts")
    arguments, missed = parser.parse_args(), []
    print("| Network | Points | Jalon: wall, CPU, peak | Gama | Times as fast: wall, CPU | Memory share | Differ by |")
    print("|---" * 7 + "|")
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        write_network(folder / "warm.gkf", "regular", 200)
        measure(_jalon("adjust", str(folder / "warm.gkf"), "--json"), folder / "warm.json")
        for network in arguments.files:
            missed += run_case(folder, network, arguments.gama, arguments.repeats)
        for count in arguments.points:
            gama = arguments.gama if count <= max(SPEED_TARGETS) else None
            for shape in arguments.shapes:
                write_network(network := folder / f"{shape}.gkf", shape, count)
                missed += run_case(folder, network, gama, arguments.repeats if count <= 10_000 else 1)
    for miss in missed:
        print(f"Missed: {miss}")
    return 1 if missed else 0


if __name__ == "__main__":
    sys.exit(main())
