"""Every sentence about a plan, as whole templates."""

from jalon.engine.planning import Plan
from jalon.engine.planning.outcome import Purpose, Reason

_TEXTS = {
    "title/tapes": "Tapes to measure, in walking order",
    "title/undecided": "In class 6 until these tapes decide",
    "title/unreachable": "No tape can serve these",
    "heading/number": "No.",
    "heading/from": "From",
    "heading/to": "To",
    "heading/serves": "Serves",
    "heading/purpose": "Purpose",
    "purpose/check": "check",
    "purpose/decide": "decide class 6",
    "purpose/single-backsight": "confirm the set-up",
    "purpose/unchecked-session": "confirm the session",
    "purpose/mirror": "confirm the side of the line",
    "purpose/turned-setup": "rule out a knock",
    "advice/undetermined": "No coordinates yet. Survey it, or determine the points that it rests on.",
    "advice/no-tolerance": "TS1 has no official figures. Enter: job tolerance=M",
    "advice/conflict": "Crews entered different values. Enter the right one again; jalon compute lists them.",
    "advice/name-clash": "Two crews used one id for different places. Correct one crew's id.",
    "advice/outside-grid": "Outside the job's grid. Correct the coordinates, or the job's crs.",
    "advice/constructed": "Constructed, not measured. Survey it.",
    "advice/suspect-control": "Control that fails its tapes. Check its coordinates, and that the mark has not moved.",
    "advice/failed-source": (
        "Rests on a failed set-up, line, traverse or base. Correct that, or survey it from a second station."
    ),
    "advice/weak-base": (
        "Rests on an unchecked base. Determine that base a second time, or survey it from a checked station."
    ),
    "advice/control-kind": "Tapes cannot make control. Close the traverse, or survey it from a second station.",
    "advice/determinations-disagree": (
        "Its determinations disagree, and no further tape would decide. Survey it from another station."
    ),
    "advice/tape-failed": (
        "Its tapes fail, and no further tape would clear it. Check its entry and measure the failed tapes again,"
        " or survey it from a second station."
    ),
    "advice/no-partners": (
        "The partners within {max_length:g} m cannot check it in every direction. Survey it from a second station."
    ),
    "advice/single-backsight": (
        "No tape within {max_length:g} m can confirm its set-up this far out."
        " Sight a second known point, or survey it from a second station."
    ),
    "advice/unchecked-session": (
        "No tape within {max_length:g} m can confirm its session or its given coordinates from outside."
        " Measure a known point in the session, or survey it from a second station."
    ),
    "advice/mirror": (
        "No tape within {max_length:g} m clearly shows its side of the line. Survey it from a second station."
    ),
    "advice/turned-setup": (
        "No tape within {max_length:g} m rules out a knock to the instrument."
        " Measure the failed tape again, or survey it from a second station."
    ),
    "summary/done": "Nothing to tape: no point is waiting.",
    "summary/enough": "Tapes to measure: {tapes}. If they pass, every point is accepted.",
    "summary/undecided": "Tapes to measure: {tapes}. Points in class 6 to decide: {undecided}. Plan again afterwards.",
    "summary/unreachable": "Tapes to measure: {tapes}. Points that need more than a tape: {unreachable}.",
    "summary/both": (
        "Tapes to measure: {tapes}. Points in class 6 to decide: {undecided}."
        " Points that need more than a tape: {unreachable}. Plan again afterwards."
    ),
}


def label(key: str) -> str:
    return _TEXTS[key]


def purpose_text(purpose: Purpose) -> str:
    return _TEXTS[f"purpose/{purpose}"]


def advice_text(reason: Reason, max_length: float) -> str:
    """Why no tape can serve a point, and what would."""
    return _TEXTS[f"advice/{reason}"].format(max_length=max_length)


def plan_summary(plan: Plan) -> str:
    if plan.undecided:
        case = "both" if plan.unreachable else "undecided"
    else:
        case = "unreachable" if plan.unreachable else "enough" if plan.tapes else "done"
    counts = {"tapes": len(plan.tapes), "undecided": len(plan.undecided), "unreachable": len(plan.unreachable)}
    return _TEXTS[f"summary/{case}"].format_map(counts)
