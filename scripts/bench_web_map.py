"""Frame times of the office's map in Chromium, at 100 and 10,000 points: python scripts/bench_web_map.py

Each frame pans and zooms by the page's own handlers. Chromium paints without a GPU, and without waiting for a screen.
"""

import statistics
import time

from office_browser import logged_in, temporary_office
from playwright.sync_api import Page
from village_simulator import Village, simulate

SIZES, FRAMES, ROUNDS = (100, 10_000), 40, 3
# Pixels to the metre. The marks are 12 m apart: passed tapes, labels and ellipses come in one after another.
VIEWS = {"whole job": None, "tapes": 1.8, "labels": 2.7, "ellipses": 3.9, "close": 8.0}
_UNTHROTTLED = ["--disable-frame-rate-limit", "--disable-gpu-vsync"]
_FRAME_TIMES = """async (frames) => {
  const canvas = document.getElementById("map"), times = [];
  let last = performance.now();
  for (let frame = 0; frame < frames + 5; frame++) {
    document.body.dispatchEvent(new KeyboardEvent("keydown", {key: frame % 4 < 2 ? "ArrowLeft" : "ArrowRight", bubbles: true}));
    canvas.dispatchEvent(new WheelEvent("wheel", {deltaY: frame % 2 ? 5 : -5, clientX: 500, clientY: 400}));
    await new Promise(requestAnimationFrame);
    times.push(-last + (last = performance.now()));
  }
  return times.slice(5);
}"""


def field_book(village: Village) -> str:
    """With a parcel in every second square between the marks."""
    grid = {(round((e - 1000) / 12), round((n - 5000) / 12)): p for p in village.detail for e, n in [village.truth[p]]}
    squares = ([(c, r), (c + 1, r), (c + 1, r + 1), (c, r + 1)] for c, r in grid if c % 2 == 0)
    corners = [" ".join(grid[spot] for spot in square) for square in squares if all(spot in grid for spot in square)]
    return "\n".join([*(line for _, line in village.entries), *(f"parcel {n} {ids}" for n, ids in enumerate(corners))])


def frame_times(page: Page, url: str, village: Village, scale: float | None) -> list[float]:
    east, north = (statistics.mean(axis) for axis in zip(*village.truth.values(), strict=True))
    page.goto("about:blank")
    page.goto(f"{url}/map" + (f"#{east},{north},{scale}" if scale else ""))
    page.wait_for_selector("#scale")
    times: list[float] = page.evaluate(_FRAME_TIMES, FRAMES)
    return times


def main() -> None:
    villages = {str(size): simulate(size, 1, blunders=0.01) for size in SIZES}
    with temporary_office() as office:
        for name, village in villages.items():
            (office.folder / "book.txt").write_text(field_book(village), encoding="utf-8")
            office.run("new", name)
            office.run("import", name, "book.txt")
        with logged_in(office, 1360, 850, _UNTHROTTLED) as (page, jobs):
            for name in villages:
                for route in ("map-features", "points?order=status", "point?id=50", "return-trip"):
                    waits = []
                    for _ in range(2):
                        start = time.perf_counter()
                        answer = page.request.get(f"{jobs[name]}/{route}", timeout=0, fail_on_status_code=True)
                        waits.append(1000 * (time.perf_counter() - start))
                    size = int(answer.headers["content-length"]) // 1000
                    print(f"{name:>6} points, {route:20} first {waits[0]:6.0f} ms, again {waits[1]:4.0f} ms, {size} KB")
            print("Frames in ms, median and 95th percentile")
            for view, scale in VIEWS.items():
                times: dict[str, list[float]] = {name: [] for name in villages}
                for name in [*villages] * ROUNDS:
                    times[name] += frame_times(page, jobs[name], villages[name], scale)
                small, large = map(statistics.median, times.values())
                cells = (
                    f"{name} points {statistics.median(own):5.1f} {statistics.quantiles(own, n=20)[-1]:5.1f}"
                    for name, own in times.items()
                )
                print(f"{view:10}", *cells, f"ratio {large / small:.1f}", sep="   ", flush=True)


if __name__ == "__main__":
    main()
