"""Drives the field app as a surveyor would."""

import asyncio
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager
from pathlib import Path

import pytest
from textual import events
from textual.geometry import Region

from jalon.book.language import format_entry
from jalon.engine.compute import Engine
from jalon.jobs.job import Job
from jalon_field.app.entry.line import EntryLine
from jalon_field.app.field_app import FieldApp
from jalon_field.session.job_session import JobSession

# Point 1 lies at (20, 20). A, B and C are 20 m from it: south, south-west at 3:4:5, and west.
SURVEY = [
    "fixed S 0 0",
    "fixed N 0 100",
    "fixed E 100 0",
    "fixed A 20 0",
    "fixed B 8 4",
    "fixed C 0 20",
    "station S",
    "shot N 0",
    "shot E 100",
]


class Surveyor:
    """Presses keys and reads the screen."""

    def __init__(self, pilot):
        self.pilot, self.app = pilot, pilot.app
        self.line = self.app.screen.query_one(EntryLine)

    def keys(self, text: str) -> None:
        """All at once, as a terminal delivers fast typing. Pilot would let the app catch up after each."""
        names = {"\n": "enter", "\b": "backspace", "\t": "tab", " ": "space", "↑": "up", "\x1b": "escape"}
        for character in text:
            self.app.post_message(events.Key(names.get(character, character), character))

    def text(self, selector: str) -> str:
        widget = self.app.screen.query_one(selector)
        if not widget.display:
            return ""
        return "\n".join(strip.text for strip in widget.render_lines(Region(0, 0, *widget.outer_size)))

    def screen(self) -> str:
        return "\n".join(strip.text for strip in self.app.screen._compositor.render_strips())

    def row(self, point: str) -> list[str]:
        rows = (row.replace("▸", " ").split() for row in self.text("PointsPanel").splitlines())
        return next((row for row in rows if row[:1] == [point]), [point, None])

    async def until(self, condition: Callable[[], object]) -> None:
        try:
            async with asyncio.timeout(20):
                while not condition():
                    await self.pilot.pause(0.02)
        except TimeoutError:
            pytest.fail("never happened; the screen shows:\n" + self.screen())

    async def sees(self, selector: str, words: str) -> None:
        await self.until(lambda: words in " ".join(self.text(selector).split()))

    async def sees_saved(self, words: str) -> None:
        """The reply also lists the lines that wait, and those do not count."""
        await self.until(lambda: words in self.text("ReplyBar") and not self.line.waiting.lines)


@asynccontextmanager
async def opened(job: Job, size=(80, 24), engine=Engine, pace=None) -> AsyncIterator[Surveyor]:
    async with FieldApp(JobSession(job, "test", engine), pace).run_test(size=size) as pilot:
        yield Surveyor(pilot)


async def on_disk(path: Path) -> list[str]:
    """What the file holds after the fixture's entries, as another program reads it."""
    async with Job.open(path) as job:
        lines = [format_entry(record.statement) for record in job.ledger.records.values()]
    return lines[lines.index(SURVEY[-1]) + 1 :]
