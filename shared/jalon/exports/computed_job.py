"""The computed job that an export is written from."""

from collections.abc import Callable
from typing import TYPE_CHECKING, NamedTuple

if TYPE_CHECKING:
    from jalon.book.ledger import Ledger
    from jalon.engine.result import Result


class ComputedJob(NamedTuple):
    """A job, or files read as one. `result` computes it, unless that has been done."""

    name: str
    ledger: "Ledger"
    result: Callable[[], "Result"]
