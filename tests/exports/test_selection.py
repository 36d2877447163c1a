"""What all the exports of points have in common."""

from importlib.util import find_spec

import pytest

from jalon import InputError, __version__
from jalon.book.entries import Unread
from jalon.book.records import Record
from jalon.exports.registry import FORMATS
from jalon.importing.importer import read_text
from jalon.jobs.export import ExportRequest, export
from tests.support.export_jobs import LOT, exported

WITH_GDAL = pytest.mark.skipif(not find_spec("pyogrio"), reason="needs pyogrio")
MUTATION = "\nfixed x 0 0\nfixed y 0 9\nfixed z 9 0\nparcel 8 x y z\nparcel 9 x y z mutation=1"
EXTENSIONS = ["csv", "gsi", "koo", "xml", "dxf", "geojson", pytest.param("gpkg", marks=WITH_GDAL)]


@pytest.mark.parametrize("extension", EXTENSIONS)
def test_points_left_out_are_named_and_not_in_the_file(tmp_path, extension):
    job = LOT + "gnss lonely 2600050 1200050\ntape lonely A 70.71\nparcel shaky A D lonely"
    notices = exported(job, path := tmp_path / f"out.{extension}", "points=accepted")
    assert notices[:2] == [
        "1 point without coordinates, left out: 9",
        "4 points not accepted, left out: 3, 5, 6, lonely",
    ]
    assert b"lonely" not in path.read_bytes() and b"shaky" not in path.read_bytes()


@pytest.mark.parametrize("extension", EXTENSIONS)
def test_an_export_of_nothing_is_an_error(tmp_path, extension):
    with pytest.raises(InputError, match="no point has coordinates"):
        exported("tape 1 2 10", tmp_path / f"out.{extension}")
    with pytest.raises(InputError, match="no point is accepted"):
        exported("gnss 1 10 10", tmp_path / f"out.{extension}", "points=accepted")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("extension", ["csv", "json"])
def test_the_flags_of_gama_are_not_ignored_elsewhere(tmp_path, extension):
    with pytest.raises(InputError, match="for the format gama"):
        export(ExportRequest(axes="ne"), tmp_path / f"out.{extension}")


@pytest.mark.parametrize("known", FORMATS, ids=lambda known: known.name)
def test_every_format_names_the_version(tmp_path, known):
    for module in {".pdf": ("typst", "pypdf"), ".gpkg": ("pyogrio",)}.get(known.extensions[0], ()):
        pytest.importorskip(module)
    (book := tmp_path / "lot.book").write_text(LOT + "point 1 mark=stone" + MUTATION * ("dossier" in known.name))
    export(ExportRequest([book]), path := tmp_path / f"out{known.extensions[0]}", known.name)
    if path.suffix == ".pdf":
        pages = pytest.importorskip("pypdf").PdfReader(path).pages
        text = "".join(page.extract_text() for page in pages).replace("\u200b", "")
    else:
        text = path.read_text("latin-1")
    before = {"landxml": '<Application name="Jalon" version="', "gsi": "JALON-"}.get(known.name, "Jalon ")
    assert before + __version__ in text


def test_unread_events_are_mentioned(tmp_path):
    ledger = read_text("fixed A 0 0")
    ledger.add(Record("new", Unread("a later version wrote it"), None))
    assert "cannot read" in exported(ledger, tmp_path / "out.csv")[0]
