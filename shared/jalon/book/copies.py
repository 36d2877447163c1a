"""Finds set-ups, lines, GNSS sessions and files that were entered twice, so that their readings count once.

A copy joins the group that it repeats. The readings that both hold count once, in their corrected version if either was
corrected, and the copy's other readings follow the original's. So a copy that has grown keeps its orientation.
"""

import math
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, TypeAlias, cast

from jalon.book.copy_links import Content, Key, Links, Summary, copies_of
from jalon.book.entries import Entry, Fixed, Line, Ortho, Ref, Shot, Station
from jalon.book.ids import sorted_ids
from jalon.book.ledger import Ledger, Standing
from jalon.book.lone_readings import GroupName, group_name, key_of
from jalon.book.records import Record
from jalon.book.verbs import named_points

# Sorts entries as they were written: the stream, the number there, and the REF.
Place: TypeAlias = tuple[bytes, int, Ref]

_AFTER_ALL_STREAMS = b"\xff" * 32


class Duplicate(NamedTuple):
    """A copy, with its `station` or `session` if it has one. Voiding its `entries` withdraws it."""

    points: tuple[str, ...]
    entries: tuple[Ref, ...]
    station: str
    session: str


@dataclass(slots=True, eq=False)
class _Reading:
    """A reading, void or not. Its `keys` are those of its present and its first version."""

    record: Record
    group: "_Group"
    keys: tuple[Key, ...]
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
    # Its readings under every key that another reading has had too.
    shared: dict[Key, dict[Ref, _Reading]] = field(default_factory=dict)
    # None while it shares too little to be a copy.
    content: "Content[_Group] | None" = None
    # The entries that count otherwise than they stand, each with its place.
    overrides: dict[Ref, tuple[Standing | None, Place]] = field(default_factory=dict)

    def in_order(self) -> list[_Reading]:
        return sorted(self.readings.values(), key=lambda reading: (getattr(reading.entry, "number", 0), reading.place))

    def summary(self, shared_targets: set[object]) -> Summary:
        readings, source = self.in_order(), None
        if len(readings) == 1 and (record := readings[0].record).file is not None:
            source = (record.file, self.name if self.kind == "session" else ""), (record.crew, record.position[0])
        points = named_points(self.opening.entry) if self.opening else None
        shared = tuple([(tuple(filter(self.shared.__contains__, r.keys)), r.standing is not None) for r in readings])
        targets = frozenset(shared_targets.intersection([reading.keys[0][0] for reading in readings]))
        return Summary(self.kind, points, shared, targets, source)


