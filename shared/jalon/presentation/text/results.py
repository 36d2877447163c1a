"""Puts results into words. The engine reports data; the sentences about it are filled in here."""

import math
from collections.abc import Iterable, Sequence
from functools import reduce
from typing import Any, cast

from jalon.engine.proof.mistakes import Mistake, MistakeKind
from jalon.engine.result import CheckResult, Finding, PointClass, PointResult, Result, SetupResult, TraverseResult
from jalon.geometry.angles import ARC_SECOND, DEGREE, GON
from jalon.presentation.text.findings import FINDINGS
from jalon.presentation.text.mistakes import mistake_text, wording
from jalon.translation import N_, _, ngettext

_LENGTHS = {"metres", "limit", "taped", "computed", "reduced", "measured", "lateral"}
_METHODS = {
    "given": N_("given"),
    "recorded": N_("recorded"),
    "constructed": N_("constructed"),
    "polar": N_("polar"),
    "azimuth": N_("azimuth"),
    "distance": N_("distance"),
    "orthogonal": N_("orthogonal"),
    "chain": N_("chain"),
    "traverse": N_("traverse"),
    "network": N_("network"),
    "intersection": N_("intersection"),
    "arc section": N_("arc section"),
    "resection": N_("resection"),
    "free station": N_("free station"),
    "mixed figure": N_("mixed figure"),
}
_SIDES = {
    "direction": N_("the direction {side}"),
    "distance": N_("the distance {side}"),
    "bearing": N_("the bearing {side}"),
}
# By what is wrong, and whether it must grow.
_ERRORS = {
    ("angle", True): N_("the angle at {where}, too small by {amount}"),
    ("angle", False): N_("the angle at {where}, too large by {amount}"),
    ("bearing", True): N_("the bearing of {where}, too small by {amount}"),
    ("bearing", False): N_("the bearing of {where}, too large by {amount}"),
    ("length", True): N_("the length of {where}, too small by {amount}"),
    ("length", False): N_("the length of {where}, too large by {amount}"),
}
# By whether a leg is measured, and whether a point is still to come.
_OPEN = {
    (True, True): N_("{traverse}: open, {length} m so far; next {point}"),
    (True, False): N_("{traverse}: open, {length} m so far; nothing checks it yet"),
    (False, True): N_("{traverse}: open; next {point}"),
    (False, False): N_("{traverse}: open; nothing checks it yet"),
}
_MOST_LISTED = 12


def number_text(value: float | None, decimals: int = 3, sign: str = "") -> str:
    return "" if value is None else f"{value:{sign}z.{decimals}f}"


def height_text(point: PointResult) -> str:
    """A point's height, with a question mark if nothing checks it."""
    return number_text(point.height) + "?" * has_unchecked_height(point)


def has_unchecked_height(point: PointResult) -> bool:
    return point.height is not None and not point.height_checked


def height_legend(points: Iterable[PointResult]) -> str:
    """What the mark of `height_text` means, if any of these points has it."""
    return _("A height marked ? is unchecked.") if any(map(has_unchecked_height, points)) else ""


def class_text(grade: float) -> str:
    """A class as text, rounded up so that a point just short of class 4 never looks as if it had it."""
    if grade == int(grade):
        return "4.0" if grade == PointClass.TAPED else str(int(grade))
    return f"{min(max(math.ceil(round(grade * 100, 6)), 401), 499) / 100:.2f}"


def angle_text(angle: float, unit: str = "gon", *, bare: bool = False) -> str:
    """An angle as text. It rounds before it splits or wraps, so that 60 seconds or a full circle is never printed."""
    size, steps = {"gon": (GON, 4), "deg": (DEGREE, 5), "dms": (ARC_SECOND, 1)}[unit]
    count = round(abs(angle) / size * 10**steps) % round(math.tau / size * 10**steps)
    sign = "-" if angle < 0 and count else ""
    if unit == "dms":
        return f"{sign}{count // 36000}°{count // 600 % 60:02}'{count % 600 / 10:04.1f}\""
    return f"{sign}{count / 10**steps:.{steps}f}" + ("" if bare else " gon" if unit == "gon" else "°")


