"""Finds what a job holds of a file already. Taken in twice, every measurement would confirm itself."""

from collections import Counter, OrderedDict, defaultdict
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field
from typing import TypeAlias

from jalon.book.decisions import decisions
from jalon.book.entries import Constructed, Fixed, Outline, Parcel, Point, Ref
from jalon.book.language import format_entry
from jalon.book.ledger import Ledger, claims
from jalon.book.records import Record, Statement
from jalon.book.verbs import VERBS
from jalon.errors import cite
from jalon.importing.reading_index import (
    OPENED_BY,
    ReadingIndex,
    ReadingKey,
    alike,
    content_key,
    hangs_on,
    reading_key,
    station_name,
    unpadded,
)
from jalon.readers.records import LineError, Remark

Numbered: TypeAlias = tuple[int, Statement]

_MEASURING = {name for name, verb in VERBS.items() if verb.measures}
# In a file no `fixed` replaces another.
_SUPERSEDING = {name for name, verb in VERBS.items() if verb.claims} - {"fixed"}
_REVISABLE = frozenset({"id", "hi", "orientation", "ht", "side", "away", "code"})
_TELLING_MEASUREMENTS = 3


@dataclass(slots=True)
class Repeats:
    """What the job holds of a file, by the statements' indexes: those to leave out, and the set-ups to go on with.

    `differences` are values that the file has changed in statements that are left out.
    """

    skipped: dict[int, Record] = field(default_factory=dict)
    resumed: dict[int, tuple[Ref, int]] = field(default_factory=dict)
    differences: list[Remark] = field(default_factory=list)


@dataclass(slots=True, eq=False)
class _Group:
    """A set-up or a line of the job, with the imported readings that no statement has been matched to yet."""

    head: Record
    opening: Statement
    readings: dict[ReadingKey, list[Record]]
    size: int
    last_number: int


def find_repeats(ledger: Ledger, file: str, statements: Sequence[Numbered], implied: Collection[int] = ()) -> Repeats:
    """Matches a file's statements to the job's entries. `implied` are the indexes of shots that no record states.

    Voids and corrections stand, unless none of the measurements does: then the import was taken back.
    """
    undone = {record.ref for decided in decisions(ledger, "import") if decided.undone for record in decided.records}
    held, index = Repeats(), ReadingIndex(ledger)
    matcher = _GroupMatcher(index, undone, statements, held)
    for head, members in _runs(statements):
        matcher.match(head, members, members[0] if members and members[0] in implied else None)
    _match_singles(index, undone, file, statements, held)
    held.differences += [
        Remark(statements[at][0], text)
        for at, record in sorted(held.skipped.items())
        if (text := _difference(ledger, record, statements[at][1]))
    ]
    matched = held.skipped.values()
    measured = [record for record in matched if record.statement and record.statement.verb in _MEASURING]
    return held if any(_stands(ledger, record) for record in measured or matched) else Repeats()


