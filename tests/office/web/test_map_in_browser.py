"""The map in Chromium: what it paints where, and how it answers."""

import pytest

from tests.support.mapped_jobs import AWKWARD, AWKWARD_ENTRIES, CONTROL, send, two_crews

expect = pytest.importorskip("playwright.sync_api").expect

_PIXEL = "(canvas, [x, y]) => [...canvas.getContext('2d').getImageData(x, y, 1, 1).data].slice(0, 3)"
_TWO_FRAMES = "() => new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(done)))"
EAST, NORTH, SCALE = 1005, 2010, 8
FOLLOWED = 20_000


class Map:
    """Opens with a known place in the middle, at a known scale."""

    def __init__(self, page, url):
        self.page, self.canvas = page, page.locator("#map")
        page.goto(f"{url}/map#{EAST},{NORTH},{SCALE}")
        page.wait_for_selector("#scale")
        self.box = self.canvas.bounding_box()

    def spot(self, east, north, scale=SCALE):
        return self.box["width"] / 2 + (east - EAST) * scale, self.box["height"] / 2 - (north - NORTH) * scale

    def on_screen(self, spot):
        return self.box["x"] + spot[0], self.box["y"] + spot[1]

    def colour(self, spot):
        self.page.evaluate(_TWO_FRAMES)
        red, green, blue = rgb = self.canvas.evaluate(_PIXEL, spot)
        if min(rgb) > 240:
            return "blank"
        return (
            "pale" if min(rgb) > 180 else "red" if red > 2 * green else "green" if green > max(red, blue) else "other"
        )

    def click(self, spot):
        """The id on the card, if one opens."""
        self.page.mouse.click(*self.on_screen(spot))
        self.page.evaluate(_TWO_FRAMES)
        return self.page.inner_text("#card .id") if self.page.is_visible("#card") else None


def test_the_map_draws_answers_and_follows_the_crews(website, page, tmp_path):
    url = two_crews(website, tmp_path, "village")
    website.log_in(page, "vic")
    shown = Map(page, url)
    taped, failed, open_one = shown.spot(1000, 2020), shown.spot(971, 2000), shown.spot(1020, 2020)
    assert [shown.colour(spot) for spot in (taped, failed, open_one)] == ["green", "red", "blank"]
    bar = page.locator("#scale")
    assert (bar.inner_text(), bar.bounding_box()["width"]) == ("10 m", 10 * SCALE)

    failed_tape = shown.spot(985.5, 2020)
    assert shown.colour(failed_tape) == "red"
    page.uncheck("[data-layer=tapes]")
    assert shown.colour(failed_tape) == "blank"
    page.select_option("#crew", "bruno")
    assert (shown.colour(taped), shown.colour(failed), shown.click(taped)) == ("pale", "red", None)
    page.select_option("#crew", "")

    assert shown.click(open_one) == "102"
    expect(page.locator("#card")).to_contain_text("Class 5: needs two tapes")
    send(website, tmp_path, "village", "aline", ["tape 102 101 20", "tape 102 103 20", "gnss far 9000 9000"])
    expect(page.locator("#card")).to_contain_text("Class 4.0: accepted", timeout=FOLLOWED)
    assert (shown.colour(open_one), shown.colour(failed)) == ("green", "red")

    page.context.set_offline(True)
    expect(page.locator("#stale")).to_be_visible(timeout=FOLLOWED)
    page.context.set_offline(False)
    page.context.clear_cookies()
    expect(page.locator("#logged-out")).to_be_visible(timeout=FOLLOWED)
    expect(page.locator("#stale")).to_be_hidden()


def test_gestures_and_arcs(website, page):
    # From B to C, an arc of radius 40 about A curves right. Its middle is 8.3 m east and north of the chord's.
    url = website.job("arc", *CONTROL, "parcel 1 A B r=40 C", "parcel 2 A B nowhere")
    website.log_in(page)
    shown = Map(page, url)
    assert [shown.colour(shown.spot(1000 + out, 2000 + out)) for out in (15, 27, 29.5)] == ["pale", "pale", "blank"]

    x, y = shown.spot(1000, 2000)
    page.mouse.move(*shown.on_screen((x, y)))
    page.mouse.down()
    page.mouse.move(*shown.on_screen((x - 100, y + 50)), steps=3)
    page.mouse.up()
    assert not page.is_visible("#card")
    page.keyboard.press("ArrowLeft")
    page.keyboard.press("ArrowDown")
    x, y = x - 100 + 80, y + 50 - 80
    assert shown.click((x, y)) == "A"

    page.mouse.wheel(0, 300)
    expect(page.locator("#scale")).to_have_text("20 m")
    assert shown.click((x, y - 40 * SCALE / 2)) == "B"

    page.keyboard.press("Escape")
    touch = page.context.new_cdp_session(page)
    for kind, reaches in (("touchStart", (-60, 60)), ("touchMove", (-30, 30)), ("touchEnd", ())):
        fingers = [dict(zip("xy", shown.on_screen((x + reach, y)), strict=True)) for reach in reaches]
        touch.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": fingers})
    expect(page.locator("#scale")).to_have_text("50 m")
    assert shown.click((x + 40 * SCALE / 4, y)) == "C"

    page.wait_for_url("**/map?id=C#*")
    page.click("#card .id")
    page.go_back()
    page.wait_for_selector("#card")
    assert shown.click((x, y)) == "A"


def test_a_large_map_is_whole_again_when_the_hand_rests(website, page):
    url = website.job("large", *(f"fixed {n} {905 + 5 * (n % 41)} {1960 + 5 * (n // 41)}" for n in range(41 * 21)))
    website.log_in(page)
    shown = Map(page, url)
    # This point lies beyond the left edge, and so is not in the picture that is moved.
    x, y = shown.spot(940, 2010)
    assert -80 < x < 0
    page.keyboard.press("ArrowLeft")
    assert any(shown.colour((x + 80, y)) == "other" for _ in range(20))
    assert shown.colour((x + 100, y)) == "blank"


def test_awkward_ids_are_found_shown_and_linked(website, page):
    url = website.job("awkward", *AWKWARD_ENTRIES)
    website.log_in(page)
    page.goto(f"{url}/map")
    page.wait_for_selector("#scale")
    page.fill("#find input", "<b>$&")
    page.press("#find input", "Enter")
    expect(page.locator("#not-found")).to_have_text("No point <b>$& has coordinates.")
    for at, name in enumerate(AWKWARD):
        page.fill("#find input", name)
        page.press("#find input", "Enter")
        expect(page.locator("#card .id")).to_have_text(name)
        page.click("#card .id")
        expect(page.locator("h1 .id")).to_have_text(name)
        page.click("text=Show on the map")
        expect(page.locator("#card dd").first).to_have_text(f"{1000 + 20 * at}.000")
        assert page.locator("main img").count() == 0
