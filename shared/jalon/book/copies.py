"""Finds set-ups, lines, GNSS sessions and files that were entered twice, so that their readings count once.

A copy joins the group that it repeats. The readings that both hold count once, in their corrected version if either was
corrected, and the copy's other readings follow the original's. So a copy that has grown keeps its orientation.
"""

import math
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, TypeAlias, cast

from jalon.book.entries import Azimuth, Distance, Entry, Fixed, Gnss, Line, Ortho, Ref, Shot, Station, Tape
from jalon.book.ids import sorted_ids
from jalon.book.ledger import Ledger, Standing
from jalon.book.records import MOVED, Record
from jalon.book.verbs import named_points

# What was measured (a point, or the two ends of a side), the type of entry, and the values read.
_Key: TypeAlias = tuple[Any, ...]
# Sorts entries as they were written: the stream, the number there, and the REF.
Place: TypeAlias = tuple[bytes, int, Ref]

_AFTER_ALL_STREAMS = b"\xff" * 32


class Duplicate(NamedTuple):
    """A copy, with its `station` or `session` if it has one. Voiding its `entries` withdraws it."""

    points: tuple[str, ...]
    entries: tuple[Ref, ...]
    station: str
    session: str


class _Reading(NamedTuple):
    """A reading, void or not. Its `keys` are those of its present and its first version."""

    record: Record
    group: "_Group"
    keys: tuple[_Key, ...]
    standing: Standing | None

    @property
    def entry(self) -> Entry:
        return (self.standing or self.record).entry

    @property
    def place(self) -> Place:
        return *self.record.position, self.record.ref


@dataclass(slots=True, eq=False)
class _Group:
    """A set-up, a line, one device's part of a session, or the tapes, bearings and distances of one imported file.

    `name` is the REF of the station or line, or the name of the session or file.
    """

    kind: str
    name: str
    opening: Standing | None = None
    readings: dict[Ref, _Reading] = field(default_factory=dict)
    # Every key that another reading has had too.
    shared: set[_Key] = field(default_factory=set)
    copies: set["_Group"] = field(default_factory=set)
    # The entries that count otherwise than they stand, each with its place.
    overrides: dict[Ref, tuple[Standing | None, Place]] = field(default_factory=dict)

    def in_order(self) -> list[_Reading]:
        return sorted(self.readings.values(), key=lambda reading: (getattr(reading.entry, "number", 0), reading.place))

    def targets(self) -> set[object]:
        return {reading.keys[0][0] for reading in self.readings.values()}


