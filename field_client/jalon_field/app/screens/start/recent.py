"""The jobs last opened on this device."""

import json
from contextlib import suppress
from pathlib import Path

from jalon.atomic_file import atomic_write
from jalon.home import home_folder
from jalon.journal.errors import StoreError

_MOST = 20


def recent() -> list[Path]:
    """The jobs last opened, the latest first, whether or not they are still there."""
    try:
        names = json.loads(_list_file().read_text(encoding="utf-8"))
    except (OSError, ValueError):
        return []
    return [Path(name) for name in names if isinstance(name, str)] if isinstance(names, list) else []


def remember(path: Path) -> None:
    path = path.resolve()
    _save([path, *(other for other in recent() if other != path)])


def forget(path: Path) -> None:
    _save([other for other in recent() if other != path])


def _save(paths: list[Path]) -> None:
    target = _list_file()
    # The list is a convenience: a full disk must not keep a job from opening.
    with suppress(OSError, StoreError):
        target.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
        with atomic_write(target, replace=True) as draft:
            draft.write_text(json.dumps([str(path) for path in paths[:_MOST]]), encoding="utf-8")


def _list_file() -> Path:
    return home_folder() / "recent.json"
