"""`jalon-office export`."""

import asyncio
from functools import cache
from pathlib import Path
from typing import Annotated

import typer

from jalon.cli.common import print_notices
from jalon.exports.computed_job import ComputedJob
from jalon.exports.registry import FORMATS
from jalon_office.commands.options import DEFAULT_DATA, Data, JobName
from jalon_office.jobs import open_job
from jalon_office.storage.office_store import OfficeStore, open_office_store

program = typer.Typer()

_FORMAT_HELP = f"One of {', '.join(known.name for known in FORMATS)}. Otherwise the extension decides."


@program.command()
def export(
    name: JobName,
    output: Annotated[Path, typer.Option("--output", "-o", metavar="FILE", help="The file to write.")],
    signed: Annotated[bool, typer.Option("--signed", help="As the job stood at its latest sign-off.")] = False,
    sign_off: Annotated[str | None, typer.Option(metavar="REF", help="As the job stood at this sign-off.")] = None,
    format_name: Annotated[str | None, typer.Option("--format", metavar="NAME", help=_FORMAT_HELP)] = None,
    options: Annotated[
        list[str] | None,
        typer.Option("--set", metavar="KEY=VALUE", help="An option of the format, like points=accepted."),
    ] = None,
    fix: Annotated[list[str] | None, typer.Option(metavar="ID", help="Gama: hold only the points named.")] = None,
    free: Annotated[bool, typer.Option("--free", help="Gama: hold no point.")] = False,
    without: Annotated[list[str] | None, typer.Option(metavar="ID", help="Gama: leave out this point.")] = None,
    axes: Annotated[str | None, typer.Option(metavar="XY", help="Gama: where x and y point, like ne or en.")] = None,
    angles: Annotated[str | None, typer.Option(metavar="SENSE", help="Gama: left-handed or right-handed.")] = None,
    degrees: Annotated[bool, typer.Option("--degrees", help="Gama: degrees, minutes and seconds.")] = False,
    data: Data = DEFAULT_DATA,
) -> None:
    """Write a job in another format, as it is now or as it was signed off."""
    from jalon.jobs import export as exporting
    from jalon.jobs.adjust import Choice

    work = asyncio.run(_computed(open_office_store(data), name, sign_off, signed=signed or sign_off is not None))
    choice = Choice(fix or (), free, without or ())
    order = exporting.ExportRequest(
        choice=choice, axes=axes, angles=angles, degrees=degrees, options=options or (), opened=work
    )
    print_notices(exporting.export(order, output, format_name))
    print(f"Wrote {output}.")


async def _computed(office_store: OfficeStore, name: str, ref: str | None, *, signed: bool) -> ComputedJob:
    from jalon.engine.compute import compute
    from jalon.exports.signed import signed_job
    from jalon.jobs.sign_off import find_sign_off, signed_ledger
    from jalon_office.queries.sign_off import recall_signed

    async with open_job(office_store, name) as job:
        if not signed:
            return ComputedJob(name, job.ledger, cache(lambda: compute(job.ledger)))
        sign_off = find_sign_off(job.ledger, ref)
        if sign_off.changed:
            print_notices([f"The job has changed since the sign-off {sign_off.ref}; later entries are left out."])
        signed_name, kept = await recall_signed(office_store, name, sign_off)
        return signed_job(signed_name, await signed_ledger(job, sign_off), kept)
