"""The field app."""

from pathlib import Path

from jalon.collector import without_collection


def run(path: Path) -> None:
    """Opens the job at `path` in the terminal, until the surveyor quits."""
    # Here, so that the planner's process and the start screen need not load the whole app.
    with without_collection(keep=True):
        from jalon_field.app.launch import launch

    launch(path)
