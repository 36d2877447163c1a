"""Why one point has its class, and is or is not accepted: as data, from what lies around that point."""

import difflib
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from datetime import datetime
from typing import NamedTuple

from jalon.book.entries import Gnss, Ortho, Ref, Shot, Tape
from jalon.book.ids import id_order, sorted_ids
from jalon.book.language import format_entry
from jalon.book.ledger import Ledger
from jalon.book.settings import Settings
from jalon.book.tolerances import within
from jalon.engine.control.determinations import Determination, Trust
from jalon.engine.findings.collect import checked_tape, in_order, waiting_tape
from jalon.engine.observations.index import Indexed
from jalon.engine.observations.sessions import counted_sessions, counts_from
from jalon.engine.planning.needs import obstacle
from jalon.engine.planning.outcome import PlannedPosition, PlannedSight, PlannedTape
from jalon.engine.planning.partners import Partners
from jalon.engine.planning.proof_checks import ProofChecks
from jalon.engine.proof.series import last_sources, sources_of
from jalon.engine.reliability.classes import Classification
from jalon.engine.reliability.tapes import Check, other_end
from jalon.engine.result import DEFAULT_MAX_LENGTH, CheckResult, Finding, PointClass, PointResult, TapeResult
from jalon.engine.slips import Slip, likely_slips
from jalon.engine.slips.excerpt import field_order
from jalon.engine.slips.neighbourhood import typeable
from jalon.errors import InputError, cite
from jalon.geometry.plane import distance

# Of the shots from one set-up on the point, this many to detail points are listed.
_MOST_SHOTS = 10


class Base(NamedTuple):
    """A point that a determination rests on, with its class."""

    point: str
    grade: float


class Determined(NamedTuple):
    """One determination. `origin` names its stations, line or session, and `off` is its distance from the point.

    `role` is used, confirms, outvoted, rejected (by the tapes), disagrees, weaker or failed.
    """

    method: str
    origin: tuple[str, ...]
    role: str
    trust: str
    off: float
    bases: tuple[Base, ...]


class Taped(NamedTuple):
    """A tape. `verdict` is counts, waiting, blamed or fails, or else says why one that passes does not count."""

    partner: str
    verdict: str
    result: TapeResult


class Lack(NamedTuple):
    """What keeps a point from having coordinates, and the `points` that this concerns."""

    cause: str
    points: tuple[str, ...] = ()


class Cited(NamedTuple):
    """An entry. One from a loose file has no `ref`."""

    ref: Ref | None
    crew: str
    file: str | None
    text: str


@dataclass(frozen=True, slots=True)
class Explanation:
    """Why a point has its class. `reason` names the rule, and `result` is None without coordinates.

    `measurement` is the one that would do most to prove a point that is not accepted, if any would help.
    `entries` are in field order, by set-up. They leave out `more_shots` that were made from the point.
    """

    point: str
    settings: Settings
    result: PointResult | None
    reason: str
    determinations: tuple[Determined, ...]
    tapes: tuple[Taped, ...]
    lacks: tuple[Lack, ...]
    findings: tuple[Finding, ...]
    slips: tuple[Slip, ...]
    entries: tuple[Cited, ...]
    measurement: PlannedSight | PlannedPosition | PlannedTape | None = None
    more_shots: int = 0
    checks: tuple[CheckResult, ...] = ()
    # For sessions that named themselves: when a further position would count, and whether its own count as one.
    counts_from: datetime | None = None
    too_close: bool = False
    # Whether the search for slips left something untried, and whether that for a wrong given point did.
    stopped_early: bool = field(default=False, repr=False)
    stopped_in_control: bool = field(default=False, repr=False)

    @property
    def wanted_bearing(self) -> float | None:
        """The bearing on which a tape would help most, if the tapes so far leave one direction unchecked."""
        result = self.result
        return (
            result.ellipse.bearing
            if result and result.ellipse and PointClass.TAPED < result.grade < PointClass.FAILED
            else None
        )


