"""The table of verbs: what each one takes, stores and means. Other code asks this table, and lists no verbs.

The stored names below are part of the log's format: add to them, and never change one.
"""

import math
from collections.abc import Collection, Mapping
from typing import Any, get_args

from jalon.book import entries, values
from jalon.book.entries import KINDS, Definition, Entry
from jalon.book.list_values import ChainWalls, Corners, Holes, OutlineCorners, Several, require_few
from jalon.book.records import Statement
from jalon.book.settings import SETTING_VALUES
from jalon.book.tolerances import PROFILE_KEYS, Profile
from jalon.book.values import ANGLE, COORDINATE, LABEL, LENGTH, NAME, OFFSET, POINT, POLE, REF, TEXT, Choice
from jalon.book.verb import Slot, Verb
from jalon.errors import InputError, cite
from jalon.geometry.chains import unfitted_chain
from jalon.translation import N_, _


class _Replacement(values.Value):
    """The entry inside a correction, stored as its verb and its fields."""

    def meaning(self, stored: Any) -> Entry:
        if not isinstance(stored, list | tuple) or len(stored) != 2:
            raise InputError(_("is not an entry"))
        if stored[0] in ("void", "correct"):
            raise InputError(_("cannot be a {value}").format(value=stored[0]))
        return to_entry(Statement(*stored))


def _job(supersedes: tuple[str, ...] = (), **settings: Any) -> entries.JobSettings:
    if not settings:
        raise InputError(_("job needs at least one KEY=VALUE"))
    # A profile's name and figures are one setting, so that they cannot drift apart.
    sigmas = tuple(settings.pop(key, None) for key in PROFILE_KEYS)
    if "profile" in settings and all(sigmas):
        settings["profile"] = Profile(settings["profile"], sigmas)
    elif "profile" in settings or any(sigmas):
        keys = ", ".join(f"{key}=" for key in PROFILE_KEYS)
        raise InputError(_("a profile needs profile=NAME and all of {keys}").format(keys=keys))
    return entries.JobSettings(settings, supersedes)


def _descriptions(point: entries.Point) -> dict[tuple[str, str], Any]:
    described = {"kind": point.kind, "mark": point.mark, "code": point.code}
    return {(what, point.id): value for what, value in described.items() if value is not None}


def _check_shot(shot: entries.Shot) -> None:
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
    require_few(route)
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


def _check_chain(chain: entries.Chain) -> None:
    unfitted_chain(chain.walls.lengths)


ID = Slot("id", POINT, None, N_("id"), N_("the id is missing; write: {usage}"))
_FROM = Slot("from", POINT, "start", N_("from"), N_("a point is missing; write: {usage}"))
_TO = Slot("to", POINT, "end", N_("to"), _FROM.missing)
_ROUTE = Slot("route", Several(POINT), None, N_("route"), N_("the route is missing; write: {usage}"))
_NAME = Slot("name", NAME, None, N_("name"), N_("the name is missing; write: {usage}"))
_EAST = Slot("east", COORDINATE, None, N_("east"), N_("the east is missing; write: {usage}"))
_NORTH = Slot("north", COORDINATE, None, N_("north"), N_("the north is missing; write: {usage}"))
_HEIGHT = Slot("height", values.HEIGHT)
_DIRECTION = Slot("direction", ANGLE, None, N_("direction"), N_("the direction is missing; write: {usage}"))
_BEARING = Slot("bearing", ANGLE, None, N_("bearing"), N_("the bearing is missing; write: {usage}"))
_LENGTH = Slot("length", LENGTH, None, N_("length"), N_("the length is missing; write: {usage}"))
_ABSCISSA = Slot("abscissa", OFFSET, None, N_("abscissa"), N_("the abscissa is missing; write: {usage}"))
_OFFSET = Slot("offset", OFFSET, None, N_("offset"), N_("the offset is missing; write: {usage}"))
_USE = Slot("use", Choice(("check",)))
_REF = Slot("ref", REF, "target", missing=N_("the REF is missing; write: {usage}"))
_ENTRY = Slot("entry", _Replacement(), "replacement", N_("entry"), N_("the new entry is missing; write: {usage}"))

