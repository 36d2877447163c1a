"""Breaks a run of strips into pages of A4."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple, TypeAlias

from jalon.exports.report.document import Heading
from jalon.exports.report.typesetting.fonts import BLACK, rgb

MM = 72 / 25.4
PAPER = 210 * MM, 297 * MM
# The text's size, and its top left corner on the paper.
WIDTH, HEIGHT, LEFT, TOP = 180 * MM, 261 * MM, 18 * MM, 281 * MM


class Strip(NamedTuple):
    """A slice across the page that is never broken, such as a line of text or a table's row.

    `drawing` holds PDF operators, with the origin at the strip's top left corner and y upwards. The gap between two
    strips is the larger of `above` and `below`. A `sticky` strip stays on one page with the next, and a table's
    `head` is repeated above a row that starts a page. A line of the contents has the `target` that it leads to.
    """

    height: float
    drawing: str
    above: float = 0
    below: float = 0
    sticky: bool = False
    head: "Strip | None" = None
    heading: Heading | None = None
    target: Heading | None = None


# Each strip, with its distance from the top of the text.
Page: TypeAlias = list[tuple[float, Strip]]


def paginate(strips: Iterable[Strip]) -> list[Page]:
    pages: list[Page] = [[]]
    down = below = 0.0
    for group in _sticking_together(strips):
        following = _following(group) if len(group) > 1 else 0
        for strip in group:
            down += max(strip.above, below) if pages[-1] else 0
            is_full = down + strip.height + following > HEIGHT
            if pages[-1] and (is_full or (strip.heading and strip.heading.new_page)):
                if strip.head:
                    last_down, last = pages[-1][-1]
                    pages[-1].append((last_down + last.height, Strip(0, rule(0, 0.7))))
                pages.append([(0, strip.head)] if strip.head else [])
                down = strip.head.height if strip.head else 0
            pages[-1].append((down, strip))
            down, below, following = down + strip.height, strip.below, 0
    return pages


def _following(group: Sequence[Strip]) -> float:
    """The room that a group needs below its first strip. What fits on no page needs none, as it must be broken."""
    height = sum(max(strip.above, last.below) + strip.height for last, strip in pairwise(group))
    return height if height + group[0].height < HEIGHT - 10 * MM else 0


def _sticking_together(strips: Iterable[Strip]) -> Iterator[list[Strip]]:
    group: list[Strip] = []
    for strip in strips:
        group.append(strip)
        if not strip.sticky:
            yield group
            group = []
    if group:
        yield group


def rule(down: float, thickness: float, colour: str = BLACK, left: float = 0, right: float = WIDTH) -> str:
    """The operators that draw a level line."""
    return f"{rgb(colour)} RG {thickness} w {left:.2f} {-down:.2f} m {right:.2f} {-down:.2f} l S\n"
