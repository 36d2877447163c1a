"""Lists of latitudes and longitudes, as a GNSS receiver's app exports them."""

import math
import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import UTC, datetime
from decimal import Decimal

from jalon.book.values import LABEL, NAME
from jalon.errors import InputError, cite
from jalon.readers.options import Hints
from jalon.readers.point_lists.cells import NumberCell, Row, is_number, rough_value
from jalon.readers.point_lists.headings import IDS, VERDICTS, folded, heading, is_header
from jalon.readers.point_lists.points import id_text, is_no_height, is_total, plain_text
from jalon.readers.point_lists.qualities import point_class
from jalon.readers.point_lists.solutions import holds_solutions, is_fixed, named_solution, not_fixed, plain_solution
from jalon.readers.point_lists.stated_units import unit_in
from jalon.readers.records import FAILED, UNCHECKED, LineError, ParsedFile, RawPosition
from jalon.readers.units import require_storable

_NAMED = {"lat": "latitude", "lon": "longitude", "h": "ellipsoidal height"}
# Headings that only these lists have. The first that fits decides, and a base's values are not the point's.
_HEADINGS = {
    "": r"\bbas(?:e|is)\b",
    "axis_sigma": r"^(?=.*\b(?:lat|lon))(?=.*(?:rms|sigma|std))",
    "height_sigma": r"^(?=.*(?:height|hoe?he|elev))(?=.*(?:rms|sigma|std))",
    "pole": r"^(?:antenna|pole|rod) (?:height|ht)(?! unit)|^antennenhoe?he|^hauteur (?:d.)?antenne|^altezza antenna",
    "epochs": r"^(?:samples|epochs|epochen|epoques|epoche)$",
    "time": r"^(?:averaging (?:start|end)|(?:start|end) time|date.?time|utc time|time .?utc.?)$",
}
_METRES = {"m": 1.0, "mm": 1e-3, "cm": 1e-2, "ft": 0.3048, "usft": 1200 / 3937}
_PART = r"[0-9]{1,3}(?:\.[0-9]{1,20})?"
_ANGLE = re.compile(rf"([NSEW+-]?) ?({_PART})(?:[°ºD: -]+({_PART})(?:['′’: -]+({_PART}))?)?[°º'′’\"″” ]*([NSEW]?)")
_TIME = re.compile(r"(\d{4}-\d\d-\d\d[T ]\d\d:\d\d:\d\d)(?:[.,]\d+)? ?(UTC|GMT|Z)? ?([-+]\d\d(?::?\d\d)?)?")
# Steps of the last digit in degrees, about 3 cm and 2 m. One angle alone may have lost its last zeros in a spreadsheet.
_COARSE, _CUT = 3e-7, 2e-5


def is_geographic(cells: Sequence[str]) -> bool:
    """Whether these are the headings of a latitude and a longitude, and of no grid coordinates."""
    return is_header(cells) and not is_header([cell for cell in cells if heading(cell).meaning != "degrees"])


def read(rows: Sequence[Row], hints: Hints) -> ParsedFile | None:
    """The list's positions. None unless it has latitudes and longitudes, and no grid coordinates."""
    if hints.columns:
        header = Row(1, [_NAMED.get(name, name) for name in hints.columns])
        body = list(rows) if "lat" in hints.columns else []
    else:
        headers = [row for row in rows if not any(map(is_number, row.cells)) and is_header(row.cells)]
        if not headers or any(row.cells != headers[0].cells for row in headers):
            return None
        header, lines = headers[0], {row.line for row in headers}
        body = [row for row in rows if row.line not in lines]
    if not body or sum(heading(cell).meaning == "degrees" for cell in header.cells) < 2:
        return None
    # A receiver that has no grid still writes the headings of east and north.
    axes = [at for at, cell in enumerate(header.cells) if heading(cell).meaning in ("east", "north", "x", "y", "r")]
    if not is_geographic(header.cells) and any(is_number(row.cell(at)) for row in body for at in axes):
        return None
    return _Table(header, [row for row in body if row.fault or any(row.cells)], hints).read()


def _meaning(cell: str) -> str:
    text = folded(cell[:60]).replace("_", " ")
    for meaning, pattern in _HEADINGS.items():
        if re.search(pattern, text):
            return meaning
    if (meaning := heading(cell).meaning or "") == "degrees":
        return "latitude" if re.search("lat|breite", text) else "longitude"
    return meaning


