"""The commands that manage accounts."""

import typer

program = typer.Typer()
