"""Plants one mistake in a survey's steps, where it happens in the field. The crew's later readings follow from it."""

import cmath
import math
import random
import re
from collections.abc import Callable, Sequence
from functools import partial
from itertools import pairwise
from typing import TypeVar

from .layouts import log_uniform
from .survey import Instrument, Step, Survey

T = TypeVar("T")
SMALLEST = 0.15
_NUMBER = re.compile(r"(?<=[ =])-?\d+\.\d+")


class _NoPlaceError(Exception):
    """The survey has no step at which this mistake could happen."""


def plant_mistake(survey: Survey) -> None:
    """Plants one of the mistakes that this survey has a place for. The seed decides which."""
    chance = random.Random(f"mistake {survey.seed}")
    while survey.mistake is None:
        kind = chance.choices(list(MISTAKES), [weight for weight, _ in MISTAKES.values()])[0]
        try:
            survey.description = MISTAKES[kind][1](_Planter(survey, chance))
        except _NoPlaceError:
            continue
        survey.mistake = kind


def _named(step: Step) -> str:
    return " ".join([step.verb, *step.marks])


class _Planter:
    """Each mistake returns its description. It changes nothing before it has found its place."""

    def __init__(self, survey: Survey, chance: random.Random) -> None:
        self.survey, self.chance = survey, chance

    def pick(self, choices: Sequence[T]) -> T:
        if not choices:
            raise _NoPlaceError
        return self.chance.choice(choices)

    def size(self) -> float:
        """Metres. Half are borderline, as those are the hardest to see."""
        return log_uniform(self.chance, *self.chance.choice(((SMALLEST, 0.6), (0.6, 40))))

    def signed(self, size: float) -> float:
        return self.chance.choice((size, -size))

    def shift(self) -> complex:
        return cmath.rect(self.size(), self.chance.uniform(0, math.tau))

    def reach(self, setup: list[Step]) -> float:
        """The length of one of the set-up's sights, at which a mistake has its size."""
        truth = self.survey.truth
        return max(10.0, abs(truth[self.pick(setup[1:]).marks[0]] - truth[setup[0].marks[0]]))

    def used_givens(self) -> list[Step]:
        """Mostly the given points that the crew uses. The others can still mislead a planned tape."""
        used = {name for step in self.survey.steps if step.verb != "fixed" for name in step.marks}
        any_given = self.chance.random() < 0.2
        return [step for step in self.survey.having("fixed") if any_given or step.marks[0] in used]

    def instruments(self, setup: list[Step], whole_day: bool) -> list[Instrument]:
        return [step.instrument for step in (self.survey.steps if whole_day else setup) if step.instrument]

    def digits(self, slip: str, given: bool = False) -> str:
        verbs = ("shot", "ortho", "gnss", "tape", "azimuth", "distance", "line", "station")
        steps = [
            step
            for step in (self.used_givens() if given else self.survey.having(*verbs))
            if (step.instrument.oriented if step.instrument else step.verb != "line" or step.with_distance)
        ]
        step, seed = self.pick(steps), self.chance.random()

        def retype(line: str) -> str:
            typed = _mistype(line, slip, random.Random(seed))
            self.survey.description = f"`{line}` is typed as `{typed}`"
            return typed

        step.retype = retype
        return f"{slip} digit in {_named(step)}"

    def wrong_target(self, steps: Sequence[Step] | None = None) -> str:
        step = self.pick(self.survey.having("shot", "ortho", "gnss") if steps is None else steps)
        step.displaced = self.shift()
        return f"{_named(step)} is taken {abs(step.displaced):.2f} m from the mark"

    def wrong_backsight(self) -> str:
        setup, shift = self.pick(self.survey.groups("station")), self.shift()
        target = self.pick([step.marks[0] for step in setup[1:] if not step.marks[0].isdigit()])
        self.instruments(setup, False)[0].wrong_targets[target] = shift
        return f"every sight from {_named(setup[0])} to {target} goes to a mark {abs(shift):.2f} m from it"

    def given_displaced(self) -> str:
        step = self.pick(self.used_givens())
        step.displaced = self.shift()
        return f"the mark of {step.marks[0]} is {abs(step.displaced):.2f} m from its coordinates"

    def wrong_mark(self) -> str:
        known = {step.marks[0] for step in self.survey.having("fixed", "shot", "gnss", "ortho")}
        step = self.pick([step for step in self.survey.having("station", "line") if step.marks[-1] in known])
        step.displaced = self.shift()
        return f"{_named(step)} uses a mark {abs(step.displaced):.2f} m from {step.marks[-1]}"

    def knock(self, from_start: bool = False) -> str:
        setup = self.pick(self.survey.groups("station"))
        # Readings that are all turned alike are no mistake, unless the orientation is given.
        first = 1 if self.instruments(setup, False)[0].oriented else 2
        step = self.pick(setup[first : first + 1] if from_start else setup[2:])
        step.turn = self.signed(self.size() / self.reach(setup))
        where = f"shot {setup.index(step)} of {_named(setup[0])}"
        return f"the circle turns by {step.turn * 200 / math.pi:.3f} gon before {where}"

    def distances(self, fault: str) -> str:
        setup = self.pick([one for one in self.survey.groups("station") if any(s.with_distance for s in one[1:])])
        whole_day = self.chance.random() < 0.4
        constant = self.signed(log_uniform(self.chance, SMALLEST, 1.5))
        scale = math.exp(self.signed(min(self.size() / self.reach(setup), 1.19)))
        for instrument in self.instruments(setup, whole_day):
            if fault == "constant":
                instrument.constant = constant
            elif fault == "scale":
                instrument.scale = scale
            else:
                instrument.slope_as_horizontal, instrument.zenith, instrument.two_faces = True, False, False
        what = {"constant": f"are off by {constant:.3f} m", "scale": f"are scaled by {scale:.4f}"}
        return f"the distances of {'the day' if whole_day else _named(setup[0])} {what.get(fault, 'are on the slope')}"

    def degrees(self) -> str:
        step, whole_day = self.pick(self.survey.having("station", "azimuth")), self.chance.random() < 0.4
        for wrong in self.survey.steps if whole_day else [step]:
            (wrong.instrument or wrong).degrees = True
        return f"the angles of {'the day' if whole_day else _named(step)} are in degrees"

    def gnss_jump(self) -> str:
        session = self.pick(self.survey.groups("session"))
        step = self.pick(session[1:])
        step.jump = self.shift()
        return f"session {session[0].option} jumps by {abs(step.jump):.2f} m before position {session.index(step)}"

    def gnss_base(self) -> str:
        self.pick(self.survey.having("gnss"))
        self.survey.base_error = self.shift()
        return f"all sessions are shifted by {abs(self.survey.base_error):.2f} m"

    def line_backwards(self) -> str:
        step = self.pick(self.survey.having("line"))
        step.written = step.marks[::-1]
        return f"{_named(step)} is entered backwards"

    def mirrored(self, whole_line: bool) -> str:
        line = self.pick(self.survey.groups("line"))
        steps = line[1:] if whole_line else [self.pick(line[1:])]
        for step in steps:
            step.mirrored = True
        return f"the offsets of {', '.join(step.marks[0] for step in steps)} have the wrong sign"

    def ids_exchanged(self, verbs: Sequence[str]) -> str:
        pairs = [(a, b) for a, b in pairwise(self.survey.steps) if a.verb == b.verb in verbs and a.marks != b.marks]
        first, second = self.pick(pairs)
        first.written, second.written = second.marks, first.marks
        return f"the ids of {_named(first)} and {_named(second)} are exchanged"

    def wrong_id(self) -> str:
        """The id of another point: the next in number, the nearest, or any."""
        survey, truth = self.survey, self.survey.truth
        verb = self.pick(sorted({step.verb for step in survey.steps} - {"session", "point", "traverse"}))
        step = self.pick(survey.having(verb))
        at = self.chance.randrange(len(step.marks))
        right, names = step.marks[at], list(truth)
        setup = next((group for group in survey.groups("station") if step in group), [step])
        # A sight or a tape from a point to itself would be noticed at once.
        taken = {name for other in (setup if verb == "station" else [setup[0], step]) for name in other.marks}
        others = [name for name in names if name not in taken]
        anyone = self.pick(others)
        wrong = self.chance.choice(
            (
                min(others, key=lambda name: abs(names.index(name) - names.index(right))),
                min(others, key=lambda name: abs(truth[name] - truth[right])),
                anyone,
            )
        )
        step.written = [*step.marks[:at], wrong, *step.marks[at + 1 :]]
        return f"{_named(step)} is written with {wrong} for {right}"

    def forgotten(self, verb: str) -> str:
        # Without the first one the next entry is refused, and the crew notices.
        step = self.pick(self.survey.having(verb)[1:])
        step.forgotten = True
        return f"`{_named(step)}` is not entered"

    def copied(self, opener: str) -> str:
        """A set-up or session with a wrong value is entered twice. A free station's copy gets another name."""
        survey = self.survey
        group = self.pick(survey.groups(opener))
        wrong = self.wrong_target([step for step in group[1:] if step.marks[0].isdigit()])
        copies = [Step(step.verb, step.marks, "copy", copy_of=step) for step in group]
        if opener == "station" and sum(group[0].marks[0] in step.marks for step in survey.having(*_NAMING)) == 1:
            copies[0].marks = ["COPY"]
            survey.truth["COPY"] = survey.truth[group[0].marks[0]]
        at = survey.steps.index(group[-1]) + 1
        survey.steps[at:at] = copies
        return f"{wrong}, and its {'set-up' if opener == 'station' else opener} is entered twice"


