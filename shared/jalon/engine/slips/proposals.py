"""Proposes the ways in which an entry may have been mistyped, each with how common it is."""

import math
from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import replace
from typing import Any, NamedTuple, TypeAlias

from jalon.book.entries import Entry, Ref, Shot
from jalon.book.language import format_entry
from jalon.book.records import Statement
from jalon.book.verbs import VERBS, named_points, to_entry, verb_of
from jalon.engine.slips.keystrokes import ids_meant, numbers_meant, other_face, other_sign, split_unit
from jalon.engine.slips.neighbourhood import Neighbourhood, typeable
from jalon.engine.slips.slip import Changed, Correction
from jalon.errors import InputError

# How often each kind happens to one value, relative to the others. These are judged, not counted in the field.
PRIORS = {
    "wrong-digit": 1.0,
    "digits-swapped": 1.0,
    "offset-sign": 1.0,
    "ids-exchanged": 0.5,
    "wrong-id": 0.5,
    "decimal-point": 0.2,
    "second-face": 0.1,
    "values-exchanged": 0.1,
}
_LENGTHS = ("distance", "hd", "length", "abscissa", "offset")
_USUAL_LENGTH = 100.0
_SIGNED = {"offset": 1.0, "side": 1.0, "away": 0.5, "abscissa": 0.1}

# For the name of a value, a quick test of what it would mean. It spares the proposals that could not fit.
Screen: TypeAlias = Callable[[str], Callable[[float], bool] | None]


class Proposal(NamedTuple):
    """A possible slip, undone. `values` are the stored ones that change, and `entries` the entries that result."""

    kind: str
    prior: float
    values: Mapping[Ref, Mapping[str, str]]
    entries: Mapping[Ref, Entry]


def of_numbers(near: Neighbourhood, version: Ref, screen: Screen | None = None) -> Iterator[Proposal]:
    verb, fields = near.ledger.statement(version)
    # A shot that carries the instrument's own coordinates was recorded, not keyed.
    if verb == "shot" and "east" in fields:
        return
    names = [name for name in VERBS[verb].slips if name in fields]
    for name in names:
        yield from of_value(near, version, name, screen(name) if screen else None)
        if name in _SIGNED:
            yield from _proposed(near, "offset-sign", _SIGNED[name], {version: {name: other_sign(fields[name])}})
    if verb == "shot" and "v" not in fields:
        yield from _proposed(near, "second-face", 1, {version: {"direction": other_face(fields["direction"])}})
    if len(names) == len(VERBS[verb].slips) == 2:
        one, other = names
        yield from _proposed(near, "values-exchanged", 1, {version: {one: fields[other], other: fields[one]}})


def of_value(
    near: Neighbourhood, version: Ref, name: str, could_fit: Callable[[float], bool] | None = None
) -> Iterator[Proposal]:
    """Proposes other digits for one value. A length beyond the usual is less likely to be meant than mistyped."""
    (verb, fields), usual = near.ledger.statement(version), _USUAL_LENGTH
    typed, meaning = fields[name], VERBS[verb].slots[name].value.meaning
    if name in _LENGTHS and isinstance(shot := near.entry(version), Shot):
        usual = max([usual, *(length for length, target in near.longest_sights(shot.setup) if target != shot.id)])
    unit = split_unit(typed)[1]
    # The stored value's own reader is strict and slow, so it reads only the numbers that pass.
    scale = 1.0 if unit == "dms" else meaning("1" + unit)

    def passes(text: str) -> bool:
        return not could_fit or could_fit(_of_dms(text) if unit == "dms" else float(text) * scale)

    for kind, meant, share in numbers_meant(typed, passes):
        odds = (max(abs(float(typed)), usual) / max(abs(float(meant)), usual)) ** 2 if name in _LENGTHS else 1.0
        yield from _proposed(near, kind, share * odds, {version: {name: meant}})


def _of_dms(text: str) -> float:
    degrees, minutes, seconds = map(float, text.removeprefix("-").split("-"))
    return math.radians(degrees + minutes / 60 + seconds / 3600) * (-1 if text.startswith("-") else 1)


def of_ids(
    near: Neighbourhood, version: Ref, typed: str, others: Collection[str], only: Collection[str] | None = None
) -> Iterator[Proposal]:
    """Proposes one of `others` for the id `typed`, or a known id one keystroke away. `only` narrows the choice."""
    verb, fields = near.ledger.statement(version)
    name = next(slot.name for slot in VERBS[verb].point_slots if fields.get(slot.name) == typed)
    similar = near.index.named.keys() & ids_meant(typed)
    for meant in sorted(({*similar, *others} if only is None else set(only)) - set(named_points(near.entry(version)))):
        share = (meant in similar) * 0.5 / max(len(similar), 1) + 0.5 / max(len(others), 10)
        yield from _proposed(near, "wrong-id", share, {version: {name: meant}})


def renamed(near: Neighbourhood, versions: Collection[Ref], typed: str, meant: str) -> Iterator[Proposal]:
    share = 0.03 if meant in ids_meant(typed) else 0.005
    return _proposed(near, "wrong-id", share, {version: {"id": meant} for version in versions})


def exchanged(
    near: Neighbourhood, one: str, of_one: Collection[Ref], other: str, of_other: Collection[Ref]
) -> Iterator[Proposal]:
    values = {version: {"id": other} for version in of_one} | {version: {"id": one} for version in of_other}
    return _proposed(near, "ids-exchanged", 0.2, values)


def reversed_line(near: Neighbourhood, version: Ref) -> Iterator[Proposal]:
    start, end = named_points(near.entry(version))
    return _proposed(near, "ids-exchanged", 1, {version: {"from": end, "to": start}})


def corrections(near: Neighbourhood, proposal: Proposal) -> tuple[Correction, ...]:
    """The corrections that carry a proposal out, or none at all if the job would refuse one of them."""
    unit, made = near.index.settings.angles, []
    for version, values in proposal.values.items():
        old, record = near.ledger.statement(version), near.ledger.records[version]
        new, slots = Statement(old.verb, {**old.fields, **values}), VERBS[old.verb].slots
        try:
            to_entry(new)
        except InputError:
            return ()
        changed = tuple(
            Changed(name, *(slots[name].value.shown(stored, unit) for stored in (old.fields[name], meant)))
            for name, meant in values.items()
        )
        texts = format_entry(old, unit), format_entry(new, unit)
        made.append(Correction(typeable(version), record.file, record.crew, old.verb, *texts, changed))
    return tuple(sorted(made, key=lambda correction: correction.old))


def _proposed(
    near: Neighbourhood, kind: str, share: float, values: Mapping[Ref, Mapping[str, str]]
) -> Iterator[Proposal]:
    """The proposal with these values, or nothing if one is impossible, like 73 minutes."""
    entries = {}
    for version, changed in values.items():
        slots = verb_of(near.entry(version)).slots
        try:
            meanings: dict[str, Any] = {
                slots[name].attribute or name: slots[name].value.meaning(stored) for name, stored in changed.items()
            }
        except InputError:
            return
        entries[version] = replace(near.entry(version), **meanings)
    yield Proposal(kind, PRIORS[kind] * share, values, entries)
