"""The map: its geometry, its index, and its keys and mouse."""

import math

import pytest

from jalon.engine.compute import Engine
from jalon.engine.result import PointResult
from jalon.importing.importer import read_text
from jalon_field.app.map import MapView
from jalon_field.app.map.canvas import Canvas
from jalon_field.app.map.drawing import arc, draw
from jalon_field.app.map.features import Link, Mark, Rank, Stroke, marks
from jalon_field.app.map.scene import Scene
from jalon_field.app.map.viewport import Viewport
from tests.support.app_visitor import CHECKED, SURVEY, visiting
from tests.support.mutation_job import DIVIDED

VIEW = Viewport(0, 0, 1.0, 80, 24)


def mark(name, east, north, grade=4, links=()):
    return Mark(name, PointResult(east, north, None, grade, grade <= 4, None, "boundary", ()), False, list(links))


def test_north_is_up_and_a_metre_is_as_long_both_ways():
    assert [VIEW.cell(*place) for place in ((0, 0), (20, 0), (0, 20))] == [(40, 12), (50, 12), (40, 7)]
    assert VIEW.scale_bar(20) == (20, 10)
    assert VIEW.zoomed(3, (20, 8)).dot(20, 8) == pytest.approx(VIEW.dot(20, 8))


def test_a_side_that_curves_right_bulges_left_at_its_radius():
    # Northwards on the screen, so the centre lies to the east.
    path = arc((0, 8), (0, 0), 5)
    assert [math.dist(dot, (3, 4)) for dot in path] == pytest.approx([5] * len(path))
    assert min(x for x, _ in path) == pytest.approx(-2)
    assert max(x for x, _ in arc((0, 8), (0, 0), -5)) == pytest.approx(2)


def test_a_stroke_far_longer_than_the_screen_is_clipped():
    canvas = Canvas(4, 1)
    canvas.stroke([(-1e9, 0), (1e9, 0)], "ink")
    assert "".join(text for text, _ in canvas.row(0)) == "⠉⠉⠉⠉"


def test_accepted_points_never_hide_a_failed_one():
    scene = Scene()
    scene.take([mark(str(n), 0.1 + n / 1e4, -0.1, 6 if n == 500 else 4) for n in range(1000)], {})
    assert [(spot.point, spot.rank) for spot in scene.spots(VIEW)] == [("500", Rank.FAILED)]


def test_links_follow_their_points_and_only_those_in_view_are_drawn():
    scene = Scene()
    scene.take([mark("a", 0, 0, links=[Link("a", "b", Stroke.PASSED)]), mark("b", 20, 0)], {})
    scene.take([mark("b", 0, 20)], {})
    assert [span.end for span in scene.spans(VIEW, ())] == [VIEW.dot(0, 20)]
    assert not list(scene.spans(VIEW.panned(500, 0), ()))
    scene.take([Mark("b", None, False, [])], {})
    assert not list(scene.spans(VIEW, ()))


def scene_of(book):
    scene, engine = Scene(), Engine(read_text(book))
    scene.take(marks(engine), engine.outlines())
    return scene


def test_parcels_have_numbers_and_holes_and_are_found_by_place():
    scene, view = scene_of(DIVIDED), Viewport(2600020, 1200015, 0.4, 80, 24)
    canvas = draw(view, scene.spots(view), list(scene.spans(view, ())), None, scene.parcels.numbers(view))
    shown = "".join(text for row in range(view.rows) for text, _ in canvas.row(row))
    assert all(number in shown for number in ("(10)", "(11)", "[10]", "[12]"))
    assert sum(span.stroke == Stroke.PROJECTED for span in scene.spans(view, ())) == 12
    found = [[parcel.name for parcel in scene.parcels.at(2600000 + east, 1200015)] for east in (-7, -5, 10, 35)]
    assert found == [[], ["10", "10"], ["11"], ["10", "12"]]


