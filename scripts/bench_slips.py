"""Plants keying slips in simulated villages, and counts how often the right correction is offered first.

python scripts/bench_slips.py [--points 10000] [--jobs 10] [--first-seed 7001] [--equal-kinds]
"""

import argparse
import math
import random
import statistics
import time
from collections import Counter
from collections.abc import Sequence
from itertools import pairwise
from string import digits
from typing import NamedTuple

from village_simulator import Village, simulate

from jalon.book.language import format_entry, parse
from jalon.book.ledger import Ledger
from jalon.book.verbs import to_entry
from jalon.engine.compute import Engine
from jalon.engine.reliability.classes import Classification
from jalon.engine.slips import Slip, likely_slips
from jalon.errors import InputError

NAMED = ("digits-swapped", "wrong-digit", "offset-sign", "ids-exchanged", "wrong-backsight")
KINDS = (*NAMED, "wrong-id")
SHARE = 0.01
_LINKS: dict[str, dict[str, object]] = {"shot": {"setup": "0", "number": 1}, "ortho": {"line": "0"}}


class Planted(NamedTuple):
    """`meant` holds the right lines by their index. `station` is set if the slip is in the frame."""

    kind: str
    meant: dict[int, str]
    points: tuple[str, ...]
    station: str | None


class Planter:
    """It mistypes lines by itself, and shares no code with the search."""

    def __init__(self, village: Village, chance: random.Random) -> None:
        self._village, self._chance = village, chance
        self._words = [line.split() for _, line in village.entries]
        self._detail = set(village.detail)
        self._stations = sorted(village.truth.keys() - self._detail)
        self._opener: dict[int, int] = {}
        for at, words in enumerate(self._words):
            if words[0] in ("shot", "ortho"):
                self._opener[at] = self._opener.get(at - 1, at - 1)
        self._measured = [at for at in self._opener if self._words[at][1] in self._detail]
        numbers = [at for at, words in enumerate(self._words) if words[0] in ("shot", "ortho", "tape", "line")]
        self._pools = dict.fromkeys(KINDS, self._measured) | {
            "digits-swapped": numbers,
            "wrong-digit": numbers,
            "offset-sign": [at for at in self._measured if self._words[at][0] == "ortho"],
            "wrong-backsight": [at for at in self._opener if self._words[at][1] not in self._detail],
        }
        self._numbers = numbers
        self._taken: set[int] = set()

    def plant_all(self, *, equal_kinds: bool) -> list[Planted]:
        """Every measurement is as likely to be mistyped as any other, in any way that it can be.

        With `equal_kinds` each kind is planted equally often, which gives one set-up in eight a wrong backsight.
        """
        chance, pools = self._chance, {kind: set(pool) for kind, pool in self._pools.items()}
        planted: list[Planted] = []
        while len(planted) < round(SHARE * len(self._numbers)):
            if equal_kinds:
                at = chance.choice(self._pools[kind := KINDS[len(planted) % len(KINDS)]])
            else:
                at = chance.choice(self._numbers)
                kind = chance.choice([kind for kind in KINDS if at in pools[kind]])
            typed = self._mistyped(kind, at)
            if self._taken.isdisjoint(typed) and all(map(self._is_a_slip, typed.items())):
                planted.append(self._plant(kind, typed))
        return planted

    def _plant(self, kind: str, typed: dict[int, list[str]]) -> Planted:
        self._taken.update(typed)
        for at, words in typed.items():
            self._village.entries[at] = self._village.entries[at][0], " ".join(words)
        first = min(typed)
        verb, point = self._words[first][:2]
        station = None
        if point not in self._detail:
            station = self._words[self._opener[first]][1] if verb == "shot" else point
        ends = 3 if verb == "tape" else 2
        points = [point for at, words in typed.items() for point in (*words[1:ends], *self._words[at][1:ends])]
        return Planted(kind, {at: " ".join(self._words[at]) for at in typed}, tuple(dict.fromkeys(points)), station)

    def _mistyped(self, kind: str, at: int) -> dict[int, list[str]]:
        chance, words = self._chance, list(self._words[at])
        if kind == "ids-exchanged":
            # Any two points of one set-up or line.
            other = chance.choice([k for k in self._measured if self._opener[k] == self._opener[at]])
            theirs = list(self._words[other])
            words[1], theirs[1] = theirs[1], words[1]
            return {at: words, other: theirs}
        if kind == "wrong-backsight":
            own, truth = self._words[self._opener[at]][1], self._village.truth
            nearest = sorted(self._stations, key=lambda station: math.dist(truth[station], truth[own]))
            words[1] = chance.choice(nearest[1:9])
        elif kind == "offset-sign":
            words[3] = words[3][1:] if words[3].startswith("-") else "-" + words[3]
        elif kind == "wrong-id":
            words[1] = self._keyed(words[1], swap=chance.random() < 0.5)
        else:
            field = chance.choice((2, 3)) if words[0] in ("shot", "ortho") else 3
            words[field] = self._keyed(words[field], swap=kind == "digits-swapped")
        return {at: words}

    def _keyed(self, text: str, *, swap: bool) -> str:
        keys, places = list(text), [at for at, key in enumerate(text) if key in digits]
        if swap and len(places) > 1:
            one, other = self._chance.choice(list(pairwise(places)))
            keys[one], keys[other] = keys[other], keys[one]
        else:
            keys[self._chance.choice(places)] = self._chance.choice(digits)
        return "".join(keys)

    def _is_a_slip(self, typed: tuple[int, list[str]]) -> bool:
        """A line that is refused as it is typed never gets into a job."""
        at, words = typed
        try:
            statement = parse(" ".join(words))
            assert statement
            to_entry(statement._replace(fields={**statement.fields, **_LINKS.get(words[0], {})}))
        except InputError:
            return False
        return words != self._words[at]


