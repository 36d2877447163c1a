"""A crew that measures a survey's steps on the true marks, with noise, and writes the field book."""

import cmath
import math
import random

from .survey import Instrument, Step, Survey

# Standard deviations in metres and radians: the job's defaults, and the error of a given coordinate.
DIRECTION, DISTANCE, PPM, CENTRING, GNSS, TAPE, GIVEN = math.pi / 200_000, 0.003, 2e-6, 0.002, 0.015, 0.01, 0.01
INSTRUMENT_HEIGHT, TARGET_HEIGHT = 1.55, 1.8


class Crew:
    """Measures all steps at once. The instrument and the receiver then stay as the last step left them."""

    def __init__(self, survey: Survey, noise: float = 1.0) -> None:
        self.lines: list[str] = []
        self._survey, self._noise = survey, noise
        self._chance = random.Random(f"noise {survey.seed}")
        self._origin = next(iter(survey.truth.values()))
        self._with_heights = any(step.instrument and step.instrument.zenith for step in survey.steps)
        self._instrument, self._station, self._zero = Instrument(), 0j, 0.0
        self._line, self._session, self._jump = (0j, 0j), "", 0j
        self._written: dict[Step, list[str]] = {}
        for step in survey.steps:
            self.measure(step)

    def text(self) -> str:
        return "\n".join(self.lines) + "\n"

    def measure(self, step: Step) -> None:
        if step.copy_of:
            lines = self._copy(step, step.copy_of)
        else:
            head = " ".join([step.verb, *(step.written or step.marks)])
            lines = [f"{head} {values}".rstrip() for values in self._values(step)]
            if step.verb == "traverse":
                lines = [head.replace(" ", f" {step.option} ", 1)]
        if step.retype:
            lines[0] = step.retype(lines[0])
        self._written[step] = lines
        if not step.forgotten:
            self.lines += lines

    def position(self, point: str, session: str | None) -> None:
        """One more position, under this session's name, with the receiver as it is."""
        self._session = session or ""
        self.measure(Step("gnss", [point]))

    def _copy(self, step: Step, original: Step) -> list[str]:
        lines = self._written[original]
        if step.verb == "gnss":
            return [f"{line.partition(' session=')[0]} session={step.option}" for line in lines]
        if step.verb == "station":
            return [" ".join(["station", *step.marks, *line.split()[2:]]) for line in lines]
        return list(lines)

    def _values(self, step: Step) -> list[str]:
        """What follows the ids, for each line that the step gives."""
        places = [self._survey.truth[name] for name in step.marks]
        if places:
            places[-1] += step.displaced
        match step.verb:
            case "fixed":
                return [self._coordinates(places[0] + self._scatter(GIVEN))]
            case "station":
                return [self._set_up(step, places[0])]
            case "shot":
                return self._shoot(step, places[0])
            case "session":
                self._session, self._jump = step.option, 0j
                return []
            case "gnss":
                self._jump += step.jump
                place = places[0] + self._jump + self._survey.base_error + self._scatter(GNSS)
                return [self._coordinates(place) + (f" session={self._session}" if self._session else "")]
            case "line":
                self._line = places[0], places[1] - places[0]
                return [f"{abs(self._line[1]) + self._error(TAPE):.3f}" if step.with_distance else ""]
            case "ortho":
                start, along = self._line
                local = (places[0] - start) / along * abs(along) + self._scatter(TAPE)
                return [f"{local.real:.3f} {-local.imag if step.mirrored else local.imag:.3f}"]
            case "tape":
                return [f"{max(abs(places[1] - places[0]) + self._error(TAPE), 0.001):.3f}"]
            case "distance":
                return [f"{self._ranged(abs(self._sight(*places))):.3f}"]
            case "azimuth":
                return [_angle(cmath.phase(self._sight(*places)) + self._error(DIRECTION), step.degrees)]
        return [step.option]

    def _set_up(self, step: Step, place: complex) -> str:
        assert step.instrument
        self._instrument, self._station = step.instrument, place + self._scatter(CENTRING)
        self._zero = self._chance.uniform(0, math.tau)
        words = [f"hi={INSTRUMENT_HEIGHT:.3f}"] if step.instrument.zenith else []
        if step.instrument.oriented:
            words.append(f"orientation={_angle(self._zero + self._error(DIRECTION), step.instrument.degrees)}")
        return " ".join(words)

    def _shoot(self, step: Step, place: complex) -> list[str]:
        instrument = self._instrument
        self._zero += step.turn
        place += instrument.wrong_targets.get(step.marks[0], 0)
        sight = place + self._scatter(CENTRING) - self._station
        rise = self._height(place) + TARGET_HEIGHT - self._height(self._station) - INSTRUMENT_HEIGHT
        with_zenith = instrument.zenith or instrument.two_faces
        length = math.hypot(abs(sight), rise) if with_zenith or instrument.slope_as_horizontal else abs(sight)
        lines = []
        for face in range(1 + instrument.two_faces):
            direction = cmath.phase(sight) - self._zero + face * math.pi + self._error(DIRECTION)
            words = [_angle(direction, instrument.degrees)]
            if step.with_distance:
                words.append(f"{max(self._ranged(length) * instrument.scale + instrument.constant, 0.01):.3f}")
            if with_zenith:
                zenith = math.atan2(abs(sight), rise) + self._error(DIRECTION)
                words.append(f"v={_angle(-zenith if face else zenith, instrument.degrees)}")
            if instrument.zenith:
                words.append(f"ht={TARGET_HEIGHT:.3f}")
            lines.append(" ".join(words))
        return lines

    def _sight(self, start: complex, end: complex) -> complex:
        return end - start + self._scatter(CENTRING * math.sqrt(2))

    def _ranged(self, length: float) -> float:
        return length + self._error(DISTANCE + PPM * length)

    def _height(self, place: complex) -> float:
        return 500 + ((place - self._origin) * self._survey.slope.conjugate()).real

    def _coordinates(self, place: complex) -> str:
        return f"{place.imag:.3f} {place.real:.3f}" + (f" {self._height(place):.3f}" if self._with_heights else "")

    def _error(self, sigma: float) -> float:
        return self._chance.gauss(0, sigma) * self._noise

    def _scatter(self, sigma: float) -> complex:
        return complex(self._error(sigma), self._error(sigma))


def _angle(radians: float, degrees: bool) -> str:
    circle = 360 if degrees else 400
    return f"{round(radians / math.tau * circle, 4) % circle:.4f}"
