"""The explanation of a point, in sentences."""

import math
from collections.abc import Iterator
from typing import NamedTuple

from jalon.engine.explanation import Cited, Determined, Explanation, Lack, Taped
from jalon.engine.planning import PlannedTape
from jalon.engine.proof.mistakes import PROVEN_WITHIN
from jalon.engine.result import CheckResult, PointClass, PointResult
from jalon.geometry.ellipse import CLASS_4_LIMIT
from jalon.presentation.causes import shown_findings
from jalon.presentation.status import station_need
from jalon.presentation.text.findings import WITHHELD
from jalon.presentation.text.mistakes import exposure_text, wording
from jalon.presentation.text.plan import measurement_text
from jalon.presentation.text.results import (
    angle_text,
    class_text,
    finding_text,
    has_unchecked_height,
    listed,
    mark_check_text,
    route_text,
)
from jalon.presentation.text.slips import slip_lines, stopped_lines
from jalon.translation import N_, _

_SENTENCES = {
    "title/determinations": N_("How it was determined"),
    "title/lacks": N_("What is missing"),
    "title/checks": N_("Checks of its mark"),
    "title/tapes": N_("Tapes"),
    "title/exposure": N_("What could be hiding"),
    "title/remedies": N_("What it needs"),
    "title/findings": N_("Findings"),
    "title/slips": N_("Likely slips (nothing has been changed)"),
    "title/stopped": N_("The search stopped early"),
    "title/entries": N_("Entries"),
    "more-shots": N_("Further shots from {point}, not listed here: {count}."),
    "accepted": N_("{point} is in class {grade}, and is accepted."),
    "refused": N_("{point} is in class {grade}, and is not accepted."),
    "place": N_("It lies at east {east:.3f}, north {north:.3f}."),
    "place-height": N_("It lies at east {east:.3f}, north {north:.3f}, height {height:.3f}."),
    "height-unchecked": N_("Its height is unchecked."),
    "exposure-limit": N_("No other single mistake could do more. A point is proven up to {limit:.3f} m."),
    "kind/control": N_("A control point needs class 3 or better. Its tolerance is {limit:.3f} m."),
    "kind/boundary": N_("A boundary point needs class 4.0 or better. Its tolerance is {limit:.3f} m."),
    "kind/detail": N_("A detail point needs class 5 or better. Its tolerance is {limit:.3f} m."),
    "kind/natural": N_("A natural point needs class 5 or better. Its tolerance is {limit:.3f} m."),
    "reason/undetermined": N_("{point} has no coordinates yet, and is not accepted."),
    "reason/given": N_("It has that class because it was given so."),
    "reason/set-out": N_("It was set out, and its mark was found at the designed place."),
    "reason/adjusted": N_("Every observation that places it is checked by others, and none reveals an error."),
    "reason/agreed": N_("Independent determinations agree within tolerance, and their mean is used."),
    "reason/taped": N_("It has no second, independent determination, but its tapes check it in every direction."),
    "reason/chosen": N_("Its determinations disagree, and its tapes confirm exactly one of them."),
    "reason/weakly-taped": N_("Its tapes pass, but they check it too weakly in one direction."),
    "reason/taped-one-way": N_("It is taped along one line only, so an error across that line would go unseen."),
    "reason/unchecked": N_("It has no second, independent determination, and no tape that counts."),
    "reason/failed-source": N_("It rests only on measurements that failed their checks."),
    "reason/disagreed": N_("Its determinations disagree, and neither a majority nor the tapes decide between them."),
    "reason/failed-tapes": N_("A tape to it fails, and its other tapes do not clear it."),
    "reason/both-ends": N_("A tape to it fails, and under this job's rule (blame=both-ends) that condemns both ends."),
    "method/given": N_("Its coordinates were given."),
    "method/recorded": N_("The instrument recorded its coordinates as a station's."),
    "method/constructed": N_("It was constructed, not measured."),
    "method/polar": N_("It was shot from {origin}."),
    "method/azimuth": N_("A bearing was entered from {origin}."),
    "method/distance": N_("A distance was measured from {origin}."),
    "method/chain": N_("Taped along the walls of the chain {route}."),
    "method/orthogonal": N_("It was measured square to the line {route}."),
    "method/gnss": N_("It was measured by GNSS, in session {origin}."),
    "method/gnss-unnamed": N_("It was measured by GNSS, in a session without a name."),
    "method/traverse": N_("It is a station of the traverse {route}."),
    "method/network": N_("It was adjusted by least squares, with the stations around it."),
    "method/intersection": N_("It was intersected from {origin}."),
    "method/arc section": N_("It was fixed by distances alone."),
    "method/resection": N_("It was resected from the directions read on it."),
    "method/free station": N_("It is a free station."),
    "method/mixed figure": N_("It was fixed by a figure of directions and distances."),
    "lost-fix": N_(
        "Once its fix is lost, no known point can close a session. Tape to points of a closed session, or measure "
        "again from {time} UTC on, in a session that begins and ends on a known point."
    ),
    "too-close": N_(
        "Its positions count as one: they share a fix, or lie less than {minutes:g} minutes apart. "
        "Measure it again after a new initialisation, from {time} UTC on."
    ),
    "bases/strong": N_("That rests on {bases}."),
    "bases/weak": N_("That rests on {bases}, and not all of this is checked."),
    "bases/failed": N_("That rests on {bases}, and a check on it or behind it has failed."),
    "base": N_("{point} (class {grade})"),
    "role/used": N_("This gives its place."),
    "role/meaned": N_("This is used, and lies {off:.3f} m from the place adopted."),
    "role/shown": N_("This is the place shown, but it is not proved."),
    "role/confirms": N_("This confirms its place, to {off:.3f} m."),
    "role/outvoted": N_("This is {off:.3f} m off, and is set aside for the better evidence."),
    "role/rejected": N_("This is {off:.3f} m off, and is set aside because the tapes reject it."),
    "role/disagrees": N_("This lies {off:.3f} m from the place shown."),
    "role/weaker": N_("This lies {off:.3f} m away, and is set aside because the point has better."),
    "role/failed": N_("This lies {off:.3f} m away, and is set aside as failed."),
    "tape": N_(
        "To {partner}: {measured:.3f} m, which is {misfit:+z.3f} m against the coordinates (limit {limit:.3f} m)."
    ),
    "tape/waiting": N_("To {partner}: {measured:.3f} m. It waits until both ends have coordinates."),
    "tape/counts": N_("It passes."),
    "tape/repeat": N_("It passes, but a pair of points counts only once."),
    "tape/partner-out": N_("It passes, but does not count while {partner} is in doubt."),
    "tape/partner-constructed": N_("It passes, but does not count, as {partner} was only constructed."),
    "tape/contested": N_("It passes, but does not count while crews differ on its correction."),
    "tape/too-coarse": N_("It passes for {partner}, but not within this point's own tolerance, so does not count."),
    "tape/too-short": N_("It passes, but is too short to have a direction, so does not count."),
    "tape/derived": N_(
        "It passes, but does not count, as {partner} was derived from this point and would move with it."
    ),
    "tape/blamed": N_("It fails, and the evidence is against the tape: measure it again."),
    "tape/fails-there": N_("It fails, and the evidence is against {partner}."),
    "tape/fails": N_("It fails."),
    "ellipse": N_("The control ellipse has semi-axes of {major:.2f} and {minor:.2f}; class 4 allows {most}."),
    "ellipse-open": N_("The control ellipse is open: the tapes that count all run along one line."),
    "need/two-tapes": N_(
        "Tape it to two points that lie about square to each other, or survey it from a second station."
    ),
    "need/cross-tape": N_("Tape it on a bearing near {bearing} or {opposite}, or survey it from a second station."),
    "need/control": N_("Tapes do not make control. Close a traverse through it, or survey it from a second station."),
    "need/traverse": N_(
        "Tapes would leave this station a weak base. Close its traverse on a known point, and sight another from there."
    ),
    "need/free-station": N_(
        "Tapes would leave this station a weak base. Sight a further known point from it, with its distance."
    ),
    "need/measurement": N_("The measurement that helps most: {measurement}"),
    "need/failed-source": N_("Find and correct the fault behind it, or survey it from a sound station."),
    "need/disagreed": N_("Survey it from one more station, or tape it from two directions."),
    "need/failed-tapes": N_(
        "Measure the failed tapes again. If they stand, tape it from another side, or resurvey it."
    ),
    "need/both-ends": N_("Measure the failed tapes again. If they stand, survey it from a second station."),
    "lack/unmeasured": N_("No entry places it, and tapes only check. Shoot it, or measure it on a line or by GNSS."),
    "lack/station": N_("It was sighted from {points}, which has no coordinates. Give or determine that station."),
    "lack/backsight": N_(
        "It was sighted from {points}, but that set-up is not oriented. Sight a known point from there."
    ),
    "lack/distance": N_("It was sighted from {points} without a distance. Measure one, or sight it from another side."),
    "lack/line-end": N_("It was measured on a line, which waits for coordinates of {points}."),
    "lack/chain-ends": N_("It is a corner of a chain, which needs coordinates of {points}, in two different places."),
    "lack/line-void": N_("The line that it was measured on has been voided."),
    "lack/line-spot": N_("It was measured on the line between {points}, which cannot be laid out. Check both ends."),
    "lack/free-station": N_(
        "Its sights to {points} do not fix it. A free station needs two known points with distances, or three without."
    ),
    "lack/lone-station": N_("It is a station that sights no known point. Give its coordinates, or sight known points."),
    "lack/links": N_("Its bearings and distances to {points} do not fix it yet. Add one from another known point."),
}


