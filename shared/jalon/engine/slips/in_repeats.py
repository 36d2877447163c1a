"""Searches repeated measurements for one that fails the checks which its repeat passes."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence, Set
from dataclasses import replace
from typing import NamedTuple

from jalon.book.entries import Ortho, Ref, Shot
from jalon.book.ids import sorted_ids
from jalon.book.language import format_entry
from jalon.engine.observations.index import Setup
from jalon.engine.observations.sights import Sight
from jalon.engine.reliability.tapes import other_end
from jalon.engine.slips.excerpt import Excerpt, field_order, first_version
from jalon.engine.slips.neighbourhood import MOST_ENTRIES, MOST_SETUPS, Neighbourhood, once, typeable
from jalon.engine.slips.slip import Correction, Slip
from jalon.geometry.angles import signed

_MOST_REPEATS = 4
_MOST_SIGHTS = 6
# In metres: the length taken for a sight without a distance, and what sound repeats may differ by.
_SIGHT = 100.0
_NOISE = 0.02


class Repeats(NamedTuple):
    """Measurements of one thing, each as its versions. All of them concern the points `about`."""

    kind: str
    about: tuple[str, ...]
    measurements: tuple[tuple[Ref, ...], ...]


def repeats_at(near: Neighbourhood, point: str) -> Iterator[Repeats]:
    """The repeated set-ups on a point and lines from it, and its repeated readings, positions and tapes."""
    index = near.index
    copied = _copied(near)
    every = [setup for setup in index.setups_at.get(point, ()) if setup.ref not in copied]
    setups = near.effort.last(sorted(every, key=lambda s: field_order(near.ledger, s.ref)), 2 * MOST_SETUPS)
    # Each trial costs a computation, so set-ups that all fail on their own, or that agree, get none.
    sound = [setup for setup in setups if (oriented := near.control.oriented.get(setup.ref)) and not oriented.fault]
    if any(_contradicts(near, one, other) for one in sound for other in setups if other is not one):
        yield Repeats("repeated-setup", (point,), tuple((setup.opening.version,) for setup in setups))
    lines, tapes = defaultdict(list), defaultdict(list)
    for line in (index.lines[ref] for ref in index.lines_at.get(point, ()) if ref not in copied):
        lines[sorted_ids((line.entry.start, line.entry.end))].append((line.version,))
    yield from (Repeats("repeated-line", ends, tuple(found)) for ends, found in lines.items())
    for tape in index.tapes.get(point, ()):
        if (other := other_end(tape.entry, point)) in near.failed_against(point):
            tapes[sorted_ids((point, other))].append((tape.version,))
    yield from (Repeats("repeated-tape", ends, tuple(found)) for ends, found in tapes.items())
    for setup in near.sighting(point):
        yield Repeats("repeated-reading", (point,), _agreeing(near, setup.sights[point]))
    if near.disputed(point):
        yield Repeats("repeated-reading", (point,), tuple((o.version,) for o in index.orthos.get(point, ())))
        yield Repeats("repeated-reading", (point,), tuple((g.version,) for g in index.gnss.get(point, ())))
        yield from _of_sessions(near, frozenset(position.entry.session for position in index.gnss.get(point, ())))


@once
def _copied(near: Neighbourhood) -> Set[Ref]:
    """The set-ups and lines whose void would only bring their copy into force."""
    return set(near.index.joined.values())


@once
def _of_sessions(near: Neighbourhood, names: frozenset[str | None]) -> Sequence[Repeats]:
    """The positions of the disputed points that just these sessions measured, if there are several."""
    index, sessions = near.index, defaultdict(list)
    shared = {p.entry.id for name in names if name for p in index.sessions[name] if near.disputed(p.entry.id)}
    about = sorted_ids(p for p in shared if {position.entry.session for position in index.gnss[p]} == names)
    for position in (position for other in about for position in index.gnss[other]):
        sessions[position.entry.session].append(position.version)
    return [Repeats("repeated-session", about, tuple(map(tuple, sessions.values())))] if len(about) > 1 else []


@once
def repeat_slips(near: Neighbourhood, repeats: Repeats) -> Sequence[Slip]:
    """The voids after which the other measurements pass. Where either of two would do, nothing tells which is wrong."""
    if len(repeats.measurements) < 2:
        return []
    in_order = sorted(repeats.measurements, key=lambda versions: min(field_order(near.ledger, v) for v in versions))
    ordered = near.effort.last(in_order, _MOST_REPEATS)
    every = frozenset(version for versions in ordered for version in versions)
    targets = {version: _targets(near, version) for version in every}
    excerpt = Excerpt(near, set(repeats.about).union(*targets.values()), every)

    def without(voided: frozenset[Ref]) -> Slip | None:
        return _trial(near, excerpt, repeats, voided, every - voided)

    found = []
    for voided in map(frozenset, ordered) if excerpt.entered.failed else ():
        if (slip := without(voided)) and (len(ordered) > 2 or not without(every - voided)):
            found.append((voided, slip))
    if not found and len(ordered) > 2 and (slip := without(voided := every.difference(ordered[-1]))):
        found += [] if any(without(every.difference(other)) for other in ordered[:-1]) else [(voided, slip)]
    offers = []
    for voided, slip in found:
        kept = every - voided
        # A failed tape is not overruled by an earlier one: the mark may have moved.
        if repeats.kind == "repeated-tape" and not kept.issuperset(ordered[-1]):
            continue
        # A set-up or line that shares nothing with the others is no repeat of them.
        measured = [set().union(*(targets[version] for version in side)) for side in (voided, kept)]
        if repeats.kind == "repeated-setup" and measured[0].isdisjoint(measured[1]):
            continue
        sights = list(_of_sights(near, excerpt, repeats, voided, kept)) if slip.loses or slip.unchecks else []
        # If any of several sights would do, the set-up's other points may hang on the wrong one.
        offers += [*sights, slip] if len(sights) == 1 else [slip, *sights]
    return offers


def _contradicts(near: Neighbourhood, sound: Setup, other: Setup) -> bool:
    """Whether a set-up repeats sights of a sound one, and fails or differs from it by more than noise."""
    pairs = [(sight, other.sights[target]) for target, sight in sound.sights.items() if target in other.sights]
    if not pairs or ((oriented := near.control.oriented.get(other.ref)) and oriented.fault):
        return bool(pairs)
    turn = pairs[0][0].direction - pairs[0][1].direction
    for one, again in pairs:
        across = signed(one.direction - again.direction - turn) * (one.length or _SIGHT)
        along = one.length - again.length if one.length and again.length else 0.0
        rises = [
            r.lift + r.vertical
            for s in (one, again)
            for r in s.readings
            if r.lift is not None and r.vertical is not None
        ]
        if max(math.hypot(across, along), max(rises, default=0.0) - min(rises, default=0.0)) > _NOISE:
            return True
    return False


def _of_sights(
    near: Neighbourhood, excerpt: Excerpt, repeats: Repeats, voided: frozenset[Ref], kept: frozenset[Ref]
) -> Iterator[Slip]:
    """The voids of single sights that were repeated, which keep the rest of their set-up."""
    repeated = {target for version in kept for target in _targets(near, version)}
    for setup in filter(None, (_setup(near, version) for version in sorted(voided))):
        targets = sorted_ids(filter(near.in_network, repeated & setup.sights.keys()))
        for target in near.effort.first(targets, _MOST_SIGHTS):
            if slip := _trial(near, excerpt, repeats, frozenset(setup.sights[target].entries), kept):
                yield replace(slip, kind="repeated-sight", about=(target, setup.station))


def _trial(
    near: Neighbourhood, excerpt: Excerpt, repeats: Repeats, voided: frozenset[Ref], kept: frozenset[Ref]
) -> Slip | None:
    after, index = excerpt.computed(dict.fromkeys(voided)), near.index
    if not (points := excerpt.mended(after)) or not (after.placed - after.condemned).issuperset(repeats.about):
        return None
    standing = {*kept, *(reading for version in kept for reading in _readings(near, version))}
    if any(not standing.isdisjoint(finding.entries) for finding in after.failed):
        return None
    gone = excerpt.entered.placed - after.placed
    # A check that merely goes with the voided entries is not mended.
    if points <= gone:
        return None
    for point in list(points):
        points.update(t for setup in index.setups_at.get(point, ()) for t in setup.sights if near.lost(t))
    versions = sorted(voided, key=lambda version: field_order(near.ledger, version))
    marks = dict(check for version in versions for check in _checks(near, version))
    # In a file, readings left behind would join the set-up or line above them.
    versions += [reading for version in versions if not typeable(version) for reading in _readings(near, version)]
    voids = tuple(_void(near, version) for version in versions)
    checks = excerpt.checks_mended(after)
    slip = Slip(repeats.kind, voids, checks, 0.0, frozenset(points), 0.0, about=repeats.about)
    return replace(slip, loses=sorted_ids(gone), unchecks=sorted_ids(set(marks.values())))


def _void(near: Neighbourhood, version: Ref) -> Correction:
    record, statement = near.ledger.records[version], near.ledger.statement(version)
    # Voiding a correction would only bring the first version back.
    ref, text = typeable(first_version(near.ledger, version)), format_entry(statement, near.index.settings.angles)
    return Correction(ref, record.file, record.crew, statement.verb, text, "", ())


def _setup(near: Neighbourhood, version: Ref) -> Setup | None:
    return near.index.setups.get(first_version(near.ledger, version))


def _targets(near: Neighbourhood, version: Ref) -> set[str]:
    """The points measured from the set-up or on the line that this version opens."""
    if setup := _setup(near, version):
        return set(setup.sights)
    return {ortho.entry.id for ortho in near.index.on_line.get(first_version(near.ledger, version), ())}


def _readings(near: Neighbourhood, version: Ref) -> list[Ref]:
    setup, orthos = _setup(near, version), near.index.on_line.get(first_version(near.ledger, version), ())
    found = [v for sight in setup.sights.values() for v in sight.entries] if setup else [o.version for o in orthos]
    found += (check for check, _ in _checks(near, version))
    return sorted(found, key=lambda reading: field_order(near.ledger, reading))


def _checks(near: Neighbourhood, version: Ref) -> Iterator[tuple[Ref, str]]:
    """The measurements with `use=check` under the set-up or line that this version opens, with their marks."""
    ref = first_version(near.ledger, version)
    for mark, checks in near.index.mark_checks.items():
        for entry, check, *_ in checks:
            if (isinstance(entry, Shot) and entry.setup == ref) or (isinstance(entry, Ortho) and entry.line == ref):
                yield check, mark


def _agreeing(near: Neighbourhood, sight: Sight) -> tuple[tuple[Ref, ...], ...]:
    """A sight's shots, in groups that agree with each other. There are none if the shots are all over the place."""
    groups: list[list[int]] = []
    tolerance = near.index.tolerance(sight.target)
    for at, reading in enumerate(sight.readings):
        for group in groups:
            pair = sight._replace(direction=reading.direction, readings=(sight.readings[group[0]], reading))
            if math.hypot(pair.turn_scatter * (sight.length or _SIGHT), pair.length_scatter) <= tolerance:
                group.append(at)
                break
        else:
            groups.append([at])
        if len(groups) > MOST_ENTRIES:
            near.effort.stopped = True
            return ()
    return tuple(tuple(sight.entries[at] for at in group) for group in groups)
