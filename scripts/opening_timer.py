"""Times `jalon open` in a real terminal, by what appears on it. For bench_app.py; it needs Linux."""

import os
import pty
import re
import select
import subprocess
import sys
import time
from itertools import cycle
from pathlib import Path
from typing import NamedTuple

import release

_TERMINAL = {"TERM": "xterm-256color", "COLUMNS": "140", "LINES": "40", "JALON_LANGUAGE": "en"}
_FIRST_SCREEN, _FIRST_KEY = "for guided forms", "§"
# What only each step puts on the screen, in a job that has failed points.
_STEPS = {
    "first key": _FIRST_KEY,
    "first entry saved": "saved [0-9a-f]{12}",
    "classes shown": "in class 6|class 6:",
    "proof complete": "points left",
}
_PATIENCE = 900
# Letters that only typing puts there, and the seconds between them.
_LETTERS, _KEY_PAUSE = "бгджзилпфц", 0.25


class Elapsed(NamedTuple):
    """Seconds since the command was started, and the processor time of the app's own process by then."""

    wall: float
    processor: float


class Opening(NamedTuple):
    """When each step was seen, and how many seconds each key took to appear meanwhile."""

    steps: dict[str, Elapsed]
    keys: list[float]


def time_opening(job: Path, tree: Path, until: str, *, typing: bool = False) -> Opening:
    """Opens a job with the source in `tree`, until a step is seen.

    With `typing`, it enters a note at once and then goes on pressing keys, and every step is timed.
    """
    ours, theirs = pty.openpty()
    command, started = [sys.executable, "-m", "jalon_field.cli", "open", str(job)], time.perf_counter()
    environment = release.environment(tree) | _TERMINAL
    app = subprocess.Popen(command, stdin=theirs, stdout=theirs, stderr=theirs, env=environment)
    os.close(theirs)
    awaited = dict(_STEPS) if typing else {until: _STEPS[until]}
    opening, letters = Opening({}, []), cycle(_LETTERS)
    screen, key, pressed = b"", _FIRST_SCREEN, started
    try:
        while until in awaited:
            if select.select([ours], [], [], 0.01)[0]:
                screen = screen[-40:] + os.read(ours, 1 << 16)
            text, now = screen.decode(errors="ignore"), time.perf_counter()
            if now - started > _PATIENCE:
                raise TimeoutError(f"never seen: {', '.join(awaited)}")
            for step in [step for step, sign in awaited.items() if re.search(sign, text)]:
                opening.steps[step] = Elapsed(now - started, _processor_seconds(app.pid))
                del awaited[step]
            if typing and key == _FIRST_SCREEN and key in text:
                os.write(ours, f"note {_FIRST_KEY}\r".encode())
                key, pressed = "", now
            elif typing and key and key in text:
                opening.keys.append(now - pressed)
                key = ""
            elif not key and now - pressed > _KEY_PAUSE:
                key, pressed = next(letters), now
                os.write(ours, f"\x7f{key}".encode())
    finally:
        app.kill()
        app.wait()
        os.close(ours)
    return opening


def _processor_seconds(process: int) -> float:
    user, system = Path(f"/proc/{process}/stat").read_text().rpartition(")")[2].split()[11:13]
    return (int(user) + int(system)) / os.sysconf("SC_CLK_TCK")
