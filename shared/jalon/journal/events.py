"""The bytes of one event, and its place in a chain. Stored jobs rely on every detail here."""

from collections.abc import Mapping
from hashlib import sha256
from typing import Any

from jalon.book.entries import Ref
from jalon.book.records import Decision
from jalon.errors import InputError, cite
from jalon.frozen import frozen
from jalon.journal.errors import FormatError
from jalon.journal.packing import expect, pack, unexpected, unpack
from jalon.translation import _

VERSION = 1
MAX_EVENT = 64 * 1024


@frozen
class Event:
    """`time` is in seconds since 1970, by the writer's clock. `file` is the name of an imported file.

    `job_name` is the office's name for the job, after the count of its namings so far.
    """

    type: str
    time: int
    fields: Mapping[str, Any]
    file: str | None = None
    decision: Decision | None = None
    job_name: tuple[int, str] | None = None


def encode(event: Event) -> bytes:
    parts = [event.type, VERSION, event.time, event.fields]
    remarks: dict[str, object] = {}
    if event.file is not None:
        # A file system may hand over a name that is not valid Unicode.
        remarks["file"] = event.file.encode(errors="replace").decode()
    if event.decision:
        remarks["decision"] = list(event.decision)
    if event.job_name:
        remarks["name"] = list(event.job_name)
    body = pack([*parts, remarks] if remarks else parts)
    if len(body) > MAX_EVENT:
        raise InputError(_("the entry takes more than {limit} KB to store").format(limit=MAX_EVENT // 1024))
    return body


def decode(body: bytes) -> Event:
    if len(body) > MAX_EVENT:
        raise FormatError("it is too large")
    parts = unpack(body)
    if type(parts) is not list:
        raise unexpected(parts, list)
    if len(parts) < 2:
        raise FormatError("it has no type and version")
    name, version = parts[0], parts[1]
    if type(name) is not str:
        raise unexpected(name, str)
    if type(version) is not int:
        raise unexpected(version, int)
    if version != VERSION:
        raise FormatError(f"it is version {version} of {cite(name)}, which needs a newer Jalon")
    if len(parts) not in (4, 5):
        raise FormatError(f"it has {len(parts)} parts")
    time, fields = parts[2], parts[3]
    if type(time) is not int:
        raise unexpected(time, int)
    if type(fields) is not dict:
        raise unexpected(fields, dict)
    if len(parts) == 4:
        return Event(name, time, fields)
    # Remarks never change what an event means, so unknown ones are passed over.
    remarks = expect(parts[4], dict)
    file = remarks.get("file")
    decision = _decision(remarks["decision"]) if "decision" in remarks else None
    job_name = _job_name(remarks["name"]) if "name" in remarks else None
    return Event(name, time, fields, file if isinstance(file, str) else None, decision, job_name)


def _job_name(remark: object) -> tuple[int, str] | None:
    match remark:
        case [int(count), str(name)]:
            return count, name
    return None


def _decision(remark: object) -> Decision | None:
    match remark:
        case [str(author), str(kind), [*values], str() | None as head, *_]:
            return Decision(author, kind, tuple(values), head)
    return None


def chained(previous: bytes, body: bytes) -> bytes:
    """The hash of an event. Before a stream's first event stands the stream's id."""
    return sha256(previous + body).digest()


def ref_of(event_hash: bytes) -> Ref:
    return event_hash[:6].hex()
