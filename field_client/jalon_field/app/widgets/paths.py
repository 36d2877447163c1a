"""File names as they are typed: completed, and read."""

import asyncio
import os
from pathlib import Path

from textual.suggester import Suggester

from jalon.errors import InputError, cite
from jalon.translation import _


def typed_path(typed: str) -> Path:
    """The path that was typed. It takes ~, and the quotes that a terminal puts round a dropped file."""
    text = typed.strip()
    if len(text) > 1 and text[0] == text[-1] and text[0] in "'\"":
        text = text[1:-1]
    try:
        path = Path(text).expanduser()
        path.exists()
    except (RuntimeError, OSError, ValueError):
        raise InputError(_("{name} cannot be a file's name").format(name=cite(text))) from None
    return path


class PathSuggester(Suggester):
    def __init__(self) -> None:
        super().__init__(use_cache=False, case_sensitive=True)

    async def get_suggestion(self, value: str) -> str | None:
        return await asyncio.to_thread(_completed, value)


def _completed(typed: str) -> str | None:
    folder, start = os.path.split(typed)
    try:
        found = min((path for path in Path(folder).expanduser().iterdir() if path.name.startswith(start)), default=None)
        return typed + found.name[len(start) :] + os.sep * found.is_dir() if found and start else None
    except (RuntimeError, OSError, ValueError):
        return None