class _GroupMatcher:
    """Finds the job's set-up or line for each one of a file, by their readings."""

    def __init__(self, index: ReadingIndex, undone: set[Ref], statements: Sequence[Numbered], held: Repeats) -> None:
        self._index, self._ledger, self._undone = index, index.ledger, undone
        self._statements, self._held = statements, held
        self._groups: dict[Ref, _Group] = {}
        self._claimed: set[_Group] = set()
        self._holders: dict[ReadingKey, OrderedDict[_Group, int]] = {}
        # By reading, the groups that have no other.
        self._lone = dict[ReadingKey, list[_Group]]()
        self._empty: dict[str | None, list[Record]] = {}

    def match(self, head: int, members: Sequence[int], pointing: int | None) -> None:
        """Records what the job holds of a station or line. `pointing` is its implied shot."""
        (line, opening), held = self._statements[head], self._held
        waiting = {at: reading_key(self._statements[at][1]) for at in members}
        found = list[_Group]()
        keys = list(dict.fromkeys(waiting.values()))
        is_partly_new = any(not self._holding(key) for at, key in waiting.items() if at != pointing)
        # More than one matches if a damaged line once split the set-up.
        for group in self._rivals(keys, opening, is_partly_new=is_partly_new) if waiting else ():
            # A set-up may have been imported without its pointing, and is the same one all the same.
            compared = Counter(key for at, key in waiting.items() if at != pointing or key in group.readings)
            if compared and self._is_same(group, opening, compared, line):
                found.append(group)
                for at, key in list(waiting.items()):
                    if records := group.readings.get(key):
                        held.skipped[at] = records.pop(0)
                        del waiting[at]
            if not waiting:
                break
        if found and pointing is not None and pointing in waiting:
            del waiting[pointing]
            held.skipped[pointing] = found[0].head
            shot = format_entry(self._statements[pointing][1], self._ledger.angle_unit())
            text = f"the job has this set-up without its backsight's pointing ({shot}), which would check it"
            held.differences.append(Remark(line, f"{text}; to take that, void its entries and import it again"))
        if group_found := found[0] if found else self._begun(opening, any_size=not members):
            held.resumed[head] = group_found.head.ref, group_found.last_number
            held.skipped[head] = group_found.head
            group_found.last_number += len(waiting)

    def _group(self, head: Ref) -> _Group:
        if head not in self._groups:
            readings = defaultdict[ReadingKey, list[Record]](list)
            for record in (self._ledger.records[ref] for ref in self._index.members.get(head, ())):
                if record.file is not None and record.statement and record.ref not in self._undone:
                    readings[reading_key(record.statement)].append(record)
            size, number = sum(map(len, readings.values())), self._index.last_number[head]
            self._groups[head] = _Group(
                self._ledger.records[head], self._ledger.statement(head), readings, size, number
            )
        return self._groups[head]

    def _rivals(self, keys: list[ReadingKey], opening: Statement, *, is_partly_new: bool) -> Iterator[_Group]:
        """The groups that have some of these readings left, the likeliest first."""
        name, tried = station_name(opening), set()

        def holds(group: _Group, key: ReadingKey) -> bool:
            # A direction alone tells only on the same station.
            return bool(group.readings.get(key) and (key.length or station_name(group.opening) == name))

        # One that has them all usually ends the search, before the many that share only a backsight are counted.
        holders: dict[ReadingKey, Collection[_Group]] = {key: self._holding(key) for key in keys}
        for group in min(holders.values(), key=len):
            if all(holds(group, key) for key in keys):
                tried.add(group)
                yield group
        if is_partly_new:
            # Thousands may share a backsight. With that alone, `_is_same` takes only a group that has nothing else.
            common = max(keys, key=lambda key: len(holders[key]))
            places = self._holding(common)
            possible = set(self._lone[common]).union(*(holders[key] for key in keys if key != common))
            holders[common] = sorted(filter(places.__contains__, possible), key=places.__getitem__)
        rivals = Counter(g for key in keys for g in holders[key] if g not in tried and holds(g, key))
        yield from sorted(rivals, key=lambda group: (-rivals[group], self._rank(group)))

    def _rank(self, group: _Group) -> tuple[bool, int]:
        return not self._ledger.standing(group.head.ref), group.size

    def _holding(self, key: ReadingKey) -> OrderedDict[_Group, int]:
        """The groups that had this reading with their places by rank, from the first that has it left."""
        if key not in self._holders:
            heads = map(self._ledger.records.get, dict.fromkeys(map(hangs_on, self._index.readings.get(key, ()))))
            groups = (self._group(head.ref) for head in heads if head and head.statement)
            self._holders[key] = OrderedDict((group, at) for at, group in enumerate(sorted(groups, key=self._rank)))
            self._lone[key] = [group for group in self._holders[key] if len(group.readings) == 1]
        holders = self._holders[key]
        while holders and not next(iter(holders)).readings.get(key):
            holders.popitem(last=False)
        return holders

    def _begun(self, opening: Statement, *, any_size: bool) -> _Group | None:
        """A group that opens in the same way, as either download may have ended just after the station."""
        content, name = content_key(opening), opening.fields.get("id")
        named = self._index.openings.get(name, [])
        if name not in self._empty:
            self._empty[name] = [record for record in named if not self._group(record.ref).size]
        for record in reversed(named if any_size else self._empty[name]):
            if record.ref in self._undone or not alike(self._ledger.statement(record.ref), opening):
                continue
            group = self._group(record.ref)
            # A set-up is oriented at its first sight, so until then it says less.
            if any_size and opening.fields.keys() <= group.opening.fields.keys():
                return group
            is_free = not group.size and group not in self._claimed and self._is_untouched(group)
            if is_free and content_key(group.opening) == content:
                self._claimed.add(group)
                return group
        return None

    def _is_same(self, group: _Group, opening: Statement, readings: Counter[ReadingKey], line: int) -> bool:
        shared = {key: min(count, len(group.readings.get(key, ()))) for key, count in readings.items()}
        count, shorter = sum(shared.values()), min(group.size, readings.total())
        targets = {key.target for key, number in shared.items() if number}
        # A backsight is often set to zero, so directions alone can agree by chance.
        measured = {key.target for key, number in shared.items() if number and key.length}
        standing = self._ledger.standing(group.head.ref)
        versions = [group.opening, standing and self._ledger.statement(standing.version)]
        if any(version and alike(version, opening) for version in versions):
            if count == shorter and (measured or count == readings.total() or self._is_untouched(group)):
                return True
            return len(measured) > 1 or (len(targets) > 1 and 2 * count > shorter and bool(measured or count > 2))
        if standing and measured and len(targets) > 1 and 2 * count > shorter:
            raise LineError(
                f"{count} readings of this {opening.verb} are in the job already, from {cite(_origin(group))}, under "
                f"{cite(format_entry(self._ledger.statement(standing.version), None))}. "
                "If they were measured again, pass "
                f"--assume repeats=new; if this is the same work, correct or void {group.head.ref} first",
                line,
            )
        return False

    def _is_untouched(self, group: _Group) -> bool:
        """Whether nothing was typed into the group or revised. Another visit that began alike may then continue it."""
        records = (group.head, *(record for same in group.readings.values() for record in same))
        return group.last_number <= group.size and all(self._ledger.in_force(record.ref) for record in records)


