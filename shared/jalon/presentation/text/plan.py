"""Every sentence about a plan, as whole templates."""

from collections.abc import Mapping
from typing import TypeAlias

from jalon.engine.planning import Plan, PlannedPosition, PlannedSight, PlannedTape, Purpose, Reason
from jalon.presentation.text.results import listed
from jalon.translation import N_, _

Measurement: TypeAlias = PlannedSight | PlannedPosition | PlannedTape

_TEXTS = {
    "title/first": N_("First, before the instrument or the receiver is packed"),
    "title/tapes": N_("Tapes to measure, in walking order"),
    "title/undecided": N_("In class 6 until these tapes decide"),
    "title/unreachable": N_("No tape can serve these"),
    "heading/number": N_("No."),
    "heading/from": N_("From"),
    "heading/to": N_("To"),
    "heading/serves": N_("Serves"),
    "heading/purpose": N_("Purpose"),
    "purpose/check": N_("check"),
    "purpose/decide": N_("decide class 6"),
    "purpose/single-backsight": N_("confirm the set-up"),
    "purpose/unchecked-session": N_("confirm the session"),
    "purpose/mirror": N_("confirm the side of the line"),
    "purpose/turned-setup": N_("rule out a knock"),
    "purpose/unproven": N_("rule out a mistake"),
    "advice/old-number": N_("Measured under an old number. Sync, and let the office decide. Do not measure again."),
    "advice/undetermined": N_("No coordinates yet. Survey it, or determine the points that it rests on."),
    "advice/no-tolerance": N_("TS1 has no official figures. Enter: job tolerance=M"),
    "advice/unknown-grid": N_("This computer cannot use the job's grid. Update Jalon here."),
    "advice/conflict": N_("Crews entered different values. Enter the right one again; the findings list them."),
    "advice/name-clash": N_("Two crews used one id for different places. Correct one crew's id."),
    "advice/outside-grid": N_("Outside the job's grid. Correct the coordinates, or the job's crs."),
    "advice/constructed": N_("Constructed, not yet set. Set it out, and measure it with use=check."),
    "advice/mark-displaced": N_(
        "Found out of place. Reset the mark and check it again. Void a failed check from another set-up."
    ),
    "advice/mark-in-doubt": N_(
        "A check misses it, but is itself in doubt. Mend what the check rests on, or void it and check again."
    ),
    "advice/constructed-differs": N_(
        "Measured away from the design. Reset the mark, void those measurements and check it. If the mark is "
        "right, void the construction."
    ),
    "advice/mark-unproven": N_(
        "Set, but not proven. Check again from a set-up or session that begins and ends on known points, or tape "
        "to known points. A mark near its limit may need resetting."
    ),
    "advice/suspect-control": N_(
        "Control that fails its checks. Check its coordinates, and that the mark has not moved."
    ),
    "advice/fit-unchecked": N_("Nothing checks the fit here. Measure a further known point in the session."),
    "advice/failed-source": N_(
        "Rests on a failed set-up, line, traverse or base. Correct that, or void it and survey the point again."
    ),
    "advice/weak-base": N_(
        "Rests on an unchecked base. Determine that base a second time, or survey it from a checked station."
    ),
    "advice/control-kind": N_("Tapes cannot make control. Close the traverse, or survey it from a second station."),
    "advice/determinations-disagree": N_(
        "Its determinations disagree, and no further tape would decide. Survey it from another station."
    ),
    "advice/tape-failed": N_(
        "Its tapes fail, and no further tape would clear it. Check its entry and measure the failed tapes again, or "
        "survey it from a second station."
    ),
    "advice/no-partners": N_(
        "The partners within {max_length:g} m cannot check it in every direction. Survey it from a second station."
    ),
    "advice/single-backsight": N_(
        "No tape within {max_length:g} m can confirm its set-up this far out. Sight a second known point, or survey "
        "it from a second station."
    ),
    "advice/unchecked-session": N_(
        "No tape within {max_length:g} m can confirm its session or its given coordinates from outside. Measure a "
        "known point in the session, or survey it from a second station."
    ),
    "advice/mirror": N_(
        "No tape within {max_length:g} m clearly shows its side of the line. Survey it from a second station."
    ),
    "advice/turned-setup": N_(
        "No tape within {max_length:g} m rules out a knock to the instrument. Measure the failed tape again, or "
        "survey it from a second station."
    ),
    "advice/unproven": N_(
        "No tape within {max_length:g} m rules out every mistake. Measure again from a second station, or in a GNSS "
        "session that begins and ends on a known point."
    ),
    "advice/closing-sight": N_("Take the planned sights before the instrument leaves the station."),
    "advice/known-position": N_("Measure the planned known points before the GNSS session ends."),
    "advice/old-mark": N_(
        "New points rest on this old boundary. Measure each mark with use=check, or enter it as missing."
    ),
    "advice/old-mark-in-doubt": N_("Designed from an old mark that is displaced or in doubt. Settle that mark first."),
    "summary/first": N_("Known points to measure first: {count}."),
    "summary/stopped": N_(
        "The search for tapes stopped early at {points}, with too much to try. A tape may yet serve."
    ),
    "summary/done": N_("Nothing to tape: no point is waiting."),
    "summary/enough": N_("Tapes to measure: {tapes}. If the checks fit well, every point should be accepted."),
    "summary/undecided": N_(
        "Tapes to measure: {tapes}. Points in class 6 to decide: {undecided}. Plan again afterwards."
    ),
    "summary/unreachable": N_("Tapes to measure: {tapes}. Points that need more than a tape: {unreachable}."),
    "summary/both": N_(
        "Tapes to measure: {tapes}. Points in class 6 to decide: {undecided}. Points that need more than a tape: "
        "{unreachable}. Plan again afterwards."
    ),
}
# The sentences hold no number, so one form serves every count above one.
_ADVICE_FOR_SEVERAL = {
    "undetermined": N_("No coordinates yet. Survey them, or determine the points that they rest on."),
    "conflict": N_("Crews entered different values. Enter the right ones again; the findings list them."),
    "name-clash": N_("Two crews used the same ids for different places. Correct one crew's ids."),
    "constructed": N_("Constructed, not yet set. Set them out, and measure the marks with use=check."),
    "mark-displaced": N_(
        "Found out of place. Reset the marks and check them again. Void failed checks from other set-ups."
    ),
    "mark-in-doubt": N_(
        "Checks miss them, but are themselves in doubt. Mend what the checks rest on, or void them and check again."
    ),
    "constructed-differs": N_(
        "Measured away from their designs. Reset the marks, void those measurements and check them. Where a mark is "
        "right, void the construction."
    ),
    "mark-unproven": N_(
        "Set, but not proven. Check again from a set-up or session that begins and ends on known points, or tape to "
        "known points. Marks near their limits may need resetting."
    ),
    "old-mark": N_(
        "New points rest on this old boundary. Measure these marks with use=check, or enter them as missing."
    ),
    "suspect-control": N_(
        "Control points that fail their checks. Check their coordinates, and that the marks have not moved."
    ),
    "failed-source": N_(
        "They rest on a failed set-up, line, traverse or base. Correct that, or void the entry and survey them again."
    ),
    "weak-base": N_(
        "They rest on an unchecked base. Determine that base a second time, or survey them from a checked station."
    ),
    "control-kind": N_("Tapes cannot make control. Close the traverse, or survey them from a second station."),
    "determinations-disagree": N_(
        "Their determinations disagree, and no further tape would decide. Survey them from another station."
    ),
    "tape-failed": N_(
        "Their tapes fail, and no further tape would clear them. Check their entries and measure the failed tapes "
        "again, or survey the points from a second station."
    ),
    "no-partners": N_(
        "The partners within {max_length:g} m cannot check them in every direction. Survey them from a second station."
    ),
    "single-backsight": N_(
        "No tape within {max_length:g} m can confirm their set-up this far out. Sight a second known point, or survey "
        "them from a second station."
    ),
    "unchecked-session": N_(
        "No tape within {max_length:g} m can confirm their session or their given coordinates from outside. Measure a "
        "known point in the session, or survey them from a second station."
    ),
    "mirror": N_(
        "No tape within {max_length:g} m clearly shows their side of the line. Survey them from a second station."
    ),
    "turned-setup": N_(
        "No tape within {max_length:g} m rules out a knock to the instrument. Measure the failed tape again, or survey"
        " them from a second station."
    ),
}


