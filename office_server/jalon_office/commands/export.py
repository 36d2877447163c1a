"""`jalon-office export`."""

import typer

program = typer.Typer()
