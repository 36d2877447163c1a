"""Checks that the checkout's environment installs without a compiler, on each Python and platform. Needs uv.

It resolves the installs that scripts/environment.py tries, in the same order, from wheels alone. Nothing is run.
"""

import argparse
import os
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from itertools import product
from pathlib import Path

import environment

PYTHONS = ("3.11", "3.12", "3.13", "3.14", "3.15")
PLATFORMS = (
    *("x86_64-pc-windows-msvc", "aarch64-pc-windows-msvc", "x86_64-apple-darwin", "aarch64-apple-darwin"),
    *("x86_64-manylinux_2_28", "aarch64-manylinux_2_28"),
)


def oldest_macos(python: str, platform: str) -> str:
    """The oldest macOS for which pyproj has wheels, as docs/guide/installing.md states it."""
    if platform.startswith("aarch64"):
        return "14.0"
    return "15.0" if int(python.split(".")[1]) >= 15 else "13.0"


def resolve(python: str, platform: str) -> tuple[bool, str]:
    """Whether some install resolves, and which one, or why none does."""
    command = ["uv", "pip", "compile", "--quiet", "--only-binary", ":all:", "pyproject.toml"]
    command += ["--no-python-downloads", "--python", sys.executable]
    command += ["--python-version", python, "--python-platform", platform]
    variables = os.environ | {"MACOSX_DEPLOYMENT_TARGET": oldest_macos(python, platform)}
    with tempfile.TemporaryDirectory(prefix="jalon-pins-") as folder:
        pins = Path(folder, "pins.txt")
        for pinned, extras in environment.choices():
            pins.write_text(environment.constraints(pinned), encoding="utf-8")
            options = ["--constraints", str(pins), *(f"--extra={extra}" for extra in (*extras, "dev"))]
            done = subprocess.run(
                command + options, cwd=environment.ROOT, env=variables, capture_output=True, text=True, check=False
            )
            if not done.returncode:
                lacks = [f"without {extra}" for extra in environment.EXTRAS if extra not in extras]
                return True, ", ".join(["as pinned" if pinned else "newest compiled packages", *lacks])
    return False, f"FAILED\n{done.stderr}"


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--python", nargs="+", default=PYTHONS)
    parser.add_argument("--platform", nargs="+", default=PLATFORMS)
    arguments = parser.parse_args()
    targets, failures = list(product(arguments.python, arguments.platform)), 0
    with ThreadPoolExecutor(3) as pool:
        outcomes = pool.map(lambda target: resolve(*target), targets)
        for (python, platform), (resolved, text) in zip(targets, outcomes, strict=True):
            print(f"{python}  {platform:25} {text}", flush=True)
            failures += not resolved
    return 1 if failures else 0


if __name__ == "__main__":
    try:
        sys.exit(main())
    except FileNotFoundError:
        sys.exit("This script needs uv on the PATH: pip install uv")
