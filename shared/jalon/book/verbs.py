"""The verbs of the entry language. One table serves parsing, validation and display.

The stored names below are part of the log's format: add to them, and never change one.
"""

import math
from collections import Counter
from collections.abc import Callable, Mapping, Sized
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

from jalon.book import entries
from jalon.book.entries import KINDS, Entry
from jalon.book.records import Statement
from jalon.book.settings import SETTING_VALUES
from jalon.book.tolerances import Profile
from jalon.book.values import (
    ANGLE,
    COORDINATE,
    HEIGHT,
    LABEL,
    LENGTH,
    NAME,
    OFFSET,
    POLE,
    REF,
    REFS,
    TEXT,
    Angle,
    Choice,
    Count,
    Number,
    Several,
    Value,
)
from jalon.errors import InputError, cite
from jalon.translation import N_, _

MAX_POINTS = 1000


class Slot(NamedTuple):
    """One value of a verb. `attribute` is the entry's name for it, where that differs from the stored one."""

    name: str
    value: Value
    attribute: str | None = None


@dataclass(frozen=True)
class Verb:
    """`required` and `optional` are typed in order, `options` as key=value; the program supplies `links`."""

    usage: str
    build: Callable[..., Entry]
    required: tuple[Slot, ...] = ()
    optional: tuple[Slot, ...] = ()
    options: tuple[Slot, ...] = ()
    links: tuple[Slot, ...] = ()
    check: Callable[[Any], None] | None = field(default=None)

    @cached_property
    def slots(self) -> dict[str, Slot]:
        return {slot.name: slot for slot in (*self.required, *self.optional, *self.options, *self.links)}

    @cached_property
    def needed(self) -> frozenset[str]:
        return frozenset(slot.name for slot in (*self.required, *self.links)) - {"supersedes"}


class _Replacement(Value):
    """The entry inside a correction, stored as its verb and its fields."""

    def meaning(self, stored: Any) -> Entry:
        if not isinstance(stored, list | tuple) or len(stored) != 2:
            raise InputError(_("is not an entry"))
        if stored[0] in ("void", "correct"):
            raise InputError(_("cannot be a {value}").format(value=stored[0]))
        return to_entry(Statement(*stored))


def _require_few(points: Sized) -> None:
    # The work on a boundary or a route can grow with the square of its points, on every replica.
    if len(points) > MAX_POINTS:
        raise InputError(_("one entry may name at most {count} points").format(count=MAX_POINTS))


class Corners(Value):
    """A boundary, stored as [id] or [id, radius] for each corner."""

    radius = Number(-1e6, 1e6)

    def meaning(self, stored: Any) -> tuple[entries.Corner, ...]:
        if not isinstance(stored, list | tuple) or not all(
            isinstance(c, list | tuple) and 0 < len(c) < 3 for c in stored
        ):
            raise InputError(_("is not a list of corners"))
        _require_few(stored)
        corners = [entries.Corner(NAME.meaning(point), *map(self.radius.meaning, arc)) for point, *arc in stored]
        # People often close the boundary themselves.
        if len(corners) > 1 and corners[-1] == (corners[0].id, None):
            corners.pop()
        if any(corner.radius == 0 for corner in corners):
            raise InputError(_("cannot have a radius of zero"))
        if len(corners) < (2 if any(corner.radius for corner in corners) else 3):
            raise InputError(_("are too few: a parcel needs three, or two and an arc"))
        if twice := [point for point, count in Counter(corner.id for corner in corners).items() if count > 1]:
            raise InputError(_("name {point} twice").format(point=cite(twice[0])))
        return tuple(corners)

    def shown(self, stored: Any, unit: str | None) -> str:
        return " ".join(" r=".join((NAME.shown(point, unit), *arc)) for point, *arc in stored)


def _job(supersedes: tuple[str, ...] = (), **values: Any) -> entries.JobSettings:
    if not values:
        raise InputError(_("job needs at least one KEY=VALUE"))
    # A profile's name and figures are one setting, so that they cannot drift apart.
    sigmas = tuple(values.pop(f"sigma-{kind}", None) for kind in KINDS)
    if "profile" in values and all(sigmas):
        values["profile"] = Profile(values["profile"], sigmas)
    elif "profile" in values or any(sigmas):
        raise InputError(
            _("a profile needs profile=NAME and all of {keys}").format(
                keys=", ".join(f"sigma-{kind}=" for kind in KINDS)
            )
        )
    return entries.JobSettings(values, supersedes)


