"""Shows what a file holds, as it was written: `jalon read`."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from jalon.book.ledger import Ledger
from jalon.book.records import Statement
from jalon.importing.area import within_area
from jalon.importing.importer import LooseWriter, book_entries
from jalon.importing.load import Source
from jalon.readers.records import ParsedFile, RawPoint, RawPosition, RawRecord, RawSetup, RawShot, Remark
from jalon.readers.text import printable
from jalon.readers.units import in_gon


def reading_json(source: Source) -> dict[str, Any]:
    """Every record in the file's order, in metres and gon, with face II unreduced."""
    reading, _ = _reading(source)
    stations, shots, points = [], [], []
    station = None
    for record in reading.records:
        place = {key: _metres(getattr(record, key)) for key in ("east", "north", "height")}
        where: dict[str, Any] = {"id": record.id, "line": record.line}
        if isinstance(record, RawSetup):
            station = record.id
            stations.append(where | {"instrument_height": _metres(record.instrument_height)} | place)
        elif isinstance(record, RawShot):
            angles = {"direction": _gon(record.direction), "zenith": _gon(record.zenith)}
            lengths = {key: _metres(getattr(record, key)) for key in ("slope", "horizontal", "target_height")}
            shots.append(where | {"station": station} | angles | lengths | {"code": record.code})
        if record.east is not None:
            given = {"class": record.grade, "code": record.code} if isinstance(record, RawPoint) else {}
            points.append(where | place | {key: value for key, value in given.items() if value})
    return {
        "format": source.format,
        "stations": stations,
        "shots": shots,
        "points": points,
        **({"positions": list(map(_position_json, reading.positions))} if reading.positions else {}),
        **({"counts": counts} if (counts := _boundary_counts(reading)) else {}),
        "skipped": [{"line": line, "reason": reason} for line, reason in reading.skipped],
        "assumptions": [{"line": line, "text": text} for line, text in reading.assumptions],
    }


def print_reading(source: Source, console: Console) -> None:
    """Tables of the set-ups, shots and coordinates, then every line that was left out."""
    reading, others = _reading(source)
    setups = [record for record in reading.records if isinstance(record, RawSetup)]
    sights = [record for record in reading.records if isinstance(record, RawShot)]
    placed = [record for record in reading.records if record.east is not None]
    counts = [(len(setups), "set-up"), (len(sights), "shot"), (len(placed) + len(reading.positions), "position")]
    counts += [(number, what.removesuffix("s")) for what, number in _boundary_counts(reading).items() if number]
    counts += [(others, "other line")] * bool(others) + [(len(reading.skipped), "skipped line")]
    summary = ", ".join(f"{number} {what}{'s' * (number != 1)}" for number, what in counts)
    console.print(Text(f"{source.name}: {source.format}; {summary}", style="bold"), soft_wrap=True)
    _print_table(
        console, "Set-ups", ("Station", "hi"), [(s.line, s.id or "(unnamed)", s.instrument_height) for s in setups]
    )
    units = {angle[-3:] for sight in sights for angle in (sight.direction, sight.zenith) if angle}
    unit = units.pop() if len(units) == 1 else ""
    _print_table(
        console,
        f"Shots ({unit})" if unit else "Shots",
        ("Point", "Direction", "Zenith", "Slope", "Horizontal", "ht", "Code"),
        [
            (s.line, s.id, *_bare((s.direction, s.zenith), unit), s.slope, s.horizontal, s.target_height, s.code)
            for s in sights
        ],
    )
    origins = {RawSetup: "station", RawShot: "shot", RawPoint: "alone"}
    _print_table(
        console,
        "Coordinates",
        ("Point", "East", "North", "Height", "Recorded"),
        [(r.line, r.id, r.east, r.north, r.height, origins[type(r)]) for r in placed if not _is_building_corner(r)],
    )
    _print_table(
        console,
        "GNSS positions",
        ("Point", "Latitude", "Longitude", "Ellipsoidal height", "Epochs"),
        [
            (p.line, p.id, f"{p.latitude:.9f}", f"{p.longitude:.9f}", None if p.h is None else f"{p.h:.3f}", p.epochs)
            for p in reading.positions
        ],
    )
    parcels = [(line, fields) for line, (verb, fields) in reading.boundaries if verb == "parcel"]
    rows = [
        (line, f["name"], len(f["corners"]), len(f.get("holes", ())), f.get("area"), f.get("mutation"))
        for line, f in parcels
    ]
    _print_table(console, "Parcels", ("Parcel", "Corners", "Holes", "Area", "Mutation"), rows)
    for line, text in sorted(reading.remarks()):
        console.print(Text(f"{source.place}:{line}: {text}", style="yellow"), soft_wrap=True)


