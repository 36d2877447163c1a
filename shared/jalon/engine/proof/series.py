"""Set-ups, lines and GNSS sessions as series of measured points, in the order of measuring."""

from bisect import bisect_left
from collections.abc import Iterable, Sequence
from itertools import islice
from typing import NamedTuple

from jalon.book.entries import Gnss, Ortho
from jalon.engine.observations.index import Indexed, ObservationIndex, Setup
from jalon.engine.observations.model import SourceId
from jalon.engine.reliability.tape_checks import TapeChecks
from jalon.frozen import new_tuple
from jalon.geometry.angles import signed
from jalon.geometry.plane import bearing

# These bound the work for one point, whatever a job holds. The proof then rests on less evidence, never on more.
MOST_SOURCES, _MOST_REFERENCES, _NEAREST = 6, 10, 3


class Series(NamedTuple):
    """The located `points` of one set-up, line or session, with repeats. `steps` gives each one's places among them.

    `bases` are the points that it stands and is oriented on. `known` are the steps that measure other control.
    `orientation` turns the directions of a set-up into bearings, unless its entry has done so. A line or a session has
    the `entries` of its steps. `needed` keeps the answers of `references`.
    """

    points: list[str]
    steps: dict[str, list[int]]
    bases: tuple[str, ...]
    known: list[int]
    orientation: float
    entries: Sequence[Indexed[Gnss] | Indexed[Ortho]]
    needed: dict[int | None, Sequence[str]]

    def name(self, source: SourceId) -> tuple[str, ...]:
        """What a mistake calls its source: the station, the ends of the line, or the session."""
        return self.bases[:1] if source.kind == "setup" else self.bases or (source.key,)

    def references(self, point: str) -> Sequence[str]:
        """The control that places a point of this series, and that was measured just before and after it."""
        known, steps = self.known, self.steps.get(point)
        # All the points between two known ones need the same.
        if (found := self.needed.get(at := bisect_left(known, steps[0]) if steps else None)) is None:
            near = known[:_MOST_REFERENCES] if at is None else known[max(at - _NEAREST, 0) : at + _NEAREST]
            self.needed[at] = found = (*self.bases, *map(self.points.__getitem__, near + known[-1:]))
        return found


def is_reference(index: ObservationIndex, point: str) -> bool:
    """Whether a point is given, or one that others may rest on."""
    return (
        point in index.given
        or point in index.setups_at
        or point in index.lines_at
        or point in index.chains_at
        or point in index.links
        or index.kind(point) == "control"
    )


def sources_of(index: ObservationIndex, point: str, most: int | None = MOST_SOURCES) -> list[SourceId]:
    """The set-ups on a point, and then the set-ups, lines and sessions that measured it."""
    found: list[SourceId] = []
    for setups in (index.setups_at.get(point), index.sighted_from.get(point)):
        if setups and len(setups) == 1:
            found.append(new_tuple(SourceId, ("setup", setups[0].ref)))
        elif setups:
            found += [SourceId("setup", ref) for ref in sorted([setup.ref for setup in setups])[:most]]
    if orthos := index.orthos.get(point):
        lines = {ortho.entry.line for ortho in orthos if ortho.entry.line in index.lines}
        found += [SourceId("line", ref) for ref in sorted(lines)[:most]]
    if positions := index.gnss.get(point):
        found += sorted({SourceId("session", gnss.entry.session or "") for gnss in positions})[:most]
    return found


def last_sources(index: ObservationIndex) -> dict[SourceId, str]:
    """Each crew's last set-up and last GNSS session, with the crew. It may still add to those."""
    entries = [(setup.opening[1:3], SourceId("setup", ref)) for ref, setup in index.setups.items()]
    entries += [(gnss[1:3], SourceId("session", name)) for name, own in index.sessions.items() for gnss in own]
    checks = (check for at_point in index.mark_checks.values() for check in at_point)
    entries += [(c[1:3], SourceId("session", c.entry.session or "")) for c in checks if isinstance(c.entry, Gnss)]
    in_order = sorted((index.sequence[version], crew, source) for (version, crew), source in entries)
    last = {(crew, source.kind): source for _, crew, source in in_order}
    return {source: crew for (crew, _), source in sorted(last.items())}


def series_of(state: TapeChecks, source: SourceId) -> Series:
    """A source's series. It has no bases while its station or one of its ends has no coordinates."""
    index, key, locations = state.index, source.key, state.locations
    bases: tuple[str, ...] = ()
    entries: Sequence[Indexed[Gnss] | Indexed[Ortho]] = ()
    if source.kind == "session":
        entries = index.sessions.get(key, ())
    elif line := index.lines.get(key):
        bases, entries = (line.entry.start, line.entry.end), index.on_line.get(key, ())
    entries = sorted((one for one in entries if one.entry.id in locations), key=lambda one: index.sequence[one.version])
    points = [one.entry.id for one in entries]
    if source.kind != "session" and (setup := index.setups.get(key)):
        oriented = state.control.oriented.get(key)
        bases = (station := setup.station), *islice(oriented.backsights if oriented else (), _MOST_REFERENCES)
        sights = [sight for target, sight in setup.sights.items() if target != station and target in locations]
        points = [
            point for _, point in sorted([(one.number, sight.target) for sight in sights for one in sight.readings])
        ]
    steps: dict[str, list[int]] = {}
    for step, point in enumerate(points):
        steps.setdefault(point, []).append(step)
    known = [step for step, point in enumerate(points) if is_reference(index, point)]
    bases = bases if all(base in locations for base in bases) else ()
    orientation = _orientation(state, index.setups[key], steps) if bases and source.kind == "setup" else 0.0
    return Series(points, steps, bases, known, orientation, entries, {})


def _orientation(state: TapeChecks, setup: Setup, targets: Iterable[str]) -> float:
    if setup.opening.entry.orientation is not None:
        return 0.0
    if oriented := state.control.oriented.get(setup.ref):
        return oriented.orientation
    here = state.locations[setup.station].position
    turns = [bearing(here, state.locations[target].position) - setup.sights[target].direction for target in targets]
    # It is slow to import, and few set-ups lack an orientation.
    from statistics import median

    return turns[0] + median(signed(turn - turns[0]) for turn in turns) if turns else 0.0
