"""The commands that say why a point has its class, and what may have been keyed wrongly."""

import os
from typing import Annotated, Any

import typer

from jalon.cli.common import console, print_json, read_ledger
from jalon.cli.program import AsJson, Assume, Grade, Inputs
from jalon.cli.quick_start import QuickCommand

program = typer.Typer()

PointId = Annotated[str, typer.Argument(metavar="ID", help="The point to explain.")]


class _ExplainCommand(QuickCommand):
    """Typer takes the last word for the ID. If that is a file and the only word, it is the ID that is missing."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        given = self.make_parser(ctx).parse_args(list(args))[0]
        if not (given.get("inputs") or given.get("help")) and os.path.isfile(given.get("point") or ""):  # noqa: PTH113 - Path raises on a long name
            ctx.fail("Missing argument 'ID'.")
        return super().parse_args(ctx, args)


@program.command(cls=_ExplainCommand)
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
