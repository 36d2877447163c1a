"""Writes INPUT… in another format: whole or not at all, and never over an input or a job."""

import json
import os
from collections.abc import Callable, Sequence
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from jalon.errors import InputError
from jalon.formats.gama_conventions import AXES, SENSES, Conventions
from jalon.formats.gama_values import shown
from jalon.jobs.adjusting import Choice, job_survey, read_survey
from jalon.journal.job_file import is_job_file
from jalon.translation import N_

if TYPE_CHECKING:
    from jalon.book.ledger import Ledger
    from jalon.engine.result import Result


class Work(NamedTuple):
    """A job, or files read as one. `result` computes it, unless that has been done."""

    name: str
    ledger: "Ledger"
    result: Callable[[], "Result"]


class Order(NamedTuple):
    """What to export: `inputs`, or a job that is `opened` already. Each format takes the options that concern it."""

    inputs: Sequence[Path] = ()
    grade: int | None = None
    choice: Choice = Choice()
    axes: str | None = None
    angles: str | None = None
    degrees: bool = False
    opened: Work | None = None

    def work(self) -> tuple[Work, list[str]]:
        """What a writer writes from, and notices for the user."""
        if self.opened:
            return self.opened, []
        from jalon.engine.compute import compute
        from jalon.jobs.inputs import read_inputs

        ledger, notices = read_inputs(self.inputs, self.grade)
        name = next(filter(is_job_file, self.inputs), self.inputs[0]).stem
        return Work(name, ledger, cache(lambda: compute(ledger))), notices


class Format(NamedTuple):
    """`write` fills the file at a path, and returns notices for the user. Show the title with `_`."""

    name: str
    title: str
    extensions: tuple[str, ...]
    write: Callable[[Order, Path], list[str]]


def _write_gama(order: Order, path: Path) -> list[str]:
    from jalon.formats.gama_writer import gama_lines

    for option, value, choices in (("--axes", order.axes, AXES), ("--angles", order.angles, SENSES)):
        if value is not None and value not in choices:
            raise InputError(f"{option} is one of {', '.join(choices)}, not {shown(value)}")
    # An input may be a Gama file itself, which has no ledger.
    survey, notices = (
        (job_survey(order.opened.ledger, order.choice), [])
        if order.opened
        else read_survey(order.inputs, order.grade, order.choice)
    )
    own = survey.conventions or Conventions(sigma_apr=1.0, aposteriori=False)
    conventions = own._replace(axes=order.axes or own.axes, angles=order.angles or own.angles)
    with path.open("w", encoding="utf-8", newline="\n") as file:
        file.writelines(f"{line}\n" for line in gama_lines(survey.network, conventions, degrees=order.degrees))
    return notices


def _write_result(order: Order, path: Path) -> list[str]:
    from jalon.formats.result_json import result_json

    work, notices = order.work()
    path.write_text(json.dumps(result_json(work.result()), allow_nan=False) + "\n", encoding="utf-8")
    return notices


FORMATS = (
    Format("gama", N_("The network, for GNU Gama"), (".gkf",), _write_gama),
    Format("json", N_("Coordinates, classes and findings"), (".json",), _write_result),
)


def export(order: Order, target: Path, format_name: str | None = None) -> list[str]:
    """Without a `format_name`, the format follows the extension. Returns notices for the user."""
    chosen = _format(target, format_name)
    place = str(target)
    if target.exists():
        if not target.is_file():
            raise InputError("this is a folder or a device; name a file to write", place)
        if any(path.exists() and path.samefile(target) for path in order.inputs):
            raise InputError("this is an input; name another file to write", place)
        if is_job_file(target):
            raise InputError("this is a job; name another file to write", place)
    target = target.resolve()
    draft = target.with_name(f".jalon-{os.urandom(6).hex()}{target.suffix}")
    try:
        notices = chosen.write(order, draft)
        with draft.open("rb+") as file:
            os.fsync(file.fileno())
        draft.replace(target)
    except OSError as error:
        raise InputError(f"cannot be written: {error.strerror or error}", place) from None
    finally:
        if draft.exists():
            draft.unlink()
    return notices


def _format(target: Path, name: str | None) -> Format:
    for own in FORMATS:
        if own.name == name.lower() if name else target.suffix.lower() in own.extensions:
            return own
    known = ", ".join(f"{own.name} ({' '.join(own.extensions)})" for own in FORMATS)
    if name:
        raise InputError(f"--format is one of {known}, not {shown(name)}")
    raise InputError(f"the extension names no format; use --format with one of {known}", str(target))
