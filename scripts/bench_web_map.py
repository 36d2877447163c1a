"""Frame times of the office's map in Chromium, at 100 and 10,000 points: python scripts/bench_web_map.py

Chromium paints without a GPU, at 60 frames a second at most. CPU time is that of all its processes.
"""

import statistics
import time

from office_browser import logged_in, temporary_office
from playwright.sync_api import Page
from village_simulator import Village, simulate

SIZES, DRAGGED, DRAWN = (100, 10_000), 160, 15
# Pixels to the metre. The marks are 12 m apart: passed tapes, labels and ellipses come in one after another.
VIEWS = {"whole job": None, "tapes": 1.8, "labels": 2.7, "ellipses": 3.9}
# Eight pixels a frame, there and back, and a little zoom: a brisk drag. Or else a full drawing in every frame.
_FRAME_TIMES = """async ([frames, moving]) => {
  const canvas = document.getElementById("map"), layer = document.querySelector("[data-layer]"), times = [];
  let last = await new Promise(requestAnimationFrame);
  for (let frame = 0; frame < frames; frame++) {
    const step = frame < frames / 2 ? frame : frames - frame, place = {clientX: 300 + 8 * step, clientY: 400};
    if (moving) {
      canvas.dispatchEvent(new PointerEvent("pointermove", {pointerId: 1, ...place}));
      canvas.dispatchEvent(new WheelEvent("wheel", {deltaY: frame % 2 ? 5 : -5, ...place}));
    } else layer.dispatchEvent(new Event("change"));
    const now = await new Promise(requestAnimationFrame);
    times.push(now - last);
    last = now;
  }
  return times;
}"""


def field_book(village: Village) -> str:
    """With a parcel in every second square between the marks."""
    grid = {(round((e - 1000) / 12), round((n - 5000) / 12)): p for p in village.detail for e, n in [village.truth[p]]}
    squares = ([(c, r), (c + 1, r), (c + 1, r + 1), (c, r + 1)] for c, r in grid if c % 2 == 0)
    corners = [" ".join(grid[spot] for spot in square) for square in squares if all(spot in grid for spot in square)]
    return "\n".join([*(line for _, line in village.entries), *(f"parcel {n} {ids}" for n, ids in enumerate(corners))])


def frames(page: Page, count: int, *, moving: bool) -> tuple[float, list[float]]:
    """The CPU time of a frame, and the time from each frame to the next, in ms."""
    assert page.context.browser
    session = page.context.browser.new_browser_cdp_session()

    def spent() -> float:
        return float(sum(process["cpuTime"] for process in session.send("SystemInfo.getProcessInfo")["processInfo"]))

    before = spent()
    times = page.evaluate(_FRAME_TIMES, [count, moving])
    return 1000 * (spent() - before) / count, times


def measure(page: Page, url: str, village: Village, scale: float | None) -> tuple[float, str]:
    east, north = (statistics.mean(axis) for axis in zip(*village.truth.values(), strict=True))
    page.goto("about:blank")
    page.goto(f"{url}/map" + (f"#{east},{north},{scale}" if scale else ""))
    page.wait_for_selector("#scale")
    page.wait_for_timeout(500)
    drawn, _ = frames(page, DRAWN, moving=False)
    page.mouse.move(300, 400)
    page.mouse.down()
    dragged, times = frames(page, DRAGGED, moving=True)
    page.mouse.up()
    between = f"{statistics.median(times):.0f} / {statistics.quantiles(times, n=20)[-1]:.0f}"
    return dragged, f"CPU dragging {dragged:5.1f}, drawing {drawn:5.1f}; between frames {between}"


def main() -> None:
    villages = {str(size): simulate(size, 1, blunders=0.01) for size in SIZES}
    with temporary_office() as office:
        for name, village in villages.items():
            (office.folder / "book.txt").write_text(field_book(village), encoding="utf-8")
            office.run("new", name)
            office.run("import", name, "book.txt")
        with logged_in(office, 1360, 850) as (page, jobs):
            for name in villages:
                for route in ("map-features", "points?order=status", "point?id=50", "return-trip"):
                    waits = []
                    for _attempt in range(2):
                        start = time.perf_counter()
                        answer = page.request.get(f"{jobs[name]}/{route}", timeout=0, fail_on_status_code=True)
                        waits.append(1000 * (time.perf_counter() - start))
                    size = int(answer.headers["content-length"]) // 1000
                    print(f"{name:>6} points, {route:20} first {waits[0]:6.0f} ms, again {waits[1]:4.0f} ms, {size} KB")
            print("In ms a frame. Between frames: the median and the 95th percentile, while dragging.")
            for view, scale in VIEWS.items():
                found = {name: measure(page, jobs[name], village, scale) for name, village in villages.items()}
                for name, (_, text) in found.items():
                    print(f"{view:10} {name:>6} points: {text}")
                (small, _), (large, _) = found.values()
                print(f"{view:10} ratio of CPU while dragging: {large / small:.1f}", flush=True)


if __name__ == "__main__":
    main()
