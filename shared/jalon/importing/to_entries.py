"""Turns a file's records into statements. The rules here hold for every format."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

from jalon.book.entries import Gnss, Ortho, Shot
from jalon.book.ledger import Ledger
from jalon.book.left_out_parcels import left_out_notes
from jalon.book.records import Statement
from jalon.book.settings import Settings
from jalon.book.tolerances import within
from jalon.book.values import ANGLE
from jalon.errors import cite
from jalon.importing.grid_conversion import in_job_grid, outside_grid
from jalon.importing.unnamed_setups import with_named_setups
from jalon.readers.options import Hints
from jalon.readers.records import FAILED, UNCHECKED, ParsedFile, RawPoint, RawRecord, RawShot, Remark
from jalon.readers.statements import statement_of

_ROUNDING = 0.001


def statements(
    parsed: ParsedFile, hints: Hints, job: Ledger, place: str
) -> tuple[list[tuple[int, Statement]], set[int], list[str]]:
    """A file's statements with their lines, the indexes of its implied shots, and notices for the user."""
    settings = job.settings()
    parsed, about_grid = in_job_grid(parsed, hints, settings.crs)
    parsed = parsed if hints.grade else _without_own_results(parsed, job)
    parsed = replace(parsed, records=[_as_held(record, job) for record in parsed.records])
    coarse = list[Remark]()
    parsed = replace(parsed, records=_without_coarse_control(settings, parsed.records, hints, coarse))
    parsed = _without_failed_detail(parsed, job)
    remarks = [*parsed.remarks(), *coarse, *outside_grid(parsed, settings)]
    numbered, implied, described = list[tuple[int, Statement]](), set(), set[str]()
    for recorded in with_named_setups(parsed.records, remarks):
        statement = statement_of(recorded, hints.grade, remarks)
        if isinstance(recorded, RawShot) and recorded.implied:
            implied.add(len(numbered))
        numbered.append((recorded.line, statement))
        if isinstance(recorded, RawPoint) and (point := statement.fields["id"]) not in described:
            # What the job says of a point was put there on purpose, so a list does not replace it.
            stated = {"kind": recorded.kind, "mark": recorded.mark, "code": recorded.code}
            if new := {key: value for key, value in stated.items() if value and not job.values((key, point))}:
                numbered.append((recorded.line, Statement("point", {"id": point, **new})))
                described.add(point)
    if parsed.positions:
        from jalon.importing.gnss_positions import gnss_statements

        numbered += gnss_statements(parsed.positions, hints, settings, remarks)
    numbered += parsed.boundaries
    last = max((line for line, _statement in numbered), default=1)
    numbered += ((last, note) for note in left_out_notes(parsed.left_out))
    notices = [f"{place}:{line}: {text}" for line, text in sorted(remarks)]
    notices += (f"{place}: {text}" for text in (*about_grid, *_about_the_file(parsed, hints.grade)))
    return numbered, implied, notices


def _as_held(record: RawRecord, job: Ledger) -> RawRecord:
    """A design stays a given point if the job has it as one, as it does after an import by an earlier release."""
    if isinstance(record, RawPoint) and record.role == "design" and job.claimants(("fixed", record.id)):
        return record._replace(role=None)
    return record


def _without_own_results(parsed: ParsedFile, job: Ledger) -> ParsedFile:
    """Leaves out the job's own export. It would come back as control, and hold its points against new observations."""
    rivals = [given for given in parsed.records if isinstance(given, RawPoint) and given.grade in (2, 3)]
    rivals = [given for given in rivals if not job.claimants(("fixed", given.id))]
    if not rivals or not any(isinstance(record.entry, Shot | Ortho | Gnss) for record in job.records.values()):
        return parsed
    from jalon.engine.compute import compute

    points = compute(job).points
    same = {
        given
        for given in rivals
        if (point := points.get(given.id))
        and point.grade == given.grade
        and math.dist((point.east, point.north), (float(given.east), float(given.north))) < _ROUNDING
    }
    left = [
        Remark(given.line, f"{cite(given.id)} is this job's own result; --class would make it given") for given in same
    ]
    records = [record for record in parsed.records if record not in same]
    return replace(parsed, records=records, skipped=[*parsed.skipped, *left])


