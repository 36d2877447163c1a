"""Renumbering from the app."""

from tests.support.app_visitor import visiting


async def test_points_are_renumbered_after_a_preview_and_it_is_undone(tmp_path):
    async with visiting(tmp_path, ["gnss 201 0 0", "gnss 202 9 0"], None) as visitor:
        await visitor.app.screen.run_action("renumber")
        await visitor.see("First number")
        await visitor.type("201\n202\n-100\n", see="202 → 102")
        assert visitor.session.ids == ["201", "202"]
        await visitor.press("enter", see="renumbered by -100")
        await visitor.until(lambda: visitor.session.ids == ["101", "102"])
        await visitor.press("ctrl+z", see="is undone")
        await visitor.until(lambda: visitor.session.ids == ["201", "202"])
