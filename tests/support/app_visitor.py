"""What the tests of the map and the views share: the real app on a real job, by keys and clicks."""

import asyncio
import threading
from contextlib import asynccontextmanager

from textual import events
from textual.keys import _character_to_key, key_to_character
from textual.widgets import Input

from jalon.book.language import format_entry
from jalon.jobs.job import Job
from jalon_field.app.field_app import FieldApp
from jalon_field.session.job_session import JobSession

# Point 1 lies at (20, 20). A, B and C are 20 m from it: south, south-west at 3:4:5, and west.
SURVEY = [
    *("fixed S 0 0", "fixed N 0 100", "fixed E 100 0", "fixed A 20 0", "fixed B 8 4", "fixed C 0 20"),
    *("station S", "shot N 0", "shot E 100", "shot 1 50 28.284"),
]
CHECKED = [*SURVEY, "tape 1 A 20.00", "tape 1 C 20.00"]


class Visitor:
    def __init__(self, pilot):
        self.pilot, self.app = pilot, pilot.app

    @property
    def session(self):
        return self.app.session

    @property
    def rows(self):
        return [strip.text for strip in self.app.screen._compositor.render_strips()]

    @property
    def text(self):
        return " ".join(" ".join(self.rows).split())

    @property
    def last_entry(self):
        return format_entry(self.session.records[-1].statement)

    def place(self, text):
        return next((row.index(text), y) for y, row in enumerate(self.rows) if text in row)

    async def until(self, condition):
        try:
            async with asyncio.timeout(6):
                while not condition():  # noqa: ASYNC110
                    await asyncio.sleep(0.02)
        except TimeoutError:
            raise AssertionError("\n".join(self.rows)) from None

    async def see(self, *texts):
        await self.until(lambda: all(text in self.text for text in texts))

    async def press(self, *keys, see=None):
        for key in keys:
            self.app.post_message(events.Key(key, key_to_character(key)))
            await self.pilot.pause()
        if see:
            await self.see(see)

    async def type(self, text, *, see=None):
        """A line break is Enter."""
        for number, part in enumerate(text.split("\n")):
            if number:
                await self.press("enter")
            if part:
                await self.until(lambda: isinstance(self.app.focused, Input))
                for character in part:
                    self.app.post_message(events.Key(_character_to_key(character), character))
                await self.until(lambda part=part: part in self.app.focused.value)
        if see:
            await self.see(see)

    async def click(self, text, times=1):
        await self.see(text)
        await self.pilot.click(offset=self.place(text), times=times)

    @asynccontextmanager
    async def lagging(self, *lines):
        """Enters these lines while the engine is kept busy."""
        gate = threading.Event()
        busy = asyncio.ensure_future(self.session.ask(lambda *_: gate.wait(30)))
        try:
            await asyncio.sleep(0)
            await self.session.enter(lines)
            yield
        finally:
            gate.set()
            await busy


@asynccontextmanager
async def visiting(folder, lines, key, size=(80, 24), settings=()):
    async with Job.create(folder / "job.jalon", settings) as job:
        await job.add(lines)
        app = FieldApp(JobSession(job, "job"))
        async with app.run_test(size=size) as pilot:
            visitor = Visitor(pilot)
            await visitor.until(lambda: app.session.current)
            if key:
                await visitor.press(key, see="esc Back")
            yield visitor
