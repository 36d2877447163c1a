"""Finds what there is to report about a point or a set-up, and puts findings in order."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping
from operator import itemgetter

from jalon.book.entries import Tape
from jalon.book.ids import id_order, sorted_ids
from jalon.book.tolerances import within
from jalon.engine.control.determinations import GIVEN, Location, entries_of
from jalon.engine.control.setups import Oriented
from jalon.engine.findings.kinds import traits
from jalon.engine.observations.index import Indexed, ObservationIndex
from jalon.engine.observations.sights import FACE_ALLOWANCE, Sight, by_face, spread
from jalon.engine.reliability.classes import Classification
from jalon.engine.reliability.tapes import Check, tape_limit
from jalon.engine.result import Finding, PointClass, TapeResult
from jalon.geometry.angles import GON, mean_angle, signed
from jalon.geometry.plane import distance, polar

# Instruments round their coordinates to a millimetre, and may apply a scale of their own.
RECORDED_LIMIT = 0.01
_STEEP = math.sin(10 * GON)


def in_order(findings: Iterable[Finding]) -> tuple[Finding, ...]:
    """The findings without repeats, the most urgent first, in an order that every replica shares."""
    return tuple(_sorted_by(findings, _urgency, _subject, _figures))


def _sorted_by(findings: Iterable[Finding], *keys: Callable[[Finding], tuple[object, ...]]) -> list[Finding]:
    """Sorts by each key in turn, and keeps the last of findings that tie in all.

    A further key is worked out only for those that still tie, as one finding may name every point of the job.
    """
    key, tied, ordered = keys[0], defaultdict(list), []
    for finding in findings:
        tied[key(finding)].append(finding)
    for _, group in sorted(tied.items(), key=itemgetter(0)):
        ordered += _sorted_by(group, *keys[1:]) if len(group) > 1 and keys[1:] else group[-1:]
    return ordered


def _urgency(finding: Finding) -> tuple[object, ...]:
    return traits(finding.kind).rank, finding.kind


def _subject(finding: Finding) -> tuple[object, ...]:
    return tuple(map(id_order, finding.points)), finding.cause


def _figures(finding: Finding) -> tuple[object, ...]:
    values = repr(_rounded(tuple(value for _, value in sorted(finding.values.items()))))
    return values, finding.entries if finding.kind == "unread-event" else ()


def _rounded(value: object) -> object:
    if isinstance(value, tuple):
        return tuple(map(_rounded, value))
    return round(value, 6) if isinstance(value, float) else value


def setup_findings(index: ObservationIndex, oriented: Oriented) -> Iterator[Finding]:
    setup = oriented.setup
    if oriented.fault:
        yield oriented.fault
    if setup.station in setup.sights:
        yield Finding("own-station", (setup.station,), entries=setup.sights[setup.station].entries)
    steep, differences = [], {}
    for target, sight in setup.sights.items():
        if len(readings := sight.readings) > 1 and len({reading.second_face for reading in readings}) > 1:
            yield from _face_findings(index, oriented, sight)
        for reading in readings:
            if reading.zenith is not None and math.sin(reading.zenith) < _STEEP:
                steep.append(target)
                break
        if not sight.recorded or sight.length is None:
            continue
        # Coordinates that follow a station's overruled ones are reported with those.
        if not any(other.ref in index.overruled for other in (setup, *index.setups_at.get(target, ()))):
            place = polar(oriented.position, oriented.orientation + sight.direction, sight.length)
            differences[target] = distance(place, sight.recorded)
    if steep:
        yield Finding("steep-sight", sorted_ids(steep), {"station": setup.station}, entries=(setup.opening.version,))
    if points := sorted_ids(target for target, metres in differences.items() if not within(metres, RECORDED_LIMIT)):
        values = {"station": setup.station, "metres": max(differences.values())}
        yield Finding("recorded-differs", points, values, entries=(setup.opening.version,))


def _face_findings(index: ObservationIndex, oriented: Oriented, sight: Sight) -> Iterator[Finding]:
    """The findings of a sight whose faces each agree with themselves, but not with each other."""
    backsight, fault = oriented.backsights.get(sight.target), oriented.fault
    length = backsight.length if backsight else sight.length or 0.0
    limit = index.limits["control"] if backsight else index.tolerance(sight.target)
    # A backsight's error counts at the set-up's farthest point.
    if fault and fault.cause == "repeats" and fault.values["target"] == sight.target and sight.turn_scatter:
        length = max(length, (fault.values["metres"] - sight.length_scatter) / sight.turn_scatter)
    turns = [signed(reading.direction - sight.readings[0].direction) for reading in sight.readings]
    for cause, angles in (("direction", turns), ("zenith", [reading.zenith for reading in sight.readings])):
        faces = by_face(sight.readings, angles)
        if len(faces) == 2 and all(within(spread([face], 0.0) * length, limit) for face in faces):
            angle = abs(signed(mean_angle(faces[1]) - mean_angle(faces[0])))
            if not within(max(angle - FACE_ALLOWANCE, 0.0) * length, limit):
                values = {"station": oriented.setup.station, "angle": angle}
                values["angle_limit"] = FACE_ALLOWANCE + limit / length
                yield Finding("faces-disagree", (sight.target,), values, cause, sight.entries)


def point_findings(state: Classification, points: set[str]) -> Iterator[tuple[str, Finding]]:
    """The findings of these points, which all have coordinates, each with its point."""
    for point in points & state.failing:
        for check in state.checks[point]:
            if check.starts and not check.passes:
                yield point, _failed_tape(state, check)
    yield from state.height_findings(points)
    for point in points & state.index.constructed.keys():
        if finding := _design_finding(state, point):
            yield point, finding
    suspects = (points & state.suspect) | (points & state.control.doubts.contradicted.keys())
    for point in points & state.remarked:
        location = state.locations[point]
        if location.finding:
            yield point, location.finding
        if location.outvoted or location.rivals:
            yield point, _disagreement(state, point, location)
        if "name-clash" in location.marks:
            crews = tuple(sorted({d.crew for d in location.weighed if d.source.origin != GIVEN}))
            if len(crews) > 1:
                yield point, Finding("name-clash", (point,), {"crews": crews}, entries=entries_of(location.weighed))
        if "suspect-control" in location.marks:
            suspects.add(point)
    for point in suspects:
        yield point, _suspect_control(state, point)


def _failed_tape(state: Classification, check: Check) -> Finding:
    tape = checked_tape(state, check)
    ends = tape.start, tape.end
    values = {
        "measured": tape.measured,
        "reduced": tape.reduced,
        "computed": tape.computed,
        "limit": tape.limit,
        "suspects": tuple(filter(state.doubted.__contains__, ends)),
    }
    return Finding("tape-failed", ends, values, "tape" if tape.blamed else "point", tape.entries)


def _design_finding(state: Classification, point: str) -> Finding | None:
    if (metres := state.marks.off_design(point)) is None:
        return None
    entries = (state.index.constructed[point].version,)
    if not within(metres, limit := state.index.tolerance(point)):
        return Finding("constructed-differs", (point,), {"metres": metres, "limit": limit}, entries=entries)
    is_replaced = "constructed" not in state.locations[point].marks and point not in state.index.given
    return Finding("design-replaced", (point,), {"metres": metres}, entries=entries) if is_replaced else None


def _suspect_control(state: Classification, point: str) -> Finding:
    if found := state.control.doubts.contradicted.get(point):
        about = {"partners": found.partners, "metres": found.metres}
        return Finding("suspect-control", (point,), about, "checks" if found.partners else "gnss", found.entries)
    failed = [check for check in state.checks.get(point, ()) if not check.passes]
    values = {"partners": sorted_ids(check.partner for check in failed)}
    return Finding("suspect-control", (point,), values, entries=tuple(check.tape.version for check in failed))


def tape_results(
    state: Classification, order: Mapping[str, int], undetermined: Iterable[str]
) -> tuple[TapeResult, ...]:
    """Every tape once, with its check if both its ends have coordinates. `order` ranks the points."""
    index, checks = state.index, state.checks
    results = [checked_tape(state, check) for point in order for check in checks.get(point, ()) if check.starts]
    for point in undetermined:
        # A tape between two such points is taken at its start.
        for tape in index.tapes.get(point, ()):
            if tape.entry.start == point or tape.entry.start in state.locations:
                results.append(waiting_tape(index, tape))
    results.sort(key=lambda tape: (order[tape.start], order[tape.end], tape.measured))
    return tuple(results)


def waiting_tape(index: ObservationIndex, indexed: Indexed[Tape]) -> TapeResult:
    tape, version = indexed.entry, indexed.version
    return TapeResult(tape.start, tape.end, tape.length, None, None, tape_limit(index, tape), None, False, (version,))


def checked_tape(state: Classification, check: Check) -> TapeResult:
    tape, entries, length, passes = check.tape.entry, (check.tape.version,), check.length, check.passes
    start, end = tape.start, tape.end
    blamed = not (passes or start in state.doubted or end in state.doubted)
    return TapeResult(start, end, tape.length, length, length - check.misfit, check.limit, passes, blamed, entries)


def _disagreement(state: Classification, point: str, location: Location) -> Finding:
    weighed, used = location.weighed, set(location.used)
    others = [d for d in weighed if d not in used]
    undecided = location.grade == PointClass.FAILED or point in state.condemned
    named = weighed if undecided else others
    values = {
        "metres": max(distance(d.position, location.position) for d in others),
        "sources": tuple(sorted({(d.source.method, *d.source.origin[1:]) for d in named})),
    }
    cause = "undecided" if undecided else "tapes" if location.rivals else "outvoted"
    return Finding("determinations-disagree", (point,), values, cause, entries_of(named))
