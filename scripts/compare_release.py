"""Runs the last release and the checkout on the same inputs, and prints where their outputs differ.

python scripts/compare_release.py                          # everything but the two large trials
python scripts/compare_release.py proof marks simulated    # these folders
python scripts/compare_release.py --command adjust         # this command

The folders are those of ../shared/cases and ../shared/more-cases, `trials`, `village` and `simulated`. Numbers are
equal within 1e-6. A key that was only added is listed apart, and is no difference. The release's outputs are cached.
"""

import argparse
import difflib
import hashlib
import json
import os
import re
import subprocess
import sys
import tempfile
from collections import Counter
from collections.abc import Iterator
from contextlib import closing
from importlib.metadata import version
from pathlib import Path
from typing import Any, NamedTuple

import release
from release import Outcome, Runner

REFERENCE = release.CHECKOUT.parent / "shared"
COMMANDS = ("read", "compute", "plan", "adjust", "slips", "explain", "text", "export")
EXPORTS = {"csv": ".csv", "fieldbook": ".txt", "dmav": ".xtf", "gama": ".gkf", "html": ".html"}
TOLERANCE = 1e-6
LARGE_BYTES = 700_000
# Points, seed, and the share of blunders.
VILLAGES = ((50, 1, 0.05), (100, 2, 0.03), (100, 3, 0.01), (150, 4, 0.02))
# Of the reference cases, one input in so many is also printed as text and exported.
SAMPLE_EVERY = 4
OUTPUT = "OUTPUT"
MASKS = {
    "ID": re.compile(r"[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}"),
    "DATE": re.compile(r"\d{4}-\d\d-\d\d([T ]\d\d:\d\d(:\d\d(\.\d+)?)?)?|\b\d\d?\.\d\d?\.\d{4}\b"),
}
_SETTING = repr((release.COMMIT, sys.version, version("numpy"), version("scipy"), version("pyproj")))


class Survey(NamedTuple):
    """The input of several commands: `words` are files in `folder`, and options. `asked` is its case's command."""

    group: str
    folder: Path
    words: tuple[str, ...]
    asked: tuple[str, ...] = ()
    sampled: bool = True


class Difference(NamedTuple):
    path: str
    old: object
    new: object


ABSENT = "(absent)"


def differences(old: Any, new: Any, path: str = "") -> Iterator[Difference]:
    """Yields each place where two JSON documents differ. For a key that was added, `old` is `ABSENT`."""
    if isinstance(old, dict) and isinstance(new, dict):
        for key in old | new:
            if key in old and key in new:
                yield from differences(old[key], new[key], f"{path}/{key}")
            else:
                yield Difference(f"{path}/{key}", old.get(key, ABSENT), new.get(key, ABSENT))
        orders = [key for key in old if key in new], [key for key in new if key in old]
        if orders[0] != orders[1]:
            yield Difference(f"{path} (order of keys)", *orders)
    elif isinstance(old, list) and isinstance(new, list):
        if len(old) == len(new):
            for index, (was, now) in enumerate(zip(old, new, strict=True)):
                yield from differences(was, now, f"{path}/{index}")
        else:
            yield Difference(f"{path} ({len(old)} items, now {len(new)})", _lacking(old, new), _lacking(new, old))
    elif type(old) in (int, float) and type(new) in (int, float):
        if not abs(old - new) <= TOLERANCE:
            yield Difference(path, old, new)
    elif type(old) is not type(new) or old != new:
        yield Difference(path, old, new)


def _lacking(items: list[Any], others: list[Any]) -> list[Any]:
    """The items that `others` lacks."""

    def rounded(item: Any) -> str:
        return repr(json.loads(json.dumps(item), parse_float=lambda text: round(float(text), 4) + 0.0))

    held = set(map(rounded, others))
    return [item for item in items if rounded(item) not in held]


def _line_differences(old: str, new: str, name: str) -> Iterator[Difference]:
    if old == new:
        return
    before, after = old.splitlines(keepends=True), new.splitlines(keepends=True)
    for change, start, end, new_start, new_end in difflib.SequenceMatcher(None, before, after).get_opcodes():
        if change != "equal":
            was, now = "".join(before[start:end]), "".join(after[new_start:new_end])
            first = next((at for at, (a, b) in enumerate(zip(was, now, strict=False)) if a != b), 0)
            skip = max(0, first - 30)
            yield Difference(f"{name} line {start + 1}", was[skip:], now[skip:])