def listed(points: Sequence[str]) -> str:
    more = len(points) - _MOST_LISTED
    if more <= 1:
        return ", ".join(points)
    text = ngettext("{points} and {count} more", "{points} and {count} more", more)
    return text.format(points=", ".join(points[:_MOST_LISTED]), count=more)


def route_text(route: Sequence[str]) -> str:
    return "–".join(route if len(route) <= _MOST_LISTED else (*route[:5], "…", *route[-5:]))


def method_text(method: str) -> str:
    return _(_METHODS.get(method, method))


def source_text(method: str, *names: str) -> str:
    if method == "orthogonal":
        return _("line {route}").format(route=names[0].replace("\n", "–"))
    if method == "chain" and names:
        return _("the chain {route}").format(route=route_text(names))
    if method == "gnss":
        return _("GNSS session {session}").format(session=" ".join(names)) if names else "GNSS"
    if method == "polar":
        return _("the shot from {station}").format(station=names[0])
    text = _("the {method} from {points}") if names else _("the {method} position")
    return text.format(method=method_text(method), points=listed(names))


def finding_text(finding: Finding, unit: str = "gon") -> str:
    words = {key: _value_text(key, value, unit) for key, value in finding.values.items()}
    words |= {"points": listed(finding.points), "route": route_text(finding.points)}
    for length in words.keys() & {"measured", "taped"}:
        if words.get("reduced", words[length]) != words[length]:
            words[length] = _("{length} ({reduced} on the grid)").format(length=words[length], reduced=words["reduced"])
    words["traverse"] = finding.values.get("name") or words["route"]
    if finding.kind == "unproven":
        mistake = Mistake(cast(MistakeKind, finding.cause), finding.values["source"], finding.values["target"])
        words |= {"mistake": mistake_text(mistake), "check": _(wording(mistake.kind).check)}
    if finding.kind == "mark-in-doubt":
        words["why"] = finding_text(Finding("check-unused", finding.points, cause=finding.cause))
    cause, sentences = finding.cause, FINDINGS[finding.kind]
    if cause == "corrections" and not finding.points:
        cause = "corrections-of-no-point"
    return _(sentences if isinstance(sentences, str) else sentences[cause]).format_map(words)


def _value_text(key: str, value: Any, unit: str) -> str:
    if value is None:
        return "?"
    if key in _LENGTHS:
        return f"{value:.3f} m"
    if key in ("area", "registered"):
        return f"{value:.2f}".removesuffix(".00") + " m²"
    if key.startswith("angle"):
        return angle_text(abs(value), unit)
    if key == "errors":
        return _errors_text(value, unit)
    if key == "versions":
        by = _("{entry} (by {crew})")
        return "; ".join(by.format(entry=text, crew=crew) if crew else text for crew, text in value)
    if key == "numbers":
        return listed(value)
    if key == "method":
        return method_text(value)
    if key == "reason":
        # A result holds its reasons in English. One with no values in it can still be looked up.
        return _(value)
    if key == "sides":
        sides = [_side_text(*side) for side in value]
        return (
            _either(_("{one} or {other}"), sides) if len(sides) < 5 else _("one of {sides}").format(sides=listed(sides))
        )
    if key == "sources":
        return listed([source_text(*source) for source in value])
    return listed(value) if isinstance(value, tuple) else str(value)


def _side_text(kind: str, start: str, end: str) -> str:
    return _(_SIDES[kind]).format(side=f"{start}–{end}")


def _errors_text(errors: Sequence[tuple[str, str, float]], unit: str) -> str:
    if not errors or len(errors) > 3:
        return " " + _("No single angle or length stands out.") if errors else ""
    texts = [
        _(_ERRORS[what, correction > 0]).format(
            where=where, amount=f"{abs(correction):.3f} m" if what == "length" else angle_text(abs(correction), unit)
        )
        for what, where, correction in errors
    ]
    return " " + _("The likeliest error is {errors}.").format(errors=_either(_("{one}; or {other}"), texts))


