"""The table of export formats. A writer is imported only when its format is used."""

import json
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import NamedTuple, Protocol

from jalon.collector import without_collection
from jalon.errors import InputError, cite
from jalon.exports.computed_job import ComputedJob
from jalon.key_values import Option, read_pairs
from jalon.translation import N_


class Source(Protocol):
    """The input of an export, with the KEY=VALUE words of `--set`. Each method also gives notices."""

    @property
    def options(self) -> Sequence[str]: ...

    def work(self) -> tuple[ComputedJob, list[str]]: ...

    def gama_lines(self) -> tuple[Iterable[str], list[str]]: ...


class Format(NamedTuple):
    """An export format. `write` fills the file at a path, and gives notices for the user. Show the title with `_`."""

    name: str
    title: str
    extensions: tuple[str, ...]
    write: Callable[[Source, Path], list[str]]
    options: Callable[[], Sequence[Option]] = tuple


def _writer(name: str, title: str, extensions: tuple[str, ...], module: str) -> Format:
    """The format that a module of `jalon.exports` writes. The module has `OPTIONS` and `write`."""
    module = f"jalon.exports.{module}"
    return Format(name, title, extensions, partial(_write_with, module), partial(_options_of, module))


def _options_of(module: str) -> Sequence[Option]:
    return tuple(import_module(module).OPTIONS)


@without_collection()
def _write_with(module: str, source: Source, path: Path) -> list[str]:
    options = read_pairs(source.options, _options_of(module), "--set")
    work, notices = source.work()
    return [*notices, *import_module(module).write(work, path, options)]


def _write_gama(source: Source, path: Path) -> list[str]:
    lines, notices = source.gama_lines()
    with path.open("w", encoding="utf-8", newline="\n") as file:
        file.writelines(f"{line}\n" for line in lines)
    return notices


def _write_result(source: Source, path: Path) -> list[str]:
    from jalon.presentation.json.result import result_json

    work, notices = source.work()
    path.write_text(json.dumps(result_json(work.result()), allow_nan=False) + "\n", encoding="utf-8")
    return notices


FORMATS = (
    _writer("pdf", N_("The survey report, as PDF"), (".pdf",), "report.pdf"),
    _writer("html", N_("The survey report, as a web page"), (".html", ".htm"), "report.html"),
    _writer("csv", N_("Points, for a spreadsheet"), (".csv",), "point_table"),
    _writer("dmav", N_("Points and new parcels, as INTERLIS DMAV 1.1"), (".xtf",), "dmav.writer"),
    _writer("dxf", N_("A drawing, with a layer for each class"), (".dxf",), "dxf"),
    _writer("gpkg", N_("A GeoPackage, for a GIS"), (".gpkg",), "geopackage"),
    _writer("geojson", N_("GeoJSON, in WGS84"), (".geojson",), "geojson"),
    _writer("landxml", N_("Points and parcels, as LandXML"), (".xml", ".landxml"), "landxml"),
    _writer("gsi", N_("Points for an instrument, as GSI-16"), (".gsi",), "gsi16"),
    _writer("koo", N_("Points for LTOP"), (".koo", ".coo"), "koo"),
    _writer("fieldbook", N_("The field book, as text"), (".txt", ".book"), "fieldbook"),
    Format("gama", N_("The network, for GNU Gama"), (".gkf",), _write_gama),
    Format("json", N_("Coordinates, classes and findings"), (".json",), _write_result),
    _writer("dossier", N_("A mutation's dossier, as PDF"), (".pdf",), "dossier.pdf"),
    _writer("dossier-html", N_("A mutation's dossier, as a web page"), (".html", ".htm"), "dossier.html"),
)


def find_format(target: Path, name: str | None) -> Format:
    """The format of this name, or else the first that the target's extension stands for."""
    if name and name.lower() == "dossier" and target.suffix.lower() in (".html", ".htm"):
        name = "dossier-html"
    for known in FORMATS:
        if known.name == name.lower() if name else target.suffix.lower() in known.extensions:
            return known
    names = ", ".join(f"{known.name} ({' '.join(known.extensions)})" for known in FORMATS)
    if name:
        raise InputError(f"--format is one of {names}, not {cite(name)}")
    raise InputError(f"the extension names no format; use --format with one of {names}", str(target))
