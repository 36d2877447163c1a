"""Likely slips in words and as JSON."""

from collections.abc import Iterator, Sequence
from typing import Any

from jalon.engine.result import Finding
from jalon.engine.slips import Case, Correction, Found, Slip
from jalon.presentation.causes import shown_findings
from jalon.presentation.json.result import finding_json
from jalon.presentation.text.results import finding_text, listed, route_text
from jalon.translation import ENGLISH, N_, _, speaking

_SENTENCES = {
    "digits-swapped": N_("Two digits may be swapped: {old} for {new}."),
    "wrong-digit": N_("One digit may be wrong: {old} for {new}."),
    "decimal-point": N_("The decimal point may be misplaced: {old} for {new}."),
    "offset-sign": N_("The sign may be wrong: {old} for {new}."),
    "second-face": N_("The direction {old} may have been read in face II, and entered without its zenith angle."),
    "values-exchanged": N_("{old} and {new} may have been entered in the wrong order."),
    "ids-exchanged": N_("The ids {old} and {new} may be exchanged."),
    "wrong-id": N_("The id may be wrong: {old} for {new}."),
    "wrong-backsight": N_("The backsight entered as {old} may have been {new}."),
    "repeated-setup": N_("The set-up on {points} was repeated. The checks pass without the one below, so void it."),
    "repeated-line": N_("The line {route} was repeated. The checks pass without the one below, so void it."),
    "repeated-tape": N_(
        "The tape {route} was repeated. The new one passes and the old one does not, so void the old one."
    ),
    "repeated-reading": N_("{points} was measured again. The checks pass without the readings below, so void them."),
    "repeated-session": N_(
        "{points} were measured in another session too. The checks pass without the positions below, so void them."
    ),
    "repeated-sight": N_(
        "The set-up on {station} was repeated. The checks pass without this sight to {target}. If you void only that, "
        "the set-up keeps its other points, but they need checks of their own."
    ),
    "loses": N_("That leaves {lost} without coordinates: measure there again."),
    "unchecks": N_("The checks of {marks} go with it: check there again."),
    "to-void": N_("To void it: {line}"),
    "to-remove": N_("Remove it from the file, with any readings that belong to it."),
    "unsearched": N_("No slip was found for these failed checks:"),
    "several": N_("That mends {checks} checks, to within {misfit:.3f} m."),
    "single": N_(
        "That mends one check, to within {misfit:.3f} m. Many slips fit a single check: only measuring again can "
        "prove this one."
    ),
    "a-check": N_("Measure this length again before you correct it. A tape that is made to fit checks nothing."),
    "a-tape": N_("Make sure on the ground which marks were taped. A tape that is made to fit checks nothing."),
    "entered": N_("Entered: {text}"),
    "entered-by": N_("Entered by {crew}: {text}"),
    "entered-in": N_("Entered in {file}: {text}"),
    "to-add": N_("To correct it: {line}"),
    "to-edit": N_("Change it to: {line}"),
    "companions": N_("This explains the checks only together with:"),
    "case": N_("At {points}:"),
    "unexplained": N_("No slip explains {points}. Measure again there."),
    "stopped": N_("The search for slips stopped early at {points}, with too much to try. It may have missed the slip."),
    "stopped-in-control": N_(
        "The search for a wrong given point stopped early behind {points}, with too much to try. Check the given "
        "points there."
    ),
    "no-suspects": N_("No check has failed, so there is no slip to look for."),
    "caution": N_("Nothing has been changed. Compare a suggestion with your notes or the ground before you enter it."),
}


def slip_text(slip: Slip) -> str:
    if slip.voids:
        named = {"points": listed(slip.about), "route": route_text(slip.about), "lost": listed(slip.loses)}
        named |= {"target": slip.about[0], "station": slip.about[-1], "marks": listed(slip.unchecks)}
        keys = [slip.kind, *(key for key in ("loses", "unchecks") if getattr(slip, key))]
        return " ".join(_(_SENTENCES[key]).format_map(named) for key in keys)
    first = slip.corrections[0]
    words = {"old": first.values[0].old, "new": first.values[0].new, "checks": slip.checks, "misfit": slip.misfit}
    keys = [slip.kind, "several" if slip.checks > 1 else "single"]
    if slip.alters_a_check or first.verb == "tape":
        keys.append("a-check" if slip.alters_a_check else "a-tape")
    return " ".join(_(_SENTENCES[key]).format_map(words) for key in keys)


