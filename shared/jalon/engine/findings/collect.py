"""Finds what there is to report about a point or a set-up, and puts findings in order."""

import math
from collections.abc import Iterable, Iterator

from jalon.book.entries import Tape
from jalon.book.ids import id_order, sorted_ids
from jalon.book.tolerances import within
from jalon.engine.control.determinations import GIVEN, Location, entries_of
from jalon.engine.control.setups import Oriented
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
    keyed = {}
    for finding in findings:
        values = repr(_rounded(tuple(value for _, value in sorted(finding.values.items()))))
        unread = finding.entries if finding.kind == "unread-event" else ()
        points = tuple(map(id_order, finding.points))
        keyed[finding.traits.rank, finding.kind, points, finding.cause, values, unread] = finding
    return tuple(keyed[key] for key in sorted(keyed))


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
    for sight in setup.sights.values():
        if len(sight.readings) > 1:
            yield from _face_findings(index, oriented, sight)
    steep = [
        target
        for target, sight in setup.sights.items()
        for reading in sight.readings
        if reading.zenith is not None and math.sin(reading.zenith) < _STEEP
    ]
    if steep:
        yield Finding("steep-sight", sorted_ids(steep), {"station": setup.station}, entries=(setup.opening.version,))
    differences = {
        target: distance(polar(oriented.position, oriented.orientation + sight.direction, sight.length), sight.recorded)
        for target, sight in setup.sights.items()
        if sight.recorded
        and sight.length is not None
        # Coordinates that follow a station's overruled ones are reported with those.
        and not any(other.ref in index.overruled for other in (setup, *index.setups_at.get(target, ())))
    }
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


def point_findings(state: Classification, point: str) -> Iterator[Finding]:
    location = state.locations[point]
    yield from _tape_findings(state, point)
    if mismatch := state.height(point)[1]:
        yield mismatch
    if location.finding:
        yield location.finding
    if (drawn := state.index.constructed.get(point)) and (metres := state.marks.off_design(point)) is not None:
        if not within(metres, limit := state.index.tolerance(point)):
            yield Finding("constructed-differs", (point,), {"metres": metres, "limit": limit}, entries=(drawn.version,))
        elif "constructed" not in location.marks and point not in state.index.given:
            yield Finding("design-replaced", (point,), {"metres": metres}, entries=(drawn.version,))
    if location.outvoted or location.rivals:
        yield _disagreement(state, point, location)
    if "name-clash" in location.marks:
        crews = sorted({d.crew for d in location.weighed if d.source.origin != GIVEN})
        if len(crews) > 1:
            yield Finding("name-clash", (point,), {"crews": tuple(crews)}, entries=entries_of(location.weighed))
    if found := state.control.doubts.contradicted.get(point):
        about = {"partners": found.partners, "metres": found.metres}
        yield Finding("suspect-control", (point,), about, "checks" if found.partners else "gnss", found.entries)
    elif point in state.suspect or "suspect-control" in location.marks:
        failed = [check for check in state.checks.get(point, ()) if not check.passes]
        values = {"partners": sorted_ids(check.partner for check in failed)}
        yield Finding("suspect-control", (point,), values, entries=tuple(check.tape.version for check in failed))


def _tape_findings(state: Classification, point: str) -> Iterator[Finding]:
    for check in state.checks.get(point, ()):
        if not check.passes and check.tape.entry.start == point:
            tape, ends = checked_tape(state, check), (point, check.partner)
            values = {"measured": tape.measured, "reduced": tape.reduced, "computed": tape.computed}
            about = {**values, "limit": tape.limit, "suspects": tuple(filter(state.in_doubt, ends))}
            yield Finding("tape-failed", ends, about, "tape" if tape.blamed else "point", tape.entries)


def tape_results(state: Classification) -> Iterator[TapeResult]:
    """Every tape once, with its check if both its ends have coordinates."""
    for point, tapes in state.index.tapes.items():
        checks = state.checks.get(point, ())
        yield from [checked_tape(state, check) for check in checks if check.tape.entry.start == point]
        if len(checks) < len(tapes):
            checked = {check.tape.version for check in checks}
            waiting = (tape for tape in tapes if tape.entry.start == point and tape.version not in checked)
            yield from (waiting_tape(state.index, tape) for tape in waiting)


def waiting_tape(index: ObservationIndex, indexed: Indexed[Tape]) -> TapeResult:
    tape, version, _, _ = indexed
    return TapeResult(tape.start, tape.end, tape.length, None, None, tape_limit(index, tape), None, False, (version,))


def checked_tape(state: Classification, check: Check) -> TapeResult:
    (tape, version, _, _), _, _, length, misfit, limit, passes, _ = check
    blamed = not (passes or state.in_doubt(tape.start) or state.in_doubt(tape.end))
    return TapeResult(tape.start, tape.end, tape.length, length, length - misfit, limit, passes, blamed, (version,))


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
