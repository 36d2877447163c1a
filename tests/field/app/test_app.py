"""The field app, by real keys on a real job file."""

import asyncio
import json
import socket
import sqlite3
import threading
from contextlib import closing
from pathlib import Path

from textual import events

from jalon.book.verbs import VERBS
from jalon.engine.compute import Engine
from jalon.jobs.job import Job
from jalon_field.app import preferences
from jalon_field.session.background_sync import Pace
from tests.support.app_surveyor import SURVEY, on_disk, opened


def newest(job: Job) -> str:
    return next(reversed(job.ledger.records))


async def test_a_point_goes_from_class_5_through_a_floating_class_to_4(job, path):
    async with opened(job) as surveyor:
        await surveyor.pilot.press(*"shot 1 50 28.284", "enter")
        await surveyor.until(lambda: surveyor.row("1")[1] == "5")
        assert surveyor.row("1")[2:5] == ["20.000", "20.000", "○"]

        await surveyor.pilot.press(*"tape 1 A 20", "enter", *"tape 1 B 20", "enter")
        # The tapes' cosine is 0.8, so 1/q² = 0.2 and the class is 5 - 2.25 * 0.2.
        await surveyor.until(lambda: surveyor.row("1")[1] == "4.55")
        assert "○" in surveyor.row("1")

        await surveyor.pilot.press(*"tape 1 C 20", "enter")
        await surveyor.until(lambda: surveyor.row("1")[1] == "4.0")
        assert surveyor.row("1")[-4:-2] == ["✓", "accepted"] and surveyor.row("1")[-2].startswith("≤0.0")
        await surveyor.sees("ReplyBar", f"saved {newest(job)}")
        assert surveyor.line.value == ""
        assert await on_disk(path) == ["shot 1 50 28.284", "tape 1 A 20", "tape 1 B 20", "tape 1 C 20"]


async def test_a_refused_entry_stays_in_the_line_with_its_cause(job, path):
    async with opened(job) as surveyor:
        surveyor.keys("tape A B\n")
        await surveyor.until(lambda: surveyor.line.value == "tape A B" and surveyor.line.held)
        await surveyor.sees("ReplyBar", "not saved: the length is missing")
        assert await on_disk(path) == []

        surveyor.keys(" 12.65\n")
        await surveyor.until(lambda: surveyor.text("ReplyBar").startswith(" saved"))
        assert await on_disk(path) == ["tape A B 12.65"]


def for_each_table(path: Path, statement: str) -> None:
    with closing(sqlite3.connect(path)) as disk:
        for (table,) in disk.execute("SELECT name FROM sqlite_master WHERE type = 'table'").fetchall():
            if not table.startswith("sqlite_"):
                disk.execute(statement.format(table))


async def test_an_entry_that_the_disk_refuses_stays_in_the_line(job, path):
    for_each_table(path, "CREATE TRIGGER full_{0} BEFORE INSERT ON {0} BEGIN SELECT RAISE(ABORT, 'no room'); END")
    async with opened(job) as surveyor:
        surveyor.keys("fixed 0 5 5\n")
        await surveyor.until(lambda: surveyor.line.value == "fixed 0 5 5" and surveyor.line.held)
        await surveyor.sees("ReplyBar", "no room")
        await surveyor.until(lambda: "accepted" in surveyor.row("A"))
        assert surveyor.row("0")[1] is None

        await asyncio.to_thread(for_each_table, path, "DROP TRIGGER full_{0}")
        surveyor.keys("\n")
        await surveyor.until(lambda: surveyor.text("ReplyBar").startswith(" saved"))
        assert await on_disk(path) == ["fixed 0 5 5"]


async def test_fast_typing_keeps_every_line_in_order(job, path):
    async with opened(job) as surveyor:
        surveyor.keys("".join(f"shot\t{n} {n}x\b 10\n" for n in range(1, 16)) + "note unfini")
        await surveyor.sees("ReplyBar", "shot 15 15 10")
        await surveyor.until(lambda: surveyor.line.value == "note unfini")
        assert await on_disk(path) == [f"shot {n} {n} 10" for n in range(1, 16)]


async def test_pasted_lines_wait_behind_a_refused_one(job, path):
    async with opened(job) as surveyor:
        surveyor.app.post_message(events.Paste("note one\r\n\r\nstation\r\nshot\tN 0\r\nnote two\r\nnote thr"))
        await surveyor.sees("ReplyBar", "2 more lines wait")
        assert surveyor.line.value == "note thr"
        assert await on_disk(path) == ["note one"]

        surveyor.keys("ee\n↑ A\n")
        await surveyor.sees_saved("note three")
        assert await on_disk(path) == ["note one", "station A", "shot N 0", "note two", "note three"]
        assert "Station A" in surveyor.text("EntryArea")


