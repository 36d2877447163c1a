"""The views of an open job. Each is imported when it is first opened."""

from collections.abc import Callable
from importlib import import_module
from typing import NamedTuple

from textual.screen import Screen

from jalon.translation import N_
from jalon_field.session.job_session import JobSession


class View(NamedTuple):
    """A screen about the open job, with its key. `title` is translated where it is shown."""

    name: str
    title: str
    key: str
    factory: Callable[[JobSession], Screen[None]]


def _view(name: str, title: str, key: str, module: str) -> View:
    def factory(session: JobSession) -> Screen[None]:
        screen: Screen[None] = getattr(import_module(f"{__package__}.{module}"), f"{name.title()}Screen")(session)
        return screen

    return View(name, title, key, factory)


VIEWS = (
    _view("points", N_("Points"), "f2", "points.screen"),
    _view("map", N_("Map"), "f3", "map"),
    _view("log", N_("Log"), "f4", "log.screen"),
    _view("traverse", N_("Traverses"), "f5", "traverse"),
    _view("lines", N_("Lines"), "f6", "lines"),
    _view("stakeout", N_("Stake-out"), "f7", "stakeout.screen"),
    _view("geometry", N_("Geometry"), "f8", "geometry.screen"),
    _view("files", N_("Files"), "f9", "files.screen"),
    _view("instrument", N_("Instrument"), "f10", "instrument"),
)
