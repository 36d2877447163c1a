"""Makes the checkout's own virtual environment from pinned versions, and restarts a script inside it.

Runs before anything is installed, so it uses the standard library only, and syntax that an old Python can
still read far enough to say that it is too old.
"""

from __future__ import annotations

import hashlib
import itertools
import os
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
FOLDER = ROOT / ".venv"
PROGRAMS = FOLDER / ("Scripts" if os.name == "nt" else "bin")
PYTHON = PROGRAMS / ("python.exe" if os.name == "nt" else "python")
PINS = ROOT / "pins.txt"
OLDEST_PYTHON = (3, 11)
EXTRAS = ("pdf", "postgresql", "geopackage")
# Packages with compiled code, whose pinned version may have no wheel for some Python or processor.
_COMPILED = (
    *("argon2-cffi-bindings", "asyncpg", "cffi", "cryptography", "greenlet", "msgpack", "numpy", "pyogrio", "pyproj"),
    *("scipy", "shapely", "typst"),
)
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


def choices() -> list[tuple[bool, tuple[str, ...]]]:
    """The installs to try, the best first: whether compiled packages keep their pins, and which extras come along."""
    fewer = (extras for count in range(len(EXTRAS), -1, -1) for extras in itertools.combinations(EXTRAS, count))
    return [(True, EXTRAS), *((False, extras) for extras in fewer)]


def constraints(pinned: bool) -> str:
    """The text of pins.txt, without the compiled packages unless `pinned`."""
    lines = PINS.read_text(encoding="utf-8").splitlines(keepends=True)
    return "".join(line for line in lines if pinned or line.partition("==")[0] not in _COMPILED)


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
    pip = [str(PYTHON), "-m", "pip", "install", "--quiet", "--disable-pip-version-check", "--only-binary", ":all:"]
    # Compiling every module takes longer than the rest, and the checks compile those that they use.
    pip += ["--no-compile"] * dev
    failure = "The packages could not be installed; pip's message is above. Run the same command to try again."
    # The build tools come first and are then used as they are, so that they too are the pinned ones.
    _run([*pip, "--constraint", PINS.name, "hatchling", "editables"], failure)
    if not _install_best(pip, dev):
        sys.exit(failure)
    _STAMP.write_text(f"{state} {extras}", encoding="utf-8")


def _install_best(pip: list[str], dev: bool) -> bool:
    """Installs the first of `choices` that has wheels here, and says what it lacks. False if there is none."""
    with tempfile.TemporaryDirectory(prefix="jalon-pins-") as folder:
        pins = Path(folder, PINS.name)
        for pinned, extras in choices():
            pins.write_text(constraints(pinned), encoding="utf-8")
            names = ",".join([*extras, *["dev"] * dev])
            target = f".[{names}]" if names else "."
            command = [*pip, "--constraint", str(pins), "--no-build-isolation", "--editable", target]
            done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, errors="replace", check=False)
            if done.returncode:
                continue
            if not pinned:
                _say("Not every pinned version could be installed here, so compiled packages are the newest that can.")
            for extra in EXTRAS:
                if extra not in extras:
                    _say(f"The extra {extra} could not be installed here, so Jalon goes on without it.")
            return True
    _say(done.stderr)
    return False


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
