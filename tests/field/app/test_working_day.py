"""Whole working days, and what guides the crew through them."""

import math

import pytest

from jalon.book.entries import Unread
from jalon.book.records import Record
from jalon.jobs.job import Job
from jalon.translation import language, set_language
from jalon_field.app.launch import choose_language
from jalon_field.app.screens.actions import ACTIONS, VIEWS
from jalon_field.app.screens.quit import QuitScreen
from tests.support.app_surveyor import Surveyor, on_disk, opened

CONTROL = {"1": (0, 0), "2": (0, 100), "3": (100, 0), "4": (20, 0), "5": (0, 20), "6": (40, 20), "7": (20, 45)}
TRUTH = CONTROL | {"101": (20, 20), "102": (30, 30)}
GIVEN = [f"fixed {name} {east} {north}" for name, (east, north) in CONTROL.items()]


def taped(start: str, end: str) -> str:
    return f"{math.dist(TRUTH[start], TRUTH[end]):.2f}"


async def planned(surveyor: Surveyor):
    """The next tape of a plan that is up to date, or None once all is accepted."""
    session = surveyor.app.session
    await surveyor.until(lambda: session.plan_current)
    return session.plan.tapes[0] if session.plan.tapes else None


async def stored(surveyor: Surveyor, words: str) -> None:
    await surveyor.sees("ReplyBar", words)


@pytest.fixture
def bells(monkeypatch) -> list[None]:
    rung = []
    monkeypatch.setattr("textual.app.App.bell", lambda _app: rung.append(None))
    return rung


async def test_a_day_by_keys(path, bells):
    async with Job.create(path, []) as day, opened(day) as surveyor:
        press = surveyor.pilot.press
        surveyor.keys("\n".join(GIVEN) + "\n")
        await stored(surveyor, GIVEN[-1])

        # From here to the last shot, only keys of the numeric keypad.
        await press("ctrl+g")
        surveyor.keys("1\n\n" + "2\n0+" + "3\n100+" + "101\n50\n28.284\n\n\n" + "\n5*102\n50\n42.426+")
        await stored(surveyor, "shot 102 50 42.426")
        await surveyor.sees("GuidedForm", "[103")
        await press("ctrl+g", "ctrl+q")
        await surveyor.until(lambda: isinstance(surveyor.app.screen, QuitScreen))
        await surveyor.sees("#warnings", "2 of 9 points left")
        await press("escape")

        first = await planned(surveyor)
        await press("ctrl+l", "b", "enter")
        await stored(surveyor, f"blocked {first.start} {first.end}")
        tape = await planned(surveyor)
        assert {*tape[:2]} != {*first[:2]}
        await press("enter")
        await surveyor.until(lambda: surveyor.line.value == f"tape {tape.start} {tape.end} ")
        assert not bells

        surveyor.keys("77.7\n")
        await surveyor.sees("Alarm", "reads 77.700 m")
        assert len(bells) == 1
        surveyor.keys(
            f"correct {day.ledger.records[next(reversed(day.ledger.records))].ref[:7]}\t\b\b\b\b{taped(*tape[:2])}\n"
        )
        await surveyor.until(lambda: not surveyor.text("Alarm"))

        while tape := await planned(surveyor):
            assert "You can leave" not in surveyor.screen()
            await press("ctrl+n")
            await surveyor.until(lambda: surveyor.line.value)
            surveyor.keys(taped(*tape[:2]) + "\n")
            await stored(surveyor, f"tape {tape.start} {tape.end}")
        await surveyor.sees("LeavePanel", "All points are accepted")
        await press("ctrl+q")
        await surveyor.until(lambda: surveyor.app.return_code == 0)

    async with Job.open(path) as day, opened(day) as surveyor:
        await surveyor.sees("EntryArea", "Station 1")
        surveyor.keys("sh\t")
        await surveyor.sees("PreviewBar", "Tab: 103")
        surveyor.keys("\t100 10")
        await surveyor.sees("PreviewBar", "New point 103 near east 10.00, north 0.00")
        surveyor.keys("\n")
        await surveyor.until(lambda: surveyor.row("103")[1:4] == ["5", "10.000", "0.000"])


async def test_a_day_by_mouse(path):
    async with Job.create(path, []) as day:
        await day.add(GIVEN)
        async with opened(day) as surveyor:

            async def click(words: str, part: str) -> None:
                await surveyor.sees(part, words)
                y, row = next((y, row) for y, row in enumerate(surveyor.text(part).splitlines()) if words in row)
                assert await surveyor.pilot.click(part, offset=(row.index(words), y))

            async def tap(*keys: str) -> None:
                names = {".": "full_stop", "\n": "enter"}
                for key in keys:
                    name = names.get(key, key)
                    assert await surveyor.pilot.click(
                        next(k for k in surveyor.app.query("KeypadKey") if k.name == name)
                    )

            await click("Keypad", "HintBar")
            await click("1 ", "PointsPanel")
            await surveyor.sees("GuidedForm", "▸Instrument height")
            await tap("\n")
            await stored(surveyor, "station 1")
            for values, line in [("2\n0\n", "shot 2 0"), ("3\n100\n", "shot 3 100"), ("101\n50\n28.28", "shot 101")]:
                await tap(*values)
                await click("Target", "GuidedForm")
                await tap("\n")
                await stored(surveyor, line)

            tape = await planned(surveyor)
            await click(f"{tape.start} → {tape.end}", "LeavePanel")
            await surveyor.sees("GuidedForm", "▸Length")
            await tap("block()")
            await stored(surveyor, f"blocked {tape.start} {tape.end}")
            while tape := await planned(surveyor):
                await click(f"{tape.start} → {tape.end}", "LeavePanel")
                await surveyor.until(lambda tape=tape: surveyor.app.survey.entry.form.ends == list(tape[:2]))
                await tap(*taped(*tape[:2]).removesuffix(".00"), "\n")
                await stored(surveyor, f"tape {tape.start} {tape.end}")
            await surveyor.sees("SummaryBar", "All 8 points are accepted")


