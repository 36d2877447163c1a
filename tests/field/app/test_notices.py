"""How the app points at what is wrong, and in which language."""

import pytest

from jalon.translation import set_language
from jalon_field.app.entry.forms import FORMS
from tests.support.app_surveyor import on_disk, opened


@pytest.mark.parametrize(
    ("verb", "values", "fault"),
    [
        ("station", ["S", "tall"], 1),
        ("shot", ["1", "5x", "20", "", ""], 1),
        ("shot", ["1", "50", "-20", "", ""], 2),
        ("shot", ["1", "50", "", "-3", "1.5"], 3),
        ("shot", ["1", "50", "-20", "", "x"], 4),
        ("shot", ["1", "50", "20", "", ""], None),
        ("line", ["A", "A", ""], 1),
        ("ortho", ["1", "x", "2"], 1),
        ("tape", ["A", "B", "1 2"], 2),
    ],
)
def test_a_form_knows_its_field_at_fault(verb, values, fault):
    assert FORMS[verb].fault(values, "gon") == fault


async def test_a_refused_form_goes_to_the_field_at_fault(job, path):
    async with opened(job) as surveyor:
        await surveyor.pilot.press("ctrl+g")
        surveyor.keys("1\n5x\n28.284\n\n\n")
        await surveyor.sees("ReplyBar", "not saved")
        await surveyor.sees("GuidedForm", "▸Direction")
        surveyor.keys("50+")
        await surveyor.sees("ReplyBar", "shot 1 50 28.284")
        assert await on_disk(path) == ["shot 1 50 28.284"]


async def test_every_screen_says_so_while_it_is_too_small(job):
    async with opened(job, size=(40, 12)) as surveyor:
        await surveyor.until(lambda: "too small: 40×12" in surveyor.screen())
        await surveyor.sees("SizeNotice", "at least 60×18")
        await surveyor.pilot.press(*"tape", "f8")
        await surveyor.until(lambda: "too small" in surveyor.screen() and "Question" in surveyor.screen())
        await surveyor.pilot.resize_terminal(60, 18)
        await surveyor.until(lambda: "too small" not in surveyor.screen())
        await surveyor.pilot.press("escape")
        await surveyor.until(lambda: "Points" in surveyor.screen() and "too small" not in surveyor.screen())
        assert surveyor.line.value == "tape"
        await surveyor.pilot.resize_terminal(100, 17)
        await surveyor.until(lambda: "too small: 100×17" in surveyor.screen())


async def test_the_key_that_closes_a_list_of_choices_is_translated(job):
    set_language("fr")
    try:
        async with opened(job) as surveyor:
            await surveyor.pilot.press("f9")
            await surveyor.until(lambda: surveyor.app.screen.query("Select"))
            await surveyor.pilot.click("Select")
            await surveyor.sees("KeyBar", "Fermer la liste")
    finally:
        set_language("en")