class Section(NamedTuple):
    """A titled part of an explanation. `key` does not change with the language. The first has no title."""

    key: str
    title: str
    lines: tuple[str, ...]


_OF_MARKS = frozenset({"constructed", "constructed-differs", "mark-displaced", "mark-in-doubt"})


def sections(explanation: Explanation) -> list[Section]:
    """The sections that have something to say, without the entries, which are a table."""
    unit, result, point = explanation.settings.angles, explanation.result, [explanation.point]
    parts = {
        "summary": [" ".join(_summary(explanation))],
        "lacks": [lack_text(lack) for lack in explanation.lacks],
        "determinations": [
            *(determination_text(explanation, determined) for determined in explanation.determinations),
            *_too_close(explanation),
        ],
        "checks": list(map(check_text, explanation.checks)),
        "tapes": [*map(tape_text, explanation.tapes), *(_ellipse(result) if result else ())],
        "exposure": list(_exposure(explanation, result)) if result else [],
        "remedies": [*_remedies(explanation, result), *_lost_fix(explanation, result)] if result else [],
        "findings": [finding_text(finding, unit) for finding in shown_findings(explanation.findings)],
        "slips": list(slip_lines(explanation.slips)),
        "stopped": stopped_lines(point * explanation.stopped_early, point * explanation.stopped_in_control),
    }
    return [Section(key, title(key), tuple(lines)) for key, lines in parts.items() if lines]


