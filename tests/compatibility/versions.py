"""Drives one version of Jalon through its commands and pages, which are all that two versions have in common."""

import json
import re
import subprocess
import sys
import time
from contextlib import contextmanager
from html import unescape
from pathlib import Path

import httpx2

from scripts import release

PASSWORD = "a long enough password"


class Version:
    """The code in one source tree."""

    def __init__(self, tree):
        self.tree = tree
        self.runner = release.Runner(tree)

    def run(self, *command, home=None, stdin=""):
        """The standard output of a command that must succeed."""
        outcome = self.runner.run(command, variables={"JALON_HOME": home} if home else {}, stdin=stdin)
        assert outcome.status == 0, f"{self.tree}: {command}: {outcome.stderr or outcome.stdout}"
        return outcome.stdout

    def script(self, name, *arguments):
        """The JSON that a program in this folder prints."""
        command = [sys.executable, Path(__file__).with_name(name), *arguments]
        done = subprocess.run(command, env=release.environment(self.tree), capture_output=True, check=False)
        assert done.returncode == 0, f"{self.tree}: {done.stderr.decode()}"
        return json.loads(done.stdout)

    def close(self):
        self.runner.close()


class Device:
    """A crew's computer, with its key folder and one job. To upgrade it, set `version`."""

    def __init__(self, version, folder):
        folder.mkdir()
        self.version, self.home, self.job = version, folder / "home", folder / "village.jalon"

    def run(self, command, *arguments, job=None):
        return self.version.run("jalon", command, job or self.job, *arguments, home=self.home)

    def add(self, *entries):
        """Returns their REFs."""
        return self.run("add", *entries).split()

    def log(self, job=None):
        return json.loads(self.run("log", "--json", job=job))

    def compute(self, job=None):
        return json.loads(self.run("compute", "--json", job=job))


class Office:
    """An office with the job `village`, in a folder or a database. To upgrade it, set `version` while it is stopped."""

    def __init__(self, version, folder, data=None):
        self.version, self.data = version, data or folder / "office-data"
        self._server_log, self._port = folder / "server.log", 0

    @property
    def url(self):
        return f"http://127.0.0.1:{self._port}"

    def run(self, *arguments, stdin=""):
        return self.version.run("jalon-office", *arguments, "--data", self.data, stdin=stdin)

    def enrol(self, device, crew):
        device.run("join", self.run("invite", "village", "--crew", crew, "--url", self.url).strip())

    def log(self):
        return json.loads(self.run("log", "village", "--json"))

    def compute(self):
        return json.loads(self.run("compute", "village", "--json"))

    @contextmanager
    def serving(self):
        """Serves on loopback, on the same port each time."""
        command = [sys.executable, "-m", "jalon_office.cli", "serve", "--data", self.data, "--port", str(self._port)]
        environment = release.environment(self.version.tree)
        with self._server_log.open("wb") as log:
            server = subprocess.Popen(command, env=environment, stdin=subprocess.DEVNULL, stdout=log, stderr=log)
        try:
            deadline = time.monotonic() + 120
            while not (found := re.search(r"127\.0\.0\.1:(\d+)\s", said := self._server_log.read_text("utf-8"))):
                assert server.poll() is None and time.monotonic() < deadline, said
                time.sleep(0.05)
            self._port = int(found[1])
            yield
        finally:
            server.terminate()
            try:
                server.wait(30)
            finally:
                server.kill()


class Browser(httpx2.Client):
    """A visitor to the office's pages."""

    def __init__(self, office):
        super().__init__(base_url=office.url, timeout=120, trust_env=False)

    def log_in(self, name):
        self.submit("/login", name=name, password=PASSWORD)

    def page(self, path):
        response = self.get(path)
        assert response.status_code == 200, (path, response.text.split("<main")[-1])
        return unescape(response.text)

    def submit(self, page, action=None, **fields):
        """Posts `fields` and the page's hidden fields to `action`, or to the page itself."""
        hidden = dict(re.findall(r'<input type="hidden" name="(\w+)" value="([^"]*)"', self.page(page)))
        response = self.post(action or page, data=hidden | fields)
        assert response.status_code == 303, (action or page, response.text.split("<main")[-1])
        return response.headers["location"]


def changes(old, new, within=1e-6, path=""):
    """Lists what a JSON document has lost or changed. It may have gained keys."""
    if isinstance(old, dict) and isinstance(new, dict):
        lost = [f"{path}/{key} is gone" for key in old if key not in new]
        return lost + [c for key in old if key in new for c in changes(old[key], new[key], within, f"{path}/{key}")]
    if isinstance(old, list) and isinstance(new, list) and len(old) == len(new):
        return changes(dict(enumerate(old)), dict(enumerate(new)), within, path)
    close = isinstance(old, float) and isinstance(new, int | float) and abs(old - new) <= within
    return [] if close or old == new else [f"{path} was {old!r}, and is {new!r}"]


def coordinates(result):
    return {name: [point[key] for key in ("east", "north", "height")] for name, point in result["points"].items()}
