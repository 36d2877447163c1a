"""Groups a job's readings, and sets aside those that agree with no other group's, and so are no copies."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from typing import TypeAlias

from jalon.book.copy_links import Key
from jalon.book.entries import Azimuth, Distance, Entry, Gnss, Line, Ortho, Ref, Shot, Station, Tape
from jalon.book.ledger import Standing
from jalon.book.records import MOVED, Record

# The kind of a group, its name, and for some its device and file.
GroupName: TypeAlias = tuple[str, str] | tuple[str, str, object]

_SIDES = frozenset({Tape, Azimuth, Distance})


class LoneReadings:
    """The records that the search for copies need not see until an entry joins their group or agrees with one of them.

    It has to see the `others` at once.
    """

    def __init__(self, records: Mapping[Ref, Record]) -> None:
        self._records = records
        self.others: list[Record] = []
        self._by_group: defaultdict[GroupName, list[Record]] = defaultdict(list)
        # The same lists, by the hash of each key in them.
        self._by_key: dict[int, list[Record]] = {}
        self._sides: list[Record] = []
        self._set_aside(records.values(), _SIDES)
        # The sides of one file can repeat nothing, so they need no keys until there is a second.
        self._files = {(record.file, record.crew, record.position[0]) for record in self._sides}
        if len(self._files) > 1:
            self._set_aside(self._sides, frozenset())
            self._sides = []

    def _set_aside(self, records: Iterable[Record], unkeyed: frozenset[type]) -> None:
        for record in records:
            if type(entry := record.entry) in unkeyed:
                if record.file is not None:
                    self._sides.append(record)
            elif name := group_name(record, entry):
                group, code = self._by_group[name], hash(key_of(entry) or name)
                # Only a session can repeat itself.
                if (name[0] == "session" and code in self._by_key) or self._by_key.setdefault(code, group) is not group:
                    group = self.others
                group.append(record)
            else:
                self.others.append(record)

    def release(self, standings: Mapping[Ref, Standing | None]) -> list[Ref]:
        """Gives up the groups that these entries belong to or agree with, as they stand or were first written."""
        groups: list[list[Record]] = []
        for ref, standing in standings.items():
            record = self._records[ref]
            for entry in (record.entry, standing.entry) if standing else (record.entry,):
                if name := group_name(record, entry):
                    groups += self._by_group.get(name, []), self._by_key.get(hash(key_of(entry)), [])
                    self._files.update([(record.file, record.crew, record.position[0])] * (name[0] == "file"))
        released: list[Ref] = []
        for group in (*groups, self._sides if len(self._files) > 1 else []):
            released += [record.ref for record in group]
            group.clear()
        return released


def group_name(record: Record, entry: Entry) -> GroupName | None:
    if isinstance(entry, Shot):
        return "setup", entry.setup
    if isinstance(entry, (Tape, Gnss, Azimuth, Distance)):
        # A crew's work that was moved here from one job is compared as a whole.
        file = record.file.rpartition("/")[0] if record.file and record.file.startswith(MOVED) else record.file
        if isinstance(entry, Gnss):
            return "session", entry.session or "", (record.crew, record.position[0], file)
        # A side that is typed twice alike was more likely measured twice.
        return None if file is None else ("file", file, (record.crew, record.position[0]))
    if isinstance(entry, Ortho):
        return "line", entry.line
    if isinstance(entry, (Station, Line)):
        return "setup" if isinstance(entry, Station) else "line", record.ref
    return None


def key_of(entry: Entry) -> Key | None:
    if isinstance(entry, Shot):
        return entry.id, Shot, entry.direction, entry.distance, entry.zenith, entry.horizontal, entry.side, entry.away
    if isinstance(entry, Gnss):
        return entry.id, Gnss, entry.east, entry.north
    if isinstance(entry, Ortho):
        return entry.id, Ortho, entry.abscissa, entry.offset
    if isinstance(entry, (Tape, Distance, Line)):
        return (entry.start, entry.end), type(entry), entry.length
    if isinstance(entry, Azimuth):
        return (entry.start, entry.end), Azimuth, entry.bearing
    return None
