"""The `jalon` command, as a script would use it."""

import json
import re
import subprocess
import sys
import time

import pytest

from jalon.jobs.inputs import read_inputs
from jalon.jobs.job import Job
from jalon.jobs.run_async import run_in


@pytest.fixture
def job(tmp_path):
    path = tmp_path / "village.jalon"
    run_in(Job.create(path, []), Job.refresh)
    return path


def refs(job):
    return list(read_inputs([job])[0].records)[1:]


def adding(job):
    command = [sys.executable, "-m", "jalon_field.cli", "add", job]
    return subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=subprocess.PIPE, bufsize=0)


def test_new_never_overwrites_and_leaves_no_file_for_bad_settings(jalon, job):
    before = job.read_bytes()
    assert "exists already" in jalon("new", job, status=2).stderr
    assert job.read_bytes() == before
    other = job.with_name("other.jalon")
    assert "tolerance" in jalon("new", other, "level=TS1", status=2).stderr
    assert "no such job" in jalon("add", other, "note lost", status=2).stderr
    assert not other.exists()
    jalon("new", other, "level=TS1", "tolerance=0,02")
    assert read_inputs([other])[0].settings().tolerance == 0.02


def test_add_prints_refs_that_the_log_lists(jalon, job):
    printed = jalon("add", job, "station P1", "shot [red]1 10,5 20").stdout
    assert re.fullmatch(r"([0-9a-f]{12}\r?\n){2}", printed)
    shot = printed.split()[1]
    jalon("add", job, stdin=f"\r\nvoid {shot} Łukasz\r\n".encode("utf-16"))
    rows = json.loads(jalon("log", job, "--json").stdout)[2:]
    assert [(row["text"], row["void"]) for row in rows] == [
        ("shot [red]1 10.5 20", True),
        (f"void {shot} Łukasz", False),
    ]
    table = jalon("log", job, PYTHONIOENCODING="cp1252").stdout
    assert "shot [red]1 10.5 20" in table and r"\u0141ukasz" in table


def test_the_log_tells_corrected_entries_from_void_ones(jalon, job):
    kept, dropped, restored = jalon("add", job, "tape A B 1", "tape A C 1", "tape A D 1").stdout.split()
    revisions = (f"correct {kept} tape A B 2", f"correct {dropped} tape A C 2", f"correct {restored} tape A D 2")
    earlier, lost, withdrawn = jalon("add", job, *revisions).stdout.split()
    jalon("add", job, f"correct {kept} tape A B 3", f"void {dropped}", f"void {withdrawn}")
    header, *rows = jalon("log", job).stdout.splitlines()
    start, end = header.index("State"), header.index("Entry")
    marks = {row[:12]: row[start:end].strip() for row in rows}
    expected = {kept: "corrected", earlier: "corrected", dropped: "void", lost: "void", withdrawn: "void"}
    assert {ref: mark for ref, mark in marks.items() if mark} == expected
    assert {row["ref"] for row in json.loads(jalon("log", job, "--json").stdout) if row["void"]} == set(expected)


def test_arguments_and_piped_input_are_all_or_nothing(jalon, job):
    done = jalon("add", job, "station P1", "shot 1 nan", status=2)
    assert done.stderr.startswith("<arguments>:2: ") and not done.stdout
    assert jalon("add", job, stdin=b"station P1\n\nshoot 1 2\n", status=2).stderr.startswith("<stdin>:3: ")
    assert refs(job) == []


def test_a_slow_pipe_is_stored_line_by_line_and_stops_at_a_bad_one(job):
    with adding(job) as process:
        process.stdin.write(b"station P1\n")
        ref = process.stdout.readline().decode().strip()
        assert refs(job) == [ref]
        process.stdin.write(b"statoin P2\nshot 1 0 10\n")
        assert process.wait(60) == 2
        assert process.stderr.read().startswith(b"<stdin>:2: ")
    assert refs(job) == [ref]


def test_a_kill_in_mid_commit_keeps_what_was_acknowledged_and_no_half_batch(jalon, job):
    batch = 20_000
    with adding(job) as process:
        process.stdin.write(b"station P1\n")
        acknowledged, size = process.stdout.readline().decode().strip(), job.stat().st_size
        process.stdin.write(b"".join(b"shot %d 1 10\n" % n for n in range(batch)))
        process.stdin.close()
        # The batch overflows SQLite's cache, so the file grows before the commit.
        while job.stat().st_size == size and process.poll() is None:
            time.sleep(0.001)
        process.kill()
    kept = refs(job)
    assert kept[0] == acknowledged and len(kept) in (1, 1 + batch)
    assert jalon("add", job, "shot next 2 10").stdout.split() == refs(job)[len(kept) :]


def test_a_job_is_told_by_content_and_computes_like_its_field_book(jalon, job):
    book = job.with_name("book.jalon")
    book.write_text("fixed A 0 0\nfixed B 0 100\nstation A\nshot B 0\nshot [b]Ł 100 25\n", encoding="utf-8")
    assert jalon("import", job, book).stdout.strip() == "Imported 5 entries."
    renamed = job.rename(job.with_name("job.txt"))
    result = json.loads(jalon("compute", renamed, "--json").stdout)
    assert result == json.loads(jalon("compute", book, "--json").stdout)
    assert result["points"]["[b]Ł"]["east"] == pytest.approx(25)
    assert "[b]" in jalon("compute", book, "--strict", status=1, PYTHONIOENCODING="cp1252").stdout
    assert [shot["id"] for shot in json.loads(jalon("read", book, "--json").stdout)["shots"]] == ["B", "[b]Ł"]
    assert "not a Jalon job" in jalon("log", book, status=2).stderr


def test_sync_without_an_office_and_a_garbled_invitation_say_so(jalon, job):
    assert "jalon join" in jalon("sync", job, status=1).stderr
    assert "invitation" in jalon("join", job.with_name("new.jalon"), "jalon1_abc", status=2).stderr
    assert not job.with_name("new.jalon").exists()


def test_computing_a_field_book_loads_no_database_network_or_screen():
    code = "import sys, jalon_field.cli, jalon.jobs.inputs; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout.split()
    assert not {"aiosqlite", "cryptography", "httpx2", "textual", "fastapi"} & set(loaded)
