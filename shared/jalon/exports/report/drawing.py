"""The plan's pens, symbols and surround, as SVG in millimetres. Colour only repeats what shape and fill say."""

import math
from collections.abc import Iterable, Iterator, Sequence
from html import escape

import numpy as np
from numpy.typing import ArrayLike

from jalon.exports.report.lists import CLASSES
from jalon.exports.report.sheets import HEIGHT, LABEL_SIZE, NORTH_ARROW, WIDTH, Spot, Window, text_width
from jalon.translation import N_, _

RED = "#b3120c"
# In the order of drawing: the legend's words, colour, width and dashes.
PENS = {
    "outline": (N_("outline"), "#c4b0d4", 1.1, ""),
    "sight": (N_("sight"), "#8a8a8a", 0.13, ".25 .6"),
    "tape": (N_("tape"), "#3565a5", 0.15, "1.3 .7"),
    "line": (N_("line of operation"), "#1d6b3a", 0.25, "3 .7 .4 .7"),
    "traverse": (N_("traverse"), "#444", 0.3, "5 1"),
    "parcel": (N_("parcel"), "#000", 0.45, ""),
    "failed": (N_("failed check"), RED, 0.9, ".6 .8"),
}
_SHAPES = {
    "1": "M0 -1.45L1.3 .85H-1.3Z",
    "2": "M0 1.45L1.3 -.85H-1.3Z",
    "3": "M-.9 -.9H.9V.9H-.9Z",
    "4.0": "M-.95 0A.95 .95 0 1 0 .95 0A.95 .95 0 1 0 -.95 0Z",
    "4.01–4.99": "M-1.2 .55A1.2 1.3 0 0 1 1.2 .55Z",
    "5": "M0 -1.25L1 0L0 1.25L-1 0Z",
    "6": "M-1 -1L1 1M-1 1L1 -1",
}
# A symbol stands for a class, which points also reach by being given or set out.
_MEANINGS = CLASSES | {
    "3": N_("determined twice, set out and checked, or given"),
    "4.0": N_("well checked by tapes, or given in class 4"),
    "5": N_("unchecked, or constructed"),
}
_MISSING = _SHAPES["4.0"] + "M-1.4 1.4L1.4 -1.4"
SMALL = 2.2
_STROKE = "M%.2f %.2fL%.2f %.2f"


