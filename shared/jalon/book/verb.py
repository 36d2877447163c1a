"""A row of the table of verbs, and its slots."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

from jalon.book.entries import Entry
from jalon.book.list_values import Refs, Several
from jalon.book.values import Value
from jalon.errors import InputError
from jalon.frozen import frozen
from jalon.translation import N_, _

E = TypeVar("E", bound=Entry)


@frozen
class Slot:
    """One value of a verb. `name` is its stored name, and `attribute` the entry's, where that differs.

    Refusals call it by its translated `label`, or else by its name. `missing` is the refusal if it is left out.
    """

    name: str
    value: Value
    attribute: str | None = None
    label: str | None = None
    missing: str = N_("a value is missing; write: {usage}")

    def stored(self, typed: str, unit: str) -> Any:
        try:
            return self.value.stored(typed, unit)
        except InputError as error:
            raise self.refusal(error) from None

    def meaning(self, stored: Any) -> Any:
        try:
            return self.value.meaning(stored)
        except InputError as error:
            raise self.refusal(error) from None

    def refusal(self, error: InputError) -> InputError:
        """The value's error, with this slot's name."""
        name = _(self.label) if self.label else self.name
        # Translators: a cause such as "is empty" follows the name. Translate each cause so that it can stand alone.
        return InputError(_("{name} {cause}").format(name=name, cause=error.cause))


@dataclass(eq=False, repr=False)
class Verb(Generic[E]):
    """One row of the table. `usage` begins with the verb, and is its help.

    `required` and `optional` values are typed in order, and `options` as key=value.
    """

    usage: str
    entry_type: type[E]
    required: tuple[Slot, ...] = ()
    optional: tuple[Slot, ...] = ()
    options: tuple[Slot, ...] = ()
    # It is a reading taken in the field. Imported twice, it would confirm itself.
    measures: bool = False
    # It says where its points are, or helps to. A tape only checks them.
    locates: bool = False
    # Its points are points of the job, which are undetermined until something locates them.
    adds_points: bool = True
    # The numbers in which the slip search looks for a typing mistake.
    slips: tuple[str, ...] = ()
    # The verb that must come before it, and the values by which the program ties it to that entry, REF first.
    opened_by: str | None = None
    attachment: tuple[Slot, ...] = ()
    # For a `Definition`: the values that it sets, by subject. A later entry may supersede them.
    claims: Callable[[E], dict[tuple[str, str], Any]] | None = None
    # Raises InputError if the values do not fit together.
    check: Callable[[E], None] | None = None
    # Makes the entry, if `entry_type` does not take the values as they are.
    build: Callable[..., E] | None = None

    def __post_init__(self) -> None:
        in_order = (*self.required, *self.optional)
        supersedes = "supersedes" in self.entry_type.__dataclass_fields__
        # The values that the program supplies.
        self.links = (*self.attachment, Slot("supersedes", Refs())) if supersedes else self.attachment
        self.slots = {slot.name: slot for slot in (*in_order, *self.options, *self.links)}
        self.needed = frozenset(slot.name for slot in (*self.required, *self.attachment))
        self.point_slots = tuple(slot for slot in self.slots.values() if slot.value.names_points)
        # For parsing: the values that take one word each, in order or by key. A list comes last, and takes the rest.
        self.single_values = [(s.name, s.value.stored) for s in in_order if not isinstance(s.value, Several)]
        self.keys = {slot.name: (slot.name, slot.value.stored) for slot in self.options}
        # By stored name, the entry's attribute and what gives its value.
        self.meanings = {name: (slot.attribute or name, slot.value.meaning) for name, slot in self.slots.items()}

    @property
    def surveys_a_point(self) -> bool:
        """Whether it measures a single point, which is usually new and takes the next number."""
        return self.measures and [slot.name for slot in self.point_slots] == ["id"]
