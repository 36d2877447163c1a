"""`jalon-office renumber`."""

from typing import Annotated

import typer

from jalon.book.records import OFFICE_CREW
from jalon.cli.common import counted
from jalon.jobs import renumber as renumbering
from jalon.jobs.run_async import run_in
from jalon_office.commands.options import DEFAULT_DATA, Data, JobName
from jalon_office.jobs import open_job
from jalon_office.storage.office_store import open_office_store

program = typer.Typer()


@program.command()
def renumber(
    name: JobName,
    first: Annotated[str, typer.Argument(metavar="FIRST")],
    last: Annotated[str, typer.Argument(metavar="LAST")],
    by: Annotated[str, typer.Option("--by", metavar="N", help="What to add, like 100 or -100.")],
    crew: Annotated[str | None, typer.Option("--crew", metavar="CREW", help="Only in this crew's entries.")] = None,
    data: Data = DEFAULT_DATA,
) -> None:
    """Add N to the point numbers from FIRST to LAST."""
    shift = renumbering.read_shift(first, last, by, crew)
    records = run_in(open_job(open_office_store(data), name), lambda job: renumbering.renumber(job, OFFICE_CREW, shift))
    print(f"Renumbered the points in {counted(len(records) - 1)}.")
