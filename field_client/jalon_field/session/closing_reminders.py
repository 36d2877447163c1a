"""Reminds the crew to end each set-up and each GNSS session on a known point."""

import asyncio
from collections.abc import Callable
from typing import TypeVar

from jalon.engine.closing import Closing
from jalon.engine.compute import Engine
from jalon.engine.planning import Plan, PlannedPosition, PlannedSight
from jalon.engine.result import SetupResult
from jalon.presentation.text.plan import measurement_text
from jalon.translation import _
from jalon_field.session.job_session import JobSession

# Seconds that an entry may wait for the engine's answer.
_PATIENCE = 1.0
# The most points for which a plan is ready within that time.
_MOST_PLANNED = 1000

T = TypeVar("T")


class ClosingReminders:
    """Says what would close this device's set-up or session. Each reminder is given once, unless new points follow."""

    def __init__(self, session: JobSession) -> None:
        self._session = session
        self._given: set[tuple[str, str]] = set()

    async def lacks_sight(self) -> bool:
        """Whether `sight` would give a reminder. This does not count as giving it."""
        setup = self._session.job.entry_writer.setup
        return bool(setup and await self._due(setup, Engine.closing_sight, give=False))

    async def sight(self) -> tuple[PlannedSight, str] | None:
        """The closing sight that the open set-up lacks, and the reminder of it."""
        setup, station = self._session.job.entry_writer.setup, self._session.station
        if not setup or not station or not (due := await self._due(setup, Engine.closing_sight)):
            return None
        # The plan's choice goes first, so that the screen asks for one sight only.
        plan, here = await self._plan(), (station.id, self._session.job.crew)
        planned = (sight for sight in (plan.sights if plan else ()) if (sight.station, sight.crew) == here)
        sight = next(planned, PlannedSight(station.id, due.target))
        reason = _("No closing sight after {point}.").format(point=due.points[-1])
        return sight, f"{reason} {measurement_text(sight)}"

    async def setup(self) -> SetupResult | None:
        """The open set-up, or None if it cannot be had in time."""
        ref = self._session.job.entry_writer.setup
        return await self._ask(lambda engine: engine.setup(ref)) if ref else None

    async def position(self, name: str | None) -> str | None:
        """The reminder for a GNSS session that does not end on a known point."""
        if name is None or not (due := await self._due(name, Engine.closing_position)):
            return None
        reason = _("No known point was measured after {point}.").format(point=due.points[-1])
        plan = await self._plan()
        planned = (position for position in (plan.positions if plan else ()) if position.session == name)
        return f"{reason} {measurement_text(next(planned, PlannedPosition(name, due.target)))}"

    async def _plan(self) -> Plan | None:
        """The plan for the entries so far, or None if it cannot be had in time."""
        if self._session.plan_current:
            return self._session.plan
        if len(self._session.points) > _MOST_PLANNED:
            return None
        return await self._ask(lambda engine: engine.plan())

    async def _ask(self, question: Callable[[Engine], T]) -> T | None:
        try:
            async with asyncio.timeout(_PATIENCE):
                return await self._session.ask(lambda engine, _ledger: question(engine))
        except Exception:
            # Neither a slow engine nor a fault in it may keep an entry from the disk.
            return None

    async def _due(
        self, source: str, question: Callable[[Engine, str], Closing | None], *, give: bool = True
    ) -> Closing | None:
        due = await self._ask(lambda engine: question(engine, source))
        if due is None or (source, due.points[-1]) in self._given:
            return None
        if give:
            self._given.add((source, due.points[-1]))
        return due
