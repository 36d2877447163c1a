"""What spares a short command from loading code that it does not need."""

import copy
import os
from functools import partial
from pathlib import Path
from typing import Any, get_type_hints

from typer import Typer
from typer.core import TyperCommand, TyperGroup


class QuickCommand(TyperCommand):
    """A command that takes readable or new paths and absent options as they are, and leaves all other values to typer.

    To convert any value, typer loads pydantic, which takes longer than computing a thousand points.
    """

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        _take_plain_values(self, ctx)
        return super().parse_args(ctx, args)


class QuickGroup(TyperGroup):
    """The same for the options of a program."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        _take_plain_values(self, ctx)
        return super().parse_args(ctx, args)


def _take_plain_values(command: TyperCommand | TyperGroup, ctx: Any) -> None:
    types = get_type_hints(command.callback) if command.callback else {}
    for parameter in command.get_params(ctx):
        vars(parameter)["process_value"] = partial(_process_value, parameter, types.get(parameter.name))


def _process_value(parameter: Any, wanted: object, ctx: Any, value: Any) -> Any:
    if value is None and getattr(parameter, "is_flag", False):
        value = False
    elif value is None and not (parameter.required or parameter.callback):
        return () if parameter.multiple or parameter.nargs == -1 else None
    elif wanted is Path and (_is_readable(value) or _is_new(value)):
        return Path(value)
    elif wanted == list[Path] and isinstance(value, tuple) and value and all(map(_is_readable, value)):
        return list(map(Path, value))
    return type(parameter).process_value(parameter, ctx, value)


def _is_readable(path: object) -> bool:
    return isinstance(path, str) and os.access(path, os.R_OK)


def _is_new(path: object) -> bool:
    """No command has typer require that a path exists: each says itself what is missing."""
    return isinstance(path, str) and not os.path.lexists(path)


def only_command(program: Typer, name: str) -> Typer:
    """The program with this command alone, as typer prepares all that a program has."""
    alone = copy.copy(program)
    alone.registered_commands = [
        c for c in program.registered_commands if c.callback and (c.name or c.callback.__name__) == name
    ]
    alone.registered_groups = []
    return alone
