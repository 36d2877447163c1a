"""The angles, sides and end points that each traverse was closed with.

They cannot be gathered afterwards: by then more backsights are known, and a network may have moved the stations.
So the frame is built once more, and each route is noted at the moment it closes.
"""

import weakref
from collections.abc import Iterator
from typing import NamedTuple

from jalon.book.ids import sorted_ids
from jalon.engine.determinations import Location
from jalon.engine.frame import Frame
from jalon.engine.ground import Ground
from jalon.engine.observations import NamedRoute
from jalon.engine.result import TraverseResult
from jalon.engine.routes import Routes
from jalon.engine.traverses import Closed, Span
from jalon.geometry.traverse import Closure, Route, compass_rule


class Working(NamedTuple):
    """`backsights` oriented the ends, by station."""

    route: Route
    closure: Closure
    backsights: dict[str, tuple[str, ...]]


def workings(frame: Frame) -> dict[TraverseResult, Working]:
    """For each of the frame's traverses that is not open."""
    if all(result.ok is None for result in frame.routes.results()):
        return {}
    return _NotingFrame(frame.book, frame.doubts).noting.noted


class _NotingRoutes(Routes):
    def __init__(self, ground: Ground) -> None:
        super().__init__(ground)
        self.noted: dict[TraverseResult, Working] = {}

    def _close(self, named: NamedRoute, route: tuple[str, ...], anchors: int) -> Closed | None:
        if closed := super()._close(named, route, anchors):
            span, placed = Span(self._book, route, self._ground.orient), self._ground.placed
            closure = span.measured and compass_rule(
                placed[route[0]].position, placed[route[-1]].position, span.measured
            )
            assert span.measured and closure
            backsights = {
                station: sorted_ids({t for end in span.ends if end.setup.station == station for t in end.backsights})
                for station in (route[0], route[-1])
            }
            self.noted[closed.result] = Working(span.measured, closure, backsights)
        return closed


class _NotingFrame(Frame):
    def _control(self) -> Iterator[tuple[str, Location]]:
        # A frame's first step, before any route is looked at.
        self.routes = self.noting = _NotingRoutes(weakref.proxy(self))
        return super()._control()