class Copies:
    """Says how each entry counts once copies are left out. A reading that agrees with no other costs one look-up."""

    def __init__(self, ledger: Ledger) -> None:
        self._ledger = ledger
        self._groups: dict[GroupName, _Group] = {}
        self._readings: dict[Ref, _Reading] = {}
        # The one reading that has a key, or None once several have had it.
        self._holder: dict[Key, _Reading | None] = {}
        # The first group that measured a target, and the targets that others have measured too.
        self._first_to: dict[object, _Group] = {}
        self._shared_targets: set[object] = set()
        # The groups that share a key, by what it measures.
        self._sharing: dict[object, set[_Group]] = {}
        self._links: Links[_Group] = Links(self._is_control)
        # The points that each entry has given.
        self._fixed: dict[Ref, set[str]] = {}
        self._overrides: dict[Ref, tuple[Standing | None, Place]] = {}
        self.duplicates: dict[object, Duplicate] = {}
        # For a station or line that is left out, the one that its readings have joined.
        self.joined: dict[Ref, Ref] = {}

    def update(
        self, standings: Mapping[Ref, Standing | None], released: Mapping[Ref, Standing | None] | None = None
    ) -> dict[Ref, Standing | None]:
        """Takes in entries as they stand now. Returns them as they count, with all others that now count otherwise.

        The `released` entries are no news: they were set aside as lone readings, and have counted as they stand.
        """
        changed: set[_Group] = set()
        self._take({**(released or {}), **standings}, changed)
        for ref in self._fixed.keys() & standings.keys():
            changed.update(*(self._sharing.get(point, ()) for point in self._fixed[ref]))
        changed = {group for group in changed if group.shared}
        affected = self._with_copies(changed)
        # All leave before any comes back, so that no link outlasts a change of the given points.
        for group in changed:
            if group.content:
                self._links.remove(group, group.content)
        for group in changed:
            may_repeat = len(group.readings) == 1 or len({key[0] for key in group.shared}) > 1
            group.content = self._links.add(group, group.summary(self._shared_targets)) if may_repeat else None
        affected = self._with_copies(affected)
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

    def _take(self, standings: Mapping[Ref, Standing | None], changed: set[_Group]) -> None:
        records = self._ledger.records
        for ref, standing in standings.items():
            record = records[ref]
            entry = standing.entry if standing else record.entry
            if ref in self._readings:
                self._drop(self._readings.pop(ref), changed)
            if (name := group_name(record, entry)) is None:
                if standing and isinstance(entry, Fixed):
                    self._fixed.setdefault(ref, set()).add(entry.id)
                continue
            group = self._groups.get(name) or self._groups.setdefault(name, _Group(*name[:2]))
            changed.add(group)
            if isinstance(entry, (Station, Line)):
                group.opening = standing
            if now := key_of(entry):
                is_revised = entry is not record.entry and type(entry) is type(record.entry)
                keys = (now, first) if is_revised and (first := key_of(record.entry) or now) != now else (now,)
                self._readings[ref] = group.readings[ref] = reading = _Reading(record, group, keys, standing)
                if (earlier := self._first_to.setdefault(now[0], group)) is not group:
                    changed.update(() if now[0] in self._shared_targets else [earlier])
                    self._shared_targets.add(now[0])
                for key in keys:
                    if (holder := self._holder.setdefault(key, reading)) is not reading:
                        self._share(key, (holder, reading) if holder else (reading,), changed)

    def _share(self, key: Key, readings: Iterable[_Reading], changed: set[_Group]) -> None:
        self._holder[key] = None
        for reading in readings:
            reading.group.shared.setdefault(key, {})[reading.record.ref] = reading
            self._sharing.setdefault(key[0], set()).add(reading.group)
            changed.add(reading.group)

    def _drop(self, reading: _Reading, changed: set[_Group]) -> None:
        ref, group = reading.record.ref, reading.group
        del group.readings[ref]
        changed.add(group)
        for key in reading.keys:
            if self._holder[key]:
                del self._holder[key]
            else:
                del group.shared[key][ref]

    def _with_copies(self, groups: set[_Group]) -> set[_Group]:
        return groups.union(*(found.members for found in copies_of(g.content for g in groups if g.content)))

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
        linked = [group for group in groups if (group.content and group.content.has_copies) or repeats.get(group)]
        # A corrected station or line is the one that stays, so that the correction holds.
        linked.sort(key=lambda group: (not _is_corrected(group.opening), self._first_written(group)))
        originals: dict[_Group, _Group] = {}
        # The readings that are one and the same, and all their keys, under the REF of the first.
        same: dict[Ref, list[_Reading]] = {}
        keys_of: dict[Ref, set[Key]] = {}
        # For each content, the rank of its first group, and its groups' shared readings that repeated no earlier one.
        first_rank: dict[Content[_Group] | None, int] = {}
        new: dict[Content[_Group] | None, list[tuple[int, int, Ref]]] = {}
        for rank, group in enumerate(linked):
            earlier = first_rank.keys() & group.content.copies if group.content else set()
            originals[group] = originals[linked[min(map(first_rank.__getitem__, earlier))]] if earlier else group
            first_rank.setdefault(group.content, rank)
            repeated: dict[Key, list[Ref]] = {}
            for _, _, ref in sorted(reading for content in earlier for reading in new.get(content, ())):
                for key in keys_of[ref]:
                    repeated.setdefault(key, []).append(ref)
            waiting, matched = {key: iter(refs) for key, refs in repeated.items()}, set[Ref]()
            for at, reading in enumerate(group.in_order()):
                ref = reading.record.ref
                found = (first for key in reading.keys for first in waiting.get(key, ()) if first not in matched)
                first = repeats.get(group, {}).get(ref) or next(found, ref)
                matched.add(first)
                if first == ref and not group.shared.keys().isdisjoint(reading.keys):
                    new.setdefault(group.content, []).append((rank, at, ref))
                elif first != ref and first not in same:
                    group.overrides[ref] = None, reading.place
                    continue
                same.setdefault(first, []).append(reading)
                keys_of.setdefault(first, set()).update(reading.keys)
        self._count_once(same.values(), originals)
        for group, original in originals.items():
            if group.opening and original is not group:
                group.overrides[group.name] = None, self._first_written(group)
                self.joined[group.name] = original.name
        for group, doubled in _doubled(same.values()).items():
            self.duplicates[group] = _duplicate(group, doubled)

    def _repeats(self, session: _Group) -> dict[Ref, Ref]:
        """The positions that were entered again under the same session's name, each with the one that it repeats."""
        runs = [[r for r in session.shared[key].values() if r.standing] for key in sorted(session.shared)]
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
            counting.update({key_of(held.entry): held.ref for held in reversed(versions)}.values())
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


def _is_corrected(standing: Standing | None) -> bool:
    return standing is not None and standing.version != standing.ref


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