class Copies:
    """Says how each entry counts once copies are left out. A reading that agrees with no other costs one look-up."""

    def __init__(self, ledger: Ledger) -> None:
        self._ledger = ledger
        self._groups: dict[tuple[object, ...], _Group] = {}
        self._readings: dict[Ref, _Reading] = {}
        self._holders: dict[_Key, list[_Reading]] = {}
        self._sharing: set[_Group] = set()
        self._fixed: set[Ref] = set()
        self._overrides: dict[Ref, tuple[Standing | None, Place]] = {}
        self.duplicates: dict[object, Duplicate] = {}
        # For a station or line that is left out, the one that its readings have joined.
        self.joined: dict[Ref, Ref] = {}

    def update(self, standings: Mapping[Ref, Standing | None]) -> dict[Ref, Standing | None]:
        """Takes in entries as they stand now. Returns them as they count, with all others that now count otherwise."""
        changed: set[_Group] = set()
        control_changed = False
        for ref, standing in standings.items():
            if standing and isinstance(standing.entry, Fixed):
                self._fixed.add(ref)
            control_changed |= ref in self._fixed
            self._take(self._ledger.records[ref], standing, changed)
        changed = set(self._sharing) if control_changed else changed & self._sharing
        affected = _with_copies(changed)
        for group in changed:
            self._link(group)
        affected = _with_copies(affected)
        before = {ref: self._overrides.pop(ref) for group in affected for ref in group.overrides}
        self._resolve(affected)
        now = {ref: counted for group in affected for ref, counted in group.overrides.items()}
        self._overrides |= now
        counting = dict(standings)
        for ref in sorted(before.keys() | now.keys()):
            if ref in standings or before.get(ref) != now.get(ref):
                counting[ref] = now[ref][0] if ref in now else self._ledger.standing(ref)
        return counting

    def place(self, ref: Ref) -> Place:
        return self._overrides[ref][1] if ref in self._overrides else (*self._ledger.records[ref].position, ref)

    def _take(self, record: Record, standing: Standing | None, changed: set[_Group]) -> None:
        ref, entry = record.ref, (standing or record).entry
        if old := self._readings.pop(ref, None):
            del old.group.readings[ref]
            changed.add(old.group)
            for key in old.keys:
                self._holders[key] = [reading for reading in self._holders[key] if reading is not old]
        if (name := _group_name(record, entry)) is None:
            return
        group = self._groups.get(name) or self._groups.setdefault(name, _Group(*name[:2]))
        changed.add(group)
        if isinstance(entry, Station | Line):
            group.opening = standing
        if (now := _key(entry)) is None:
            return
        first = now if entry is record.entry or type(entry) is not type(record.entry) else _key(record.entry) or now
        reading = _Reading(record, group, (now,) if first == now else (now, first), standing)
        self._readings[ref] = group.readings[ref] = reading
        for key in reading.keys:
            holders = self._holders.setdefault(key, [])
            holders.append(reading)
            for holder in (holders[0], reading) if len(holders) > 1 else ():
                holder.group.shared.add(key)
                self._sharing.add(holder.group)

    def _link(self, group: _Group) -> None:
        """Finds the groups that this one is a copy of, or that are copies of it."""
        for other in group.copies:
            other.copies.discard(group)
        agreeing: dict[_Group, list[_Key]] = {}
        for key in group.shared:
            holders = {reading.group for reading in self._holders[key]}
            for other in holders - {group} if group in holders else ():
                agreeing.setdefault(other, []).append(key)
        group.copies = {other for other, keys in agreeing.items() if self._are_copies(group, other, keys)}
        for other in group.copies:
            other.copies.add(group)

    def _are_copies(self, one: _Group, other: _Group, keys: list[_Key]) -> bool:
        pair, targets = (one, other), {key[0] for key in keys}
        if len(targets) < 2 and not (len(one.readings) == len(other.readings) == 1 and _imported_twice(one, other)):
            return False
        if one.kind in ("setup", "line") and not (one.opening and other.opening):
            return False
        agreeing = [reading for key in keys for reading in self._holders[key] if reading.group in pair]
        # Readings that were voided in one place and typed again in another have moved, and are no copy.
        standing = [{key for r in agreeing if r.group is group and r.standing for key in r.keys} for group in pair]
        if all(key[1] is Shot and not any(key[2:]) for key in standing[0] & standing[1]):
            return False
        refs = {reading.record.ref for reading in agreeing}
        contained = any(len(group.readings) <= len(refs) and refs.issuperset(group.readings) for group in pair)
        # A line's length, and readings to given points, are often repeated alike by work that is otherwise new.
        if not contained and all(key[1] is Line or self._is_control(key[0]) for key in keys):
            return False
        if one.opening and other.opening and named_points(one.opening.entry) != named_points(other.opening.entry):
            # Shots that were typed under a forgotten `station` repeat the end of a set-up, and not its beginning.
            begins = all(group.in_order()[0].record.ref in refs for group in pair)
            if one.kind == "setup" and not (begins and (len(targets) > 2 or any(key[3] or key[5] for key in keys))):
                return False
        return contained or 2 * len(targets) >= len(one.targets() & other.targets())

    def _is_control(self, target: object) -> bool:
        return isinstance(target, str) and any(c.value.grade <= 3 for c in self._ledger.values(("fixed", target)))

    def _first_written(self, group: _Group) -> Place:
        if group.opening:
            return *self._ledger.records[group.name].position, group.name
        return min(reading.place for reading in group.readings.values())

    def _resolve(self, groups: set[_Group]) -> None:
        for group in groups:
            group.overrides = {}
            self.duplicates.pop(group, None)
            self.joined.pop(group.name if group.kind in ("setup", "line") else "", None)
        repeats = {group: self._repeats(group) for group in groups if group.kind == "session"}
        linked = [group for group in groups if group.copies or repeats.get(group)]
        # A corrected station or line is the one that stays, so that the correction holds.
        linked.sort(key=lambda group: (not _is_corrected(group.opening), self._first_written(group)))
        originals: dict[_Group, _Group] = {}
        # The readings that are one and the same, under the REF of the first.
        same: dict[Ref, list[_Reading]] = {}
        for group in linked:
            earlier = [other for other in originals if other in group.copies]
            originals[group] = originals[earlier[0]] if earlier else group
            waiting: dict[_Key, list[Ref]] = {}
            for ref in (r.record.ref for other in earlier for r in other.in_order() if r.record.ref in same):
                for key in {key for reading in same[ref] for key in reading.keys}:
                    waiting.setdefault(key, []).append(ref)
            matched: set[Ref] = set()
            for reading in group.in_order():
                ref = reading.record.ref
                found = (first for key in reading.keys for first in waiting.get(key, ()) if first not in matched)
                first = repeats.get(group, {}).get(ref) or next(found, ref)
                matched.add(first)
                if first != ref and first not in same:
                    group.overrides[ref] = None, reading.place
                else:
                    same.setdefault(first, []).append(reading)
        self._count_once(same.values(), originals)
        for group, original in originals.items():
            if group.opening and original is not group:
                group.overrides[group.name] = None, self._first_written(group)
                self.joined[group.name] = original.name
        for group, doubled in _doubled(same.values()).items():
            self.duplicates[group] = _duplicate(group, doubled)

    def _repeats(self, session: _Group) -> dict[Ref, Ref]:
        """The positions that were entered again under the same session's name, each with the one that it repeats."""
        runs = [[r for r in self._holders[key] if r.group is session and r.standing] for key in sorted(session.shared)]
        runs = [sorted(run, key=lambda reading: reading.place) for run in runs if len(run) > 1]
        new = [len(run) for run in runs if not self._is_control(run[0].keys[0][0])]
        if not new or len({run[0].keys[0][0] for run in runs}) < 2:
            return {}
        # A known point at both ends of the session stays at both.
        repeats: dict[Ref, Ref] = {}
        for run in runs:
            kept = math.ceil(len(run) / min(new))
            repeats |= {r.record.ref: run[at % kept].record.ref for at, r in enumerate(run) if at >= kept}
        return repeats

    def _count_once(self, same: Iterable[list[_Reading]], originals: Mapping[_Group, _Group]) -> None:
        last_numbers: Counter[_Group] = Counter()
        poles = {ref: pole for group, original in originals.items() for ref, pole in _poles(group, original)}
        for readings in same:
            first, original = readings[0], originals[readings[0].group]
            standing = [reading.standing for reading in readings if reading.standing]
            counting = {held.ref for held in standing if held.rivals}
            # Copies that were corrected in different ways both count, and then disagree like any two readings.
            versions = list(filter(_is_corrected, standing)) or standing[:1]
            counting.update({_key(held.entry): held.ref for held in reversed(versions)}.values())
            place, links = first.place, dict[str, Any]()
            if first.group is not original:
                place = _AFTER_ALL_STREAMS + place[0], place[1], place[2]
            if isinstance(shot := first.entry, Shot):
                number = shot.number if first.group is original else last_numbers[original] + 1
                last_numbers[original] = max(last_numbers[original], number)
                links = {"setup": original.name, "number": number}
            elif original.kind == "session":
                links = {"session": original.name or None}
            elif isinstance(first.entry, Ortho):
                links = {"line": original.name}
            for reading in readings:
                ref, held = reading.record.ref, reading.standing
                if held is None or isinstance(held.entry, Line):
                    continue
                fields = links | ({"target_height": poles[ref]} if ref in poles and first.group is not original else {})
                counted = held._replace(entry=replace(cast(Any, held.entry), **fields)) if ref in counting else None
                if (counted, place) != (held, reading.place):
                    reading.group.overrides[ref] = counted, place


