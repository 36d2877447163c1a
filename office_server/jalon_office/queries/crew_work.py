"""How much each crew has entered, and the point numbers that it was given."""

import re
from collections import Counter
from itertools import chain
from typing import NamedTuple

from jalon.book.decisions import number_ranges
from jalon.jobs.decisions import HIGHEST_NUMBER
from jalon_office.compute.live_job import LiveJob

_BLOCK = 1000
_NUMBER = re.compile("[1-9][0-9]{0,8}")


class CrewWork(NamedTuple):
    """Each crew's entries and numbers. `used` counts those that name a point; nobody has touched the `free` block."""

    entries: dict[str, int]
    ranges: dict[str, range]
    used: dict[str, int]
    free: range | None


def crew_work(live: LiveJob) -> CrewWork:
    ranges, names = number_ranges(live.ledger), chain(live.engine.points, live.engine.undetermined)
    numbers = {int(name) for name in names if _NUMBER.fullmatch(name)}
    return CrewWork(
        dict(Counter(record.crew for record in live.ledger.records.values())),
        ranges,
        {crew: sum(number in given for number in numbers) for crew, given in ranges.items()},
        _free_block([*ranges.values(), *(range(number, number + 1) for number in numbers)]),
    )


def _free_block(taken: list[range]) -> range | None:
    first = _BLOCK
    for span in sorted(taken, key=lambda span: span.start):
        if span.start >= first + _BLOCK:
            break
        first = max(first, -(-span.stop // _BLOCK) * _BLOCK)
    return range(first, first + _BLOCK) if first <= HIGHEST_NUMBER else None
