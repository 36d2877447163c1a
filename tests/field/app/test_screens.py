"""The views, by real keys and clicks on real jobs."""

import pytest

from jalon.engine.compute import compute
from jalon_field.app.screens.actions import VIEWS
from tests.support.app_visitor import CHECKED, SURVEY, visiting


def listed(visitor):
    return [row[2:].split()[0] for row in visitor.rows[3:-1] if row.strip()]


async def test_points_are_searched_filtered_and_sorted(tmp_path):
    async with visiting(tmp_path, [*SURVEY, "fixed [bold] -5 7 class=5"], "f2") as visitor:
        await visitor.click("East")
        await visitor.see("East▲")
        assert (listed(visitor)[0], listed(visitor)[-1]) == ("[bold]", "E")
        await visitor.press("f", see="2 of 8")
        assert listed(visitor) == ["[bold]", "1"]
        await visitor.press("slash")
        await visitor.type("BOL", see="1 of 8")
        await visitor.press("enter", "enter", see="[bold] is in class 5")


@pytest.mark.parametrize("keys", [["f2"], ["f2", "enter"], ["f5"], ["f6"]])
async def test_nothing_reads_as_accepted_while_results_lag(tmp_path, keys):
    lines = [*CHECKED, "traverse t S A E", "line S E 100.00", "ortho 1 20 -20"]
    async with visiting(tmp_path, lines, keys[0]) as visitor:
        await visitor.press(*keys[1:], see="✓ accepted")
        async with visitor.lagging("tape 1 B 25"):
            await visitor.see("Computing…")
            assert "accepted" not in visitor.text and "✓" not in visitor.text


async def test_a_suggested_correction_is_applied_only_when_asked(tmp_path):
    lines = [line.replace("28.284", "82.284") for line in [*CHECKED, "tape 1 B 20.00"]]
    async with visiting(tmp_path, lines, "f2") as visitor:
        count = len(visitor.session.records)
        await visitor.press("enter", see="Apply this correction")
        await visitor.press("1", see="+ shot 1 50 28.284")
        await visitor.press("escape")
        await visitor.until(lambda: "Cancel" not in visitor.text)
        assert len(visitor.session.records) == count
        await visitor.click("Apply")
        await visitor.click("Store (Enter)")
        await visitor.see("✓ accepted", "Saved 1 entry")
        assert visitor.last_entry.endswith("shot 1 50 28.284")


async def test_the_log_corrects_voids_restores_and_undoes(tmp_path):
    async with visiting(tmp_path, SURVEY, "f4") as visitor:
        session = visitor.session
        await visitor.press("c", see="Should read")
        await visitor.type("x\n", see="✗")
        assert visitor.last_entry == "shot 1 50 28.284"
        await visitor.press("backspace", "backspace", "enter", see="corrected")
        assert visitor.last_entry.endswith("shot 1 50 28.28")
        await visitor.press("v", see="Void this entry?")
        await visitor.press("up")
        await visitor.type("wrong mark\n")
        await visitor.until(lambda: "1" not in session.points and "Reason" not in visitor.text)
        assert "wrong mark" in visitor.last_entry
        await visitor.press("v", see="Restore this entry?")
        await visitor.press("enter")
        await visitor.until(lambda: "1" in session.points and "Restore this" not in visitor.text)
        await session.enter(["fixed X 1 1", "fixed Y 2 2"])
        for point in "YX":
            await visitor.press("u", see="Undo this entry?")
            await visitor.press("enter")
            await visitor.until(lambda point=point: point not in session.points and "Undo this" not in visitor.text)
        await visitor.press("slash")
        await visitor.type("shot N", see="Log · 1 entry")


async def test_a_traverse_shows_its_misclosure_once_it_closes(tmp_path):
    lines = ["fixed S 0 0", "fixed N 0 100", "fixed E 100 0", "traverse road S T E", "station S", "shot N 0"]
    async with visiting(tmp_path, [*lines, "shot T 100 50"], "f5") as visitor:
        await visitor.see("road ○ open")
        await visitor.session.enter(["station T", "shot S 0 50", "shot E 200 50.90"])
        await visitor.see("✗ FAILS", "Misclosure east -0.900 m")


async def test_a_line_keeps_its_length_to_itself_until_it_is_taped(tmp_path):
    async with visiting(tmp_path, ["fixed A 0 0", "fixed B 90 120", "line A B", "ortho 7 10 -2"], "f6") as visitor:
        await visitor.see("not taped", "7 10.000 -2.000")
        assert "150" not in visitor.text
        await visitor.session.enter([f"correct {visitor.session.job.entry_writer.line} line A B 149.98"])
        await visitor.see("✓ passes", "computed 150.000", "φ +0.600")