def _group_name(record: Record, entry: Entry) -> tuple[str, str] | tuple[str, str, object] | None:
    if isinstance(entry, Shot | Station):
        return "setup", entry.setup if isinstance(entry, Shot) else record.ref
    if isinstance(entry, Ortho | Line):
        return "line", entry.line if isinstance(entry, Ortho) else record.ref
    # A crew's work that was moved here from one job is compared as a whole.
    file = record.file.rpartition("/")[0] if record.file and record.file.startswith(MOVED) else record.file
    if isinstance(entry, Gnss):
        return "session", entry.session or "", (_device(record), file)
    # A side that is typed twice alike was more likely measured twice.
    if isinstance(entry, Tape | Azimuth | Distance) and file is not None:
        return "file", file, _device(record)
    return None


def _key(entry: Entry) -> _Key | None:
    if isinstance(entry, Shot):
        return entry.id, Shot, entry.direction, entry.distance, entry.zenith, entry.horizontal, entry.side, entry.away
    if isinstance(entry, Gnss):
        return entry.id, Gnss, entry.east, entry.north
    if isinstance(entry, Ortho):
        return entry.id, Ortho, entry.abscissa, entry.offset
    if isinstance(entry, Tape | Distance | Line):
        return (entry.start, entry.end), type(entry), entry.length
    if isinstance(entry, Azimuth):
        return (entry.start, entry.end), Azimuth, entry.bearing
    return None


