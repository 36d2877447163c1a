"""The old marks that were checked or looked for, and the designed points beside the marks that were set."""

from collections import defaultdict
from collections.abc import Iterator

from jalon.engine.compute import Engine
from jalon.engine.result import CheckResult, Design, PointResult, Result
from jalon.exports.report.document import Block, Note, Paragraph, Row, table
from jalon.exports.report.figures import coordinate_headings, millimetres
from jalon.geometry.plane import Position
from jalon.presentation.status import check_text, status_text
from jalon.presentation.text.fits import fit_headings, fit_rows, fit_text
from jalon.presentation.text.results import check_height_text, mark_check_text, method_text, number_text
from jalon.translation import _


def checked_marks(result: Result) -> list[Block]:
    rows = [
        Row((*_figures(check), _outcome(check)), alert=not check.ok or check.height_ok is False)
        for check in result.checks
        if not check.design or check.design.kind == "given"
    ]
    note = _(
        "The coordinates are the given ones, which a check never moves. The differences are found less given. "
        "The limit holds for d, the distance in the plane. A height beyond its limit is named, but decides no class."
    )
    return [Note(note), table((*_headings(), _("Check")), rows)] if rows else []


def local_fits(result: Result) -> list[Block]:
    """The fits of GNSS sessions, with their residuals on the known marks."""
    blocks: list[Block] = []
    for fit in result.fits.values():
        if rows := [Row(cells, alert=not known.ok) for cells, known in zip(fit_rows(fit), fit.residuals, strict=True)]:
            title = Paragraph(fit_text(fit, result.settings.angles), alert=fit.failed, sticky=True)
            blocks += title, table(fit_headings(), rows)
    return blocks


def set_out(engine: Engine, result: Result) -> list[Block]:
    checks, waiting, rows = defaultdict(list), set(engine.to_set_out()), list[Row]()
    for check in result.checks:
        checks[check.point].append(check)
    for name, point in result.points.items():
        if (design := engine.design(name)) and design.kind == "constructed":
            rows += _designed_rows(name, point, design, checks[name], result, is_set=name not in waiting)
    note = _(
        "The coordinates are the designed ones. The differences are set less designed. The limit holds for d, the "
        "distance in the plane. A height beyond its limit is named, but decides no class. "
        "A mark within its limit is accepted once it is proven."
    )
    return [Note(note), table((*_headings(), _("Status")), rows)] if rows else []


def _designed_rows(
    name: str, point: PointResult, design: Design, checks: list[CheckResult], result: Result, *, is_set: bool
) -> Iterator[Row]:
    refused = _("NOT ACCEPTED: {reason}")
    status = status_text(point) if point.accepted else refused.format(reason=status_text(point))
    for check in checks:
        words = _with_height(status, check) if check.ok else _outcome(check)
        yield Row((*_figures(check), words), alert=not (check.ok and point.accepted) or check.height_ok is False)
    if checks:
        return
    unchecked = CheckResult(name, design, result.settings.limit(point.kind), None, None)
    if "constructed" not in point.methods:
        # Ordinary measurements have taken the design's place in the class list.
        methods = ", ".join("GNSS" if method == "gnss" else method_text(method) for method in point.methods)
        found = Position(point.east, point.north)
        unchecked = CheckResult(name, design, unchecked.limit, None, None, "", (methods,), found, point.height)
    elif not is_set and not point.accepted:
        status = refused.format(reason=_("not set out"))
    yield Row((*_figures(unchecked), status), alert=not point.accepted)


def _headings() -> tuple[str, ...]:
    return (
        *(_("Point"), *coordinate_headings(), ">H [m]", _("From")),
        *(">ΔY [mm]", ">ΔX [mm]", ">ΔH [mm]", ">d [mm]", f">{_('Limit')} [mm]"),
    )


def _figures(check: CheckResult) -> tuple[str, ...]:
    source = "–".join(check.source)
    return (
        check.point,
        *map(number_text, check.design[:3] if check.design else (None, None, None)),
        f"GNSS {source}".strip() if check.method == "gnss" else source,
        *(millimetres(metres, "+") for metres in (check.east, check.north, check.height)),
        millimetres(check.distance),
        millimetres(check.limit if check.found else None),
    )


def _outcome(check: CheckResult) -> str:
    return mark_check_text(check) if check.ok is None else _with_height(check_text(check.ok), check)


def _with_height(words: str, check: CheckResult) -> str:
    return f"{words}; {check_height_text(check)}" if check.height_ok is False else words
