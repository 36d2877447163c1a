"""What the commands say of the proof: exposures, closing sights and unchecked heights."""

import json
from typing import get_args

import pytest

from jalon.engine.proof.mistakes import Mistake, MistakeKind
from jalon.presentation.text.mistakes import mistake_text
from tests.support.site import Site


@pytest.fixture
def site():
    """Three points that are taped only to each other, from a set-up without a closing sight."""
    site = Site(S=(0, 0), A=(0, 150), B=(140, -20), p=(40, 40), q=(55, 42), r=(46, 55)).fixed("S", "A", "B")
    return site.station("S", "A", "B", "p", "q", "r").tape("p", "q", "r").tape("q", "r")


@pytest.fixture
def run(jalon, tmp_path):
    def run(command, site, *arguments):
        (tmp_path / "site.txt").write_text("\n".join(site.lines), encoding="utf-8")
        printed = jalon(command, tmp_path / "site.txt", *arguments).stdout
        return json.loads(printed) if "--json" in arguments else printed

    return run


def test_explain_names_the_mistake_and_a_sight_that_settles_it(run, site):
    assert "The instrument on S could have been knocked" in run("explain", site, "p")
    told = run("explain", site, "p", "--json")
    assert (told["exposure"]["mistake"], told["exposure"]["metres"]) == ("knock", None)
    assert (told["measurement"]["kind"], told["measurement"]["station"]) == ("sight", "S")
    target = told["measurement"]["to"]
    site.add(f"shot {target} {site.bearing('S', target):.5f} {site.length('S', target):.3f}")
    told = run("explain", site, "p", "--json")
    assert told["accepted"] and told["measurement"] is None and "up to" in told["exposure"]["text"]


def test_explain_asks_for_no_sight_from_a_station_that_was_left(run, site):
    site.truth["K"] = 30, 55
    site.fixed("K").station("A", "S", "B")
    assert run("explain", site, "p", "--json")["measurement"]["kind"] == "tape"


def test_the_plan_puts_the_sight_first_and_promises_nothing(run, site):
    printed = run("plan", site)
    assert printed.splitlines()[1].startswith("Sight ")
    assert "No tape can serve" not in printed and "should be accepted" in printed
    assert run("plan", site, "--json")["sights"]
    assert not run("plan", site, "--tapes-only", "--json")["sights"]
    assert "No tape can serve" in run("plan", site, "--tapes-only")


def test_several_open_mistakes_of_one_point_show_as_one_finding(run):
    site = Site(p=(0, 0), q=(15, 0), r=(0, 15), s=(15, 15)).gnss("p", "q", session="am").gnss("r", "s", session="am")
    site.truth["t"] = 500, 500
    site.gnss("t", session="pm").tape("p", "q", "r").tape("s", "q", "r")
    assert sum("p" in finding["points"] for finding in run("compute", site, "--json")["findings"]) > 1
    assert run("compute", site).count("p, q") == 1


def test_an_unchecked_free_station_is_not_sent_to_tape(run):
    site = Site(F=(0, 0), A=(0, 150), B=(140, -20), C=(-90, -60)).fixed("A", "B", "C").station("F", "A°", "B°", "C°")
    assert "needs a known point" in run("compute", site)
    assert "Sight a further known point" in run("explain", site, "F")


def test_a_station_of_an_open_traverse_is_not_sent_to_tape(run, site):
    site.truth |= {"T": (-60, 30), "u": (-80, 50)}
    site.station("S", "A", "B", "T").station("T", "S", "u")
    (need,) = run("explain", site, "T", "--json")["needs"][-1:]
    assert "Close its traverse" in need


def test_a_height_found_once_is_marked(run):
    site = Site().add("gnss p 10 10 512.3")
    assert "512.300?" in run("compute", site) and "A height marked ? is unchecked." in run("compute", site)
    assert "Its height is unchecked." in run("explain", site, "p")


@pytest.mark.parametrize("kind", get_args(MistakeKind))
def test_every_mistake_has_a_sentence_of_its_own(kind):
    others = {mistake_text(Mistake(other, ("S",), "7")) for other in get_args(MistakeKind) if other != kind}
    assert mistake_text(Mistake(kind, ("S",), "7")) not in others
