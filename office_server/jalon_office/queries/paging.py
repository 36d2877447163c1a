"""Cuts a long list into the pages of a table."""

import math
from collections.abc import Sequence
from typing import TypeVar

T = TypeVar("T")


def page_of(items: Sequence[T], size: int, wanted: int) -> tuple[list[T], int, int]:
    """One page's items, its number from 1, and the number of pages. A page that does not exist gives the nearest."""
    pages = max(math.ceil(len(items) / size), 1)
    page = min(max(wanted, 1), pages)
    return list(items[(page - 1) * size : page * size]), page, pages
