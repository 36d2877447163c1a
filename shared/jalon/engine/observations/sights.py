"""Turns a set-up's shots into one sight per target: faces and rounds meaned, offsets applied."""

import math
from collections.abc import Sequence
from typing import NamedTuple, TypeAlias

from jalon.book.entries import Ref, Shot
from jalon.book.ledger import Standing
from jalon.engine.result import RawReading
from jalon.geometry.angles import GON, mean_angle, signed, wrap
from jalon.geometry.plane import Position

# The two faces differ by twice the instrument's collimation or index error, which their mean removes.
FACE_ALLOWANCE = 0.05 * GON


class Reading(NamedTuple):
    """One shot, reduced to face I and moved from the prism to the point.

    `length` is horizontal. `prism` is the horizontal distance to the prism, and `vertical` its height
    above the instrument. `lift` is the instrument's height less the target's. `number` is the shot's.
    """

    direction: float
    length: float | None
    zenith: float | None
    prism: float | None
    vertical: float | None
    lift: float | None
    second_face: bool
    number: int


_Repeat: TypeAlias = tuple[Shot, Standing, Reading]
_Held: TypeAlias = tuple[Shot, Standing | None]


class Sight(NamedTuple):
    """The mean of one set-up's shots to one point. `recorded` is the instrument's own result.

    `numbers` are those of its first and its last shot.
    """

    target: str
    direction: float
    length: float | None
    readings: tuple[Reading, ...]
    entries: tuple[Ref, ...]
    numbers: tuple[int, int]
    contested: bool = False
    code: str | None = None
    recorded: Position | None = None

    def scatter(self, length: float) -> float:
        """How far the repeats lie apart, in metres at a target `length` metres away."""
        return math.hypot(self.turn_scatter * length, self.length_scatter) if len(self.readings) > 1 else 0.0

    @property
    def turn_scatter(self) -> float:
        if len(self.readings) < 2:
            return 0.0
        turns = [signed(reading.direction - self.direction) for reading in self.readings]
        return spread(by_face(self.readings, turns), FACE_ALLOWANCE)

    @property
    def length_scatter(self) -> float:
        lengths = [reading.length for reading in self.readings if reading.length is not None]
        return max(lengths, default=0.0) - min(lengths, default=0.0)


def by_face(readings: Sequence[Reading], values: Sequence[float | None]) -> list[list[float]]:
    """The values of each face that has any."""
    faces: tuple[list[float], list[float]] = ([], [])
    for reading, value in zip(readings, values, strict=True):
        if value is not None:
            faces[reading.second_face].append(value)
    return [face for face in faces if face]


def face_mean(faces: list[list[float]]) -> float | None:
    """The mean in which both faces weigh the same, however often each was read."""
    return math.fsum(math.fsum(face) / len(face) for face in faces) / len(faces) if faces else None


def spread(faces: list[list[float]], allowance: float) -> float:
    """The largest difference between two values, less `allowance` between faces."""
    overall = max(map(max, faces)) - min(map(min, faces))
    return max(overall - allowance, *(max(face) - min(face) for face in faces))


def read(shot: Shot, lift: float | None) -> Reading:
    direction, zenith, prism, vertical = shot.direction, shot.zenith, shot.horizontal, None
    second_face = zenith is not None and zenith > math.pi
    if zenith is not None and second_face:
        direction, zenith = direction - math.pi, math.tau - zenith
    if shot.distance is not None:
        if prism is None:
            prism = shot.distance if zenith is None else shot.distance * math.sin(zenith)
        if zenith is not None:
            vertical = shot.distance * math.cos(zenith)
    elif prism is not None and zenith is not None and math.sin(zenith) > 1e-6:
        vertical = prism / math.tan(zenith)
    length = prism
    if prism is not None and (shot.side or shot.away):
        direction += math.atan2(shot.side, prism + shot.away)
        length = math.hypot(shot.side, prism + shot.away)
    return Reading(wrap(direction), length, zenith, prism, vertical, lift, second_face, shot.number)


