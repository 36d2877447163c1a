"""An adjustment as tables for the terminal, in mm and mgon. What needs attention comes first."""

import math
from collections.abc import Iterable, Iterator

from jalon.adjustment.network import ANGULAR, Observation
from jalon.geometry.angles import GON
from jalon.presentation.adjustment_report import Report
from jalon.presentation.terminal.output import Output
from jalon.presentation.terminal.tables import print_section, print_table
from jalon.presentation.text.results import number_text

_MOST_RIVALS = 4
_OBSERVATION = ("Kind", "From", "To")
_CHECKS = (*_OBSERVATION, ">σ", ">Residual", ">Detectable", "Unit", ">Redundancy", ">w", "Entered", "Remark")


def print_adjustment(report: Report, console: Output) -> None:
    outcome, observations, flagged = report.outcome, report.network.observations, report.flagged
    headings = (*_OBSERVATION, ">Error", "Unit", ">w", "Entered", "Or else")
    left_out = ((point, part, reason, str(count)) for point, part, reason, count in report.left_out)
    print_table(console, "Left out", ("Point", "Part", "Because it", ">Observations"), left_out)
    print_table(console, "Likely blunders", headings, _blunders(report))
    print_table(console, "Flagged observations", _CHECKS, _checks(report, flagged))
    print_section(console, "Adjustment", list(_summary(report, len(flagged))))
    ratios = (
        (kind, str(ratio.observations), number_text(ratio.redundancy, 1), number_text(ratio.ratio, 2))
        for kind, ratio in outcome.ratios.items()
    )
    print_table(
        console, "Variance found over variance stated", ("Kind", ">Observations", ">Redundancy", ">Ratio"), ratios
    )
    _print_points(report, console)
    print_table(console, "Observations", _CHECKS, _checks(report, range(len(observations))))


def _small(value: float | None, *, angular: bool = False, sign: str = "") -> str:
    """A small length in mm, or a small angle in mgon."""
    if value is not None and not math.isfinite(value):
        return "unchecked"
    return "" if value is None else number_text(1000 * value / (GON if angular else 1), 2 if angular else 1, sign)


def _named(observation: Observation) -> tuple[str, str, str]:
    target = f"{observation.back} to {observation.end}" if observation.back else observation.end or ""
    return observation.kind, observation.start, target


def _entered(report: Report, at: int) -> str:
    return f"line {report.lines[at]}" if report.lines else report.network.observations[at].place


def _blunders(report: Report) -> Iterator[tuple[str, ...]]:
    observations = report.network.observations
    for at, w, error, rivals in report.outcome.blunders:
        angular = observations[at].kind in ANGULAR
        others = [" ".join(_named(observations[rival])).strip() for rival in rivals[:_MOST_RIVALS]]
        if len(rivals) > _MOST_RIVALS:
            others.append(f"{len(rivals) - _MOST_RIVALS} more")
        yield (
            *_named(observations[at]),
            _small(error, angular=angular, sign="+"),
            "mgon" if angular else "mm",
            number_text(w, 1, "+"),
            _entered(report, at),
            "; ".join(others),
        )


def _checks(report: Report, chosen: Iterable[int]) -> Iterator[tuple[str, ...]]:
    checks = report.outcome.checks
    for at in chosen:
        observation, w, weight = report.network.observations[at], float(checks.w[at]), float(checks.weight[at])
        angular = observation.kind in ANGULAR
        remarks = ("FLAGGED" if checks.flagged[at] else "", f"weight {weight:.2f}" if weight < 0.995 else "")
        yield (
            *_named(observation),
            _small(observation.sigma, angular=angular),
            _small(float(checks.residual[at]), angular=angular, sign="+"),
            _small(float(checks.detectable[at]), angular=angular),
            "mgon" if angular else "mm",
            number_text(float(checks.redundancy[at]), 2),
            number_text(None if math.isnan(w) else w, 1, "+"),
            _entered(report, at),
            ", ".join(filter(None, remarks)),
        )


def _summary(report: Report, flagged: int) -> Iterator[str]:
    outcome, unit = report.outcome, report.conventions.sigma_apr if report.conventions else 1.0
    yield f"Observations: {len(report.network.observations)}, flagged: {flagged}, degrees of freedom: {outcome.dof}."
    if gross := int((outcome.checks.weight == 0).sum()):
        yield f"Blunders beyond the file's tol-abs, which take no part: {gross}."
    if not outcome.search_complete:
        yield "The search for blunders stopped early: correct those listed, and adjust again."
    if outcome.defect:
        yield f"Free network, with a datum defect of {outcome.defect}."
    if report.m0 is None or outcome.test is None:
        yield "Nothing is redundant, so nothing is checked."
    else:
        low, high, passed = outcome.test
        verdict = "passes" if passed else "FAILS: the observations fit " + ("worse", "better")[report.m0 < low * unit]
        yield (
            f"m0 is {report.m0:.4g} for {unit:g} stated, and should lie from {low * unit:.3g} to {high * unit:.3g}."
            f" The global test {verdict}{'' if passed else ' than their σ say'}."
        )
    yield f"Ellipses and σ of heights are {'scaled by m0' if report.aposteriori else 'from the stated σ'}."
    verdicts = [reliable for reliable in map(report.reliable, outcome.points) if reliable is not None]
    if verdicts:
        yield f"Points that an undetected error would leave within their limit: {sum(verdicts)} of {len(verdicts)}."


def _print_points(report: Report, console: Output) -> None:
    axes = report.conventions
    plane = (f">x ({axes.axes[0].upper()})", f">y ({axes.axes[1].upper()})") if axes else (">East", ">North")
    accuracy = (">Major", ">Minor", ">Bearing", ">σ height", ">Shift", ">Height shift", ">Limit")
    headings = ("Point", *plane, ">z" if axes else ">Height", *accuracy, "Role", "Reliability")
    rows = []
    for point, adjusted in report.outcome.points.items():
        given, reliable = report.network.points[point], report.reliable(point)
        place: tuple[float | None, float | None] = adjusted.east, adjusted.north
        if axes and adjusted.east is not None and adjusted.north is not None:
            place = axes.from_grid(adjusted.east, adjusted.north)
        role = given.plane or given.vertical or "unused"
        rows.append(
            (
                point,
                *(number_text(value, 4) for value in (*place, adjusted.height)),
                _small(report.scaled(adjusted.major)),
                _small(report.scaled(adjusted.minor)),
                number_text(None if adjusted.bearing is None else adjusted.bearing / GON, 0),
                _small(report.scaled(adjusted.height_sigma)),
                _small(adjusted.shift),
                _small(adjusted.height_shift),
                _small(None if reliable is None else report.limits[point]),
                role if given.vertical in (None, role) else f"{role}, height {given.vertical}",
                {True: "within limit", False: "NOT WITHIN LIMIT", None: ""}[reliable],
            )
        )
    used = [at for at in range(len(headings)) if any(row[at] for row in rows)]
    title = "Points (coordinates in m, accuracies and shifts in mm, bearings in gon)"
    print_table(console, title, [headings[at] for at in used], ([row[at] for at in used] for row in rows))