def explain(ledger: Ledger, state: Classification, point: str, findings: Iterable[Finding]) -> Explanation:
    """Explains a point. `findings` are the job's. An id that no entry names raises InputError."""
    index = state.index
    if point not in index.named:
        raise InputError(f"no entry names the point {cite(point)}{_near_match(point, index.named)}")
    weighed = list(_weighed(state, point)) if point in state.locations else []
    tapes = sorted(
        index.tapes.get(point, ()), key=lambda t: (id_order(other_end(t.entry, point)), t.entry.length, t.version)
    )
    about = _findings_about(state, point, [d for d, _ in weighed], findings)
    versions = [*_measuring(state, point), *(tape.version for tape in tapes)]
    versions += (ref for d, _ in weighed for ref in (*d.source.entries, *d.entries))
    versions += (ref for finding in about if finding.kind == "conflict" for ref in finding.entries)
    versions += (claim.standing.version for claim in ledger.values(("kind", point)))
    versions += _checking(state, point)
    shots, more_shots = _shots_from(state, point)
    ordered = sorted({*versions, *shots}, key=lambda version: field_order(ledger, version))
    timed = [position.entry for position in index.gnss.get(point, ()) if position.entry.since]
    slips = likely_slips(ledger, state, point)
    return Explanation(
        point,
        index.settings,
        state.results.get(point),
        _reason(state, point),
        tuple(_determined(state, point, *pair) for pair in weighed),
        tuple(_taped(state, point, tapes)),
        () if point in state.locations else tuple(dict.fromkeys(_lacks(state, point))) or (Lack("unmeasured"),),
        about,
        tuple(slips),
        tuple(_cited(ledger, index.settings, version) for version in ordered),
        _best_measurement(state, point),
        more_shots,
        state.marks.results(point),
        counts_from(timed, index.settings.session_gap),
        _too_close(state, point, timed),
        bool(slips.stopped),
        bool(slips.stopped_in_control),
    )


def _too_close(state: Classification, point: str, timed: list[Gnss]) -> bool:
    location = state.locations.get(point)
    if len(timed) < 2 or not location or location.grade != PointClass.UNCHECKED:
        return False
    return len(set(counted_sessions(timed, state.index.settings.session_gap))) == 1


def _checking(state: Classification, point: str) -> Iterator[Ref]:
    """The entries that check a point's mark or report it missing, with their set-ups and lines."""
    index = state.index
    yield from index.missing.get(point, ())
    for check in index.mark_checks.get(point, ()):
        yield check.version
        if isinstance(check.entry, Shot) and (setup := index.setups.get(check.entry.setup)):
            yield setup.opening.version
        elif isinstance(check.entry, Ortho) and (line := index.lines.get(check.entry.line)):
            yield line.version


def _shots_from(state: Classification, point: str) -> tuple[list[Ref], int]:
    """The set-ups on a point with their shots to stations and control and the first others, and how many are left."""
    versions, more = [], 0
    for setup in state.index.setups_at.get(point, ()):
        versions.append(setup.opening.version)
        detail: list[Ref] = []
        sights = (*setup.sights.values(), *state.index.check_sights.get(setup.ref, {}).values())
        for sight in sorted(sights, key=lambda sight: sight.numbers):
            (versions if sight.target in state.control.placed else detail).extend(sight.entries)
        versions += detail[:_MOST_SHOTS]
        more += len(detail[_MOST_SHOTS:])
    return versions, more


def _best_measurement(state: Classification, point: str) -> PlannedSight | PlannedPosition | PlannedTape | None:
    """Tries measurements as the planner does, but for this point alone and on its piece of the proof."""
    result = state.results.get(point)
    if not result or result.accepted or not result.exposure or obstacle(state, point):
        return None
    if (piece := next((piece for piece in state.proof.pieces() if point in piece.proved), None)) is None:
        return None
    checks = ProofChecks(Partners(state, DEFAULT_MAX_LENGTH), {}, {point})
    crews = last_sources(state.index)
    for source in sources_of(state.index, point):
        if (crew := crews.get(source)) is not None:
            checks.close(source, [piece])
            if targets := checks.points.get(source):
                if source.kind == "session":
                    return PlannedPosition(source.key, targets[0], crew)
                return PlannedSight(state.index.setups[source.key].station, targets[0], crew)
    forecast = checks.forecast(piece)
    best = checks.best_tapes(piece, forecast) if forecast.open.any() else None
    return PlannedTape(best[0], best[1][0], (point,), ("unproven",)) if best else None


