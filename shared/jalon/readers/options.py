"""What the user says about files that do not say it themselves: `--class` and `--assume`."""

import codecs
from collections.abc import Iterable
from typing import NamedTuple

from jalon.errors import InputError, cite
from jalon.key_values import Option, read_pairs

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
)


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


NO_HINTS = Hints()


def read_hints(grade: int | None = None, assumed: Iterable[str] | None = None) -> Hints:
    """Checks `--class` and the words of `--assume`."""
    if grade not in (None, 1, 2, 3, 5):
        raise InputError(f"--class is 1, 2, 3 or 5, not {grade}")
    values = read_pairs(assumed or (), _OPTIONS, "--assume")
    columns, encoding, crs = values.pop("columns", None), values.pop("encoding", None), values.pop("crs", None)
    return Hints(
        grade,
        columns=_columns(columns) if columns else None,
        encoding=encoding and _encoding(encoding),
        crs=crs and _crs(crs),
        **values,
    )


def _columns(typed: str) -> tuple[str, ...]:
    columns = tuple(name.strip().lower() or "-" for name in typed.split(","))
    named = [name for name in columns if name != "-"]
    if not {"id", "east", "north"} <= set(named) <= set(COLUMNS) or len(set(named)) < len(named):
        raise InputError(
            f"--assume columns names each column in turn, like id,east,north,height, not {cite(typed)}; "
            f"it needs the first three of {', '.join(COLUMNS[:-1])}, and - leaves a column out"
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
