"""The guides' commands give the quoted output and the true points, and all links of the manual resolve."""

import importlib
import math
import re
import shlex
import sys
from pathlib import Path

import pytest

from jalon import compute_files

ROOT = Path(__file__).resolve().parent.parent
GUIDES = ROOT / "docs" / "guide"
NAMES = ("README.md", "CONTRIBUTING.md", "docs/**/*.md")
PAGES = sorted({page.resolve() for name in NAMES for page in ROOT.glob(name)})
PROGRAMS = {"jalon": "jalon_field.cli", "jalon-office": "jalon_office.cli"}
# REFs and invitations differ in every run.
VARIABLE = re.compile(r"(\b[0-9a-f]{12}\b|jalon1_\S+)")

# Each guide's job, with the true east, north and class of its new points.
TRUTH = {
    "first-survey": ("garden.jalon", {"1": (20, 20, 4), "2": (40, 20, 4), "3": (40, 0, 4)}),
    "free-station": ("free.jalon", {"F": (140, 130, 2), "21": (166, 136, 4)}),
    "traverse": ("route.jalon", {"T1": (180, 130, 2), "T2": (250, 90, 2)}),
    "instrument-file": ("day.jalon", {"11": (120, 120, 4), "12": (125, 100, 4)}),
    "failed-check": ("mend.jalon", {"11": (120, 120, 4), "12": (121.213, 78.787, 4), "13": (100, 72, 4)}),
    "two-crews": ("aline.jalon", {"11": (120, 120, 3)}),
    "hand-over": ("parcel.jalon", {"11": (2600120, 1200120, 4), "12": (2600125, 1200100, 4)}),
    "mutation": ("lots.jalon", {"7": (13.333, 0, 3), "8": (13.333, 30, 3)}),
    "keeping-safe": ("saved.jalon", {"A": (100, 100, 1), "B": (180, 110, 1)}),
}


class Terminal:
    """Runs commands in this process. `actual` maps a guide's REFs, invitations and address to those of this run."""

    def __init__(self, monkeypatch, capsys):
        self.monkeypatch, self.capsys, self.actual = monkeypatch, capsys, {}

    def run(self, command):
        words = shlex.split(re.sub(r'[^\s"]+', lambda word: self.actual.get(word[0], word[0]), command))
        self.monkeypatch.setattr(sys, "argv", words)
        with pytest.raises(SystemExit) as stop:
            importlib.import_module(PROGRAMS[words[0]]).main()
        output, notices = self.capsys.readouterr()
        assert not stop.value.code, f"{command}\n{output}{notices}"
        return notices + output

    def follow(self, guide):
        """Runs each `$` line and matches its quoted output, where `...` is any lines. `cat` shows a file to write."""
        for block in re.findall(r"```console\n(.*?)```", read(GUIDES / f"{guide}.md"), re.DOTALL):
            for command, quoted in re.findall(r"^\$ (.*)\n((?:[^$].*\n)*)", block, re.MULTILINE):
                if command.startswith("cat "):
                    Path(command.removeprefix("cat ")).write_text(quoted, encoding="utf-8")
                    continue
                output = self.run(command)
                if quoted:
                    found = re.fullmatch("".join(map(line_pattern, quoted.splitlines())), output)
                    assert found, f"{command}\n{output}"
                    self.actual.update(zip(VARIABLE.findall(quoted), found.groups(), strict=True))


def read(page):
    return page.read_text(encoding="utf-8")


def line_pattern(line):
    if line == "...":
        return r"(?:.*\n)*?"
    return VARIABLE.pattern.join(map(re.escape, VARIABLE.split(line)[::2])) + r" *\n"


@pytest.fixture
def terminal(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("JALON_LANGUAGE", raising=False)
    return Terminal(monkeypatch, capsys)


def assert_true_points(guide):
    job, truth = TRUTH[guide]
    points = compute_files(job)["points"]
    for name, (east, north, point_class) in truth.items():
        point = points[name]
        assert math.dist((point["east"], point["north"]), (east, north)) < 0.003
        assert (point["class"], point["accepted"]) == (point_class, True)


def test_every_guide_with_commands_has_a_known_truth():
    assert {page.stem for page in GUIDES.glob("*.md") if "```console" in read(page)} == TRUTH.keys()


@pytest.mark.parametrize("guide", sorted(TRUTH.keys() - {"two-crews"}))
def test_a_guide_ends_on_the_true_points(guide, terminal):
    terminal.follow(guide)
    assert_true_points(guide)


@pytest.mark.slow
def test_two_crews_confirm_each_others_point(terminal, office, monkeypatch):
    monkeypatch.setenv("JALON_OFFICE_DATA", str(office.data))
    terminal.actual["http://127.0.0.1:8470"] = office.url
    terminal.follow("two-crews")
    assert_true_points("two-crews")


def test_a_wrong_angle_in_the_traverse_is_named_as_the_guide_says(terminal):
    terminal.follow("traverse")
    ref = re.search(r"(\w{12}) .*shot T2 255", terminal.run("jalon log route.jalon"))[1]
    terminal.run(f'jalon add route.jalon "correct {ref} shot T2 256.8893 80.625"')
    quoted = re.search(r"^> (.*)", read(GUIDES / "traverse.md"), re.MULTILINE)[1]
    assert quoted in terminal.run("jalon compute route.jalon")
    assert compute_files("route.jalon")["points"]["T1"]["class"] == 6


def prose(page):
    return re.sub(r"```.*?```", "", read(page), flags=re.DOTALL)


def anchors(page):
    headings = re.findall(r"^#+ (.*)", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.relative_to(ROOT).as_posix())
def test_every_link_resolves(page):
    broken = []
    for link in re.findall(r"\]\((?!\w+:)([^)\s]+)\)", prose(page)):
        path, _, anchor = link.partition("#")
        target = page.parent / path if path else page
        if not target.exists() or (anchor and anchor not in anchors(target)):
            broken.append(link)
    assert broken == []
