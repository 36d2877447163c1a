"""The computed job that an export is written from."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Literal, NamedTuple, TypeAlias

if TYPE_CHECKING:
    from jalon.book.ledger import Ledger
    from jalon.engine.result import Result

# How the result of a signed job stands to today's rules.
Signed: TypeAlias = Literal["same", "rules-changed", "not-kept"]


class ComputedJob(NamedTuple):
    """A job, or files read as one. `result` computes it if need be. Only a signed job has `signed`."""

    name: str
    ledger: "Ledger"
    result: Callable[[], "Result"]
    signed: Signed | None = None