def label(key: str) -> str:
    return _(_TEXTS[key])


def purpose_text(purpose: Purpose) -> str:
    return _(_TEXTS[f"purpose/{purpose}"])


def measurement_text(measurement: Measurement) -> str:
    """A planned measurement as an instruction. It never holds a length."""
    if isinstance(measurement, PlannedSight):
        text = _("Sight {target} from {station}, with its distance.")
    elif isinstance(measurement, PlannedTape):
        text = _("Tape from {start} to {end}.")
    elif measurement.session:
        text = _("Measure {point} in GNSS session {session}.")
    else:
        text = _("Measure {point} by GNSS.")
    return text.format_map(measurement._asdict())


def unserved(plan: Plan) -> dict[str, Reason]:
    """The points that neither the plan's tapes nor its sights and positions would get accepted."""
    served = {"closing-sight": plan.sights, "known-position": plan.positions}
    return {point: reason for point, reason in plan.unreachable.items() if not served.get(reason)}


def has_failed_tapes(plan: Plan) -> bool:
    """Whether some point is out of tolerance, so that the search for slips may spare further measuring."""
    return bool(plan.undecided) or "tape-failed" in plan.unreachable.values()


def advice_text(reason: Reason, max_length: float, count: int = 1) -> str:
    """Why no tape can serve a point, or `count` of them, and what would."""
    for_one = _TEXTS[f"advice/{reason}"]
    return _(_ADVICE_FOR_SEVERAL.get(reason, for_one) if count > 1 else for_one).format(max_length=max_length)


def grouped_advice(unreachable: Mapping[str, Reason], max_length: float) -> list[tuple[list[str], str]]:
    """Each piece of advice once, with the points that it is for."""
    groups: dict[Reason, list[str]] = {}
    for point, reason in unreachable.items():
        groups.setdefault(reason, []).append(point)
    return [(points, advice_text(reason, max_length, len(points))) for reason, points in groups.items()]


def plan_summary(plan: Plan) -> str:
    left, first = unserved(plan), len(plan.sights) + len(plan.positions)
    if plan.undecided:
        case = "both" if left else "undecided"
    else:
        case = "unreachable" if left else "enough" if plan.tapes or first else "done"
    counts = {"tapes": len(plan.tapes), "undecided": len(plan.undecided), "unreachable": len(left)}
    summary = label(f"summary/{case}").format_map(counts)
    if plan.stopped:
        summary += f" {label('summary/stopped').format(points=listed(plan.stopped))}"
    return f"{label('summary/first').format(count=first)} {summary}" if first else summary
