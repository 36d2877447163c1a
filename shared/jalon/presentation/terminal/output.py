"""Where tables are printed: on a terminal through rich, or plainly into a pipe or a file."""

import os
import sys
from typing import IO, TYPE_CHECKING, Protocol

if TYPE_CHECKING:
    from rich.console import Console

# In a file or a pipe no figure should be folded to fit a width.
UNFOLDED_WIDTH = 200


class Output(Protocol):
    """The part of rich's console that tables use."""

    @property
    def file(self) -> IO[str]: ...

    @property
    def width(self) -> int: ...

    @property
    def is_terminal(self) -> bool: ...

    def out(self, text: str, /, *, style: str, highlight: bool) -> None: ...


class _PlainOutput:
    width, is_terminal = UNFOLDED_WIDTH, False

    def __init__(self, file: IO[str]) -> None:
        self.file = file

    def out(self, text: str, /, *, style: str, highlight: bool) -> None:
        print(text, file=self.file)


def rich_console() -> "Console":
    from rich.console import Console

    return Console(markup=False, emoji=False, highlight=False, width=None if sys.stdout.isatty() else UNFOLDED_WIDTH)


def standard_output() -> Output:
    """Standard output. Rich is slow to load, and is needed only where styles may show."""
    styled = sys.stdout.isatty() or "FORCE_COLOR" in os.environ or "TTY_COMPATIBLE" in os.environ
    return rich_console() if styled else _PlainOutput(sys.stdout)
