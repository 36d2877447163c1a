"""Brings a file's coordinates into the job's grid."""

from dataclasses import replace
from typing import TYPE_CHECKING

from jalon.book.settings import Settings
from jalon.errors import InputError
from jalon.geometry import plane
from jalon.geometry.angles import GON
from jalon.geometry.swiss import LV03, LV95, NAMES, swiss_grid
from jalon.readers.options import Hints
from jalon.readers.records import LineError, ParsedFile, RawPoint, RawRecord, RawSetup, Remark, position_of
from jalon.readers.units import from_gon, in_gon

if TYPE_CHECKING:
    from jalon.geometry.grid_shift import GridShift


def in_job_grid(parsed: ParsedFile, hints: Hints, crs: str) -> tuple[ParsedFile, list[str]]:
    """The file's records in the grid `crs`, and notices for the user."""
    stated, notices = hints.crs or parsed.crs, []
    if not any(map(position_of, parsed.records)):
        return parsed, []
    if stated is None:
        return parsed, _about_the_range(parsed, crs)
    if parsed.crs not in (None, stated):
        notices.append(f"the file names {_name(parsed.crs)}, but is taken as {_name(stated)}, as --assume crs says")
    if stated in (crs, "local"):
        return parsed, notices
    if crs == "local":
        kept = f"the coordinates are in {_name(stated)} and are kept as they are, but the job has no grid (crs=local)"
        return parsed, [*notices, f"{kept}, so distances are not reduced to it"]
    if {stated, crs} != {LV03, LV95}:
        raise InputError(
            f"its coordinates are in {_name(stated)}, and the job is in {_name(crs)}; Jalon converts only between "
            f"LV03 and LV95. To take the values as they are, pass --assume crs={_name(crs)}"
        )
    from jalon.geometry.grid_shift import find_grid

    records = _converted(parsed.records, find_grid(), stated)
    notices.append(
        f"converted from {_name(stated)} to {_name(crs)} with the CHENyx06 grid, heights unchanged. A converted point "
        "is only as reliable as the grid, which does not remove an old survey's local distortions: check against "
        f"control that is known in {_name(crs)}"
    )
    return replace(parsed, records=records, crs=crs), notices


def outside_grid(parsed: ParsedFile, settings: Settings) -> list[Remark]:
    """A notice of the given points that the computation will find to lie outside the job's grid."""
    points = [record for record in parsed.records if isinstance(record, RawPoint)]
    if settings.crs == "local" or not points:
        return []
    from jalon.engine.queries import stray_causes

    places, strays = (plane.Position(float(point.east), float(point.north)) for point in points), dict[str, list[int]]()
    for point, cause in zip(points, stray_causes(settings, places), strict=True):
        if cause:
            strays.setdefault(cause, []).append(point.line)
    advice = {"swapped": "east and north seem swapped", "outside": "check their unit and grid"}
    where = f"from this line on, lie outside the job's grid ({_name(settings.crs)}) and will not be accepted"
    return [Remark(at[0], f"{len(at)} of the points, {where}; {advice[cause]}") for cause, at in strays.items()]


def _name(crs: str | None) -> str:
    return NAMES.get(crs or "", crs or "")


def _about_the_range(parsed: ParsedFile, crs: str) -> list[str]:
    if crs not in NAMES:
        return []
    other = LV03 if crs == LV95 else LV95
    strays = [record for record in parsed.records if (place := position_of(record)) and swiss_grid(*place) == other]
    if not strays:
        return []
    cause = f"in the range of {NAMES[other]}, and the job is in {NAMES[crs]}"
    convert = f"pass --assume crs={NAMES[other]} to convert them"
    if all(isinstance(record, RawPoint) for record in parsed.records):
        keep = f"--assume crs={NAMES[crs]} to take the values as they are"
        raise LineError(f"the coordinates lie {cause}; {convert}, or {keep}", strays[0].line)
    # An instrument's own coordinates often play no part, so its measurements are not held up for them.
    return [f"coordinates from line {strays[0].line} on lie {cause}; they are taken as they are: {convert}"]


def _converted(records: list[RawRecord], grid: "GridShift", stated: str) -> list[RawRecord]:
    back, converted = stated == LV95, list[RawRecord]()
    known: dict[str | None, plane.Position] = {}
    for record in records:
        moved = record
        if place := position_of(record):
            if (new := grid.moved(place, back=back)) is None:
                cause = f"{record.east}, {record.north} lies outside the CHENyx06 grid if it is {NAMES[stated]}"
                raise LineError(f"{cause}, and cannot be converted", record.line)
            moved = record._replace(east=f"{new.east:.3f}", north=f"{new.north:.3f}")
            known[record.id] = place
        # The old network is slightly twisted, and an orientation is a bearing in it.
        station = place or (record.id and known.get(record.id))
        if isinstance(moved, RawSetup) and moved.orientation and station:
            turn = grid.turn(station, back=back) / GON
            moved = moved._replace(orientation=from_gon(in_gon(moved.orientation) + turn))
        converted.append(moved)
    return converted
