"""Installs the oldest dependencies that pyproject.toml allows, and runs scripts/smoke_test.py on them. Needs uv."""

import argparse
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import environment


def main() -> int:
    argparse.ArgumentParser(description=__doc__).parse_args()
    # The checkout's source must not stand in for what was installed.
    os.environ.pop("PYTHONPATH", None)
    with tempfile.TemporaryDirectory(prefix="jalon-lowest-") as folder:
        python = str(Path(folder) / environment.PYTHON.relative_to(environment.FOLDER))
        install = ["uv", "pip", "install", "--python", python, "--resolution", "lowest-direct", "--only-binary=:all:"]
        for command in (
            ["uv", "venv", "--quiet", "--python", ".".join(map(str, environment.OLDEST_PYTHON)), folder],
            [*install, "--requirements", "pyproject.toml", "--extra", "all"],
            ["uv", "pip", "install", "--python", python, "--no-deps", "."],
            [python, "scripts/smoke_test.py"],
        ):
            if status := subprocess.run(command, cwd=environment.ROOT, check=False).returncode:
                return status
    return 0


if __name__ == "__main__":
    try:
        sys.exit(main())
    except FileNotFoundError:
        sys.exit("This script needs uv on the PATH: pip install uv")
