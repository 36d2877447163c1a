"""A signed job's exports hold the approved entries and result, whatever came later."""

import json
import zlib
from dataclasses import replace
from xml.etree import ElementTree

import pytest

from jalon.book.decisions import entries_digest
from jalon.book.settings import Settings
from jalon.cli.add_import import add_entries, import_into
from jalon.engine.compute import compute
from jalon.errors import InputError
from jalon.exports.kept_result import pack_result, unpack_result
from jalon.exports.registry import FORMATS
from jalon.exports.signed import signed_job
from jalon.importing.importer import read_text
from jalon.importing.load import load
from jalon.jobs.export import ExportRequest, export
from jalon.jobs.job import Job
from jalon.jobs.sign_off import sign_off
from jalon.readers.options import NO_HINTS
from tests.support.mutation_job import DIVIDED

# 101 lies 12.5 m east and 5 m north of a.
BOOK = f"{DIVIDED}line a b 30\northo 101 5 12.5\ntape 101 a 13.463\n"
WITH_ROOM = [form for form in FORMATS if form.name not in ("pdf", "dossier", "csv", "gsi", "koo")]


def written(work, path, name):
    return export(ExportRequest(opened=work), path, name), path.read_bytes().decode("latin-1")


def test_a_result_comes_back_whole_and_nothing_else_is_built():
    result = compute(read_text(BOOK))
    assert repr(unpack_result(pack_result(result))) == repr(result)
    foreign = {"classes": [["pathlib", "Path", []]], "result": [0]}
    for data in (b"", pack_result(result)[:-9], zlib.compress(json.dumps(foreign).encode())):
        with pytest.raises(InputError, match="cannot be read"):
            unpack_result(data)


def test_every_format_shows_the_result_of_the_earlier_rules(tmp_path):
    ledger = read_text(BOOK)
    today = compute(ledger)
    assert signed_job("job", ledger, pack_result(today)).signed == "same"
    earlier = replace(today, points={**today.points, "101": replace(today.points["101"], east=2600012.789)})
    work = signed_job("job", ledger, pack_result(earlier))
    for name in ("csv", "json", "dxf", "landxml", "dmav", "koo", "html", "dossier-html"):
        notices, text = written(work, tmp_path / name, name)
        assert "12.789" in text and "2600012.5" not in text, name
        assert ("rules" in text) == (name in ("dmav", "html", "dossier-html")) == ("rules" in str(notices)), name
    assert "give another result" in written(work, tmp_path / "book", "fieldbook")[1]


def test_without_a_kept_result_the_file_says_so_and_stays_readable(tmp_path):
    work = signed_job("job", read_text(BOOK), None)
    for form in WITH_ROOM:
        notices, text = written(work, path := tmp_path / f"{form.name}{form.extensions[0]}", form.name)
        assert "No result was kept" in notices[0] and "No result was kept" in text, form.name
        if form.name in ("dmav", "landxml", "gama"):
            assert len(ElementTree.parse(path).getroot())
        if form.name == "dxf":
            assert load(path).reading.records


async def test_adding_to_a_signed_job_is_stored_and_told(tmp_path, capsys):
    (file := tmp_path / "late.txt").write_text("fixed C 5 5\n")
    async with Job.create(tmp_path / "job.jalon") as job:
        await add_entries(job, ["fixed A 0 0"])
        assert "signed" not in capsys.readouterr().err
        await sign_off(job, "sam", entries_digest(job.ledger))
        await add_entries(job, ["fixed B 0 9"])
        await import_into(job, [file], NO_HINTS)
        assert capsys.readouterr().err.count("sam has signed this job off") == 2
        assert set(compute(job.ledger).points) == {"A", "B", "C"}


def test_a_stricter_rule_does_not_take_back_a_signed_verdict(tmp_path, monkeypatch):
    ledger = read_text(BOOK.replace("13.463", "13.47"))
    kept = pack_result(compute(ledger))
    monkeypatch.setattr(Settings, "limit", lambda *arguments, **named: 0.001)
    assert not compute(ledger).tapes[0].ok
    work = signed_job("job", ledger, kept)
    assert json.loads(written(work, tmp_path / "result", "json")[1])["tapes"][0]["ok"]
    report = written(work, tmp_path / "report", "html")[1]
    assert "the result that was signed" in report and "Failed tapes, lines" not in report
