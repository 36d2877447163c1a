"""Reads the rows of a job file page by page, without SQLite, which gives up at the first broken page.

The layout is that of sqlite.org/fileformat.html. Nothing found here is trusted: hashes and signatures decide.
"""

from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from jalon.journal.errors import FormatError
from jalon.journal.packing import unpack
from jalon.journal.storage.sqlite_store import require_shape
from jalon.journal.streams import Link, Stream, read_stream

_USUAL_PAGE = 4096
_TABLE_LEAF = 13
_INTEGER_SIZES = {1: 1, 2: 2, 3: 3, 4: 4, 5: 6, 6: 8}


class ChainRow(NamedTuple):
    """A row of the table `chains`. `stream` is None if the header cannot be read."""

    stream: Stream | None
    length: int
    head: bytes
    acknowledged: int


@dataclass
class SalvagedRows:
    """The rows that could be read from a damaged file. `links` are by chain and number."""

    facts: dict[str, Any] = field(default_factory=dict)
    chains: dict[int, ChainRow] = field(default_factory=dict)
    links: defaultdict[int, dict[int, Link]] = field(default_factory=lambda: defaultdict(dict))

    @property
    def rows(self) -> int:
        return len(self.facts) + len(self.chains) + sum(map(len, self.links.values()))


def salvage(data: bytes) -> SalvagedRows:
    stated = int.from_bytes(data[16:18], "big")
    # The header may be the damaged part.
    sizes = {_USUAL_PAGE} | ({stated} if stated >= 512 and stated.bit_count() == 1 else set())
    return max((_salvage_pages(data, size) for size in sorted(sizes)), key=lambda salvaged: salvaged.rows)


def _salvage_pages(data: bytes, page_size: int) -> SalvagedRows:
    salvaged = SalvagedRows()
    for row_id, values in _rows(data, page_size):
        # Each table is told by its shape, since the pages that lead to it may be gone.
        match values:
            case [str(name), bytes(packed)]:
                with suppress(FormatError):
                    require_shape(name, value := unpack(packed))
                    salvaged.facts[name] = value
            case [None, bytes(header), int(length), bytes(head), int(acknowledged)]:
                stream = None
                with suppress(FormatError):
                    stream = read_stream(header)
                salvaged.chains[row_id] = ChainRow(stream, length, head, acknowledged)
            case [None, int(chain), int(number), bytes(event_hash), bytes(body), bytes() | None as signature]:
                salvaged.links[chain].setdefault(number, Link(number, event_hash, body, signature))
    return salvaged


def _rows(data: bytes, page_size: int) -> Iterator[tuple[int, list[Any]]]:
    # The first page holds only the definitions of the tables.
    for start in range(page_size, len(data), page_size):
        if data[start] != _TABLE_LEAF:
            continue
        cells = min(int.from_bytes(data[start + 3 : start + 5], "big"), page_size // 6)
        for pointer in range(start + 8, start + 8 + 2 * cells, 2):
            with suppress(IndexError, ValueError):
                row_id, payload = _cell(data, start + int.from_bytes(data[pointer : pointer + 2], "big"), page_size)
                yield row_id, _record(payload)


def _cell(data: bytes, at: int, page_size: int) -> tuple[int, bytes]:
    size, at = _varint(data, at)
    row_id, at = _varint(data, at)
    most, least = page_size - 35, (page_size - 12) * 32 // 255 - 23
    if size <= most:
        return row_id, data[at : at + size]
    if size > min(len(data), 2**23):
        raise ValueError
    local = least + (size - least) % (page_size - 4)
    local = local if local <= most else least
    payload, following = bytearray(data[at : at + local]), data[at + local : at + local + 4]
    while len(payload) < size:
        start = (int.from_bytes(following, "big") - 1) * page_size
        if not 0 < start < len(data) - 4:
            raise ValueError
        following = data[start : start + 4]
        payload += data[start + 4 : start + page_size]
    return row_id, bytes(payload[:size])


def _record(payload: bytes) -> list[Any]:
    body, at = _varint(payload, 0)
    header_end = body
    values: list[Any] = []
    while at < header_end and len(values) < 7:
        kind, at = _varint(payload, at)
        size = (kind - 12) // 2 if kind >= 12 else _INTEGER_SIZES.get(kind, 0)
        raw, body = payload[body : body + size], body + size
        if len(raw) < size or kind in (7, 10, 11):
            raise ValueError
        if kind >= 12:
            values.append(raw.decode() if kind % 2 else raw)
        else:
            values.append(int.from_bytes(raw, "big", signed=True) if size else {0: None, 8: 0, 9: 1}[kind])
    return values


def _varint(data: bytes, at: int) -> tuple[int, int]:
    value = 0
    for end in range(at, at + 8):
        value = value << 7 | data[end] & 0x7F
        if data[end] < 0x80:
            return value, end + 1
    return value << 8 | data[at + 8], at + 9
