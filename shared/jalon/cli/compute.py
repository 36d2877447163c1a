"""The `compute` and `adjust` commands. They do without typer, so that a plain call need not load it."""

import sys
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from jalon.cli.common import FAILED, console, print_json, print_notices, read_ledger
from jalon.collector import leave_to_exit, without_collection
from jalon.errors import InputError
from jalon.readers.options import read_hints

if TYPE_CHECKING:
    from jalon.book.ledger import Ledger
    from jalon.jobs.adjust import Choice


def print_computed(ledger: "Ledger", *, as_json: bool, strict: bool) -> None:
    from jalon.engine.compute import Engine

    with without_collection():
        result = (engine := Engine(ledger)).result()
    leave_to_exit(engine, result)
    if as_json:
        from jalon.presentation.json.result import result_json

        print_json(document := result_json(result))
        leave_to_exit(document)
    else:
        from jalon.presentation.terminal.tables import print_result

        print_result(result, console())
    if strict and not result.complete:
        sys.exit(FAILED)


def compute_inputs(
    inputs: Sequence[Path],
    as_json: bool,
    strict: bool = False,
    grade: int | None = None,
    assume: list[str] | None = None,
) -> None:
    print_computed(read_ledger(inputs, grade, assume), as_json=as_json, strict=strict)


def adjust_inputs(
    inputs: Sequence[Path],
    as_json: bool,
    grade: int | None = None,
    assume: list[str] | None = None,
    choice: "Choice | None" = None,
    robust: bool = False,
) -> None:
    from jalon.jobs.adjust import Choice, adjust_survey, read_survey

    survey, notices = read_survey(inputs, read_hints(grade, assume), choice or Choice())
    print_notices(notices)
    try:
        report = adjust_survey(survey, robust=robust)
    except InputError as error:
        raise error.at(", ".join(map(str, inputs))) from None
    leave_to_exit(survey, report)
    if as_json:
        from jalon.presentation.json.adjustment import adjustment_json

        sys.stdout.writelines(adjustment_json(report))
    else:
        from jalon.presentation.terminal.adjustment import print_adjustment

        print_adjustment(report, console())
