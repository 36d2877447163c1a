"""The errors of the log and of sync, other than bad input."""


class StoreError(Exception):
    """A job file or the device's key could not be read or written."""


class DamageError(StoreError):
    """A file no longer holds what was written to it."""


class UnsavedError(StoreError):
    """These `lines` could not be stored. They are handed back, because a pipe cannot be read twice."""

    def __init__(self, cause: str, lines: list[str]) -> None:
        super().__init__(cause)
        self.lines = lines

    def listed(self) -> StoreError:
        """With the lines in its message, for a command that ends on it."""
        return StoreError("\n".join([str(self), "Not saved:", *self.lines]))


class SyncError(Exception):
    """An exchange with the office did not finish. Nothing is lost, and trying again is harmless."""


class RefusedError(SyncError):
    """The office itself said no, over its signature."""


class FormatError(ValueError):
    """Bytes that are not what the format or the protocol asks for."""
