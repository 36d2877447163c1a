"""Dataclasses and named tuples for values that are built by the thousand."""

from collections.abc import Callable
from dataclasses import dataclass, field, fields
from typing import Any, TypeVar, dataclass_transform

T = TypeVar("T")

# Builds a named tuple from a tuple of all its fields, in half the time of a call of its class.
new_tuple = tuple.__new__


@dataclass_transform(frozen_default=True, field_specifiers=(field,))
def frozen(cls: type[T]) -> type[T]:
    """Makes a hashable dataclass with slots, whose fields the type checker keeps from being assigned.

    A dataclass that guards its fields at run time as well takes four times as long to build.
    """
    # dataclass would compile a repr for each class, and work out a signature for one that has no docstring.
    cls.__doc__ = cls.__doc__ or cls.__name__
    if "__repr__" not in vars(cls):
        cls.__repr__ = _repr  # type: ignore[method-assign]
    made = dataclass(slots=True, eq=False, repr=False)(cls)
    for name in {"__eq__", "__hash__"} - {name for name, method in vars(cls).items() if method}:
        setattr(made, name, _compiled_on_use(made, name))
    return made


def _compiled_on_use(cls: type, name: str) -> Callable[..., Any]:
    """Stands in for `__eq__` or `__hash__`. Most runs call neither, and compiling them is half a class's import."""

    def first_call(*values: Any) -> Any:
        subclass = type(cls.__name__, (cls,), {"__doc__": cls.__doc__, "__slots__": ()})
        dataclass(init=False, repr=False, eq=name == "__eq__", unsafe_hash=name == "__hash__")(subclass)
        setattr(cls, name, method := vars(subclass)[name])
        return method(*values)

    return first_call


def _repr(self: Any) -> str:
    shown = (f"{member.name}={getattr(self, member.name)!r}" for member in fields(self) if member.repr)
    return f"{type(self).__qualname__}({', '.join(shown)})"
