"""The options and arguments that the office's commands share."""

from typing import Annotated

import typer

DEFAULT_DATA = "office-data"
JobName = Annotated[str, typer.Argument(metavar="NAME", help="The job's name.")]
Data = Annotated[
    str,
    typer.Option(
        "--data",
        metavar="FOLDER|URL",
        envvar="JALON_OFFICE_DATA",
        help="The folder or the postgresql:// database that holds the office.",
    ),
]
