"""Writes the demo's field books: an invented village, observed from known positions with a little noise."""

import random
from pathlib import Path

from jalon.geometry.angles import GON, wrap
from jalon.geometry.plane import Position, bearing, distance

FOLDER = Path(__file__).parent / "village"

TRUTH = {
    "P1": Position(1000.000, 2000.000),
    "P2": Position(1180.412, 2030.177),
    "P3": Position(931.865, 2121.530),
    "P4": Position(1262.094, 2139.748),
    "T1": Position(1058.231, 2021.906),
    "T2": Position(1121.574, 2008.342),
    "101": Position(1040.118, 2035.463),
    "102": Position(1062.347, 2039.025),
    "103": Position(1084.702, 2036.291),
    "104": Position(1038.556, 2057.814),
    "105": Position(1059.209, 2059.637),
    "106": Position(1086.033, 2058.950),
    "107": Position(1104.481, 2035.172),
    "201": Position(1139.920, 2023.608),
    "202": Position(1160.275, 2016.433),
    "well": Position(1071.640, 2012.385),
}


# North of the gardens. Parcel 21 is divided, and the new parcel 24 also takes a strip from 22.
CADASTRE = """\
# The cadastre's parcels, with a house.
fixed 301 1036.000 2068.000 class=3
fixed 302 1034.500 2098.000 class=3
fixed 303 1074.500 2100.000 class=3
fixed 304 1076.000 2070.000 class=3
fixed 305 1098.500 2101.200 class=3
fixed 306 1100.000 2071.200 class=3
fixed 307 1012.000 2066.800 class=3
fixed 308 1010.500 2096.800 class=3
fixed 311 1041.000 2080.000 class=3
fixed 312 1040.400 2092.000 class=3
fixed 313 1050.400 2092.500 class=3
fixed 314 1051.000 2080.500 class=3
parcel 20 307 308 302 301 area=722
parcel 21 301 302 303 304 area=1203
parcel 22 304 303 305 r=40 306 area=781
outline house 311 312 313 314 311
# Mutation 12 makes a building plot. Its new points are yet to be set out.
constructed 401 1056.500 2099.100
constructed 402 1058.000 2069.100
constructed 403 1080.500 2100.300
constructed 404 1082.000 2070.300
parcel 21 301 302 401 402 mutation=12
parcel 24 402 401 303 403 404 304 mutation=12
parcel 22 404 403 305 r=40 306 mutation=12
"""
MARKS = {"stone": (301, 302, 303, 304, 307, 308, 401, 403), "bolt": (305, 306, 402, 404)}


class Crew:
    """Observes the truth as a total station and a steel tape would."""

    def __init__(self, seed: int) -> None:
        self._noise = random.Random(seed)

    def _length(self, start: str, end: str, sigma: float) -> float:
        return distance(TRUTH[start], TRUTH[end]) + self._noise.gauss(0, sigma)

    def setup(self, station: str, *targets: str) -> list[str]:
        zero = self._noise.uniform(0, 400) * GON
        lines = [f"station {station}"]
        for target in targets:
            direction = wrap(bearing(TRUTH[station], TRUTH[target]) - zero + self._noise.gauss(0, 0.001 * GON))
            lines.append(f"shot {target} {direction / GON:.4f} {self._length(station, target, 0.003):.3f}")
        return lines

    def line(self, start: str, end: str, *points: str) -> list[str]:
        origin, length = TRUTH[start], distance(TRUTH[start], TRUTH[end])
        sine, cosine = (TRUTH[end].east - origin.east) / length, (TRUTH[end].north - origin.north) / length
        lines = [f"line {start} {end} {self._length(start, end, 0.008):.2f}"]
        for point in points:
            east = TRUTH[point].east - origin.east + self._noise.gauss(0, 0.006)
            north = TRUTH[point].north - origin.north + self._noise.gauss(0, 0.006)
            lines.append(f"ortho {point} {east * sine + north * cosine:.2f} {east * cosine - north * sine:.2f}")
        return lines

    def tape(self, start: str, end: str, blunder: float = 0.0) -> str:
        return f"tape {start} {end} {self._length(start, end, 0.006) + blunder:.2f}"


def field_books() -> dict[str, list[str]]:
    aline, bruno = Crew(1), Crew(2)
    last_tapes = [aline.tape("105", "101"), aline.tape("105", "102")]
    return {
        "office.txt": [
            "# The given control of an invented village.",
            *(f"fixed {name} {TRUTH[name].east:.3f} {TRUTH[name].north:.3f}" for name in ("P1", "P2", "P3", "P4")),
            *CADASTRE.splitlines(),
            *(f"point {name} kind=boundary mark={mark}" for mark, names in MARKS.items() for name in names),
            *(f"point {name} kind=detail" for name in range(311, 315)),
        ],
        "bruno.txt": [
            "# Bruno runs a traverse along the street, then takes two marks from a line.",
            "point T1 kind=control mark=bolt",
            "point T2 kind=control mark=bolt",
            "traverse street P1 T1 T2 P2",
            *bruno.setup("P1", "P3", "P4", "T1"),
            *bruno.setup("T1", "P1", "T2"),
            *bruno.setup("T2", "T1", "P2", "101", "102", "103", "107"),
            *bruno.setup("P2", "T2", "P4", "P3"),
            *bruno.line("T2", "P2", "201", "202"),
        ],
        "aline.txt": [
            "# Aline surveys the gardens from T1, and starts taping.",
            "point well kind=detail",
            *aline.setup("T1", "P1", "P3", "101", "102", "103", "104", "105", "106", "well"),
            aline.tape("104", "101"),
            aline.tape("106", "103"),
            aline.tape("106", "107"),
            "# She misreads this one by a metre.",
            aline.tape("102", "103", blunder=1.0),
            aline.tape("105", "104"),
        ],
        "aline-last-tapes.txt": ["# What is left for the visitor to type.", *last_tapes],
    }


if __name__ == "__main__":
    for name, lines in field_books().items():
        (FOLDER / name).write_text("\n".join(lines) + "\n", encoding="utf-8")
