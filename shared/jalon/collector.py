"""Spares bulk work the garbage collector, and other costs of managing its memory."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager

_LARGE_BLOCK = 16_000_000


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


def reuse_memory() -> None:
    """Spares large arrays their page faults: once glibc has freed a block this large, it reuses smaller ones."""
    bytes(_LARGE_BLOCK)


def leave_to_exit(*objects: object) -> None:
    """Leaves these objects for the system to take back in one go, under `without_collection(keep=True)`."""
    # Only the collector can free a list that holds itself.
    kept = list(objects)
    kept.append(kept)
