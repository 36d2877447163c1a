"""When two positions from GNSS sessions that named themselves are independent."""

from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime, timedelta
from itertools import combinations, product

from jalon.book.entries import Gnss


def measured_at(position: Gnss) -> float:
    """When a position was measured, in seconds. Without a `time`, it is when its fix began."""
    time = position.time or position.since
    return time.timestamp() if time else 0.0


def too_close(one: Gnss, other: Gnss, gap: float) -> bool:
    """Whether both are of sessions that named themselves, and share a fix or lie less than `gap` seconds apart."""
    if one.since is None or other.since is None:
        return False
    return one.session == other.session or one.since == other.since or abs(measured_at(one) - measured_at(other)) < gap


def all_too_close(ones: Iterable[Gnss], others: Iterable[Gnss], gap: float) -> bool:
    """Whether each of the first positions is too close to each of the others."""
    return all(too_close(one, other, gap) for one, other in product(_ends(ones), _ends(others)))


def _ends(positions: Iterable[Gnss]) -> Iterator[Gnss]:
    """The first and the last position of each fix in each session. No other lies further in time from any position."""
    fixes: dict[object, list[Gnss]] = {}
    for position in positions:
        fixes.setdefault((position.session, position.since), []).append(position)
    for fix in fixes.values():
        yield from (min(fix, key=measured_at), max(fix, key=measured_at)) if len(fix) > 1 else fix


def counts_from(positions: Iterable[Gnss], gap: float) -> datetime | None:
    """When a further position would be independent of the first of these. None if no session named itself."""
    times = [position.time or position.since for position in positions if position.since]
    return min(times) + timedelta(seconds=gap) if times else None


def counted_sessions(positions: Sequence[Gnss], gap: float) -> list[str]:
    """The session that each of a point's positions counts in. Those that are all too close count in one."""
    timed = [position for position in positions if position.since]
    as_one = all(too_close(*pair, gap) for pair in combinations(_ends(timed), 2))
    first = min((position.session or "" for position in timed), default="")
    return [first if as_one and position.since else position.session or "" for position in positions]
