"""The commands for the 1919 tables and for Ansermet's projections."""

import json
import math

import pyproj
import pytest
from typer.testing import CliRunner

from jalon.errors import InputError
from jalon_field.cli import program

SECONDS_PER_GON = 3240


def printed(line):
    return CliRunner().invoke(program, line.split(), catch_exceptions=False).stdout


def answer(line):
    return json.loads(printed(f"{line} --json"))


def test_the_tables_run_to_272_and_to_80():
    document = answer("tables")
    assert (document["altitude"][-1]["units"], document["projection"][-1]["units"]) == (272, -80)
    rows = [line.split() for line in printed("tables").splitlines()]
    for row in (["66.4", "67.8", "-24"], ["67.8", "69.1", "-25"], ["120.5", "121.3", "-78"]):
        assert row in rows


@pytest.mark.parametrize(
    ("height", "from_berne", "units"), [(530, "67100", (36, -24, 12)), (500, "-120'900,0", (34, -78, -44))]
)
def test_the_examples_of_1919(height, from_berne, units):
    line = f"tables --height {height} --from-berne {from_berne}"
    found = answer(line)
    assert (found["altitude"]["units"], found["projection"]["units"], found["total"]) == units
    assert all(f" {number:+} " in printed(line) for number in units)


def test_reciprocal_sights_on_a_sphere():
    radius, arc = 6_378_815.9, 3000

    def zenith(axis, target):
        across, up = (radius + target) * math.sin(arc / radius), (radius + target) * math.cos(arc / radius)
        return math.atan2(across, up - radius - axis) * 200 / math.pi

    line = f"height {arc} {zenith(501.5, 1302)} --height 1300 --from-berne 0 --hi 1.5 --ht 2"
    assert answer(f"{line} --refraction 0")["height_difference"] == pytest.approx(800, abs=0.001)
    # The rays are straight, so the default refraction spoils each sight but not their mean.
    line += f" --back {400 - zenith(1301.6, 499.7)} 1.6 -0.3"
    assert answer(line)["misclosure"] == pytest.approx(-0.13 * arc**2 / radius, abs=0.001)
    assert "Height difference +800.000 m" in " ".join(printed(line).split())


def test_a_side_south_west_of_the_origin():
    line = "ansermet side -100000 -100000 -99000 -100000"
    found = answer(line)
    assert found["delta1"] * SECONDS_PER_GON == pytest.approx(0.253, abs=0.0005)
    assert found["line_scale"] == pytest.approx(1 + (100 / 6378.8159) ** 2 / 2, abs=1e-10)
    assert '+0.253"' in printed(line)
    assert answer(f"{line} --alpha 0")["delta1"] == 0


def test_a_point_across_the_date_line():
    found = answer("ansermet point -45 179.9 -45.2 -179.8 --alpha 0.25")
    exact = pyproj.Proj(proj="stere", R=6_378_815.9, lat_0=-45, lon_0=179.9)(-179.8, -45.2)
    assert (found["east"], found["north"]) == pytest.approx(exact, abs=0.006)


def test_a_site():
    assert answer("ansermet site -45")["radius"] == pytest.approx(183_900, abs=300)
    assert answer("ansermet site 45 --opening 0.1006")["radius"] == pytest.approx(327_100, abs=50)
    assert "10.05 mm" in printed("ansermet site 45 --radius 183900")


@pytest.mark.parametrize(
    ("line", "reason"),
    [
        ("tables --height 500", "both"),
        ("tables --height nan --from-berne 0", "--height must be a number"),
        ("tables --height 500 --from-berne 1267100", "--from-berne must be"),
        ("height -5 100 --height 500 --from-berne 0", "the side must be"),
        ("height 500 200 --height 500 --from-berne 0", "plumb"),
        ("height 500 0.5 --height 500 --from-berne 0", "a level sight reads 100"),
        ("ansermet side 2600000 1200000 2601000 1200000", "from the origin"),
        ("ansermet side 1 2 1 2", "one spot"),
        ("ansermet side 1 2 3 4 --alpha inf", "--alpha"),
        ("ansermet point 47 7 7 47", "serve only within"),
        ("ansermet site 0", "between 5° and 85°"),
        ("ansermet site 45 --opening 0", "--opening"),
        ("ansermet site 45 --opening 0.01 --radius 5", "not both"),
    ],
)
def test_bad_input_is_refused(line, reason):
    with pytest.raises(InputError, match=reason):
        printed(line)


def test_bad_input_exits_with_2(jalon):
    assert "latitude" in jalon("ansermet", "site", "-91", status=2).stderr
