"""`jalon-office jobs`, `rename`, `archive`, `unarchive` and `restore-job`."""

from contextlib import aclosing
from pathlib import Path
from typing import Annotated

import typer

from jalon.jobs.run_async import run_in
from jalon_office.commands.options import DEFAULT_DATA, Data, JobName
from jalon_office.jobs import find_job, list_jobs, rename_job, set_archived
from jalon_office.restore_job import restore_job
from jalon_office.storage.office_store import OfficeStore, open_office_store

program = typer.Typer()


@program.command()
def jobs(
    search: Annotated[str, typer.Argument(metavar="[WORDS]", help="Search all names, archived ones too.")] = "",
    archived: Annotated[bool, typer.Option("--archived", help="List the archived jobs.")] = False,
    data: Data = DEFAULT_DATA,
) -> None:
    """List or search the jobs."""

    async def show(office_store: OfficeStore) -> None:
        for job in await list_jobs(office_store, await office_store.jobs(), search, archived=archived):
            print(job.name + "\tarchived" * job.archived + ", and changed since" * job.changed)

    run_in(aclosing(open_office_store(data)), show)


@program.command()
def rename(
    name: JobName, new: Annotated[str, typer.Argument(metavar="NEW", help="Its new name.")], data: Data = DEFAULT_DATA
) -> None:
    """Rename a job. Its crews go on syncing."""

    async def change(office_store: OfficeStore) -> None:
        await rename_job(office_store, await find_job(office_store, name), new)

    run_in(aclosing(open_office_store(data)), change)
    print(f"Renamed {name} to {new}.")


@program.command()
def archive(name: JobName, data: Data = DEFAULT_DATA) -> None:
    """Take a job off the list. Its crews can still sync."""
    _set_archived(data, name, archived=True)
    print(f"Archived {name}.")


@program.command()
def unarchive(name: JobName, data: Data = DEFAULT_DATA) -> None:
    """Bring an archived job back."""
    _set_archived(data, name, archived=False)
    print(f"{name} is back in the list.")


@program.command("restore-job")
def restore(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A crew's job file. It is only read.")],
    name: Annotated[str, typer.Option("--name", metavar="NAME", help="A name in place of its old one.")] = "",
    data: Data = DEFAULT_DATA,
) -> None:
    """Rebuild one of this office's own jobs from a crew's job file, all or nothing."""
    restored = run_in(aclosing(open_office_store(data)), lambda office_store: restore_job(office_store, file, name))
    print("\n".join(restored.notices))


def _set_archived(data: str, name: str, *, archived: bool) -> None:
    async def change(office_store: OfficeStore) -> None:
        await set_archived(office_store, await find_job(office_store, name), archived=archived)

    run_in(aclosing(open_office_store(data)), change)