async def test_lines_typed_blind_wait_whole_and_nothing_goes_on_unasked_after_a_drop(job, path):
    async with opened(job) as surveyor:
        surveyor.app.post_message(events.Paste("job angels=deg\nshot 7 10 10\n"))
        await surveyor.until(lambda: surveyor.line.held)
        surveyor.keys("shot 8 10 1")
        await surveyor.sees("ReplyBar", "1 more line waits behind this one. … shot 7 10 10")
        surveyor.keys("2\n↑\x1b")
        await surveyor.sees("ReplyBar", "▸ shot 7 10 10 ! The line before this one was dropped")
        assert preferences.waiting_lines(path) == ["shot 7 10 10", "shot 8 10 12"] and await on_disk(path) == []
        await surveyor.pilot.press("enter")
        await surveyor.until(lambda: not preferences.waiting_lines(path))
        assert await on_disk(path) == ["shot 7 10 10", "shot 8 10 12"]


async def test_what_follows_a_dropped_opening_is_asked_about_and_a_retyped_one_goes_first(job, path):
    async with opened(job) as surveyor:

        async def drop(lines, question):
            surveyor.keys(lines)
            await surveyor.until(lambda: surveyor.line.held)
            surveyor.keys("↑\x1b")
            await surveyor.sees("ReplyBar", question)

        await drop("staton A\nshot 7 10 10\n", "would go into the set-up on S")
        surveyor.keys("station A\nline S N\n")
        await surveyor.sees_saved("line S N")
        await drop("line S E x\northo 8 5 1\n", "would go on the line S to N")
        await surveyor.pilot.press("enter")
        await surveyor.until(lambda: not preferences.waiting_lines(path))
    assert await on_disk(path) == ["station A", "shot 7 10 10", "line S N", "ortho 8 5 1"]


async def test_quitting_stores_what_was_entered_and_warns_of_the_rest(job, path):
    async with opened(job) as surveyor:
        surveyor.keys("note one\nnote two\nnote thr")
        await surveyor.pilot.press("ctrl+q")
        await surveyor.until(lambda: "1 line is not saved" in surveyor.screen())
        assert surveyor.app.return_code is None
        await surveyor.pilot.press("ctrl+q")
        await surveyor.until(lambda: surveyor.app.return_code == 0)
    assert await on_disk(path) == ["note one", "note two"]


async def test_text_that_looks_like_markup_shows_as_typed(job):
    async with opened(job, size=(140, 40)) as surveyor:
        surveyor.keys("shot [bold] 50 10\ntape [bold] A 3\nstation [bold]\ntraverse [/] S [bold]\nnote [red]dog[/]\n")
        await surveyor.sees("NoteBar", "[red]dog[/]")
        for part in (
            "PointsPanel",
            "FindingsPanel",
            "EntriesPanel",
            "TraversePanel",
            "EntryArea",
            "LeavePanel",
            "Alarm",
        ):
            await surveyor.sees(part, "[bold]")
        surveyor.keys("[/b]\n")
        await surveyor.sees("ReplyBar", "[/b]")


async def test_the_ref_on_screen_voids_a_failed_tape(job):
    await job.add(["shot 1 50 28.284"])
    async with opened(job, size=(140, 40)) as surveyor:
        surveyor.keys("tape 1 A 21\n")
        await surveyor.until(lambda: surveyor.row("1")[1] == "6")
        await surveyor.sees("FindingsPanel", "21.0")
        await surveyor.sees("EntriesPanel", "tape 1 A 21")
        ref = next(row.split()[0] for row in surveyor.text("EntriesPanel").splitlines() if "tape 1 A 21" in row)

        surveyor.keys(f"void {ref}\n")
        await surveyor.until(lambda: surveyor.row("1")[1] == "5")
        await surveyor.sees("EntriesPanel", "(void) tape 1 A 21")


async def test_tab_fills_in_a_correction_from_the_start_of_a_ref(job, path):
    await job.add(["shot 1 50 28.284", "tape 1 A 21"])
    ref = newest(job)
    async with opened(job) as surveyor:
        await surveyor.sees("SummaryBar", "1 of 7 points left · ✗ class 6: 1")
        surveyor.keys(f"correct {ref[:6]}\t\b0\n")
        await surveyor.until(lambda: surveyor.row("1")[1] == "5")
        assert (await on_disk(path))[-1] == f"correct {ref} tape 1 A 20"

        surveyor.keys(f"correct {ref[:6]}\t")
        await surveyor.until(lambda: surveyor.line.value == f"correct {ref} tape 1 A 20")
        await surveyor.pilot.press("escape")
        surveyor.keys(f"void {ref}0\t")
        await surveyor.sees("ReplyBar", "No REF begins with")


async def test_the_point_just_entered_is_scrolled_into_view(job):
    await job.add([f"shot {n} {n} 30" for n in range(1, 100)])
    async with opened(job) as surveyor:
        surveyor.keys("shot 500 20 40\n")
        await surveyor.until(lambda: surveyor.row("500")[1])
        assert surveyor.row("2")[1] is None
        surveyor.keys("point 2 mark=stone\n")
        await surveyor.until(lambda: surveyor.row("2")[1])


async def test_up_and_down_walk_through_earlier_lines(job):
    async with opened(job) as surveyor:
        surveyor.keys("note one\nnote tw")
        for keys, shown in [(["up"], "note one"), (["up"], SURVEY[-1]), (["down", "down"], "note tw")]:
            await surveyor.pilot.press(*keys)
            await surveyor.until(lambda shown=shown: surveyor.line.value == shown)


