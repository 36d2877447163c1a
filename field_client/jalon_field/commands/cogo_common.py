"""The frame of the `jalon cogo` commands: their shared options, and reading, storing and printing an answer."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from inspect import Parameter, Signature, signature
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer.core import TyperCommand

from jalon.cli.common import console, in_job, print_json, print_notices, read_ledger
from jalon.cli.program import AsJson, Assume, Grade, new_program
from jalon.errors import InputError

if TYPE_CHECKING:
    from jalon.book.records import Record
    from jalon.presentation.cogo_answer import Answer

In = Annotated[
    list[Path] | None, typer.Option("--in", metavar="INPUT", help="A job or file with the points. Repeatable.")
]
Store = Annotated[
    list[str] | None, typer.Option("--store", metavar="ID...", help="Add the points to the job, one id for each.")
]
Question = Callable[..., "Answer"]

program = new_program(
    "Coordinate geometry. A point is an id from --in, or EAST:NORTH[:HEIGHT]."
    " A line is two points, or a point and bearing=ANGLE. Offsets are positive to the right."
)


class CogoCommand(TyperCommand):
    """A command that takes negative numbers as arguments, and any number of ids after one --store."""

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


def command(*, stores: bool) -> Callable[[Question], None]:
    """Makes a subcommand of a function that takes a CogoContext, then its own arguments, and gives an Answer.

    The subcommand also gets the options of `_ask`: `--store` only if it `stores`.
    """

    def register(question: Question) -> None:
        specific = list(signature(question).parameters.values())[1:]
        shared = [p for p in list(signature(_ask).parameters.values())[2:] if stores or p.name != "store"]

        def run(**given: Any) -> None:
            _ask(question, {parameter.name: given.pop(parameter.name) for parameter in specific}, **given)

        # Typer finds a command's parameters in these two places.
        run.__signature__ = Signature([*specific, *shared])  # type: ignore[attr-defined]
        run.__annotations__ = {parameter.name: parameter.annotation for parameter in (*specific, *shared)}
        program.command(_name(question), cls=CogoCommand, help=question.__doc__)(run)

    return register


def _name(question: Question) -> str:
    return question.__name__.replace("_", "-")


def _construction(question: Question, typed: Mapping[str, Any]) -> str:
    """The words that tell, in the log, how stored points were made: arguments, then options, then a list."""
    words, listed = [_name(question)], []
    for name, value in typed.items():
        if isinstance(value, list):
            listed = value
        elif signature(question).parameters[name].kind is not Parameter.KEYWORD_ONLY:
            words.append(value)
        elif value is not None and value is not False:
            words.append(name if value is True else f"{name}={value}")
    return " ".join([*words, *listed])


def _ask(
    question: Question,
    typed: Mapping[str, Any],
    *,
    inputs: In = None,
    grade: Grade = None,
    assume: Assume = None,
    as_json: AsJson = False,
    store: Store = None,
) -> None:
    """Reads the inputs, then prints the answer to a question, and stores its points if asked to."""
    from jalon.engine.compute import compute
    from jalon.jobs.cogo.context import CogoContext
    from jalon.presentation.cogo_answer import answer_json
    from jalon.translation import ENGLISH, language, speaking

    ledger = read_ledger(inputs or (), grade, assume)
    with speaking(ENGLISH if as_json else language()):
        context = CogoContext(compute(ledger))
        answer = question(context, **typed)
    print_notices(f"Warning: {warning}" for warning in context.warnings)
    refs: dict[str, str] = {}
    if store:
        from jalon.jobs.cogo.storing import constructed_entries

        # Scripts expect an entry for each point, so the command stores no chain.
        entries = constructed_entries(ledger, replace(answer, walls=None), store, _construction(question, typed))
        records = add_to_job(inputs or (), entries.values(), "--store")
        refs = {point: record.ref for point, record in zip(entries, records, strict=True)}
    if as_json:
        stored = [{"id": point, "ref": ref} for point, ref in refs.items()]
        print_json(answer_json(answer) | {"warnings": context.warnings, "stored": stored})
        return
    from jalon.presentation.terminal.cogo import print_answer

    if refs:
        answer = replace(answer, rows=[row._replace(name=point) for row, point in zip(answer.rows, refs, strict=True)])
    print_answer(answer, context.settings.angles, console())
    for point, ref in refs.items():
        print(f"Stored {point} as constructed: {ref}")


def add_to_job(inputs: Sequence[Path], lines: Iterable[str], asked_by: str) -> list["Record"]:
    """Stores entries, all or none, in the job among the inputs."""
    from jalon.journal.storage.job_file import is_job_file

    path = next(filter(is_job_file, inputs), None)
    if path is None:
        raise InputError(f"nothing was stored: {asked_by} needs a job, named with --in")
    return in_job(path, lambda job: job.add(lines))