def _near_match(point: str, named: Iterable[str]) -> str:
    plain = {other.casefold().lstrip("0"): other for other in sorted(named, reverse=True)}
    close = difflib.get_close_matches(point[:64].casefold().lstrip("0"), plain, n=1)
    return f"; did you mean {cite(plain[close[0]])}?" if close else ""


def _reason(state: Classification, point: str) -> str:
    if point not in state.locations:
        return "undetermined"
    location, grade = state.locations[point], state.results[point].grade
    if state.index.is_control(point) and grade < PointClass.FAILED:
        return "given"
    if point in state.marks.exposures and grade < PointClass.FAILED:
        return "set-out"
    given = state.index.given.get(point)
    if (
        given
        and given.entry.grade == grade == PointClass.TAPED
        and location.position == (given.entry.east, given.entry.north)
    ):
        return "given"
    if grade <= PointClass.AGREED:
        return "adjusted" if grade == PointClass.ADJUSTED else "agreed"
    if grade == PointClass.TAPED:
        return "chosen" if location.rivals else "taped"
    if grade < PointClass.UNCHECKED:
        return "weakly-taped"
    if grade == PointClass.UNCHECKED:
        return "taped-one-way" if state.results[point].ellipse else "unchecked"
    if location.trust is Trust.FAILED:
        return "failed-source"
    if location.rivals or (location.outvoted and not state.accused.get(point)):
        return "disagreed"
    return "both-ends" if state.index.settings.blame == "both-ends" else "failed-tapes"


def _weighed(state: Classification, point: str) -> Iterator[tuple[Determination, str]]:
    location = state.locations[point]
    undecided = state.results[point].grade == PointClass.FAILED
    roles = dict.fromkeys(location.used, "used")
    for determination in location.confirming:
        roles.setdefault(determination, "confirms")
    for determination in (*location.outvoted, *(d for group in location.rivals for d in group)):
        roles.setdefault(determination, "disagrees" if undecided else "rejected" if location.rivals else "outvoted")
    spent = {ref for d in roles for ref in (*d.entries, *d.source.entries)}
    for determination in state.control.determinations(point):
        if not spent.issuperset(determination.entries) and not state.control.derives_from(determination.source, point):
            roles[determination] = "failed" if determination.source.trust is Trust.FAILED else "weaker"
    return iter(sorted(roles.items(), key=lambda pair: (pair[1] != "used", pair[0].source.origin, pair[0].position)))


def _determined(state: Classification, point: str, determination: Determination, role: str) -> Determined:
    source = determination.source
    bases = tuple(Base(base, state.results[base].grade) for base in dict.fromkeys(source.bases) if base != point)
    origin = source.bases if source.method in ("orthogonal", "chain") else source.origin[1:]
    off = distance(determination.position, state.locations[point].position)
    return Determined(source.method, origin, role, source.trust.name.lower(), off, bases)


def _taped(state: Classification, point: str, tapes: list[Indexed[Tape]]) -> Iterator[Taped]:
    checks = {check.tape.version: check for check in state.checks.get(point, ())}
    counted: set[str] = set()
    for tape in tapes:
        partner, check = other_end(tape.entry, point), checks.get(tape.version)
        result = checked_tape(state, check) if check else waiting_tape(state.index, tape)
        if check is None:
            verdict = "waiting"
        elif not check.passes:
            verdict = "blamed" if result.blamed else "fails-there" if _only_out(state, partner, point) else "fails"
        elif (verdict := _passing(state, point, check)) == "counts":
            verdict = "repeat" if partner in counted else verdict
            counted.add(partner)
        yield Taped(partner, verdict, result)


def _only_out(state: Classification, partner: str, point: str) -> bool:
    return state.in_doubt(partner) and not state.in_doubt(point)