def _device(record: Record) -> tuple[str, bytes]:
    return record.crew, record.position[0]


def _imported_twice(one: _Group, other: _Group) -> bool:
    """Whether two devices took these groups of one reading from a file of one name."""
    first, second = (next(iter(group.readings.values())).record for group in (one, other))
    if one.kind == "session" and one.name != other.name:
        return False
    return first.file is not None and first.file == second.file and _device(first) != _device(second)


def _is_corrected(standing: Standing | None) -> bool:
    return standing is not None and standing.version != standing.ref


def _with_copies(groups: set[_Group]) -> set[_Group]:
    reached, waiting = set(groups), list(groups)
    while waiting:
        waiting += (new := waiting.pop().copies - reached)
        reached |= new
    return reached


def _poles(copy: _Group, original: _Group) -> Iterator[tuple[Ref, float]]:
    """The target height that each shot of a copy has, as seen from the original's instrument height."""
    heights = [getattr(group.opening and group.opening.entry, "instrument_height", None) for group in (original, copy)]
    pole, shift = None, 0.0 if heights[0] is None or heights[1] is None else heights[0] - heights[1]
    for reading in copy.in_order() if copy.kind == "setup" and copy is not original else ():
        if isinstance(shot := reading.entry, Shot) and shot.target_height is not None:
            pole = shot.target_height
        if pole is not None:
            yield reading.record.ref, pole + shift


def _doubled(same: Iterable[list[_Reading]]) -> dict[_Group, list[Standing]]:
    """The standing readings that repeat another, by their group."""
    doubled: dict[_Group, list[Standing]] = {}
    for readings in same:
        standing = [(reading.group, reading.standing) for reading in readings if reading.standing]
        for group, held in standing[1:]:
            doubled.setdefault(group, []).append(held)
    return doubled


def _duplicate(group: _Group, doubled: list[Standing]) -> Duplicate:
    points = sorted_ids(point for held in doubled for point in named_points(held.entry))
    refs = (group.name,) if group.opening else tuple(held.ref for held in doubled)
    station = group.opening.entry.id if group.opening and isinstance(group.opening.entry, Station) else ""
    return Duplicate(points, refs, station, group.name if group.kind == "session" else "")
