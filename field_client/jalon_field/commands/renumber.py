"""`jalon renumber`."""

from typing import Annotated

import typer

from jalon.cli.common import counted, in_job
from jalon.cli.program import JobFile

program = typer.Typer()


@program.command()
def renumber(
    path: JobFile,
    first: Annotated[str, typer.Argument(metavar="FIRST")] = "",
    last: Annotated[str, typer.Argument(metavar="LAST")] = "",
    by: Annotated[str, typer.Option("--by", metavar="N", help="What to add, like 100 or -100.")] = "",
    crew: Annotated[str | None, typer.Option("--crew", metavar="CREW", help="In that crew's entries.")] = None,
    all_crews: Annotated[bool, typer.Option("--all", help="In everyone's entries.")] = False,
    undo: Annotated[bool, typer.Option("--undo", help="Undo this crew's last renumbering.")] = False,
) -> None:
    """Add N to the point numbers from FIRST to LAST, in this crew's entries."""
    from jalon.errors import InputError
    from jalon.jobs import renumber as renumbering
    from jalon.jobs.job import Job

    if (any((first, by, crew, all_crews)) if undo else not (first and by)) or (crew and all_crews):
        raise InputError("write: jalon renumber JOB FIRST [LAST] --by N [--crew CREW | --all], or JOB --undo")

    async def work(job: Job) -> None:
        if undo:
            await renumbering.undo_last_renumbering(job)
            print("Undid the last renumbering.")
            return
        shift = renumbering.read_shift(first, last, by, None if all_crews else crew or job.crew)
        print(f"Renumbered the points in {counted(len(await renumbering.renumber(job, job.crew, shift)) - 1)}.")

    in_job(path, work)