def _without_failed_detail(parsed: ParsedFile, job: Ledger) -> ParsedFile:
    """Leaves out the points that the file condemns, but that the job would accept in class 5 for their kind."""

    def is_accepted_unchecked(point: RawPoint) -> bool:
        kinds = [claim.value for claim in job.values(("kind", point.id))] or [point.kind or default]
        return not {"detail", "natural"}.isdisjoint(kinds)

    default = job.settings().kind
    failed = (point for point in parsed.records if isinstance(point, RawPoint) and point.grade == FAILED)
    if not (left_out := set(filter(is_accepted_unchecked, failed))):
        return parsed
    why = "is not to be trusted, and this job would accept it unchecked as a detail or natural point"
    skipped = [*parsed.skipped, *(Remark(point.line, f"{cite(point.id)} {why}") for point in left_out)]
    return replace(parsed, records=[record for record in parsed.records if record not in left_out], skipped=skipped)


def _without_coarse_control(
    settings: Settings, records: Sequence[RawRecord], hints: Hints, remarks: list[Remark]
) -> list[RawRecord]:
    """Lowers points to class 5 that are too coarse: one reliable to 3 cm is no control for a job that asks for 1 cm."""
    held, coarse = list(records), []
    for at, record in enumerate(records):
        if isinstance(record, RawPoint) and record.sigma and (record.sigma_measured or not hints.grade):
            limit = settings.limit("control" if record.kind == "control" else "boundary")
            if record.sigma_measured and (record.kind or settings.kind) in ("detail", "natural"):
                limit = settings.limit("natural" if (record.kind or settings.kind) == "natural" else "detail")
            if record.grade != FAILED and not within(3 * record.sigma, limit):
                # The job's usual kind may be one that is accepted unchecked.
                failed = record._replace(grade=FAILED, kind=record.kind or "boundary")
                held[at] = failed if record.sigma_measured else record._replace(grade=UNCHECKED)
                coarse.append(record)
    if coarse:
        text = f"{len(coarse)} of the points, from {cite(coarse[0].id)} on, are less accurate than this job asks"
        remarks.append(Remark(coarse[0].line, f"{text}, and are taken as class 5"))
    return held


def _about_the_file(parsed: ParsedFile, grade: int | None) -> Iterator[str]:
    stated = [record.grade for record in parsed.records if isinstance(record, RawPoint) and not record.role]
    given = sum(in_file != FAILED for in_file in stated) if grade else stated.count(None)
    points = f"{given} point{'s' * (given != 1)} with coordinates alone"
    if given and grade:
        yield f"{points} taken as class {grade}, as --class says"
    elif given:
        yield f"{points} taken as class 5 (unchecked); for reliable control pass --class 1, 2 or 3"
    if not grade and (vouched := sum(in_file in (1, 2, 3) for in_file in stated)):
        yield f"{vouched} of its points taken as given control of class 1 to 3, as the file says; --class 5 would not"
    if grade not in (None, UNCHECKED) and FAILED in stated:
        why = "as the file has them in class 6 or without a fixed GNSS solution, or puts them in doubt as noted"
        yield f"{stated.count(FAILED)} of its points taken as class 5 all the same, {why}"
    zeniths = [ANGLE.meaning(r.zenith) for r in parsed.records if isinstance(r, RawShot) and r.zenith and r.slope]
    if 2 * sum(abs(math.sin(zenith)) < 0.5 for zenith in zeniths) > len(zeniths):
        yield "most sights are nearly vertical; check that the instrument recorded zenith angles, not elevations"
