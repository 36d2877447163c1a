"""What the user says about files that do not say it themselves: `--class` and `--assume`."""

from collections.abc import Iterable
from typing import NamedTuple

from jalon.errors import InputError


class Hints(NamedTuple):
    """None leaves it to the file. `grade` is the class of the points that have coordinates alone."""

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
    if grade not in (None, 1, 2, 3, 5):
        raise InputError(f"--class is 1, 2, 3 or 5, not {grade}")
    if not assumed:
        return Hints(grade)
    # It needs the entry language, which adjusting a Gama file does without.
    from jalon.formats.assuming import assumed_hints

    return assumed_hints(grade, assumed)
