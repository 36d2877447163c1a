"""Limits the given points and boundaries of a file to an area: `--assume around=` and `radius=`, or `parcels=`."""

import math
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from jalon.book.entries import Fixed, Point
from jalon.book.ids import sorted_ids
from jalon.book.ledger import Ledger
from jalon.book.verbs import named_points
from jalon.book.words import Words
from jalon.errors import InputError, cite
from jalon.geometry.plane import Position
from jalon.importing.grid_conversion import in_job_grid
from jalon.importing.load import Source, load
from jalon.readers import fieldbook
from jalon.readers.options import Area, Hints
from jalon.readers.records import ParsedFile, RawBoundary, RawPoint, RawRecord, position_of


def for_files(paths: Sequence[Path], hints: Hints) -> Hints:
    """The hints for importing these files one after another, so that none loses the control that another sights."""
    if hints.area is None or len(paths) < 2:
        return hints
    sources = []
    for path in paths:
        # The import itself reports a file that cannot be read.
        with suppress(InputError):
            sources.append(load(path, hints))
    return for_sources(sources, hints)


def for_sources(sources: Sequence[Source], hints: Hints) -> Hints:
    """As `for_files`, for files that are loaded."""
    if (area := hints.area) is None or len(sources) < 2:
        return hints
    sighted = frozenset(name for source in sources for name in _sighted(source))
    centres = (
        (record, source.reading.crs if source.reading else None)
        for source in sources
        for record in _placed(source)
        if record.id == area.around
    )
    return hints._replace(area=area._replace(sighted=sighted, centre=next(centres, None)))


def within_area(source: Source, job: Ledger) -> tuple[Source | None, list[str]]:
    """The file without its given points outside the area, or None if nothing is left, and a notice.

    Observations stay, and so does any point that an observation or a parcel names, in the job or in the files.
    """
    if (area := source.hints.area) is None:
        return source, []
    placed = _placed(source)
    given = [record for record in placed if isinstance(record, RawPoint)]
    boundaries = source.reading.boundaries if source.reading else []
    if area.parcels and not boundaries:
        return source, ["taken whole, as --assume parcels limits only a cadastral file with parcels"] * bool(given)
    if not given:
        return source, []
    in_grid = _in_grid(placed, source.reading.crs if source.reading else None, source, job)
    located = list(zip(placed, in_grid, strict=True))
    centre = () if area.parcels else _centre(area, located, source, job)
    kept, with_them = _boundaries(area, boundaries, located, centre)
    outside = [
        record
        for record, place in located
        if isinstance(record, RawPoint)
        and record.id not in with_them
        and (area.parcels or record.role == "vertex" or math.dist(place, centre) > area.radius)
    ]
    # Two records of one id are a conflict that the user must see.
    needed = {record.id for record in set(given).difference(outside)} | {*(area.sighted or ()), *_sighted(source)}
    for record in job.records.values():
        if not isinstance(record.entry, Fixed | Point):
            needed.update(named_points(record.entry))
    dropped = [record for record in outside if record.id not in needed]
    where = f"{area.radius:g} m of {cite(area.around)}"
    if area.parcels:
        where = f"{', '.join(map(cite, area.parcels))} and the neighbouring parcels"
    notice = (
        f"{len(dropped)} of its {len(given)} points with coordinates alone left out, as they are not within {where}"
    )
    if spared := len(outside) - len(dropped):
        notice += f"; {spared} beyond that kept, as other entries name them"
    limited = _without(source, dropped)
    if limited.reading and boundaries:
        left_out = list(sorted_ids(_parcel_numbers(boundaries) - _parcel_numbers(kept)))
        limited = replace(limited, reading=replace(limited.reading, boundaries=kept, left_out=left_out))
        notice += f"; {len(kept)} of its {len(boundaries)} parcels and buildings kept whole, with the control nearby"
    if limited.size and (limited.reading or any(map(fieldbook.claims, limited.lines))):
        return limited, [notice]
    if area.sighted is None:
        nearest = min(math.dist(place, centre) for place in in_grid)
        raise InputError(f"none of its points is within {where}; the nearest is {nearest:.0f} m away")
    return None, [notice]


