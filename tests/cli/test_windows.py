"""The command line under what Windows does differently, which is injected here."""

import sys

import pytest

import jalon
import jalon_field.cli
import jalon_office.cli
from jalon.cli import common

PROGRAMS = {"jalon": jalon_field.cli.program, "jalon-office": jalon_office.cli.program}


@pytest.fixture
def run(monkeypatch, capsys, tmp_path):
    monkeypatch.chdir(tmp_path)

    def run(*arguments, name="jalon", status=0):
        monkeypatch.setattr(sys, "argv", [name, *arguments])
        with pytest.raises(SystemExit) as ended:
            common.run_program(PROGRAMS[name], name)
        printed = capsys.readouterr()
        assert ended.value.code == status, printed.err
        return printed.out + printed.err

    return run


@pytest.mark.parametrize("name", PROGRAMS)
def test_both_commands_name_their_version(run, name):
    assert run("--version", name=name) == f"{name} {jalon.__version__}\n"
