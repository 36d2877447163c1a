"""`jalon plan`, as a user runs it."""

import json
import re
from typing import get_args

import pytest

from jalon.engine.planning.outcome import Reason
from jalon.presentation.text.plan import advice_text
from tests.support.site import Site


@pytest.fixture
def book(tmp_path):
    points = {"[b]p": (0, 0), "far": (200, 200)}
    site = Site(S=(0, -200), A=(300, -200), K=(17.31, 0), L=(0, 23.47), **points).fixed("S", "A", "K", "L")
    path = tmp_path / "site.txt"
    path.write_text("\n".join(site.station("S", "A", "K", *points).lines), encoding="utf-8")
    return path


def test_the_plan_names_tapes_and_advice_but_no_length(jalon, book):
    table, text = jalon("plan", book).stdout, jalon("plan", book, "--json").stdout
    document = json.loads(text)
    assert sorted(sorted((tape["from"], tape["to"])) for tape in document["tapes"]) == [["K", "[b]p"], ["L", "[b]p"]]
    assert document["unreachable"] == ["far"]
    assert document["reasons"]["far"]["kind"] == "no-partners"
    assert "[b]p" in table and "second station" in table
    assert not any(length in table + text for length in ("17", "23"))


def test_the_longest_tape_is_typed_like_any_number(jalon, book):
    document = json.loads(jalon("plan", book, "--max-length", "20,5", "--json").stdout)
    assert (document["tapes"], set(document["unreachable"])) == ([], {"[b]p", "far"})


@pytest.mark.parametrize("typed", ["0", "nan"])
def test_a_senseless_length_is_bad_input(jalon, book, typed):
    assert jalon("plan", book, "--max-length", typed, status=2).stderr


def test_advice_for_several_points_is_plural(jalon, book):
    assert "Survey it from" in jalon("plan", book).stdout
    assert "Survey them from" in jalon("plan", book, "--max-length", "20").stdout
    reasons = json.loads(jalon("plan", book, "--max-length", "20", "--json").stdout)["reasons"]
    assert "Survey it from" in reasons["far"]["text"]


@pytest.mark.parametrize("reason", get_args(Reason))
def test_no_advice_calls_several_points_it(reason):
    assert not re.search(r"\b(its?|rests)\b", advice_text(reason, 30, 2), re.IGNORECASE)