async def test_help_lists_every_verb_and_returns_to_the_line(job):
    async with opened(job) as surveyor:
        await surveyor.pilot.press("n", "f1")
        await surveyor.pilot.press("end")
        await surveyor.until(lambda: "correct REF ENTRY" in " ".join(surveyor.screen().split()))
        last_page = surveyor.screen()
        await surveyor.pilot.press("pageup")
        await surveyor.until(lambda: all(f" {verb} " in last_page + surveyor.screen() for verb in VERBS))
        await surveyor.pilot.press("escape", "o")
        await surveyor.until(lambda: surveyor.line.value == "no")


async def test_what_another_program_adds_appears_without_disturbing_the_line(job, path):
    async with opened(job) as surveyor, Job.open(path) as other:
        surveyor.keys("tape 1")
        await other.add(["fixed 0 5 5"])
        await surveyor.until(lambda: surveyor.row("0")[1] == "1")
        assert surveyor.line.value == "tape 1"


async def test_nothing_is_shown_as_accepted_while_the_result_is_behind(job):
    permits, begun = threading.Semaphore(0), ["opening"]

    class Slow(Engine):
        def update(self, **options):
            begun.append("update")
            permits.acquire(timeout=30)
            return super().update(**options)

    async with opened(job, engine=Slow) as surveyor:
        await surveyor.until(lambda: "accepted" in surveyor.row("A"))
        surveyor.keys("note one\n")
        await surveyor.until(lambda: len(begun) == 2)
        surveyor.keys("note two\n")
        await surveyor.sees("ReplyBar", "note two")

        permits.release()
        await surveyor.until(lambda: len(begun) == 3)
        assert "accepted" not in surveyor.screen()

        permits.release()
        await surveyor.until(lambda: "accepted" in surveyor.row("A"))


async def test_a_failed_computation_accepts_nothing_and_entry_goes_on(job, path):
    class Faulty(Engine):
        def update(self, **options):
            raise ZeroDivisionError("no base")

    async with opened(job, engine=Faulty) as surveyor:
        await surveyor.until(lambda: "accepted" in surveyor.row("A"))
        surveyor.keys("note one\n")
        await surveyor.sees("SummaryBar", "no base")
        assert "accepted" not in surveyor.text("PointsPanel")

        surveyor.keys("note two\n")
        await surveyor.until(lambda: "accepted" in surveyor.row("A"))
        assert await on_disk(path) == ["note one", "note two"]


async def test_unsent_entries_are_counted_while_the_office_is_down_and_go_when_it_is_back(office, path):
    office.run("new", "village")
    office.run("add", "village", "fixed S 0 0")
    async with Job.create(path, None) as job:
        await job.join(office.invite("village", "Aline"))
        async with opened(job, pace=Pace(period=600, first_retry=0.1, longest_retry=0.2)) as surveyor:
            await surveyor.sees("SyncBar", "Aline · 0 unsent · synced")
            await asyncio.to_thread(office.stop)
            surveyor.keys("fixed A 1 1\nfixed B 2 2\n")
            await surveyor.sees("SyncBar", "2 unsent")
            await surveyor.sees("SyncBar", "sync failed")
            await surveyor.until(lambda: "accepted" in surveyor.row("B"))

            await asyncio.to_thread(office.run, "add", "village", "fixed C 3 3")
            await asyncio.to_thread(office.start)
            await surveyor.sees("SyncBar", "0 unsent · synced")
            await surveyor.until(lambda: "accepted" in surveyor.row("C"))
            assert "failed" not in surveyor.text("SyncBar")
    assert set(json.loads(office.run("compute", "village", "--json").stdout)["points"]) == {"S", "A", "B", "C"}


async def test_an_office_that_never_answers_holds_up_neither_entry_nor_quitting(office, path):
    office.run("new", "village")
    async with Job.create(path, None) as job:
        await job.join(office.invite("village", "Aline"))
        office.stop()
        with socket.create_server(("127.0.0.1", office.port)) as silent:
            silent.settimeout(20)
            async with opened(job) as surveyor:
                call, _ = await asyncio.to_thread(silent.accept)
                with call:
                    surveyor.keys("fixed A 1 1\n")
                    await surveyor.until(lambda: "accepted" in surveyor.row("A"))
                    await surveyor.sees("SyncBar", "1 unsent")
                    # Had the entry waited for the call, the call would have failed by now.
                    assert "failed" not in surveyor.text("SyncBar")
                    await surveyor.pilot.press("ctrl+q")
                    await surveyor.until(lambda: surveyor.app.return_code == 0)


async def test_the_end_of_a_long_line_stays_in_view(job):
    async with opened(job) as surveyor:
        surveyor.app.post_message(events.Paste("note " + "long " * 30))
        await surveyor.pilot.press(*"end")
        await surveyor.sees("EntryLine", "long end")
        await surveyor.pilot.press("escape", *"tape")
        await surveyor.sees("EntryLine", "tape")
