"""A likely slip, as data."""

from dataclasses import dataclass
from typing import NamedTuple

from jalon.book.entries import Ref


class Changed(NamedTuple):
    """One value of an entry, by its name in the entry language, as typed and as probably meant."""

    name: str
    old: str
    new: str


@dataclass(frozen=True, slots=True)
class Correction:
    """The change to one entry. `old` and `new` are whole entries. One from a loose `file` has no REF to correct.

    If `new` is empty, the entry is to be voided.
    """

    ref: Ref | None
    file: str | None
    crew: str
    verb: str
    old: str
    new: str
    values: tuple[Changed, ...]

    @property
    def line(self) -> str:
        """What to add to the job, or to put in the file in place of `old`."""
        if not self.new:
            return f"void {self.ref}" if self.ref else f"# {self.old}"
        return f"correct {self.ref} {self.new}" if self.ref else self.new


@dataclass(frozen=True, slots=True)
class Slip:
    """A likely slip. `checks` is how many it mends, and `misfit` the largest discrepancy left among them, in metres.

    `points` are those whose checks it mends. `weight` is a logarithm of its likelihood, good only for ranking. It
    explains the evidence only together with its `companions`: the slip in a failed set-up behind it, or in one more
    tape.

    One that `voids` a measurement in favour of its repeat is `about` some points, and `loses` those that nothing else
    places. It `unchecks` the marks whose `use=check` measurements go with it.
    """

    kind: str
    corrections: tuple[Correction, ...]
    checks: int
    misfit: float
    points: frozenset[str]
    weight: float
    companions: tuple["Slip", ...] = ()
    about: tuple[str, ...] = ()
    loses: tuple[str, ...] = ()
    unchecks: tuple[str, ...] = ()

    @property
    def voids(self) -> bool:
        return not self.corrections[0].new

    @property
    def lines(self) -> tuple[str, ...]:
        return tuple(correction.line for correction in self.corrections)

    @property
    def alters_a_check(self) -> bool:
        """Whether it changes a taped length, which no longer checks the coordinates once it is made to fit them."""
        return any(c.verb in ("tape", "line") and v.name == "length" for c in self.corrections for v in c.values[:1])


class Case(NamedTuple):
    """The suspects that share their likeliest slip. `slips` are alternatives, and may be none."""

    points: tuple[str, ...]
    slips: tuple[Slip, ...]
