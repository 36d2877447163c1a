"""The job as files."""

import asyncio
import json
from collections.abc import Sequence
from pathlib import Path
from tempfile import TemporaryDirectory

from jalon.book.decisions import SignOff
from jalon.cli.log import log_json
from jalon.exports.computed_job import ComputedJob
from jalon.exports.registry import Format
from jalon.exports.signed import signed_job
from jalon.jobs.export import ExportRequest, write_export
from jalon.jobs.sign_off import signed_ledger
from jalon_office.compute.live_job import LiveJob


def exported(live: LiveJob, job_name: str, chosen: Format, options: Sequence[str]) -> tuple[bytes, list[str]]:
    """The file, and notices for the user."""
    return _written(ComputedJob(job_name, live.ledger, lambda: live.result), chosen, options)


async def exported_as_signed(
    live: LiveJob, job_name: str, chosen: Format, options: Sequence[str], signed: SignOff, kept: bytes | None
) -> tuple[bytes, list[str]]:
    """The file as the job stood at a sign-off, and notices for the user."""
    return _written(signed_job(job_name, await signed_ledger(live.job, signed), kept), chosen, options)


def _written(work: ComputedJob, chosen: Format, options: Sequence[str]) -> tuple[bytes, list[str]]:
    with TemporaryDirectory(prefix="jalon-") as folder:
        path = Path(folder, f"job{chosen.extensions[0]}")
        notices = write_export(ExportRequest(options=options, opened=work), chosen, path)
        return path.read_bytes(), notices


def job_crs(live: LiveJob) -> str:
    return live.ledger.settings().crs


async def log_file(live: LiveJob) -> bytes:
    records = await live.job.history()
    text = await asyncio.to_thread(lambda: json.dumps(log_json(live.ledger, records)))
    return f"{text}\n".encode()
