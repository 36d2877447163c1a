"""The options and arguments that the office's commands share."""

import os
from typing import Annotated

import typer


def _with_home(data: str) -> str:
    """Windows' shells leave a leading ~ to the program."""
    return os.path.expanduser(data)  # noqa: PTH111 - a URL is no Path


DEFAULT_DATA = "office-data"
JobName = Annotated[str, typer.Argument(metavar="NAME", help="The job's name.")]
Data = Annotated[
    str,
    typer.Option(
        "--data",
        metavar="FOLDER|URL",
        envvar="JALON_OFFICE_DATA",
        callback=_with_home,
        help="The folder or the postgresql:// database that holds the office.",
    ),
]
