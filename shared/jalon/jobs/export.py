"""Writes INPUT… in another format: whole or not at all, and never over an input, a job or observations."""

import json
import os
from collections.abc import Callable, Sequence
from functools import cache, partial
from importlib import import_module
from pathlib import Path
from typing import NamedTuple

from jalon.errors import InputError
from jalon.exports.work import Work
from jalon.jobs.adjust import Choice, job_survey, read_survey
from jalon.journal.storage.job_file import is_job_file
from jalon.key_values import Option, read_pairs
from jalon.readers.gama.conventions import AXES, SENSES, Conventions
from jalon.readers.gama.values import shown
from jalon.readers.options import NO_HINTS, Hints
from jalon.translation import N_


class Order(NamedTuple):
    """What to export: `inputs`, or a job that is `opened` already. `options` are the format's KEY=VALUE words."""

    inputs: Sequence[Path] = ()
    hints: Hints = NO_HINTS
    choice: Choice = Choice()
    axes: str | None = None
    angles: str | None = None
    degrees: bool = False
    options: Sequence[str] = ()
    opened: Work | None = None

    def work(self) -> tuple[Work, list[str]]:
        """What a writer writes from, and notices for the user."""
        if self.opened:
            return self.opened, []
        from jalon.engine.compute import compute
        from jalon.jobs.inputs import read_inputs

        ledger, notices = read_inputs(self.inputs, self.hints)
        name = next(filter(is_job_file, self.inputs), self.inputs[0]).stem
        return Work(name, ledger, cache(lambda: compute(ledger))), notices


class Format(NamedTuple):
    """`write` fills the file at a path, and returns notices for the user. Show the title with `_`."""

    name: str
    title: str
    extensions: tuple[str, ...]
    write: Callable[[Order, Path], list[str]]
    options: Callable[[], Sequence[Option]] = tuple


def _writer(name: str, title: str, extensions: tuple[str, ...], module: str) -> Format:
    """A module of `jalon.exports`, with `OPTIONS` and `write`. It is imported when it is needed."""
    module = f"jalon.exports.{module}"
    return Format(name, title, extensions, partial(_write_with, module), partial(_options_of, module))


def _options_of(module: str) -> Sequence[Option]:
    options: Sequence[Option] = import_module(module).OPTIONS
    return options


def _refuse_gama_flags(order: Order) -> None:
    if order.choice != Choice((), False, ()) or order.axes or order.angles or order.degrees:
        raise InputError("--fix, --free, --without, --axes, --angles and --degrees are for the format gama")


def _write_with(module: str, order: Order, path: Path) -> list[str]:
    _refuse_gama_flags(order)
    options = read_pairs(order.options, _options_of(module), "--set")
    work, notices = order.work()
    return [*notices, *import_module(module).write(work, path, options)]


def _write_gama(order: Order, path: Path) -> list[str]:
    from jalon.exports.gama import gama_lines

    for option, value, choices in (("--axes", order.axes, AXES), ("--angles", order.angles, SENSES)):
        if value is not None and value not in choices:
            raise InputError(f"{option} is one of {', '.join(choices)}, not {shown(value)}")
    # An input may be a Gama file itself, which has no ledger.
    survey, notices = (
        (job_survey(order.opened.ledger, order.choice), [])
        if order.opened
        else read_survey(order.inputs, order.hints, order.choice)
    )
    own = survey.conventions or Conventions(sigma_apr=1.0, aposteriori=False)
    conventions = own._replace(axes=order.axes or own.axes, angles=order.angles or own.angles)
    with path.open("w", encoding="utf-8", newline="\n") as file:
        file.writelines(f"{line}\n" for line in gama_lines(survey.network, conventions, degrees=order.degrees))
    return notices


def _write_result(order: Order, path: Path) -> list[str]:
    from jalon.presentation.json.result import result_json

    _refuse_gama_flags(order)
    work, notices = order.work()
    path.write_text(json.dumps(result_json(work.result()), allow_nan=False) + "\n", encoding="utf-8")
    return notices


FORMATS = (
    _writer("pdf", N_("The survey report, as PDF"), (".pdf",), "report.pdf"),
    _writer("html", N_("The survey report, as a web page"), (".html", ".htm"), "report.html"),
    _writer("csv", N_("Points, for a spreadsheet"), (".csv",), "point_table"),
    _writer("dmav", N_("Boundary and control points, as INTERLIS DMAV 1.1"), (".xtf",), "dmav.writer"),
    _writer("dxf", N_("A drawing, with a layer for each class"), (".dxf",), "dxf"),
    _writer("gpkg", N_("A GeoPackage, for a GIS"), (".gpkg",), "geopackage"),
    _writer("geojson", N_("GeoJSON, in WGS84"), (".geojson",), "geojson"),
    _writer("landxml", N_("Points and parcels, as LandXML"), (".xml", ".landxml"), "landxml"),
    _writer("gsi", N_("Points for an instrument, as GSI-16"), (".gsi",), "gsi16"),
    _writer("koo", N_("Points for LTOP"), (".koo", ".coo"), "koo"),
    _writer("fieldbook", N_("The field book, as text"), (".txt", ".book"), "fieldbook"),
    Format("gama", N_("The network, for GNU Gama"), (".gkf",), _write_gama),
    Format("json", N_("Coordinates, classes and findings"), (".json",), _write_result),
)


def export(order: Order, target: Path, format_name: str | None = None) -> list[str]:
    """Without a `format_name`, the format follows the extension. Returns notices for the user."""
    chosen = _format(target, format_name)
    read_pairs(order.options, chosen.options(), "--set")
    place = str(target)
    if target.exists():
        if not target.is_file():
            raise InputError("this is a folder or a device; name a file to write", place)
        if any(path.exists() and path.samefile(target) for path in order.inputs):
            raise InputError("this is an input; name another file to write", place)
        if is_job_file(target):
            raise InputError("this is a job; name another file to write", place)
        if _holds_observations(target):
            raise InputError("this file holds observations; name another file to write, or delete it first", place)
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


def _holds_observations(path: Path) -> bool:
    """An instrument's download or a typed field book may be the only copy."""
    from jalon.importing.load import load
    from jalon.readers import fieldbook
    from jalon.readers.records import RawShot

    try:
        source = load(path)
    except InputError:
        return False
    if source.reading:
        return any(isinstance(record, RawShot) for record in source.reading.records)
    entries = [line for line in source.lines if line.strip() and not line.lstrip().startswith("#")]
    return 2 * sum(map(fieldbook.claims, entries)) > len(entries) and not source.lines[0].startswith(fieldbook.EXPORTED)


def _format(target: Path, name: str | None) -> Format:
    for own in FORMATS:
        if own.name == name.lower() if name else target.suffix.lower() in own.extensions:
            return own
    known = ", ".join(f"{own.name} ({' '.join(own.extensions)})" for own in FORMATS)
    if name:
        raise InputError(f"--format is one of {known}, not {shown(name)}")
    raise InputError(f"the extension names no format; use --format with one of {known}", str(target))
