"""The one error that means "the input is at fault"."""


class InputError(ValueError):
    """Bad input. Reads `place: cause`, where the place is `file:line` or a file's name."""

    def __init__(self, cause: str, place: str | None = None) -> None:
        super().__init__(f"{place}: {cause}" if place else cause)
        self.cause = cause
        self.place = place

    def at(self, place: str) -> "InputError":
        """The same error, placed, unless it already knows where it arose."""
        return self if self.place else InputError(self.cause, place)


def cite(value: object) -> str:
    """A value for an error message: short, and safe to print."""
    text = value if isinstance(value, str) else f"<{type(value).__name__}>"
    text = "".join(c if c.isprintable() else f"<U+{ord(c):04X}>" for c in text[:40]) + "…" * (len(text) > 40)
    return f'"{text}"'
