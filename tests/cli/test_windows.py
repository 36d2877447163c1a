"""The command line under what Windows does differently, which is injected here."""

import asyncio
import errno
import io
import os
import sqlite3
import sys
from contextlib import closing
from pathlib import Path

import pytest
import serial
import typer.core

import jalon
import jalon_field.cli
import jalon_office.cli
from jalon.cli import add_import, wildcards
from jalon.cli.program import run_program
from jalon.jobs.job import Job
from jalon.journal.storage import sqlite_store

PROGRAMS = {"jalon": jalon_field.cli.program, "jalon-office": jalon_office.cli.program}


@pytest.fixture
def run(monkeypatch, capsys, tmp_path):
    monkeypatch.chdir(tmp_path)

    def run(*arguments, name="jalon", status=0):
        monkeypatch.setattr(sys, "argv", [name, *arguments])
        with pytest.raises(SystemExit) as ended:
            run_program(PROGRAMS[name], name)
        printed = capsys.readouterr()
        assert ended.value.code == status, printed.err
        return printed.out + printed.err

    return run


@pytest.mark.parametrize("name", PROGRAMS)
def test_both_commands_name_their_version(run, name):
    assert run("--version", name=name) == f"{name} {jalon.__version__}\n"


class WindowsOs:
    name = "nt"

    def __getattr__(self, name):
        return getattr(os, name)


def test_only_file_arguments_are_expanded(run, monkeypatch):
    monkeypatch.setattr(typer.core, "os", WindowsOs())
    monkeypatch.setattr(wildcards, "SHELL_EXPANDS", False)
    monkeypatch.setenv("OS", "Windows_NT")
    for name in ("a", "b", "[a]"):
        Path(f"{name}.txt").write_text(f"note from {name}\n")
    Path("note x").touch()
    run("new", "site.jalon")
    typed = ["fixed P$$1 1 2", "note %OS% $OS", "note *"]
    run("add", "*.jalon", *typed)
    run("import", "site.jalon", "?.txt", "[a].txt")
    log = run("log", "site.jalon")
    assert all(text in log for text in [*typed, "from a", "from b", "from [a]"])
    assert "matches 3 files" in run("read", "*.txt", status=2)
    assert "*.gsi" in run("compute", "*.gsi", status=2)


async def test_a_pipe_that_claims_to_be_seekable_is_stored_when_it_pauses(tmp_path, monkeypatch):
    class WindowsPipe(io.TextIOWrapper):
        def seekable(self):
            return True

    reading, writing = os.pipe()
    with WindowsPipe(os.fdopen(reading, "rb")) as stdin:
        monkeypatch.setattr(sys, "stdin", stdin)
        async with Job.create(tmp_path / "site.jalon", None) as job:
            adding = asyncio.create_task(add_import.add_entries(job, None))
            os.write(writing, b"note first\r\n")
            try:
                async with asyncio.timeout(20):
                    while not await job.unsent():  # noqa: ASYNC110 - a job signals nothing
                        await asyncio.sleep(0.05)
            finally:
                os.close(writing)
                await adding


def test_redirected_output_is_utf8_whatever_the_code_page(run, monkeypatch):
    run("new", "site.jalon")
    run("add", "site.jalon", "note Łukasz φ Pré")
    monkeypatch.delenv("PYTHONIOENCODING", raising=False)
    with monkeypatch.context() as patch:
        patch.setattr(sys, "stdout", redirected := io.TextIOWrapper(io.BytesIO(), "cp1252"))
        run("log", "site.jalon")
    assert "Łukasz φ Pré".encode() in redirected.buffer.getvalue()


@pytest.mark.parametrize(
    ("cause", "words"),
    [
        ("FileNotFoundError(2, 'Le fichier est introuvable.', None, 2)", "no such port; plug in"),
        ("PermissionError(13, 'Zugriff verweigert', None, 5)", "another program is using it; close"),
    ],
)
def test_a_missing_or_busy_com_port(run, monkeypatch, cause, words):
    def refuse(*arguments, **options):
        raise serial.SerialException(f"could not open port 'COM3': {cause}")

    monkeypatch.setattr(serial, "Serial", refuse)
    run("new", "site.jalon")
    assert f"COM3: cannot be opened: {'there is ' * ('port' in words)}{words}" in run(
        "listen", "site.jalon", "COM3", status=2
    )


@pytest.mark.parametrize(
    ("number", "winerror", "words"),
    [(errno.EACCES, 32, "close it there"), (errno.EACCES, 5, "close any program"), (errno.EROFS, None, "unlock it")],
)
def test_an_export_that_is_held_or_read_only_stays_as_it_was(run, monkeypatch, number, winerror, words):
    def refuse(*arguments):
        error = OSError(number, "raw")
        error.winerror = winerror
        raise error

    Path("book.txt").write_text("fixed A 1 2\n")
    Path("points.csv").write_text("old")
    monkeypatch.setattr(Path, "replace", refuse)
    said = run("export", "book.txt", "-o", "points.csv", status=2)
    assert "points.csv" in said and words in said and Path("points.csv").read_text() == "old"


def test_a_locked_job(run, monkeypatch):
    run("new", "site.jalon")
    monkeypatch.setattr(sqlite_store, "BUSY_SECONDS", 0)
    with closing(sqlite3.connect("site.jalon")) as other:
        other.execute("BEGIN IMMEDIATE")
        said = run("add", "site.jalon", "note rain", status=1)
    assert "Another program has locked" in said and "site.jalon" in said and "Not saved:\nnote rain" in said


@pytest.mark.parametrize(
    ("address", "words"), [("site.jalon?mode=ro", "is read-only, or"), ("no/site", "cannot be opened")]
)
def test_a_job_that_opens_only_for_reading_or_not_at_all(run, monkeypatch, address, words):
    run("new", "site.jalon")
    connect = sqlite_store.aiosqlite.connect
    monkeypatch.setattr(
        sqlite_store.aiosqlite, "connect", lambda path, **how: connect(f"file:{address}", uri=True, **how)
    )
    said = run("add", "site.jalon", "note rain", status=1)
    assert words in said and "site.jalon" in said
