"""Turns a file's latitudes and longitudes into `gnss` statements on the job's grid."""

from collections.abc import Sequence
from datetime import datetime

from jalon.book.records import Statement
from jalon.book.settings import Settings
from jalon.book.tolerances import within
from jalon.book.values import NAME
from jalon.book.verbs import to_entry
from jalon.errors import InputError, cite
from jalon.geometry.geodetic import ETRS89, USUAL_HEIGHT, GeodeticConverter
from jalon.readers.options import Hints
from jalon.readers.records import LineError, RawPosition, Remark


def gnss_statements(
    positions: Sequence[RawPosition], hints: Hints, settings: Settings, remarks: list[Remark]
) -> list[tuple[int, Statement]]:
    """The statements with their lines. What is left out or assumed goes into `remarks`."""
    converter = GeodeticConverter(settings.crs, settings.heights, hints.datum or ETRS89)
    numbered, faults, notes = list[tuple[int, Statement]](), list[Remark](), dict[str, int]()
    for position in positions:
        try:
            statement = _statement(position, converter, settings)
        except InputError as error:
            faults.append(Remark(position.line, error.cause))
            continue
        numbered.append((position.line, statement))
        if position.h is not None and "height" not in statement.fields:
            notes.setdefault(converter.no_height or "no height is taken outside the geoid grid", position.line)
        if position.h is None and position.rough_height is None:
            cause = f"a position without a height is converted as if at {USUAL_HEIGHT:.0f} m"
            notes.setdefault(f"{cause}, which in Switzerland moves it by 25 mm for each 1000 m", position.line)
        if position.time is None:
            cause = "a position without a date and time in a stated zone"
            notes.setdefault(f"{cause} cannot show that it is independent of others from files", position.line)
    if not numbered:
        raise LineError(faults[0].text, faults[0].line)
    taken = f"latitudes and longitudes are taken in {hints.datum or 'ETRS89'}, and stored as GNSS positions"
    if hints.grade:
        taken += ", to which --class does not apply"
    if any("height" in statement.fields for _line, statement in numbered):
        taken += f"; the heights of those that are added are {settings.heights}"
    remarks += (Remark(line, text) for text, line in {taken: numbered[0][0], **notes}.items())
    remarks += (Remark(line, f"skipped: {cause}") for line, cause in faults)
    return numbered


def _statement(position: RawPosition, converter: GeodeticConverter, settings: Settings) -> Statement:
    # The entry has the job's one accuracy, so a coarser position would pass for better than it is.
    limit = settings.limit(
        "natural" if settings.kind == "natural" else "detail" if settings.kind == "detail" else "boundary"
    )
    if position.sigma and not within(3 * position.sigma, limit):
        raise InputError(f"{cite(position.id)} has an accuracy of {position.sigma:.3f} m, less than this job asks")
    place = converter.to_grid(position.latitude, position.longitude, position.h, position.rough_height)
    lengths = {**place._asdict(), "h": position.h, "pole": position.pole, "spread": position.spread}
    fields = {
        "id": NAME.stored(position.id, ""),
        **{key: f"{value:.4f}" for key, value in lengths.items() if value is not None},
        "session": position.since and f"{position.since:%Y%m%d-%H%M%S}",
        "code": position.code,
        "lat": f"{position.latitude:.9f}",
        "lon": f"{position.longitude:.9f}",
        "epochs": position.epochs and str(position.epochs),
        "time": _moment(position.time),
        "since": _moment(position.since),
    }
    to_entry(statement := Statement("gnss", {key: value for key, value in fields.items() if value is not None}))
    return statement


def _moment(time: datetime | None) -> str | None:
    return f"{time:%Y-%m-%dT%H:%M:%S}Z" if time else None
