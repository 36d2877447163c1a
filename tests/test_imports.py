"""What importing a part of Jalon drags in, seen in a fresh process."""

import subprocess
import sys

import pytest

pytestmark = pytest.mark.slow

SCREENS_AND_SERVERS = {"textual", "fastapi", "uvicorn", "jalon_field", "jalon_office"}
WHOLE_PACKAGE = """
import importlib, pkgutil
package = importlib.import_module({0!r})
for module in pkgutil.walk_packages(package.__path__, package.__name__ + "."):
    importlib.import_module(module.name)
"""


def loaded_by(code):
    script = f"{code}\nimport sys; print(*sys.modules)"
    run = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=False)
    assert run.returncode == 0, run.stderr
    return set(run.stdout.split())


def test_the_library_loads_no_screen_and_no_server():
    loaded = loaded_by(WHOLE_PACKAGE.format("jalon"))
    assert "jalon.readers.instruments.gsi.reader" in loaded
    assert loaded & SCREENS_AND_SERVERS == set()


def test_the_engine_loads_no_storage_and_no_printing():
    loaded = loaded_by(WHOLE_PACKAGE.format("jalon.engine"))
    assert (
        loaded & {"rich", "aiosqlite", "cryptography", "jalon.journal", "jalon.readers", "jalon.presentation"} == set()
    )


@pytest.mark.parametrize(
    ("command", "unwanted"),
    [("jalon_field", {"textual", "fastapi", "uvicorn", "jalon_office"}), ("jalon_office", {"textual", "jalon_field"})],
)
def test_a_command_starts_without_what_it_may_not_need(command, unwanted):
    assert loaded_by(f"import {command}.cli") & unwanted == set()
