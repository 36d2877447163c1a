"""Prints, as JSON, every command of both programs with its arguments and flags."""

import json

import typer.main

import jalon_field.cli
import jalon_office.cli


def commands(name, command):
    arguments = [parameter for parameter in command.params if parameter.param_type_name == "argument"]
    options = [parameter for parameter in command.params if parameter.param_type_name == "option"]
    flags = {
        flag: {"takes a value": not option.is_flag, "repeats": option.multiple}
        for option in options
        for flag in (*option.opts, *option.secondary_opts)
    }
    required = [option.opts[0] for option in options if option.required]
    required += [f"argument {at + 1}" for at, argument in enumerate(arguments) if argument.required]
    yield name, {"flags": flags, "arguments": dict(enumerate(a.nargs for a in arguments)), "required": required}
    for word, subcommand in getattr(command, "commands", {}).items():
        yield from commands(f"{name} {word}", subcommand)


programs = {"jalon": jalon_field.cli.program, "jalon-office": jalon_office.cli.program}
print(
    json.dumps(dict(c for name, program in programs.items() for c in commands(name, typer.main.get_command(program))))
)
