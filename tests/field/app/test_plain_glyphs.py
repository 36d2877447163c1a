"""The app on a console without braille, and the notice of a wrong clock."""

import pytest

from jalon_field.app import preferences
from jalon_field.app.plain_glyphs import is_legacy_console
from jalon_field.session.background_sync import SyncStatus
from tests.support.app_surveyor import opened

# WGL4 holds code pages 437 and 1252, and these among others.
BEYOND_CODE_PAGES = "←↑→↓▲►▼◄◊○●≠−ΔΛ"


def lacking(screen):
    known = (bytes(range(256)).decode(page, "ignore") for page in ("cp437", "cp1252"))
    return set(screen).difference(BEYOND_CODE_PAGES, *known)


@pytest.mark.parametrize(
    ("platform", "environment", "legacy"),
    [("win32", {}, True), ("win32", {"WT_SESSION": "1"}, False), ("linux", {}, False)],
)
def test_the_legacy_console_is_recognised(platform, environment, legacy):
    assert is_legacy_console(platform, environment) == legacy


async def test_the_menu_switches_every_screen_to_plain_characters_and_remembers(job, tmp_path, monkeypatch):
    monkeypatch.setattr(preferences, "home_folder", lambda: tmp_path)
    preferences.keep("glyphs", "braille")
    await job.add(["shot 1 50 28.284", "tape 1 A 21", "parcel P S N E"])
    async with opened(job, size=(130, 40)) as surveyor:
        app = surveyor.app
        # The legend has one cross, and the failed point on the map is the other.
        await surveyor.until(lambda: "✗" in surveyor.text("PointsPanel") and surveyor.text("MapView").count("✗") == 2)
        assert any("⠀" < c <= "⣿" for c in surveyor.screen())
        next(entry for entry in app.get_system_commands(app.screen) if "without braille" in entry.title).callback()
        await surveyor.until(lambda: not lacking(surveyor.screen()))
        assert "×" in surveyor.text("PointsPanel") and "\\" in surveyor.text("MapView")
        for key in ("f1", "f2", "f3", "f4", "f7", "f8", "f9", "ctrl+p", "ctrl+t"):
            await surveyor.pilot.press(key)
            assert not lacking(surveyor.screen()), key
            await surveyor.pilot.press("escape")
    async with opened(job) as surveyor:
        assert surveyor.app.plain_glyphs.enabled


async def test_the_sync_bar_shows_the_clock_warning(job):
    async with opened(job) as surveyor:
        bar = surveyor.app.screen.query_one("SyncBar")
        await surveyor.pilot.pause()
        bar.show("test", "Aline", SyncStatus(joined=True, unsent=0, clock_warning="The clock is 2 hours ahead."))
        await surveyor.sees("SyncBar", "! The clock is 2 hours ahead.")
