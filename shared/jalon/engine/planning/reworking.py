"""Reworks a small plan, a few points at a time, to find savings that no single chain of exchanges reaches."""

from collections.abc import Callable
from random import Random

from jalon.engine.planning.cover import Cover
from jalon.engine.planning.exchanges import BUSY, save

# The effort is fixed, so it would be lost on a larger job.
SMALL_JOB = 1000
_TRIALS, _TRIALS_PER_POINT = 900, 6
_LOSSES_TRIED = 12
# At first a trial may lengthen the tapes by this many metres, so that the search moves on. The last ones may not.
_DETOUR = 12.0


def rework(cover: Cover, length: Callable[[str, str], float]) -> None:
    points = [point for point, demands in cover.demands.items() if demands]
    if len(points) > SMALL_JOB:
        return
    # A fixed seed, and only `random()`, whose sequence every version of Python keeps.
    draw = Random(0).random
    trials = min(_TRIALS, _TRIALS_PER_POINT * len(points))
    for trial in range(trials):
        # Tapes that serve one end only are where the waste is.
        drawn = [points[int(draw() * len(points))] for _ in range(3)]
        point = next((p for p in drawn if any(cover.holds(other, p) for other in cover.tapes[p])), drawn[0])
        if not (choices := list(cover.demands[point][0].pulls)):
            continue
        partner = choices[int(draw() * len(choices))]
        if max(len(cover.tapes[point]), len(cover.tapes[partner])) > BUSY:
            continue
        changes: list[tuple[str, str, int]] = []
        cover.changes = changes
        _retape(cover, point, partner)
        cover.changes = None
        more = sum(step for _, _, step in changes)
        longer = round(sum(step * length(one, other) for one, other, step in changes), 4)
        if (more, longer) > (0, _DETOUR * max(0.0, 1 - 1.5 * trial / trials)):
            for one, other, step in reversed(changes):
                (cover.lift if step > 0 else cover.lay)(one, other)


def _retape(cover: Cover, point: str, partner: str) -> None:
    """Starts these two afresh with a tape between them, and mends what that leaves open."""
    around = [point, partner, *cover.tapes[point], *cover.tapes[partner]]
    for end in (point, partner):
        for other in tuple(cover.tapes[end]):
            cover.lift(end, other)
    cover.lay(point, partner)
    cover.complete(around)
    around += [other for end in around for other in cover.tapes[end][:BUSY]]
    for end in dict.fromkeys(around):
        for other in cover.tapes[end][:BUSY] if end in cover.demands else ():
            if other in cover.tapes[end] and cover.holds(other, end):
                save(cover, end, other, _LOSSES_TRIED)
