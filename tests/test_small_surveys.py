"""The simulator of small surveys, held against its own truth."""

import math
import statistics
from collections import Counter

import pytest

from jalon.api import compute_text
from scripts.small_surveys import trial as trials
from scripts.small_surveys.crew import Crew
from scripts.small_surveys.layouts import METHODS, draw_survey
from scripts.small_surveys.mistakes import MISTAKES, plant_mistake
from scripts.small_surveys.survey import Instrument, Step, Survey


def test_sound_surveys_without_noise_compute_to_the_truth():
    complete = Counter()
    for survey in map(draw_survey, range(200)):
        if complete[survey.method] < 3:
            result = compute_text(Crew(survey, noise=0).text())
            errors = trials.errors(survey, result)
            # Values are rounded to the millimetre, which a weak figure magnifies up to a thousand times.
            weak = any(finding["kind"] == "weak-geometry" for finding in result["findings"])
            assert max(errors.values()) < (0.5 if weak else 0.02), survey.seed
            complete[survey.method] += errors.keys() == survey.truth.keys() and max(errors.values()) < 0.003
    assert set(+complete) == set(METHODS)


def test_each_mistake_moves_a_point():
    waiting = set(MISTAKES)
    for survey in map(draw_survey, range(1500)):
        plant_mistake(survey)
        if survey.mistake in waiting:
            text = Crew(survey, noise=0).text()
            assert text != Crew(draw_survey(survey.seed), noise=0).text()
            if max(trials.errors(survey, compute_text(text)).values()) > 0.16:
                waiting.remove(survey.mistake)
    assert not waiting


def test_given_points_have_a_centimetre_of_noise():
    errors = [
        float(words[2]) - survey.truth[words[1]].imag
        for survey in map(draw_survey, range(100))
        for words in map(str.split, Crew(survey).lines)
        if words[0] == "fixed"
    ]
    assert statistics.pstdev(errors) == pytest.approx(0.01, rel=0.15)


def knocked_and_jumped():
    steps = [
        Step("fixed", ["A"]),
        Step("station", ["A"], instrument=Instrument()),
        Step("shot", ["B"]),
        Step("shot", ["1"], turn=math.pi / 200),
        Step("session", [], "am"),
        Step("gnss", ["1"], jump=2j),
    ]
    return Survey(0, "mixture", False, 0j, {"A": 0j, "B": 100 + 0j, "1": 20j}, steps, "knock")


def test_the_crew_follows_the_plan_with_the_mistake_still_in_force(monkeypatch):
    asked = {
        "sights": [{"station": "A", "to": "B"}],
        "positions": [{"session": "am", "id": "B"}],
        "tapes": [{"from": "A", "to": "1"}],
    }
    plans = iter([asked, {"tapes": []}])
    monkeypatch.setattr(trials, "compute_and_plan", lambda text: (compute_text(text), next(plans)))
    lines = [line.split() for line in trials.run_trial(knocked_and_jumped()).book.splitlines()]
    backsight, (sight, position, tape) = lines[2], lines[-3:]
    assert (float(backsight[2]) - float(sight[2])) % 400 == pytest.approx(1, abs=0.02)
    assert float(sight[3]) == pytest.approx(100, abs=0.02)
    assert (float(position[2]), position[-1]) == (pytest.approx(2, abs=0.06), "session=am")
    assert float(tape[3]) == pytest.approx(20, abs=0.04)


def test_a_wrong_point_counts_though_a_later_round_withdraws_it(monkeypatch):
    def stage(accepted, tapes):
        point = {"east": 20.16, "north": 0, "class": 4, "kind": "boundary", "accepted": accepted, "withheld": []}
        return {"points": {"1": point}, "findings": [], "tapes": [], "lines": [], "traverses": []}, {"tapes": tapes}

    stages = iter([stage(True, [{"from": "A", "to": "1"}]), stage(False, [])])
    monkeypatch.setattr(trials, "compute_and_plan", lambda text: next(stages))
    trial = trials.run_trial(knocked_and_jumped())
    assert trial.wrong == {"1": (pytest.approx(0.16), 0)}
    assert not trial.wrong_at_end


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("seed", [30, 35, 38, 39])
def test_the_smallest_sigmas_that_a_job_allows_leave_the_proof_sound(seed):
    plant_mistake(survey := draw_survey(seed))
    settings = "job sigma-direction=0.001 sigma-distance=0.001 sigma-tape=0.001 sigma-ppm=0 sigma-centring=0"
    result = compute_text(f"{settings} sigma-gnss=0.001\n{Crew(survey).text()}")
    errors = trials.errors(survey, result)
    surveyed = [name for name, point in result["points"].items() if point["class"] > 1 and point["kind"] == "boundary"]
    assert surveyed
    assert all(errors[name] < 0.16 for name in surveyed if result["points"][name]["accepted"])
