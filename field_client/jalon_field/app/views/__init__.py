"""The views of an open job. Each is imported when it is first opened."""

from collections.abc import Callable
from importlib import import_module
from typing import NamedTuple

from textual.screen import Screen

from jalon.translation import N_
from jalon_field.app.desk import Desk

__all__ = ["VIEWS", "View", "explanation_of"]


class View(NamedTuple):
    """`title` is translated where it is shown."""

    name: str
    title: str
    key: str
    factory: Callable[[Desk], Screen[None]]


def _view(name: str, title: str, key: str) -> View:
    def factory(desk: Desk) -> Screen[None]:
        screen: Screen[None] = getattr(import_module(f"{__name__}.{name}_screen"), f"{name.title()}Screen")(desk)
        return screen

    return View(name, title, key, factory)


VIEWS = (
    _view("points", N_("Points"), "f2"),
    _view("map", N_("Map"), "f3"),
    _view("log", N_("Log"), "f4"),
    _view("traverse", N_("Traverses"), "f5"),
    _view("lines", N_("Lines"), "f6"),
    _view("stakeout", N_("Stake-out"), "f7"),
    _view("geometry", N_("Geometry"), "f8"),
    _view("files", N_("Files"), "f9"),
    _view("instrument", N_("Instrument"), "f10"),
)


def explanation_of(desk: Desk, point: str) -> Screen[None]:
    """The screen that explains one point."""
    from jalon_field.app.views.point_screen import PointScreen

    return PointScreen(desk, point)
