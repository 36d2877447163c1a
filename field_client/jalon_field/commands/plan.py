"""`jalon plan`."""

from typing import Annotated

import typer

from jalon.cli.common import console, print_json, read_ledger
from jalon.cli.program import AsJson, Assume, Grade, Inputs
from jalon.cli.quick_start import QuickCommand

program = typer.Typer()


@program.command("plan", cls=QuickCommand)
def plan_tapes(
    inputs: Inputs,
    max_length: Annotated[str, typer.Option(metavar="M", help="The longest tape, in metres.")] = "30",
    tapes_only: Annotated[
        bool, typer.Option("--tapes-only", help="Ask for no sight or GNSS position: the crew has left its station.")
    ] = False,
    as_json: AsJson = False,
    grade: Grade = None,
    assume: Assume = None,
) -> None:
    """List the sights, GNSS positions and tapes still to measure."""
    from jalon.book.values import plain_number
    from jalon.engine.compute import Engine
    from jalon.errors import InputError

    try:
        longest = float(plain_number(max_length))
    except InputError as error:
        raise error.at("--max-length") from None
    planned = Engine(read_ledger(inputs, grade, assume)).plan(longest, tapes_only=tapes_only)
    if as_json:
        from jalon.presentation.json.plan import plan_json

        print_json(plan_json(planned))
    else:
        from jalon.presentation.terminal.plan import print_plan

        print_plan(planned, console())
