"""Which part of the grid is on the screen."""

import math
from dataclasses import dataclass, replace

# A terminal's cell is about twice as high as wide, so its two by four braille dots are square.
DOTS_ACROSS, DOTS_DOWN = 2, 4
_FINEST, _COARSEST = 0.001, 100_000.0
_SMALLEST_EXTENT = 10.0


@dataclass(frozen=True, slots=True)
class Viewport:
    """The view about `east` and `north`, with north up. `scale` is metres per dot, the same both ways."""

    east: float = 0.0
    north: float = 0.0
    scale: float = 1.0
    columns: int = 1
    rows: int = 1

    @property
    def west_edge(self) -> float:
        return self.east - self.scale * self.columns * DOTS_ACROSS / 2

    @property
    def north_edge(self) -> float:
        return self.north + self.scale * self.rows * DOTS_DOWN / 2

    def dot(self, east: float, north: float) -> tuple[float, float]:
        return (east - self.west_edge) / self.scale, (self.north_edge - north) / self.scale

    def cell(self, east: float, north: float) -> tuple[int, int]:
        x, y = self.dot(east, north)
        return math.floor(x / DOTS_ACROSS), math.floor(y / DOTS_DOWN)

    def shows(self, east: float, north: float) -> bool:
        column, row = self.cell(east, north)
        return 0 <= column < self.columns and 0 <= row < self.rows

    def ground(self, column: int, row: int) -> tuple[float, float]:
        """East and north of the middle of a cell."""
        return (
            self.west_edge + (column + 0.5) * DOTS_ACROSS * self.scale,
            self.north_edge - (row + 0.5) * DOTS_DOWN * self.scale,
        )

    def panned(self, columns: float, rows: float) -> "Viewport":
        east, north = self.east + columns * DOTS_ACROSS * self.scale, self.north - rows * DOTS_DOWN * self.scale
        return replace(self, east=east, north=north)

    def zoomed(self, factor: float, about: tuple[float, float] | None = None) -> "Viewport":
        """This view, larger by `factor`. The place `about` stays where it is on the screen."""
        scale = min(max(self.scale / factor, _FINEST), _COARSEST)
        (east, north), ratio = about or (self.east, self.north), scale / self.scale
        return replace(
            self, east=east + (self.east - east) * ratio, north=north + (self.north - north) * ratio, scale=scale
        )

    def fitted(self, west: float, south: float, east: float, north: float) -> "Viewport":
        """Shows this box, with a margin for labels."""
        across, down = max(self.columns - 12, 1) * DOTS_ACROSS, max(self.rows - 3, 1) * DOTS_DOWN
        scale = max(max(east - west, _SMALLEST_EXTENT) / across, max(north - south, _SMALLEST_EXTENT) / down)
        return replace(self, east=(west + east) / 2, north=(south + north) / 2, scale=scale)

    def scale_bar(self, most_columns: int) -> tuple[float, int]:
        """A round length in metres, and the columns that it spans."""
        longest = most_columns * DOTS_ACROSS * self.scale
        power = 10.0 ** math.floor(math.log10(longest))
        metres = max(step * power for step in (1, 2, 5) if step == 1 or step * power <= longest)
        return metres, round(metres / self.scale / DOTS_ACROSS)
