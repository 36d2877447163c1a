"""The mutation plan's pens, the symbols of its marks and its legend, as SVG in millimetres."""

from collections.abc import Collection, Iterable, Iterator, Sequence
from itertools import pairwise

from jalon.book.mark_kinds import known_mark
from jalon.engine.result import PointResult
from jalon.exports.report import drawing
from jalon.exports.report.sheets import HEIGHT, WIDTH, Spot, clipped
from jalon.translation import N_, _

BLACK, RED, BLUE = "#000", "#d40000", "#1450b4"
# In the order of drawing: the legend's words, and the paint. The new is also wider, for a copy without colour.
PENS = {
    "part": (N_("part that changes hands"), 'fill="#d3e3fb"'),
    "fault": (N_("left over or given twice"), 'fill="#ffd966"'),
    "building": (N_("building or outline"), 'fill="#000" fill-opacity=".1" stroke="#555" stroke-width=".15"'),
    "wall": ("", 'fill="none" stroke="#555" stroke-width=".15"'),
    "neighbour": ("", f'fill="none" stroke="{BLACK}" stroke-width=".2"'),
    "old": (N_("old boundary"), f'fill="none" stroke="{BLACK}" stroke-width=".35"'),
    "new": (N_("new boundary"), f'fill="none" stroke="{RED}" stroke-width=".6"'),
    "struck": (N_("struck out: removed"), f'fill="none" stroke="{RED}" stroke-width=".25"'),
}
AREAS = ("part", "fault", "building")
_RING = '<circle r="1" fill="#fff"/>'
# The words and the shape for each kind of mark. A shape takes its colour from the group around it.
MARKS = {
    "stone": (N_("boundary stone"), _RING),
    "plastic": (N_("plastic mark"), _RING + '<circle r=".25"/>'),
    "bolt": (N_("bolt"), '<circle r=".6" fill="#fff"/>'),
    "pipe": (N_("pipe"), _RING + '<circle r=".5" fill="none"/>'),
    "stake": (N_("stake"), '<path d="M-.7 -.7H.7V.7H-.7Z" fill="#fff"/>'),
    "cross": (N_("cross"), '<circle r="1.1" fill="#fff" stroke="none"/><path d="M-.8 -.8L.8 .8M-.8 .8L.8 -.8"/>'),
    "unmarked": (N_("unmarked"), '<circle r=".3"/>'),
    "other": (N_("other or unknown mark"), '<path d="M0 -.9L.9 0L0 .9L-.9 0Z" fill="#fff"/>'),
    "control": (N_("control point"), '<path d="M0 -1.3L1.15 .7H-1.15Z" fill="#fff"/>'),
    "open": (N_("not set, proven or checked"), '<circle r="1.75" fill="none" stroke-dasharray=".7 .4"/>'),
}
_COLUMNS, _PITCH = 3, 3.5


def mark_kind(point: PointResult) -> str:
    """The key of MARKS for a boundary point."""
    return known_mark(point.mark) or "other"


def mark_text(point: PointResult) -> str:
    """A point's mark in the document's language, or as it was entered if it is of no known kind."""
    return (point.mark or "") if (kind := mark_kind(point)) == "other" else _(MARKS[kind][0])


def mark(spot: Spot, kind: str, colour: str) -> str:
    paint = f'fill="{colour}" stroke="{colour}" stroke-width=".22"'
    return f'<g transform="translate({spot[0]:.2f} {spot[1]:.2f})" {paint}>{MARKS[kind][1]}</g>'


def path(pen: str, lines: Iterable[Sequence[Spot]]) -> str:
    """Lines, or the rings of one area."""
    if pen not in AREAS:
        _inside, strokes = clipped([ends for line in lines for ends in pairwise(line)])
        lines = ([(x, y), (to_x, to_y)] for x, y, to_x, to_y in strokes.tolist())
    return _path(pen, lines)


def _path(pen: str, lines: Iterable[Sequence[Spot]]) -> str:
    steps = "".join("M" + "L".join(f"{x:.2f} {y:.2f}" for x, y in line) for line in lines)
    return (
        f'<path class="{pen}" d="{steps}" fill-rule="evenodd" stroke-linecap="round" {PENS[pen][1]}/>' if steps else ""
    )


def strike(spot: Spot, along: Spot) -> list[list[Spot]]:
    """Two slanting strokes across a line that runs along this unit vector."""
    (x, y), (u, v) = spot, along
    across, down = 0.6 * u + v, 0.6 * v - u
    middles = ((x + step * u, y + step * v) for step in (-0.4, 0.4))
    return [[(here - across, there - down), (here + across, there + down)] for here, there in middles]


def legend(pens: Collection[str], marks: Collection[str]) -> Iterator[str]:
    """The pens and marks that a sheet uses, in columns below its frame."""
    keys = [*(pen for pen in PENS if pen in pens and PENS[pen][0]), *(kind for kind in MARKS if kind in marks)]
    rows = max(-(-len(keys) // _COLUMNS), 1)
    for at, key in enumerate(keys):
        x, y = at // rows * WIDTH / _COLUMNS, HEIGHT + 9 + at % rows * _PITCH
        if key in MARKS:
            yield mark((x + 4, y), key, RED if key == "open" else BLACK)
        elif key in AREAS:
            yield drawing.rectangle(x, y - 1.1, x + 8, y + 1.1, PENS[key][1])
        else:
            yield _path("old" if key == "struck" else key, [[(x, y), (x + 8, y)]])
            yield _path(key, strike((x + 4, y), (1, 0)) if key == "struck" else [])
        yield drawing.text((x + 10, y + 0.8), _((MARKS | PENS)[key][0]), drawing.SMALL)
