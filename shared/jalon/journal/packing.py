"""msgpack, read without trusting it."""

from typing import Any, TypeVar

import msgpack

from jalon.journal.errors import FormatError

T = TypeVar("T")


def pack(value: object) -> bytes:
    return bytes(msgpack.packb(value))


def unpack(data: bytes) -> Any:
    try:
        return msgpack.unpackb(data)
    except (ValueError, TypeError, OverflowError, msgpack.UnpackException):
        raise FormatError("it is not valid msgpack") from None


def expect(value: object, kind: type[T]) -> T:
    if type(value) is not kind:
        raise FormatError(f"{type(value).__name__} stands where {kind.__name__} belongs")
    return value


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
