"""Holds the current findings by what they belong to, so that a new entry replaces only its own."""

import re
from bisect import bisect_left, insort
from collections import Counter, defaultdict
from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence

from jalon.book.ids import id_order, sorted_ids
from jalon.engine.control import lines
from jalon.engine.control.chains import chain_finding
from jalon.engine.control.control_network import Touched
from jalon.engine.control.control_part import ControlPart
from jalon.engine.findings import collect
from jalon.engine.findings.grouped import GroupedFinding, grouped_findings
from jalon.engine.reliability.chain_walls import unchecked_walls_finding, with_unchecked_walls
from jalon.engine.reliability.classes import Classification
from jalon.engine.result import Finding, LineResult

_LEADING_ZEROS = re.compile(r"(?<![0-9])0+(?=[0-9])")


class FindingIndex:
    """The current findings by owner: a point, set-up, line, chain or part of the control, or a group of points."""

    def __init__(self, state: Classification) -> None:
        self._state = state
        self._owned: dict[Hashable, list[Finding]] = {}
        self._groups_of: dict[str, list[GroupedFinding]] = {}
        self._members: dict[GroupedFinding, set[str]] = {}
        # Ids by their plainest spelling, kept only once some id has been without coordinates.
        self._spellings: dict[str, set[str]] = {}
        self.undetermined: set[str] = set()
        # Whose findings have changed. Nothing is noted until someone asks.
        self._changed: set[Hashable] | None = None
        self._heightless = _Heightless()
        self._due: Touched | None = None

    def update(self, touched: Touched) -> None:
        """Follows an update. While the proof goes on, which changes them again, findings are made only when asked."""
        state, self._due = self._state, self._due or Touched()
        unlocated = self._unlocated(touched)
        self.undetermined.difference_update(touched.points, unlocated)
        self.undetermined |= unlocated & state.index.named.keys()
        self._due.add(touched)
        if not state.proof.waiting:
            self._catch_up()

    def _unlocated(self, touched: Touched) -> set[str]:
        # A point without coordinates may have another fault in its figure, and yet be no more located than before.
        return touched.points.difference(self._state.locations) | touched.redone.difference(self._state.locations)

    def _catch_up(self) -> None:
        if (touched := self._due) is None:
            return
        state, index, control = self._state, self._state.index, self._state.control
        for part in touched.parts:
            found = (*part.routes.findings, *part.station_adjustment.findings) if part in control.parts else ()
            self._replace(part, found)
        unlocated = self._unlocated(touched)
        self._update_points(touched.points - unlocated if unlocated else touched.points, unlocated)
        for ref in touched.setups:
            oriented = control.oriented.get(ref)
            of_plane = collect.setup_findings(index, oriented) if oriented else ()
            self._replace(("set-up", ref), (*of_plane, *control.heights.findings_of(ref)))
        for ref in touched.lines:
            self._replace(("line", ref), lines.line_findings(index, self.line(ref)) if ref in index.lines else ())
        on_chains = (of[point] for of in (index.chains_at, index.chains_over) for point in touched.points & of.keys())
        for ref in touched.chains.union(*on_chains):
            self._replace(("chain", ref), self._chain_findings(ref))
        if self.undetermined or self._spellings:
            self._update_spellings(touched.points if self._spellings else index.named)
        if index.projection:
            sources = {ref: index.heightless.get(ref, ()) for ref in (*touched.setups, *touched.lines, *touched.chains)}
            taped = {p: (p,) * state.lacks_height(p) + index.heightless.get(f"from {p}", ()) for p in touched.points}
            self._heightless.update("source", sources)
            self._heightless.update("point", taped)
        self._due = None

    def line(self, ref: str) -> LineResult:
        computed_line = self._state.control.computed_lines.get(ref)
        return computed_line.result if computed_line else lines.waiting(self._state.index.lines[ref])

    def owned(self) -> Iterator[Finding]:
        """The findings that have an owner. Only one of two alike is kept, so the order is the same on every replica."""
        self._catch_up()
        for owner in sorted(self._owned, key=_owner_order):
            yield from self._owned[owner]
        yield from map(self._of_group, self._members)

    def changes(self) -> dict[Hashable, list[Finding]]:
        """The findings of each owner that was looked at since the last call. The first call gives every owner."""
        self._catch_up()
        changed = {*self._owned, *self._members} if self._changed is None else self._changed
        self._changed = set()
        return {owner: self._of(owner) for owner in changed}

    def unowned(self) -> list[Finding]:
        """The findings that have no owner, which `changes` leaves out."""
        self._catch_up()
        return [*self._state.control.heights.gnss_findings, *self._heightless.findings()]

    def _of(self, owner: Hashable) -> list[Finding]:
        if isinstance(owner, GroupedFinding):
            return [self._of_group(owner)] if owner in self._members else []
        return self._owned.get(owner, [])

    def _of_group(self, group: GroupedFinding) -> Finding:
        return Finding(group.kind, sorted_ids(self._members[group]), dict(group.values), group.cause, group.entries)

    def _update_points(self, located: set[str], unlocated: set[str]) -> None:
        state, points = self._state, located | unlocated if unlocated else located
        found: defaultdict[Hashable, list[Finding]] = defaultdict(list, {p: [] for p in points & self._owned.keys()})
        for point, finding in collect.point_findings(state, located):
            found[point].append(finding)
        for point in unlocated & state.unfixed.keys():
            found[point].append(state.unfixed[point])
        for point in (points & state.marks.compared.keys()) | (points & state.index.missing.keys()):
            found[point] += state.marks.findings(point)
        for owner, findings in found.items():
            self._replace(owner, findings)
        self._regroup(points, grouped_findings(state, state.index.in_entry_order(located)))

    def _regroup(self, points: set[str], now: Mapping[GroupedFinding, set[str]]) -> None:
        """Takes these points out of their groups, and puts them in those that they are in `now`."""
        before: defaultdict[GroupedFinding, set[str]] = defaultdict(set)
        for point in points & self._groups_of.keys():
            for group in self._groups_of.pop(point):
                before[group].add(point)
        for group, members in now.items():
            for point in members:
                self._groups_of.setdefault(point, []).append(group)
        for group in (*now, *(before.keys() - now.keys())):
            if came_or_went := before[group].symmetric_difference(now.get(group, ())):
                self._note_change(group)
                self._members.setdefault(group, set()).symmetric_difference_update(came_or_went)
                if not self._members[group]:
                    del self._members[group]

    def _chain_findings(self, ref: str) -> Iterator[Finding]:
        if computed := self._state.control.computed_chains.get(ref):
            if not computed.result.ok:
                yield chain_finding(computed.result)
            elif (chain := with_unchecked_walls(self._state, computed.result)).unchecked:
                yield unchecked_walls_finding(chain)

    def _update_spellings(self, points: Iterable[str]) -> None:
        """Ids keep their case and their zeros, which makes them easy to mistype."""
        spelt = {point: _plain(point) for point in points}
        for point, plain in spelt.items():
            self._spellings.setdefault(plain, set()).add(point)
        for alike in (self._spellings[plain] for plain in set(spelt.values()) if len(self._spellings[plain]) > 1):
            similar = min(filter(self._state.locations.__contains__, alike), default=None)
            for point in alike:
                is_mistyped = similar is not None and point in self.undetermined
                found = [Finding("similar-id", (point,), {"similar": similar})] if is_mistyped else []
                self._replace(("spelling", point), found)

    def _replace(self, owner: Hashable, findings: Iterable[Finding]) -> None:
        if found := list(findings):
            self._owned[owner] = found
        if found or self._owned.pop(owner, []):
            self._note_change(owner)

    def _note_change(self, owner: Hashable) -> None:
        if self._changed is not None:
            self._changed.add(owner)