def _parcel_numbers(boundaries: Sequence[RawBoundary]) -> set[str]:
    return {fields["name"].partition("/")[0] for _line, (verb, fields) in boundaries if verb == "parcel"}


def _boundaries(
    area: Area,
    boundaries: Sequence[RawBoundary],
    located: Iterable[tuple[RawRecord, Position]],
    centre: Sequence[float],
) -> tuple[list[RawBoundary], set[str]]:
    """The boundaries within the limit, and the ids of the points that go with them."""
    if not boundaries:
        return [], set()
    from jalon.importing import boundary_limits

    places = {record: place for record, place in located if isinstance(record, RawPoint)}
    if not area.parcels:
        return boundary_limits.by_circle(boundaries, places, centre, area.radius)
    for name in area.parcels:
        if not any(boundary_limits.is_named(boundary, name) for boundary in boundaries):
            raise InputError(f"--assume parcels: it has no parcel {cite(name)}; jalon read lists those that it has")
    return boundary_limits.by_names(boundaries, places, area.parcels)


def _placed(source: Source) -> list[RawRecord]:
    """The records with coordinates. Of a field book, those are its `fixed` lines."""
    if source.reading is not None:
        return [record for record in source.reading.records if position_of(record)]
    return [
        RawPoint(line, fields["id"], fields["east"], fields["north"])
        for line, (verb, fields) in fieldbook.statements(_lines_of(source, "fixed"), "gon")
        if verb == "fixed" and {"id", "east", "north"} <= set(fields)
    ]


def _lines_of(source: Source, verb: str) -> list[str]:
    return [line if line.lower().split()[:1] == [verb] else "" for line in source.lines]


def _sighted(source: Source) -> Iterator[str]:
    """The ids that a file's observations name. Of a field book, any word outside `fixed` and `point` may be one."""
    if source.reading is not None:
        yield from (record.id for record in source.reading.records if record.id and not isinstance(record, RawPoint))
    for line in source.lines:
        if line.lower().split()[:1] not in (["fixed"], ["point"], ["note"]):
            with suppress(InputError):
                yield from (word.text for word in Words(line))


def _in_grid(records: list[RawRecord], crs: str | None, source: Source, job: Ledger) -> list[Position]:
    if source.reading is not None:
        records = in_job_grid(ParsedFile(records, crs=crs), source.hints, job.settings().crs)[0].records
    return [place for record in records if (place := position_of(record))]


def _centre(area: Area, placed: Iterable[tuple[RawRecord, Position]], source: Source, job: Ledger) -> Sequence[float]:
    """The coordinates that were typed, or the named point: in the job, else in this file, else in the others."""
    if area.position:
        return area.position
    if any(area.around in named_points(record.entry) for record in job.records.values()):
        from jalon.engine.compute import compute

        if point := compute(job).points.get(area.around):
            return point.east, point.north
    if found := next((place for record, place in placed if record.id == area.around), None):
        return found
    if area.centre:
        return _in_grid([area.centre[0]], area.centre[1], source, job)[0]
    raise InputError(f"--assume around: {cite(area.around)} has no coordinates so far; give them as around=EAST,NORTH")


def _without(source: Source, dropped: Sequence[RawPoint]) -> Source:
    if (reading := source.reading) is None:
        names = {point.id for point in dropped}
        described = fieldbook.statements(_lines_of(source, "point"), "gon")
        lines = {point.line for point in dropped} | {line for line, (_, fields) in described if fields["id"] in names}
        return replace(source, lines=["" if at in lines else line for at, line in enumerate(source.lines, 1)])
    gone, about = set(dropped), {point.line: cite(point.id) for point in dropped}
    records = [record for record in reading.records if record not in gone]
    notes = [
        note for note in reading.assumptions if not (note.line in about and note.text.startswith(about[note.line]))
    ]
    return replace(source, reading=replace(reading, records=records, assumptions=notes))
