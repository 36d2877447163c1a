"""The language and the theme, remembered on this device."""

import json
from pathlib import Path

from jalon.atomic_file import atomic_write
from jalon.home import home_folder


def recall() -> dict[str, str]:
    """The stored preferences. A missing or damaged file holds none."""
    try:
        stored = json.loads(_file().read_text("utf-8"))
    except (OSError, ValueError):
        return {}
    return {key: value for key, value in stored.items() if isinstance(value, str)} if isinstance(stored, dict) else {}


def keep(name: str, value: str) -> None:
    """Stores one preference. Raises OSError if the device's folder cannot be written."""
    file = _file()
    file.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
    with atomic_write(file, replace=True, failure=OSError) as draft:
        draft.write_text(json.dumps(recall() | {name: value}), "utf-8")


def _file() -> Path:
    return home_folder() / "preferences.json"
