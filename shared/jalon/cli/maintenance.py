"""The parts that the field's and the office's `sync-file` and `verify` commands share."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from jalon.cli.common import counted, print_notices
from jalon.errors import InputError

if TYPE_CHECKING:
    from jalon.jobs.job import Job
    from jalon.journal.storage.verification import Verdict

SyncFile = Annotated[Path, typer.Argument(metavar="FILE", help="The sync file. It is created if it is missing.")]
ReadOnly = Annotated[bool, typer.Option("--read-only", help="Take the file in, and leave it as it is.")]
WriteOnly = Annotated[bool, typer.Option("--write-only", help="Write a new file, and take nothing in.")]
_FAULTS_SHOWN = 50


async def run_sync_file(job: "Job", path: Path, *, read_only: bool, write_only: bool) -> None:
    from jalon.journal.errors import SyncError
    from jalon.journal.sync.sync_file import Direction

    if read_only and write_only:
        raise InputError("give --read-only or --write-only, not both")
    report = await job.sync_file(
        path, Direction.READ if read_only else Direction.WRITE if write_only else Direction.BOTH
    )
    if report.received is not None:
        print(f"Received {counted(report.received)}.")
    if report.written is not None:
        print(f"Wrote {counted(report.written)} to {path}.")
    if report.revoked:
        inert = "its later entries count only once the office adopts them"
        print_notices([f"{path} comes from {report.revoked}, which is revoked: {inert}. The file was left as it is."])
    if report.left_out:
        raise SyncError(f"{counted(report.left_out)} left out: their device is not enrolled; join again to bring them")


def print_verdict(name: object, verdict: "Verdict") -> bool:
    """Prints the outcome of a verification. True if all is sound."""
    if not (faults := verdict.faults):
        held = f"{counted(verdict.events, 'event', 'events')} in {counted(verdict.streams, 'stream', 'streams')}"
        print(f"{name}: sound; {held}.")
    print_notices(f"{name}: {fault}" for fault in faults[:_FAULTS_SHOWN])
    if len(faults) > _FAULTS_SHOWN:
        print_notices([f"{name}: and {len(faults) - _FAULTS_SHOWN} more"])
    return not faults