def test_a_cadastre_hides_neither_the_crews_points_nor_its_sights():
    book = [f"fixed {e}/{n} {e * 4} {n * 4} class=5" for e in range(25) for n in range(25)]
    book += [f"parcel {e}-{n} {e}/{n} {e}/{n + 1} {e + 1}/{n + 1} {e + 1}/{n}" for e in range(24) for n in range(24)]
    book += ["fixed S 40.1 40.1", "fixed B 40.1 60.1", "station S", "shot B 0", "shot new 100 20"]
    scene, view = scene_of("\n".join(book)), Viewport(48, 48, 1.1, 80, 24)
    assert {spot.point for spot in scene.spots(view)} == {"S", "B", "new"}
    strokes = [span.stroke for span in scene.spans(view, None)]
    assert (strokes.count(Stroke.SIGHT), strokes.count(Stroke.PARCEL)) == (2, 2 * 24 * 25)
    assert scene.extent(whole=False) == pytest.approx((40.1, 40.1, 60.1, 60.1))
    close = {spot.point for spot in scene.spots(Viewport(40, 40, 0.2, 80, 24))}
    assert {"S", "9/9"} <= close


def drawing(visitor):
    return "\n".join(visitor.rows[2 : 2 + visitor.app.screen.query_one(MapView).viewport.rows])


async def test_the_map_follows_entries_and_vouches_for_nothing_while_it_lags(tmp_path):
    async with visiting(tmp_path, [*SURVEY, "fixed [bold] 70 60"], "f3", (140, 40)) as visitor:
        await visitor.see("○1", "▲[bold]", "Λ▲S", "┤ 20 m")
        await visitor.until(lambda: "?" in drawing(visitor))
        await visitor.session.enter(CHECKED[-2:])
        await visitor.until(lambda: "●1" in drawing(visitor) and drawing(visitor).count("=") == 2)
        await visitor.until(lambda: "?" not in drawing(visitor))
        shot = next(record.ref for record in visitor.session.records if getattr(record.entry, "id", "") == "1")
        async with visitor.lagging(f"correct {shot} shot 1 50 38.284"):
            await visitor.see("◌1")
            assert not set("●▲=") & set(drawing(visitor))
        await visitor.until(lambda: "✗1" in drawing(visitor) and drawing(visitor).count("≠") == 2)


async def test_a_parcel_is_drawn_until_it_is_voided(tmp_path):
    async with visiting(tmp_path, ["fixed A 0 0", "fixed B 40 0", "fixed C 0 30"], "f3") as visitor:
        await visitor.see("▲C")
        bare = drawing(visitor)
        (parcel,) = await visitor.session.enter(["parcel 7 A B r=-40 C"])
        await visitor.until(lambda: "▲C" in drawing(visitor) and drawing(visitor) != bare)
        await visitor.click("(7)")
        await visitor.see("Parcel 7")
        visitor.session.select("C")
        assert visitor.app.screen.parcel is None
        visitor.session.select(None)
        await visitor.session.enter([f"void {parcel.ref}"])
        await visitor.until(lambda: drawing(visitor) == bare)


async def test_pan_zoom_and_select_by_key_and_mouse(tmp_path):
    async with visiting(tmp_path, SURVEY, "f3") as visitor:
        view = visitor.app.screen.query_one(MapView)
        await visitor.click("▲E")
        assert visitor.session.selected == "E"
        whole = view.viewport
        await visitor.press("plus", "up")
        await visitor.until(lambda: view.viewport.scale < whole.scale and view.viewport.north != whole.north)
        east = view.viewport.east
        await visitor.pilot.mouse_down(offset=(40, 8))
        await visitor.pilot.hover(offset=(30, 8))
        await visitor.pilot.mouse_up(offset=(30, 8))
        assert view.viewport.east == pytest.approx(east + 20 * view.viewport.scale)
        await visitor.click("All")
        await visitor.until(lambda: view.viewport == whole)
        await visitor.press("slash", see="a point's id")
        await visitor.type("X\n", see="No point")
        await visitor.press("escape", "u", see="Class 5")
        await visitor.press("enter", see="1 is in class 5")