def _too_close(explanation: Explanation) -> list[str]:
    if not explanation.too_close or (time := explanation.counts_from) is None:
        return []
    return [_say("too-close", minutes=explanation.settings.session_gap / 60, time=f"{time:%Y-%m-%d %H:%M:%S}")]


def _lost_fix(explanation: Explanation, result: PointResult) -> list[str]:
    kinds = {mistake.kind for mistake in result.exposure.unproven} if result.exposure else set()
    if result.accepted or (time := explanation.counts_from) is None or kinds.isdisjoint(("gnss-jump", "session-shift")):
        return []
    return [_say("lost-fix", time=f"{time:%Y-%m-%d %H:%M:%S}")]


def title(key: str) -> str:
    return _(_SENTENCES.get(f"title/{key}", ""))


def entry_text(entry: Cited) -> str:
    """An entry, indented if it belongs under a set-up or line."""
    return f"  {entry.text}" if entry.text.startswith(("shot ", "ortho ")) else entry.text


def more_shots_text(explanation: Explanation) -> str:
    return _say("more-shots", point=explanation.point, count=explanation.more_shots) if explanation.more_shots else ""


def lack_text(lack: Lack) -> str:
    return _say(f"lack/{lack.cause}", points=listed(lack.points))


def determination_text(explanation: Explanation, determined: Determined) -> str:
    method = "gnss-unnamed" if determined.method == "gnss" and not determined.origin else determined.method
    sentences = [_say(f"method/{method}", origin=listed(determined.origin), route=route_text(determined.origin))]
    if determined.bases:
        bases = listed([_say("base", point=base.point, grade=class_text(base.grade)) for base in determined.bases])
        sentences.append(_say(f"bases/{determined.trust}", bases=bases))
    if len(explanation.determinations) > 1:
        role = determined.role
        if role == "used" and explanation.reason == "disagreed":
            role = "shown"
        elif role == "used" and sum(other.role == "used" for other in explanation.determinations) > 1:
            role = "meaned"
        sentences.append(_say(f"role/{role}", off=determined.off))
    return " ".join(sentences)


