"""What this device remembers: the language, the theme, the jobs last opened, and lines that wait for a job."""

import json
import os
from collections.abc import Sequence
from contextlib import suppress
from hashlib import sha256
from pathlib import Path

from jalon.atomic_file import atomic_write
from jalon.home import home_folder

_PREFERENCES, _RECENT = "preferences.json", "recent.json"
_MOST_RECENT = 20


def recall() -> dict[str, str]:
    """The stored preferences."""
    stored = _read(_PREFERENCES)
    return {key: value for key, value in stored.items() if isinstance(value, str)} if isinstance(stored, dict) else {}


def keep(name: str, value: str) -> None:
    """Stores one preference. Raises OSError if the device's folder cannot be written."""
    _write(_PREFERENCES, recall() | {name: value})


def recent() -> list[Path]:
    """The jobs last opened, the latest first, whether or not they are still there."""
    names = _read(_RECENT)
    return [Path(name) for name in names if isinstance(name, str)] if isinstance(names, list) else []


def remember(path: Path) -> None:
    path = path.resolve()
    _save_recent([path, *(other for other in recent() if other != path)])


def forget(path: Path) -> None:
    _save_recent([other for other in recent() if other != path])


def waiting_lines(job: Path) -> list[str]:
    """The lines that had to wait when they were entered for this job, and were neither saved nor dropped since."""
    lines = _read(_waiting_name(job))
    return [line for line in lines if isinstance(line, str)] if isinstance(lines, list) else []


def keep_waiting_lines(job: Path, lines: Sequence[str]) -> None:
    """Replaces those lines, durably. Raises OSError if the device's folder cannot be written."""
    if lines:
        _write(_waiting_name(job), lines)
    else:
        (home_folder() / _waiting_name(job)).unlink(missing_ok=True)


def _waiting_name(job: Path) -> str:
    return f"waiting-{sha256(os.fsencode(job.resolve())).hexdigest()[:16]}.json"


def _save_recent(paths: list[Path]) -> None:
    # The list is a convenience: a full disk must not keep a job from opening.
    with suppress(OSError):
        _write(_RECENT, [str(path) for path in paths[:_MOST_RECENT]])


def _read(name: str) -> object:
    """The content of a JSON file in the device's folder. None if it is missing or damaged."""
    try:
        return json.loads((home_folder() / name).read_text("utf-8"))
    except (OSError, ValueError):
        return None


def _write(name: str, content: object) -> None:
    home_folder().mkdir(mode=0o700, parents=True, exist_ok=True)
    with atomic_write(home_folder() / name, replace=True, failure=OSError) as draft:
        draft.write_text(json.dumps(content), "utf-8")
