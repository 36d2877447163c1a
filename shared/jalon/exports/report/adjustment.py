"""The least-squares adjustment of the whole job, as `jalon adjust` runs it."""

import math
from collections.abc import Iterable, Iterator

from jalon.adjustment.adjust import adjust
from jalon.adjustment.network import ANGULAR, NotConvergedError, SingularNetworkError
from jalon.engine.compute import Engine
from jalon.engine.result import Result
from jalon.errors import InputError
from jalon.exports.report.document import Block, Facts, Heading, Note, Paragraph, Row, Table, table
from jalon.exports.report.figures import coordinate_headings, listed_at, millimetres, offset_text
from jalon.geometry.angles import GON
from jalon.geometry.plane import Position
from jalon.presentation.adjustment_report import Report
from jalon.presentation.text.results import listed, number_text
from jalon.translation import N_, _

_KINDS = {
    "direction": N_("direction"),
    "angle": N_("angle"),
    "bearing": N_("bearing"),
    "distance": N_("distance"),
    "rise": N_("height difference"),
}
_OF_GNSS = {"east": "GNSS Y", "north": "GNSS X", "height": "GNSS H"}


def adjustment(engine: Engine, result: Result) -> tuple[list[Block], list[str]]:
    """The section, and what of it belongs in the verdict."""
    if not engine.has_observations():
        return [], []
    try:
        report, loose = _run(engine)
    except InputError as error:
        return [Paragraph(_why_not(error))], [_("The adjustment could not be run.")]
    blocks: list[Block] = []
    if loose:
        text = _("Left out with their observations, as these do not fix them: {points}.")
        blocks.append(Paragraph(text.format(points=", ".join(loose)), alert=True))
    outcome = report.outcome
    if outcome.test is None or outcome.m0 is None:
        return [*blocks, Paragraph(_("There is no adjustment: no observation is redundant."))], []
    flagged = report.flagged
    checked = [at for at, w in enumerate(outcome.checks.w.tolist()) if not math.isnan(w)]
    worse = not outcome.test.passed and outcome.m0 > outcome.test.high
    if outcome.test.passed:
        test = _("The global test passes.")
    elif worse:
        test = _("The global test FAILS: the observations fit worse than their σ say.")
    else:
        test = _("The global test fails on the safe side: the observations fit better than their σ say.")
    held = sum(point.plane == "fixed" for point in report.network.points.values())
    interval = _("{m0} (95 % interval: {low} to {high})")
    pairs = [
        (_("Points held"), str(held)),
        (_("Datum defect"), str(outcome.defect or "")),
        (_("Observations"), str(len(report.network.observations))),
        (_("Degrees of freedom"), str(outcome.dof)),
        ("m0", interval.format(m0=f"{outcome.m0:.3f}", low=f"{outcome.test.low:.3f}", high=f"{outcome.test.high:.3f}")),
        (_("Flagged observations"), str(len(flagged))),
    ]
    blocks += [
        Note(
            _(
                "All observations but the tapes are adjusted together, with control of classes 1 to 3 held. This is a "
                "second opinion: coordinates, classes and acceptance are those of the class list."
            )
        ),
        Facts([pair for pair in pairs if pair[1]]),
        Paragraph(test, alert=worse),
    ]
    if not outcome.search_complete:
        blocks.append(Paragraph(_("The search for blunders stopped early."), alert=True))
    if flagged:
        blocks += [Heading(_("Flagged observations"), 2), _residuals(report, flagged)]
    blocks += [Heading(_("Adjusted points"), 2), *_points(report, result), Heading(_("Residuals"), 2)]
    note = _(
        "v is adjusted less observed, r the redundancy, and w the standardised residual, which is flagged beyond 3.5. "
        "Observations that nothing checks have no residual, and are not listed: {count}."
    )
    blocks += [Note(note.format(count=len(report.network.observations) - len(checked))), _residuals(report, checked)]
    doubts = [_("The adjustment fails its global test.")] if worse else []
    if flagged:
        doubts.append(_("Observations flagged by the adjustment: {count}.").format(count=len(flagged)))
    return blocks, doubts