def slip_lines(slips: Sequence[Slip]) -> Iterator[str]:
    """The slips as a numbered list, with each correcting entry whole on one line so that it can be copied."""
    for number, slip in enumerate(slips, 1):
        yield f"{number}. {slip_text(slip)}"
        yield from (f"   {line}" for line in _entry_lines(slip))
        if slip.companions:
            yield f"   {_(_SENTENCES['companions'])}"
        for companion in slip.companions:
            yield from (f"     {line}" for line in (slip_text(companion), *_entry_lines(companion)))


def stopped_lines(stopped: Sequence[str], stopped_in_control: Sequence[str]) -> list[str]:
    """The sentences for the points at which the search for slips, or for a wrong given point, stopped early."""
    at = {"stopped": stopped, "stopped-in-control": stopped_in_control}
    return [_(_SENTENCES[key]).format(points=listed(points)) for key, points in at.items() if points]


def other_failures(cases: Sequence[Case], findings: Sequence[Finding]) -> list[Finding]:
    """The failed checks among a job's findings that none of the cases speaks for."""
    covered = {point for case in cases for point in case.points}
    heights = {point for case in cases if any(map(_of_height, case.slips)) for point in case.points}

    def is_covered(finding: Finding) -> bool:
        if finding.kind == "height-mismatch":
            return not heights.isdisjoint(finding.points)
        searched = finding.traits.of_source or finding.kind in ("tape-failed", "suspect-control", "name-clash")
        return searched and not covered.isdisjoint(finding.points)

    return [finding for finding in shown_findings(findings) if finding.traits.failed and not is_covered(finding)]


def _of_height(slip: Slip) -> bool:
    return slip.voids or slip.corrections[0].values[0].name in ("hi", "ht")


def case_lines(cases: Sequence[Case], others: Sequence[Finding] = (), unit: str = "gon") -> Iterator[str]:
    for points, slips in cases:
        yield _(_SENTENCES["case" if slips else "unexplained"]).format(points=listed(points))
        yield from slip_lines(slips)
        yield ""
    if others:
        yield from (_(_SENTENCES["unsearched"]), *(finding_text(finding, unit) for finding in others), "")
    if stopped := stopped_lines(*_stopped(cases)):
        yield from (*stopped, "")
    if cases[0].slips if cases else not others:
        yield _(_SENTENCES["caution" if cases else "no-suspects"])


@speaking(ENGLISH)
def slip_json(slip: Slip) -> dict[str, Any]:
    return {
        "kind": slip.kind,
        "checks": slip.checks,
        "misfit": slip.misfit,
        "measure_again": bool(slip.loses or slip.unchecks) if slip.voids else slip.checks == 1 or slip.alters_a_check,
        "loses": list(slip.loses),
        "unchecks": list(slip.unchecks),
        "text": slip_text(slip),
        "corrections": [_correction_json(correction) for correction in slip.corrections],
        "companions": [slip_json(companion) for companion in slip.companions],
    }


@speaking(ENGLISH)
def cases_json(cases: Sequence[Case], others: Sequence[Finding] = ()) -> dict[str, Any]:
    stopped, stopped_in_control = _stopped(cases)
    return {
        "cases": [{"points": list(points), "slips": list(map(slip_json, slips))} for points, slips in cases if slips],
        "unexplained": [point for points, slips in cases if not slips for point in points],
        "other_failures": list(map(finding_json, others)),
        "stopped_early": list(stopped),
        "stopped_in_control": list(stopped_in_control),
    }


def _stopped(cases: Sequence[Case]) -> tuple[Sequence[str], Sequence[str]]:
    return (cases.stopped, cases.stopped_in_control) if isinstance(cases, Found) else ((), ())


def _entry_lines(slip: Slip) -> Iterator[str]:
    opens = slip.kind in ("repeated-setup", "repeated-line")
    for correction in (c for c in slip.corrections if not opens or c.verb in ("station", "line")):
        entered = "entered-in" if correction.file else "entered-by" if correction.crew else "entered"
        yield _(_SENTENCES[entered]).format(text=correction.old, crew=correction.crew, file=correction.file)
        in_job, in_file = ("to-void", "to-remove") if slip.voids else ("to-add", "to-edit")
        yield _(_SENTENCES[in_job if correction.ref else in_file]).format(line=correction.line)


def _correction_json(correction: Correction) -> dict[str, Any]:
    return {
        **{key: getattr(correction, key) for key in ("ref", "file", "crew", "old", "new", "line")},
        "values": [changed._asdict() for changed in correction.values],
    }
