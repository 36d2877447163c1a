"""A job's history, as the `log` commands show it."""

from collections.abc import Iterable
from datetime import UTC, datetime, timedelta
from typing import Any

from jalon.book.decisions import is_corrected
from jalon.book.entries import Correct, Unread
from jalon.book.language import format_entry
from jalon.book.ledger import Ledger, claims
from jalon.book.records import Record
from jalon.cli.common import print_json
from jalon.jobs.job import Job


def log_json(ledger: Ledger, records: Iterable[Record]) -> list[dict[str, Any]]:
    unit = _only_unit(ledger)
    return [
        {
            "ref": record.ref,
            "text": _text(record, unit),
            "crew": record.crew,
            "time": _moment(record.time),
            "void": not ledger.in_force(record.ref),
            "file": record.file,
            "author": record.decision.author if record.decision else None,
        }
        for record in records
    ]


async def show_log(job: Job, *, as_json: bool) -> None:
    rows = log_json(job.ledger, await job.history())
    if as_json:
        print_json(rows)
        return
    for row in rows:
        row["crew"] += f" ({row['author']})" if row["author"] else ""
    width = max([4, *(len(row["crew"]) for row in rows)])
    reasons = [
        "" if not row["void"] else "corrected" if is_corrected(job.ledger, row["ref"]) else "void" for row in rows
    ]
    heading = "State" if any(reasons) else ""
    reason_width = max([4, len(heading), *map(len, reasons)])
    print(f"{'REF':12}  {'Time (UTC)':19}  {'Crew':{width}}  {heading:{reason_width}}  Entry")
    for row, reason in zip(rows, reasons, strict=True):
        when = (row["time"] or "").replace("T", " ").removesuffix("Z")
        print(f"{row['ref']:12}  {when:19}  {row['crew']:{width}}  {reason:{reason_width}}  {row['text']}")


def _only_unit(ledger: Ledger) -> str | None:
    """The unit that a bare angle has always meant in this job, if there is one."""
    units = {ledger.angle_unit()}
    for record in ledger.claimants(("job", "angles")):
        entry = record.entry.replacement if isinstance(record.entry, Correct) else record.entry
        units.add(claims(entry)["job", "angles"])
    # No entry records that a job began in the default unit, other than its angles.
    statements = (record.statement for record in ledger.records.values() if record.statement)
    if "gon" not in units and any(
        format_entry(statement, "gon") != format_entry(statement, None) for statement in statements
    ):
        return None
    return units.pop() if len(units) == 1 else None


def _text(record: Record, unit: str | None) -> str:
    if record.statement:
        return format_entry(record.statement, unit)
    return f"# unread event: {record.entry.reason if isinstance(record.entry, Unread) else ''}"


def _moment(time: int | None) -> str | None:
    if time is None:
        return None
    try:
        return (datetime(1970, 1, 1, tzinfo=UTC) + timedelta(seconds=time)).isoformat().replace("+00:00", "Z")
    except OverflowError:
        return None
