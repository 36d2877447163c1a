"""How well the classes tell wrong from sound, on simulated villages: python scripts/bench_classes.py [FIRST_SEED]"""

import math
import sys
from collections import Counter

from village_simulator import Village, simulate

from jalon.engine.compute import compute, without_collection

JOBS, POINTS, BLUNDERS = 10, 10_000, 0.01
# Twice the boundary tolerance. Noise stays far below it, and the smallest planted blunder is well above.
WRONG = 0.21


def count(village: Village) -> Counter[str]:
    result = compute(village.ledger())
    village.entries.append(("office", "job blame=both-ends"))
    by_1970 = compute(village.ledger())
    village.entries.pop()
    sound = [point for point in village.truth if point not in village.wrong_points]
    wrong = [p for p, found in result.points.items() if math.dist(village.truth[p], (found.east, found.north)) > WRONG]
    blamed = {(tape.start, tape.end) for tape in result.tapes if tape.blamed}
    return Counter(
        points=len(result.points),
        detail=len(village.detail),
        tapes=len(result.tapes),
        accepted=sum(point.accepted for point in result.points.values()),
        wrong=len(wrong),
        wrong_accepted=sum(result.points[point].accepted for point in wrong),
        sound_in_6=sum(result.points[point].grade == 6 for point in sound),
        sound_in_6_by_1970=sum(by_1970.points[point].grade == 6 for point in sound),
        wrong_tapes=len(village.wrong_tapes),
        blamed=len(blamed),
        rightly_blamed=len(blamed & village.wrong_tapes),
    )


def report(first_seed: int, *, even: bool) -> None:
    n: Counter[str] = Counter()
    for seed in range(first_seed, first_seed + JOBS):
        with without_collection():
            n.update(count(simulate(POINTS, seed, blunders=BLUNDERS, even=even)))
    print("\nTapes spread evenly" if even else "\nTapes at random")
    print(f"{n['points']} points, {n['accepted']} accepted; {2 * n['tapes'] / n['detail']:.2f} tapes at each")
    print(f"Wrong points accepted: {n['wrong_accepted']} of {n['wrong']}")
    fewer = n["sound_in_6_by_1970"] / n["sound_in_6"]
    print(f"Sound points in class 6: {n['sound_in_6']}, by 1970 {n['sound_in_6_by_1970']}: {fewer:.1f} times fewer")
    print(
        f"Wrong tapes blamed: {n['rightly_blamed']} of {n['wrong_tapes']}: {n['rightly_blamed'] / n['wrong_tapes']:.1%}"
    )
    print(f"Blamed tapes that are sound: {n['blamed'] - n['rightly_blamed']} of {n['blamed']}")


if __name__ == "__main__":
    for spread in (True, False):
        report(int(sys.argv[1]) if sys.argv[1:] else 1000, even=spread)