async def test_stakeout_guides_the_prism_and_stores_only_when_asked(tmp_path):
    lines = ["fixed S 0 0", "fixed N 0 100", "fixed T 30 0", "station S"]
    async with visiting(tmp_path, lines, "f7") as visitor:
        await visitor.see("not oriented")
        await visitor.session.enter(["shot N 10"])
        await visitor.type("T\n", see="Turn to 110.0000 gon. Horizontal distance 30.000 m.")
        assert "Nothing checks the orientation" in visitor.text
        await visitor.until(lambda: visitor.app.focused.id == "direction")
        await visitor.type("111\n31", see="← LEFT")
        assert "IN, towards you" in visitor.text
        assert visitor.app.screen.move == pytest.approx((-0.4869, -0.9962), abs=1e-4)
        assert visitor.last_entry == "shot N 10"
        await visitor.click("Store this reading")
        await visitor.see("As point")
        await visitor.type("2\n", see="Saved 1 entry")
        assert visitor.last_entry == "shot T2 111 31"


async def test_a_reading_made_as_stakeout_says_lands_on_the_point_of_a_map_grid(tmp_path):
    lines = ["fixed S 2800000 1180000", "fixed N 2800000 1180500", "fixed T 2800400 1180100", "station S", "shot N 7"]
    async with visiting(tmp_path, lines, "f7", settings=["crs=LV95", "height=1800"]) as visitor:
        await visitor.type("T", see="Turn to")
        words = visitor.text.partition("Turn to ")[2].split()
        await visitor.session.enter([f"shot X {words[0]} {words[4]}"])
        staked = compute(visitor.session.job.ledger).points["X"]
        assert (staked.east, staked.north) == pytest.approx((2800400, 1180100), abs=0.001)


async def test_geometry_answers_and_stores_the_chosen_solution(tmp_path):
    async with visiting(tmp_path, SURVEY, "f8") as visitor:
        await visitor.until(lambda: visitor.session.plan_current)
        tape = visitor.session.plan.tapes[0]
        await visitor.press("enter")
        await visitor.type(f"{tape.start}\n{tape.end}\n", see="still to be measured")
        assert "20.000" not in visitor.text
        await visitor.click("Circle and circle", times=2)
        await visitor.type("S\n60\nE\n\n", see="Fill in: Radius 2")
        await visitor.type("80\n", see="left 36.000 48.000")
        await visitor.click("Store points")
        await visitor.see("New ids")
        await visitor.type("- A\n", see="nothing was stored")
        await visitor.type("9\n", see="Saved 1 entry")
        assert visitor.last_entry.startswith("constructed A9 36.0000 48.0000")


async def test_an_answer_outlasts_late_news_of_a_key_but_not_an_edit(tmp_path):
    async with visiting(tmp_path, SURVEY, "f8") as visitor:
        await visitor.press("enter")
        await visitor.type("0:0\n3.3:4.4\n", see="5.500")
        field = visitor.app.focused
        field.post_message(field.Changed(field, field.value))
        await visitor.press("home")
        assert "5.500" in visitor.text
        await visitor.type("1")
        await visitor.until(lambda: "5.500" not in visitor.text)


async def test_import_previews_first_and_export_asks_before_replacing(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    book = tmp_path / "more.txt"
    book.write_text("tape 1 A 20.00\ntape 1 C twenty\n")
    async with visiting(tmp_path, SURVEY, "f9") as visitor:
        await visitor.type("more.txt\n", see="more.txt:2:")
        book.write_text("tape 1 A 20.00\ntape 1 C 20.00\n")
        await visitor.press("enter", see="2 × tape")
        assert visitor.last_entry == SURVEY[-1]
        await visitor.press("enter", see="Imported 2 entries.")
        await visitor.press("enter", see="holds all of this file already")
        await visitor.press("pagedown", see="Format")
        target = tmp_path / visitor.app.focused.value
        target.write_text("older")
        await visitor.press("enter", see="once more")
        assert target.read_text() == "older"
        await visitor.press("enter", see="Wrote")
        assert target.read_bytes().startswith(b"%PDF")


async def test_a_list_is_imported_as_assumed_and_an_export_takes_options(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "list.csv").write_text("7;30;10\n8;50;20\n")
    async with visiting(tmp_path, SURVEY, "f9") as visitor:
        await visitor.type("list.csv")
        await visitor.press("tab", "tab")
        await visitor.type("order=up\n", see="one of en, ne")
        await visitor.press("backspace", "backspace")
        await visitor.type("ne\n", see="fixed 7 10 30")
        await visitor.press("enter", see="Imported 2 entries.")
        await visitor.press("pagedown", see="language=")
        await visitor.press("tab")
        await visitor.type("colour=red\n", see="the keys are")


async def test_every_view_opens_on_an_empty_job_and_escape_goes_back(tmp_path):
    async with visiting(tmp_path, [], None) as visitor:
        for view in VIEWS:
            await visitor.press(view.key, see="esc Back")
            assert view.title.lower() in visitor.rows[0].lower()
            await visitor.press("escape")
            await visitor.until(lambda: len(visitor.app.screen_stack) == 1)
