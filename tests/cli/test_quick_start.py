import subprocess
import sys

import pytest
from typer.testing import CliRunner

from jalon_field.cli import program

COMPUTE = """
import sys
from jalon_field.cli import main
try:
    main()
finally:
    print(sorted({"pydantic", "rich", "textual", "sqlite3", "jalon_field.commands"} & sys.modules.keys()))
"""


@pytest.mark.slow
def test_a_plain_computation_loads_no_library_that_it_does_not_use(tmp_path, monkeypatch):
    (book := tmp_path / "a.book").write_text("fixed A 1 2\n")
    monkeypatch.delenv("FORCE_COLOR", raising=False)
    done = subprocess.run([sys.executable, "-c", COMPUTE, "compute", book], capture_output=True, text=True, check=True)
    assert done.stdout.splitlines()[-2:] == ["The one point is accepted.", "[]"]


@pytest.mark.parametrize(
    ("words", "said"),
    [(["compute"], "Missing argument"), (["compute", __file__, "--class", "x"], "Invalid value for '--class'")],
)
def test_other_values_are_still_checked(words, said):
    done = CliRunner().invoke(program, words)
    assert done.exit_code == 2
    assert said in done.output


@pytest.mark.parametrize(("word", "missing"), [(__file__, "ID"), ("101", "INPUT...")])
def test_explain_names_the_argument_that_is_missing(word, missing):
    done = CliRunner().invoke(program, ["explain", word, "--json"])
    assert (done.exit_code, done.output.splitlines()[-1]) == (2, f"Error: Missing argument '{missing}'.")


@pytest.mark.parametrize(("command", "arguments"), [("explain", "INPUT... ID"), ("add", "JOB [ENTRY]...")])
def test_help_shows_arguments_as_they_are_typed(command, arguments):
    shown = CliRunner().invoke(program, [command, "--help"], prog_name="jalon").output
    assert shown.startswith(f"Usage: jalon {command} [OPTIONS] {arguments}\n") and "<" not in shown
