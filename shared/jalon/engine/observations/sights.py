"""Turns a set-up's shots into one sight per target: faces and rounds meaned, offsets applied."""

import math
from collections.abc import Sequence
from operator import itemgetter
from typing import NamedTuple, TypeAlias

from jalon.book.entries import Ref, Shot
from jalon.engine.result import RawReading
from jalon.frozen import new_tuple
from jalon.geometry.angles import GON, mean_angle, signed, wrap
from jalon.geometry.plane import Position

# The two faces differ by twice the instrument's collimation or index error, which their mean removes.
FACE_ALLOWANCE = 0.05 * GON
# A shot's number, its REF, its version, the shot, and whether it is contested. A void shot has no REF.
HeldShot: TypeAlias = tuple[int, Ref, Ref, Shot, bool]
_FIELD_ORDER = itemgetter(0, 1)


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
        return max(lengths) - min(lengths) if lengths else 0.0


def by_face(readings: Sequence[Reading], values: Sequence[float | None]) -> list[list[float]]:
    """The values of each face that has any."""
    faces: tuple[list[float], list[float]] = ([], [])
    for reading, value in zip(readings, values, strict=True):
        if value is not None:
            faces[reading.second_face].append(value)
    return [*filter(None, faces)]


def face_mean(faces: list[list[float]]) -> float | None:
    """The mean in which both faces weigh the same, however often each was read."""
    return math.fsum(math.fsum(face) / len(face) for face in faces) / len(faces) if faces else None


def spread(faces: list[list[float]], allowance: float) -> float:
    """The largest difference between two values, less `allowance` between faces."""
    overall = max(map(max, faces)) - min(map(min, faces))
    return max(overall - allowance, *[max(face) - min(face) for face in faces])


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
    return new_tuple(Reading, (wrap(direction), length, zenith, prism, vertical, lift, second_face, shot.number))


class Shots:
    """A set-up's shots. Those that follow all others in field order are read without going over the rest again."""

    def __init__(self) -> None:
        self._standing: list[HeldShot] = []
        self._void: dict[Ref, Shot] = {}
        self._instrument_height: float | None = None
        self._start_again()

    def _start_again(self) -> None:
        void = sorted(self._void.values(), key=lambda shot: shot.target_height or 0.0)
        self._unread = [(shot.number, "", "", shot, False) for shot in void] + self._standing
        self._is_revised = False
        self._last: tuple[int, Ref] | None = None
        self._target_height: float | None = None
        self._sights: dict[str, Sight] = {}
        self._checks: dict[str, list[Sight]] = {}
        # The standing shots in field order, as of the last call of `sights`.
        self.readings: list[RawReading] = []

    def add(self, shots: list[HeldShot]) -> None:
        self._standing += shots
        self._unread += shots
        for _, ref, *_ in shots if self._void else ():
            self._is_revised |= self._void.pop(ref, None) is not None

    def remove(self, shots: list[HeldShot]) -> None:
        gone = set(map(_FIELD_ORDER, shots))
        self._standing, self._is_revised = [held for held in self._standing if held[:2] not in gone], True

    def add_void(self, ref: Ref, shot: Shot) -> None:
        """Adds a shot that does not stand, as it still hands on its target height."""
        self._void[ref], self._is_revised = shot, True

    def sights(self, instrument_height: float | None) -> tuple[dict[str, Sight], dict[str, Sight]]:
        """The sights by target: the ordinary ones, and the checks."""
        inserts = self._last and self._unread and min(map(_FIELD_ORDER, self._unread)) <= self._last
        if inserts or self._is_revised or instrument_height != self._instrument_height:
            self._instrument_height = instrument_height
            self._start_again()
        unread, self._unread = sorted(self._unread, key=_FIELD_ORDER), []
        sights, repeats, pole = dict(self._sights), dict[str, list[Sight]](), self._target_height
        for number, ref, version, shot, contested in unread:
            pole = pole if shot.target_height is None else shot.target_height
            if not ref:
                continue
            self.readings.append(new_tuple(RawReading, (ref, shot, pole)))
            reading = read(shot, None if instrument_height is None or pole is None else instrument_height - pole)
            recorded = None if shot.east is None or shot.north is None else Position(shot.east, shot.north)
            target, numbers, code = shot.id, (number, number), shot.code or None
            sight = new_tuple(
                Sight, (target, reading[0], reading[1], (reading,), (version,), numbers, contested, code, recorded)
            )
            if shot.use:
                self._checks.setdefault(target, []).append(sight)
            elif (first := sights.setdefault(target, sight)) is not sight:
                repeats.setdefault(target, [first]).append(sight)
        self._last, self._target_height = _FIELD_ORDER(unread[-1]) if unread else self._last, pole
        self._sights = sights
        sights |= {target: _mean(repeated) for target, repeated in repeats.items()}
        return sights, {target: _mean(_last_check(checks)) for target, checks in self._checks.items()}


def _last_check(shots: list[Sight]) -> list[Sight]:
    """The last shot, or pair of faces, that has a distance. The mark may have been moved since the earlier ones."""
    rounds: list[list[Sight]] = []
    for shot in shots:
        if rounds and len(rounds[-1]) == 1 and rounds[-1][0].readings[0].second_face != shot.readings[0].second_face:
            rounds[-1].append(shot)
        else:
            rounds.append([shot])
    return next((pair for pair in reversed(rounds) if any(shot.length is not None for shot in pair)), rounds[-1])


def sight_mean(readings: Sequence[Reading]) -> tuple[float, float | None]:
    """The mean direction and length of some readings."""
    if len(readings) == 1:
        return readings[0].direction, readings[0].length
    direction = mean_angle([mean_angle(face) for face in by_face(readings, [r.direction for r in readings])])
    return direction, face_mean(by_face(readings, [reading.length for reading in readings]))


def _mean(sights: list[Sight]) -> Sight:
    """The one sight that these sights to one target make, which are in field order."""
    if len(sights) == 1:
        return sights[0]
    readings = tuple([reading for sight in sights for reading in sight.readings])
    entries = tuple([version for sight in sights for version in sight.entries])
    numbers, contested = (readings[0].number, readings[-1].number), any(sight.contested for sight in sights)
    code = next((sight.code for sight in sights if sight.code), None)
    return Sight(sights[0].target, *sight_mean(readings), readings, entries, numbers, contested, code)
