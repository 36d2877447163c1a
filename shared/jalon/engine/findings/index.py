"""Holds the current findings by what they belong to, so that a new entry replaces only its own."""

import re
from collections.abc import Hashable, Iterator

from jalon.book.ids import sorted_ids
from jalon.engine.control import lines
from jalon.engine.control.chains import chain_finding
from jalon.engine.findings import collect
from jalon.engine.findings.grouped import GroupedFinding, grouped_findings
from jalon.engine.observations.index import Change
from jalon.engine.reliability.classes import Classification
from jalon.engine.result import Finding, LineResult

_LEADING_ZEROS = re.compile(r"(?<![0-9])0+(?=[0-9])")


class FindingIndex:
    """The current findings by owner: a point, a set-up, a line, or a finding that many points share."""

    def __init__(self, state: Classification) -> None:
        self._state = state
        self._owned: dict[tuple[str, str], list[Finding]] = {}
        self._groups_of: dict[str, list[GroupedFinding]] = {}
        self._members: dict[GroupedFinding, set[str]] = {}
        # Ids by their plainest spelling, kept only once some id has been without coordinates.
        self._spellings: dict[str, set[str]] = {}
        self.undetermined: set[str] = set()
        # Whose findings have changed. Nothing is noted until someone asks.
        self._changed: set[tuple[str, str] | GroupedFinding] | None = None
        self._heightless: tuple[set[str], Finding | None] = set(), None

    def update(self, touched: Change) -> None:
        state, index = self._state, self._state.index
        for point in index.in_entry_order(touched.points):
            self._update_point(point)
        for ref in touched.setups:
            oriented = state.control.oriented.get(ref)
            self._replace("set-up", ref, list(collect.setup_findings(index, oriented)) if oriented else [])
        for ref in touched.lines:
            self._replace("line", ref, list(lines.line_findings(index, self.line(ref))) if ref in index.lines else [])

    def line(self, ref: str) -> LineResult:
        computed_line = self._state.control.computed_lines.get(ref)
        return computed_line.result if computed_line else lines.waiting(self._state.index.lines[ref])

    def owned(self) -> Iterator[Finding]:
        """The findings of points, set-ups and lines."""
        for owned in self._owned.values():
            yield from owned
        yield from map(self._of_group, self._members)

    def changes(self) -> dict[Hashable, list[Finding]]:
        """The findings of each owner that was looked at since the last call. The first call gives every owner."""
        changed: set[tuple[str, str] | GroupedFinding] = (
            {*self._owned, *self._members} if self._changed is None else self._changed
        )
        self._changed = set()
        return {owner: self._of(owner) for owner in changed}

    def unowned(self) -> Iterator[Finding]:
        """The findings that have no owner, which `changes` leaves out."""
        state, control = self._state, self._state.control
        yield from (*control.routes.findings, *control.station_adjustment.findings, *control.heights.findings)
        yield from (chain_finding(chain.result) for chain in control.computed_chains.values() if not chain.result.ok)
        yield from state.unfixed.values()
        # Ids keep their case and their zeros, which makes them easy to mistype.
        for point in state.locations if self.undetermined and not self._spellings else ():
            self._spellings.setdefault(_plain(point), set()).add(point)
        for point in self.undetermined:
            if similar := [other for other in self._spellings.get(_plain(point), ()) if other in state.locations]:
                yield Finding("similar-id", (point,), {"similar": min(similar)})
        if (heightless := state.heightless.union(*state.index.heightless.values())) != self._heightless[0]:
            self._heightless = heightless, Finding("no-height", sorted_ids(heightless)) if heightless else None
        if self._heightless[1]:
            yield self._heightless[1]

    def _of(self, owner: tuple[str, str] | GroupedFinding) -> list[Finding]:
        if isinstance(owner, GroupedFinding):
            return [self._of_group(owner)] if owner in self._members else []
        return self._owned.get(owner, [])

    def _of_group(self, group: GroupedFinding) -> Finding:
        return Finding(group.kind, sorted_ids(self._members[group]), dict(group.values), group.cause, group.entries)

    def _update_point(self, point: str) -> None:
        state = self._state
        for group in self._groups_of.pop(point, ()):
            self._note_change(group)
            self._members[group].discard(point)
            if not self._members[group]:
                del self._members[group]
        self.undetermined.discard(point)
        if point not in state.locations:
            self._replace("point", point, [])
            self.undetermined.update([point] if point in state.index.named else [])
            return
        self._replace("point", point, list(collect.point_findings(state, point)))
        if self._spellings:
            self._spellings.setdefault(_plain(point), set()).add(point)
        for group in dict.fromkeys(grouped_findings(state, point)):
            self._note_change(group)
            self._groups_of.setdefault(point, []).append(group)
            self._members.setdefault(group, set()).add(point)

    def _replace(self, what: str, name: str, found: list[Finding]) -> None:
        if found:
            self._owned[what, name] = found
        if found or self._owned.pop((what, name), []):
            self._note_change((what, name))

    def _note_change(self, owner: tuple[str, str] | GroupedFinding) -> None:
        if self._changed is not None:
            self._changed.add(owner)


def _plain(point: str) -> str:
    return _LEADING_ZEROS.sub("", point.casefold())
