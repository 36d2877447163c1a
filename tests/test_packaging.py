"""The wheel, and the pinned versions."""

import json
import os
import re
import subprocess
import sys
import sysconfig
import tomllib
import zipfile
from importlib import metadata

import pytest
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

import jalon
from scripts import environment
from tests.support.paths import ROOT

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def unpacked(tmp_path_factory):
    folder = tmp_path_factory.mktemp("wheel")
    command = [sys.executable, "-m", "build", "--wheel", "--no-isolation", "--outdir", folder, ROOT]
    built = subprocess.run(command, capture_output=True, text=True, check=False)
    assert built.returncode == 0, built.stdout + built.stderr
    with zipfile.ZipFile(next(folder.glob("*.whl"))) as wheel:
        wheel.extractall(folder / "site")
    return folder / "site"


def run(site, command, *arguments, folder):
    """Runs an entry point of the wheel. Without `site` (-S), the editable install cannot stand in for it."""
    (distribution,) = metadata.distributions(path=[str(site)])
    point = distribution.entry_points[command]
    paths = [str(site), sysconfig.get_path("purelib"), sysconfig.get_path("platlib")]
    code = f"import sys; from {point.module} import {point.attr} as main; sys.exit(main())"
    done = subprocess.run(
        [sys.executable, "-S", "-c", code, *arguments],
        cwd=folder,
        env={**os.environ, "PYTHONPATH": os.pathsep.join(paths), "JALON_HOME": str(folder), "PYTHONUTF8": "1"},
        capture_output=True,
        encoding="utf-8",
        check=False,
    )
    assert done.returncode == 0, done.stderr
    return done.stdout


def test_the_wheel_holds_the_three_packages_whole_and_nothing_else(unpacked):
    assert {path.name for path in unpacked.iterdir() if path.suffix != ".dist-info"} == {
        "jalon",
        "jalon_field",
        "jalon_office",
    }
    for top in ("shared", "field_client", "office_server"):
        files = [
            path
            for path in (ROOT / top).rglob("*")
            if path.suffix in (".py", ".tcss", ".typed", ".html", ".css", ".js", ".svg")
        ]
        assert [path for path in files if not (unpacked / path.relative_to(ROOT / top)).is_file()] == []


def test_both_commands_run_outside_the_checkout(unpacked, tmp_path):
    (tmp_path / "day").write_text("fixed A 0 0\nfixed B 0 100\nline A B\northo 1 30 4\n", encoding="utf-8")
    point = json.loads(run(unpacked, "jalon", "compute", "day", "--json", folder=tmp_path))["points"]["1"]
    assert (point["east"], point["north"]) == pytest.approx((4, 30))
    run(unpacked, "jalon-office", "new", "village", "--data", "office", folder=tmp_path)
    run(unpacked, "jalon-office", "import", "village", "day", "--data", "office", folder=tmp_path)
    office = run(unpacked, "jalon-office", "compute", "village", "--json", "--data", "office", folder=tmp_path)
    assert json.loads(office)["points"]["1"] == point


def test_the_wheel_has_the_version_of_the_source(unpacked):
    (distribution,) = metadata.distributions(path=[str(unpacked)])
    assert distribution.version == jalon.__version__


@pytest.mark.parametrize(
    ("lacking", "installed", "told"),
    [
        ("nothing==", ".[pdf,postgresql,geopackage]", ""),
        ("numpy==", ".[pdf,postgresql,geopackage]", "the newest that can"),
        ("geopackage", ".[pdf,postgresql]", "The extra geopackage could not be installed"),
        ("typer==", None, "no wheel"),
    ],
)
def test_the_environment_takes_the_best_install_that_has_wheels(tmp_path, capsys, lacking, installed, told):
    log = tmp_path / "installed"
    pip = (
        "import pathlib, sys\n"
        f"if {lacking!r} in pathlib.Path(sys.argv[2]).read_text() + sys.argv[-1]: sys.exit('no wheel')\n"
        f"pathlib.Path({str(log)!r}).write_text(sys.argv[-1])"
    )
    assert environment._install_best([sys.executable, "-S", "-c", pip], dev=False) == bool(installed)
    assert (log.read_text() if log.exists() else None) == installed
    said = capsys.readouterr().err
    assert told in said if told else not said


def test_everything_that_gets_installed_is_pinned_by_name_and_version():
    lines = [line for line in (ROOT / "pins.txt").read_text(encoding="utf-8").splitlines() if line[:1] not in "#"]
    assert [line for line in lines if not re.fullmatch(r"[\w.-]+==[\w.]+(; [^/]+)?", line)] == []
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    extras = [line for extra in project["optional-dependencies"].values() for line in extra]
    waiting, needed = [Requirement(line) for line in project["dependencies"] + extras], set()
    while waiting:
        requirement = waiting.pop()
        name = canonicalize_name(requirement.name)
        if name not in needed and (requirement.marker is None or requirement.marker.evaluate({"extra": ""})):
            needed.add(name)
            waiting += map(Requirement, metadata.requires(name) or [])
    assert needed - {canonicalize_name(Requirement(line).name) for line in lines} == set()
