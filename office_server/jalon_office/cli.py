"""The `jalon-office` command."""

import asyncio
from collections.abc import Sequence
from contextlib import aclosing
from pathlib import Path
from typing import Annotated

import typer

from jalon.cli.add_import import add_entries, import_into
from jalon.cli.common import counted, print_notices
from jalon.cli.compute import print_computed
from jalon.cli.log import show_log
from jalon.cli.program import (
    AsJson,
    Assume,
    Entries,
    Files,
    Grade,
    Settings,
    Strict,
    add_version_option,
    new_program,
    run_program,
)
from jalon.jobs.job import Job
from jalon.jobs.new_job import opening_entries
from jalon.jobs.run_async import run_in
from jalon.journal.sync.invitation import is_encrypted, office_url
from jalon.readers.options import read_hints
from jalon_office.commands import accounts, export, jobs, maintenance, renumber, serve
from jalon_office.commands.options import DEFAULT_DATA, Data, JobName
from jalon_office.jobs import create_job, open_crews, open_job
from jalon_office.storage.office_store import OfficeStore, open_office_store

program = new_program("The office that Jalon's crews sync with.")
add_version_option(program, "jalon-office")
program.add_typer(serve.program)
program.add_typer(jobs.program)
program.add_typer(maintenance.program)
program.add_typer(accounts.program)
program.add_typer(export.program)
program.add_typer(renumber.program)

Crew = Annotated[str, typer.Option("--crew", metavar="CREW", help="The crew's name.")]


@program.command()
def new(
    name: JobName,
    settings: Settings = None,
    data: Data = DEFAULT_DATA,
    old: Annotated[
        str | None,
        typer.Option("--from", metavar="OLD", help="Take over this job's settings, parcels and accepted points."),
    ] = None,
) -> None:
    """Create a job."""
    if old is not None:
        run_in(aclosing(open_office_store(data)), lambda store: _new_from(store, name, old, settings or ()))
        return
    # Bad settings should not leave a new, empty office behind.
    opening_entries(settings or ())
    asyncio.run(create_job(open_office_store(data, create=True), name, settings or ()))
    print(f"Created {name}.")


async def _new_from(office_store: OfficeStore, name: str, old: str, settings: Sequence[str]) -> None:
    from jalon.engine.compute import compute as compute_ledger
    from jalon.jobs.carry_over import carry_over

    async with open_job(office_store, old) as job:
        carried = carry_over(job.ledger, compute_ledger(job.ledger), old)
    await create_job(office_store, name, settings, carried)
    points, parcels = counted(carried.points, "point", "points"), counted(carried.parcels, "parcel", "parcels")
    print(f"Created {name}, with {points} and {parcels} of {old}.")
    print_notices(carried.notices)


@program.command()
def add(name: JobName, entries: Entries = None, data: Data = DEFAULT_DATA) -> None:
    """Add entries, and print each one's REF once it is on disk."""
    run_in(open_job(open_office_store(data), name), lambda job: add_entries(job, entries))


@program.command("import")
def import_files(
    name: JobName, files: Files, grade: Grade = None, assume: Assume = None, data: Data = DEFAULT_DATA
) -> None:
    """Add files to a job, all or nothing."""
    run_in(open_job(open_office_store(data), name), lambda job: import_into(job, files, read_hints(grade, assume)))


@program.command()
def invite(
    name: JobName,
    crew: Crew,
    url: Annotated[str, typer.Option("--url", metavar="URL", help="Where the crew reaches this office.")],
    days: Annotated[float, typer.Option(help="How long the invitation can be used.")] = 7,
    certificate: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Pin this certificate's key, in place of the one last served.")
    ] = None,
    data: Data = DEFAULT_DATA,
) -> None:
    """Print a single-use invitation."""
    from jalon_office.auth.certificates import invitation_pin

    office_store = open_office_store(data)
    pin = (
        asyncio.run(invitation_pin(office_store, certificate)) if is_encrypted(office_url(url)) or certificate else None
    )
    print(run_in(open_crews(office_store, name), lambda crews: crews.invite(crew, url, days, pin)))


@program.command()
def revoke(name: JobName, crew: Crew, data: Data = DEFAULT_DATA) -> None:
    """Stop a crew's access. Its past entries stay."""
    run_in(open_crews(open_office_store(data), name), lambda crews: crews.revoke(crew))
    print(f"Revoked {crew}.")


@program.command()
def adopt(
    name: JobName,
    crew: Crew,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="List the entries, and adopt nothing.")] = False,
    data: Data = DEFAULT_DATA,
) -> None:
    """Take in the entries that a revoked crew has handed over. It stays revoked."""
    if dry_run:
        waiting = run_in(open_crews(open_office_store(data), name), lambda crews: crews.handed_over(crew)).entries
        print(*(f"{entry.ref}  {entry.text}" for entry in waiting), f"To adopt: {counted(len(waiting))}.", sep="\n")
    elif count := run_in(open_crews(open_office_store(data), name), lambda crews: crews.adopt(crew)):
        print(f"Adopted {counted(count)} of {crew}.")
    else:
        print(f"Nothing of {crew} waits to be adopted. Bring its entries in first, with: jalon-office sync-file")


@program.command()
def compute(name: JobName, as_json: AsJson = False, strict: Strict = False, data: Data = DEFAULT_DATA) -> None:
    """Show coordinates, classes and findings."""

    async def show(job: Job) -> None:
        print_computed(job.ledger, as_json=as_json, strict=strict)

    run_in(open_job(open_office_store(data), name), show)


@program.command()
def log(name: JobName, as_json: AsJson = False, data: Data = DEFAULT_DATA) -> None:
    """List every entry, with its REF."""
    run_in(open_job(open_office_store(data), name), lambda job: show_log(job, as_json=as_json))


def main() -> None:
    run_program(program, "jalon-office")


if __name__ == "__main__":
    main()
