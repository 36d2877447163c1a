"""The entries that stand in a job, as the lines of one field book."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from functools import cache
from typing import Any

from jalon.book.copies import Copies
from jalon.book.entries import Fixed, Gnss, JobSettings, Line, Note, Ortho, Point, Ref, Shot, Station
from jalon.book.language import format_entry
from jalon.book.ledger import Ledger, Standing, claims
from jalon.book.records import Statement
from jalon.book.tolerances import PROFILE_KEYS
from jalon.readers.text import printable


class FieldBookLines:
    """A job's lines of text. Rival fixed points, marks and codes are all written; of other rivals, the first.

    Copies are written once, as they count: text cannot say who imported a reading, or which copy was corrected.
    """

    def __init__(self, ledger: Ledger) -> None:
        self._ledger, self._unit = ledger, ledger.angle_unit()
        self._values = cache(ledger.values)
        self._shots: defaultdict[Ref, list[tuple[Shot, Ref, Standing | None]]] = defaultdict(list)
        self._orthos: defaultdict[Ref, list[Standing]] = defaultdict(list)
        self._others: list[Standing] = []
        copies = Copies(ledger)
        counting = copies.update({ref: ledger.standing(ref) for ref in ledger.records})
        for ref in _as_measured(ledger.records, counting, copies):
            standing, record = counting[ref], ledger.records[ref]
            if standing and isinstance(standing.entry, Shot):
                self._shots[standing.entry.setup].append((standing.entry, ref, standing))
                continue
            if isinstance(record.entry, Shot):
                self._shots[record.entry.setup].append((record.entry, ref, None))
            if standing and isinstance(standing.entry, Ortho):
                self._orthos[standing.entry.line].append(standing)
            elif standing and not isinstance(standing.entry, JobSettings):
                self._others.append(standing)

    def settings(self) -> str:
        """One `job` entry. It always states the unit, so the book means the same in any other job."""
        fields: dict[str, Any] = {}
        for what, key in self._ledger.subjects():
            if what == "job" and (rivals := self._values((what, key))):
                stated = self._ledger.statement(rivals[0].standing.version).fields
                fields |= {name: stated[name] for name in (key, *(PROFILE_KEYS if key == "profile" else ()))}
        return self._line("job", fields | {"angles": self._unit})

    def lines(self) -> Iterator[str]:
        """The entries in the order of the log, but with each shot under its station and each offset under its line."""
        crew = ""
        for standing in self._others:
            lines = list(self._lines_of(standing))
            if lines and standing.crew != crew:
                crew = standing.crew
                yield from ("", f"# Entered by {printable(crew)}" if crew else "# From files")
            yield from lines

    def orphans(self) -> list[str]:
        """The shots and offsets whose station or line does not stand. They determine nothing."""
        setups = {standing.ref for standing in self._others if isinstance(standing.entry, Station)}
        lines = {standing.ref for standing in self._others if isinstance(standing.entry, Line)}
        shots = (line for ref in list(self._shots) if ref not in setups for line in self._sights(ref))
        orthos = (ortho for ref, on_line in self._orthos.items() if ref not in lines for ortho in on_line)
        return [*shots, *map(self._as_it_stands, orthos)]

    def _lines_of(self, standing: Standing) -> Iterator[str]:
        entry, decision = standing.entry, self._ledger.records[standing.ref].decision
        signs_off = isinstance(entry, Note) and decision and decision.kind == "sign-off"
        if isinstance(entry, Station):
            yield from (self._as_it_stands(standing), *self._sights(standing.ref))
        elif isinstance(entry, Line):
            yield from map(self._as_it_stands, (standing, *self._orthos.get(standing.ref, ())))
        elif isinstance(entry, Point) and claims(entry):
            if described := dict(self._descriptions(standing)):
                yield self._line("point", {"id": entry.id, **described})
        elif isinstance(entry, Fixed):
            # In a file no `fixed` replaces another, so rivals remain a conflict.
            if any(claim.standing.ref == standing.ref for claim in self._values(("fixed", entry.id))):
                yield self._as_it_stands(standing)
        # A sign-off vouches for the job's entries, and not for a text that anyone can edit.
        elif not signs_off and all(self._leads(standing, subject) for subject in claims(entry)):
            yield self._as_it_stands(standing)

    def _descriptions(self, standing: Standing) -> Iterator[tuple[str, str]]:
        for subject in claims(standing.entry):
            if self._leads(standing, subject):
                values = [claim.value for claim in self._values(subject)]
                # The engine joins rival marks and codes in the same way.
                yield subject[0], values[0] if subject[0] == "kind" else " / ".join(sorted(set(values)))

    def _leads(self, standing: Standing, subject: tuple[str, str]) -> bool:
        return any(claim.standing.ref == standing.ref for claim in self._values(subject)[:1])

    def _sights(self, setup: Ref) -> Iterator[str]:
        """The shots of a set-up. A voided one hands on its target height, so the next has to state it."""
        handed_on: dict[str, Any] = {}
        # The order in which the engine takes them.
        for shot, ref, standing in sorted(
            self._shots.get(setup, ()), key=lambda s: (s[0].number, s[1] if s[2] else "", s[0].target_height or 0.0)
        ):
            fields = self._ledger.current_statement(ref).fields
            if standing:
                # A shot that came from a copy states the target height that it had there.
                pole = {} if shot.target_height is None else {"ht": f"{shot.target_height:.4f}"}
                stated = "ht" in fields and float(fields["ht"]) == shot.target_height
                yield self._line("shot", handed_on | dict(fields) | ({} if stated else pole))
                handed_on = {}
            elif shot.target_height is not None:
                handed_on = {"ht": self._ledger.statement(ref).fields["ht"]}

    def _as_it_stands(self, standing: Standing) -> str:
        verb, fields = self._ledger.statement(standing.version)
        if isinstance(entry := standing.entry, Gnss):
            fields = {key: value for key, value in {**fields, "session": entry.session}.items() if value is not None}
        return self._line(verb, dict(fields))

    def _line(self, verb: str, fields: dict[str, Any]) -> str:
        return format_entry(Statement(verb, fields), self._unit)


def _as_measured(refs: Iterable[Ref], counting: Mapping[Ref, Standing | None], copies: Copies) -> list[Ref]:
    """The log's order, but with each session's positions and each line's offsets in the order that the proof takes."""
    ordered, slots = list(refs), defaultdict[tuple[str, str], list[int]](list)
    for at, ref in enumerate(ordered):
        entry = standing.entry if (standing := counting[ref]) else None
        if isinstance(entry, Gnss):
            slots["session", entry.session or ""].append(at)
        elif isinstance(entry, Ortho):
            slots["line", entry.line].append(at)
    for series in slots.values():
        for at, ref in zip(series, sorted((ordered[at] for at in series), key=copies.place), strict=True):
            ordered[at] = ref
    return ordered
