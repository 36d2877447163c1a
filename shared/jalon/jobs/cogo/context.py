"""Reads typed points, lines and numbers against a job's result, and collects what the user should be warned of."""

import re
from typing import NamedTuple

from jalon.book.values import ANGLE, COORDINATE, HEIGHT, NAME, Value
from jalon.engine.result import Result
from jalon.errors import InputError, cite
from jalon.geometry.angles import wrap
from jalon.geometry.axis import Axis
from jalon.geometry.plane import Position
from jalon.presentation.status import status_text
from jalon.presentation.text.results import finding_text
from jalon.translation import _

# A comma is a decimal sign, and a slash is common in ids.
_LITERAL = re.compile(r"[^:]*[0-9.](?::[^:]*[0-9.]){1,2}")
_BY_BEARING = "bearing="


class Place(NamedTuple):
    position: Position
    height: float | None


class CogoContext:
    """Reads the typed words of one question. `warnings` grows as points are looked up, so use a new one each time."""

    def __init__(self, result: Result, *, has_input: bool = False) -> None:
        self.result, self._has_input = result, has_input or bool(result.points)
        self.settings = result.settings
        self.warnings: list[str] = []
        for finding in result.findings:
            if finding.kind == "unread-event":
                self.warn(finding_text(finding))

    def warn(self, text: str) -> None:
        if text not in self.warnings:
            self.warnings.append(text)

    def value(self, what: str, kind: Value, typed: str) -> float:
        """A number in metres or radians, typed as in an entry."""
        try:
            return float(kind.meaning(kind.stored(typed, self.settings.angles)))
        except InputError as error:
            raise error.at(what) from None

    def optional(self, what: str, kind: Value, typed: str | None) -> float | None:
        return None if typed is None else self.value(what, kind, typed)

    def place(self, typed: str) -> Place:
        """The place of a typed point: an id, or EAST:NORTH[:HEIGHT]."""
        name = NAME.stored(typed, self.settings.angles)
        if point := self.result.points.get(name):
            if not point.accepted:
                self.warn(_("{point} is not accepted: {status}.").format(point=name, status=status_text(point)))
            return Place(Position(point.east, point.north), point.height)
        if name in self.result.undetermined:
            raise InputError(_("{name} has no coordinates yet").format(name=cite(name)))
        if not _LITERAL.fullmatch(name):
            if self._has_input:
                raise InputError(
                    _("there is no point {name} in the input; coordinates are typed EAST:NORTH[:HEIGHT]").format(
                        name=cite(name)
                    )
                )
            raise InputError(
                _(
                    "there is no point {name} (name a job or file with --in); coordinates are typed EAST:NORTH[:HEIGHT]"
                ).format(name=cite(name))
            )
        if "." not in name and any(map(_LITERAL.fullmatch, self.result.points)):
            raise InputError(
                _("there is no point {name}; as ids here look alike, type coordinates with decimals").format(
                    name=cite(name)
                )
            )
        east, north, *height = name.split(":")
        position = Position(self.value(_("east"), COORDINATE, east), self.value(_("north"), COORDINATE, north))
        return Place(position, self.value(_("height"), HEIGHT, height[0]) if height else None)

    def position(self, typed: str) -> Position:
        return self.place(typed).position

    def axis(self, start: str, end: str) -> Axis:
        """The line from a point towards another, or along `bearing=ANGLE`."""
        origin = self.position(start)
        if end.lower().startswith(_BY_BEARING):
            return Axis(origin, wrap(self.value(_("bearing"), ANGLE, end[len(_BY_BEARING) :])))
        target = self.position(end)
        try:
            return Axis.through(origin, target)
        except InputError as error:
            raise error.at(_("{start} to {end}").format(start=cite(start), end=cite(end))) from None
