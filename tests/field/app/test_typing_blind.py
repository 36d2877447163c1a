"""An entry that is typed into a view or a dialog reaches the entry line whole, and nothing else is stored."""

import asyncio

from textual import events

from jalon_field.app.screens.points.explanation import PointScreen
from jalon_field.app.screens.quit import QuitScreen
from jalon_field.app.widgets.confirmation import Confirmation
from tests.support.app_surveyor import on_disk, opened


async def test_no_view_takes_an_entry_for_its_keys(job, path):
    before = ["shot 1 50 28.284", "shot 2 100 10", "tape 1 A 21.00", "tape 1 C 20.00", "tape 1 B 20.00"]
    note = (await job.add([*before, "note wrong"]))[-1].ref
    # Each line begins with a key of its view, where that has one.
    typed = [
        ("f2", "fixed F 1 1"),
        ("f3", "gnss G 2 2"),
        ("f4", f"void {note}"),
        ("f1", "note help"),
        ("ctrl+s", "outline A B C"),
        ("ctrl+d", "tape A B 12.65"),
        ("ctrl+l", "blocked A C"),
        ("ctrl+q", "shot 4 70 9"),
    ]
    async with opened(job) as surveyor:
        app = surveyor.app
        await app.push_screen(PointScreen(app.session, "1"))
        await surveyor.until(lambda: "1" in app.screen.active_bindings)
        surveyor.keys("shot 3 49.2017 48.497\n")
        await surveyor.until(lambda: app.screen is app.survey)
        await surveyor.sees_saved("shot 3")
        for key, line in typed:
            if key == "ctrl+l":
                await surveyor.until(lambda: app.session.plan_current)
            app.post_message(events.Key(key, None))
            await surveyor.until(lambda: app.focused not in (None, surveyor.line))
            surveyor.keys(line[0])
            await surveyor.pilot.pause()
            assert key not in ("f4", "ctrl+l") or isinstance(app.screen, Confirmation)
            surveyor.keys(line[1:] + "\n")
            await surveyor.until(lambda: app.screen is app.survey)
            await surveyor.sees_saved(line)
        await app.survey.run_action("help")
        app.post_message(events.Paste("note pasted\n"))
        await surveyor.until(lambda: app.screen is app.survey)
        await surveyor.sees_saved("note pasted")
    lines = ["shot 3 49.2017 48.497", *(line for _key, line in typed), "note pasted"]
    assert (await on_disk(path))[len(before) + 1 :] == lines


async def test_a_misspelt_verb_changes_nothing_in_the_log(job, path):
    await job.add(["note right"])
    before = await on_disk(path)
    async with opened(job) as surveyor:
        app = surveyor.app
        for count, line in enumerate(("vodi x", "vxyz", "chian A B"), 1):
            app.post_message(events.Key("f4", None))
            await surveyor.until(lambda: app.focused not in (None, surveyor.line))
            surveyor.keys(line + "\n")
            await surveyor.until(
                lambda count=count: app.screen is app.survey and len(app.session.waiting.lines) == count
            )
        assert [line.text for line in app.session.waiting.lines] == ["vodi x", "xyz", "chian A B"]
    assert await on_disk(path) == before


async def test_a_second_ctrl_q_counts_before_the_question_is_up(job):
    await job.add(["shot 1 50 28.284"])
    async with opened(job) as surveyor:
        surveyor.app.exit = (ended := asyncio.Event()).set
        for _press in range(2):
            surveyor.app.post_message(events.Key("ctrl+q", None))
        await asyncio.wait_for(ended.wait(), 20)
        assert not isinstance(surveyor.app.screen, QuitScreen)
