"""The commands that say why a point has its class, and what may have been keyed wrongly."""

from typing import Annotated

import typer

from jalon.cli.common import AsJson, Assume, Grade, Inputs, console, print_json, read_ledger
from jalon.cli.quick_start import QuickCommand

program = typer.Typer()

PointId = Annotated[str, typer.Argument(metavar="ID", help="The point to explain.")]


@program.command(cls=QuickCommand)
def explain(
    inputs: Inputs, point: PointId, as_json: AsJson = False, grade: Grade = None, assume: Assume = None
) -> None:
    """Say why a point has its class, and what it still needs."""
    from jalon.book.values import NAME
    from jalon.engine.compute import Engine
    from jalon.presentation.terminal.explanation import explanation_json, print_explanation

    explained = Engine(read_ledger(inputs, grade, assume)).explain(NAME.stored(point, ""))
    if as_json:
        print_json(explanation_json(explained))
    else:
        print_explanation(explained, console())


@program.command(cls=QuickCommand)
def slips(inputs: Inputs, as_json: AsJson = False, grade: Grade = None, assume: Assume = None) -> None:
    """Suggest the keying slips that would explain the failed checks."""
    from jalon.engine.compute import Engine
    from jalon.presentation.text.slips import case_lines, cases_json, other_failures

    engine = Engine(read_ledger(inputs, grade, assume))
    cases = engine.all_slips()
    others = other_failures(cases, engine.findings())
    if as_json:
        print_json(cases_json(cases, others))
    else:
        print("\n".join(case_lines(cases, others, engine.settings.angles)).rstrip())
