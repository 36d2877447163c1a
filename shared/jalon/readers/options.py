"""What the user says about files that do not say it themselves: `--class` and `--assume`."""

import codecs
import re
from collections.abc import Iterable
from typing import TYPE_CHECKING, NamedTuple

from jalon.errors import InputError, cite
from jalon.key_values import Option, read_pairs

if TYPE_CHECKING:
    from jalon.readers.records import RawRecord

COLUMNS = ("id", "east", "north", "height", "code", "class", "accepted", "kind", "mark", "-")
_PLAIN = "A\\u0041+-\n"
_OPTIONS = (
    Option("format"),
    Option("encoding"),
    Option("columns"),
    Option("separator", ("comma", "semicolon", "tab", "bar", "blank")),
    Option("decimal", ("point", "comma")),
    Option("sheet"),
    Option("order", ("en", "ne")),
    Option("lengths", ("m", "ft", "usft")),
    Option("angles", ("gon", "deg", "dms", "mil")),
    Option("crs"),
    Option("repeats", ("skip", "new")),
    Option("layer"),
    Option("around"),
    Option("radius"),
    Option("parcels"),
    Option("pole"),
    Option("datum"),
)
# Compiled only when it is used, as that would take a millisecond of every command.
_PAIR = r"([-+−]?[0-9][0-9.'’]*)\s*,\s*([-+−]?[0-9][0-9.'’]*)"


class Area(NamedTuple):
    """The circle that an import is limited to. `around` is as typed: a point, or else the `position`.

    With `parcels` there is no circle, and the limit is those parcels and their neighbours.

    Where several files come together, `sighted` has the points that they observe, and `centre` the record that one of
    them has of the point `around`, with its file's grid.
    """

    around: str
    radius: float
    position: tuple[float, float] | None = None
    sighted: frozenset[str] | None = None
    centre: "tuple[RawRecord, str | None] | None" = None
    parcels: tuple[str, ...] = ()


class Hints(NamedTuple):
    """The user's `--assume`, and `--class` as the `grade` of points with coordinates alone. None leaves it open."""

    grade: int | None = None
    format: str | None = None
    encoding: str | None = None
    columns: tuple[str, ...] | None = None
    separator: str | None = None
    decimal: str | None = None
    sheet: str | None = None
    order: str | None = None
    lengths: str | None = None
    angles: str | None = None
    crs: str | None = None
    repeats: str | None = None
    layer: str | None = None
    area: Area | None = None
    pole: float | None = None
    datum: str | None = None

    def takes_layer(self, name: str) -> bool:
        """Whether `layer` is open, or lists this layer in any case."""
        listed = (self.layer or name).casefold()
        return name.casefold() in (listed, *map(str.strip, listed.split(",")))


NO_HINTS = Hints()


def read_hints(grade: int | None = None, assumed: Iterable[str] | None = None) -> Hints:
    """Checks `--class` and the words of `--assume`."""
    if grade not in (None, 1, 2, 3, 5):
        raise InputError(f"--class is 1, 2, 3 or 5, not {grade}")
    values = read_pairs(assumed or (), _OPTIONS, "--assume")
    columns, encoding, crs = values.pop("columns", None), values.pop("encoding", None), values.pop("crs", None)
    area = _area(values.pop("around", None), values.pop("radius", None), values.pop("parcels", None))
    pole, datum = values.pop("pole", None), values.pop("datum", None)
    return Hints(
        grade,
        area=area,
        pole=_pole(pole) if pole else None,
        datum=datum and _datum(datum),
        columns=_columns(columns) if columns else None,
        encoding=encoding and _encoding(encoding),
        crs=crs and _crs(crs),
        **values,
    )


def _area(around: str | None, radius: str | None, parcels: str | None) -> Area | None:
    if parcels is not None:
        names = tuple(filter(None, map(str.strip, parcels.split(","))))
        if around or radius or not names:
            raise InputError("--assume parcels lists parcels, like parcels=34,48, and goes without around= and radius=")
        return Area("", 0, parcels=names)
    if around is None and radius is None:
        return None
    if not (around and radius):
        raise InputError("--assume limits an import with both around=POINT (or around=EAST,NORTH) and radius=METRES")
    from jalon.book.values import COORDINATE

    def metres(key: str, typed: str) -> float:
        try:
            return float(COORDINATE.meaning(COORDINATE.stored(typed, "")))
        except InputError as error:
            raise InputError(f"--assume {key}: {error.cause}") from None

    if (length := metres("radius", radius)) <= 0:
        raise InputError(f"--assume radius is a length above 0, not {cite(radius)}")
    # An id may look like 12/3, so only a comma parts two coordinates.
    pair = re.fullmatch(_PAIR, around)
    return Area(around, length, (metres("around", pair[1]), metres("around", pair[2])) if pair else None)


def _pole(typed: str) -> float:
    if not re.fullmatch(r"[0-9]{1,2}(?:[.,][0-9]+)?", typed):
        raise InputError(f"--assume pole is the antenna's height in metres, like 2.000, not {cite(typed)}")
    return float(typed.replace(",", "."))


def _datum(typed: str) -> str:
    code = {"ETRS89": "EPSG:4258", "CHTRS95": "EPSG:4151", "WGS84": "EPSG:4326"}.get(typed.upper(), typed.upper())
    if not re.fullmatch(r"EPSG:[0-9]{1,9}", code):
        raise InputError(f"--assume datum is ETRS89, CHTRS95, WGS84 or a code like EPSG:6318, not {cite(typed)}")
    return code


def _columns(typed: str) -> tuple[str, ...]:
    columns = tuple(name.strip().lower() or "-" for name in typed.split(","))
    named = [name for name in columns if name != "-"]
    geographic = {"id", "lat", "lon"} <= set(named) <= {"id", "lat", "lon", "h", "height", "code"}
    if not (geographic or {"id", "east", "north"} <= set(named) <= set(COLUMNS)) or len(set(named)) < len(named):
        raise InputError(
            f"--assume columns names each column in turn, like id,east,north,height, not {cite(typed)}; "
            f"it needs the first three of {', '.join(COLUMNS[:-1])}, and - leaves a column out. "
            "Latitudes and longitudes are named like id,lat,lon,h,code"
        )
    return columns


def _encoding(typed: str) -> str:
    try:
        # Python also has codecs that unpack or unescape, and those are no encodings.
        name = codecs.lookup(typed).name
        if name.startswith(("utf-16", "utf-32")) or (name != "idna" and _PLAIN.encode().decode(name) == _PLAIN):
            return name
    except (LookupError, ValueError):
        pass
    raise InputError(f"--assume encoding is a name like cp1252, cp850, cp1251 or utf-16-le, not {cite(typed)}")


def _crs(typed: str) -> str:
    from jalon.book.settings import SETTING_VALUES

    try:
        return str(SETTING_VALUES["crs"].stored(typed, ""))
    except InputError as error:
        raise InputError(f"--assume crs: {error.cause}") from None
