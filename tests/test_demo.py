"""The demo, and the village that it surveys."""

import math
import os
import re
import socket
import subprocess
import sys

import httpx2
import pytest

from jalon.engine.compute import compute
from jalon.jobs.job import Job
from scripts.make_village import FOLDER, TRUTH, field_books
from tests.support.paths import ROOT

pytestmark = pytest.mark.slow

SCRIPTS = ROOT / "scripts"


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
    # The parcels are parallelograms, with 30.075 m² for each metre of their width from west to east.
    mutation = result.mutations["12"]
    assert {(part.source, part.target): part.area for part in mutation.parts if part.target == "24"} == {
        ("21", "24"): 541,
        ("22", "24"): 180,
    }
    assert mutation.ok and not {"area-mismatch", "mutation-mismatch"} & {found.kind for found in result.findings}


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


def test_the_login_that_the_demo_prints_opens_its_village(tmp_path):
    # The app needs a real terminal, and has tests of its own.
    script = "import demo; demo.Crew.open_app = lambda crew: None; demo.play(demo.Path.cwd(), interactive=True)"
    with subprocess.Popen(
        [sys.executable, "-c", script],
        cwd=tmp_path,
        env=os.environ | {"PYTHONPATH": str(SCRIPTS), "PYTHONUTF8": "1"},
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        encoding="utf-8",
    ) as demo:
        try:
            printed = (line.split() for line in demo.stdout if line.startswith("  "))
            url, name, password = (next(printed)[1] for _ in range(3))
            with httpx2.Client(base_url=url, follow_redirects=True, trust_env=False, timeout=60) as browser:
                csrf = re.search(r'name="csrf" value="(\w+)"', browser.get("/").text)[1]
                jobs = browser.post("/login", data={"name": name, "password": password, "csrf": csrf})
                assert ">village</a>" in jobs.text
        finally:
            rest, _ = demo.communicate("\n\n", timeout=120)
    assert demo.returncode == 0 and password in rest
