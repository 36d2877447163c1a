"""The order of waiting lines, when one is dropped, mended or typed again."""

import pytest

from jalon_field.session.waiting_lines import WaitingLine, WaitingLines


def stopped_at(*texts):
    waiting = WaitingLines()
    waiting.restore(texts, "refused")
    return waiting


@pytest.mark.parametrize(
    ("text", "gaps"),
    [
        ("STATION A hi=x", ["station"]),
        ("staton A", ["station"]),
        ("lien A B", ["line"]),
        ("st A", ["station", "line"]),
        ("A hi=1.5", ["station", "line"]),
        ("shot 1 50 20station B", ["station"]),
        ("shto 1 50 20", []),
        ("outline A", []),
    ],
)
def test_a_line_that_may_have_been_an_opening_leaves_a_gap(text, gaps):
    waiting = stopped_at(text)
    waiting.drop(waiting.stopped, "dropped")
    assert [opener for opener in ("station", "line") if waiting.gap(opener)] == gaps


@pytest.mark.parametrize(("mended", "asks"), [("station A", False), ("note no station", True), ("line A B", True)])
def test_mending_a_station_into_something_else_leaves_a_gap(mended, asks):
    waiting = stopped_at("staton A", "shot 1 50 20")
    waiting.replace(waiting.stopped, [WaitingLine(mended)])
    assert bool(waiting.gap("station")) == asks


def test_only_the_next_line_entered_takes_a_dropped_stations_place_unasked():
    waiting = stopped_at("staton A", "note wind", "shot 1 50 20")
    waiting.drop(waiting.stopped, "dropped")
    waiting.add(WaitingLine("station A"))
    waiting.add(WaitingLine("station B"))
    assert waiting.texts() == ["station A", "note wind", "shot 1 50 20", "station B"] and not waiting.stopped


@pytest.mark.parametrize(("again", "taken"), [("station A", True), ("station A hi=1.6", True), ("station B", False)])
def test_a_station_that_was_typed_again_takes_the_dropped_ones_place_and_waits(again, taken):
    waiting = stopped_at("station A hi=1..6", "shot 1 50 20", again)
    waiting.drop(waiting.stopped, "dropped")
    if taken:
        assert waiting.texts() == [again, "shot 1 50 20"] and waiting.stopped.text == again
    else:
        assert waiting.texts() == ["# dropped station", "shot 1 50 20", again]
