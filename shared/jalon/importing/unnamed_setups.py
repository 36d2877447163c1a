"""Set-ups that a file does not name: what they are called, and where the instrument believed it stood."""

import math
from collections.abc import Iterator, Sequence
from itertools import islice, pairwise
from typing import NamedTuple

from jalon.book.values import ANGLE
from jalon.readers.records import RawRecord, RawSetup, RawShot, Remark, made_up_name

# Recorded coordinates are rounded, and may include a scale factor.
_ALLOWANCE, _SCALE = 0.01, 3e-4


class _Implied(NamedTuple):
    """The station that the record at this index implies, if its direction is a bearing."""

    at: int
    place: tuple[float, float]
    length: float

    def agrees(self, other: "_Implied") -> bool:
        return math.dist(self.place, other.place) <= _ALLOWANCE + _SCALE * (self.length + other.length)


def with_named_setups(records: Sequence[RawRecord], remarks: list[Remark]) -> Iterator[RawRecord]:
    """The records, with a name for each unnamed set-up and, where its sights imply one, a position."""
    starts = [at for at, record in enumerate(records) if isinstance(record, RawSetup)]
    for start, end in pairwise([-1, *starts, len(records)]):
        setup, rest = records[start] if start >= 0 else RawSetup(0), records[start + 1 : end]
        assert isinstance(setup, RawSetup)
        if setup.id:
            yield from (setup, *rest)
            continue
        for part, place in _standpoints(setup, rest):
            yield from _named(setup, part, place, remarks)
            setup = RawSetup(0)


def _standpoints(
    setup: RawSetup, records: Sequence[RawRecord]
) -> Iterator[tuple[Sequence[RawRecord], tuple[float, float] | None]]:
    """Parts the records where two sights in a row agree on another station."""
    implied = [station for at, record in enumerate(records) if (station := _implied(at, record, setup))]
    start, held, last = 0, None, 0
    for one, other in pairwise(implied):
        if held and held.agrees(other):
            last = other.at
        elif one.agrees(other) and not (held and held.agrees(one)) and _apart(records[one.at], records[other.at]):
            if held:
                yield records[start : last + 1], held.place
                # The sights between may be from either station.
                yield records[last + 1 : one.at], None
                start = one.at
            held, last = one, other.at
    yield records[start:], held and held.place


def _implied(at: int, sight: RawRecord, setup: RawSetup) -> _Implied | None:
    if setup.east or not (isinstance(sight, RawShot) and sight.east and sight.north) or sight.side or sight.away:
        return None
    sine = math.sin(ANGLE.meaning(sight.zenith)) if sight.zenith else 0.0
    if not (length := float(sight.horizontal or 0) or float(sight.slope or 0) * abs(sine)):
        return None
    bearing = ANGLE.meaning(sight.direction) + ANGLE.meaning(setup.orientation or "0gon") + math.pi * (sine < 0)
    place = float(sight.east) - length * math.sin(bearing), float(sight.north) - length * math.cos(bearing)
    return _Implied(at, place, length)


def _apart(one: RawRecord, other: RawRecord) -> bool:
    """Whether two sights are of different spots. Two of one spot agree on a station whatever the orientation."""
    return math.dist(*((float(sight.east or 0), float(sight.north or 0)) for sight in (one, other))) > 1


def _named(
    setup: RawSetup, records: Sequence[RawRecord], place: tuple[float, float] | None, remarks: list[Remark]
) -> Iterator[RawRecord]:
    first = next((at for at, record in enumerate(records) if isinstance(record, RawShot)), len(records))
    yield from records[:first]
    # Without a sight, an unnamed set-up says nothing.
    if first < len(records):
        name, line = _name_from_content(setup, records), records[first].line
        text = f"no station is named for the sights from here on; it is called {name}"
        if place:
            setup = setup._replace(east=f"{place[0]:.4f}", north=f"{place[1]:.4f}")
            text += f", and their coordinates put it at {place[0]:.3f}, {place[1]:.3f}"
        remarks.append(Remark(line, text))
        yield setup._replace(id=name, line=setup.line or line)
        yield from records[first:]


def _name_from_content(setup: RawSetup, records: Sequence[RawRecord]) -> str:
    """A name from the first sights: the same on every device, and in a later download that has more of them."""
    sights = islice((record for record in records if isinstance(record, RawShot)), 3)
    content = [(setup.east, setup.north), *((s.id, s.direction, s.zenith, s.slope, s.horizontal) for s in sights)]
    return made_up_name(content)
