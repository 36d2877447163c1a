"""Makes the checkout's own virtual environment from pinned versions, and restarts a script inside it.

Runs before anything is installed, so it uses the standard library only, and syntax that an old Python can
still read far enough to say that it is too old.
"""

from __future__ import annotations

import hashlib
import os
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
FOLDER = ROOT / ".venv"
PROGRAMS = FOLDER / ("Scripts" if os.name == "nt" else "bin")
PYTHON = PROGRAMS / ("python.exe" if os.name == "nt" else "python")
PINS = ROOT / "pins.txt"
OLDEST_PYTHON = (3, 11)
_STAMP = FOLDER / "jalon-installed.txt"


def ensure(dev: bool = False) -> None:
    """Returns only inside the environment, with its commands on PATH. `dev` adds the tools that check the code."""
    inside = Path(sys.prefix).resolve() == FOLDER.resolve()
    if not inside and not _usable():
        _create()
    _install(dev)
    if os.environ.get("PATH", "").split(os.pathsep)[0] != str(PROGRAMS):
        os.environ["PATH"] = os.pathsep.join([str(PROGRAMS), os.environ.get("PATH", os.defpath)])
    if not inside:
        _restart()


def _usable() -> bool:
    """False also for an environment that was interrupted, or whose Python has since been removed."""
    probe = (
        "import importlib.util, os, sys; "
        f"sys.exit(sys.version_info < {OLDEST_PYTHON} or not os.path.samefile(sys.prefix, sys.argv[1]) "
        "or not importlib.util.find_spec('pip'))"
    )
    try:
        return subprocess.run([str(PYTHON), "-c", probe, str(FOLDER)], capture_output=True, check=False).returncode == 0
    except OSError:
        return False


def _create() -> None:
    if sys.version_info < OLDEST_PYTHON:
        sys.exit(f"Jalon needs Python 3.11 or newer, and this is {sys.version.split()[0]}.")
    _say(f"Making a virtual environment in {FOLDER}")
    _run(
        [sys.executable, "-m", "venv", "--clear", str(FOLDER)],
        "Python could not make a virtual environment. On Debian and Ubuntu, install the package python3-venv.",
    )


def _install(dev: bool) -> None:
    # The folder is part of it, because an editable install points at the checkout.
    state = hashlib.sha256(PINS.read_bytes() + (ROOT / "pyproject.toml").read_bytes() + os.fsencode(ROOT)).hexdigest()
    extras = "all,dev" if dev else "all"
    stamp = _STAMP.read_text(encoding="utf-8") if _STAMP.exists() else ""
    if stamp in (f"{state} {extras}", f"{state} all,dev"):
        return
    _say("Installing the pinned packages. This needs the network, once.")
    pip = [str(PYTHON), "-m", "pip", "install", "--quiet", "--disable-pip-version-check", "--constraint", PINS.name]
    # Compiling every module takes longer than the rest, and the checks compile those that they use.
    pip += ["--no-compile"] * dev
    failure = "The packages could not be installed; pip's message is above. Run the same command to try again."
    # The build tools come first and are then used as they are, so that they too are the pinned ones.
    _run([*pip, "hatchling", "editables"], failure)
    _run([*pip, "--no-build-isolation", "--editable", f".[{extras}]"], failure)
    _STAMP.write_text(f"{state} {extras}", encoding="utf-8")


def _restart() -> None:
    command = [str(PYTHON), *sys.argv]
    if os.name != "nt":
        os.execv(PYTHON, command)
    # Windows has no true exec. The child gets Ctrl-C as well, and decides what it means.
    child = subprocess.Popen(command)
    while True:
        try:
            sys.exit(child.wait())
        except KeyboardInterrupt:
            continue


def _run(command: list[str], failure: str) -> None:
    if subprocess.run(command, cwd=ROOT, stdout=sys.stderr, check=False).returncode:
        sys.exit(failure)


def _say(text: str) -> None:
    print(text, file=sys.stderr, flush=True)


if __name__ == "__main__":
    ensure(dev=True)