def _runs(statements: Sequence[Numbered]) -> Iterator[tuple[int, list[int]]]:
    """Each station and line, with its shots or orthos."""
    runs: dict[int, list[int]] = {}
    opened: dict[str, int] = {}
    for at, (_, (verb, _fields)) in enumerate(statements):
        if verb in OPENED_BY.values():
            opened[verb], runs[at] = at, []
        elif OPENED_BY.get(verb) in opened:
            runs[opened[OPENED_BY[verb]]].append(at)
    # Longer ones choose first: a lone backsight is part of many set-ups.
    yield from sorted(runs.items(), key=lambda run: -len(run[1]))


def _match_singles(
    index: ReadingIndex, undone: set[Ref], file: str, statements: Sequence[Numbered], held: Repeats
) -> None:
    """Matches the entries that hang on no other.

    Two crews may well read one tape alike, so such an entry is a repeat only in a version of the same file.
    """
    ledger, grouped = index.ledger, {*OPENED_BY, *OPENED_BY.values()}
    contents = {at: content_key(single) for at, (_, single) in enumerate(statements) if single.verb not in grouped}
    sizes = Counter(record.file for record in ledger.records.values() if record.statement and record.ref not in undone)
    shared = defaultdict[str | None, list[tuple[object, Record]]](list)
    for content in dict.fromkeys(contents.values()):
        for record in index.by_content.get(content, ()):
            if record.ref not in undone:
                shared[record.file].append((content, record))
    related = {file, *(record.file for record in held.skipped.values())}
    pool: defaultdict[object, list[Record]] = defaultdict(list)
    for name, pairs in shared.items():
        measured = sum(record.statement.verb in _MEASURING for _, record in pairs if record.statement)
        contained = len(pairs) == sizes[name] or len(pairs) >= len(statements)
        for content, record in pairs:
            if name in related or contained or measured >= _TELLING_MEASUREMENTS or _holds_now(ledger, record):
                pool[content].append(record)
    restated = set()
    for at, content in contents.items():
        verb, fields = statements[at][1]
        about = verb, fields.get("id"), fields.get("name"), fields.get("mutation")
        if about not in restated and (records := pool.get(content)):
            held.skipped[at] = records.pop()
        elif verb in _SUPERSEDING and fields.keys() != {"angles"}:
            # The file's last word on a value must stay the last.
            restated.add(about)


def _holds_now(ledger: Ledger, record: Record) -> bool:
    """Whether a point, parcel or outline is the value in force, so that saying it again adds nothing."""
    subjects = claims(record.entry) if isinstance(record.entry, Fixed | Point | Constructed | Parcel | Outline) else {}
    holders = ({claim.standing.version for claim in ledger.values(subject)} for subject in subjects)
    return bool(subjects) and all(record.ref in versions for versions in holders)


def _difference(ledger: Ledger, record: Record, new: Statement) -> str | None:
    """A notice of what a later download has changed in a held entry, such as a target height or a name."""
    same_verb = new.verb in ("station", "shot") and record.statement and record.statement.verb == new.verb
    if not same_verb or not record.statement or not (standing := ledger.standing(record.ref)):
        return None
    versions = record.statement.fields, ledger.statement(standing.version).fields
    changed = [
        f"{key}={value}"
        for key, value in new.fields.items()
        if key in _REVISABLE
        and not (key == "id" and station_name(new) is None)
        and all(unpadded(value) != unpadded(fields.get(key)) for fields in versions)
    ]
    if not changed:
        return None
    return f"the job has this {new.verb} without {' '.join(changed)}; to take that, correct {record.ref}"


def _stands(ledger: Ledger, record: Record) -> bool:
    if record.statement and record.statement.verb in ("void", "correct"):
        return ledger.in_force(record.ref)
    return all(ledger.standing(ref) for ref in (record.ref, hangs_on(record)) if ref)


def _origin(group: _Group) -> str:
    return next((record.file or "" for records in group.readings.values() for record in records), "")
