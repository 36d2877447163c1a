"""Finds the points of a line whose tapes would pass with the offset's sign mistaken."""

from collections.abc import Callable, Iterable, Mapping

from jalon.book.tolerances import within
from jalon.engine.control.determinations import Location
from jalon.engine.control.lines import ComputedLine
from jalon.engine.reliability.tapes import Check
from jalon.geometry.plane import distance, reflect


def mirrored_points(
    computed_line: ComputedLine,
    points: Iterable[str],
    locations: Mapping[str, Location],
    support: Callable[[str], Iterable[Check]],
    tolerance: Callable[[str], float],
) -> set[str]:
    """Those of `points` that could lie on the other side, alone or together. `support` gives their passing tapes."""
    if computed_line.axis is None:
        return set()
    images = {}
    for point in points:
        image = reflect(locations[point].position, computed_line.axis.start, computed_line.end)
        if not within(distance(image, locations[point].position), tolerance(point)):
            images[point] = image
    # A tape that fails when one end alone changes sides ties its ends together.
    tied: dict[str, set[str]] = {point: set() for point in images}
    pinned = []
    for point, image in images.items():
        for check in support(point):
            if not within(check.length - distance(image, locations[check.partner].position), check.limit):
                if check.partner in images:
                    tied[check.partner].add(point)
                else:
                    pinned.append(point)
    while pinned:
        pinned += tied.pop(pinned.pop(), ())
    return set(tied)
