"""Lets a crew follow Jalon's plan, and holds each result against the truth. Runs on the release's code too."""

import importlib
import time
import traceback
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import Any

import jalon
from jalon.engine.compute import Engine
from jalon.engine.planning import plan
from jalon.errors import InputError

from .crew import Crew
from .survey import Step, Survey

ROUNDS = 4
# Three σ at level TS2, in metres. Other kinds of point are accepted unchecked, so they are not judged.
TOLERANCE = {"boundary": 0.105, "control": 0.15}
WRONG = 1.5
SOURCE = Path(jalon.__file__).parent
# Each function's module here, and in the release.
_MODULES = {
    "read_text": ("importing.importer", "formats.inputs"),
    "result_json": ("presentation.json.result", "formats.result_json"),
    "plan_json": ("presentation.json.plan", "formats.plan_json"),
}
_FAILED_CHECKS = {
    *("line-mismatch", "orientation-mismatch", "traverse-misclosure", "suspect-control", "tape-failed"),
    *("determinations-disagree", "faces-disagree", "name-clash", "conflict", "mark-displaced"),
}


@dataclass
class Trial:
    """How one survey ended. Errors are in metres.

    `wrong` holds each surveyed point that was ever accepted wrongly, with its largest error and the first such round.
    `unaccepted` holds the reason for each of the `sound` points that is not accepted in the end.
    """

    seed: int
    method: str
    closing: bool
    mistake: str | None
    description: str
    book: str = ""
    wrong: dict[str, tuple[float, int]] = field(default_factory=dict)
    wrong_at_end: bool = False
    wrong_givens: dict[str, float] = field(default_factory=dict)
    wrong_givens_accepted: list[str] = field(default_factory=list)
    sound_givens_refused: list[str] = field(default_factory=list)
    check_fails: bool = False
    surveyed: int = 0
    sound: int = 0
    unaccepted: dict[str, str] = field(default_factory=dict)
    class_six: list[str] = field(default_factory=list)
    measured: dict[str, int] = field(default_factory=lambda: dict.fromkeys(("tapes", "sights", "positions"), 0))
    findings: list[str] = field(default_factory=list)
    refused: str = ""
    crash: str = ""
    jalon_seconds: float = 0.0
    seconds: float = 0.0


@cache
def _function(name: str) -> Any:
    return getattr(importlib.import_module("jalon." + _MODULES[name][(SOURCE / "formats").is_dir()]), name)


def compute_and_plan(text: str) -> tuple[dict[str, Any], dict[str, Any]]:
    """The JSON of `jalon compute` and of `jalon plan` for a field book."""
    engine = Engine(_function("read_text")(text))
    return _function("result_json")(engine.result()), _function("plan_json")(plan(engine.state))


def errors(survey: Survey, result: dict[str, Any]) -> dict[str, float]:
    """Each computed point's distance from the truth."""
    points = result["points"]
    return {name: abs(complex(point["north"], point["east"]) - survey.truth[name]) for name, point in points.items()}


def run_trial(survey: Survey) -> Trial:
    started, crew = time.process_time(), Crew(survey)
    trial = Trial(survey.seed, survey.method, survey.closing, survey.mistake, survey.description)
    givens = {(step.written or step.marks)[0] for step in survey.having("fixed")}
    for round_number in range(ROUNDS + 1):
        trial.book, before = crew.text(), time.process_time()
        try:
            result, planned = compute_and_plan(trial.book)
        except InputError as error:
            trial.refused = str(error)
            break
        except Exception:
            trial.crash = traceback.format_exc()
            break
        finally:
            trial.jalon_seconds += time.process_time() - before
        wrong = _wrongly_accepted(survey, result, givens)
        for name, metres in wrong.items():
            largest, first = trial.wrong.get(name, (0.0, round_number))
            trial.wrong[name] = max(largest, metres), first
        if round_number == ROUNDS or not _follow(crew, planned, trial):
            trial.wrong_at_end = bool(wrong)
            _judge_end(survey, result, planned, givens, trial)
            break
    trial.seconds = time.process_time() - started
    return trial


def _wrongly_accepted(survey: Survey, result: dict[str, Any], givens: set[str]) -> dict[str, float]:
    return {
        name: metres
        for name, metres in errors(survey, result).items()
        if name not in givens
        and (point := result["points"][name])["accepted"]
        and point["kind"] in TOLERANCE
        and metres > WRONG * TOLERANCE[point["kind"]]
    }


def _follow(crew: Crew, planned: dict[str, Any], trial: Trial) -> bool:
    """Measures what the plan asks for. False if that is nothing."""
    for sight in planned.get("sights", ()):
        crew.measure(Step("shot", [sight["to"]]))
    for position in planned.get("positions", ()):
        crew.position(position["id"], position["session"])
    for tape in planned["tapes"]:
        crew.measure(Step("tape", [tape["from"], tape["to"]]))
    for key in trial.measured:
        trial.measured[key] += len(planned.get(key, ()))
    return any(planned.get(key) for key in trial.measured)


def _judge_end(survey: Survey, result: dict[str, Any], planned: dict[str, Any], givens: set[str], trial: Trial) -> None:
    points, error_of = result["points"], errors(survey, result)
    trial.class_six = [name for name, point in points.items() if point["class"] == 6]
    trial.findings = [f"{finding['kind']}: {finding['text']}" for finding in result["findings"]]
    trial.check_fails = (
        bool(trial.class_six)
        or any(finding["kind"] in _FAILED_CHECKS for finding in result["findings"])
        or any(check["ok"] is False for key in ("tapes", "lines", "traverses") for check in result[key])
    )
    details = {step.marks[0] for step in survey.having("point") if step.option == "kind=detail"}
    for name in survey.truth:
        point = points.get(name)
        if name in details:
            continue
        if name in givens:
            if point and error_of[name] > WRONG * TOLERANCE[point["kind"]]:
                trial.wrong_givens[name] = error_of[name]
                trial.wrong_givens_accepted += [name] * point["accepted"]
            elif not (point and point["accepted"]):
                trial.sound_givens_refused.append(name)
            continue
        trial.surveyed += 1
        # After a mistake, only a point that lies within its tolerance is sound.
        if survey.mistake and not (point and error_of[name] <= TOLERANCE[point["kind"]]):
            continue
        trial.sound += 1
        if not point:
            trial.unaccepted[name] = "undetermined"
        elif not point["accepted"]:
            grade = "class 4 to 5" if 4 < point["class"] < 5 else f"class {point['class']}"
            advice = planned.get("reasons", {}).get(name, {}).get("kind")
            reason = "+".join(point["withheld"]) or grade
            trial.unaccepted[name] = f"{reason} (plan: {advice})" if advice else reason
