"""The option that every office command takes."""

from typing import Annotated

import typer

DEFAULT_DATA = "office-data"
Data = Annotated[str, typer.Option("--data", metavar="FOLDER", help="The folder that holds the office.")]
