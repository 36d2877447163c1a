"""Dataclasses for values that are built by the thousand."""

from dataclasses import dataclass, field
from typing import TypeVar, dataclass_transform

T = TypeVar("T")


@dataclass_transform(frozen_default=True, field_specifiers=(field,))
def frozen(cls: type[T]) -> type[T]:
    """Makes a hashable dataclass with slots, whose fields the type checker keeps from being assigned.

    A dataclass that guards its fields at run time as well takes four times as long to build.
    """
    return dataclass(slots=True, unsafe_hash=True)(cls)
