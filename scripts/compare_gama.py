"""Adjusts every .gkf network in some folders with Jalon and with GNU Gama's gama-local, and compares the results.

Exits with 1 if Jalon refuses a network that Gama adjusts, or if they differ by over 0.1 mm or in what was adjusted.
"""

import argparse
import json
import math
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import NamedTuple
from xml.etree import ElementTree

from jalon.errors import InputError
from jalon.jobs.adjust import Choice, adjust_survey, read_survey
from jalon.presentation.json.adjustment import adjustment_json
from jalon.readers.options import Hints

AGREEMENT = 1e-4


class Gaps(NamedTuple):
    """The largest differences: of coordinates and semi-axes in metres, and of m0 as a share."""

    coordinate: float
    semi_axis: float
    m0: float
    dof: int


def gama_result(gama: Path, network: Path) -> ElementTree.Element | None:
    with tempfile.TemporaryDirectory() as folder:
        result = Path(folder) / "result.xml"
        options = ["--algorithm", "envelope", "--cov-band", "0", "--xml", str(result)]
        subprocess.run([str(gama.resolve()), str(network), *options], capture_output=True, check=False)
        root = ElementTree.parse(result).getroot() if result.exists() and result.stat().st_size else None
    return root if root is not None and root.find(".//{*}adjusted/{*}point") is not None else None


def compare(network: Path, root: ElementTree.Element) -> Gaps:
    ours = json.loads("".join(adjustment_json(adjust_survey(read_survey([network], Hints(), Choice())[0]))))
    points = ours["points"]

    def values(path: str, keys: tuple[str, ...]) -> dict[tuple[str, str], float]:
        return {
            (element.findtext("{*}id", ""), key): float(text)
            for element in root.iterfind(path)
            for key in keys
            if (text := element.findtext(f"{{*}}{key}") or element.findtext(f"{{*}}{key.upper()}"))
        }

    theirs = values(".//{*}adjusted/{*}point", ("x", "y", "z"))
    adjusted = {
        (point, key): found[key]
        for point, found in points.items()
        for key in "xyz"
        if found["vertical" if key == "z" else "plane"] in ("adjusted", "datum")
    }
    coordinate = max(abs(adjusted.get(key, math.inf) - theirs.get(key, -math.inf)) for key in {*adjusted, *theirs})
    axes, m0 = values(".//{*}ellipse", ("major", "minor")), float(root.findtext(".//{*}aposteriori", "0"))
    # Without redundancy Gama scales its ellipses by an m0 of zero.
    semi_axes = [abs((points[p][key] or 0) - size / 1000) for (p, key), size in axes.items() if ours["dof"] or size]
    return Gaps(
        coordinate,
        max(semi_axes, default=0.0),
        abs((ours["m0"] or 0) - m0) / max(m0, ours["sigma_apr"]),
        abs(ours["dof"] - int(root.findtext(".//{*}degrees-of-freedom", "-1"))),
    )


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("gama", type=Path, help="the gama-local binary")
    parser.add_argument("folders", type=Path, nargs="+")
    arguments = parser.parse_args()
    agreeing, missed = [], 0
    for network in sorted(path for folder in arguments.folders for path in folder.rglob("*.gkf")):
        if (root := gama_result(arguments.gama, network)) is None:
            print(f"{network.name}: Gama does not adjust it")
            continue
        try:
            gaps = compare(network, root)
        except InputError as error:
            print(f"{network.name}: REFUSED: {error}")
            missed += 1
            continue
        if max(gaps.coordinate, gaps.semi_axis) > AGREEMENT or gaps.dof:
            print(f"{network.name}: DIFFERS: {gaps}")
            missed += 1
            continue
        if gaps.m0 > 1e-3:
            print(f"{network.name}: only m0 differs: {gaps}")
        agreeing.append(gaps)
    print(f"{len(agreeing)} agree and {missed} do not.")
    if agreeing:
        print(f"The worst of those that agree: {Gaps(*map(max, zip(*agreeing, strict=True)))}")
    return 1 if missed else 0


if __name__ == "__main__":
    sys.exit(main())
