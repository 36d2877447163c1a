"""The class list, the parcels and outlines, the chains, the tapes and the findings."""

from collections import Counter
from collections.abc import Mapping, Sequence

from jalon.book.entries import Corner, Kind
from jalon.engine.result import OutlineResult, ParcelResult, PointResult, Result, TapeResult
from jalon.exports.report.document import Block, Items, Note, Row, printable, table
from jalon.exports.report.figures import coordinate_headings, millimetres
from jalon.presentation.causes import shown_findings
from jalon.presentation.status import check_text, point_status, status_text, tape_check_text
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
    points = {name: point for name, point in result.points.items() if not point.background}
    counts = Counter((class_group(point.grade), _origin(point), point.accepted) for point in points.values())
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
    rows = [_point_row(name, point, sheet_of.get(name, ""), kinds[name]) for name, point in points.items()]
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
        Note(f"{exposure_legend()} {height_legend(points.values())}".strip()),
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
    return Row(cells, alert=not point.accepted or point.mark_missing)


def parcels(result: Result) -> list[Block]:
    if not result.parcels:
        return []
    headings = (
        *(_("Parcel"), f">{_('Area')} [m²]", f">{_('Registered')} [m²]", f">{_('Perimeter')} [m]"),
        *(_("Corners"), _("Status")),
    )
    rows = []
    for name, parcel in result.parcels.items():
        area, perimeter = number_text(parcel.area, 2) or "–", number_text(parcel.perimeter) or "–"
        registered = "" if parcel.registered is None else f"{parcel.registered:.10g}"
        holes = (_("hole: {corners}").format(corners=_corners(hole)) for hole in parcel.holes)
        cells = (
            name,
            area,
            registered,
            perimeter,
            "; ".join((_corners(parcel.corners), *holes)),
            _status(parcel, result),
        )
        rows.append(Row(cells, alert=not parcel.accepted))
    note = _("Areas are on the grid. r is the radius of the side that leaves a corner, positive curving right.")
    return [Note(note), table(headings, rows)]


def outlines(result: Result) -> list[Block]:
    headings = (_("Outline"), _("Code"), f">{_('Length')} [m]", f">{_('Area')} [m²]", _("Corners"), _("Status"))
    rows = []
    for name, outline in result.outlines.items():
        if all(corner.id in result.points and result.points[corner.id].background for corner in outline.corners):
            continue
        sizes = number_text(outline.length) or "–", number_text(outline.area, 2)
        corners = _corners(outline.corners) + f", {outline.corners[0].id}" * outline.closed
        rows.append(Row((name, outline.code or "", *sizes, corners, _status(outline, result)), not outline.accepted))
    note = _("Lengths and areas are on the grid. Only an outline that ends on its first point has an area.")
    return [Note(note), table(headings, rows)] if rows else []


def chains(result: Result) -> list[Block]:
    headings = (
        *(_("Corners"), f"{_('Walls')} [m]", f">{_('Computed')} [m]"),
        *(f">{_('Misclosure')} [mm]", f">{_('Limit')} [mm]", _("Check")),
    )
    rows = []
    for chain in result.chains:
        route, walls = ", ".join(chain.route), ", ".join(map(number_text, chain.walls))
        figures = number_text(chain.computed), millimetres(chain.misclosure, "+"), millimetres(chain.limit)
        outcome = check_text(chain.ok)
        if unchecked := ", ".join(f"{wall.start}–{wall.end}" for wall in chain.unchecked):
            outcome = _("closes, but does not check {walls}").format(walls=unchecked)
        rows.append(Row((route, walls, *figures, outcome), alert=chain.ok is False or bool(unchecked)))
    note = _(
        "Each wall after the first turns right, or left if it is negative. The misclosure is the distance between the "
        "ends as computed from their coordinates, less the one that the walls give."
    )
    return [Note(note), table(headings, rows)] if rows else []


def _corners(corners: Sequence[Corner]) -> str:
    return ", ".join(corner.id + (f" (r={corner.radius:.3f})" if corner.radius else "") for corner in corners)


def _status(figure: ParcelResult | OutlineResult, result: Result) -> str:
    if figure.accepted:
        return _("accepted")
    rings = figure.rings if isinstance(figure, ParcelResult) else (figure.corners,)
    corners = dict.fromkeys(corner.id for ring in rings for corner in ring)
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
