"""Packs msgpack, and unpacks it without trusting it."""

from typing import Any, TypeVar

import msgpack

from jalon.journal.errors import FormatError

T = TypeVar("T")

MAX_DEPTH = 32
# One byte can stand for a list of 60, so size alone does not bound the memory.
MAX_VALUES = 250_000
# No data of this many bytes holds too many values.
_SHORT = 65_536
_ARRAYS = frozenset((*range(0x90, 0xA0), 0xDC, 0xDD))
_MAPS = frozenset((*range(0x80, 0x90), 0xDE, 0xDF))
# Turns each byte that may open an array or a map into 1, and any other into 0.
_OPENINGS = bytes(byte in _ARRAYS or byte in _MAPS for byte in range(256))


def pack(value: object) -> bytes:
    return bytes(msgpack.packb(value))


def unpack(data: bytes) -> Any:
    try:
        # Nearly every event is too short to pass either limit, and is spared the walk.
        if len(data) > _SHORT or data.translate(_OPENINGS).count(1) > MAX_DEPTH:
            _require_bounded(data)
        return msgpack.unpackb(data)
    except FormatError:
        raise
    except (ValueError, TypeError, OverflowError, IndexError, msgpack.UnpackException):
        raise FormatError("it is not valid msgpack") from None


def _require_bounded(data: bytes) -> None:
    """Refuses data that is too deep or holds too many values. It walks the structure without building any of it."""
    reader = msgpack.Unpacker(max_buffer_size=len(data))
    reader.feed(data)
    values, to_come = 1, [1]
    while to_come:
        if not to_come[-1]:
            to_come.pop()
            continue
        to_come[-1] -= 1
        first = data[reader.tell()]
        if first not in _ARRAYS and first not in _MAPS:
            reader.skip()
            continue
        if len(to_come) > MAX_DEPTH:
            raise FormatError(f"it is nested more than {MAX_DEPTH} deep")
        to_come.append(reader.read_array_header() if first in _ARRAYS else 2 * reader.read_map_header())
        values += to_come[-1]
        if values > MAX_VALUES:
            raise FormatError(f"it holds more than {MAX_VALUES} values")


def expect(value: object, kind: type[T]) -> T:
    if type(value) is not kind:
        raise unexpected(value, kind)
    return value


def unexpected(value: object, kind: type) -> FormatError:
    return FormatError(f"{type(value).__name__} stands where {kind.__name__} belongs")


def expect_bytes(value: object, size: int) -> bytes:
    data = expect(value, bytes)
    if len(data) != size:
        raise FormatError(f"{len(data)} bytes stand where {size} belong")
    return data


def expect_list(value: object, size: int) -> list[Any]:
    items = expect(value, list)
    if len(items) != size:
        raise FormatError(f"{len(items)} values stand where {size} belong")
    return items


def expect_count(value: object) -> int:
    count = expect(value, int)
    if not 0 <= count < 2**48:
        raise FormatError("a count is out of range")
    return count
