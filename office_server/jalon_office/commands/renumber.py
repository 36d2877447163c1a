"""`jalon-office renumber`."""

import typer

program = typer.Typer()
