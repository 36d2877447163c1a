"""Keeps the garbage collector from going over the objects of bulk work."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def without_collection(*, keep: bool = False) -> Iterator[None]:
    """Pauses the garbage collector, which would go over the millions of objects of bulk work again and again.

    With `keep`, the work ends with `keep_all`.
    """
    # Only whoever found it on switches it back, so threads that overlap cannot leave it off.
    if was_on := gc.isenabled():
        gc.disable()
    try:
        yield
    finally:
        if keep:
            keep_all()
        if was_on:
            gc.enable()


def keep_all() -> None:
    """Exempts all objects that exist now from later collections, also from those at exit."""
    gc.freeze()
