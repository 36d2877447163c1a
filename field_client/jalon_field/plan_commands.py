import typer

program = typer.Typer()