def _run(engine: Engine) -> tuple[Report, tuple[str, ...]]:
    """The adjustment, and the points left out of it: one sighted without a distance must not prevent it."""
    loose: tuple[str, ...] = ()
    network = engine.network()
    try:
        outcome = adjust(network)
    except SingularNetworkError as error:
        loose = error.points
        try:
            outcome = adjust(network := engine.network(without=loose))
        except InputError:
            raise error from None
    return Report(network, outcome, None, (), engine.shift_limits(network.points)), loose


def _why_not(error: InputError) -> str:
    if isinstance(error, SingularNetworkError) and error.points:
        return _("There is no adjustment: the observations do not fix {points}.").format(points=listed(error.points))
    if isinstance(error, NotConvergedError):
        return _("There is no adjustment: it does not converge, which points to a gross error.")
    return _("There is no adjustment: {cause}.").format(cause=error.cause)


def _points(report: Report, result: Result) -> Iterator[Block]:
    rows = []
    for name, point in report.outcome.points.items():
        if point.east is None or point.north is None or (point.major is None and point.height_sigma is None):
            continue
        reliable = report.reliable(name)
        remarks = (
            "" if name in result.points and result.points[name].accepted else _("not accepted"),
            _("over the limit") if reliable is False and point.shift != math.inf else "",
        )
        cells = (
            name,
            *map(number_text, (point.east, point.north, None if point.height_sigma is None else point.height)),
            offset_text(Position(point.east, point.north), listed_at(result, name)),
            *map(millimetres, (point.major, point.minor)),
            number_text(None if point.bearing is None else point.bearing / GON, 0),
            *map(millimetres, (point.height_sigma, point.shift, None if reliable is None else report.limits[name])),
            ", ".join(filter(None, remarks)),
        )
        rows.append(Row(cells))
    if not rows:
        yield Paragraph(_("Every point is held."))
        return
    yield Note(
        _(
            "δ is the distance to the class list's coordinates. a and b are the semi-axes of the standard ellipse, "
            "from the stated σ, and θ is its bearing. The shift is the most that one undetected error could move the "
            "point; it is ∞ where only tapes, or nothing, check the point."
        )
    )
    if not result.settings.lacks_tolerance:
        text = _(
            "The limit here is not the tolerance. A tolerance is 3σ ({tolerance} mm for a boundary point), and holds "
            "for a difference that was measured. This limit is 5σ ({limit} mm for a boundary point; 3σ for control and "
            "stations), and holds for the shift from an error that nobody has seen. It does not decide acceptance."
        )
        tolerance = 1000 * result.settings.limit("boundary")
        yield Note(text.format(tolerance=f"{tolerance:.0f}", limit=f"{tolerance * 5 / 3:.0f}"))
    headings = (
        *(_("Point"), *coordinate_headings(), f">{_('Height')} [m]", ">δ [mm]", ">a [mm]", ">b [mm]", ">θ [gon]"),
        *(">σH [mm]", f">{_('Shift')} [mm]", f">{_('Limit')} [mm]", _("Remark")),
    )
    yield table(headings, rows)


def _residuals(report: Report, chosen: Iterable[int]) -> Table:
    checks, rows = report.outcome.checks, []
    # Where another observation would explain the misfit as well, neither is accused.
    errors = {blunder.index: blunder.error for blunder in report.outcome.blunders if not blunder.rivals}
    for at in chosen:
        observation = report.network.observations[at]
        size, decimals, unit = (GON / 1000, 2, "mgon") if observation.kind in ANGULAR else (0.001, 1, "mm")
        cells = (
            _OF_GNSS.get(observation.kind) or _(_KINDS[observation.kind]),
            observation.start,
            f"{observation.back} → {observation.end}" if observation.back else observation.end or "",
            number_text(observation.sigma / size, decimals),
            number_text(float(checks.residual[at]) / size, decimals, "+"),
            number_text(errors[at] / size if at in errors else None, decimals, "+"),
            unit,
            number_text(float(checks.redundancy[at]), 2),
            number_text(None if math.isnan(w := float(checks.w[at])) else w, 1, "+"),
            _("FLAGGED") if checks.flagged[at] else "",
        )
        rows.append(Row(cells, alert=bool(checks.flagged[at])))
    headings = (_("Observation"), _("From"), _("To"), ">σ", ">v", ">" + _("Likely error"), _("Unit"), ">r", ">w")
    return table((*headings, _("Remark")), rows)
