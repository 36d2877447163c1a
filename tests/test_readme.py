import shlex
from pathlib import Path

from jalon import compute_text

README = (Path(__file__).parent.parent / "README.md").read_text(encoding="utf-8")


def test_the_first_job_ends_as_the_readme_says():
    commands = [shlex.split(line) for line in README.splitlines() if line.startswith("jalon add")]
    point = compute_text("\n".join(entry for command in commands for entry in command[3:]))["points"]["1"]
    assert (point["class"], point["accepted"]) == (4, True)