_TABLE: tuple[Verb[Any], ...] = (
    Verb(
        "job KEY=VALUE…",
        entries.JobSettings,
        options=tuple(Slot(*setting) for setting in SETTING_VALUES.items()),
        claims=lambda job: {("job", key): value for key, value in job.values.items()},
        build=_job,
    ),
    Verb(
        "fixed ID EAST NORTH [HEIGHT] [class=1|2|3|4|5]",
        entries.Fixed,
        (ID, _EAST, _NORTH),
        (_HEIGHT,),
        (Slot("class", Choice({"1": 1, "2": 2, "3": 3, "4": 4, "5": 5}), "grade"),),
        locates=True,
        slips=("east", "north"),
        claims=lambda fixed: {("fixed", fixed.id): fixed},
    ),
    Verb(
        "point ID [kind=boundary|control|detail|natural] [mark=…] [code=…]",
        entries.Point,
        (ID,),
        options=(Slot("kind", Choice(KINDS)), Slot("mark", LABEL), Slot("code", LABEL)),
        claims=_descriptions,
    ),
    Verb(
        "station ID [hi=M] [orientation=ANGLE]",
        entries.Station,
        (ID,),
        options=(Slot("hi", POLE, "instrument_height"), Slot("orientation", ANGLE), _EAST, _NORTH, _HEIGHT),
        locates=True,
        slips=("orientation",),
    ),
    Verb(
        "shot ID DIRECTION [DISTANCE] [v=ZENITH] [hd=M] [ht=M] [side=M] [away=M] [use=check]",
        entries.Shot,
        (ID, _DIRECTION),
        (Slot("distance", LENGTH, label=N_("distance")),),
        (
            Slot("v", values.Angle(negative=False), "zenith"),
            Slot("hd", LENGTH, "horizontal"),
            Slot("ht", POLE, "target_height"),
            Slot("side", OFFSET),
            Slot("away", OFFSET),
            Slot("code", LABEL),
            _EAST,
            _NORTH,
            _HEIGHT,
            _USE,
        ),
        measures=True,
        locates=True,
        slips=("direction", "distance", "v", "hd", "side", "away"),
        opened_by="station",
        attachment=(Slot("setup", REF), Slot("number", values.Count())),
        check=_check_shot,
    ),
    Verb("line FROM TO [LENGTH]", entries.Line, (_FROM, _TO), (_LENGTH,), slips=("length",), check=_check_ends),
    Verb(
        "ortho ID ABSCISSA OFFSET [code=…] [use=check]",
        entries.Ortho,
        (ID, _ABSCISSA, _OFFSET),
        options=(Slot("code", LABEL), _USE),
        measures=True,
        locates=True,
        slips=("abscissa", "offset"),
        opened_by="line",
        attachment=(Slot("line", REF),),
    ),
    Verb(
        "gnss ID EAST NORTH [HEIGHT] [session=NAME] [code=…] [use=check]",
        entries.Gnss,
        (ID, _EAST, _NORTH),
        (_HEIGHT,),
        (
            Slot("session", NAME),
            Slot("code", LABEL),
            _USE,
            Slot("lat", values.Number(-90, 90), "latitude"),
            Slot("lon", values.Number(-180, 180), "longitude"),
            Slot("h", values.HEIGHT, "ellipsoidal_height"),
            Slot("pole", POLE),
            Slot("epochs", values.Number(1, 1e9)),
            Slot("spread", values.Number(0, 1e5)),
            Slot("time", values.Moment()),
            Slot("since", values.Moment()),
        ),
        measures=True,
        locates=True,
        slips=("east", "north"),
    ),
    Verb(
        "chain FROM M ID M ID … M TO",
        entries.Chain,
        (Slot("walls", ChainWalls(POINT), label=N_("walls")),),
        measures=True,
        locates=True,
        check=_check_chain,
    ),
    Verb("tape ID ID M", entries.Tape, (_FROM, _TO, _LENGTH), measures=True, slips=("length",), check=_check_ends),
    Verb(
        "azimuth FROM TO ANGLE",
        entries.Azimuth,
        (_FROM, _TO, _BEARING),
        measures=True,
        locates=True,
        slips=("bearing",),
        check=_check_ends,
    ),
    Verb(
        "distance FROM TO M",
        entries.Distance,
        (_FROM, _TO, _LENGTH),
        measures=True,
        locates=True,
        slips=("length",),
        check=_check_ends,
    ),
    Verb(
        "constructed ID EAST NORTH [HEIGHT] [by=TEXT]",
        entries.Constructed,
        (ID, _EAST, _NORTH),
        (_HEIGHT,),
        (Slot("by", TEXT),),
        locates=True,
        claims=lambda point: {("constructed", point.id): point},
    ),
    Verb(
        'parcel NAME ID [r=RADIUS] ID… [holes="ID… / ID…"] [area=M2] [mutation=NAME]',
        entries.Parcel,
        (_NAME, Slot("corners", Corners(), label=N_("corners"))),
        options=(Slot("holes", Holes()), Slot("area", values.Number(0, 1e12)), Slot("mutation", NAME)),
        claims=lambda parcel: {parcel.subject: parcel},
        check=lambda parcel: require_few(parcel.points),
    ),
    Verb(
        "outline NAME ID [r=RADIUS] ID… [code=TEXT]",
        entries.Outline,
        (_NAME, Slot("corners", OutlineCorners(), label=N_("corners"))),
        options=(Slot("code", LABEL),),
        claims=lambda outline: {("outline", outline.name): outline},
    ),
    Verb(
        "traverse NAME ID ID…",
        entries.Traverse,
        (_NAME, _ROUTE),
        claims=lambda traverse: {("traverse", traverse.name): traverse.route},
        check=_check_route,
    ),
    Verb(
        "fit SESSION shift|helmert|none [ID…]",
        entries.Fit,
        (Slot("session", NAME), Slot("method", Choice(("shift", "helmert", "none")))),
        (Slot("points", Several(POINT)),),
        adds_points=False,
        claims=lambda fit: {("fit", fit.session): fit},
        check=lambda fit: require_few(fit.points),
    ),
    Verb("blocked ID ID", entries.Blocked, (_FROM, _TO), adds_points=False, check=_check_ends),
    Verb("missing ID", entries.Missing, (ID,)),
    Verb("note TEXT", entries.Note, (Slot("text", TEXT, label=N_("text")),)),
    Verb("void REF [REASON]", entries.Void, (_REF,), (Slot("reason", TEXT, label=N_("reason")),)),
    Verb("correct REF ENTRY", entries.Correct, (_REF, _ENTRY)),
)
VERBS = {verb.usage.split()[0]: verb for verb in _TABLE}
DEFINITIONS = frozenset(get_args(Definition))
# Nobody types an unread event, so it has an empty row and no name.
_BY_TYPE = {verb.entry_type: verb for verb in (*VERBS.values(), Verb("", entries.Unread))}

