"""The error for one line that refuses a whole file."""

from jalon.errors import InputError


class LineError(InputError):
    """An error that refuses a whole file because of one line. Whoever knows the file's name places it with `at`."""

    def __init__(self, cause: str, line: int) -> None:
        super().__init__(cause)
        self.line = line

    def at(self, place: str) -> InputError:
        return InputError(self.cause, f"{place}:{self.line}")
