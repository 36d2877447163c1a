"""Writes what stands in a job as a text field book, and only if that computes to the same points and verdicts."""

import math
from collections.abc import Mapping
from pathlib import Path

from jalon.book.decisions import sign_offs
from jalon.book.entries import Unread
from jalon.book.ids import sorted_ids
from jalon.book.ledger import Ledger
from jalon.book.values import MAX_TEXT
from jalon.book.verbs import named_points
from jalon.book.words import quote
from jalon.engine.compute import compute
from jalon.engine.result import PointResult, Result
from jalon.errors import InputError, cite
from jalon.exports.attributes import standing_text
from jalon.exports.computed_job import ComputedJob
from jalon.exports.fieldbook_lines import FieldBookLines
from jalon.exports.selection import about
from jalon.importing.importer import read_text
from jalon.key_values import Option
from jalon.presentation.text.results import finding_text
from jalon.readers.fieldbook import EXPORTED
from jalon.readers.text import printable
from jalon.translation import ENGLISH, speaking
from jalon.version import PROGRAM

OPTIONS: tuple[Option, ...] = ()
_SAME = 1e-5
_INSTEAD = "jalon backup copies the job as it is"


@speaking(ENGLISH)
def write(work: ComputedJob, path: Path, options: Mapping[str, str]) -> list[str]:
    result, book = work.result(), FieldBookLines(work.ledger)
    _require_settled(work.ledger, result)
    entries, orphans = list(book.lines()), book.orphans()
    if not entries and not orphans:
        raise InputError("no entries stand, apart from settings, so there is nothing to write")
    lines = [EXPORTED + printable(work.name), f"# Written by {PROGRAM}", book.settings(), *entries]
    if orphans:
        lines += ["", "# Their station or line was voided, or has not arrived:", *(f"# {line}" for line in orphans)]
    copy = _read_back(lines)
    # Otherwise a job with points still to measure would come back complete.
    named = {point for record in copy.records.values() for point in named_points(record.entry)}
    if waiting := [point for point in result.undetermined if point not in named]:
        lines += ["", "# Without coordinates:", *(f"point {quote(point)}" for point in waiting)]
    _require_same(compute(work.ledger) if work.signed == "rules-changed" else result, compute(copy))
    doubts = [f"{found.kind}: {finding_text(found)}" for found in result.findings if found.traits.of_history]
    if doubts:
        lines += ["", *(f"note {doubt}" if len(doubt) <= MAX_TEXT else f"# {doubt}" for doubt in doubts)]
    if result.points:
        lines += ["", "# When this was written:", *(f"# {n}: {standing_text(p)}" for n, p in result.points.items())]
    path.write_bytes("".join(f"{line}\n" for line in lines).encode())
    notices = [f"text cannot hold this finding, so it is written as a note: {doubt}" for doubt in doubts]
    notices += about(orphans, "reading", "without a station or line, written as comments")
    return notices + ["the sign-off stays with the job, and is not written"] * bool(sign_offs(work.ledger))


def _require_settled(ledger: Ledger, result: Result) -> None:
    if unread := [standing.ref for standing in ledger.all_standing() if isinstance(standing.entry, Unread)]:
        cause = f"this version cannot read the event {unread[0]}, and a field book without it would look complete"
        raise InputError(f"{cause}; upgrade Jalon, or void the event. {_INSTEAD}")
    for finding in result.findings:
        if finding.kind == "conflict" and finding.cause != "fixed":
            raise InputError(f"text cannot hold a conflict, so settle it first. {finding_text(finding)} {_INSTEAD}")


def _read_back(lines: list[str]) -> Ledger:
    try:
        return read_text("\n".join([*lines, "note end"]))
    except InputError as error:
        number = (error.place or "").rpartition(":")[2]
        entry = cite(lines[int(number) - 1]) if number.isdecimal() else "an entry"
        raise InputError(f"{entry} would not be read back from a field book: {error.cause}") from None


def _require_same(job: Result, text: Result) -> None:
    for name in sorted_ids((*job.points, *text.points)):
        in_job, in_text = job.points.get(name), text.points.get(name)
        if in_job is None or in_text is None or not _same(in_job, in_text):
            cause = f"point {cite(name)} would not come out of a field book as it does from the job"
            if clashes := [finding.points[0] for finding in job.findings if finding.kind == "name-clash"]:
                cause += f", since text names no crews; settle the name clash of {', '.join(map(cite, clashes[:5]))}"
            raise InputError(f"{cause}. {_INSTEAD}")


def _same(one: PointResult, other: PointResult) -> bool:
    if len({(point.accepted, point.kind, point.height is None, point.height_checked) for point in (one, other)}) > 1:
        return False
    figures = ((point.east, point.north, point.height or 0.0, point.grade) for point in (one, other))
    return math.dist(*figures) <= _SAME