def checks_that_see(state: Classification, planted: Planted) -> int:
    """Failed tapes, and determinations that disagree. A fault of the frame always counts as two."""
    if planted.station:
        sources = [state.control.oriented.get(setup.ref) for setup in state.index.setups_at.get(planted.station, ())]
        computed_line = [state.control.computed_lines.get(ref) for ref in state.index.lines_at.get(planted.station, ())]
        line = next(iter(planted.meant.values())).startswith("line")
        if line:
            return int(any(own and own.result.ok is False for own in computed_line))
        failed_ends = any(state.in_doubt(point) for point in (planted.station, *planted.points))
        return 2 * (failed_ends or any(not own or own.fault for own in sources))
    failed = {c.tape.version for point in planted.points for c in state.checks.get(point, ()) if not c.passes}
    if next(iter(planted.meant.values())).startswith("tape"):
        return int(f"{min(planted.meant):012x}" in failed)
    seen = len(failed)
    for point in planted.points:
        if (location := state.locations.get(point)) and (location.outvoted or location.rivals):
            # Where the tapes chose between two determinations, they saw the slip as well.
            seen += 2 if location.grade < 6 else 1
    return seen


def is_right(slip: Slip, planted: Planted) -> bool:
    statements = {at: parse(line) for at, line in planted.meant.items()}
    return set(slip.lines) == {f"correct {at:012x} {format_entry(meant)}" for at, meant in statements.items() if meant}


class Tally:
    def __init__(self) -> None:
        self.counts: Counter[tuple[str, str]] = Counter()
        self.times: dict[str, list[float]] = {"detail points": [], "stations": []}

    def slips(self, points: int, seed: int, *, equal_kinds: bool, verbose: bool) -> None:
        village = simulate(points, seed)
        planted = Planter(village, random.Random(seed)).plant_all(equal_kinds=equal_kinds)
        ledger = village.ledger()
        state = Engine(ledger).state
        for slip in planted:
            self.counts[slip.kind, "planted"] += 1
            if not (seen := checks_that_see(state, slip)):
                continue
            offered = self._ask(
                ledger, state, [slip.station, *slip.points] if slip.station else slip.points, bool(slip.station)
            )
            outcome = "none" if not offered else "right" if is_right(offered[0], slip) else "wrong"
            self.counts[slip.kind if seen > 1 else "one check", outcome] += 1
            if verbose and seen > 1 and outcome != "right":
                print(seed, slip, [village.entries[at][1] for at in slip.meant], [s.lines for s in offered[:2]])

    def blunders(self, points: int, seed: int) -> None:
        village = simulate(points, seed, blunders=SHARE)
        ledger = village.ledger()
        state = Engine(ledger).state
        for point in filter(state.in_doubt, sorted(village.wrong_points)):
            self._count_offer("wrong points", likely_slips(ledger, state, point))
        for start, end in sorted(village.wrong_tapes):
            offered = likely_slips(ledger, state, start)
            self._count_offer("wrong tapes", [slip for slip in offered if end in slip.points])

    def _count_offer(self, what: str, offered: list[Slip]) -> None:
        self.counts[what, "none" if not offered else "one" if offered[0].checks == 1 else "more"] += 1

    def _ask(self, ledger: Ledger, state: Classification, points: Sequence[str], control: bool) -> list[Slip]:
        """At the first of these points that shows a fault, as a crew would."""

        def shows(point: str) -> bool:
            location = state.locations.get(point)
            failed = any(not check.passes for check in state.checks.get(point, ()))
            return bool(location and (failed or location.outvoted or location.rivals or state.in_doubt(point)))

        started = time.process_time()
        offered = likely_slips(ledger, state, next(filter(shows, points), points[0]))
        self.times["stations" if control else "detail points"].append(time.process_time() - started)
        return offered

    def report(self) -> None:
        counts = self.counts
        print(f"{'':24}{'planted':>8}{'seen':>8}{'right':>8}{'wrong':>8}{'none':>8}{'right %':>9}")
        rows = {kind: (kind,) for kind in KINDS} | {"the five named kinds": NAMED, "seen by one check": ("one check",)}
        for name, kinds in rows.items():
            planted, *outcomes = (sum(counts[k, what] for k in kinds) for what in ("planted", "right", "wrong", "none"))
            figures = "".join(f"{number:8}" for number in (planted or "", sum(outcomes), *outcomes))
            print(f"{name:24}{figures}{100 * outcomes[0] / max(sum(outcomes), 1):9.1f}")
        for what in ("wrong points", "wrong tapes"):
            none, one, more = (counts[what, outcome] for outcome in ("none", "one", "more"))
            print(f"No slip, {none + one + more} {what}: {one} offers on one check, {more} on two or more")
        for what, times in self.times.items():
            if times:
                print(
                    f"Time at {what}: median {1000 * statistics.median(times):.0f} ms, most {1000 * max(times):.0f} ms"
                )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--points", type=int, default=10_000)
    parser.add_argument("--jobs", type=int, default=10)
    parser.add_argument("--first-seed", type=int, default=7001)
    parser.add_argument("--equal-kinds", action="store_true", help="Plant each kind equally often.")
    parser.add_argument("--verbose", action="store_true", help="List the slips that were missed.")
    options, tally = parser.parse_args(), Tally()
    for seed in range(options.first_seed, options.first_seed + options.jobs):
        tally.slips(options.points, seed, equal_kinds=options.equal_kinds, verbose=options.verbose)
        tally.blunders(options.points, seed)
    tally.report()


if __name__ == "__main__":
    main()
