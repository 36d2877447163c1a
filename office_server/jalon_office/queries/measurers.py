"""Which crews worked on which points."""

from collections import defaultdict
from typing import NamedTuple

from jalon.book.entries import Definition, Line, Tape
from jalon.book.verbs import named_points, verb_of
from jalon_office.compute.live_job import LiveJob


class Measurers(NamedTuple):
    """The crews of each point. `naming` holds those of all its entries in force, tapes too.

    `surveying` holds those that observed where it lies; failing them, those that taped it; failing them, all.
    """

    naming: dict[str, tuple[str, ...]]
    surveying: dict[str, tuple[str, ...]]
    crews: list[str]


def measurers(live: LiveJob) -> Measurers:
    def gather() -> Measurers:
        naming: defaultdict[str, set[str]] = defaultdict(set)
        placing: defaultdict[str, set[str]] = defaultdict(set)
        taping: defaultdict[str, set[str]] = defaultdict(set)
        for standing in live.ledger.all_standing():
            entry = standing.entry
            for point in named_points(entry):
                naming[point].add(standing.crew)
                if isinstance(entry, Tape | Line):
                    taping[point].add(standing.crew)
                elif verb_of(entry).locates and not isinstance(entry, Definition):
                    placing[point].add(standing.crew)
        return Measurers(
            {point: tuple(sorted(crews)) for point, crews in naming.items()},
            {point: tuple(sorted(placing.get(point) or taping.get(point) or crews)) for point, crews in naming.items()},
            sorted(set().union(*naming.values())),
        )

    return live.kept("measurers", gather)