def stroke(pen: str, segments: ArrayLike) -> str:
    """One path of straight pieces, each given as x and y of its start and of its end."""
    _words, colour, width, dashes = PENS[pen]
    figures = np.ravel(segments).tolist()
    path = _STROKE * (len(figures) // 4) % tuple(figures)
    style = f'stroke-dasharray="{dashes}"' if dashes else 'stroke-linecap="round"'
    return f'<path d="{path}" fill="none" stroke="{colour}" stroke-width="{width}" {style}/>' if path else ""


def symbol(spot: Spot, group: str, *, accepted: bool, size: float = 1.0, missing: bool = False) -> str:
    paint = 'fill="#000" stroke="#fff" stroke-width=".1"'
    if not accepted:
        paint = f'fill="#fff" stroke="{RED}" stroke-width="{0.45 if group == "6" else 0.28}"'
    shape = _SHAPES[group]
    if missing:
        shape, paint = _MISSING, f'fill="#fff" stroke="{"#000" if accepted else RED}" stroke-width=".28"'
    scale = "" if size == 1 else f"scale({size})"
    return f'<path transform="translate({spot[0]:.2f} {spot[1]:.2f}){scale}" d="{shape}" {paint}/>'


def ellipse(spot: Spot, major: float, minor: float, bearing: float, *, open_ended: bool) -> str:
    """A control ellipse. An `open_ended` one is too long to draw, and shows as its two sides."""
    turned = f'transform="translate({spot[0]:.2f} {spot[1]:.2f})rotate({math.degrees(bearing):.1f})"'
    shape = f'ellipse rx="{minor:.2f}" ry="{major:.2f}"'
    if open_ended:
        shape = f'path d="M{-minor:.2f} {-major:.2f}v{2 * major:.2f}M{minor:.2f} {-major:.2f}v{2 * major:.2f}"'
    return f'<{shape} {turned} fill="none" stroke="#7a4a00" stroke-width=".16"/>'


def text(spot: Spot, words: str, size: float = LABEL_SIZE, style: str = "") -> str:
    """A label. `spot` is the left end of the baseline."""
    return f'<text x="{spot[0]:.2f}" y="{spot[1]:.2f}" font-size="{size}" {style}>{escape(words)}</text>'


def rectangle(left: float, top: float, right: float, bottom: float, paint: str) -> str:
    return f'<rect x="{left:.2f}" y="{top:.2f}" width="{right - left:.2f}" height="{bottom - top:.2f}" {paint}/>'


def hairline(path: str) -> str:
    return f'<path d="{path}" fill="none" stroke="#000" stroke-width=".15"/>'


def round_figure(most: float) -> float:
    """The largest of 1, 2 and 5 times a power of ten that is at most this."""
    power = 10.0 ** math.floor(math.log10(most))
    return max(first * power for first in (1, 2, 5) if first == 1 or first * power <= most)


def sheet_svg(window: Window, content: Iterable[str], legend: Iterable[str], legend_height: float = 34) -> str:
    """A whole sheet, with its frame, north arrow and scale. The legend lies below the frame."""
    height = HEIGHT + legend_height + 4
    parts = (
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{WIDTH + 4:g}mm" height="{height:g}mm" '
        f'viewBox="-3.5 -3.5 {WIDTH + 4:g} {height:g}" font-family="DejaVu Sans Mono, Menlo, Consolas, monospace">',
        f'<svg width="{WIDTH:g}" height="{HEIGHT:g}">',
        *content,
        "</svg>",
        rectangle(*NORTH_ARROW, 'fill="#fff"'),
        rectangle(0, 0, WIDTH, HEIGHT, 'fill="none" stroke="#000" stroke-width=".3"'),
        *_ticks(window),
        f'<path d="M{WIDTH - 6:g} 4.5l2 8l-2 -2l-2 2z"/>',
        text((WIDTH - 6.9, 3.8), "N", 3, 'font-weight="bold"'),
        *_scale_bar(window.scale),
        *legend,
        "</svg>",
    )
    return "".join(parts)


def _ticks(window: Window) -> Iterator[str]:
    west, south, east, north = window.ground
    step = round_figure(0.075 * window.scale)
    for count in range(math.ceil(west / step), math.floor(east / step) + 1):
        x, words = (count * step - west) * 1000 / window.scale, f"Y {count * step:z.0f}"
        yield hairline(f"M{x:.2f} 0v2M{x:.2f} {HEIGHT:g}v-2")
        if (half := text_width(words, SMALL) / 2) < x < WIDTH - half:
            yield text((x - half, -1), words, SMALL)
    for count in range(math.ceil(south / step), math.floor(north / step) + 1):
        y, words = (north - count * step) * 1000 / window.scale, f"X {count * step:z.0f}"
        yield hairline(f"M0 {y:.2f}h2M{WIDTH:g} {y:.2f}h-2")
        if (half := text_width(words, SMALL) / 2) < y < HEIGHT - half:
            yield text((-y - half, -1), words, SMALL, 'transform="rotate(-90)"')


def _scale_bar(scale: int) -> Iterator[str]:
    metres, top = round_figure(0.06 * scale), HEIGHT + 3
    length = metres * 1000 / scale
    for part in range(5):
        paint = f'fill="{"#fff" if part % 2 else "#000"}" stroke="#000" stroke-width=".15"'
        yield rectangle(3 + part * length / 5, top, 3 + (part + 1) * length / 5, top + 1.4, paint)
    yield text((0.4, top + 1.5), "0")
    yield text((4.2 + length, top + 1.5), f"{metres:.0f} m")
    words = _("1:{scale} if printed on A4 at 100 %").format(scale=scale)
    yield text((WIDTH - text_width(words), top + 1.5), words)


def class_legend(pens: Sequence[str], ellipses: str) -> Iterator[str]:
    """The survey plan's legend. `ellipses` states their magnification, if any are drawn."""
    top, pitch, middle = HEIGHT + 9.5, 3.4, 102
    for row, (group, meaning) in enumerate(_MEANINGS.items()):
        y = top + row * pitch
        yield symbol((2, y), group, accepted=group != "6")
        yield text((5, y + 0.8), f"{group:<9} {_(meaning)}", SMALL, 'xml:space="preserve" style="white-space:pre"')
    y = top + len(CLASSES) * pitch
    yield symbol((2, y), "4.0", accepted=False)
    yield text((5, y + 0.8), _("filled: accepted; hollow: NOT accepted"), SMALL, 'font-weight="bold"')
    yield symbol((76, y), "4.0", accepted=True, missing=True)
    yield text((79, y + 0.8), _("mark missing"), SMALL)
    rows = (ellipses, _("the same, too long to draw")) if ellipses else ()
    # This column must end where the first does.
    pitch *= min(1, len(CLASSES) / max(len(pens) + len(rows) - 1, 1))
    for row, pen in enumerate(pens):
        y = top + row * pitch
        yield stroke(pen, [(middle, y, middle + 10, y)])
        yield text((middle + 12, y + 0.8), _(PENS[pen][0]), SMALL)
    for row, words in enumerate(rows):
        y = top + (len(pens) + row) * pitch
        yield ellipse((middle + 5, y), 3.5, 1.1, math.pi / 2, open_ended=bool(row))
        yield text((middle + 12, y + 0.8), words, SMALL)