if _without_row := set(get_args(Entry)) - _BY_TYPE.keys():
    raise TypeError(f"the table of verbs has no row for {_without_row}")
if _at_odds := DEFINITIONS ^ {verb.entry_type for verb in _TABLE if verb.claims}:
    raise TypeError(f"every Definition, and nothing else, has `claims` in the table of verbs: {_at_odds}")


def verb_of(entry: Entry) -> Verb[Any]:
    return _BY_TYPE[type(entry)]


def named_points(entry: Entry, *, every_id: bool = False) -> tuple[str, ...]:
    """The ids of the points that an entry makes part of the job. With `every_id`, also those it only refers to."""
    verb = verb_of(entry)
    points: tuple[str, ...] = ()
    for slot in verb.point_slots if verb.adds_points or every_id else ():
        if (meaning := getattr(entry, slot.attribute or slot.name)) is not None:
            points += slot.value.points(meaning)
    return points


def to_entry(statement: Statement) -> Entry:
    """The entry that a statement holds. Raises InputError, and nothing else, however odd its values."""
    name, fields = statement
    verb = VERBS.get(name) if isinstance(name, str) else None
    if verb is None or not (type(fields) is dict or isinstance(fields, Mapping)):
        raise InputError(_("{name} is not a known kind of entry").format(name=cite(name)))
    meanings, known = {}, verb.meanings
    for key, stored in fields.items():
        if key not in known:
            raise InputError(_("{name} has no value called {key}").format(name=name, key=cite(key)))
        attribute, meaning = known[key]
        try:
            meanings[attribute] = meaning(stored)
        except InputError as error:
            raise verb.slots[key].refusal(error) from None
    require_complete(name, verb, fields)
    entry: Entry = (verb.build or verb.entry_type)(**meanings)
    if verb.check:
        verb.check(entry)
    return entry


def require_complete(name: str, verb: Verb[Any], keys: Collection[str]) -> None:
    for key in verb.needed:
        if key not in keys:
            lacking = ", ".join(sorted(verb.needed.difference(keys)))
            raise InputError(_("{name} lacks {names}").format(name=name, names=lacking))
    if ("east" in keys) != ("north" in keys):
        raise InputError(_("east= and north= go together"))
