"""Real parts for tests: a private device key, the two commands, and an office in a process of its own."""

import gc
import os
import re
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import pytest

from scripts.postgres_cluster import Cluster, find_programs
from tests.support import warm_python
from tests.support.paths import ROOT

SLOW_FIXTURES = {"jalon", "office", "cluster"}
SLOW_FOLDERS = [ROOT / "tests" / name for name in ("compatibility", "faults", "field/app", "office/web")]


# Some test modules load numpy before Jalon can limit its threads, and they would spin on the other workers' cores.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


def pytest_collection_finish():
    """Keeps the garbage collector from going over all modules and collected tests again and again."""
    gc.freeze()
    gc.set_threshold(20_000, 10, 10)


def pytest_collection_modifyitems(items):
    """Marks the tests that start a command, a server or a screen as slow."""
    for item in items:
        if SLOW_FIXTURES.intersection(item.fixturenames) or any(map(item.path.is_relative_to, SLOW_FOLDERS)):
            item.add_marker(pytest.mark.slow)


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    """With JALON_TEST_ALL=1, a missing PostgreSQL or Chromium is a failure."""
    report = yield
    if report.skipped and os.environ.get("JALON_TEST_ALL") == "1" and not hasattr(report, "wasxfail"):
        reason = report.longrepr[2]
        if re.search("PostgreSQL|Chromium", reason):
            report.outcome, report.longrepr = "failed", f"JALON_TEST_ALL=1 allows no such skip. {reason}"
    return report


@pytest.fixture(scope="session")
def cluster():
    """A private PostgreSQL. `cluster.new_database()` gives the URL of an empty database."""
    if find_programs() is None:
        pytest.skip("needs PostgreSQL's initdb, on the PATH or under /usr/lib/postgresql")
    pytest.importorskip("asyncpg", reason="needs asyncpg, to reach PostgreSQL")
    # No test cuts the power, and a new database is many files to flush.
    with Cluster("fsync=off") as cluster:
        yield cluster


@pytest.fixture(autouse=True)
def jalon_home(tmp_path_factory, monkeypatch):
    """No test may touch the key of the machine that it runs on."""
    # pytest's own numbering lists the whole folder for each test.
    home = Path(tempfile.mkdtemp(prefix="home", dir=tmp_path_factory.getbasetemp()))
    monkeypatch.setenv("JALON_HOME", str(home))
    return home


def _run(module, arguments, status, stdin, environment):
    command = [sys.executable, "-m", module, *map(str, arguments)]
    whole = os.environ | {"PYTHONIOENCODING": "utf-8"} | environment
    # Pipes and encodings are settled when Python starts.
    if stdin or environment.keys() - {"JALON_HOME"}:
        done = subprocess.run(command, input=stdin, env=whole, capture_output=True, timeout=120, check=False)
    else:
        done = warm_python.run(command, whole)
    done.stdout, done.stderr = done.stdout.decode(errors="replace"), done.stderr.decode(errors="replace")
    assert "Traceback" not in done.stderr, done.stderr
    assert done.returncode == status, done.stderr
    return done


@pytest.fixture
def jalon():
    """Runs `jalon` and checks its exit status. Keywords in capitals are environment variables."""

    def run(*arguments, status=0, stdin=b"", **environment):
        return _run("jalon_field.cli", arguments, status, stdin, {k: str(v) for k, v in environment.items()})

    return run


class Office:
    """`jalon-office` on its own data folder, or on `data`. It keeps its port when it is stopped and started again."""

    def __init__(self, folder: Path, data=None):
        self.data = data or folder / "data"
        self.log = folder / "server.log"
        self.port = 0
        self._server = None

    @property
    def url(self):
        return f"http://127.0.0.1:{self.port}"

    def run(self, *arguments, status=0, stdin=b""):
        return _run("jalon_office.cli", [*arguments, "--data", self.data], status, stdin, {})

    def invite(self, job, crew):
        return self.run("invite", job, "--crew", crew, "--url", self.url).stdout.strip()

    def start(self):
        command = [sys.executable, "-m", "jalon_office.cli", "serve", "--data", self.data, "--port", str(self.port)]
        with self.log.open("wb") as log:
            self._server = subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=log, stderr=log)
        self.port = int(self.wait_for(r"Listening on http://127\.0\.0\.1:(\d+)\s")[1])

    def wait_for(self, pattern):
        """The first match in the server's log, once there is one."""
        deadline = time.monotonic() + 60
        while not (found := re.search(pattern, log := self.log.read_text(errors="replace"))):
            assert self._server.poll() is None and time.monotonic() < deadline, log
            time.sleep(0.05)
        return found

    def stop(self):
        if self._server:
            self._server.terminate()
            try:
                self._server.wait(30)
            finally:
                self._server.kill()
                self._server = None


@pytest.fixture
def office(tmp_path_factory):
    """A running office on loopback, with no jobs yet."""
    office = Office(tmp_path_factory.mktemp("office"))
    try:
        office.start()
        yield office
    finally:
        office.stop()
