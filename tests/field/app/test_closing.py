"""The app asks for a known point before a set-up or a GNSS session is left."""

from textual import events

from jalon_field.app.screens.quit import QuitScreen
from tests.support.app_surveyor import on_disk, opened

SHOT = "shot 1 50 28.284"


async def with_an_open_setup(surveyor):
    surveyor.keys(SHOT + "\n")
    await surveyor.sees("ReplyBar", SHOT)
    await surveyor.pilot.pause(0.05)


async def test_a_typed_station_waits_once_and_enter_goes_on(job, path):
    async with opened(job) as surveyor:
        await with_an_open_setup(surveyor)
        surveyor.keys("station A\n")
        await surveyor.sees("ReplyBar", "No closing sight after 1. Sight E from S, with its distance.")
        await surveyor.until(lambda: surveyor.line.held)
        assert await on_disk(path) == [SHOT]
        await surveyor.pilot.press("enter")
        await surveyor.sees_saved("station A")
    assert await on_disk(path) == [SHOT, "station A"]


async def test_the_sight_is_one_key_away_and_the_station_comes_back(job, path):
    async with opened(job) as surveyor:
        await with_an_open_setup(surveyor)
        surveyor.keys("station A hi=1.5\n")
        await surveyor.until(lambda: surveyor.line.held)
        surveyor.keys("shot S 0 20\n")
        await surveyor.sees("ReplyBar", "1 more line waits")
        await surveyor.pilot.press("ctrl+n")
        await surveyor.until(lambda: surveyor.line.value == "shot E ")
        surveyor.keys("100 100\n")
        await surveyor.sees("ReplyBar", "shot E 100 100")
        await surveyor.pilot.press("enter")
        await surveyor.sees_saved("shot S")
    assert await on_disk(path) == [SHOT, "shot E 100 100", "station A hi=1.5", "shot S 0 20"]


async def test_the_sight_that_was_asked_for_goes_before_the_station_and_a_doubtful_one_is_queried(job, path):
    async with opened(job) as surveyor:
        await with_an_open_setup(surveyor)
        surveyor.keys("station A\n")
        await surveyor.until(lambda: surveyor.line.held)
        surveyor.keys("shot E 100.0004 100.001\nshot E 100 80\nshot E 105 100\n")
        await surveyor.sees("ReplyBar", "2 more lines wait")
        await surveyor.pilot.press("enter")
        await surveyor.sees("ReplyBar", "This sight may be from S: shot E 105 100")
        await surveyor.pilot.press("ctrl+n")
        await surveyor.sees("ReplyBar", "1 more line waits")
        await surveyor.pilot.press("enter")
        await surveyor.sees_saved("shot E 100 80")
    assert await on_disk(path) == [SHOT, "shot E 100.0004 100.001", "shot E 105 100", "station A", "shot E 100 80"]


async def test_the_form_asks_too_and_keeps_its_values(job, path):
    async with opened(job) as surveyor:
        await with_an_open_setup(surveyor)
        await surveyor.app.survey.run_action("form('station')")
        surveyor.keys("A\n1.5\n")
        await surveyor.sees("ReplyBar", "No closing sight")
        await surveyor.pilot.press("ctrl+n")
        surveyor.keys("100\n100+")
        await surveyor.sees("GuidedForm", "[1.5")
        surveyor.keys("+")
        await surveyor.sees_saved("station A")
    assert await on_disk(path) == [SHOT, "shot E 100 100", "station A hi=1.5"]


async def test_pasted_lines_are_never_held_up(job, path):
    async with opened(job) as surveyor:
        await with_an_open_setup(surveyor)
        surveyor.line.post_message(events.Paste("station A\n"))
        await surveyor.sees_saved("station A")
        surveyor.keys("shot S 0 20\nshot 2 30 5\nstation C\nshot S 0 20\nshot 3 30 5\nstation B\n")
        await surveyor.sees("ReplyBar", "station B")
    assert len(await on_disk(path)) == 8


async def test_quitting_asks_although_a_detail_point_is_accepted(job):
    await job.add(["point 1 kind=detail", SHOT])
    async with opened(job) as surveyor:
        await surveyor.until(lambda: surveyor.app.session.complete)
        await surveyor.pilot.press("ctrl+q")
        await surveyor.until(lambda: isinstance(surveyor.app.screen, QuitScreen))
        await surveyor.sees("#warnings", "Sight E from S")


async def test_a_session_left_open_gives_a_notice_and_holds_nothing_up(job, path):
    await job.add(["gnss A 20 0 session=am", "gnss 7 22 5 session=am"])
    async with opened(job) as surveyor:
        surveyor.keys("gnss 8 30 30 session=pm\n")
        await surveyor.sees("ReplyBar", "No known point was measured after 7. Measure A in GNSS session am.")
    assert (await on_disk(path))[-1] == "gnss 8 30 30 session=pm"


async def test_a_planned_position_is_filled_in_like_a_tape(job):
    await job.add(["gnss 7 300 300 session=am", "gnss 8 315 300 session=am", "gnss 9 300 315 session=am"])
    await job.add(["gnss 10 315 315 session=am"])
    async with opened(job) as surveyor:
        await surveyor.until(lambda: surveyor.app.session.plan_current)
        point = surveyor.app.session.plan.positions[0].point
        await surveyor.pilot.press("ctrl+n")
        await surveyor.until(lambda: surveyor.line.value)
        surveyor.keys("1 2")
        await surveyor.until(lambda: surveyor.line.value == f"gnss {point} 1 2 session=am")
