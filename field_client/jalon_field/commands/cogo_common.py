"""What the `jalon cogo` commands share: their common options, and reading, storing and printing an answer."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer.core import TyperCommand

from jalon.cli.common import console, print_json, tell
from jalon.errors import InputError
from jalon.readers.options import Hints

if TYPE_CHECKING:
    from jalon.jobs.cogo.context import CogoContext
    from jalon.presentation.terminal.cogo import Answer

In = Annotated[
    list[Path] | None, typer.Option("--in", metavar="INPUT", help="A job or file with the points. Repeatable.")
]
Store = Annotated[
    list[str] | None, typer.Option("--store", metavar="ID...", help="Add the points to the job, one id for each.")
]


class CogoCommand(TyperCommand):
    """Takes negative numbers as arguments, and any number of ids after one --store."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        # To the parser -3.5 is an unknown option, so it must let those pass; mistyped ones are caught here.
        ctx.ignore_unknown_options = True
        known = {name for parameter in self.get_params(ctx) for name in parameter.opts}
        spread: list[str] = []
        option = ""
        for word in args:
            if word.startswith("--") and option != "--":
                option = word.partition("=")[0]
                if option not in {*known, "--"}:
                    ctx.fail(f"No such option: {option}")
            elif option == "--store" and spread[-1] != option:
                spread.append(option)
            spread.append(word)
        return super().parse_args(ctx, spread)


def ask(
    question: Callable[["CogoContext"], "Answer"],
    inputs: Sequence[Path] | None,
    hints: Hints,
    as_json: bool,
    store: Sequence[str] | None = None,
    by: Sequence[str] = (),
) -> None:
    """Answers a question about the inputs. `by` holds the words that tell, in the log, how stored points were made."""
    from jalon.engine.compute import compute
    from jalon.jobs.cogo.context import CogoContext
    from jalon.jobs.inputs import read_inputs
    from jalon.presentation.terminal.cogo import answer_json, print_answer
    from jalon.translation import ENGLISH, language, speaking

    ledger, notices = read_inputs(inputs or (), hints)
    tell(notices)
    with speaking(ENGLISH if as_json else language()):
        context = CogoContext(compute(ledger))
        answer = question(context)
    tell(f"Warning: {warning}" for warning in context.warnings)
    refs = {}
    if store:
        from jalon.jobs.cogo.storing import constructed_entries

        refs = _add(inputs or (), constructed_entries(ledger, answer, store, " ".join(by)))
    if as_json:
        stored = [{"id": point, "ref": ref} for point, ref in refs.items()]
        print_json(answer_json(answer) | {"warnings": context.warnings, "stored": stored})
        return
    if refs:
        answer = replace(answer, rows=[row._replace(name=point) for row, point in zip(answer.rows, refs, strict=True)])
    print_answer(answer, context.settings.angles, console())
    for point, ref in refs.items():
        print(f"Stored {point} as constructed: {ref}")


def _add(inputs: Sequence[Path], entries: dict[str, str]) -> dict[str, str]:
    from jalon.jobs.job import Job
    from jalon.jobs.run_async import run_in
    from jalon.journal.storage.job_file import is_job_file

    path = next(filter(is_job_file, inputs), None)
    if path is None:
        raise InputError("nothing was stored: --store needs a job, named with --in")
    records = run_in(Job.open(path), lambda job: job.add(entries.values()))
    return {point: record.ref for point, record in zip(entries, records, strict=True)}
