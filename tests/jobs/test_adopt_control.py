"""Adopted coordinates become given control, so they need the proof whatever the point's kind."""

import pytest

from jalon.engine.compute import Engine
from jalon.importing.importer import read_text
from jalon.jobs.adjust import Choice
from jalon.jobs.adopt_control import run_adjustment

# Two sessions agree on the station, but a wrong base would move both alike.
UNTIED = """
job kind=detail
fixed K 0 0
fixed L 0 90
gnss S 50 50 session=am
gnss S 50.02 50.01 session=pm
station S
"""
TIES = "gnss K 0.01 0 session=am\ngnss L 0 90.02 session=pm\n"


@pytest.mark.parametrize("tied", [False, True])
def test_a_station_that_is_accepted_as_detail_is_offered_only_once_proven(tied):
    engine = Engine(ledger := read_text(UNTIED + TIES * tied))
    assert (engine.points["S"].grade, engine.points["S"].accepted) == (3, True)
    obstacle = run_adjustment(engine, ledger, Choice()).offers["S"].obstacle
    assert ("acceptance is withheld" in obstacle) != tied