class _Heightless:
    """The points whose lengths were reduced to the grid without a height. They may be all, so they stay sorted."""

    def __init__(self) -> None:
        self._of: dict[tuple[str, str], Sequence[str]] = {}
        self._counts: Counter[str] = Counter()
        self._listed: list[str] = []
        self._findings: list[Finding] | None = []

    def update(self, kind: str, owners: dict[str, tuple[str, ...]]) -> None:
        """Takes the points that each of these owners lacks a height for."""
        was_listed: dict[str, bool] = {}
        for name, now in owners.items():
            if now != (before := self._of.get((kind, name), ())):
                self._of[kind, name] = now
                for points, step in ((before, -1), (now, 1)):
                    for point in points:
                        was_listed.setdefault(point, self._counts[point] > 0)
                        self._counts[point] += step
        for point in sorted_ids(point for point, was in was_listed.items() if was != (self._counts[point] > 0)):
            self._findings = None
            if was_listed[point]:
                del self._listed[bisect_left(self._listed, id_order(point), key=id_order)]
            else:
                insort(self._listed, point, key=id_order)

    def findings(self) -> list[Finding]:
        if self._findings is None:
            self._findings = [Finding("no-height", tuple(self._listed))] if self._listed else []
        return self._findings


def _owner_order(owner: Hashable) -> tuple[bool, str]:
    return (False, str(min(owner.members))) if isinstance(owner, ControlPart) else (True, str(owner))


def _plain(point: str) -> str:
    return _LEADING_ZEROS.sub("", point.casefold())
