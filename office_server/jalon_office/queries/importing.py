"""Uploaded files: what they would do to the job, and their import."""

import asyncio
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from hashlib import sha256
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

from jalon.book.decisions import decisions
from jalon.book.language import format_entry
from jalon.book.records import Decision
from jalon.engine.compute import compute
from jalon.errors import InputError
from jalon.importing.area import for_files
from jalon.jobs.import_preview import Changed, RepeatedFileError, TrialImport, effect
from jalon.presentation.text.results import finding_text
from jalon.readers.options import Hints
from jalon.translation import _, language
from jalon_office.compute.live_job import LiveJob
from jalon_office.queries.consolidation import DecisionRow, decision_row
from jalon_office.queries.paging import page_of
from jalon_office.storage.uploads import Upload

_FIRST_ENTRIES, _MOST_ROWS, _REMARKS_A_PAGE, _LATEST_IMPORTS, _LONGEST_NAMES = 10, 100, 200, 20, 200


class FileSeen(NamedTuple):
    """What one uploaded file holds. A file that is `refused` or `repeated` has no format."""

    name: str
    format: str = ""
    entries: int = 0
    counts: str = ""
    first: Sequence[str] = ()
    refused: bool = False
    repeated: bool = False


class Reading(NamedTuple):
    """The uploaded files as read. `faults` refuse the upload; `digest` tells whether they still read the same."""

    files: list[FileSeen]
    faults: list[str]
    notices: list[str]
    digest: str
    hints: Hints


class UploadPreview(NamedTuple):
    """What an upload would do: a page of the `remarks`, and the first rows of each other list with its count."""

    files: list[FileSeen]
    digest: str
    remarks: list[str]
    remark_count: int
    new: tuple[int, list[Changed]]
    changed: tuple[int, list[Changed]]
    findings: tuple[int, list[str]]
    conflicts: int
    losses: int
    page: int = 1
    pages: int = 1


def latest_imports(live: LiveJob) -> list[DecisionRow]:
    return [decision_row(live.ledger, decided) for decided in decisions(live.ledger, "import")[::-1][:_LATEST_IMPORTS]]


def upload_preview(live: LiveJob, token: str, files: Sequence[Upload], hints: Hints, page: int) -> UploadPreview:
    whole = live.kept(("upload", token, hints, language()), lambda: _whole_preview(live, files, hints))
    remarks, page, pages = page_of(whole.remarks, _REMARKS_A_PAGE, page)
    return whole._replace(remarks=remarks, page=page, pages=pages)


async def import_uploads(live: LiveJob, author: str, files: Sequence[Upload], hints: Hints, seen: str) -> int:
    """Imports the files, and returns the number of entries stored. `seen` is the preview's digest."""
    reading, _trial = await asyncio.to_thread(_read, live, files, hints)
    if reading.faults:
        raise InputError(reading.faults[0])
    if reading.digest != seen:
        raise InputError(_("The job has changed, so these files now read differently. Look at them again."))
    taken = [file for file, read in zip(files, reading.files, strict=True) if read.entries]
    decision = Decision(author, "import", (", ".join(file.name for file in taken)[:_LONGEST_NAMES],))
    with _temporary_files(taken) as paths:
        try:
            records, _notices = await live.job.import_files(paths, reading.hints, decision=decision)
        except InputError as error:
            raise InputError(_as_uploaded(str(error), paths)) from None
    return len(records)


def _whole_preview(live: LiveJob, files: Sequence[Upload], hints: Hints) -> UploadPreview:
    reading, trial = _read(live, files, hints)
    remarks, unit = reading.faults or reading.notices, live.ledger.angle_unit()
    new, changed, findings = effect(live.result, live.result if reading.faults else compute(trial.ledger))
    return UploadPreview(
        reading.files,
        reading.digest,
        remarks,
        len(remarks),
        (len(new), new[:_MOST_ROWS]),
        (len(changed), changed[:_MOST_ROWS]),
        (len(findings), [finding_text(finding, unit) for finding in findings[:_MOST_ROWS]]),
        sum(finding.kind == "conflict" for finding in findings),
        sum(bool(before and before.accepted and not (after and after.accepted)) for _id, before, after in changed),
    )


def _read(live: LiveJob, files: Sequence[Upload], hints: Hints) -> tuple[Reading, TrialImport]:
    trial, seen, digest = TrialImport(live.ledger.records.values(), live.job.crew), [], sha256()
    faults: list[str] = []
    notices: list[str] = []
    with _temporary_files(files) as paths:
        hints = for_files(paths, hints)
        for path in paths:
            try:
                preview = trial.add(path, hints)
            except RepeatedFileError:
                seen.append(FileSeen(path.name, repeated=True))
            except InputError as error:
                seen.append(FileSeen(path.name, refused=True))
                faults += (_as_uploaded(str(fault), [path]) for fault in trial.bad_lines(path, hints) or [error])
            else:
                # With every angle's unit, since a field book may leave that to the job.
                lines = [format_entry(record.statement, None) for record in preview.records if record.statement]
                digest.update(ascii(lines).encode())
                seen.append(FileSeen(path.name, _(preview.format), len(lines), preview.counts, lines[:_FIRST_ENTRIES]))
                notices += (_as_uploaded(notice, [path]) for notice in preview.notices)
    return Reading(seen, faults, notices, digest.hexdigest(), hints), trial


@contextmanager
def _temporary_files(files: Sequence[Upload]) -> Iterator[list[Path]]:
    """The files on disk, as the readers take paths. Each has a folder of its own, as two may share a name."""
    with TemporaryDirectory(prefix="jalon-") as folder:
        paths = [Path(folder, str(number), file.name) for number, file in enumerate(files)]
        for path, file in zip(paths, files, strict=True):
            try:
                path.parent.mkdir()
                path.write_bytes(file.content)
            except OSError as error:
                raise InputError(f"cannot be written: {error.strerror}", file.name) from None
        yield paths


def _as_uploaded(message: str, paths: Sequence[Path]) -> str:
    for path in paths:
        message = message.replace(str(path), path.name)
    return message