def _check_pair(entry: entries.Station | entries.Shot) -> None:
    if (entry.east is None) != (entry.north is None):
        raise InputError(_("east= and north= go together"))


def _check_shot(shot: entries.Shot) -> None:
    _check_pair(shot)
    if shot.distance is not None and shot.horizontal is not None:
        from_distance = shot.distance * (1 if shot.zenith is None else abs(math.sin(shot.zenith)))
        if abs(from_distance - shot.horizontal) > 0.02 + 5e-4 * shot.distance:
            raise InputError(
                _("hd={horizontal} contradicts the distance, which gives {from_distance}").format(
                    horizontal=f"{shot.horizontal:g}", from_distance=f"{from_distance:.3f}"
                )
            )
    if (shot.side or shot.away) and shot.distance is None and shot.horizontal is None:
        raise InputError(_("side= and away= need a distance"))


def _check_ends(entry: entries.Line | entries.Tape | entries.Azimuth | entries.Distance | entries.Blocked) -> None:
    if entry.start == entry.end:
        raise InputError(_("both ends are {start}").format(start=cite(entry.start)))


def _check_route(traverse: entries.Traverse) -> None:
    route = traverse.route
    _require_few(route)
    if len(route) < 2:
        raise InputError(_("a traverse needs a name and at least two points"))
    once = route[:-1] if route[0] == route[-1] and len(route) > 3 else route
    if len(set(once)) < len(once):
        twice = next(point for point in once if once.count(point) > 1)
        raise InputError(
            _("the route passes {point} twice; only a loop of three or more legs may end on its start").format(
                point=cite(twice)
            )
        )


_ID = Slot("id", NAME)
_ENDS = (Slot("from", NAME, "start"), Slot("to", NAME, "end"))
_PLACE = (Slot("east", COORDINATE), Slot("north", COORDINATE))
_HEIGHT = Slot("height", HEIGHT)
_SUPERSEDES = Slot("supersedes", REFS)

