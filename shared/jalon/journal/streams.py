"""Streams: who writes one, how it is named, and how far it has got."""

import secrets
from functools import lru_cache
from hashlib import sha256
from typing import NamedTuple

from jalon.journal.errors import FormatError
from jalon.journal.keys import Purpose, signed_by
from jalon.journal.packing import expect, expect_bytes, expect_count, expect_list, pack, unpack

# Two signatures of a stream are never further apart than this, so a batch can always end on one.
RUN_EVENTS = 1000
RUN_BYTES = 1024 * 1024
MAX_HEADER = 1024


class Writer(NamedTuple):
    """A device's public key, and the id of the job file it writes in."""

    device: bytes
    file_id: bytes


class Head(NamedTuple):
    """A place in a stream: the first `length` events, of which the last has this `hash`."""

    stream: bytes
    length: int
    hash: bytes

    @property
    def signed_bytes(self) -> bytes:
        return self.stream + self.length.to_bytes(8, "big") + self.hash


def read_head(value: object) -> Head:
    stream, length, event_hash = expect_list(value, 3)
    return Head(expect_bytes(stream, 32), expect_count(length), expect_bytes(event_hash, 32))


def read_heads(value: object) -> tuple[Head, ...]:
    return tuple(map(read_head, expect(value, list)))


class Stream(NamedTuple):
    """One writer's hash-chained sequence of events. `header` is kept as it was written, because the id is its hash."""

    id: bytes
    header: bytes
    writer: Writer
    predecessor: Head | None

    @property
    def start(self) -> Head:
        return Head(self.id, 0, self.id)

    def has_signed(self, head: Head, signature: object) -> bool:
        key = self.writer.device
        return isinstance(signature, bytes) and signed_by(key, signature, Purpose.HEAD, head.signed_bytes)


def new_stream(writer: Writer, predecessor: Head | None) -> Stream:
    nonce = secrets.token_bytes(16)
    return read_stream(
        pack({"device": writer.device, "book": writer.file_id, "nonce": nonce, "predecessor": predecessor})
    )


@lru_cache(maxsize=8192)
def read_stream(header: bytes) -> Stream:
    if len(header) > MAX_HEADER:
        raise FormatError("a stream's header is too long")
    fields = expect(unpack(header), dict)
    writer = Writer(expect_bytes(fields.get("device"), 32), expect_bytes(fields.get("book"), 16))
    predecessor = None if fields.get("predecessor") is None else read_head(fields["predecessor"])
    return Stream(sha256(b"jalon stream\0" + header).digest(), header, writer, predecessor)


class Link(NamedTuple):
    """One event in a chain. A signature, where there is one, vouches for all that came before too."""

    number: int
    hash: bytes
    body: bytes
    signature: bytes | None = None


class Chain(NamedTuple):
    """A stream as one replica holds it. A stream that forked has a chain for each branch, each from event 1.

    `id` means something in this replica only. The office is known to hold the first `acknowledged` events.
    """

    id: int
    stream: Stream
    head: Head
    acknowledged: int = 0
