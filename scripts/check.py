"""Runs every check on the code: python3 scripts/check.py [--quick] [ARGUMENTS FOR PYTEST]

`--quick` leaves out the tests that are marked slow.
"""

from __future__ import annotations

import os
import subprocess
import sys

import environment


def main(pytest_arguments: list[str]) -> int:
    if "--quick" in pytest_arguments:
        pytest_arguments = ["-m", "not slow", *(word for word in pytest_arguments if word != "--quick")]
    module = [sys.executable, "-m"]
    checks = {
        "ruff check": [*module, "ruff", "check", "."],
        "ruff format": [*module, "ruff", "format", "--check", "."],
        "mypy": [*module, "mypy"],
        "import-linter": [str(environment.PROGRAMS / "lint-imports")],
        # Many tests wait for a server or a browser, so three fill two cores.
        "pytest": [*module, "pytest", "-n", "3", "--dist", "worksteal", *pytest_arguments],
    }
    # The tests start hundreds of processes, and each would compile the source anew.
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
    failed = []
    # All of them run, so that one pass shows everything there is to mend.
    for name, command in checks.items():
        print(f"\n== {name}", flush=True)
        if subprocess.run(command, cwd=environment.ROOT, check=False).returncode:
            failed.append(name)
    print(f"\nFailed: {', '.join(failed)}" if failed else "\nAll checks passed.")
    return 1 if failed else 0


if __name__ == "__main__":
    environment.ensure(dev=True)
    sys.exit(main(sys.argv[1:]))
