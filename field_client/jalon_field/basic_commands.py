"""The basic commands of `jalon`. Each imports what it needs when it runs, so that all of them start fast."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from jalon.cli.common import counted, in_job, print_json, print_notices
from jalon.cli.compute import adjust_inputs, compute_inputs
from jalon.cli.program import (
    AsJson,
    Assume,
    Entries,
    Files,
    Grade,
    Inputs,
    JobFile,
    Settings,
    Strict,
    add_version_option,
    new_program,
)
from jalon.cli.quick_start import QuickCommand
from jalon.errors import InputError
from jalon.exports.registry import FORMATS
from jalon.journal.errors import UnsavedError
from jalon.readers.options import read_hints

program = new_program("A field book for cadastral surveyors that says which points will not pass.")
add_version_option(program, "jalon")

_FORMAT_HELP = f"One of {', '.join(known.name for known in FORMATS)}. Otherwise the extension decides."
Fix = Annotated[list[str] | None, typer.Option("--fix", metavar="ID", help="Hold this point, and only those named.")]
Free = Annotated[bool, typer.Option("--free", help="Hold no point.")]
Without = Annotated[
    list[str] | None, typer.Option("--without", metavar="ID", help="Leave out this point and its observations.")
]


@program.command(cls=QuickCommand)
def new(path: JobFile, settings: Settings = None) -> None:
    """Create a job."""
    from jalon.jobs.job import Job
    from jalon.jobs.run_async import run_in

    run_in(Job.create(path, settings or ()), Job.refresh)
    print(f"Created {path}.")


@program.command("open", cls=QuickCommand)
def open_app(path: JobFile) -> None:
    """Open a job in the field app."""
    _require_terminal()
    from jalon_field.app import run

    run(path)


@program.command(cls=QuickCommand)
def add(path: JobFile, entries: Entries = None) -> None:
    """Add entries, and print each one's REF once it is on disk."""
    from jalon.cli.add_import import add_entries
    from jalon_field.session.plausibility import warnings_about

    try:
        in_job(path, lambda job: add_entries(job, entries, warnings_about))
    except UnsavedError as error:
        raise error.listed() from None


@program.command("import", cls=QuickCommand)
def import_files(path: JobFile, files: Files, grade: Grade = None, assume: Assume = None) -> None:
    """Add files to a job, all or nothing."""
    from jalon.cli.add_import import import_into

    in_job(path, lambda job: import_into(job, files, read_hints(grade, assume)))


@program.command(cls=QuickCommand)
def read(
    file: Annotated[Path, typer.Argument(metavar="FILE")],
    as_json: AsJson = False,
    grade: Grade = None,
    assume: Assume = None,
) -> None:
    """Show what a field book, an instrument file or a point list holds."""
    from jalon.cli.read import print_reading, reading_json
    from jalon.importing.load import load
    from jalon.presentation.terminal.output import rich_console

    source = load(file, read_hints(grade, assume))
    if as_json:
        print_json(reading_json(source))
    else:
        print_reading(source, rich_console())


@program.command(cls=QuickCommand)
def compute(
    inputs: Inputs, as_json: AsJson = False, strict: Strict = False, grade: Grade = None, assume: Assume = None
) -> None:
    """Show coordinates, classes and findings."""
    compute_inputs(inputs, as_json, strict, grade, assume)


@program.command(cls=QuickCommand)
def adjust(
    inputs: Inputs,
    as_json: AsJson = False,
    grade: Grade = None,
    assume: Assume = None,
    fix: Fix = None,
    free: Free = False,
    without: Without = None,
    robust: Annotated[bool, typer.Option("--robust", help="Give less weight to what does not fit.")] = False,
) -> None:
    """Adjust a job, files, or one Gama XML file by least squares."""
    from jalon.jobs.adjust import Choice

    adjust_inputs(inputs, as_json, grade, assume, Choice(fix or (), free, without or ()), robust)


@program.command(cls=QuickCommand)
def export(
    inputs: Inputs,
    output: Annotated[Path, typer.Option("--output", "-o", metavar="FILE", help="The file to write.")],
    format_name: Annotated[str | None, typer.Option("--format", metavar="NAME", help=_FORMAT_HELP)] = None,
    options: Annotated[
        list[str] | None,
        typer.Option("--set", metavar="KEY=VALUE", help="An option of the format, like points=accepted."),
    ] = None,
    grade: Grade = None,
    assume: Assume = None,
    fix: Fix = None,
    free: Free = False,
    without: Without = None,
    axes: Annotated[str | None, typer.Option(metavar="XY", help="Gama: where x and y point, like ne or en.")] = None,
    angles: Annotated[str | None, typer.Option(metavar="SENSE", help="Gama: left-handed or right-handed.")] = None,
    degrees: Annotated[bool, typer.Option("--degrees", help="Gama: degrees, minutes and seconds.")] = False,
) -> None:
    """Write a job or files in another format."""
    from jalon.jobs import export as exporting
    from jalon.jobs.adjust import Choice

    order = exporting.ExportRequest(
        inputs, read_hints(grade, assume), Choice(fix or (), free, without or ()), axes, angles, degrees, options or ()
    )
    print_notices(exporting.export(order, output, format_name))
    print(f"Wrote {output}.")


@program.command(cls=QuickCommand)
def log(path: JobFile, as_json: AsJson = False) -> None:
    """List every entry, with its REF."""
    from jalon.cli.log import show_log

    in_job(path, lambda job: show_log(job, as_json=as_json))


@program.command(cls=QuickCommand)
def join(path: JobFile, invitation: Annotated[str, typer.Argument(metavar="INVITATION")]) -> None:
    """Enrol with the office and sync. Creates JOB, or attaches one begun offline."""
    import asyncio

    from jalon.jobs.join import join_job

    crew, report = asyncio.run(join_job(path, invitation, lambda warning: print_notices([warning])))
    print(f"Joined as {crew}. Sent {counted(report.sent)}, received {report.received}.")


@program.command(cls=QuickCommand)
def sync(path: JobFile) -> None:
    """Exchange entries with the office, once."""
    from jalon.jobs.job import Job

    async def exchange(job: Job) -> None:
        report = await job.sync()
        print(f"Sent {counted(report.sent)}, received {report.received}.")
        if warning := job.clock_warning:
            print_notices([warning])

    in_job(path, exchange)


@program.command(hidden=True)
def start() -> None:
    """Choose a job, then open it in the field app."""
    _require_terminal()
    from jalon_field.app.launch import choose_language
    from jalon_field.app.screens.start.app import StartApp

    choose_language()
    app = StartApp()
    if path := app.run():
        open_app(path)
    elif app.return_code:
        raise typer.Exit(app.return_code)


def in_a_terminal() -> bool:
    return sys.stdin.isatty() and sys.stdout.isatty()


def _require_terminal() -> None:
    if not in_a_terminal():
        raise InputError("the field app needs a terminal; in a script, use jalon add and jalon compute")
