"""`jalon listen` and `jalon ports`."""

from typing import TYPE_CHECKING, Annotated

import typer

from jalon.cli.common import print_notices
from jalon.cli.program import Assume, Grade, JobFile
from jalon.errors import InputError
from jalon.journal.errors import UnsavedError
from jalon.readers.options import Hints, read_hints

if TYPE_CHECKING:
    from jalon.jobs.job import Job
    from jalon.live.listening import StreamEvent
    from jalon.live.port import Port

program = typer.Typer()


@program.command()
def ports() -> None:
    """List this computer's serial ports."""
    from jalon.live import port

    found = port.ports()
    for device, description in found:
        print(f"{device}  {description}".strip())
    if not found:
        print_notices(["No serial port was found. Plug in the cable, or pair the instrument."])


@program.command()
def listen(
    path: JobFile,
    device: Annotated[str, typer.Argument(metavar="PORT", help="Like COM3 or /dev/ttyUSB0; see jalon ports.")],
    baud: Annotated[int, typer.Option(metavar="N", help="As set on the instrument, like the next three.")] = 19200,
    parity: Annotated[str, typer.Option(metavar="none|even|odd")] = "none",
    data_bits: Annotated[int, typer.Option(metavar="7|8")] = 8,
    stop_bits: Annotated[int, typer.Option(metavar="1|2")] = 1,
    acknowledge: Annotated[bool, typer.Option("--acknowledge", help="Answer each stored line with ?.")] = False,
    skips: Annotated[bool, typer.Option("--skips", help="The instrument skips block numbers by itself.")] = False,
    grade: Grade = None,
    assume: Assume = None,
) -> None:
    """Add the GSI lines that an instrument sends, and print each REF once it is on disk. Ctrl+C stops."""
    from jalon.jobs.job import Job
    from jalon.jobs.run_async import run_in
    from jalon.live.port import Port, PortSettings

    port = Port(PortSettings(device, baud, parity.lower(), data_bits, stop_bits, acknowledge))
    hints = read_hints(grade, assume)
    if hints._replace(grade=None, lengths=None) != Hints():
        raise InputError("for a stream, --assume takes only lengths=; to convert coordinates, import the file")
    try:
        run_in(Job.open(path), lambda job: _listen(job, port, hints, skips=skips))
    except UnsavedError as error:
        raise error.listed() from None


async def _listen(job: "Job", port: "Port", hints: Hints, *, skips: bool) -> None:
    import signal

    from jalon.book.entries import Station
    from jalon.live import listening
    from jalon.live.gsi.decoder import GsiDecoder
    from jalon.live.intake import Intake

    await port.open()
    # What has arrived is still stored.
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_details: port.stop())
    standing = job.ledger.standing(job.entry_writer.setup or "")
    station = standing.entry.id if standing and isinstance(standing.entry, Station) else None
    setup = f"Station {station} is open" if station else "No set-up is open"
    print_notices([f"Listening to {port.settings}. {setup}. Ctrl+C stops."])
    intake = Intake(job.ledger, GsiDecoder(hints, skips=skips), hints)
    await listening.listen(
        port, intake, job.stream, lambda event: _print(event, port.settings.name, job.entry_writer.unit)
    )


def _print(event: "StreamEvent", name: str, unit: str) -> None:
    from jalon.book.language import format_entry
    from jalon.live.listening import Unsaved
    from jalon.live.port import ConnectionChange

    if isinstance(event, ConnectionChange):
        print_notices([f"{name}: lost ({event.fault}); trying again" if event.fault else f"{name}: connected again"])
    elif isinstance(event, Unsaved):
        print_notices([f"{name}: not saved: {event.cause}; trying again"])
    else:
        for record in event.records:
            print(record.ref, format_entry(record.statement, unit) if record.statement else "", sep="  ", flush=True)
        print_notices(f"{name}: the job holds this already, as {ref}; not added" for ref in event.held)
        print_notices(f"{name}:{notice.line}: {notice.text}" for notice in event.notices)
