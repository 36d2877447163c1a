"""Finds what a job holds of a file already. Taken in twice, every measurement would confirm itself."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeAlias

from jalon.book.decisions import decisions
from jalon.book.entries import Fixed, Ortho, Point, Ref, Shot
from jalon.book.language import format_entry
from jalon.book.ledger import Ledger, claims
from jalon.book.records import Record, Statement
from jalon.book.verbs import VERBS
from jalon.errors import cite
from jalon.readers.records import UNNAMED, LineError, Remark

Numbered: TypeAlias = tuple[int, Statement]
# The target, then what was read on it.
_Reading: TypeAlias = tuple[Any, ...]

_OPENED_BY = {"shot": "station", "ortho": "line"}
_MEASURING = frozenset({"shot", "ortho", "tape", "gnss", "azimuth", "distance"})
_SUPERSEDING = frozenset({"job", "point", "parcel", "traverse", "constructed"})
_REVISABLE = frozenset({"id", "hi", "orientation", "ht", "side", "away", "code"})
_TELLING_MEASUREMENTS = 3


@dataclass(slots=True)
class Held:
    """By their index in the file: the statements to leave out, and the set-ups and lines to go on with.

    `differences` are values that the file has changed in statements that are left out.
    """

    skipped: dict[int, Record] = field(default_factory=dict)
    resumed: dict[int, tuple[Ref, int]] = field(default_factory=dict)
    differences: list[Remark] = field(default_factory=list)


@dataclass(slots=True, eq=False)
class _Group:
    """A set-up or a line of the job, with the imported readings that no statement has been matched to yet."""

    head: Record
    readings: defaultdict[_Reading, list[Record]] = field(default_factory=lambda: defaultdict(list))
    size: int = 0
    last_number: int = 0


def held_before(ledger: Ledger, file: str, statements: Sequence[Numbered]) -> Held:
    """Voids and corrections stand, unless none of the measurements does: then the import was taken back."""
    undone = {record.ref for decided in decisions(ledger, "import") if decided.undone for record in decided.records}
    imported = [r for r in ledger.records.values() if r.file is not None and r.statement and r.ref not in undone]
    held, setups = Held(), _Setups(ledger, imported)
    for head, members in _runs(statements):
        setups.match(statements, head, members, held)
    _match_singles(ledger, imported, file, statements, held)
    held.differences = [
        Remark(statements[at][0], text)
        for at, record in sorted(held.skipped.items())
        if (text := _difference(ledger, record, statements[at][1]))
    ]
    matched = held.skipped.values()
    measured = [record for record in matched if record.statement and record.statement.verb in _MEASURING]
    return held if any(_stands(ledger, record) for record in measured or matched) else Held()


class _Setups:
    def __init__(self, ledger: Ledger, imported: Iterable[Record]) -> None:
        self._ledger = ledger
        groups: dict[Ref, _Group] = {}
        self._openings: dict[object, _Group] = {}
        self._empty: defaultdict[object, list[_Group]] = defaultdict(list)
        self._by_reading: defaultdict[object, dict[_Group, None]] = defaultdict(dict)
        for record in imported:
            assert record.statement
            if record.statement.verb in _OPENED_BY.values():
                groups.setdefault(record.ref, _Group(record))
            elif (head := ledger.records.get(_hangs_on(record))) and head.statement:
                group, reading = groups.setdefault(head.ref, _Group(head)), _reading(record.statement)
                group.readings[reading].append(record)
                group.size += 1
                self._by_reading[_index(head.statement, reading)][group] = None
        for record in ledger.records.values():
            if isinstance(record.entry, Shot) and (own := groups.get(record.entry.setup)):
                own.last_number = max(own.last_number, record.entry.number)
        for group in groups.values():
            assert group.head.statement
            self._openings[content := _content(group.head.statement)] = group
            if not group.size and self._is_untouched(group):
                self._empty[content].append(group)

    def match(self, statements: Sequence[Numbered], head: int, members: Sequence[int], held: Held) -> None:
        line, opening = statements[head]
        readings = [_reading(statements[at][1]) for at in members]
        wanted, found = Counter(readings), list[_Group]()
        rivals = Counter(group for own in wanted for group in self._by_reading.get(_index(opening, own), ()))
        waiting = dict(zip(members, readings, strict=True))
        # The likeliest first. More than one matches if a damaged line once split the set-up.
        for group in sorted(rivals, key=lambda own: (-rivals[own], not self._ledger.standing(own.head.ref), own.size)):
            if waiting and self._is_same(group, opening, Counter(waiting.values()), line):
                found.append(group)
                self._take(group, waiting, held)
        # Either download may have ended just after the station.
        if not members and (same := self._openings.get(_content(opening))):
            found = [same]
        elif not found and (empty := self._empty.get(_content(opening))):
            found = [empty.pop()]
        if found:
            held.resumed[head] = found[0].head.ref, found[0].last_number
            held.skipped[head] = found[0].head
            found[0].last_number += len(waiting)

    def _take(self, group: _Group, waiting: dict[int, _Reading], held: Held) -> None:
        assert group.head.statement
        for at, reading in list(waiting.items()):
            if records := group.readings.get(reading):
                held.skipped[at] = records.pop(0)
                del waiting[at]
                if not records:
                    self._by_reading[_index(group.head.statement, reading)].pop(group, None)

    def _is_same(self, group: _Group, opening: Statement, readings: Counter[_Reading], line: int) -> bool:
        shared = {own: min(count, len(group.readings.get(own, ()))) for own, count in readings.items()}
        count, shorter = sum(shared.values()), min(group.size, readings.total())
        targets = {own[0] for own, number in shared.items() if number}
        # A backsight is often set to zero, so directions alone can agree by chance.
        measured = {own[0] for own, number in shared.items() if number and _has_length(own)}
        standing = self._ledger.standing(group.head.ref)
        versions = [group.head.statement, standing and self._ledger.statement(standing.version)]
        if any(version and _alike(version, opening) for version in versions):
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
        """Then it does no harm to take another visit, which began alike, for the rest of this one."""
        records = (group.head, *(record for own in group.readings.values() for record in own))
        return group.last_number <= group.size and all(self._ledger.in_force(record.ref) for record in records)


def _runs(statements: Sequence[Numbered]) -> Iterator[tuple[int, list[int]]]:
    """Each station and line, with its shots or orthos."""
    runs: dict[int, list[int]] = {}
    opened: dict[str, int] = {}
    for at, (_, (verb, _fields)) in enumerate(statements):
        if verb in _OPENED_BY.values():
            opened[verb], runs[at] = at, []
        elif _OPENED_BY.get(verb) in opened:
            runs[opened[_OPENED_BY[verb]]].append(at)
    # Longer ones choose first: a lone backsight is part of many set-ups.
    yield from sorted(runs.items(), key=lambda run: -len(run[1]))


def _match_singles(
    ledger: Ledger, imported: Iterable[Record], file: str, statements: Sequence[Numbered], held: Held
) -> None:
    """Two crews may well read one tape alike, so a lone entry is a repeat only in a version of the same file."""
    grouped = {*_OPENED_BY, *_OPENED_BY.values()}
    contents = {at: _content(own) for at, (_, own) in enumerate(statements) if own.verb not in grouped}
    wanted = set(contents.values())
    sizes, shared = Counter[str | None](), defaultdict[str | None, list[tuple[object, Record]]](list)
    for record in imported if wanted else ():
        assert record.statement
        sizes[record.file] += 1
        if record.statement.verb not in grouped and (content := _content(record.statement)) in wanted:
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
        about = verb, fields.get("id"), fields.get("name")
        if about not in restated and (records := pool.get(content)):
            held.skipped[at] = records.pop()
        elif verb in _SUPERSEDING and fields.keys() != {"angles"}:
            # The file's last word on a value must stay the last.
            restated.add(about)


def _holds_now(ledger: Ledger, record: Record) -> bool:
    """Saying again what a point is, or where it is given, adds nothing."""
    subjects = claims(record.entry) if isinstance(record.entry, Fixed | Point) else {}
    holders = ({claim.standing.version for claim in ledger.values(subject)} for subject in subjects)
    return bool(subjects) and all(record.ref in versions for versions in holders)


def _difference(ledger: Ledger, record: Record, new: Statement) -> str | None:
    """Readings tell a shot, so a later download can have another target height for it, or name its station."""
    if new.verb not in ("station", "shot") or not record.statement or not (standing := ledger.standing(record.ref)):
        return None
    versions = record.statement.fields, ledger.statement(standing.version).fields
    changed = [
        f"{key}={value}"
        for key, value in new.fields.items()
        if key in _REVISABLE
        and not (key == "id" and _station(new.fields) is None)
        and all(_plain(value) != _plain(fields.get(key)) for fields in versions)
    ]
    if not changed:
        return None
    return f"the job has this {new.verb} without {' '.join(changed)}; to take that, correct {record.ref}"


def _hangs_on(record: Record) -> Ref:
    entry = record.entry
    return entry.setup if isinstance(entry, Shot) else entry.line if isinstance(entry, Ortho) else ""


def _stands(ledger: Ledger, record: Record) -> bool:
    if record.statement and record.statement.verb in ("void", "correct"):
        return ledger.in_force(record.ref)
    return all(ledger.standing(ref) for ref in (record.ref, _hangs_on(record)) if ref)


def _origin(group: _Group) -> str:
    return next((record.file or "" for records in group.readings.values() for record in records), "")


def _reading(statement: Statement) -> _Reading:
    get = statement.fields.get
    if statement.verb == "ortho":
        return get("id"), "ortho", _plain(get("abscissa")), _plain(get("offset"))
    return get("id"), _plain(get("direction")), _plain(get("distance") or get("hd")), _plain(get("v"))


def _has_length(reading: _Reading) -> bool:
    return reading[2] is not None


def _index(opening: Statement, reading: _Reading) -> object:
    return reading if _has_length(reading) else (_station(opening.fields), reading)


def _station(fields: Mapping[str, Any]) -> str | None:
    """None for a name that Jalon made up, which changes while the set-up has few sights."""
    name = fields.get("id", "")
    return None if name.startswith(UNNAMED) else str(name)


def _alike(one: Statement, other: Statement) -> bool:
    """One may say more than the other, as a later download does."""
    names = {_station(one.fields), _station(other.fields)} - {None}
    common = (one.fields.keys() & other.fields.keys()) - {"id"}
    return len(names) < 2 and all(_plain(one.fields[key]) == _plain(other.fields[key]) for key in common)


def _plain(stored: Any) -> Any:
    """Without the zeros that one export pads with and another does not."""
    if not isinstance(stored, str) or "." not in stored:
        return stored
    digits = stored.rstrip("gondems")
    return digits.rstrip("0").rstrip(".") + stored[len(digits) :]


def _content(statement: Statement) -> object:
    verb, fields = statement
    links = {"angles", *(slot.name for slot in VERBS[verb].links)}
    return verb, frozenset((name, _said(verb, name, value)) for name, value in fields.items() if name not in links)


def _said(verb: str, name: str, value: Any) -> object:
    if verb == "correct" and name == "entry":
        return _content(Statement(*value))
    if name in ("east", "north", "height", "length", "bearing"):
        return _plain(value)
    return value if isinstance(value, str) else str(list(map(_listed, value)))


def _listed(value: Any) -> Any:
    return list(value) if isinstance(value, list | tuple) else value
