"""Points on a line of operation, and the line's check (Sporrer 1912, doi:10.5169/seals-182155)."""

from typing import NamedTuple

from jalon.geometry.plane import Position

LONGEST_LINE = 150.0


def quotient_decimals(length: float) -> int:
    """How many decimals of φ and ψ keep a line's far end true to the centimetre."""
    return 4 if length <= 100 else 5


class OperationLine(NamedTuple):
    """A line from `start`, with Sporrer's quotients φ = ΔY/L and ψ = ΔX/L for its taped length L."""

    start: Position
    length: float
    phi: float
    psi: float

    @classmethod
    def between(cls, start: Position, end: Position, length: float) -> "OperationLine":
        return cls(start, length, (end.east - start.east) / length, (end.north - start.north) / length)

    @property
    def f(self) -> float:
        """φ² + ψ² − 1: zero when the tape agrees with the coordinates."""
        return self.phi**2 + self.psi**2 - 1

    @property
    def v(self) -> float:
        """−L·f/2: taped minus computed length, in metres."""
        return -self.length * self.f / 2

    @property
    def blind(self) -> str | None:
        """The coordinate, if any, in which an end point could be wrong by ten times what `v` would show."""
        return "east" if abs(self.phi) < 0.1 else "north" if abs(self.psi) < 0.1 else None

    def point(self, abscissa: float, offset: float) -> Position:
        """The point `abscissa` metres along the line and `offset` metres to its right."""
        return Position(
            self.start.east + self.phi * abscissa + self.psi * offset,
            self.start.north + self.psi * abscissa - self.phi * offset,
        )
