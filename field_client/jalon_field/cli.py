"""The `jalon` command. It loads no more than its arguments call for, as that is most of a short command's time."""

import os
import sys
from contextlib import nullcontext
from functools import cache, partial
from pathlib import Path
from typing import TYPE_CHECKING

from jalon.collector import reuse_memory, without_collection

if TYPE_CHECKING:
    from collections.abc import Callable

    from typer import Typer

# These keep nearly all that they build, so the garbage collector would find nothing.
_ONE_PASS = {"compute", "adjust", "read", "log", "export"}


@cache
def _whole_program() -> "Typer":
    from jalon_field.basic_commands import program
    from jalon_field.commands import cogo, explain, maintenance, plan, reductions, renumber, serial_port

    for module in (maintenance, serial_port, renumber, plan, explain):
        program.add_typer(module.program)
    program.add_typer(cogo.program, name="cogo")
    program.add_typer(reductions.program)
    return program


def __getattr__(name: str) -> "Typer":
    if name != "program":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return _whole_program()


def _command(name: str, words: list[str]) -> "Callable[[], None]":
    """What runs a command with these further words. Files and `--json` alone leave nothing for typer to parse."""
    files = [word for word in words if word != "--json"]
    if name in ("compute", "adjust") and files and all(map(_is_plain_file, files)):
        from jalon.cli.common import run_command
        from jalon.cli.compute import adjust_inputs, compute_inputs

        work = compute_inputs if name == "compute" else adjust_inputs
        return partial(run_command, partial(work, list(map(Path, files)), "--json" in words), "jalon")
    from jalon.cli.program import run_program
    from jalon.cli.quick_start import only_command
    from jalon_field.basic_commands import in_a_terminal, program

    if len(sys.argv) == 1 and in_a_terminal():
        sys.argv.append("start")
    is_alone = name in _ONE_PASS or name == "open"
    return partial(run_program, only_command(program, name) if is_alone else _whole_program(), "jalon")


def _is_plain_file(word: str) -> bool:
    return not word.startswith(("-", "~")) and os.access(word, os.R_OK)


def main() -> None:
    name, *words = sys.argv[1:] or [""]
    reuse_memory()
    # What has been loaded stays to the end.
    with without_collection(keep=True):
        command = _command(name, words)
    with without_collection(keep=True) if name in _ONE_PASS else nullcontext():
        command()


if __name__ == "__main__":
    main()
