"""Statements and records: an entry in its stored form, and with its REF, crew and time."""

from collections.abc import Mapping
from typing import Any, NamedTuple, Protocol

from jalon.book.entries import Entry, Ref
from jalon.frozen import frozen

# The crew of the records that the office wrote. No crew can take this name.
OFFICE_CREW = "office"
# Begins the `file` of a moved entry, which goes on with the job, the crew and the REF of its original.
MOVED = "moved/"


class Statement(NamedTuple):
    """An entry as it is stored: numbers keep the digits observed, and angles carry their unit."""

    verb: str
    fields: Mapping[str, Any]


class Decision(NamedTuple):
    """The mark on an entry that `author` made in the office.

    A decision's first entry has its `kind` and `values`. The others name that first one as their `head`.
    """

    author: str
    kind: str = ""
    values: tuple[Any, ...] = ()
    head: Ref | None = None


class Statements(Protocol):
    """What has the statements of several records."""

    def of(self, ref: Ref) -> Statement: ...


@frozen
class Record:
    """One entry of a job, or of files read without a job.

    `stored` is its statement, or gives that on demand. `time` is in seconds since 1970 and decides nothing.
    `file` names the file it was imported from. `mine` says that this device wrote it in this job file.
    `position` is its stream and its number there. Without one, the REFs sort in the order of writing.
    """

    ref: Ref
    entry: Entry
    stored: Statement | Statements | None
    crew: str = ""
    time: int | None = None
    file: str | None = None
    mine: bool = False
    decision: Decision | None = None
    position: tuple[bytes, int] = (b"", 0)

    @property
    def statement(self) -> Statement | None:
        """The entry in its stored form, or None for an unread event."""
        stored = self.stored
        return stored if stored is None or isinstance(stored, Statement) else stored.of(self.ref)
