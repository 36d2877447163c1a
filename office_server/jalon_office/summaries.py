"""What the office last worked out about each job. Reading it costs no computation."""

from typing import Literal, NamedTuple


class Summary(NamedTuple):
    """`classes` counts the points under "1", "2", "3", "4", "floating", "5" and "6".

    `current` is False while the log holds entries that these figures do not know yet. `complete` is the result's.
    """

    points: int
    classes: dict[str, int]
    accepted: int
    undetermined: int
    findings: int
    complete: bool
    sign_off: Literal["none", "signed", "reserved", "changed"]
    moment: int
    current: bool


class ClassStep(NamedTuple):
    """A point's class from this moment on, after work of these crews arrived. `grade` is None without coordinates."""

    moment: int
    crews: tuple[str, ...]
    grade: float | None
    accepted: bool