def _passing(state: Classification, point: str, check: Check) -> str:
    if state.in_doubt(check.partner):
        return "partner-constructed" if "constructed" in state.locations[check.partner].marks else "partner-out"
    if check.counts:
        return "counts"
    limit_here = min(check.limit, state.index.tolerance(point))
    if check.tape.contested:
        return "contested"
    if not within(check.misfit, limit_here):
        return "too-coarse"
    return "too-short" if check.length - check.misfit <= limit_here else "derived"


def _lacks(state: Classification, point: str) -> Iterator[Lack]:
    index, control, known = state.index, state.control, state.locations
    for setup, sight in sorted(index.sights_to(point), key=lambda pair: id_order(pair[0].station)):
        if setup.station == point:
            continue
        if setup.station not in known:
            yield Lack("station", (setup.station,))
        elif setup.ref not in control.oriented:
            yield Lack("backsight", (setup.station,))
        elif sight.length is None:
            yield Lack("distance", (setup.station,))
    for ortho in index.orthos.get(point, ()):
        if (line := index.lines.get(ortho.entry.line)) is None:
            yield Lack("line-void")
        elif missing := tuple(end for end in (line.entry.start, line.entry.end) if end not in known):
            yield Lack("line-end", missing)
        else:
            yield Lack("line-spot", (line.entry.start, line.entry.end))
    for ends in sorted(index.chains[ref].entry.ends for ref in index.chains_over.get(point, ())):
        yield Lack("chain-ends", ends)
    if setups := index.setups_at.get(point):
        seen = sorted_ids(target for setup in setups for target in setup.sights if target in known)
        yield Lack("free-station", seen) if seen else Lack("lone-station")
    if links := index.links.get(point):
        yield Lack("links", sorted_ids(other_end(link.entry, point) for link in links))


def _measuring(state: Classification, point: str) -> Iterator[Ref]:
    index = state.index
    yield from (indexed.version for indexed in (index.given.get(point), index.constructed.get(point)) if indexed)
    for setup, sight in sorted(index.sights_to(point), key=lambda pair: (id_order(pair[0].station), pair[0].ref)):
        oriented = state.control.oriented.get(setup.ref)
        placing = oriented and point not in oriented.backsights
        yield from oriented.source.entries if oriented and placing else (setup.opening.version,)
        yield from sight.entries
    for ortho in sorted(index.orthos.get(point, ()), key=lambda indexed: indexed.version):
        if line := index.lines.get(ortho.entry.line):
            yield line.version
        yield ortho.version
    yield from sorted(index.chains[ref].version for ref in index.chains_over.get(point, ()))
    yield from sorted(indexed.version for indexed in (*index.gnss.get(point, ()), *index.links.get(point, ())))
    if point not in state.locations:
        for setup in sorted(index.setups_at.get(point, ()), key=lambda setup: setup.ref):
            yield setup.opening.version
            yield from (ref for target, s in setup.sights.items() if target in state.locations for ref in s.entries)


def _findings_about(
    state: Classification, point: str, determinations: list[Determination], findings: Iterable[Finding]
) -> tuple[Finding, ...]:
    """The findings that name the point, that withhold every point, or that concern what it rests on."""
    behind = [d.source for d in determinations]
    doubted = {
        base: place
        for source in behind
        for base, place in state.control.ancestry(source)
        if place.as_base is not Trust.STRONG or place.marks
    }
    behind += (used.source for place in doubted.values() for used in place.used)
    failed = {ref for source in behind if source.trust is Trust.FAILED for ref in source.entries}
    withheld = state.results[point].withheld if point in state.results else ()

    def concerns(finding: Finding) -> bool:
        if point in finding.points:
            return True
        if finding.traits.of_source and not failed.isdisjoint(finding.entries):
            return True
        if finding.traits.of_base and not doubted.keys().isdisjoint(finding.points):
            return True
        return finding.kind == "unread-event" or (not finding.points and finding.kind in withheld)

    return in_order(filter(concerns, findings))


def _cited(ledger: Ledger, settings: Settings, version: Ref) -> Cited:
    record, text = ledger.records[version], format_entry(ledger.statement(version), settings.angles)
    return Cited(typeable(version), record.crew, record.file, text)
