"""A result as bytes that a later version can read: compressed JSON that names each class and its fields.

A field that is added to a result's class needs a default, and a class that moves must stay importable where it was.
"""

import dataclasses
import json
import sys
import zlib
from collections.abc import Mapping
from typing import Any

from jalon.engine.result import Result
from jalon.errors import InputError
from jalon.translation import _

_COLLECTIONS: dict[str, Any] = {"tuple": tuple, "list": list, "set": set, "frozenset": frozenset, "dict": dict}


def pack_result(result: Result) -> bytes:
    classes: dict[type, tuple[int, tuple[str, ...]]] = {}

    def packed(value: Any) -> Any:
        if value is None or isinstance(value, str | int | float):
            return value
        kind = type(value)
        if kind not in classes and (names := _fields(kind)):
            classes[kind] = len(classes), names
        if kind in classes:
            number, names = classes[kind]
            return [number, *(packed(getattr(value, name)) for name in names)]
        if isinstance(value, Mapping):
            return ["dict", *map(packed, value.items())]
        if kind.__name__ in _COLLECTIONS:
            return [kind.__name__, *map(packed, value)]
        # One of NumPy's numbers or arrays.
        return packed(value.tolist())

    content = packed(result)
    table = [(kind.__module__, kind.__name__, names) for kind, (_number, names) in classes.items()]
    return zlib.compress(json.dumps({"classes": table, "result": content}, separators=(",", ":")).encode())


def unpack_result(data: bytes) -> Result:
    """Reads a kept result. It imports nothing, and builds nothing but Jalon's dataclasses and named tuples."""

    def unpacked(value: Any) -> Any:
        if not isinstance(value, list):
            return value
        tag, *parts = value
        if isinstance(tag, str):
            return _COLLECTIONS[tag](map(unpacked, parts))
        kind, stored, known = classes[tag]
        return kind(**{name: unpacked(part) for name, part in zip(stored, parts, strict=True) if name in known})

    try:
        content, classes = json.loads(zlib.decompress(data)), []
        for module, name, stored in content["classes"]:
            kind = getattr(sys.modules[module], name)
            if not kind.__module__.startswith("jalon.") or not (known := _fields(kind)):
                raise TypeError
            classes.append((kind, stored, known))
        if not isinstance(result := unpacked(content["result"]), Result):
            raise TypeError
    except (zlib.error, ValueError, TypeError, LookupError, AttributeError):
        raise InputError(_("the result that was kept at this sign-off cannot be read by this version")) from None
    return result


def _fields(kind: type) -> tuple[str, ...]:
    if dataclasses.is_dataclass(kind):
        return tuple(field.name for field in dataclasses.fields(kind) if field.init)
    return tuple(getattr(kind, "_fields", ()))
