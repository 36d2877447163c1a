"""The options, output and exit statuses that the field's and the office's command lines share."""

import io
import json
import os
import sys
from collections.abc import Awaitable, Callable, Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, TypeVar

import typer
from typer.core import TyperArgument

from jalon.cli.quick_start import QuickGroup, leave_to_exit
from jalon.cli.wildcards import expand_file_arguments
from jalon.collector import without_collection
from jalon.errors import InputError, plain_cause
from jalon.journal.errors import StoreError, SyncError
from jalon.readers.options import read_hints
from jalon.version import __version__

if TYPE_CHECKING:
    from jalon.book.ledger import Ledger
    from jalon.jobs.job import Job
    from jalon.presentation.terminal.output import Output

T = TypeVar("T")

FAILED = 1
BAD_INPUT = 2
_encode = json.JSONEncoder(allow_nan=False, check_circular=False).encode

AsJson = Annotated[bool, typer.Option("--json", help="Print JSON. Computed values are in metres and gon.")]
Strict = Annotated[bool, typer.Option("--strict", help="Exit with 1 unless every point is determined and accepted.")]
Grade = Annotated[
    int | None, typer.Option("--class", metavar="N", help="The class (1, 2, 3 or 5) of points given by coordinates.")
]
Assume = Annotated[
    list[str] | None,
    typer.Option("--assume", metavar="KEY=VALUE", help="What a file leaves open, like order=ne or crs=LV03."),
]
JobFile = Annotated[Path, typer.Argument(metavar="JOB", help="The job's file, like village.jalon.")]
Settings = Annotated[list[str] | None, typer.Argument(metavar="[KEY=VALUE]...", help="Settings, like level=TS2.")]
Entries = Annotated[
    list[str] | None, typer.Argument(metavar="[ENTRY]...", help="One entry each. With none, standard input is read.")
]
Inputs = Annotated[
    list[Path], typer.Argument(metavar="INPUT...", help="A job, field books, instrument files or point lists.")
]
Files = Annotated[list[Path], typer.Argument(metavar="FILE...", help="Field books, instrument files or point lists.")]


class _Program(QuickGroup):
    """A program whose help shows each argument as its `metavar` is written, without braces or a Python type."""

    def __init__(self, *args: Any, **settings: Any) -> None:
        super().__init__(*args, **settings)
        commands: list[Any] = [self]
        for command in commands:
            commands += getattr(command, "commands", {}).values()
            for argument in (parameter for parameter in command.params if isinstance(parameter, TyperArgument)):
                name = argument.metavar = argument.metavar or argument.name.upper()
                usage = [name if argument.required or name.startswith("[") else f"[{name}]"]
                vars(argument).update(get_usage_pieces=lambda ctx, usage=usage: usage, display_type_rich=lambda ctx: "")


def new_program(summary: str) -> typer.Typer:
    return typer.Typer(
        cls=_Program,
        help=summary,
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
    )


def add_version_option(program: typer.Typer, name: str) -> None:
    def show(asked: bool) -> None:
        if asked:
            print(name, __version__)
            raise typer.Exit

    @program.callback()
    def options(
        version: bool = typer.Option(
            False, "--version", callback=show, is_eager=True, help="Show the version and exit."
        ),
    ) -> None:
        pass


def run_program(program: typer.Typer, name: str) -> None:
    for stream in (sys.stdout, sys.stderr):
        # Windows would redirect in a code page that may have no φ, nor the letters of a point's name.
        if isinstance(stream, io.TextIOWrapper):
            chosen = stream.isatty() or os.environ.get("PYTHONIOENCODING")
            stream.reconfigure(encoding=None if chosen else "utf-8", errors="backslashreplace")
    expand_file_arguments(program)
    try:
        try:
            program(prog_name=name, windows_expand_args=False)
        finally:
            sys.stdout.flush()
    except InputError as error:
        print_notices([str(error)])
        sys.exit(BAD_INPUT)
    except (SyncError, StoreError) as error:
        print_notices([str(error)])
        sys.exit(FAILED)
    except OSError as error:
        if not isinstance(error, BrokenPipeError):
            print_notices([f"{error.filename or name}: {plain_cause(error)}"])
        # Python would fail on the same output once more while exiting.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        sys.exit(FAILED)


def in_job(path: Path, work: Callable[["Job"], Awaitable[T]]) -> T:
    """Opens a job file, works on it, and closes it."""
    from jalon.jobs.job import Job
    from jalon.jobs.run_async import run_in

    return run_in(Job.open(path), work)


def print_notices(notices: Iterable[str]) -> None:
    """Prints notices on standard error, which leaves standard output to what scripts read."""
    for notice in notices:
        print(notice, file=sys.stderr)


def read_ledger(inputs: Sequence[Path], grade: int | None, assume: list[str] | None) -> "Ledger":
    """Reads a command's inputs, as its --class and --assume say, and prints the notices."""
    from jalon.jobs.inputs import read_inputs

    ledger, notices = read_inputs(inputs, read_hints(grade, assume))
    print_notices(notices)
    return ledger


def counted(count: int, one: str = "entry", many: str = "entries") -> str:
    return f"{count} {one if count == 1 else many}"


def print_json(document: object) -> None:
    """Prints JSON with a line for each point, tape or entry: much faster than full indentation, and easy to search."""
    print(_json_text(document, ""))


def _json_text(value: object, indent: str) -> str:
    items = value.values() if isinstance(value, dict) else value if isinstance(value, list) else ()
    if not any(isinstance(item, list | dict) for item in items):
        return _encode(value)
    inner = indent + "  "
    if isinstance(value, dict):
        texts = map(_encode, items) if indent else (_json_text(item, inner) for item in items)
        lines, brackets = map(": ".join, zip(map(_encode, value), texts, strict=True)), "{}"
    else:
        lines, brackets = map(_encode, items), "[]"
    body = f",\n{inner}".join(lines)
    return f"{brackets[0]}\n{inner}{body}\n{indent}{brackets[1]}"


def console() -> "Output":
    from jalon.presentation.terminal.output import standard_output

    return standard_output()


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
        raise typer.Exit(FAILED)
