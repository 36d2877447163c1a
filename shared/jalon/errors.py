"""The one error that means "the input is at fault", and the wording of causes."""

import errno

from jalon.translation import _

# ERROR_SHARING_VIOLATION and ERROR_LOCK_VIOLATION.
_WINDOWS_IN_USE = (32, 33)


class InputError(ValueError):
    """Bad input. Reads `place: cause`, where the place is `file:line` or a file's name."""

    def __init__(self, cause: str, place: str | None = None) -> None:
        super().__init__(f"{place}: {cause}" if place else cause)
        self.cause = cause
        self.place = place

    def at(self, place: str) -> "InputError":
        """The same error, placed, unless it already knows where it arose."""
        return self if self.place else InputError(self.cause, place)


def plain_cause(error: OSError) -> str:
    """Why a file could not be used. For one that is locked or read-only, it also says what to do."""
    if getattr(error, "winerror", None) in _WINDOWS_IN_USE:
        return _("another program has the file open; close it there, then try again")
    if error.errno == errno.EROFS:
        return _("the disk is read-only; unlock it, or use another one")
    # Windows often reports a file that is held open in the same way as one that is read-only.
    if isinstance(error, PermissionError):
        return _(
            "access is denied; close any program that has the file open, "
            "and check that neither it nor its folder is read-only"
        )
    return error.strerror or str(error)


def cite(value: object) -> str:
    """A value for an error message: short, and safe to print."""
    text = value if isinstance(value, str) else f"<{type(value).__name__}>"
    text = "".join(c if c.isprintable() else f"<U+{ord(c):04X}>" for c in text[:40]) + "…" * (len(text) > 40)
    return f'"{text}"'
