"""Reads a command's INPUT… as a network, and adjusts it. Nothing here prints or stores."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from jalon.adjustment.network import Network, Role, SingularNetworkError
from jalon.adjustment.omission import LeftOut, Remainder, subnetwork, without_idle_rounds, without_loose, without_unused
from jalon.errors import InputError, cite
from jalon.readers.gama.conventions import CENTESIMAL_SECOND, Conventions
from jalon.readers.gama.text import is_gama_file
from jalon.readers.options import Hints

if TYPE_CHECKING:
    from jalon.book.ledger import Ledger
    from jalon.presentation.adjustment_report import Report

_LISTED = 5


class Choice(NamedTuple):
    """The options of one run: the points to hold in place of the input's, or none if `free`, and those to omit."""

    fixed: Sequence[str] = ()
    free: bool = False
    without: Sequence[str] = ()


class Survey(NamedTuple):
    """A network to adjust, with a Gama file's `conventions` and `lines`, or a job's `limits` for the shifts."""

    network: Network
    limits: Mapping[str, float]
    conventions: Conventions | None = None
    lines: Sequence[int] = ()
    left_out: Sequence[LeftOut] = ()

    def reduced_to(self, rest: Remainder) -> "Survey":
        lines = self.lines if len(rest.rows) == len(self.lines) else [self.lines[row] for row in rest.rows]
        return self._replace(network=rest.network, lines=lines, left_out=[*self.left_out, *rest.left_out])


def read_survey(paths: Sequence[Path], hints: Hints, choice: Choice) -> tuple[Survey, list[str]]:
    """Reads one Gama file, or a job and files. Returns notices for the user too."""
    if len(paths) == 1 and is_gama_file(paths[0]):
        from jalon.readers.gama.reader import read_gama

        network, conventions, lines, notices = read_gama(paths[0])
        survey = _chosen(Survey(network, {}, conventions, lines), choice)
        survey = survey.reduced_to(rest := without_unused(survey.network))
        if not rest.rows:
            raise InputError("--without leaves no observation")
        if points := list(dict.fromkeys(cite(omitted.point) for omitted in rest.left_out)):
            named = ", ".join(points[:_LISTED]) + (f" and {len(points) - _LISTED} more" if points[_LISTED:] else "")
            notices.append(
                f"observations are left out that need a position or height that is neither fixed nor adjusted: {named}"
            )
        return survey, notices
    # A Gama file needs neither the entry language nor the engine, which are slow to import.
    from jalon.jobs.inputs import read_inputs

    ledger, notices = read_inputs(paths, hints)
    return job_survey(ledger, choice), notices


def job_survey(ledger: "Ledger", choice: Choice) -> Survey:
    from jalon.engine.compute import Engine

    _require_sense(choice)
    # The proof moves no point, and can cost more than the adjustment.
    engine = Engine(ledger, defer_proof=True)
    network = engine.network(fixed=choice.fixed or None, free=choice.free, without=choice.without)
    return Survey(network, engine.shift_limits(network.points))


def adjust_survey(survey: Survey, *, robust: bool = False) -> "Report":
    """Adjusts a survey. Points that a Gama file does not determine are left out, as in Gama, if others remain."""
    from jalon.adjustment.adjust import adjust
    from jalon.adjustment.gross_errors import without_gross_errors
    from jalon.presentation.adjustment_report import Report

    refusal = None
    while True:
        if survey.conventions:
            survey = survey.reduced_to(without_idle_rounds(survey.network))
        try:
            outcome = adjust(survey.network, robust=robust)
        except SingularNetworkError as error:
            refusal = refusal or error
            if not survey.conventions or not error.points:
                raise refusal from None
            survey = survey.reduced_to(without_loose(survey.network, error))
            if not any({"adjusted", "datum"} & {p.plane, p.vertical} for p in survey.network.points.values()):
                raise refusal from None
        else:
            if survey.conventions and not robust:
                unit_angle = survey.conventions.sigma_apr * CENTESIMAL_SECOND
                outcome = without_gross_errors(survey.network, outcome, survey.conventions.tolerance, unit_angle)
            return Report(survey.network, outcome, survey.conventions, survey.lines, survey.limits, survey.left_out)


def _require_sense(choice: Choice) -> None:
    if choice.free and choice.fixed:
        raise InputError("give --fix or --free, not both")
    if both := [point for point in choice.fixed if point in choice.without]:
        raise InputError(f"{cite(both[0])} cannot be both held and left out")


def _chosen(survey: Survey, choice: Choice) -> Survey:
    """A Gama file's network as this run wants it. Fixed points that are no longer held become the datum."""
    _require_sense(choice)
    network, points, lines = survey.network, dict(survey.network.points), survey.lines
    if unknown := [point for point in (*choice.fixed, *choice.without) if point not in points]:
        raise InputError(f"the file has no point {cite(unknown[0])}")
    if left_out := set(choice.without):
        kept = [at for at, o in enumerate(network.observations) if left_out.isdisjoint((o.start, o.end, o.back))]
        if not kept:
            raise InputError("--without leaves no observation")
        network, lines = subnetwork(network, points, kept), [lines[at] for at in kept]
        points = {point: member for point, member in points.items() if point not in left_out}
    if choice.free or choice.fixed:
        # One point cannot hold the bearing of a network, so then all of them share the datum.
        few = sum(member.plane in ("fixed", "datum") for member in points.values()) < 2

        def released(role: Role | None, *, anyway: bool = False) -> Role | None:
            return "datum" if role == "fixed" or (role and anyway) else role

        for point, member in points.items():
            points[point] = member._replace(
                plane=released(member.plane, anyway=few), vertical=released(member.vertical)
            )
    for point in choice.fixed:
        member = points[point]
        if member.plane and member.east is not None:
            member = member._replace(plane="fixed")
        if member.vertical and member.height is not None:
            member = member._replace(vertical="fixed")
        if member == points[point] and "fixed" not in (member.plane, member.vertical):
            raise InputError(f"{cite(point)} has no coordinates to be held at")
        points[point] = member
    return survey._replace(network=Network(points, network.observations, network.correlations), lines=lines)