_NAMING = ("fixed", "station", "shot", "gnss", "ortho")


def _mistype(line: str, slip: str, chance: random.Random) -> str:
    """The line with a digit of one value wrong, swapped or dropped, by enough to matter.

    Where no value allows that slip, as with swapping in 11.111, a digit is wrong instead.
    """
    verb, choices = line.split()[0], []
    for at, found in enumerate(_NUMBER.finditer(line)):
        number, key = found[0], line[: found.start()].rpartition(" ")[2]
        if key in ("hi=", "ht="):
            continue
        is_angle = key != "" or (at == 0 and verb in ("shot", "azimuth"))
        slips = [
            typed
            for typed in _slips(number, slip)
            if abs(float(typed) - float(number)) >= (0.05 if is_angle else SMALLEST)
            and float(typed) != 0
            and (not is_angle or float(typed) < 400)
        ]
        if slips:
            choices.append(line[: found.start()] + chance.choice(slips) + line[found.end() :])
    return chance.choice(choices) if choices else _mistype(line, "wrong", chance)


def _slips(number: str, slip: str) -> list[str]:
    places = [at for at, character in enumerate(number) if character.isdigit()]
    if slip == "wrong":
        return [number[:at] + digit + number[at + 1 :] for at in places for digit in "0123456789"]
    if slip == "swapped":
        return [number[:a] + number[b] + number[a + 1 : b] + number[a] + number[b + 1 :] for a, b in pairwise(places)]
    return [re.sub(r"^(-?)\.", r"\g<1>0.", number[:at] + number[at + 1 :]) for at in places]


