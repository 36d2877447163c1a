"""Brings the engine's points into the map's scene. It goes in portions, as a new entry waits for the one under way."""

from collections.abc import Iterator
from functools import partial
from typing import TYPE_CHECKING

from jalon.book.ledger import Ledger
from jalon.collector import without_collection
from jalon.engine.compute import Engine
from jalon_field.app.map.features import Mark, marks
from jalon_field.session.job_session import JobSession

if TYPE_CHECKING:
    from jalon_field.app.map.scene import Scene

_PORTION = 2000


async def whole_scene(session: JobSession) -> "Scene":
    """A scene of the whole job. Nothing draws it yet, so it is built in the engine's thread."""

    def begin(_engine: Engine, _ledger: Ledger) -> "Scene":
        # Here, so that numpy is loaded off the UI thread, and only once a map is shown.
        from jalon_field.app.map.scene import Scene

        return Scene()

    def add(points: set[str], engine: Engine, _ledger: Ledger) -> None:
        with without_collection():
            scene.take(marks(engine, points))

    def finish(engine: Engine, _ledger: Ledger) -> None:
        with without_collection():
            scene.take((), engine.outlines())
            # Made now, and not at the first drawing.
            list(scene.parcels.faces())

    scene = await session.ask(begin)
    for points in _portions([*session.ids]):
        await session.ask(partial(add, points))
    await session.ask(finish)
    return scene


async def update_scene(scene: "Scene", session: JobSession, changed: set[str]) -> None:
    """Takes these points anew into a scene that is on the screen."""

    def read(points: set[str], engine: Engine, _ledger: Ledger) -> list[Mark]:
        return list(marks(engine, points))

    for points in _portions([*changed]):
        scene.take(await session.ask(partial(read, points)))
    scene.take((), await session.ask(lambda engine, _ledger: engine.outlines()))


def _portions(points: list[str]) -> Iterator[set[str]]:
    return (set(points[start : start + _PORTION]) for start in range(0, len(points), _PORTION))