def outcome_differences(old: Outcome, new: Outcome, *, as_json: bool) -> Iterator[Difference]:
    if old.status != new.status:
        yield Difference("exit status", (old.status, old.stderr[-120:]), (new.status, new.stderr[-120:]))
        return
    yield from _line_differences(old.stderr, new.stderr, "stderr")
    if as_json and not old.status:
        try:
            yield from differences(json.loads(old.stdout), json.loads(new.stdout))
        except json.JSONDecodeError:
            yield Difference("not JSON", old.stdout, new.stdout)
    else:
        yield from _line_differences(old.stdout, new.stdout, "output")


def surveys(*, large: bool) -> Iterator[Survey]:
    for folder in sorted([*REFERENCE.glob("cases/*/"), *REFERENCE.glob("more-cases/*/")]):
        asked: dict[tuple[str, ...], list[str]] = {}
        for path in sorted(folder.glob("*.json")):
            case = json.loads(path.read_text(encoding="utf-8"))
            asked.setdefault((case["input"], *case.get("args", ())), []).append(case["command"])
        named = {word for words in asked for word in words}
        others = [path.name for path in sorted(folder.iterdir()) if path.suffix != ".json" and path.name not in named]
        for index, words in enumerate([*asked, *((name,) for name in others)]):
            yield Survey(folder.name, folder, words, tuple(asked.get(words, ())), index % SAMPLE_EVERY == 0)
    for path in sorted(REFERENCE.glob("trials/*")):
        small = path.stat().st_size < LARGE_BYTES
        if small or large:
            yield Survey("trials", path.parent, (path.name,), sampled=small)
    village = release.unpack() / "scripts" / "village"
    days = ("office.txt", "aline.txt", "bruno.txt", "aline-last-tapes.txt")
    yield from (Survey("village", village, days[:count]) for count in (2, 3, 4))
    for points, seed, blunders in VILLAGES:
        path = _simulated(points, seed, blunders)
        yield Survey("simulated", path.parent, (path.name,), sampled=seed == 1)


def _simulated(points: int, seed: int, blunders: float) -> Path:
    """A field book from the release's simulator."""
    path = release.cache_folder() / f"village-{points}-{seed}-{blunders}.book"
    if not path.exists():
        tree = release.unpack()
        program = (
            "import runpy, sys; simulate = runpy.run_path(sys.argv[1])['simulate']\n"
            f"for crew, line in simulate({points}, {seed}, blunders={blunders}).entries: print(line)"
        )
        command = [sys.executable, "-c", program, str(tree / "scripts" / "village_simulator.py")]
        _write_whole(path, subprocess.check_output(command, env=release.environment(tree), encoding="utf-8"))
    return path


def _write_whole(path: Path, text: str) -> None:
    draft = path.with_name(f"{path.name}.{os.getpid()}")
    draft.write_text(text, encoding="utf-8")
    draft.replace(path)


