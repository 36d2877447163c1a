"""The class list, the parcels, the tapes and the findings."""

from collections import Counter
from collections.abc import Mapping

from jalon.book.entries import Kind
from jalon.engine.result import ParcelResult, PointResult, Result, TapeResult
from jalon.exports.report.document import Block, Items, Note, Row, printable, table
from jalon.exports.report.figures import coordinate_headings, millimetres
from jalon.presentation.causes import shown_findings
from jalon.presentation.status import point_status, status_text, tape_check_text
from jalon.presentation.text.mistakes import exposure_label, exposure_legend
from jalon.presentation.text.results import (
    class_text,
    finding_text,
    height_legend,
    height_text,
    method_text,
    number_text,
)
from jalon.translation import N_, _, pgettext

KIND_NAMES = {
    "boundary": N_("boundary point"),
    "control": N_("control point"),
    "detail": N_("detail point"),
    "natural": N_("natural boundary"),
}
CLASSES = {
    "1": N_("given control"),
    "2": N_("control fixed with checks"),
    "3": N_("two independent determinations that agree"),
    "4.0": N_("one determination, well checked by tapes"),
    "4.01–4.99": N_("one determination, partly checked by tapes"),
    "5": N_("one determination, unchecked"),
    "6": N_("out of tolerance"),
}


def class_group(grade: float) -> str:
    """The key of CLASSES under which a class is counted."""
    return text if (text := class_text(grade)) in CLASSES else "4.01–4.99"


def _origin(point: PointResult) -> str:
    """The method of a point whose coordinates were not measured in this job, or else nothing."""
    return next((method for method in ("given", "constructed") if method in point.methods), "")


def class_list(result: Result, sheet_of: Mapping[str, str], kinds: Mapping[str, Kind]) -> list[Block]:
    counts = Counter((class_group(point.grade), _origin(point), point.accepted) for point in result.points.values())
    summary = [
        Row((group, method_text(origin) if origin else _(meaning), str(accepted), str(left)))
        for origin in ("given", "constructed", "")
        for group, meaning in CLASSES.items()
        for accepted, left in [(counts[group, origin, True], counts[group, origin, False])]
        if accepted or left
    ]
    if result.undetermined:
        summary.append(Row(("–", _("no coordinates"), "0", str(len(result.undetermined)))))
    summary.append(Row(("Σ", "", str(result.accepted), str(result.left)), total=True))
    rows = [_point_row(name, point, sheet_of.get(name, ""), kinds[name]) for name, point in result.points.items()]
    waiting = _("NOT ACCEPTED: {reason}").format(reason=point_status(None).words)
    rows += [Row((name, *[""] * 9, waiting), alert=True) for name in result.undetermined]
    headings = (
        *(_("Point"), *coordinate_headings(), f">{_('Height')} [m]", _("Kind"), _("Method")),
        *(">" + _("Class"), ">q", _("Exposure"), ">" + _("Sheet"), _("Status")),
    )
    return [
        Note(
            _(
                "The classes are Bachmann's (1971). A boundary point needs class 4.0 or better, and a control point "
                "class 3 or better; class 5 will do for other points. A finding may still withhold acceptance. q is "
                "the major semi-axis of the control ellipse, in tolerances; class 4.0 needs q ≤ 1.5. Heights have no "
                "class."
            )
        ),
        Note(f"{exposure_legend()} {height_legend(result.points.values())}".strip()),
        table((_("Class"), _("Meaning"), ">" + _("Accepted"), ">" + pgettext("points", "Not accepted")), summary),
        table(headings, rows),
    ]


def _point_row(name: str, point: PointResult, sheet: str, kind: Kind) -> Row:
    status = status_text(point)
    q = point.ellipse.major if point.ellipse else None
    cells = (
        name,
        number_text(point.east),
        number_text(point.north),
        height_text(point),
        ", ".join(filter(None, (_(KIND_NAMES[kind]), point.mark))),
        ", ".join("GNSS" if method == "gnss" else method_text(method) for method in point.methods),
        class_text(point.grade),
        "∞" if q == float("inf") else number_text(q, 2),
        exposure_label(point.exposure),
        sheet,
        status if point.accepted else _("NOT ACCEPTED: {reason}").format(reason=status),
    )
    return Row(cells, alert=not point.accepted)


def parcels(result: Result) -> list[Block]:
    if not result.parcels:
        return []
    headings = (_("Parcel"), f">{_('Area')} [m²]", f">{_('Perimeter')} [m]", _("Corners"), _("Status"))
    rows = []
    for name, parcel in result.parcels.items():
        area, perimeter = number_text(parcel.area, 2) or "–", number_text(parcel.perimeter) or "–"
        corners = ", ".join(c.id + (f" (r={c.radius:.3f})" if c.radius else "") for c in parcel.corners)
        rows.append(Row((name, area, perimeter, corners, _parcel_status(parcel, result)), alert=not parcel.accepted))
    note = _("Areas are on the grid. r is the radius of the side that leaves a corner, positive curving right.")
    return [Note(note), table(headings, rows)]


def _parcel_status(parcel: ParcelResult, result: Result) -> str:
    if parcel.accepted:
        return _("accepted")
    corners = dict.fromkeys(corner.id for corner in parcel.corners)
    wanting = [name for name in corners if name not in result.points or not result.points[name].accepted]
    reason = _("because of {points}").format(points=", ".join(wanting)) if wanting else _("see the findings")
    return _("NOT ACCEPTED: {reason}").format(reason=reason)


def tapes(result: Result) -> list[Block]:
    if not result.tapes:
        return []
    headings = (
        *(_("From"), _("To"), f">{_('Measured')} [m]", f">{_('On the grid')} [m]", f">{_('Computed')} [m]"),
        *(f">{_('Difference')} [mm]", f">{_('Limit')} [mm]", _("Check")),
    )
    on_grid = result.settings.crs != "local"
    note = _("A tape checks two points and moves neither. The difference is measured less computed, on the grid.")
    return [Note(note), table(headings, (_tape_row(tape, on_grid=on_grid) for tape in result.tapes))]


def _tape_row(tape: TapeResult, *, on_grid: bool) -> Row:
    cells = (
        tape.start,
        tape.end,
        *map(number_text, (tape.measured, tape.reduced if on_grid else None, tape.computed)),
        millimetres(tape.misfit, "+"),
        millimetres(tape.limit),
        tape_check_text(tape),
    )
    return Row(cells, alert=tape.ok is False)


def findings(result: Result) -> list[Block]:
    shown = shown_findings(result.findings, result.traverses)
    texts = [printable(finding_text(finding, result.settings.angles)) for finding in shown]
    return [Items(texts)] if texts else []
