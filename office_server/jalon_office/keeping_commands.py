"""The commands that keep an office safe."""

import typer

program = typer.Typer()
