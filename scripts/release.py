"""Unpacks the last release from the git history, and runs its code or the checkout's with this interpreter.

python scripts/release.py     # prints the folder of the unpacked release
"""

import contextlib
import gc
import getpass
import importlib
import io
import json
import os
import subprocess
import sys
import tempfile
import traceback
import zipfile
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

COMMIT = "3afad8a"
CHECKOUT = Path(__file__).resolve().parents[1]
PACKAGES = {"jalon": "shared", "jalon_field": "field_client", "jalon_office": "office_server"}
PROGRAMS = {"jalon": "jalon_field.cli", "jalon-office": "jalon_office.cli"}


class MissingReleaseError(Exception):
    """Git is not installed, or the history lacks the release's commit."""


class Outcome(NamedTuple):
    """What a command gave. A crash has the status `CRASHED`, and its traceback in `stderr`."""

    status: int
    stdout: str
    stderr: str


CRASHED = 70


def cache_folder() -> Path:
    """This user's folder for the release and its outputs, in the system's temporary folder."""
    folder = Path(tempfile.gettempdir()).resolve() / f"jalon-release-{getpass.getuser()}"
    folder.mkdir(mode=0o700, exist_ok=True)
    # Code is run from here, and anyone can make a folder of this name first.
    if hasattr(os, "getuid") and folder.lstat().st_uid != os.getuid():
        raise PermissionError(f"{folder} belongs to another user")
    return folder


def unpack() -> Path:
    """Returns the release's source tree, which is unpacked on first use."""
    tree = cache_folder() / COMMIT
    if tree.is_dir():
        return tree
    command = ["git", "archive", "--format=zip", COMMIT, *PACKAGES.values(), "scripts"]
    try:
        archive = subprocess.run(command, cwd=CHECKOUT, capture_output=True, check=True).stdout
    except (OSError, subprocess.CalledProcessError) as error:
        raise MissingReleaseError(f"needs git, and the release's commit {COMMIT} in the history") from error
    with tempfile.TemporaryDirectory(dir=tree.parent) as scratch:
        draft = Path(scratch, COMMIT)
        zipfile.ZipFile(io.BytesIO(archive)).extractall(draft)
        try:
            draft.rename(tree)
        except OSError:
            # Another process may have been quicker.
            if not tree.is_dir():
                raise
    return tree


def environment(tree: Path) -> dict[str, str]:
    """The environment in which Python finds the packages of `tree` before the installed ones."""
    source = os.pathsep.join(str(tree / folder) for folder in PACKAGES.values())
    inherited = {name: value for name, value in os.environ.items() if name != "PYTHONDONTWRITEBYTECODE"}
    return inherited | {"PYTHONPATH": source, "PYTHONSAFEPATH": "1", "PYTHONIOENCODING": "utf-8"}


class Runner:
    """Runs `jalon` and `jalon-office` from one source tree, all in one process, which is started on first use."""

    def __init__(self, tree: Path) -> None:
        self.tree = tree
        self._process: subprocess.Popen[str] | None = None

    def run(
        self,
        command: Sequence[object],
        folder: Path = CHECKOUT,
        variables: Mapping[str, object] | None = None,
        stdin: str = "",
    ) -> Outcome:
        """Runs a command line, whose first word is the program, in `folder` and with further environment variables."""
        if self._process is None:
            self._process = subprocess.Popen(
                [sys.executable, __file__, "--serve", str(self.tree)],
                env=environment(self.tree),
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                encoding="utf-8",
            )
        assert self._process.stdin and self._process.stdout
        request = [[str(word) for word in command], folder, variables or {}, stdin]
        print(json.dumps(request, default=str), file=self._process.stdin, flush=True)
        if not (reply := self._process.stdout.readline()):
            raise RuntimeError(f"the process that runs {self.tree} ended during {request[0]}")
        return Outcome(*json.loads(reply))

    def close(self) -> None:
        if self._process:
            self._process.communicate()
            self._process = None


def _serve(tree: Path) -> None:
    """Answers a `Runner`: reads a command from each line of standard input, and writes its outcome as a line."""
    for package, folder in PACKAGES.items():
        origin = Path(str(importlib.import_module(package).__file__))
        if not origin.is_relative_to(tree / folder):
            sys.exit(f"{package} comes from {origin}, not from {tree}")
    requests, replies = sys.stdin, os.fdopen(os.dup(1), "w", encoding="utf-8")
    os.dup2(2, 1)
    for line in requests:
        command, folder, variables, stdin = json.loads(line)
        with contextlib.chdir(folder), _with_variables(variables):
            outcome = _run_here(command, stdin)
        print(json.dumps(outcome), file=replies, flush=True)


@contextlib.contextmanager
def _with_variables(variables: dict[str, str]) -> Iterator[None]:
    before = dict(os.environ)
    os.environ.update(variables)
    try:
        yield
    finally:
        os.environ.clear()
        os.environ.update(before)


def _run_here(command: list[str], stdin: str) -> Outcome:
    out, err, status = io.StringIO(), io.StringIO(), 0
    sys.argv = command
    with (
        tempfile.TemporaryFile("w+", encoding="utf-8") as sys.stdin,
        contextlib.redirect_stdout(out),
        contextlib.redirect_stderr(err),
    ):
        sys.stdin.write(stdin)
        sys.stdin.seek(0)
        try:
            importlib.import_module(PROGRAMS[command[0]]).main()
        except SystemExit as end:
            status = end.code if isinstance(end.code, int) else int(end.code is not None)
        except Exception:
            status = CRASHED
            traceback.print_exc()
    # `jalon adjust` turns the collector off, as its process would end soon.
    gc.enable()
    return Outcome(status, out.getvalue(), err.getvalue())


if __name__ == "__main__":
    if sys.argv[1:2] == ["--serve"]:
        _serve(Path(sys.argv[2]))
    else:
        print(unpack())
