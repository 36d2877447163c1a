"""What passes between a server and its workers: pickles, each after its length. Only their own pipes carry them."""

import pickle
import struct
import traceback
from typing import Any, Literal, NamedTuple

LENGTH = struct.Struct("!Q")

Task = Literal["ask", "act", "classify", "drop"]


class Order(NamedTuple):
    """`content` is pickled apart, so that an order that cannot be read fails alone."""

    number: int
    task: Task
    job: bytes
    language: str
    content: bytes


def framed(message: object) -> bytes:
    data = pickle.dumps(message)
    return LENGTH.pack(len(data)) + data


def pack_answer(answer: object) -> bytes:
    return pickle.dumps((answer, None))


def pack_failure(error: Exception) -> bytes:
    """Plain pickling would call the error's constructor, which seldom takes what `args` holds."""
    origin = "".join(traceback.format_exception(error))
    try:
        return pickle.dumps((None, (type(error), error.args, vars(error), origin)))
    except (pickle.PicklingError, TypeError, AttributeError):
        return pack_failure(RuntimeError(origin))


def unpack_answer(data: bytes) -> Any:
    """Raises what the worker raised."""
    answer, failure = pickle.loads(data)
    if failure is None:
        return answer
    kind, arguments, attributes, origin = failure
    error = kind.__new__(kind, *arguments)
    error.args = arguments
    vars(error).update(attributes)
    raise error from RuntimeError(f"in the worker:\n{origin}")
