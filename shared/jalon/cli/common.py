"""The output and exit statuses that the field's and the office's command lines share."""

import io
import json
import os
import sys
from collections.abc import Awaitable, Callable, Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, NoReturn, TypeVar

from jalon.errors import InputError, plain_cause
from jalon.journal.errors import StoreError, SyncError
from jalon.readers.options import read_hints

if TYPE_CHECKING:
    from jalon.book.ledger import Ledger
    from jalon.jobs.job import Job
    from jalon.presentation.terminal.output import Output

T = TypeVar("T")

FAILED = 1
BAD_INPUT = 2
INTERRUPTED = 130
_encode = json.JSONEncoder(allow_nan=False, check_circular=False).encode


def run_command(command: Callable[[], object], name: str) -> NoReturn:
    """Runs a command of the program of this name, and exits. An error becomes a notice and an exit status."""
    for stream in (sys.stdout, sys.stderr):
        # Windows would redirect in a code page that may have no φ, nor the letters of a point's name.
        if isinstance(stream, io.TextIOWrapper):
            chosen = stream.isatty() or os.environ.get("PYTHONIOENCODING")
            stream.reconfigure(encoding=None if chosen else "utf-8", errors="backslashreplace")
    try:
        try:
            command()
        finally:
            sys.stdout.flush()
    except KeyboardInterrupt:
        sys.exit(INTERRUPTED)
    except InputError as error:
        print_notices([str(error)])
        sys.exit(BAD_INPUT)
    except (SyncError, StoreError) as error:
        print_notices([str(error)])
        sys.exit(FAILED)
    except OSError as error:
        if not isinstance(error, BrokenPipeError):
            print_notices([f"{error.filename or name}: {plain_cause(error)}"])
        # Python would fail on the same output once more while exiting.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        sys.exit(FAILED)
    sys.exit(0)


def in_job(path: Path, work: Callable[["Job"], Awaitable[T]]) -> T:
    """Opens a job file, works on it, and closes it."""
    from jalon.jobs.job import Job
    from jalon.jobs.run_async import run_in

    return run_in(Job.open(path), work)


def print_notices(notices: Iterable[str]) -> None:
    """Prints notices on standard error, which leaves standard output to what scripts read."""
    for notice in notices:
        print(notice, file=sys.stderr)


def read_ledger(inputs: Sequence[Path], grade: int | None, assume: list[str] | None) -> "Ledger":
    """Reads a command's inputs, as its --class and --assume say, and prints the notices."""
    from jalon.jobs.inputs import read_inputs

    ledger, notices = read_inputs(inputs, read_hints(grade, assume))
    print_notices(notices)
    return ledger


def counted(count: int, one: str = "entry", many: str = "entries") -> str:
    return f"{count} {one if count == 1 else many}"


def print_json(document: object) -> None:
    """Prints JSON with a line for each point, tape or entry: much faster than full indentation, and easy to search."""
    print(_json_text(document, ""))


def _json_text(value: object, indent: str) -> str:
    items = value.values() if isinstance(value, dict) else value if isinstance(value, list) else ()
    if not any(isinstance(item, list | dict) for item in items):
        return _encode(value)
    inner = indent + "  "
    if isinstance(value, dict):
        texts = map(_encode, items) if indent else (_json_text(item, inner) for item in items)
        lines, brackets = map(": ".join, zip(map(_encode, value), texts, strict=True)), "{}"
    else:
        lines, brackets = map(_encode, items), "[]"
    body = f",\n{inner}".join(lines)
    return f"{brackets[0]}\n{inner}{body}\n{indent}{brackets[1]}"


def console() -> "Output":
    from jalon.presentation.terminal.output import standard_output

    return standard_output()
