"""`jalon` alone."""

import time
from contextlib import asynccontextmanager

import pytest

from jalon.jobs.job import Job
from jalon_field.app.preferences import recent, remember
from jalon_field.app.screens.start.app import StartApp
from tests.support.app_visitor import Visitor


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@asynccontextmanager
async def starting():
    async with StartApp().run_test(size=(80, 24)) as pilot:
        yield Visitor(pilot)


async def chosen(visitor):
    await visitor.until(lambda: visitor.app.return_value)
    return visitor.app.return_value


def test_without_a_terminal_the_help_is_printed(jalon):
    done = jalon(status=2)
    assert "Usage: jalon" in done.stdout + done.stderr


def test_the_latest_job_comes_first_and_a_damaged_list_is_empty(tmp_path, jalon_home):
    for name in "aba":
        remember(tmp_path / name)
    assert [path.name for path in recent()] == ["a", "b"]
    (jalon_home / "recent.json").write_text("{")
    assert recent() == []


async def test_a_recent_job_opens_by_mouse_and_a_lost_one_says_so(tmp_path):
    async with Job.create(tmp_path / "[bold].jalon"):
        remember(tmp_path / "[bold].jalon")
    remember(tmp_path / "lost.jalon")
    async with starting() as visitor:
        await visitor.press("enter", see="no such file")
        await visitor.press("delete", see="The file itself stays")
        assert [path.stem for path in recent()] == ["[bold]"]
        await visitor.click("[bold]")
        assert (await chosen(visitor)).name == "[bold].jalon"


async def test_a_job_is_created_with_its_settings_and_bad_ones_make_no_file(tmp_path):
    async with starting() as visitor:
        await visitor.press("n", see="Angle unit")
        await visitor.type("village\nMars")
        await visitor.click("Create")
        await visitor.see("✗", "Mars")
        assert not (tmp_path / "village.jalon").exists()
        await visitor.click("Mars")
        await visitor.press("end", "ctrl+u")
        await visitor.type("LV95")
        await visitor.press("down", "enter", see="dms")
        await visitor.press("down", "enter")
        await visitor.until(lambda: "dms" not in visitor.text)
        await visitor.click("Create")
        path = await chosen(visitor)
    async with Job.open(path) as job:
        settings = job.ledger.settings()
    assert (path.name, settings.crs, settings.angles, settings.level) == ("village.jalon", "EPSG:2056", "deg", "TS2")


async def test_a_job_is_joined_with_an_invitation(office):
    office.run("new", "village")
    invitation = office.invite("village", "aline")
    async with starting() as visitor:
        await visitor.press("j", see="Invitation")
        await visitor.type("village\nnonsense\n", see="✗")
        await visitor.press("ctrl+u")
        await visitor.type(f"{invitation}\n")
        path = await chosen(visitor)
    async with Job.open(path) as job:
        assert job.crew == "aline"


async def test_a_wrong_clock_is_told_before_the_joined_job_opens(office, monkeypatch):
    office.run("new", "village")
    invitation = office.invite("village", "aline")
    monkeypatch.setattr(Job.__init__, "__defaults__", (lambda: time.time() + 3 * 3600,))
    async with starting() as visitor:
        await visitor.press("j", see="Invitation")
        await visitor.type(f"village\n{invitation}\n", see="clock is 3 hours ahead")
        assert visitor.app.return_value is None
        await visitor.press("enter")
        path = await chosen(visitor)
    async with Job.open(path) as job:
        assert job.crew == "aline"


async def test_enter_stops_at_the_tolerance_level_of_a_new_job(tmp_path):
    async with starting() as visitor:
        await visitor.press("n", see="Angle unit")
        await visitor.type("village\n\n\n")
        assert visitor.app.focused.id == "level"
        await visitor.press("space", see="TS5")
        await visitor.press("down", "enter", "enter", "enter", "enter", "enter")
        path = await chosen(visitor)
    async with Job.open(path) as job:
        assert job.ledger.settings().level == "TS3"
