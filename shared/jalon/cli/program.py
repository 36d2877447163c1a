"""The typer program and the options that the field's and the office's command lines share."""

from pathlib import Path
from typing import Annotated, Any

import typer
from typer.core import TyperArgument

from jalon.cli.common import run_command
from jalon.cli.quick_start import QuickGroup
from jalon.cli.wildcards import expand_file_arguments
from jalon.version import __version__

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
    expand_file_arguments(program)
    run_command(lambda: program(prog_name=name, windows_expand_args=False), name)
