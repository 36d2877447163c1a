"""The roster: who may write in a job. It depends on the set of the office's roster events, not on their order."""

import math
from collections import defaultdict
from collections.abc import Mapping
from typing import Any, NamedTuple, TypeAlias

from jalon.book.records import OFFICE_CREW
from jalon.journal.errors import FormatError
from jalon.journal.events import Event
from jalon.journal.packing import expect, expect_bytes
from jalon.journal.streams import Head, Stream, Writer, read_heads


class Enrolment(NamedTuple):
    """Admits a device to a crew. `heads` are the streams of other devices that the job file held when it joined."""

    crew: str
    device: bytes
    file_id: bytes
    invitation: bytes
    heads: tuple[Head, ...]

    @property
    def writer(self) -> Writer:
        return Writer(self.device, self.file_id)


class Revocation(NamedTuple):
    """Ends the enrolment with this event hash. `heads` are the last that count."""

    enrolment: bytes
    heads: tuple[Head, ...]


class Adoption(NamedTuple):
    """Takes in the events up to these heads, although their writer is revoked."""

    heads: tuple[Head, ...]


RosterEvent: TypeAlias = Enrolment | Revocation | Adoption
_TYPES: dict[type[RosterEvent], str] = {Enrolment: "enrolment", Revocation: "revocation", Adoption: "adoption"}


def _stored_keys(kind: type[RosterEvent]) -> list[str]:
    """The keys of an event's fields. Stored jobs call a file's id "book"."""
    return ["book" if name == "file_id" else name for name in kind._fields]


def encode_roster_event(roster_event: RosterEvent, time: int) -> Event:
    return Event(
        _TYPES[type(roster_event)], time, dict(zip(_stored_keys(type(roster_event)), roster_event, strict=True))
    )


def read_roster_event(event: Event) -> RosterEvent | None:
    """The roster event that an event holds, or None if it is of another type."""
    kind = next((kind for kind, name in _TYPES.items() if name == event.type), None)
    if kind is None:
        return None
    fields: Mapping[str, Any] = event.fields
    if fields.keys() != set(_stored_keys(kind)):
        raise FormatError(f"this {event.type} has other values than {', '.join(_stored_keys(kind))}")
    heads = read_heads(fields["heads"])
    if kind is Adoption:
        return Adoption(heads)
    if kind is Revocation:
        return Revocation(expect_bytes(fields["enrolment"], 32), heads)
    device, file_id = expect_bytes(fields["device"], 32), expect_bytes(fields["book"], 16)
    return Enrolment(expect(fields["crew"], str), device, file_id, expect_bytes(fields["invitation"], 32), heads)


class Roster:
    """Who may write in a job.

    `office` is the office's key and the job's id, or None until the job has joined. `roster_events` are by event hash.
    """

    def __init__(self, office: Writer | None, roster_events: Mapping[bytes, RosterEvent]) -> None:
        self.office = office
        self.roster_events = roster_events
        self.enrolments = {name: d for name, d in roster_events.items() if isinstance(d, Enrolment)}
        self.revoked = {d.enrolment for d in roster_events.values() if isinstance(d, Revocation)}
        self._by_writer: defaultdict[Writer, list[bytes]] = defaultdict(list)
        self._brought: defaultdict[bytes, list[bytes]] = defaultdict(list)
        for name, enrolment in self.enrolments.items():
            self._by_writer[enrolment.writer].append(name)
            for head in enrolment.heads:
                self._brought[head.stream].append(name)
        self._ends: defaultdict[bytes, list[Head]] = defaultdict(list)
        for roster_event in roster_events.values():
            for head in () if isinstance(roster_event, Enrolment) else roster_event.heads:
                self._ends[head.stream].append(head)

    def crew(self, writer: Writer) -> str:
        """The name of a writer's crew, empty for one that was never enrolled."""
        return OFFICE_CREW if writer == self.office else self._crew(self._by_writer.get(writer, []))

    def may_sync(self, writer: Writer) -> bool:
        return not self.revoked.issuperset(self._by_writer.get(writer, []))

    def sponsors(self, stream: Stream) -> list[bytes]:
        """The enrolments that answer for a stream: its writer's, or failing those the ones that brought it."""
        return self._by_writer.get(stream.writer) or self._brought.get(stream.id, [])

    def author(self, stream: Stream) -> str:
        return self.crew(stream.writer) or self._crew(self.sponsors(stream))

    def admitted(self, stream: Stream) -> float:
        """How many events of a stream may be stored and relayed."""
        if stream.writer == self.office or stream.writer in self._by_writer:
            return math.inf
        heads = (head for name in self.sponsors(stream) for head in self.enrolments[name].heads)
        return max((head.length for head in heads if head.stream == stream.id), default=0)

    def last_heads(self, stream: Stream) -> list[Head] | None:
        """The heads at which a revoked stream stops counting. None if all of it counts."""
        sponsors = self.sponsors(stream)
        if not sponsors or not self.revoked.issuperset(sponsors):
            return None
        return self._ends.get(stream.id, [])

    def _crew(self, enrolments: list[bytes]) -> str:
        return min((self.enrolments[name].crew for name in enrolments), default="")
