"""A mutation by keys at 80×24, from the cadastre's file to the dossier."""

import pytest

from tests.readers.test_interlis_faces import itf
from tests.support.app_visitor import visiting

pytestmark = pytest.mark.slow


async def test_a_parcel_is_imported_halved_set_out_and_handed_over(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    # Two squares of 20 m, with 2 to the north of 1.
    sides = ["0,20 0,0 20,0 20,20", "0,20 20,20", "0,20 0,40 20,40 20,20"]
    corners = zip("ABCDEFG", ["0,0", "0,20", "20,20", "20,0", "0,40", "20,40", "0,45"], strict=True)
    points = [(1, *corner) for corner in corners]
    (tmp_path / "commune.itf").write_text(itf(sides, [(1, "5,5"), (2, "5,25")], points=points))
    async with visiting(tmp_path, [], "f9") as visitor:
        await visitor.type("commune.itf\n", see="× parcel")
        await visitor.press("enter", see="Imported")
        await visitor.press("escape", "ctrl+d", see="2 400.0 400")
        await visitor.press("p")
        await visitor.type("1/2\nA B", see="Parcel 3: 200.00 m²")
        await visitor.see("New point 1: 2600010.000 1200000.000", "gain a corner: 2")
        held = len(visitor.session.records)
        await visitor.type("\n\n\n", see="Store this in mutation 1?")
        assert len(visitor.session.records) == held
        await visitor.press("enter", see="1 → 3: 200 m²")
        await visitor.see("3* 200.0", "Saved 5 entries")
        await visitor.press("escape", see="To set out (F7): 1, 2")
        await visitor.see("Old marks to check (F7): A, B, C, D")
        await visitor.type("station E\n", see="saved")
        await visitor.type("shot F 100 20\n")
        await visitor.type("shot P150 200 190\n")
        await visitor.press("f7", see="To set out (2/2) 2 1")
        for reading, outcome in (("170.4833\n22.361", "✓ 2:"), ("184.4042\n41.231", "✓ 1:")):
            await visitor.type(reading, see="0.000 m from")
            await visitor.press("ctrl+k", see=outcome)
            await visitor.press("ctrl+n")
        # G is the nearest, but no new point rests on it.
        await visitor.press("ctrl+l", see="To find (4/4) B A D C")
        await visitor.press("escape", "f9", "pagedown", see="Format")
        await visitor.press("shift+tab", "enter", *"dossier-h", "enter", see="job.html")
        await visitor.press("tab", "enter", see="Wrote")
    dossier = (tmp_path / "job.html").read_text("utf-8")
    assert "Mutation plan" in dossier
    assert ">200<" in dossier


async def test_a_parcel_is_picked_by_a_click_on_the_map(tmp_path):
    corners = ["fixed A 0 0", "fixed B 0 30", "fixed C 60 30", "fixed D 60 0", "fixed E 90 30", "fixed F 90 0"]
    async with visiting(tmp_path, [*corners, "parcel 1 A B C D", "parcel 2 D C E F"], "ctrl+d") as visitor:
        await visitor.see("Corners: A B C D")
        await visitor.press("f3", see="(2)")
        await visitor.click("(2)")
        await visitor.see("Parcel 2")
        await visitor.press("escape", see="Corners: D C E F")