class Comparison:
    """Runs commands on both sides, prints their differences, and counts them."""

    def __init__(self, scratch: Path, shown: int) -> None:
        self.old, self.new = Runner(release.unpack()), Runner(release.CHECKOUT)
        self.compared = 0
        self.differing: Counter[str] = Counter()
        self.added: Counter[str] = Counter()
        self._scratch, self._shown = scratch, shown

    def close(self) -> None:
        self.old.close()
        self.new.close()

    def command_lines(self, survey: Survey, name: str) -> Iterator[list[str]]:
        """The command lines for one of `COMMANDS`, if it applies to this survey."""
        words, network = survey.words, survey.words[0].endswith(".gkf")
        if name in survey.asked or name == ("adjust" if network else "compute"):
            yield [name, *words, "--json"]
        elif network:
            if name == "export" and survey.sampled:
                yield ["export", *words, "-o", f"{OUTPUT}.gkf"]
        elif name == "read":
            yield ["read", words[0], "--json"]
        elif (computed := self.released(survey, ["compute", *words, "--json"])).status:
            return
        elif name in ("plan", "adjust", "slips"):
            yield [name, *words, "--json"]
        elif name == "explain":
            yield from (["explain", *words, point, "--json"] for point in _points_to_explain(computed))
        elif name == "text" and survey.sampled:
            yield ["compute", *words]
        elif name == "export" and survey.sampled:
            yield from (["export", *words, "-o", OUTPUT + suffix, "--format", kind] for kind, suffix in EXPORTS.items())

    def compare(self, survey: Survey, command: list[str]) -> None:
        old, new = self.released(survey, command), self._run(self.new, survey, command)
        found = []
        for difference in outcome_differences(old, new, as_json="--json" in command):
            if difference.old is ABSENT:
                general = re.sub(r"(?<=^/points)/[^/]+(?=/)|/\d+(?=/)", "/*", difference.path)
                self.added[f"{command[0]} {general}"] += 1
            else:
                found.append(difference)
        self.compared += 1
        if found:
            self.differing[command[0]] += 1
            print(f"{survey.group}: jalon {' '.join(command)}")
            for path, was, now in found[: self._shown]:
                print(f"    {path}: {was!r:.200} -> {now!r:.200}")
            if len(found) > self._shown:
                print(f"    and {len(found) - self._shown} more")
            sys.stdout.flush()

    def released(self, survey: Survey, command: list[str]) -> Outcome:
        """The release's outcome, from the cache if it is there."""
        key = hashlib.sha256(repr((_SETTING, MASKS, command)).encode())
        for word in survey.words:
            if (survey.folder / word).is_file():
                key.update((survey.folder / word).read_bytes())
        path = release.cache_folder() / "outputs" / f"{key.hexdigest()}.json"
        if not path.exists():
            path.parent.mkdir(exist_ok=True)
            _write_whole(path, json.dumps(self._run(self.old, survey, command)))
        return Outcome(*json.loads(path.read_text(encoding="utf-8")))

    def _run(self, runner: Runner, survey: Survey, command: list[str]) -> Outcome:
        """For an export, `stdout` is the file that it wrote, with ids and dates masked."""
        name = next((word for word in command if word.startswith(f"{OUTPUT}.")), OUTPUT)
        output = self._scratch / name
        variables = {"JALON_GRIDS": REFERENCE / "geoid", "JALON_HOME": self._scratch / "home"}
        status, stdout, stderr = runner.run(
            ["jalon", *(output if word == name else word for word in command)], survey.folder, variables
        )
        if output.exists():
            stdout = output.read_bytes().decode(errors="backslashreplace")
            output.unlink()
            for mask, pattern in MASKS.items():
                stdout = pattern.sub(mask, stdout)
        return Outcome(status, stdout, stderr.replace(str(output), name))


def _points_to_explain(computed: Outcome) -> list[str]:
    """The last point of each of the three worst classes, and one that is undetermined."""
    result = json.loads(computed.stdout)
    by_class = {(not point["accepted"], point["class"] or 0): name for name, point in result["points"].items()}
    return [*(by_class[key] for key in sorted(by_class)[-3:]), *result["undetermined"][:1]]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folders", nargs="*", metavar="FOLDER")
    parser.add_argument("--command", action="append", choices=COMMANDS, help="only this; `text` is compute's table")
    parser.add_argument("--input", default="", metavar="TEXT", help="only the files with this text in their name")
    parser.add_argument("--large", action="store_true", help="also the two large trials")
    parser.add_argument("--show", type=int, default=4, metavar="N", help="differences to print for each command")
    options = parser.parse_args()
    try:
        every = list(surveys(large=options.large))
    except release.MissingReleaseError as error:
        parser.error(str(error))
    groups = sorted({survey.group for survey in every})
    if unknown := set(options.folders) - set(groups):
        parser.error(f"no folder {', '.join(sorted(unknown))}; there are {', '.join(groups)}")
    if not REFERENCE.is_dir():
        print("../shared is absent, so only the villages are compared.")
    with tempfile.TemporaryDirectory() as scratch, closing(Comparison(Path(scratch), options.show)) as comparison:
        for survey in every:
            if survey.group in (options.folders or groups) and options.input in " ".join(survey.words):
                for name in options.command or COMMANDS:
                    for command in comparison.command_lines(survey, name):
                        comparison.compare(survey, command)
    for key, count in sorted(comparison.added.items()):
        print(f"added key: {key} ({count} times)")
    by_command = "".join(f", {name} {count}" for name, count in comparison.differing.items())
    print(f"{comparison.compared} outputs compared, {comparison.differing.total()} differ{by_command}")
    return int(bool(comparison.differing) or not comparison.compared)


if __name__ == "__main__":
    sys.exit(main())