class Shots:
    """A set-up's shots. Those that follow all others in field order are read without going over the rest again."""

    def __init__(self) -> None:
        self._shots: dict[Ref, _Held] = {}
        self._instrument_height: float | None = None
        self._start_again()

    def _start_again(self) -> None:
        self._unread, self._is_revised = list(self._shots.values()), False
        self._last: _Held | None = None
        self._target_height: float | None = None
        self._sights: dict[str, Sight] = {}
        self._checks: dict[str, list[_Repeat]] = {}
        # The standing shots in field order, as of the last call of `sights`.
        self.readings: list[RawReading] = []

    def put(self, ref: Ref, shot: Shot | None, standing: Standing | None) -> None:
        """Sets a shot, or with None removes it. One that does not stand still hands on its target height."""
        if ref in self._shots:
            del self._shots[ref]
            self._is_revised = True
        if shot:
            self._shots[ref] = held = shot, standing
            self._unread.append(held)

    def sights(self, instrument_height: float | None) -> tuple[dict[str, Sight], dict[str, Sight]]:
        """The sights by target: the ordinary ones, and the checks."""
        inserts = self._last and any(_field_order(held) <= _field_order(self._last) for held in self._unread)
        if inserts or self._is_revised or instrument_height != self._instrument_height:
            self._instrument_height = instrument_height
            self._start_again()
        unread, self._unread = sorted(self._unread, key=_field_order), []
        seen: dict[str, list[_Repeat]] = {}
        pole = self._target_height
        for shot, standing in unread:
            pole = pole if shot.target_height is None else shot.target_height
            if standing:
                self.readings.append(RawReading(standing.ref, shot, pole))
                reading = read(shot, None if instrument_height is None or pole is None else instrument_height - pole)
                (self._checks if shot.use else seen).setdefault(shot.id, []).append((shot, standing, reading))
        self._last, self._target_height = unread[-1] if unread else self._last, pole
        self._sights = self._sights | {target: _mean(new, self._sights.get(target)) for target, new in seen.items()}
        return self._sights, {target: _mean(_last_check(repeats)) for target, repeats in self._checks.items()}


def _field_order(held: _Held) -> tuple[int, Ref, float]:
    shot, standing = held
    return shot.number, standing.ref if standing else "", shot.target_height or 0.0


def _last_check(repeats: list[_Repeat]) -> list[_Repeat]:
    """The last shot, or pair of faces, that has a distance. The mark may have been moved since the earlier ones."""
    rounds: list[list[_Repeat]] = []
    for repeat in repeats:
        if rounds and len(rounds[-1]) == 1 and rounds[-1][0][2].second_face != repeat[2].second_face:
            rounds[-1].append(repeat)
        else:
            rounds.append([repeat])
    return next((pair for pair in reversed(rounds) if any(r.length is not None for _, _, r in pair)), rounds[-1])


def sight_mean(readings: Sequence[Reading]) -> tuple[float, float | None]:
    """The mean direction and length of some readings."""
    if len(readings) == 1:
        return readings[0].direction, readings[0].length
    direction = mean_angle([mean_angle(face) for face in by_face(readings, [r.direction for r in readings])])
    return direction, face_mean(by_face(readings, [reading.length for reading in readings]))


def _mean(repeats: list[_Repeat], earlier: Sight | None = None) -> Sight:
    """The sight of these shots to one target, together with those of an `earlier` one."""
    first = repeats[0][0]
    if earlier:
        readings, versions, contested, code = [*earlier.readings], [*earlier.entries], earlier.contested, earlier.code
    else:
        readings, versions, contested, code = [], [], False, None
    for shot, standing, reading in repeats:
        readings.append(reading)
        versions.append(standing.version)
        contested, code = contested or bool(standing.rivals), code or shot.code or None
    recorded = None
    if len(readings) == 1 and first.east is not None and first.north is not None:
        recorded = Position(first.east, first.north)
    direction, length = sight_mean(readings)
    numbers = readings[0].number, readings[-1].number
    return Sight(first.id, direction, length, tuple(readings), tuple(versions), numbers, contested, code, recorded)
