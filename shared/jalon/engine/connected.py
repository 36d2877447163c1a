"""Finds what hangs together in a graph that is known only by each node's neighbours."""

from collections.abc import Callable, Hashable, Iterable, Iterator
from typing import TypeVar

N = TypeVar("N", bound=Hashable)


def reached(starts: Iterable[N], neighbours: Callable[[N], Iterable[N]]) -> set[N]:
    """These nodes, and all that their neighbours lead to."""
    stack = list(found := set(starts))
    while stack:
        for node in neighbours(stack.pop()):
            if node not in found:
                found.add(node)
                stack.append(node)
    return found


def components(nodes: Iterable[N], neighbours: Callable[[N], Iterable[N]]) -> Iterator[set[N]]:
    """The connected component of each of these nodes, once. Being neighbours must be mutual."""
    seen: set[N] = set()
    for node in nodes:
        if node not in seen:
            seen |= (found := reached([node], neighbours))
            yield found
