"""The library's entry points. They return the same documents as the commands do with --json."""

import os
from collections.abc import Iterable
from pathlib import Path
from typing import Any


def compute_files(
    *paths: str | os.PathLike[str], given_class: int | None = None, assume: Iterable[str] = ()
) -> dict[str, Any]:
    """The result for a job, or for any mix of field books and instrument files. Raises InputError.

    `given_class` is the class of points that a file gives by coordinates alone. `assume` holds the KEY=VALUE
    words of `--assume`.
    """
    # Imported late, so that using one formula does not load the whole engine.
    from jalon.engine.compute import compute
    from jalon.jobs.inputs import read_inputs
    from jalon.presentation.json.result import result_json
    from jalon.readers.options import read_hints

    ledger, _ = read_inputs([Path(path) for path in paths], read_hints(given_class, assume))
    return result_json(compute(ledger))


def compute_text(text: str) -> dict[str, Any]:
    """The result for a field book held in a string. Raises InputError."""
    from jalon.engine.compute import compute
    from jalon.importing.importer import read_text
    from jalon.presentation.json.result import result_json

    return result_json(compute(read_text(text)))