def _position_json(position: RawPosition) -> dict[str, Any]:
    times = {key: time.isoformat() for key, time in (("time", position.time), ("since", position.since)) if time}
    stated = position._replace(rough_height=None)._asdict() | times
    return {key: value for key, value in stated.items() if value is not None}


def _boundary_counts(reading: ParsedFile) -> dict[str, int]:
    """How many parcels, mutations and buildings a file holds. Empty if it has no boundaries."""
    stated = [boundary.statement for boundary in reading.boundaries]
    mutations = [fields.get("mutation") for verb, fields in stated if verb == "parcel"]
    counts = {
        "parcels": mutations.count(None),
        "mutations": len(set(mutations) - {None}),
        "buildings": sum(fields.get("code") == "building" for _verb, fields in stated),
    }
    return counts if stated else {}


def _is_building_corner(record: RawRecord) -> bool:
    return isinstance(record, RawPoint) and record.role == "vertex" and record.kind == "detail"


def _print_table(console: Console, title: str, headings: Sequence[str], rows: Sequence[Sequence[object]]) -> None:
    if not rows:
        return
    table = Table(title=title, title_justify="left", box=box.SIMPLE_HEAD, pad_edge=False, collapse_padding=True)
    for heading in ("Line", *headings):
        # Folded, never cut: a number with its last digits missing would look right.
        words = heading in ("Station", "Point", "Code", "Recorded")
        table.add_column(heading, justify="left" if words else "right", overflow="fold")
    for row in rows:
        table.add_row(*(Text(printable("" if cell is None else str(cell))) for cell in row))
    console.print(table)


def _bare(angles: Iterable[str | None], unit: str) -> list[str | None]:
    return [angle and angle.removesuffix(unit) for angle in angles]


def _metres(stored: str | None) -> float | None:
    return None if stored is None else float(stored) + 0.0


def _gon(stored: str | None) -> float | None:
    return None if stored is None else in_gon(stored)


def _reading(source: Source) -> tuple[ParsedFile, int]:
    """The records, and the number of a field book's entries that are neither set-up, shot nor position."""
    limited, notices = within_area(source, Ledger())
    source, about_area = limited or source, [Remark(1, text) for text in notices]
    if source.reading is not None:
        return replace(source.reading, assumptions=[*source.reading.assumptions, *about_area]), 0
    entries = book_entries(source, LooseWriter(source)).items()
    records = [found for line, entry in entries if entry.statement and (found := _recorded(line, entry.statement))]
    return ParsedFile(records, assumptions=about_area), len(entries) - len(records)


def _recorded(line: int, statement: Statement) -> RawRecord | None:
    verb, fields = statement
    get = fields.get
    place = get("east"), get("north"), get("height")
    if verb == "station":
        return RawSetup(line, fields["id"], get("hi"), *place, get("orientation"))
    if verb == "shot":
        slope, horizontal = (get("distance"), get("hd")) if "v" in fields else (None, get("hd", get("distance")))
        return RawShot(
            line, fields["id"], fields["direction"], get("v"), slope, horizontal, get("ht"), *place, get("code")
        )
    if verb in ("fixed", "gnss"):
        return RawPoint(line, fields["id"], fields["east"], fields["north"], get("height"))
    return None