# Each kind with its weight. Those that few surveys have a place for weigh more.
MISTAKES: dict[str, tuple[float, Callable[[_Planter], str]]] = {
    "wrong-digit": (2, partial(_Planter.digits, slip="wrong")),
    "swapped-digits": (1, partial(_Planter.digits, slip="swapped")),
    "dropped-digit": (1, partial(_Planter.digits, slip="dropped")),
    "wrong-target": (1, _Planter.wrong_target),
    "wrong-backsight": (1, _Planter.wrong_backsight),
    "given-mistyped": (1, lambda planter: planter.digits(planter.pick(("wrong", "swapped", "dropped")), given=True)),
    "given-displaced": (1.5, _Planter.given_displaced),
    "wrong-mark": (1.5, _Planter.wrong_mark),
    "knock": (2, _Planter.knock),
    "turned": (1, partial(_Planter.knock, from_start=True)),
    "prism-constant": (1, partial(_Planter.distances, fault="constant")),
    "distance-scale": (1, partial(_Planter.distances, fault="scale")),
    "slope-as-horizontal": (1, partial(_Planter.distances, fault="slope")),
    "degrees": (1, _Planter.degrees),
    "gnss-jump": (5, _Planter.gnss_jump),
    "gnss-base": (3, _Planter.gnss_base),
    "line-backwards": (6, _Planter.line_backwards),
    "offset-mirrored": (5, partial(_Planter.mirrored, whole_line=False)),
    "offsets-mirrored": (5, partial(_Planter.mirrored, whole_line=True)),
    "ids-exchanged": (1.5, partial(_Planter.ids_exchanged, verbs=("shot", "ortho", "gnss"))),
    "given-ids-exchanged": (0.5, partial(_Planter.ids_exchanged, verbs=("fixed",))),
    "wrong-id": (1.5, _Planter.wrong_id),
    "station-forgotten": (2.5, partial(_Planter.forgotten, verb="station")),
    "line-forgotten": (6, partial(_Planter.forgotten, verb="line")),
    "setup-copied": (1, partial(_Planter.copied, opener="station")),
    "session-copied": (3, partial(_Planter.copied, opener="session")),
}
