"""The index of the readings that a job holds from files and live instruments, by which both recognise a repeat."""

import json
from collections import Counter, defaultdict
from typing import Any, NamedTuple

from jalon.book.entries import Ortho, Ref, Shot
from jalon.book.ledger import Ledger
from jalon.book.records import Record, Statement
from jalon.book.verbs import VERBS
from jalon.readers.records import UNNAMED

# The verbs of readings, each with the verb of the entry that it hangs on.
OPENED_BY = {name: verb.opened_by for name, verb in VERBS.items() if verb.opened_by}


class ReadingKey(NamedTuple):
    """What was read on a target. An ortho has its abscissa as `length`, and its offset as `zenith`."""

    target: str | None
    direction: str | None
    length: str | None
    zenith: str | None


class ReadingIndex:
    """The entries that came from a file or an instrument, by what they say. Typed ones are never repeats.

    `readings` has the shots and orthos, `openings` the stations and lines by their `id`, and `by_content` all but the
    readings. `members` and `last_number` are by set-up or line, and count typed readings too.
    """

    def __init__(self, ledger: Ledger) -> None:
        self.ledger = ledger
        self._clear()
        self.catch_up()

    def _clear(self) -> None:
        self._resets, self._count = self.ledger.resets, 0
        self.readings: defaultdict[ReadingKey, list[Record]] = defaultdict(list)
        self.openings: defaultdict[str | None, list[Record]] = defaultdict(list)
        self.by_content: defaultdict[object, list[Record]] = defaultdict(list)
        self.members: defaultdict[Ref, list[Ref]] = defaultdict(list)
        self.last_number = Counter[Ref]()

    def catch_up(self) -> None:
        """Takes in what the ledger has gained since the last call."""
        if self._resets != self.ledger.resets:
            self._clear()
        for record in self.ledger.since(self._count):
            if head := hangs_on(record):
                self.members[head].append(record.ref)
            if isinstance(record.entry, Shot):
                self.last_number[head] = max(self.last_number[head], record.entry.number)
            if record.file is None or not (statement := record.statement):
                continue
            if head:
                self.readings[reading_key(statement)].append(record)
            else:
                self.by_content[content_key(statement)].append(record)
            if statement.verb in OPENED_BY.values():
                self.openings[statement.fields.get("id")].append(record)
        self._count = len(self.ledger.records)

    def same_openings(self, opening: Statement) -> list[Record]:
        """The stations or lines that have this one's name and are `alike`."""
        named = self.openings.get(opening.fields.get("id"), ())
        return [record for record in named if record.statement and alike(record.statement, opening)]


def hangs_on(record: Record) -> Ref:
    """The set-up of a shot, or the line of an ortho. Empty for any other entry."""
    entry = record.entry
    return entry.setup if isinstance(entry, Shot) else entry.line if isinstance(entry, Ortho) else ""


def reading_key(statement: Statement) -> ReadingKey:
    """What tells a shot or an ortho from others. Heights and codes can be edited on the instrument, and do not."""
    get = statement.fields.get
    if statement.verb == "ortho":
        return ReadingKey(get("id"), "ortho", unpadded(get("abscissa")), unpadded(get("offset")))
    return ReadingKey(get("id"), unpadded(get("direction")), unpadded(get("distance") or get("hd")), unpadded(get("v")))


def content_key(statement: Statement) -> object:
    """All that a statement says, without its links to other entries."""
    verb, fields = statement
    links = {"angles", *(slot.name for slot in VERBS[verb].links)}
    if verb == "gnss" and "h" in fields:
        # It is derived from `h`, by whatever geoid grid there was.
        links.add("height")
    return verb, frozenset((name, _value_key(verb, name, value)) for name, value in fields.items() if name not in links)


def alike(one: Statement, other: Statement) -> bool:
    """Whether two stations or lines agree in all that both state. One may say more, as a later download does."""
    names = {station_name(one), station_name(other)} - {None}
    common = (one.fields.keys() & other.fields.keys()) - {"id"}
    return len(names) < 2 and all(unpadded(one.fields[key]) == unpadded(other.fields[key]) for key in common)


def station_name(opening: Statement) -> str | None:
    """The station's id, or None for a name that Jalon made up, which changes while the set-up has few sights."""
    name = opening.fields.get("id", "")
    return None if name.startswith(UNNAMED) else str(name)


def unpadded(stored: Any) -> Any:
    """A stored value without the zeros that one export pads with and another does not."""
    if not isinstance(stored, str) or "." not in stored:
        return stored
    digits = stored.rstrip("gondems")
    return digits.rstrip("0").rstrip(".") + stored[len(digits) :]


def _value_key(verb: str, name: str, value: Any) -> object:
    if verb == "correct" and name == "entry":
        return content_key(Statement(*value))
    if name in ("east", "north", "height", "length", "bearing"):
        return unpadded(value)
    return value if isinstance(value, str) else json.dumps(value, default=str)