async def test_nothing_on_screen_gives_away_a_length_before_it_is_measured(job):
    await job.add(["shot 1 50 28.284", "fixed D 33.7 20"])
    async with opened(job, size=(140, 40)) as surveyor:
        await planned(surveyor)
        surveyor.keys("tape 1 D 5")
        await surveyor.sees("PreviewBar", "checked once you have entered it")
        assert "13.7" not in surveyor.screen()
        surveyor.keys("\n")
        await surveyor.sees("Alarm", "computes to 13.700")
        await surveyor.pilot.press("escape")
        await surveyor.until(lambda: not surveyor.text("Alarm"))


async def test_a_failed_backsight_rings_though_no_point_fails_and_an_old_failure_does_not(job, bells):
    await job.add(["shot 1 50 28.284", "tape 1 A 21"])
    async with opened(job) as surveyor:
        await surveyor.sees("FindingsPanel", "21.000")
        assert not bells and not surveyor.text("Alarm")
        surveyor.keys("station N\nshot S 0 99\n")
        await surveyor.sees("Alarm", "CHECK FAILED")
        assert len(bells) == 1


async def test_the_crew_is_not_sent_home_with_an_undetermined_point_or_an_unread_event(job):
    async with opened(job) as surveyor:
        await surveyor.sees("LeavePanel", "You can leave")
        (record,) = await surveyor.app.session.enter(["point 9 mark=stone"])
        await surveyor.sees("LeavePanel", "9: No coordinates yet")
        assert "All " not in surveyor.screen()

        await surveyor.app.session.enter([f"void {record.ref}"])
        await surveyor.sees("LeavePanel", "You can leave")
        job.ledger.add(Record("f" * 12, Unread("from a newer version"), None))
        surveyor.app.session.ledger_changed()
        await surveyor.sees("SummaryBar", "1 entry unread")
        assert "All " not in surveyor.screen()


async def test_tab_finishes_a_name_but_never_a_number_and_a_proposal_keeps_what_was_typed(job):
    await job.add(["fixed church 5 5", "fixed 101 6 6"])
    async with opened(job) as surveyor:
        await surveyor.until(lambda: surveyor.app.session.current)
        surveyor.keys("ta\t10\tch")
        await surveyor.sees("PreviewBar", "Tab: church")
        await surveyor.pilot.press("tab")
        await surveyor.until(lambda: surveyor.line.value == "tape 10 church ")
        surveyor.app.survey.entry.offer("note offered")
        surveyor.keys("\n")
        await stored(surveyor, "note offered")
        await surveyor.sees("ReplyBar", "▸ tape 10 church ! This line was set aside")
        assert not surveyor.line.value
        surveyor.keys("note blind\n↑1.41\n")
        await surveyor.sees_saved("note blind")
        assert (await on_disk(job.path))[-2:] == ["tape 10 church 1.41", "note blind"]


async def test_a_refused_form_keeps_its_values_and_holds_up_quitting(job, path):
    async with opened(job) as surveyor:
        await surveyor.pilot.press("ctrl+g")
        surveyor.keys("[b]\n5..0\n12+")
        await stored(surveyor, "not saved")
        await surveyor.sees("GuidedForm", "[[b] ] [5..0 ] [12")
        await surveyor.pilot.press("ctrl+q")
        await surveyor.until(lambda: "1 line is not saved" in surveyor.screen())
        assert await on_disk(path) == []


async def test_every_view_opens_by_its_key_and_the_palette_remembers_theme_and_language(job, monkeypatch):
    monkeypatch.delenv("JALON_LANGUAGE", raising=False)
    keys = [action.key for action in ACTIONS if action.key]
    assert len(keys) == len(set(keys))
    try:
        async with opened(job) as surveyor:
            app = surveyor.app
            for view in VIEWS:
                await surveyor.pilot.press(view.key)
                await surveyor.until(lambda: app.screen is not app.survey)
                await surveyor.pilot.press("escape")
                await surveyor.until(lambda: app.screen is app.survey)
                assert app.focused is surveyor.line
            commands = {command.title: command.callback for command in app.get_system_commands(app.screen)}
            commands["Theme: Daylight, high contrast"]()
            commands["Language: Italiano"]()
        set_language("en")
        choose_language()
        assert language() == "it"
        async with opened(job) as surveyor:
            assert surveyor.app.theme == "daylight"
    finally:
        set_language("en")


async def test_a_clicked_point_fills_in_an_id_but_never_a_length(job):
    async with opened(job) as surveyor:
        surveyor.keys("tape S ")
        await surveyor.until(lambda: surveyor.row("A")[1] and surveyor.line.value == "tape S ")
        for row, point in [(2, "A"), (3, "B")]:
            await surveyor.pilot.click("PointsPanel", offset=(2, row))
            await surveyor.until(lambda point=point: surveyor.app.session.selected == point)
        assert surveyor.line.value == "tape S A "


async def test_a_failed_check_keeps_the_crew_on_site_though_all_points_are_accepted(path):
    async with Job.create(path, []) as job:
        await job.add(["fixed A 0 0", "fixed B 0 10", "tape A B 10.50"])
        async with opened(job) as surveyor:
            await surveyor.sees("LeavePanel", "a check has failed")
            assert "You can leave" not in surveyor.screen()
