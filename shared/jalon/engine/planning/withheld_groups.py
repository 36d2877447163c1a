"""The interface of all that withholds acceptance from a group of points together."""

from collections.abc import Collection, Iterator, Set
from typing import Literal, Protocol

from jalon.engine.planning.cover import Cover
from jalon.engine.planning.demands import Demand


class WithheldGroup(Protocol):
    """A loose set-up or session, a line that could be mirrored, or a set-up that may have been disturbed.

    It can be lifted in many ways. `demands` picks one that suits the tapes planned so far, and leaves in
    `beyond_reach` the points for which there is none. Only tapes at its `points` bear on it.
    """

    @property
    def kind(self) -> Literal["single-backsight", "unchecked-session", "mirror", "turned-setup"]: ...

    @property
    def points(self) -> Collection[str]: ...

    @property
    def beyond_reach(self) -> Set[str]: ...

    def demands(self, cover: Cover, wanted: Set[str]) -> Iterator[tuple[str, Demand]]:
        """The caller meets each one before it takes the next."""

    def lifted(self, cover: Cover, wanted: Set[str]) -> bool:
        """Whether the planned tapes free the wanted points, in whichever way."""
