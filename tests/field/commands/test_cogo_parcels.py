"""Designing a mutation with `jalon cogo`, on rectangles whose areas are known."""

import json
import shlex
from pathlib import Path

import pytest
from typer.testing import CliRunner

from jalon import compute_files
from jalon.errors import InputError
from jalon_field.cli import program
from tests.readers.test_interlis_faces import street

# Parcels 10 and 11 are 40 m by 30 m, with 11 to the north. 10 has a hole of 8 m². 20 lies east of both.
LOTS = """
fixed 1 0 0
fixed 2 0 30
fixed 3 40 30
fixed 4 40 0
fixed 5 40 60
fixed 6 0 60
fixed e 50 0
fixed f 50 60
fixed h1 2 2
fixed h2 6 2
fixed h3 2 6
parcel 10 1 4 3 2 holes="h1 h2 h3"
parcel 11 2 6 5 3
parcel 20 4 3 5 f e
"""


def run(command):
    return CliRunner().invoke(program, shlex.split(command), catch_exceptions=False).stdout


def cogo(command):
    return run(f"cogo {command} --in job.jalon")


def areas():
    mutation = compute_files("job.jalon")["mutations"]["7"]
    assert mutation["ok"]
    return mutation["new"]


@pytest.fixture(autouse=True)
def _job(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("lots.book").write_text(LOTS)
    run("new job.jalon")
    run("import job.jalon lots.book")


def test_the_ends_of_a_cut_are_given_and_nothing_is_stored():
    def ends(command):
        return [
            value for point in json.loads(cogo(f"{command} --json"))["points"] for value in list(point.values())[1:]
        ]

    assert ends("divide 10 292 --parallel 1 2") == pytest.approx([10, 0, 10, 30], abs=1e-6)
    assert ends("divide 11 25% --parallel 3 5") == pytest.approx([30, 30, 30, 60])
    assert ends("divide 11 300 --through 2") == pytest.approx([40, 45])
    assert not compute_files("job.jalon").get("mutations")


def test_steps_build_on_each_other_and_a_withdrawal_leaves_nothing():
    before = compute_files("job.jalon")
    cogo("divide 10 292 --parallel 1 2 --mutation 7 --store a b")
    assert areas() == {"10": 900, "11": 1200, "21": 292}
    cogo("divide 10 150 --parallel 3 4 --to 20 --mutation 7")
    assert areas() == {"10": 750, "11": 1200, "20": 750, "21": 292}
    cogo("cut 11 0:50 10:50 b --to 21 --mutation 7")
    assert areas() == {"10": 750, "11": 1000, "20": 750, "21": 492}
    cogo("merge 11 21 --mutation 7")
    assert areas() == {"10": 750, "11": 1492, "20": 750}
    # The bend of the third cut went with its boundary.
    assert all((point["east"], point["north"]) != (10, 50) for point in compute_files("job.jalon")["points"].values())
    cogo("merge 20 10 --mutation 7")
    assert areas() == {"11": 1492, "20": 1500}
    cogo("withdraw 7")
    assert compute_files("job.jalon") == before


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        ("divide 10 100 --parallel 1 2", "cross a hole"),
        ("divide 10 292 --parallel 1 2 --to 20", "no side in common"),
        ("divide 10 292 --parallel 1 2 --store 1 x", "taken: 1"),
        ("merge 10 10", "no side in common"),
        ("cut 99 1 3", "no parcel"),
    ],
)
def test_a_refusal_stores_nothing(command, cause):
    with pytest.raises(InputError, match=cause):
        cogo(f"{command} --mutation 7")
    assert not compute_files("job.jalon").get("mutations")


def add(*lines):
    run("add job.jalon " + shlex.join(lines))


def texts():
    return " ".join(found["text"] for found in compute_files("job.jalon")["findings"])


def test_a_withdrawn_mark_is_reported_and_used_again():
    cogo("divide 10 292 --parallel 1 2 --mutation 7 --store a b")
    add("station 1", "shot 2 0 30", "shot 4 100 40", "shot a 100 10 use=check")
    cogo("withdraw 7")
    assert "The mark at a was set for a design, but no parcel uses it" in texts()
    cogo("divide 10 292 --parallel 1 2 --mutation 7 --to 40")
    mutation = compute_files("job.jalon")["mutations"]["7"]
    assert (
        "a" in mutation["new_points"] and mutation["waiting"].get("a") != "not-set" and "no parcel uses" not in texts()
    )
    assert areas() == {"10": 900, "11": 1200, "40": 292}


def test_a_design_is_stale_once_its_old_side_moves():
    cogo("divide 10 292 --parallel 1 2 --mutation 7 --store a b")
    add("fixed 2 0 30.4")
    assert not compute_files("job.jalon")["mutations"]["7"]["ok"]
    assert "no longer runs through b." in texts()


def test_only_mutations_that_take_land_from_one_parcel_are_rivals():
    cogo("divide 10 292 --parallel 1 2 --mutation 7")
    assert not json.loads(cogo("divide 11 300 --parallel 3 5 --mutation 8 --json"))["warnings"]
    mutations = compute_files("job.jalon")["mutations"].values()
    assert [(found["ok"], found["rivals"]) for found in mutations] == [(True, [])] * 2
    assert "Mutation 7 also takes land" in cogo("divide 10 592 --parallel 1 2 --mutation 9 --dry-run --json")


def test_the_numbers_that_a_limited_import_left_out_are_taken():
    Path("street.itf").write_text(street())
    run("new street.jalon")
    run("import street.jalon street.itf --assume parcels=4")
    divide = "cogo divide 4 1/2 --parallel 2599000.0:1200000.0 2599000.0:1200020.0 --in street.jalon --json"
    assert set(json.loads(run(divide))["parcels"]) == {"4", "12"}
    with pytest.raises(InputError, match="is taken"):
        run(f"{divide} --to 6")
