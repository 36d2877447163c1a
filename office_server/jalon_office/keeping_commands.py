"""`jalon-office sync-file`, `verify` and `backup`."""

import asyncio
from pathlib import Path
from typing import Annotated

import typer

from jalon.jobs.keeping import ReadOnly, SyncFile, WriteOnly, carry_by_file, print_verdict
from jalon.jobs.program import FAILED, counted, tell

program = typer.Typer()

_DEFAULT_DATA = "office-data"
Data = Annotated[str, typer.Option("--data", metavar="FOLDER", help="The folder that holds the office.")]


@program.command("sync-file")
def sync_file(
    name: Annotated[str, typer.Argument(metavar="NAME", help="The job's name.")],
    file: SyncFile,
    read_only: ReadOnly = False,
    write_only: WriteOnly = False,
    data: Data = _DEFAULT_DATA,
) -> None:
    """Exchange entries with crews through a file."""
    from jalon.jobs.running import run_in
    from jalon_office.archive import open_archive
    from jalon_office.office import open_job

    opening = open_job(open_archive(data), name)
    run_in(opening, lambda job: carry_by_file(job, file, read_only=read_only, write_only=write_only))


@program.command()
def verify(
    name: Annotated[str | None, typer.Argument(metavar="[NAME]", help="One job. Otherwise all.")] = None,
    data: Data = _DEFAULT_DATA,
) -> None:
    """Check the office's files, and every chain, signature and enrolment in them."""
    from jalon_office.safekeeping import office_folder, verify_office

    verdicts = asyncio.run(verify_office(office_folder(data), name))
    sound = [print_verdict(job, verdict) for job, verdict in verdicts.items()]
    if not all(sound):
        raise typer.Exit(FAILED)
    print(f"Verified {counted(len(sound), 'job', 'jobs')}.")


@program.command()
def backup(
    copy: Annotated[Path, typer.Argument(metavar="COPY", help="A new folder.")], data: Data = _DEFAULT_DATA
) -> None:
    """Make a verified copy of the office, keys included, even while the server runs."""
    from jalon_office.safekeeping import back_up_office, office_folder

    verdicts = asyncio.run(back_up_office(office_folder(data), copy))
    sound = [print_verdict(job, verdict) for job, verdict in verdicts.items()]
    print(f"Copied {counted(len(sound), 'job', 'jobs')} and the office's keys to {copy}.")
    if not all(sound):
        tell(["The copy has the faults named above. Keep your older backups."])
        raise typer.Exit(FAILED)
