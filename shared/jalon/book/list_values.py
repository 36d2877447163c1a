"""The kinds of value that are lists: routes, REFs, the walls of a chain and the corners of a boundary."""

from collections import Counter
from collections.abc import Iterable, Sized
from typing import Any

from jalon.book.entries import Corner, Ref, Walls
from jalon.book.values import MAX_POINTS, MAX_WALLS, NAME, OFFSET, POINT, Number, Text, Value
from jalon.book.words import Words, quote
from jalon.errors import InputError, cite
from jalon.translation import _


class Several(Value):
    """A list of values of one kind."""

    def __init__(self, item: Value) -> None:
        self.item, self.names_points = item, item.names_points

    def item_at(self, place: int) -> Value:
        return self.item

    def meaning(self, stored: Any) -> tuple[Any, ...]:
        if not isinstance(stored, list | tuple):
            raise InputError(_("is not a list"))
        return tuple([self.item_at(at).meaning(item) for at, item in enumerate(stored)])

    def shown(self, stored: Any, unit: str | None) -> str:
        return " ".join(self.item.shown(item, unit) for item in stored)

    def points(self, meaning: Any) -> tuple[str, ...]:
        return tuple(point for item in meaning for point in self.item.points(item))

    def renamed(self, stored: Any, old: str, new: str) -> Any:
        return [self.item_at(at).renamed(item, old, new) for at, item in enumerate(stored)]


class Refs(Several):
    """A list of REFs. In a chain of corrections each recurs in many such lists, so it is held once."""

    def __init__(self) -> None:
        super().__init__(Text())

    def meaning(self, stored: Any) -> tuple[Ref, ...]:
        if type(stored) is list:
            stored[:] = self.item.meanings(stored)
            return tuple(stored)
        return super().meaning(stored)


class ChainWalls(Several):
    """A chain, stored as its ids with the length of a wall between each two."""

    def item_at(self, place: int) -> Value:
        return OFFSET if place % 2 else self.item

    def meaning(self, stored: Any) -> Walls:
        items = super().meaning(stored)
        route, lengths = items[::2], items[1::2]
        if len(route) == len(lengths) or not 2 <= len(lengths) <= MAX_WALLS:
            raise InputError(_("must be 2 to {count} lengths, each between two ids").format(count=MAX_WALLS))
        if route[0] == route[-1]:
            raise InputError(_("return to their start, which gives no direction; end on another known corner"))
        _require_distinct(route)
        return Walls(route, lengths)

    def points(self, meaning: Walls) -> tuple[str, ...]:
        return meaning.route


def _require_distinct(points: Iterable[str]) -> None:
    if twice := [point for point, count in Counter(points).items() if count > 1]:
        raise InputError(_("name {point} twice").format(point=cite(twice[0])))


def require_few(points: Sized) -> None:
    """Refuses a long list: the work on a boundary or a route can grow with its square, on every replica."""
    if len(points) > MAX_POINTS:
        raise InputError(_("one entry may name at most {count} points").format(count=MAX_POINTS))


class Corners(Value):
    """A boundary, stored as [id] or [id, radius] for each corner."""

    names_points = True
    radius = Number(-1e6, 1e6)

    def meaning(self, stored: Any) -> tuple[Corner, ...]:
        if not isinstance(stored, list | tuple) or not all(
            isinstance(c, list | tuple) and 0 < len(c) < 3 for c in stored
        ):
            raise InputError(_("is not a list of corners"))
        require_few(stored)
        corners = [Corner(NAME.meaning(point), *map(self.radius.meaning, arc)) for point, *arc in stored]
        if any(corner.radius == 0 for corner in corners):
            raise InputError(_("cannot have a radius of zero"))
        return self._checked(corners)

    def _checked(self, corners: list[Corner]) -> tuple[Corner, ...]:
        # People often close the boundary themselves.
        if len(corners) > 1 and corners[-1] == (corners[0].id, None):
            corners.pop()
        if len(corners) < (2 if any(corner.radius for corner in corners) else 3):
            raise InputError(_("are too few: a parcel needs three, or two and an arc"))
        _require_distinct(corner.id for corner in corners)
        return tuple(corners)

    def shown(self, stored: Any, unit: str | None) -> str:
        return " ".join(" r=".join((NAME.shown(point, unit), *arc)) for point, *arc in stored)

    def points(self, meaning: tuple[Corner, ...]) -> tuple[str, ...]:
        return tuple(corner.id for corner in meaning)

    def renamed(self, stored: Any, old: str, new: str) -> Any:
        return [[POINT.renamed(point, old, new), *arc] for point, *arc in stored]


class Holes(Value):
    """The holes of a parcel, stored as a list of boundaries and typed with a slash between them."""

    names_points = True
    _ring = Corners()

    def stored(self, typed: str, unit: str) -> list[list[list[str]]]:
        holes: list[list[list[str]]] = [[]]
        words = Words(typed)
        for key, text in words:
            if key is None and text == "/":
                holes.append([])
            elif key is None:
                holes[-1].append([NAME.stored(text, unit)])
            elif key == "r" and holes[-1] and len(holes[-1][-1]) == 1:
                holes[-1][-1].append(Corners.radius.stored(text, unit))
            else:
                raise InputError(_("is not a list of corners"))
        if words.rest():
            raise InputError(_("is not a list of corners"))
        return holes

    def meaning(self, stored: Any) -> tuple[tuple[Corner, ...], ...]:
        if not isinstance(stored, list | tuple) or not stored:
            raise InputError(_("is not a list of corners"))
        holes = tuple(map(self._ring.meaning, stored))
        # A corner of that name would be read back as the end of its hole.
        if "/" in self.points(holes):
            raise InputError(_("is not a list of corners"))
        return holes

    def shown(self, stored: Any, unit: str | None) -> str:
        return quote(" / ".join(self._ring.shown(hole, unit) for hole in stored))

    def points(self, meaning: tuple[tuple[Corner, ...], ...]) -> tuple[str, ...]:
        return tuple(corner.id for hole in meaning for corner in hole)

    def renamed(self, stored: Any, old: str, new: str) -> Any:
        return [self._ring.renamed(hole, old, new) for hole in stored]


class OutlineCorners(Corners):
    """The corners of an outline, which is closed only if it names its first one again."""

    def _checked(self, corners: list[Corner]) -> tuple[Corner, ...]:
        closed = bool(corners) and corners[0].id == corners[-1].id
        once = corners[:-1] if closed else corners
        if len(once) < (3 if closed and not any(corner.radius for corner in once) else 2):
            raise InputError(_("are too few: an outline needs two, and a closed one three or an arc"))
        if corners[-1].radius:
            raise InputError(_("cannot end on a radius"))
        _require_distinct(corner.id for corner in once)
        return tuple(corners)
