"""Writes INPUT… in another format: whole or not at all, and never over an input, a job or observations."""

from collections.abc import Iterable, Sequence
from functools import cache
from pathlib import Path
from typing import NamedTuple

from jalon.atomic_file import atomic_write
from jalon.errors import InputError, cite
from jalon.exports.computed_job import ComputedJob
from jalon.exports.registry import Format, find_format
from jalon.jobs.adjust import Choice, job_survey, read_survey
from jalon.journal.storage.job_file import is_job_file
from jalon.key_values import read_pairs
from jalon.readers.gama.conventions import AXES, SENSES, Conventions
from jalon.readers.options import NO_HINTS, Hints


class ExportRequest(NamedTuple):
    """A request to export `inputs`, or a job that is `opened` already. `options` are the format's KEY=VALUE words."""

    inputs: Sequence[Path] = ()
    hints: Hints = NO_HINTS
    choice: Choice = Choice()
    axes: str | None = None
    angles: str | None = None
    degrees: bool = False
    options: Sequence[str] = ()
    opened: ComputedJob | None = None

    def work(self) -> tuple[ComputedJob, list[str]]:
        if self.choice != Choice((), False, ()) or self.axes or self.angles or self.degrees:
            raise InputError("--fix, --free, --without, --axes, --angles and --degrees are for the format gama")
        if self.opened:
            return self.opened, []
        from jalon.engine.compute import compute
        from jalon.jobs.inputs import read_inputs

        ledger, notices = read_inputs(self.inputs, self.hints)
        name = next(filter(is_job_file, self.inputs), self.inputs[0]).stem
        return ComputedJob(name, ledger, cache(lambda: compute(ledger))), notices

    def gama_lines(self) -> tuple[Iterable[str], list[str]]:
        from jalon.exports.gama import gama_lines

        for option, value, choices in (("--axes", self.axes, AXES), ("--angles", self.angles, SENSES)):
            if value is not None and value not in choices:
                raise InputError(f"{option} is one of {', '.join(choices)}, not {cite(value)}")
        # An input may be a Gama file itself, which has no ledger.
        survey, notices = (
            (job_survey(self.opened.ledger, self.choice), [])
            if self.opened
            else read_survey(self.inputs, self.hints, self.choice)
        )
        read = survey.conventions or Conventions(sigma_apr=1.0, aposteriori=False)
        conventions = read._replace(axes=self.axes or read.axes, angles=self.angles or read.angles)
        return gama_lines(survey.network, conventions, degrees=self.degrees), notices


def export(order: ExportRequest, target: Path, format_name: str | None = None) -> list[str]:
    """Writes `target`, and gives notices for the user. Without a `format_name`, the extension names the format."""
    chosen = find_format(target, format_name)
    read_pairs(order.options, chosen.options(), "--set")
    place = str(target)
    if target.exists():
        if not target.is_file():
            raise InputError("this is a folder or a device; name a file to write", place)
        if any(path.exists() and path.samefile(target) for path in order.inputs):
            raise InputError("this is an input; name another file to write", place)
        if is_job_file(target):
            raise InputError("this is a job; name another file to write", place)
        if _holds_observations(target):
            raise InputError("this file holds observations; name another file to write, or delete it first", place)
    with atomic_write(
        target.resolve(), replace=True, failure=lambda cause: InputError(f"cannot be written: {cause}", place)
    ) as draft:
        return write_export(order, chosen, draft)


def write_export(order: ExportRequest, chosen: Format, path: Path) -> list[str]:
    """Fills a file, and gives notices. The export of a signed job says what in it follows today's rules."""
    notices = chosen.write(order, path)
    if order.opened and order.opened.signed:
        from jalon.exports.signed import add_remark

        return [*add_remark(order.opened.signed, chosen.name, path), *notices]
    return notices


def _holds_observations(path: Path) -> bool:
    """Whether a file is an instrument's download or a typed field book, which may be the only copy."""
    from jalon.importing.load import load
    from jalon.readers import fieldbook
    from jalon.readers.records import RawShot

    try:
        source = load(path)
    except InputError:
        return False
    if source.reading:
        return any(isinstance(record, RawShot) for record in source.reading.records)
    entries = [line for line in source.lines if line.strip() and not line.lstrip().startswith("#")]
    return 2 * sum(map(fieldbook.claims, entries)) > len(entries) and not source.lines[0].startswith(fieldbook.EXPORTED)
