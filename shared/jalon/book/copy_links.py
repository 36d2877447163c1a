"""Decides which groups of readings are copies of each other. Groups with equal content are compared as one."""

from collections.abc import Callable, Iterable
from typing import Any, Generic, NamedTuple, TypeAlias, TypeVar

from jalon.book.entries import Line, Shot

G = TypeVar("G")

# What was measured (a point, or the two ends of a side), the type of entry, and the values read.
Key: TypeAlias = tuple[Any, ...]


class Summary(NamedTuple):
    """All that tells whether a group is a copy of another.

    `points` are those of its station or line. Its `readings` are in order, each with its keys and whether it stands.
    Keys and `targets` that no other group has had are left out, so copies that each differ in those are still equal.
    A group of one imported reading has a `source`: its file and session, and the device that imported it.
    """

    kind: str
    points: tuple[str, ...] | None
    readings: tuple[tuple[tuple[Key, ...], bool], ...]
    targets: frozenset[object]
    source: tuple[object, object] | None


class Content(Generic[G]):
    """The groups that have one summary. `copies` holds this content too, if they are copies of each other."""

    def __init__(self, summary: Summary) -> None:
        self.summary = summary
        self.members: set[G] = set()
        self.copies: set[Content[G]] = set()
        # Where the readings of each key are in the summary.
        self.keys: dict[Key, list[int]] = {}
        for at, (keys, _) in enumerate(summary.readings):
            for key in keys:
                self.keys.setdefault(key, []).append(at)

    @property
    def has_copies(self) -> bool:
        return len(self.copies) > (self in self.copies and len(self.members) == 1)


class Links(Generic[G]):
    """The contents of the groups that may be copies, each linked with its copies."""

    def __init__(self, is_control: Callable[[object], bool]) -> None:
        self._is_control = is_control
        self._contents: dict[Summary, Content[G]] = {}
        self._holders: dict[Key, set[Content[G]]] = {}
        self._all_known: set[Content[G]] = set()

    def add(self, group: G, summary: Summary) -> Content[G]:
        if (content := self._contents.get(summary)) is None:
            self._contents[summary] = content = Content(summary)
            self._link(content)
        content.members.add(group)
        return content

    def remove(self, group: G, content: Content[G]) -> None:
        content.members.remove(group)
        if not content.members:
            del self._contents[content.summary]
            self._all_known.discard(content)
            for key in content.keys:
                self._holders[key].remove(content)
            for other in content.copies - {content}:
                other.copies.remove(content)

    def _link(self, content: Content[G]) -> None:
        holders = {key: self._holders.setdefault(key, set()) for key in content.keys}
        if all(any(map(self._is_known, keys)) for keys, _ in content.summary.readings):
            self._all_known.add(content)
        # Copies agree in two targets, so they are found without the commonest, such as a spire that set-ups zero on.
        is_single = len(content.summary.readings) == 1 or not holders
        commonest = None if is_single else max(holders, key=lambda key: len(holders[key]))[0]
        searched = [found for key, found in holders.items() if found and key[0] != commonest]
        if searched and content not in self._all_known:
            # They also agree in more than given points, unless one of them holds nothing else.
            new = [
                found & self._all_known if found and self._is_known(key) else found for key, found in holders.items()
            ]
            searched = min(searched, new, key=lambda sets: sum(map(len, sets)))
        for other in {content}.union(*searched):
            if self._are_copies(content, other):
                content.copies.add(other)
                other.copies.add(content)
        for found in holders.values():
            found.add(content)

    def _is_known(self, key: Key) -> bool:
        """Whether it is a line's length or a reading to a given point, which new work often repeats alike."""
        return key[1] is Line or self._is_control(key[0])

    def _are_copies(self, one: Content[G], other: Content[G]) -> bool:
        pair, keys, kind = (one, other), one.keys.keys() & other.keys.keys(), one.summary.kind
        targets = {key[0] for key in keys}
        if len(targets) < 2 and not _imported_twice(one.summary, other.summary):
            return False
        if kind in ("setup", "line") and (one.summary.points is None or other.summary.points is None):
            return False
        agreeing = [({at for key in keys for at in side.keys[key]}, side.summary.readings) for side in pair]
        # Readings that were voided in one place and typed again in another have moved, and are no copy.
        standing = [{key for at in places if every[at][1] for key in every[at][0]} for places, every in agreeing]
        if all(key[1] is Shot and not any(key[2:]) for key in standing[0] & standing[1]):
            return False
        contained = any(len(places) == len(every) for places, every in agreeing)
        if not contained and all(map(self._is_known, keys)):
            return False
        if kind == "setup" and one.summary.points != other.summary.points:
            # Shots that were typed under a forgotten `station` repeat the end of a set-up, and not its beginning.
            begins = all(0 in places for places, _ in agreeing)
            if not (begins and (len(targets) > 2 or any(key[3] or key[5] for key in keys))):
                return False
        return contained or 2 * len(targets) >= len(one.summary.targets & other.summary.targets)


def copies_of(contents: Iterable[Content[G]]) -> set[Content[G]]:
    """The copies of these contents, and the copies of those in turn."""
    reached, waiting = set[Content[G]](), list(set(contents))
    while waiting:
        waiting += (new := waiting.pop().copies - reached)
        reached |= new
    return reached


def _imported_twice(one: Summary, other: Summary) -> bool:
    """Whether two devices took these groups of one reading from a file of one name."""
    return bool(one.source and other.source and one.source[0] == other.source[0] and one.source[1] != other.source[1])