def check_text(check: CheckResult) -> str:
    """A check's outcome, after the station, line or session that it was made from."""
    return ": ".join(filter(None, (route_text(check.source), mark_check_text(check))))


def tape_text(taped: Taped) -> str:
    tape = taped.result
    words = {"partner": taped.partner, "measured": tape.measured, "limit": tape.limit}
    verdict = _say(f"tape/{taped.verdict}", **words)
    return verdict if tape.misfit is None else f"{_say('tape', misfit=tape.misfit, **words)} {verdict}"


def _say(key: str, /, **words: object) -> str:
    return _(_SENTENCES[key]).format_map(words)


def _summary(explanation: Explanation) -> Iterator[str]:
    point, result = explanation.point, explanation.result
    if result:
        yield _say("accepted" if result.accepted else "refused", point=point, grade=class_text(result.grade))
    yield _say(f"reason/{explanation.reason}", point=point)
    if result:
        yield _say(f"kind/{result.kind}", limit=explanation.settings.limit(result.kind))
        place = "place" if result.height is None else "place-height"
        yield _say(place, east=result.east, north=result.north, height=result.height)
        if has_unchecked_height(result):
            yield _say("height-unchecked")


def _exposure(explanation: Explanation, result: PointResult) -> Iterator[str]:
    if result.exposure:
        text, limit = exposure_text(result.exposure), PROVEN_WITHIN * explanation.settings.limit(result.kind)
        compared = result.kind in ("boundary", "control") and math.isfinite(result.exposure.metres)
        yield f"{text} {_say('exposure-limit', limit=limit)}" if compared else text


def _ellipse(result: PointResult) -> Iterator[str]:
    if result.ellipse and PointClass.TAPED <= result.grade < PointClass.FAILED:
        major, minor = result.ellipse.major, result.ellipse.minor
        if math.isfinite(major):
            # Rounded up, so that an axis just over the limit never reads as on it.
            yield _say("ellipse", major=math.ceil(round(major * 100, 6)) / 100, minor=minor, most=CLASS_4_LIMIT)
        else:
            yield _say("ellipse-open")


def _remedies(explanation: Explanation, result: PointResult) -> Iterator[str]:
    measurement, need = explanation.measurement, station_need(result)
    if measurement and not (need and isinstance(measurement, PlannedTape)):
        yield _say("need/measurement", measurement=measurement_text(measurement))
    for cause in result.withheld:
        if cause != "unproven" or not result.exposure:
            yield _(WITHHELD[cause].remedy)
        elif not measurement:
            yield _(wording(result.exposure.mistake.kind).check)
    if result.grade == PointClass.FAILED:
        yield _say(f"need/{explanation.reason}")
    elif "constructed" in result.methods or not _OF_MARKS.isdisjoint(result.withheld):
        return
    elif need and not result.accepted:
        yield _say(f"need/{need}")
    elif result.kind == "control" and result.grade > PointClass.AGREED:
        yield _say("need/control")
    elif result.kind == "boundary" and result.grade > PointClass.TAPED:
        if (bearing := explanation.wanted_bearing) is None:
            yield _say("need/two-tapes")
        else:
            one, other = (angle_text(bearing + turn, explanation.settings.angles) for turn in (0, math.pi))
            yield _say("need/cross-tape", bearing=one, opposite=other)
