"""Runs the commands, the office and the quick tests under Wine: python scripts/wine_check.py PYTHON WORK [PYTEST…]

PYTHON is a folder with a 64-bit Windows CPython, such as the embeddable package. WORK keeps a copy of it with the
pinned packages, and Wine's prefix. It needs Debian's wine, wine64 and gcc-mingw-w64-x86-64.
Wine can show no screen and list no ports, so the tests that are marked slow are left out. The rest takes a quarter of
an hour on two cores.
"""

import os
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path
from subprocess import DEVNULL, PIPE, STDOUT

ROOT = Path(__file__).resolve().parent.parent
PACKAGES = ("shared", "field_client", "office_server")
TEST_TOOLS = (
    "pytest",
    "pytest-asyncio",
    "pytest-xdist",
    "hypothesis",
    "babel",
    "hatchling",
    "playwright",
    "pypdf",
    "scipy",
    "colorama",
    "tzdata",
)


def prepare(source: Path, python: Path) -> None:
    """Copies the Windows Python, and installs the pinned packages into it from outside, as it has no pip."""
    # The path file would hide the packages, and Wine's WMI makes `platform` fail.
    shutil.copytree(source, python, dirs_exist_ok=True, ignore=shutil.ignore_patterns("python*._pth", "_wmi.pyd"))
    version = max((dll.stem.removeprefix("python3") for dll in python.glob("python3*.dll")), key=len)
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    wanted = [*project["dependencies"], *project["optional-dependencies"]["all"], *TEST_TOOLS]
    packages = python / "Lib" / "site-packages"
    pip = [sys.executable, "-m", "pip", "install", "--quiet", "--no-compile", "--constraint", str(ROOT / "pins.txt")]
    pip += ["--platform", "win_amd64", "--python-version", f"3.{version}", "--only-binary", ":all:"]
    subprocess.run([*pip, "--target", str(packages), *wanted], check=True)
    missing = [str(ROOT / "scripts" / "wine" / "missing.c"), "-o", str(python / "bcryptprimitives.dll"), "-ladvapi32"]
    subprocess.run(["x86_64-w64-mingw32-gcc", "-shared", "-O2", *missing], check=True)


def main(source: Path, work: Path, pytest_arguments: list[str]) -> int:
    python = work / "python"
    environment = {name: value for name, value in os.environ.items() if not name.startswith("PYTHON")}
    environment |= {"WINEPREFIX": str(work / "prefix"), "WINEDEBUG": "-all", "LC_ALL": "C.UTF-8"}
    # Every look at a file would ask Wine's mount manager, which is another process, and take three times as long.
    environment["WINEDLLOVERRIDES"] = "mscoree,mshtml,mountmgr.sys,winedevice.exe="

    def wine(*command: str) -> int:
        # Under Wine, Python cannot start with its output redirected to a file, so it gets a pipe.
        with subprocess.Popen(
            ["wine", *command], cwd=ROOT, env=environment, stdin=DEVNULL, stdout=PIPE, stderr=STDOUT
        ) as process:
            while process.stdout and (text := os.read(process.stdout.fileno(), 4096)):
                os.write(sys.stdout.fileno(), text)
        return process.returncode

    if not (python / "bcryptprimitives.dll").exists():
        prepare(source, python)
        wine("winecfg", "-v", "win10")
    shutil.copy(ROOT / "scripts" / "wine" / "sitecustomize.py", python / "Lib" / "site-packages")
    # Wine shows the root of this machine as the drive Z.
    (python / "Lib" / "site-packages" / "jalon.pth").write_text("".join(f"Z:{ROOT / name}\n" for name in PACKAGES))
    program = str(python / "python.exe")
    session = wine(program, "scripts/wine/session.py")
    tests = wine(
        program, "-m", "pytest", "-m", "not slow", "-n", "2", "-q", "-p", "no:cacheprovider", *pytest_arguments
    )
    return session or tests


if __name__ == "__main__":
    if len(sys.argv) < 3:
        sys.exit(__doc__)
    sys.exit(main(Path(sys.argv[1]), Path(sys.argv[2]).resolve(), sys.argv[3:]))
