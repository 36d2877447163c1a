"""Likely slips in words and as JSON."""

from collections.abc import Iterator, Sequence
from typing import Any

from jalon.engine.slips import Case, Correction, Slip
from jalon.presentation.text.results import listed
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
    "no-suspects": N_("No check has failed, so there is no slip to look for."),
    "caution": N_("Nothing has been changed. Compare a suggestion with your notes or the ground before you enter it."),
}


def slip_text(slip: Slip) -> str:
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


def case_lines(cases: Sequence[Case]) -> Iterator[str]:
    for points, slips in cases:
        yield _(_SENTENCES["case" if slips else "unexplained"]).format(points=listed(points))
        yield from slip_lines(slips)
        yield ""
    if not cases or cases[0].slips:
        yield _(_SENTENCES["caution" if cases else "no-suspects"])


@speaking(ENGLISH)
def slip_json(slip: Slip) -> dict[str, Any]:
    return {
        "kind": slip.kind,
        "checks": slip.checks,
        "misfit": slip.misfit,
        "measure_again": slip.checks == 1 or slip.alters_a_check,
        "text": slip_text(slip),
        "corrections": [_correction_json(correction) for correction in slip.corrections],
        "companions": [slip_json(companion) for companion in slip.companions],
    }


def cases_json(cases: Sequence[Case]) -> dict[str, Any]:
    return {
        "cases": [{"points": list(points), "slips": list(map(slip_json, slips))} for points, slips in cases if slips],
        "unexplained": [point for points, slips in cases if not slips for point in points],
    }


def _entry_lines(slip: Slip) -> Iterator[str]:
    for correction in slip.corrections:
        entered = "entered-in" if correction.file else "entered-by" if correction.crew else "entered"
        yield _(_SENTENCES[entered]).format(text=correction.old, crew=correction.crew, file=correction.file)
        yield _(_SENTENCES["to-add" if correction.ref else "to-edit"]).format(line=correction.line)


def _correction_json(correction: Correction) -> dict[str, Any]:
    return {
        **{key: getattr(correction, key) for key in ("ref", "file", "crew", "old", "new", "line")},
        "values": [changed._asdict() for changed in correction.values],
    }
