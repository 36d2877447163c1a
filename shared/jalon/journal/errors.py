"""What can go wrong with the log, other than bad input."""


class StoreError(Exception):
    """A job file or the device's key could not be read or written."""


class SyncError(Exception):
    """An exchange with the office did not finish. Nothing is lost, and trying again is harmless."""


class RefusedError(SyncError):
    """The office itself said no, over its signature."""


class FormatError(ValueError):
    """Bytes that are not what the format or the protocol asks for."""
