"""The job as files."""

import asyncio
import json
from collections.abc import Sequence
from pathlib import Path
from tempfile import TemporaryDirectory

from jalon.cli.log import log_json
from jalon.exports.computed_job import ComputedJob
from jalon.exports.registry import Format
from jalon.jobs.export import ExportRequest
from jalon_office.compute.live_job import LiveJob


def exported(live: LiveJob, job_name: str, chosen: Format, options: Sequence[str]) -> tuple[bytes, list[str]]:
    """The file, and notices for the user."""
    with TemporaryDirectory(prefix="jalon-") as folder:
        path = Path(folder, f"job{chosen.extensions[0]}")
        notices = chosen.write(
            ExportRequest(options=options, opened=ComputedJob(job_name, live.ledger, lambda: live.result)), path
        )
        return path.read_bytes(), notices


def job_crs(live: LiveJob) -> str:
    return live.ledger.settings().crs


async def log_file(live: LiveJob) -> bytes:
    records = await live.job.history()
    text = await asyncio.to_thread(lambda: json.dumps(log_json(live.ledger, records)))
    return f"{text}\n".encode()
