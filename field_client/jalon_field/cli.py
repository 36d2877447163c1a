"""The `jalon` command. Each command imports what it needs when it runs, so that all of them start fast."""

import sys
from functools import cache
from pathlib import Path
from typing import Annotated

from jalon.collector import keep_all, without_collection

with without_collection(keep=True):
    import typer

    from jalon.cli.common import (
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
        console,
        counted,
        in_job,
        new_program,
        print_computed,
        print_json,
        print_notices,
        read_ledger,
        run_program,
    )
    from jalon.cli.quick_start import QuickCommand, leave_to_exit, only_command, reuse_memory
    from jalon.errors import InputError
    from jalon.exports.registry import FORMATS
    from jalon.journal.errors import UnsavedError
    from jalon.readers.options import read_hints

_program = new_program("A field book for cadastral surveyors that says which points will not pass.")
add_version_option(_program, "jalon")

# These keep nearly all that they build, so the garbage collector would find nothing.
_ONE_PASS = {"compute", "adjust", "read", "log", "export"}
_FORMAT_HELP = f"One of {', '.join(known.name for known in FORMATS)}. Otherwise the extension decides."
Fix = Annotated[list[str] | None, typer.Option("--fix", metavar="ID", help="Hold this point, and only those named.")]
Free = Annotated[bool, typer.Option("--free", help="Hold no point.")]
Without = Annotated[
    list[str] | None, typer.Option("--without", metavar="ID", help="Leave out this point and its observations.")
]


@_program.command(cls=QuickCommand)
def new(path: JobFile, settings: Settings = None) -> None:
    """Create a job."""
    from jalon.jobs.job import Job
    from jalon.jobs.run_async import run_in

    run_in(Job.create(path, settings or ()), Job.refresh)
    print(f"Created {path}.")


@_program.command("open", cls=QuickCommand)
def open_app(path: JobFile) -> None:
    """Open a job in the field app."""
    _require_terminal()
    from jalon_field.app import run

    run(path)


@_program.command(cls=QuickCommand)
def add(path: JobFile, entries: Entries = None) -> None:
    """Add entries, and print each one's REF once it is on disk."""
    from jalon.cli.add_import import add_entries
    from jalon_field.session.plausibility import warnings_about

    try:
        in_job(path, lambda job: add_entries(job, entries, warnings_about))
    except UnsavedError as error:
        raise error.listed() from None


@_program.command("import", cls=QuickCommand)
def import_files(path: JobFile, files: Files, grade: Grade = None, assume: Assume = None) -> None:
    """Add files to a job, all or nothing."""
    from jalon.cli.add_import import import_into

    in_job(path, lambda job: import_into(job, files, read_hints(grade, assume)))


@_program.command(cls=QuickCommand)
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


@_program.command(cls=QuickCommand)
def compute(
    inputs: Inputs, as_json: AsJson = False, strict: Strict = False, grade: Grade = None, assume: Assume = None
) -> None:
    """Show coordinates, classes and findings."""
    print_computed(read_ledger(inputs, grade, assume), as_json=as_json, strict=strict)


@_program.command(cls=QuickCommand)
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
    from jalon.jobs.adjust import Choice, adjust_survey, read_survey

    survey, notices = read_survey(inputs, read_hints(grade, assume), Choice(fix or (), free, without or ()))
    print_notices(notices)
    try:
        report = adjust_survey(survey, robust=robust)
    except InputError as error:
        raise error.at(", ".join(map(str, inputs))) from None
    leave_to_exit(survey, report)
    if as_json:
        from jalon.presentation.json.adjustment import adjustment_json

        sys.stdout.writelines(adjustment_json(report))
    else:
        from jalon.presentation.terminal.adjustment import print_adjustment

        print_adjustment(report, console())


@_program.command(cls=QuickCommand)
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


@_program.command(cls=QuickCommand)
def log(path: JobFile, as_json: AsJson = False) -> None:
    """List every entry, with its REF."""
    from jalon.cli.log import show_log

    in_job(path, lambda job: show_log(job, as_json=as_json))


@_program.command(cls=QuickCommand)
def join(path: JobFile, invitation: Annotated[str, typer.Argument(metavar="INVITATION")]) -> None:
    """Enrol with the office and sync. Creates JOB, or attaches one begun offline."""
    import asyncio

    from jalon.jobs.join import join_job

    crew, report = asyncio.run(join_job(path, invitation, lambda warning: print_notices([warning])))
    print(f"Joined as {crew}. Sent {counted(report.sent)}, received {report.received}.")


@_program.command(cls=QuickCommand)
def sync(path: JobFile) -> None:
    """Exchange entries with the office, once."""
    from jalon.jobs.job import Job

    async def exchange(job: Job) -> None:
        report = await job.sync()
        print(f"Sent {counted(report.sent)}, received {report.received}.")
        if warning := job.clock_warning:
            print_notices([warning])

    in_job(path, exchange)


@_program.command(hidden=True)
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


def _in_a_terminal() -> bool:
    return sys.stdin.isatty() and sys.stdout.isatty()


def _require_terminal() -> None:
    if not _in_a_terminal():
        raise InputError("the field app needs a terminal; in a script, use jalon add and jalon compute")


@cache
def _whole_program() -> typer.Typer:
    """The program with the commands of the other modules, which those of one pass do without."""
    from jalon_field.commands import cogo, explain, maintenance, plan, reductions, renumber, serial_port

    for module in (maintenance, serial_port, renumber, plan, explain):
        _program.add_typer(module.program)
    _program.add_typer(cogo.program, name="cogo")
    _program.add_typer(reductions.program)
    return _program


def __getattr__(name: str) -> typer.Typer:
    if name != "program":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return _whole_program()


def main() -> None:
    # What has been loaded stays to the end.
    keep_all()
    if len(sys.argv) == 1 and _in_a_terminal():
        sys.argv.append("start")
    if len(sys.argv) > 1 and sys.argv[1] in _ONE_PASS:
        reuse_memory()
        with without_collection(keep=True):
            run_program(only_command(_program, sys.argv[1]), "jalon")
    elif sys.argv[1:2] == ["open"]:
        reuse_memory()
        run_program(only_command(_program, "open"), "jalon")
    else:
        run_program(_whole_program(), "jalon")


if __name__ == "__main__":
    main()
