"""Changes to the index's dictionaries, which hold no empty list, no None and no count of zero."""

from collections import Counter
from typing import TypeVar

K = TypeVar("K")
V = TypeVar("V")


def enlist(lists: dict[K, list[V]], key: K, item: V, *, add: bool) -> None:
    if not add:
        lists[key].remove(item)
        if not lists[key]:
            del lists[key]
    elif key in lists:
        lists[key].append(item)
    else:
        lists[key] = [item]


def enlist_all(lists: dict[K, list[V]], items: dict[K, list[V]], *, add: bool) -> None:
    """Adds or withdraws lists of items. It takes over those under new keys."""
    for key in items.keys() & lists.keys():
        for item in items.pop(key):
            enlist(lists, key, item, add=add)
    lists |= items


def put(values: dict[K, V], key: K, value: V | None) -> None:
    if value is None:
        values.pop(key, None)
    else:
        values[key] = value


def count(counts: Counter[K], key: K, *, add: bool) -> None:
    if total := counts.get(key, 0) + (1 if add else -1):
        counts[key] = total
    else:
        counts.pop(key, None)
