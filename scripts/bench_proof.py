"""Counts wrong points accepted, and sound points refused, in small surveys whose crews follow the plan.

python scripts/bench_proof.py FIRST COUNT [--sound | --mistakes] [--method M] [--mistake K] [--processes 2] [--release]
python scripts/bench_proof.py --show SEED [--sound] [--release]

A seed gives one survey, which is run sound and with its one mistake. `--method` and `--mistake` pass over the seeds
that do not match, so a seed means the same survey under any options.
"""

import argparse
import os
import subprocess
import sys
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ProcessPoolExecutor
from itertools import islice
from pathlib import Path

import release
from small_surveys.layouts import METHODS, STRONG, draw_survey
from small_surveys.mistakes import MISTAKES, plant_mistake
from small_surveys.survey import Survey
from small_surveys.trial import SOURCE, Trial, run_trial

SEEDS_SHOWN = 12


def make_survey(seed: int, with_mistake: bool) -> Survey:
    survey = draw_survey(seed)
    if with_mistake:
        plant_mistake(survey)
    return survey


def run_seed(case: tuple[int, bool]) -> Trial:
    return run_trial(make_survey(*case))


def select_seeds(options: argparse.Namespace, with_mistake: bool) -> Iterable[int]:
    def matches(seed: int) -> bool:
        survey = make_survey(seed, with_mistake)
        return options.method in (None, survey.method) and options.mistake in (None, survey.mistake)

    # The limit ends the search for a mistake that the method has no place for.
    seeds = range(options.first, options.first + 1000 * options.count)
    return islice(filter(matches, seeds) if options.method or options.mistake else seeds, options.count)


def share(part: int, whole: int) -> str:
    return f"{part} of {whole} ({100 * part / max(whole, 1):.1f} %)"


def seeds_of(trials: Sequence[Trial]) -> str:
    return " ".join(str(trial.seed) for trial in trials[:SEEDS_SHOWN]) + " ..." * (len(trials) > SEEDS_SHOWN)


def grouped(trials: Iterable[Trial], key: Callable[[Trial], str]) -> list[tuple[str, list[Trial]]]:
    groups = defaultdict(list)
    for trial in trials:
        groups[key(trial)].append(trial)
    return sorted(groups.items())


def print_count(label: str, trials: Sequence[Trial], holds: Callable[[Trial], object]) -> None:
    found = [trial for trial in trials if holds(trial)]
    print(f"{label}: {share(len(found), len(trials))}  {seeds_of(found)}".rstrip())


def print_wrong(trials: Sequence[Trial]) -> None:
    wrong = [trial for trial in trials if trial.wrong]
    print(f"Surveys with a wrong surveyed point accepted at any stage: {share(len(wrong), len(trials))}")
    print(f"  still so after the plan: {sum(trial.wrong_at_end for trial in trials)}")
    for kind, group in grouped(trials, lambda trial: trial.mistake or "no mistake"):
        print_count(f"  {kind:20}", group, lambda trial: trial.wrong)
    for trial in wrong[:40]:
        metres, stage = max(trial.wrong.values())
        print(f"  seed {trial.seed}, {trial.method}, {metres:.2f} m, round {stage}: {trial.description or 'sound'}")


def print_givens(trials: Sequence[Trial]) -> None:
    print("Surveys with a wrong given point, in which one stays accepted:")
    for label, fails in (("a check fails", True), ("no check fails", False)):
        group = [trial for trial in trials if trial.wrong_givens and trial.check_fails == fails]
        print_count(f"  {label}", group, lambda trial: trial.wrong_givens_accepted)


def unaccepted(trials: Iterable[Trial]) -> str:
    counts = [(len(trial.unaccepted), trial.sound) for trial in trials]
    return share(sum(left for left, _ in counts), sum(sound for _, sound in counts))


def print_unaccepted(trials: Sequence[Trial]) -> None:
    strong = [trial for trial in trials if trial.closing and trial.method in STRONG]
    print("Sound points left unaccepted after the plan:")
    for label, group in (("(a) closing crews, strong methods", strong), ("(b) all crews and methods", trials)):
        print(f"  {label}: {unaccepted(group)}")
        for reason, count in Counter(why for trial in group for why in trial.unaccepted.values()).most_common(8):
            having = [trial for trial in group if reason in trial.unaccepted.values()]
            print(f"    {count:6} {reason}  {seeds_of(having[:6])}")
    print(f"  {'by method':22}{'closing crews':26}other crews")
    for method, group in grouped(trials, lambda trial: trial.method):
        closing, others = (unaccepted(trial for trial in group if trial.closing == want) for want in (True, False))
        print(f"  {method:22}{closing:26}{others}")


