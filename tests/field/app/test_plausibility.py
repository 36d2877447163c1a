"""An implausible value is queried once before it is saved."""

import pytest
from textual import events

from jalon_field.session.plausibility import Plausibility, warnings_about
from tests.support.app_surveyor import on_disk, opened

SLIPS = {
    "shot 1 50 53151": "distance",
    "shot 1 50 hd=2431": "hd",
    "shot 1 50 20 ht=15.5": "ht",
    "shot 1 50 20 side=-125": "side",
    "station A hi=15.5": "hi",
    "tape A B 1265": "length",
    "distance A B 12650": "length",
    "line S N 10001": "length",
    "ortho 2 1250 4": "abscissa",
    "ortho 2 -250 4": "abscissa",
    "ortho 2 12.5 -425": "offset",
    "fixed 3 53151 20": "east",
    "gnss 3 20 1200000": "east",
    "fixed 3 20 20 45512": "height",
}
SOUND = ["shot 1 50 531.51 ht=2.15", "station A hi=1.55", "tape A B 99", "ortho 2 130 -25", "gnss 3 900 0 455", "tape"]


async def test_slips_are_queried_and_sound_values_are_not(job):
    await job.add(["line S N"])
    async with opened(job) as surveyor:
        session = surveyor.app.session
        await surveyor.until(lambda: session.current)

        def queried(line):
            return (doubt := Plausibility(session).query([line])) and doubt.name

        assert {line: queried(line) for line in SLIPS} == SLIPS
        assert [line for line in SOUND if queried(line)] == []
        (tape,) = await session.enter(["tape A B 1265"])
        assert not queried("tape A C 1900")
        assert queried(f"correct {tape.ref} tape A B 12650") == "length"
        await session.enter([f"void {tape.ref}"])
        assert queried("tape A C 1900") and queried("shot 5 10 3000")
        await session.enter(["fixed FAR 4000 0"])
        await surveyor.until(lambda: "FAR" in session.points)
        assert not queried("shot 5 10 3000") and queried("shot 5 10 53151")
        assert "digits" in Plausibility(session).query(["fixed E 4000 40000"]).text


async def test_exchanged_axes_are_named(job):
    await job.add(["fixed A 2600000 1200000"])
    async with opened(job) as surveyor:
        session = surveyor.app.session
        await session.enter([f"void {r.ref}" for r in session.records if getattr(r.entry, "id", "A") != "A"])
        await surveyor.until(lambda: list(session.points) == ["A"])
        assert "exchanged" in Plausibility(session).query(["fixed E 1200000 2600100"]).text


async def test_a_paste_waits_behind_a_query_and_one_enter_saves_it_all(job, path):
    lines = ["shot 1 50 3000", "shot 2 60 3100", "shot 3 70 20"]
    async with opened(job) as surveyor:
        surveyor.app.post_message(events.Paste("\n".join([*lines, ""])))
        await surveyor.sees("ReplyBar", "3000 m is unusually long for this job.")
        await surveyor.sees("ReplyBar", "2 more lines wait")
        assert await on_disk(path) == []
        surveyor.keys("\n")
        await surveyor.sees_saved(lines[-1])
        assert await on_disk(path) == lines


@pytest.mark.parametrize(("answer", "stored"), [("\n", "shot 1 50 53151"), ("53.151+", "shot 1 50 53.151")])
async def test_a_queried_form_is_saved_by_enter_or_mended(job, path, answer, stored):
    async with opened(job) as surveyor:
        await surveyor.pilot.press("ctrl+g")
        surveyor.keys("1\n50\n53151\n+")
        await surveyor.sees("ReplyBar", "Not saved yet")
        await surveyor.sees("GuidedForm", "▸Distance")
        assert await on_disk(path) == []
        surveyor.keys(answer)
        await surveyor.sees("ReplyBar", stored)
        assert await on_disk(path) == [stored]


async def test_a_correction_in_the_log_is_queried(job, path):
    await job.add(["tape A B 12.65"])
    async with opened(job) as surveyor:
        await surveyor.pilot.press("f4", "c")
        await surveyor.until(lambda: "Should read" in surveyor.screen())
        await surveyor.pilot.press(*["backspace"] * 3, "6", "5", "enter")
        await surveyor.until(lambda: "1265 m is unusually long" in surveyor.screen())
        assert len(await on_disk(path)) == 1
        await surveyor.pilot.press("enter")
        await surveyor.until(lambda: "Saved 1 entry" in surveyor.screen())
        assert (await on_disk(path))[-1].endswith("tape A B 1265")


async def test_stored_entries_get_the_same_doubts_without_a_computation(job):
    await job.add(["fixed H 0 0 455"])

    async def warnings(line):
        *_opened, record = await job.add(["station S", "line S N", line])
        found = list(warnings_about(job, [record]))
        await job.add([f"void {record.ref}"])
        return found

    assert [line for line in SLIPS if len(await warnings(line)) != 1] == []
    assert [line for line in SOUND[:-1] if await warnings(line)] == []
    tape, point = await job.add(["tape A B 12.65", "fixed P 5 5"])
    assert await warnings(f"correct {tape.ref} tape A B 1265")
    assert await warnings(f"correct {point.ref} fixed P 53151 5")


@pytest.mark.slow
def test_jalon_add_saves_an_implausible_value_and_warns_once(jalon, tmp_path):
    jalon("new", file := tmp_path / "added.jalon")
    done = jalon("add", file, "tape A B 12.65", "tape A C 1265", "tape A D 1270")
    _sound, slip, _like_it = done.stdout.split()
    doubt = "A distance of 1265 m is unusually long for this job."
    assert done.stderr.splitlines() == [f"warning: {doubt} Saved as {slip}: tape A C 1265"]
    assert "tape A C 1265" in jalon("log", file).stdout
