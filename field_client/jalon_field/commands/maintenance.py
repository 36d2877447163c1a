"""`jalon sync-file`, `verify`, `backup` and `recover`."""

from pathlib import Path
from typing import Annotated

import typer

from jalon.cli.common import FAILED, counted, in_job, print_notices
from jalon.cli.maintenance import ReadOnly, SyncFile, WriteOnly, print_verdict, run_sync_file
from jalon.cli.program import JobFile

program = typer.Typer()


@program.command("sync-file")
def sync_file(path: JobFile, file: SyncFile, read_only: ReadOnly = False, write_only: WriteOnly = False) -> None:
    """Exchange entries with the office or another crew, through a file."""
    from jalon.jobs.job import Job

    async def exchange(job: Job) -> None:
        await run_sync_file(job, file, read_only=read_only, write_only=write_only)
        print(f"Not yet acknowledged by the office: {await job.unsent()}.")

    in_job(path, exchange)


@program.command()
def verify(path: JobFile) -> None:
    """Check the file, and every chain, signature and enrolment in it."""
    import asyncio

    from jalon.journal.storage.verification import verify_file

    if not print_verdict(path, asyncio.run(verify_file(path))):
        raise typer.Exit(FAILED)


@program.command()
def backup(path: JobFile, copy: Annotated[Path, typer.Argument(metavar="COPY", help="A new file.")]) -> None:
    """Make a verified copy, even while the job is in use."""
    import asyncio

    from jalon.journal.storage.backup import back_up

    verdict = asyncio.run(back_up(path, copy))
    print_notices(f"{path}: {fault}" for fault in verdict.unadmitted)
    print(f"Copied {counted(verdict.events, 'event', 'events')} to {copy}, and verified the copy.")


@program.command()
def recover(path: JobFile, new: Annotated[Path, typer.Argument(metavar="NEW", help="A new file.")]) -> None:
    """Save what is intact of a damaged job, and say what is missing."""
    import asyncio

    from jalon.cli.recover import recover as recover_job

    print("\n".join(asyncio.run(recover_job(path, new))))