def print_figures(title: str, trials: Sequence[Trial]) -> None:
    print(f"\n== {len(trials)} surveys {title}, seeds {trials[0].seed} to {trials[-1].seed}")
    print_wrong(trials)
    if trials[0].mistake:
        print_givens(trials)
    else:
        print_count("Surveys with a point in class 6", trials, lambda trial: trial.class_six)
        print_count("Surveys with a failed check", trials, lambda trial: trial.check_fails)
    print_count("Surveys with a sound given point not accepted", trials, lambda trial: trial.sound_givens_refused)
    print_unaccepted(trials)
    points = max(1, sum(trial.surveyed for trial in trials))
    measured = (f"{sum(trial.measured[key] for trial in trials) / points:.3f} {key}" for key in trials[0].measured)
    print("Measured for the plan, per surveyed point:", ", ".join(measured))
    print_count("Not judged to the end, as an entry was refused", trials, lambda trial: trial.refused)
    print_count("Not judged to the end, as Jalon crashed", trials, lambda trial: trial.crash)
    in_jalon, in_all = sum(trial.jalon_seconds for trial in trials), sum(trial.seconds for trial in trials)
    print(
        f"Processor time per survey: {1000 * in_jalon / len(trials):.0f} ms in Jalon, "
        f"{1000 * (in_all - in_jalon) / len(trials):.1f} ms to measure and judge"
    )


def show(trial: Trial) -> None:
    """Prints the field book, and the outcome as comments, so that `jalon compute` reads the output."""
    notes = [
        f"seed {trial.seed}, {trial.method}, {'closing' if trial.closing else 'other'} crew",
        f"mistake: {trial.mistake}: {trial.description}" if trial.mistake else "no mistake",
        f"the last {sum(trial.measured.values())} measurements follow the plan: {trial.measured}",
        *(f"WRONG {name}: {metres:.3f} m, first accepted in round {at}" for name, (metres, at) in trial.wrong.items()),
        *(
            f"wrong given {name}: {metres:.3f} m, {'' if name in trial.wrong_givens_accepted else 'not '}accepted"
            for name, metres in trial.wrong_givens.items()
        ),
        *(f"sound given {name}: not accepted" for name in trial.sound_givens_refused),
        *(f"unaccepted {name}: {reason}" for name, reason in trial.unaccepted.items()),
        *trial.findings,
        *(trial.refused + trial.crash).splitlines(),
    ]
    print(trial.book + "\n".join(f"# {note}" for note in notes))


def parse_options() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("first", type=int, nargs="?", default=0)
    parser.add_argument("count", type=int, nargs="?", default=100)
    only = parser.add_mutually_exclusive_group()
    only.add_argument("--sound", action="store_true", help="only surveys without a mistake")
    only.add_argument("--mistakes", action="store_true", help="only surveys with a mistake")
    only.add_argument("--mistake", choices=MISTAKES, help="only this mistake")
    parser.add_argument("--method", choices=METHODS, help="only this method")
    parser.add_argument("--processes", type=int, choices=(1, 2), default=1)
    parser.add_argument("--release", action="store_true", help="judge the last release, not the checkout")
    parser.add_argument("--show", type=int, metavar="SEED", help="print one survey as it ended")
    return parser.parse_args()


def main() -> int:
    options = parse_options()
    if options.release and not SOURCE.is_relative_to(tree := release.unpack()):
        environment = release.environment(tree)
        environment["PYTHONPATH"] += os.pathsep + str(Path(__file__).resolve().parent)
        return subprocess.run([sys.executable, __file__, *sys.argv[1:]], env=environment, check=False).returncode
    if options.show is not None:
        show(run_seed((options.show, not options.sound)))
        return 0
    print(f"Jalon from {SOURCE}")
    runs = {"with a mistake": True} if not options.sound else {}
    runs |= {} if options.mistakes or options.mistake else {"without a mistake": False}
    for title, with_mistake in runs.items():
        cases = [(seed, with_mistake) for seed in select_seeds(options, with_mistake)]
        if not cases:
            sys.exit("No survey matches these options.")
        if options.processes == 1:
            trials = list(map(run_seed, cases))
        else:
            with ProcessPoolExecutor(options.processes) as pool:
                trials = list(pool.map(run_seed, cases, chunksize=10))
        print_figures(title, trials)
    return 0


if __name__ == "__main__":
    sys.exit(main())
