"""Which of the revisions of one entry, or of the values of one subject, nothing supersedes."""

from collections.abc import Callable, Iterable, Sequence
from typing import Generic, TypeAlias, TypeVar

from jalon.book.entries import Entry, Ref, stated_by
from jalon.book.records import Record

T = TypeVar("T")
Naming: TypeAlias = Callable[[Entry], Sequence[Ref]]

# A writer names only this many of the last records and those that hold, or a chain would grow with its square.
# So a `supersedes` of this length may be cut, and includes what its records supersede. Stored jobs rely on the figure.
RECENT = 50


def named_by(entry: Entry) -> Sequence[Ref]:
    """The earlier revisions that a revision names, or the earlier values that a value names."""
    return getattr(entry, "supersedes", ())


def values_named_by(entry: Entry) -> Sequence[Ref]:
    """The earlier values that an entry names, or the replacement in a correction."""
    return named_by(stated_by(entry))


def named_in_turn(named: Iterable[Ref], records: Iterable[Record], naming: Naming) -> set[Ref]:
    """These REFs, and all that their records name in turn."""
    entries, found = {record.ref: record.entry for record in records}, set(named)
    waiting = list(found)
    while waiting:
        if entry := entries.get(waiting.pop()):
            new = set(naming(entry)) - found
            found |= new
            waiting += new
    return found


class Succession(Generic[T]):
    """Versions that may supersede each other, added in any order. Adding one costs only the REFs that it names.

    `records` are all that were ever written on the matter, also those that no longer count.
    """

    def __init__(self, records: Sequence[Record], naming: Naming) -> None:
        self._records, self._naming = records, naming
        self._named: set[Ref] = set()
        self._latest: dict[Ref, T] | None = None
        # The versions that no other one names, each with what it names itself.
        self.unnamed: dict[Ref, tuple[T, Sequence[Ref]]] = {}

    def add(self, version: Ref, item: T, named: Sequence[Ref]) -> None:
        self._latest = None
        self._named.update(named)
        for ref in self.unnamed.keys() & named:
            del self.unnamed[ref]
        if version not in self._named:
            self.unnamed[version] = item, named

    def latest(self) -> dict[Ref, T]:
        """The versions that nothing supersedes."""
        if self._latest is None:
            cut = [ref for _item, named in self.unnamed.values() if len(named) >= RECENT for ref in named]
            behind = named_in_turn(cut, self._records, self._naming) if cut and len(self.unnamed) > 1 else ()
            self._latest = {ref: item for ref, (item, _named) in self.unnamed.items() if ref not in behind}
        return self._latest
