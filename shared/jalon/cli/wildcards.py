"""Expands wildcards in file arguments, which Windows' shells leave to the program.

Typer would do it for every argument, and expand variables too: the point `P$$1` would be stored as `P$1`.
"""

import glob
import os
from collections.abc import Callable
from functools import wraps
from pathlib import Path
from typing import Any

import typer

from jalon.errors import InputError

SHELL_EXPANDS = os.name != "nt"


def expand_file_arguments(program: typer.Typer) -> None:
    """Makes each path of a program's commands take `*`, `?` and a leading `~`."""
    if SHELL_EXPANDS:
        return
    for command in program.registered_commands:
        if command.callback and not hasattr(command.callback, "expands_paths"):
            command.callback = _expanding(command.callback)
    for group in program.registered_groups:
        if group.typer_instance:
            expand_file_arguments(group.typer_instance)


def _expanding(command: Callable[..., Any]) -> Callable[..., Any]:
    @wraps(command)
    def run(**arguments: object) -> Any:
        return command(**{name: _expanded(value) for name, value in arguments.items()})

    vars(run)["expands_paths"] = True
    return run


def _expanded(value: object) -> object:
    if isinstance(value, list) and all(isinstance(item, Path) for item in value):
        return [match for pattern in value for match in _matches(pattern)]
    if not isinstance(value, Path):
        return value
    first, *others = _matches(value)
    if others:
        raise InputError(f"matches {len(others) + 1} files; name one of them", str(value))
    return first


def _matches(path: Path) -> list[Path]:
    pattern = os.path.expanduser(path)  # noqa: PTH111 - Path.expanduser raises on a name like ~draft.gsi
    # On Windows a bracket is an ordinary letter of a file's name.
    found = glob.glob(pattern.replace("[", "[[]"), recursive=True)  # noqa: PTH207 - Path.glob takes no absolute pattern
    return [Path(name) for name in sorted(found) or [pattern]]