def _either(template: str, texts: Sequence[str]) -> str:
    return reduce(lambda one, other: template.format(one=one, other=other), texts) if texts else ""


def traverse_text(traverse: TraverseResult, unit: str = "gon") -> str:
    title = " ".join(filter(None, (traverse.name, route_text(traverse.route))))
    if traverse.east_misclosure is None or traverse.north_misclosure is None:
        missing = next((point for point in traverse.route if point not in traverse.carried), None)
        template = _(_OPEN[bool(traverse.length), missing is not None])
        return template.format(traverse=title, length=f"{traverse.length or 0:.2f}", point=missing)
    linear = math.hypot(traverse.east_misclosure, traverse.north_misclosure)
    sizes = [(f"{linear:.3f} m", f"{traverse.linear_limit:.3f}")]
    if traverse.angular_misclosure is not None and traverse.angular_limit is not None:
        sizes.append(
            (angle_text(traverse.angular_misclosure, unit), angle_text(traverse.angular_limit, unit, bare=True))
        )
    misclosure = ", ".join(_("{size} (limit {limit})").format(size=size, limit=limit) for size, limit in sizes)
    if traverse.ok:
        return _("{traverse}: closes, misclosure {misclosure}").format(traverse=title, misclosure=misclosure)
    return _("{traverse}: FAILS, misclosure {misclosure}").format(traverse=title, misclosure=misclosure)


def setup_text(setup: SetupResult, unit: str = "gon") -> str:
    """A set-up in one line."""
    if setup.orientation is None:
        return f"{setup.station}: " + _("not oriented")
    parts = [_("orientation {angle}").format(angle=angle_text(setup.orientation, unit))]
    if setup.accuracy is not None:
        parts.append(f"σ {setup.accuracy:.3f} m")
    if setup.worst:
        text = _("{point} fits worst ({metres} m when left out)")
        parts.append(text.format(point=setup.worst, metres=number_text(setup.worst_metres)))
    elif largest := max((sight.metres for sight in setup.sights), default=0.0):
        parts.append(_("residuals up to {metres} m").format(metres=number_text(largest)))
    if setup.ok is False:
        parts.append(_("FAILS"))
    return f"{setup.station}: {', '.join(parts)}"


def mark_check_text(check: CheckResult) -> str:
    """The outcome of a mark's check in a few words. A finding says why one does not count."""
    if check.reason == "missing":
        return _("mark not found")
    if check.ok is None and not check.in_doubt:
        return _("check does not count")
    text = _("found {metres} m off, limit {limit}")
    text = text.format(metres=number_text(check.distance), limit=number_text(check.limit))
    if check.in_doubt:
        return f"{_('mark in doubt')}: {text}"
    if check.lands_on:
        return f"{text}; " + _("it fits {other}: correct the id").format(other=check.lands_on)
    return f"{text}; {check_height_text(check)}" if check.height_ok is False else text


def check_height_text(check: CheckResult) -> str:
    text = _("height {metres} m off, limit {limit}")
    return text.format(metres=number_text(check.height, sign="+"), limit=number_text(check.height_limit))


def summary_text(result: Result) -> str:
    accepted, background = result.accepted, result.background
    total = len(result.points) + len(result.undetermined) - background
    if result.unread:
        text = _("INCOMPLETE: some entries could not be read. {accepted} of {total} known points accepted")
    elif not total:
        text = _("No points yet")
    elif accepted == total:
        text = _("All {total} points accepted") if total > 1 else _("The one point is accepted")
    elif result.undetermined:
        text = _("{accepted} of {total} points accepted, {waiting} without coordinates")
    else:
        text = _("{accepted} of {total} points accepted")
    parts = [text.format(accepted=accepted, total=total, waiting=len(result.undetermined))]
    if background:
        parts.append(background_text(background))
    if names := [name for name, mutation in result.mutations.items() if not mutation.finished]:
        parts.append(_("Mutations not finished: {names}").format(names=listed(names)))
    return ". ".join(parts)


def background_text(count: int) -> str:
    return _("Background points: {count}").format(count=count)
