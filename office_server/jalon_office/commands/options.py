"""The option that every office command takes."""

from typing import Annotated

import typer

DEFAULT_DATA = "office-data"
Data = Annotated[
    str,
    typer.Option(
        "--data",
        metavar="FOLDER|URL",
        envvar="JALON_OFFICE_DATA",
        help="The folder or the postgresql:// database that holds the office.",
    ),
]