class _Table:
    def __init__(self, header: Row, body: Sequence[Row], hints: Hints) -> None:
        self._header, self._body, self._hints = header, body, hints
        self._columns: dict[str, list[int]] = {}
        for at, cell in enumerate(header.cells):
            if (meaning := _meaning(cell)) in ("latitude", "longitude") or any(row.cell(at) for row in body):
                self._columns.setdefault(meaning, []).append(at)
        ids = self._all(*IDS)
        if not ids or len(self._all("latitude")) != 1 or len(self._all("longitude")) != 1:
            cause = "the headings do not name one column each of ids, latitudes and longitudes"
            raise LineError(f"{cause}; name the columns, like --assume columns=id,lat,lon,h", header.line)
        self._id = ids[0]
        self._texts = self._all("code", "remark", "kind", "mark")
        self._others = [at for at in range(len(header.cells)) if at not in (*ids, *self._texts)]
        self._solutions = self._all("solution") + [
            at for at in self._others if holds_solutions(row.cell(at) for row in body[:500])
        ]
        self._width = sorted(len(row.cells) for row in body)[len(body) // 2]
        self._heights = self._all("ellipsoidal")

    def _all(self, *meanings: str) -> list[int]:
        return [at for meaning in meanings for at in self._columns.get(meaning, ())]

    def read(self) -> ParsedFile:
        parsed, losses = ParsedFile(), list[datetime]()
        for row in self._body:
            with parsed.skipping(row.line):
                position = self._position(row)
                if (solution := self._poor_solution(row)) is None:
                    parsed.positions.append(position)
                    continue
                losses += [position.time] if position.time and solution else []
                raise InputError(f"{cite(position.id)} {not_fixed(solution)}")
        if not parsed.positions:
            line, cause = next((remark for remark in parsed.skipped if "not a p" not in remark.text), parsed.skipped[0])
            raise LineError(f"{cause}; nothing in this list of latitudes and longitudes could be read", line)
        parsed.positions = _with_fix_starts(parsed.positions, losses)
        for note in self._notes():
            parsed.note(self._header.line, note)
        return parsed

    def _notes(self) -> list[str]:
        notes = []
        if len(self._heights) != 1:
            advice = 'head it "Ellipsoidal height", or name it h in --assume columns=id,lat,lon,h'
            notes.append(f"no height is taken, as no one column is known to be ellipsoidal; if one is, {advice}")
        elif self._all("pole") or self._hints.pole is not None:
            notes.append("the heights are taken as those of the ground points: no antenna height is subtracted")
        if not self._solutions:
            notes.append("the list states no GNSS solutions; its positions are taken as fixed ones")
        return notes

    def _position(self, row: Row) -> RawPosition:
        if row.fault:
            raise InputError(row.fault)
        if row.line < self._header.line or is_total(row.cell(self._id)) or sum(map(bool, row.cells)) < 3:
            raise InputError(f"not a point: {row.cited}")
        if len(row.cells) < self._width or (any(row.cells[len(self._header.cells) :]) and not self._hints.columns):
            raise InputError(f"the row has {len(row.cells)} cells, and there are {len(self._header.cells)} headings")
        require_storable(name := NAME.stored(id_text(row.cell(self._id)), ""), NAME, "the id")
        (latitude, longitude), steps = zip(self._angle(row, "latitude"), self._angle(row, "longitude"), strict=True)
        if min(steps) > _COARSE or max(steps) > _CUT:
            raise InputError("the latitude or longitude has too few digits for a survey; export 8 decimals of a degree")
        verdicts = ((key, row.cell(at)) for key in VERDICTS for at in self._all(key) if at not in self._solutions)
        if point_class("", verdicts)[0] in (UNCHECKED, FAILED) and self._poor_solution(row) is None:
            raise InputError(f"{cite(name)} is not accepted in the file")
        axes, whole = ([self._length(row, at) or 0 for at in self._all(key)] for key in ("axis_sigma", "sigma"))
        epochs = next((rough_value(row.cell(at)) for at in self._all("epochs")), None) or 0
        return RawPosition(
            row.line,
            name,
            latitude,
            longitude,
            self._length(row, self._heights[0]) if len(self._heights) == 1 else None,
            rough_height=next((self._length(row, at) for at in self._all("ellipsoidal", "height")), None),
            pole=next((self._length(row, at) for at in self._all("pole")), None),
            epochs=int(epochs) if 1 <= epochs < 1e9 else None,
            sigma=max([math.hypot(*axes), *whole]) or None,
            time=max(filter(None, (self._time(row, at) for at in self._all("time"))), default=None),
            code=self._code(row),
        )

    def _angle(self, row: Row, what: str) -> tuple[float, float]:
        """A latitude or a longitude in degrees, and the step of its last digit."""
        cell = row.cell(at := self._all(what)[0])
        text = cell.exact if isinstance(cell, NumberCell) else cell[:60].upper().replace(",", ".").replace("−", "-")
        if re.fullmatch(r"-?[0-9]\.[0-9]+E[-+]0?[0-9]", text):
            text = f"{Decimal(text):f}"
        hemispheres, limit = ("NS", 90) if what == "latitude" else ("EW", 180)
        if "gon" in folded(self._header.cell(at)):
            raise LineError("latitudes and longitudes in gon are not read; export degrees", self._header.line)
        if found := _ANGLE.fullmatch(" ".join(text.split())):
            # The hemisphere may stand in a column of its own.
            beside = row.cell(at + 1) if row.cell(at + 1) in tuple(hemispheres) and at + 1 not in self._texts else ""
            sign, parts = found[1] + found[5] + beside, list(filter(None, found.group(2, 3, 4)))
            if len(parts) == 1 and self._hints.angles == "dms":
                degrees, _, digits = parts[0].partition(".")
                parts = [degrees, digits.ljust(4, "0")[:2], f"{digits.ljust(4, '0')[2:4]}.{digits[4:]}"]
            value = sum(float(part) / 60**place for place, part in enumerate(parts))
            sound = "." not in "".join(parts[:-1]) and all(float(part) < 60 for part in parts[1:])
            if sound and value <= limit and sign in ("", "+", "-", *hemispheres):
                step = 10.0 ** -len(parts[-1].partition(".")[2]) / 60 ** (len(parts) - 1)
                return -value if sign in ("-", "S", "W") else value, step
        raise InputError(f"the {what} is {cite(cell)}, which is neither degrees nor degrees, minutes and seconds")

    def _length(self, row: Row, at: int) -> float | None:
        cell, title = row.cell(at), self._header.cell(at)
        if not cell.strip("-") or is_no_height(cell):
            return None
        if (value := rough_value(cell)) is None or not abs(value) < 1e5:
            raise InputError(f"{cite(title)} is {cite(cell)}, which is not a length")
        stated = (unit_in(row.cell(column)) for column in self._all("unit"))
        return value * _METRES[unit_in(title) or next(filter(None, stated), None) or self._hints.lengths or "m"]

    def _time(self, row: Row, at: int) -> datetime | None:
        """A time that states its zone. Any other could be hours off, and make one visit look like two."""
        found = _TIME.fullmatch(row.cell(at))
        if found and (found[2] or found[3] or "utc" in folded(self._header.cell(at))):
            with suppress(ValueError, OverflowError):
                time = datetime.fromisoformat(found[1] + (found[3] or "Z")).astimezone(UTC)
                return time if 1980 <= time.year < 2200 else None
        return None

    def _code(self, row: Row) -> str | None:
        for at in self._all("code", "remark"):
            with suppress(InputError):
                if text := plain_text(row.cell(at))[:1000].replace("\n", " ").strip():
                    return LABEL.meaning(text)
        return None

    def _poor_solution(self, row: Row) -> str | None:
        for at in self._solutions:
            if not is_fixed(row.cell(at)):
                return row.cell(at)
        return named_solution(map(row.cell, self._others)) or plain_solution(map(row.cell, self._texts))


def _with_fix_starts(positions: Sequence[RawPosition], losses: Sequence[datetime]) -> list[RawPosition]:
    """Gives each position the time of the first one of its fix. Only a row that is not fixed shows a lost fix."""
    times = [position.time for position in positions if position.time]
    if len(times) < len(positions):
        # A row without a time may be of any fix.
        return [position._replace(since=min(times, default=None)) for position in positions]
    starts, since = dict[datetime | None, datetime | None](), None
    for time, lost in sorted([*((time, False) for time in times), *((time, True) for time in losses)]):
        since = None if lost else starts.setdefault(time, since or time)
    return [position._replace(since=starts[position.time]) for position in positions]