VERBS: dict[str, Verb] = {
    "job": Verb(
        "job KEY=VALUE…",
        _job,
        options=tuple(Slot(*setting) for setting in SETTING_VALUES.items()),
        links=(_SUPERSEDES,),
    ),
    "fixed": Verb(
        "fixed ID EAST NORTH [HEIGHT] [class=1|2|3|5]",
        entries.Fixed,
        (_ID, *_PLACE),
        (_HEIGHT,),
        (Slot("class", Choice({"1": 1, "2": 2, "3": 3, "5": 5}), "grade"),),
        (_SUPERSEDES,),
    ),
    "point": Verb(
        "point ID [kind=boundary|control|detail|natural] [mark=…] [code=…]",
        entries.Point,
        (_ID,),
        options=(Slot("kind", Choice(KINDS)), Slot("mark", LABEL), Slot("code", LABEL)),
        links=(_SUPERSEDES,),
    ),
    "station": Verb(
        "station ID [hi=M] [orientation=ANGLE]",
        entries.Station,
        (_ID,),
        options=(Slot("hi", POLE, "instrument_height"), Slot("orientation", ANGLE), *_PLACE, _HEIGHT),
        check=_check_pair,
    ),
    "shot": Verb(
        "shot ID DIRECTION [DISTANCE] [v=ZENITH] [hd=M] [ht=M] [side=M] [away=M]",
        entries.Shot,
        (_ID, Slot("direction", ANGLE)),
        (Slot("distance", LENGTH),),
        (
            Slot("v", Angle(negative=False), "zenith"),
            Slot("hd", LENGTH, "horizontal"),
            Slot("ht", POLE, "target_height"),
            Slot("side", OFFSET),
            Slot("away", OFFSET),
            Slot("code", LABEL),
            *_PLACE,
            _HEIGHT,
        ),
        (Slot("setup", REF), Slot("number", Count())),
        _check_shot,
    ),
    "line": Verb("line FROM TO [LENGTH]", entries.Line, _ENDS, (Slot("length", LENGTH),), check=_check_ends),
    "ortho": Verb(
        "ortho ID ABSCISSA OFFSET",
        entries.Ortho,
        (_ID, Slot("abscissa", OFFSET), Slot("offset", OFFSET)),
        links=(Slot("line", REF),),
    ),
    "gnss": Verb(
        "gnss ID EAST NORTH [HEIGHT] [session=NAME]",
        entries.Gnss,
        (_ID, *_PLACE),
        (_HEIGHT,),
        (Slot("session", NAME),),
    ),
    "tape": Verb("tape ID ID M", entries.Tape, (*_ENDS, Slot("length", LENGTH)), check=_check_ends),
    "azimuth": Verb("azimuth FROM TO ANGLE", entries.Azimuth, (*_ENDS, Slot("bearing", ANGLE)), check=_check_ends),
    "distance": Verb("distance FROM TO M", entries.Distance, (*_ENDS, Slot("length", LENGTH)), check=_check_ends),
    "constructed": Verb(
        "constructed ID EAST NORTH [HEIGHT] [by=TEXT]",
        entries.Constructed,
        (_ID, *_PLACE),
        (_HEIGHT,),
        (Slot("by", TEXT),),
        (_SUPERSEDES,),
    ),
    "parcel": Verb(
        "parcel NAME ID [r=RADIUS] ID…",
        entries.Parcel,
        (Slot("name", NAME), Slot("corners", Corners())),
        links=(_SUPERSEDES,),
    ),
    "traverse": Verb(
        "traverse NAME ID ID…",
        entries.Traverse,
        (Slot("name", NAME), Slot("route", Several(NAME))),
        links=(_SUPERSEDES,),
        check=_check_route,
    ),
    "blocked": Verb("blocked ID ID", entries.Blocked, _ENDS, check=_check_ends),
    "note": Verb("note TEXT", entries.Note, (Slot("text", TEXT),)),
    "void": Verb(
        "void REF [REASON]", entries.Void, (Slot("ref", REF, "target"),), (Slot("reason", TEXT),), links=(_SUPERSEDES,)
    ),
    "correct": Verb(
        "correct REF ENTRY",
        entries.Correct,
        (Slot("ref", REF, "target"), Slot("entry", _Replacement(), "replacement")),
        links=(_SUPERSEDES,),
    ),
}


# Values typed by position are named in the user's language; a key=value keeps the key that was typed.
_VALUE_NAMES = {
    "id": N_("id"),
    "from": N_("from"),
    "to": N_("to"),
    "east": N_("east"),
    "north": N_("north"),
    "direction": N_("direction"),
    "distance": N_("distance"),
    "abscissa": N_("abscissa"),
    "offset": N_("offset"),
    "length": N_("length"),
    "bearing": N_("bearing"),
    "name": N_("name"),
    "route": N_("route"),
    "corners": N_("corners"),
    "entry": N_("entry"),
    "text": N_("text"),
    "reason": N_("reason"),
}


def refusal_of(name: str, error: InputError) -> InputError:
    """The error, saying which value of the entry it is about."""
    shown = _(_VALUE_NAMES[name]) if name in _VALUE_NAMES else name
    # Translators: a cause such as "is empty" follows the name. Translate each cause so that it can stand alone.
    return InputError(_("{name} {cause}").format(name=shown, cause=error.cause))


def to_entry(statement: Statement) -> Entry:
    """The entry that a statement holds. Raises InputError, and nothing else, however odd its values."""
    name, fields = statement
    verb = VERBS.get(name) if isinstance(name, str) else None
    if verb is None or not isinstance(fields, Mapping):
        raise InputError(_("{name} is not a known kind of entry").format(name=cite(name)))
    values = {}
    for key, stored in fields.items():
        slot = verb.slots.get(key)
        if slot is None:
            raise InputError(_("{name} has no value called {key}").format(name=name, key=cite(key)))
        try:
            values[slot.attribute or key] = slot.value.meaning(stored)
        except InputError as error:
            raise refusal_of(key, error) from None
    if not verb.needed <= fields.keys():
        raise InputError(
            _("{name} lacks {names}").format(name=name, names=", ".join(sorted(verb.needed - fields.keys())))
        )
    entry = verb.build(**values)
    if verb.check:
        verb.check(entry)
    return entry
