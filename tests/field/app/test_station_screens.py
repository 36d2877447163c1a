"""Codes, the traverse view and the forms' wording, by keys at 80×24."""

import asyncio

import pytest
from textual import events

from jalon.book.codes import Code, parse_codes
from jalon.key_values import flags_as_fields
from tests.support.app_visitor import SURVEY, visiting

pytestmark = pytest.mark.slow


def test_control_words_belong_to_the_code_before_them():
    assert parse_codes("MUR1 beg BC HAIE_cl 12") == [Code("MUR1", ("B", "BC")), Code("HAIE", ("CLS",)), Code("12")]
    assert parse_codes("B E") == [Code("B", ("E",))]


def test_a_flag_in_the_users_own_text_stays():
    assert flags_as_fields('--set has no key "a --set"', {"--set": "Options"}) == '“Options” has no key "a --set"'


async def test_a_code_carries_on_to_new_points_until_it_is_cleared(tmp_path):
    async with visiting(tmp_path, SURVEY, None) as visitor:

        async def stored(keys):
            count = len(visitor.session.records)
            for character in keys:
                if character == "\n":
                    await asyncio.sleep(0.02)
                visitor.app.post_message(events.Key({"\n": "enter", " ": "space"}.get(character, character), character))
            await visitor.until(lambda: len(visitor.session.records) > count and visitor.session.current)
            return visitor.last_entry

        assert await stored('shot 2 10 20 code="MUR1 B"\n') == 'shot 2 10 20 code="MUR1 B"'
        await visitor.see("code MUR1 (", "Code Status")
        assert await stored("shot 3 20 20\n") == "shot 3 20 20 code=MUR1"
        assert await stored("shot N 0\n") == "shot N 0"
        visitor.app.post_message(events.Paste("shot 4 30 20"))
        assert await stored("\n") == "shot 4 30 20"
        await visitor.press("ctrl+g", see="[MUR1")
        assert await stored("\n40\n20\n\n\n") == "shot 5 40 20 code=MUR1"
        assert await stored("*12\n\n60\n20+") == "shot 6 60 20 code=12"
        assert await stored("*-\n\n70\n20+") == "shot 7 70 20"
        assert await stored("\n80\n20+") == "shot 8 80 20"
        await visitor.press("f2", see="Code Status")
        await visitor.see("2 5 3.129 19.754 MUR1 ○")


async def test_a_failed_traverse_shows_the_figure_that_failed_and_its_legs(tmp_path):
    # Level sights along a straight line. B is given 30 mm higher, and the angle at T is 1 gon too large.
    lines = [
        *("fixed R 2600000 1200100 500", "fixed A 2600000 1200000 500", "fixed B 2600100 1200000 500.03"),
        *("fixed Q 2600100 1200100 500", "traverse a-route-with-a-long-name A T B"),
        *("station A hi=1.5", "shot R 0", "shot T 100 50 v=100 ht=1.5"),
        *("station T hi=1.5", "shot A 0 50 v=100 ht=1.5", "shot B 201 50 v=100"),
        *("station B hi=1.5", "shot T 300 50 v=100 ht=1.5", "shot Q 0"),
    ]
    async with visiting(tmp_path, lines, None) as visitor:
        await visitor.see("✗ FAILS Angular misclosure -1.0000 gon (limit")
        for width in (120, 140, 80):
            await visitor.pilot.resize_terminal(width, 24)
            await visitor.see("East North Height Status", "500.030")
        await visitor.press("f5", see="Height misclosure +0.030 m")
        await visitor.see("Angular misclosure -1.0000 gon (limit", "T 201.0000 50.000 +0.000 +0.000")


async def test_the_menu_keeps_keys_in_order_and_notices_name_fields(tmp_path):
    (tmp_path / "list.csv").write_text("id,east,north\nP,5,6\n")
    async with visiting(tmp_path, SURVEY, None) as visitor:
        await visitor.press("ctrl+p", see="Search for a command")
        for key in (*"mapx", "backspace", "space", *"and"):
            visitor.app.post_message(events.Key(key, {"backspace": None, "space": " "}.get(key, key)))
        await visitor.until(lambda: visitor.app.focused.value == "map and")
        await visitor.press("escape", "f9", see="Assume")
        await visitor.type(f"{tmp_path / 'list.csv'}\n", see="“Class of given points” 1, 2 or 3")
        assert "--" not in visitor.text
