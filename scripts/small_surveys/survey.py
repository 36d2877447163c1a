"""A survey before it is measured: the true marks, and the steps that the crew will take."""

from collections.abc import Callable
from dataclasses import dataclass, field


@dataclass
class Instrument:
    """One set-up's way of working, and what is wrong with it throughout."""

    zenith: bool = False
    two_faces: bool = False
    oriented: bool = False
    constant: float = 0.0
    scale: float = 1.0
    slope_as_horizontal: bool = False
    degrees: bool = False
    # How far from a mark the prism stands, each time that it is sighted.
    wrong_targets: dict[str, complex] = field(default_factory=dict)


@dataclass(eq=False)
class Step:
    """One entry to measure and write. `marks` are the points really visited.

    The fields from `written` on are for mistakes. `turn` and `jump` begin at this step, and last to the end of its
    set-up or session.
    """

    verb: str
    marks: list[str]
    option: str = ""
    with_distance: bool = True
    instrument: Instrument | None = None
    written: list[str] | None = None
    displaced: complex = 0
    turn: float = 0.0
    jump: complex = 0
    mirrored: bool = False
    degrees: bool = False
    forgotten: bool = False
    retype: Callable[[str], str] | None = None
    # The step whose lines are written again, under the ids or session of this one.
    copy_of: "Step | None" = None


@dataclass
class Survey:
    """Places are north + i·east, so that a phase is a bearing. The ground is a plane that rises along `slope`."""

    seed: int
    method: str
    closing: bool
    slope: complex
    truth: dict[str, complex] = field(default_factory=dict)
    steps: list[Step] = field(default_factory=list)
    mistake: str | None = None
    description: str = ""
    base_error: complex = 0

    def having(self, *verbs: str) -> list[Step]:
        return [step for step in self.steps if step.verb in verbs]

    def groups(self, opener: str) -> list[list[Step]]:
        """Each `station`, `line` or `session` step, followed by the steps that belong to it."""
        member = {"station": "shot", "line": "ortho", "session": "gnss"}[opener]
        groups: list[list[Step]] = []
        for step in self.having(opener, member):
            if step.verb == opener:
                groups.append([])
            groups[-1].append(step)
        return groups
