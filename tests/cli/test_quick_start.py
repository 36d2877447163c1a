import gc
import subprocess
import sys

import pytest
from typer.testing import CliRunner

from jalon.errors import InputError
from jalon_field.cli import main, program

COMPUTE = """
import sys
from jalon_field.cli import main
try:
    main()
finally:
    print(sorted({"pydantic", "rich", "textual", "sqlite3", "typer"} & sys.modules.keys()))
"""


@pytest.mark.slow
@pytest.mark.parametrize(("words", "loaded"), [([], "[]"), (["--strict"], "['typer']")])
def test_a_computation_loads_no_library_that_it_does_not_use(words, loaded, tmp_path, monkeypatch):
    (book := tmp_path / "a.book").write_text("fixed A 1 2\n")
    monkeypatch.delenv("FORCE_COLOR", raising=False)
    command = [sys.executable, "-c", COMPUTE, "compute", book, *words]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert done.stdout.splitlines()[-2:] == ["The one point is accepted.", loaded]


@pytest.mark.parametrize("command", ["compute", "adjust"])
@pytest.mark.parametrize("words", [["a.book"], ["--json", "a.book", "a.book"], ["bad.book"], ["."], ["--strict"]])
def test_a_call_without_typer_gives_what_typer_would(command, words, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "a.book").write_text("fixed A 0 0\nfixed B 0 50\nstation A\nshot B 0 50\nshot 1 100 20\n")
    for name in ("bad.book", "--strict"):
        (tmp_path / name).write_text("fixed A x 0\n")
    expected = CliRunner().invoke(program, [command, *words], prog_name="jalon")
    said = f"{expected.exception}\n" if isinstance(expected.exception, InputError) else ""
    monkeypatch.setattr(sys, "argv", ["jalon", command, *words])
    monkeypatch.setattr(gc, "freeze", lambda: None)
    with pytest.raises(SystemExit) as stop:
        main()
    assert (stop.value.code, *capsys.readouterr()) == (
        2 if said else expected.exit_code,
        expected.stdout,
        expected.stderr + said,
    )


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
