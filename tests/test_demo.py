"""The demo without a terminal, and the village that it surveys."""

import math
import os
import re
import socket
import subprocess
import sys
from pathlib import Path

import pytest

from jalon.engine.compute import compute
from jalon.jobs.job import Job
from scripts.make_village import FOLDER, TRUTH, field_books

SCRIPTS = Path(__file__).parent.parent / "scripts"


def test_the_field_books_are_the_ones_generated_from_the_truth():
    assert {book.name: book.read_text("utf-8").splitlines() for book in FOLDER.iterdir()} == field_books()


async def test_the_village_computes_to_its_truth_and_the_hint_keeps_its_promise(tmp_path):
    books = field_books()
    async with Job.create(tmp_path / "village.jalon", []) as job:
        await job.add([*books["office.txt"], *books["bruno.txt"], *books["aline.txt"]])
        grades = []
        for line in books["aline-last-tapes.txt"]:
            await job.add([line])
            result = compute(job.ledger)
            grades.append(result.points["105"].grade)
    assert grades[0] == 5 and 4 < grades[1] < 5 and grades[2] == 4
    assert result.points["105"].accepted
    for name, truth in TRUTH.items():
        assert math.dist(truth, (result.points[name].east, result.points[name].north)) < 0.025, name
    assert [(tape.start, tape.end) for tape in result.tapes if tape.blamed] == [("102", "103")]


def test_without_a_terminal_the_demo_prints_the_classification_and_leaves_nothing(tmp_path):
    scratch = tmp_path / "scratch"
    scratch.mkdir()
    done = subprocess.run(
        # Not as a script, which would first install packages into the checkout's environment.
        [sys.executable, "-c", "import demo; demo.main()"],
        cwd=scratch,
        env=os.environ | {"PYTHONPATH": str(SCRIPTS), "TMPDIR": str(scratch), "PYTHONUTF8": "1"},
        stdin=subprocess.DEVNULL,
        capture_output=True,
        encoding="utf-8",
        timeout=300,
        check=False,
    )
    assert done.returncode == 0, done.stderr
    for point, grade in {"P1": "1", "T1": "2", "101": "3", "105": "4", "201": "5"}.items():
        assert re.search(rf"^\W*{point}\s.*\s{grade}(\.0)?\s", done.stdout, re.MULTILINE), done.stdout
    assert "street" in done.stdout
    assert "Tape 102–103 reads" in done.stdout

    assert not list(scratch.iterdir())
    port = int(re.search(r"127\.0\.0\.1:(\d+)", done.stdout)[1])
    with pytest.raises(ConnectionRefusedError):
        socket.create_connection(("127.0.0.1", port)).close()
