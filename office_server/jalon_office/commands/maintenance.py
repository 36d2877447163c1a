"""`jalon-office sync-file`, `verify`, `backup` and `move`."""

import asyncio
from pathlib import Path
from typing import Annotated

import typer

from jalon.cli.common import FAILED, counted, print_notices
from jalon.cli.maintenance import ReadOnly, SyncFile, WriteOnly, print_verdict, run_sync_file
from jalon.errors import InputError
from jalon.jobs.run_async import run_in
from jalon_office.commands.options import DEFAULT_DATA, Data, JobName
from jalon_office.jobs import open_job
from jalon_office.storage.backup import Report, back_up_folder, verify_folder
from jalon_office.storage.folder import office_folder
from jalon_office.storage.office_store import DATABASE_SCHEMES, is_database, open_office_store

program = typer.Typer()


@program.command("sync-file")
def sync_file(
    name: JobName,
    file: SyncFile,
    read_only: ReadOnly = False,
    write_only: WriteOnly = False,
    data: Data = DEFAULT_DATA,
) -> None:
    """Exchange entries with crews through a file."""
    opening = open_job(open_office_store(data), name)
    run_in(opening, lambda job: run_sync_file(job, file, read_only=read_only, write_only=write_only))


@program.command()
def verify(
    name: Annotated[str | None, typer.Argument(metavar="[NAME]", help="One job. Otherwise all.")] = None,
    data: Data = DEFAULT_DATA,
) -> None:
    """Check the office's files, and every chain, signature and enrolment in them."""
    if is_database(data):
        from jalon_office.storage.postgres.backup import verify_database

        report = asyncio.run(verify_database(data, name))
    else:
        report = asyncio.run(verify_folder(office_folder(data), name))
    if not _print_report(report):
        raise typer.Exit(FAILED)
    print(f"Verified {counted(len(report.jobs), 'job', 'jobs')}.")


@program.command()
def backup(
    copy: Annotated[Path, typer.Argument(metavar="COPY", help="A new folder.")], data: Data = DEFAULT_DATA
) -> None:
    """Make a verified copy of the office, keys included, even while the server runs."""
    if str(copy).startswith(DATABASE_SCHEMES):
        raise InputError("a backup is a folder; to fill a database, use: jalon-office move")
    if is_database(data):
        from jalon_office.storage.postgres.backup import back_up_database

        report = asyncio.run(back_up_database(data, copy))
    else:
        report = asyncio.run(back_up_folder(office_folder(data), copy))
    sound = _print_report(report)
    print(f"Copied {counted(len(report.jobs), 'job', 'jobs')} and the office's keys to {copy}.")
    if not sound:
        print_notices(["The copy has the faults named above. Keep your older backups."])
        raise typer.Exit(FAILED)


@program.command()
def move(
    to: Annotated[str, typer.Option("--to", metavar="URL", help="An empty database, as postgresql://...")],
    data: Annotated[
        str, typer.Option("--data", metavar="FOLDER", help="The folder that holds the office, or a backup.")
    ] = DEFAULT_DATA,
) -> None:
    """Move an office from a folder into PostgreSQL, all or nothing. The folder is left as it is."""
    if is_database(data):
        raise InputError("--data must be a folder; make one from a database with: jalon-office backup")
    if not to.startswith(DATABASE_SCHEMES) or not is_database(to):
        raise InputError("--to must be an address that begins with postgresql://")
    from jalon_office.storage.postgres.address import shown_address
    from jalon_office.storage.postgres.backup import move_office

    report = asyncio.run(move_office(office_folder(data), to))
    _print_report(report)
    print(f"Moved {counted(len(report.jobs), 'job', 'jobs')}, the keys and the accounts to {shown_address(to)}.")
    print(f"Serve from there at the same address as before. {data} is unchanged; do not serve it again.")


def _print_report(report: Report) -> bool:
    """Prints each job's verdict and the other faults. True if all is sound."""
    sound = [print_verdict(job, verdict) for job, verdict in report.jobs.items()]
    print_notices(report.faults)
    return all(sound) and not report.faults
