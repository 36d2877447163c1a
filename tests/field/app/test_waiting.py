"""Nothing passes a line that waits, and nothing typed without looking joins it."""

from contextlib import asynccontextmanager

import pytest
from textual import events
from textual.widgets import Input

from jalon.book.entries import Shot
from jalon.errors import InputError
from jalon.live.gsi.decoder import GsiDecoder
from jalon.live.port import PortSettings
from jalon.readers.options import NO_HINTS
from jalon_field.app import preferences
from tests.support.app_surveyor import on_disk, opened
from tests.support.gsi_cable import Cable, needs_terminal, shot


@asynccontextmanager
async def listening(job, folder):
    cable = Cable(folder)
    try:
        async with opened(job) as surveyor:
            settings = PortSettings(str(cable.link), acknowledge=True)
            await surveyor.app.session.instrument.start(settings, GsiDecoder(NO_HINTS), NO_HINTS)
            yield surveyor, cable
    finally:
        cable.pull()


def stations(job):
    """The station of each shot after the fixture's two."""
    entries = [record.entry for record in job.ledger.records.values()]
    return [f"{job.ledger.records[e.setup].entry.id}>{e.id}" for e in entries if isinstance(e, Shot)][2:]


@needs_terminal
async def test_an_instrument_waits_behind_a_refused_station_and_outlasts_the_app(job, path, tmp_path):
    async with listening(job, tmp_path) as (surveyor, cable):
        surveyor.keys("station A hi=x\n")
        await surveyor.until(lambda: surveyor.line.fetched)
        cable.send(shot(1, "7"), shot(2, "8", 60))
        await surveyor.sees("InstrumentBar", "2 lines from the instrument are not saved")
        with pytest.raises(InputError, match="First mend"):
            await surveyor.app.session.enter(["shot 9 1 1"])
        assert not stations(job) and not cable.answers()
        surveyor.keys("\b1.5\n")
        await surveyor.until(lambda: not surveyor.line.waiting.lines)
        assert stations(job) == ["A>7", "A>8"] and cable.answers() == b"?\r\n" * 2

        surveyor.app.post_message(events.Paste("staton B\n"))
        await surveyor.until(lambda: surveyor.line.fetched)
        cable.send(shot(3, "10", 70), shot(4, "11", 80))
        # Cut within its distance, which must not be read as a shorter one.
        cable.send(shot(5, "12", 90)[:-20], end="")
        await surveyor.sees("InstrumentBar", "3 lines")
        # On disk already, as a kill would find them.
        assert len(preferences.waiting_lines(path)) == 4

    async with opened(job) as surveyor:
        await surveyor.sees("ReplyBar", "3 more lines wait")
        surveyor.keys("↑\x1b")
        await surveyor.sees("ReplyBar", "would go into the set-up on A")
        surveyor.app.post_message(events.Paste("station B\n"))
        await surveyor.until(lambda: not preferences.waiting_lines(path))
    assert stations(job)[2:] == ["B>10", "B>11"] and "Not read" in (await on_disk(path))[-1]


@needs_terminal
async def test_a_closing_sight_from_the_instrument_passes_the_station_in_both_faces(job, tmp_path):
    await job.add(["shot 1 50 28.284"])
    async with listening(job, tmp_path) as (surveyor, cable):
        await surveyor.until(lambda: surveyor.app.session.proved)
        surveyor.keys("station A\n")
        await surveyor.until(lambda: surveyor.line.fetched)
        cable.send(shot(1, "E", 100, 100))
        await surveyor.sees("ReplyBar", "This line was set aside")
        cable.send(shot(2, "E", 300, 100).replace("22.322+1", "22.322+3"), shot(3, "E", 100, 80))
        await surveyor.until(lambda: len(stations(job)) == 3)
        await surveyor.sees("ReplyBar", "1 more line waits")
        await surveyor.pilot.press("enter")
        await surveyor.until(lambda: not surveyor.line.waiting.lines)
        assert stations(job) == ["S>1", "S>E", "S>E", "A>E"]

        await surveyor.app.survey.run_action("form('station')")
        surveyor.keys("B\n1..5+")
        await surveyor.sees("ReplyBar", "not saved")
        cable.send(shot(4, "3", 60))
        await surveyor.sees("ReplyBar", "would go into the set-up on A")
        assert len(stations(job)) == 4


async def test_a_line_typed_blind_stays_apart_from_a_refused_one_and_nobody_may_leave(job, path):
    async with opened(job, size=(120, 30)) as surveyor:
        await surveyor.sees("LeavePanel", "You can leave")
        surveyor.keys("tape A B \n")
        await surveyor.until(lambda: surveyor.line.value == "tape A B")
        await surveyor.sees("LeavePanel", "1 line is not saved")
        await surveyor.sees("ReplyBar", "Mend it and press Enter")
        surveyor.keys("note blind\n")
        await surveyor.sees("LeavePanel", "2 lines are not saved")
        assert preferences.waiting_lines(path) == ["tape A B ", "note blind"]
        surveyor.keys("↑12.65\n")
        await surveyor.sees("LeavePanel", "You can leave")
        await surveyor.until(lambda: not surveyor.line.waiting.lines)
    assert await on_disk(path) == ["tape A B 12.65", "note blind"]


@pytest.mark.parametrize("key", ["ctrl+p", "f7"])
async def test_entries_typed_into_another_field_wait_in_order(key, job, path):
    async with opened(job) as surveyor:
        await surveyor.pilot.press(key)
        await surveyor.until(
            lambda: isinstance(surveyor.app.focused, Input) and surveyor.app.focused is not surveyor.line
        )
        surveyor.keys("station B\bA\nshot 7 10 10\n")
        await surveyor.until(lambda: preferences.waiting_lines(path) == ["station A", "shot 7 10 10"])
        await surveyor.sees("ReplyBar", "Enter saves it")
        assert await on_disk(path) == []
        await surveyor.pilot.press("enter")
        await surveyor.until(lambda: not preferences.waiting_lines(path))
    assert stations(job) == ["A>7"]


async def test_the_menu_and_the_search_of_the_log_keep_what_may_be_meant_for_them(job, path):
    async with opened(job) as surveyor:
        await surveyor.pilot.press("ctrl+p")
        surveyor.keys("shot the check\n")
        await surveyor.until(lambda: ("Begin a shot to the mark first") in surveyor.screen())
        await surveyor.pilot.press("f4")
        await surveyor.until(lambda: surveyor.app.screen is not surveyor.app.survey)
        await surveyor.pilot.press("slash", *"station S", "enter")
        assert surveyor.app.screen.query_one("#search").value == "station S"
        assert not surveyor.line.waiting.lines


async def test_enter_in_the_menu_runs_only_a_command_that_fits_all_that_was_typed(job):
    async with opened(job) as surveyor:
        await surveyor.pilot.press("ctrl+p", *"theme dayl")
        await surveyor.until(lambda: "Theme: Daylight" in surveyor.screen())
        surveyor.keys("xq\n")
        await surveyor.until(lambda: "No matches found" in surveyor.screen())
        assert surveyor.app.theme == "night"
        surveyor.keys("\b\b\n")
        await surveyor.until(lambda: surveyor.app.theme == "daylight")
