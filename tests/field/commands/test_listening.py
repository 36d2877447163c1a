"""An instrument on a pseudo-terminal: through the library, the command and the app."""

import asyncio
import subprocess
import sys
from contextlib import asynccontextmanager

import pytest

from jalon.errors import InputError
from jalon.jobs.job import Job
from jalon.journal.errors import StoreError, UnsavedError
from jalon.live.gsi.decoder import GsiDecoder
from jalon.live.intake import Intake
from jalon.live.listening import Unsaved, listen
from jalon.live.port import ConnectionChange, Port, PortSettings
from jalon.readers.options import NO_HINTS
from tests.support.app_surveyor import on_disk, opened
from tests.support.gsi_cable import HASTY, Cable, needs_terminal, shot, station

pytestmark = [pytest.mark.slow, needs_terminal]


@pytest.fixture
def cable(tmp_path):
    cable = Cable(tmp_path)
    yield cable
    cable.pull()


async def until(condition):
    async with asyncio.timeout(20):
        while not condition():  # noqa: ASYNC110
            await asyncio.sleep(0.01)


@asynccontextmanager
async def listening(job, cable, store=None):
    port, news = Port(PortSettings(str(cable.link), acknowledge=True), HASTY), []
    await port.open()
    task = asyncio.create_task(
        listen(port, Intake(job.ledger, GsiDecoder(NO_HINTS), NO_HINTS), store or job.stream, news.append)
    )
    try:
        yield news
    finally:
        port.stop()
        await task


async def beginnings(path):
    return [" ".join(line.split()[:2]) for line in await on_disk(path)]


async def test_a_cable_pulled_in_the_middle_of_a_line(job, path, cable):
    async with listening(job, cable) as news:
        cable.send(shot(1, 1) + "\r\n" + shot(2, 2, 60)[:48], end="")
        await until(cable.answers)
        assert await beginnings(path) in (["shot 1"], ["shot 1", "note Not"])
        cable.pull()
        await until(lambda: any(isinstance(own, ConnectionChange) for own in news))
        cable.plug()
        await until(lambda: ConnectionChange(None) in news)
        cable.send(shot(2, 2, 60), shot(2, 2, 60), shot(3, 3, 70))
        answers = bytearray()
        await until(lambda: answers.extend(cable.answers()) or answers == b"?\r\n" * 3)
    assert await beginnings(path) == ["shot 1", "note Not", "shot 2", "shot 3"]


async def test_halves_around_a_silence_are_not_joined_nor_acknowledged(job, path, cable):
    async with listening(job, cable) as news:
        cable.send(shot(1, 1, 10, 11)[:48], end="")
        await until(lambda: news)
        cable.send(shot(2, 2, 20, 22)[48:])
    assert cable.answers() == b""
    assert await beginnings(path) == ["note Not"] * 2


async def test_a_device_that_is_replaced_in_silence_is_opened_again(job, path, cable, tmp_path):
    async with listening(job, cable) as news:
        cable.link.unlink()
        other = Cable(tmp_path)
        await until(lambda: ConnectionChange(None) in news)
        other.send(shot(1, 1))
        await until(other.answers)
    other.pull()
    assert await beginnings(path) == ["shot 1"]


async def test_a_line_is_not_acknowledged_until_the_disk_takes_it(job, path, cable):
    full = True

    async def store(port, write):
        def failing(entry_writer):
            received = write(entry_writer)
            if full:
                raise StoreError("the disk is full")
            return received

        return await job.stream(port, failing)

    with pytest.raises(UnsavedError) as refusal:
        async with listening(job, cable, store) as news:
            cable.send(station(1, "A", 20))
            await until(lambda: Unsaved("the disk is full") in news)
            assert cable.answers() == b""
            full = False
            await until(cable.answers)
            full = True
            cable.send(shot(2, 2), shot(3, 3))
    assert refusal.value.lines == [shot(2, 2), shot(3, 3)]
    assert await beginnings(path) == ["station A"]


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        (PortSettings("loop://"), "not a device"),
        (PortSettings("absent"), "cannot be opened: there is no such port"),
        (PortSettings("absent", baud=0), "baud rate"),
        (PortSettings("absent", parity="mark"), "--parity"),
    ],
)
async def test_refused_ports(settings, cause, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(InputError, match=cause):
        await Port(settings).open()


async def test_the_command_prints_each_ref_and_leaves_the_stream_s_station_open(job, path, cable):
    command = [sys.executable, "-m", "jalon_field.cli", "listen", path, cable.link, "--baud", "9600"]
    process = await asyncio.create_subprocess_exec(*command, stdout=subprocess.PIPE, stderr=subprocess.PIPE)
    try:
        async with asyncio.timeout(60):
            assert b"tty 9600 8N1. Station S is open" in await process.stderr.readline()
            with pytest.raises(InputError, match="another program"):
                await Port(PortSettings(str(cable.link))).open()
            cable.send(station(1, "A", 20), shot(2, 1))
            refs = [(await process.stdout.readline()).split()[0].decode() for _line in range(2)]
    finally:
        process.terminate()
    assert await process.wait() == 0
    assert cable.answers() == b""
    async with Job.open(path) as again:
        assert list(again.ledger.records)[-2:] == refs
        (typed,) = await again.add(["shot 2 10 10"])
    assert (typed.entry.setup, typed.entry.number) == (refs[0], 2)


async def test_the_app_shows_classes_rings_and_leaves_the_typed_line_alone(job, cable, monkeypatch):
    async with opened(job) as surveyor:
        app, bells = surveyor.app, []
        monkeypatch.setattr(app, "bell", lambda: bells.append(1))
        app.session.instrument.timeouts = HASTY
        surveyor.keys("tape 1 ")
        await surveyor.until(lambda: app.session.current and surveyor.line.value == "tape 1 ")
        await surveyor.pilot.press("f10")
        app.screen.query_one("#port").value = str(cable.link)
        await surveyor.pilot.press("enter")
        await surveyor.until(lambda: app.screen is app.survey)
        cable.send(shot(1, 1, 50, 28.284))
        await surveyor.sees("InstrumentBar", "tty 19200 8N1 · 1 shot · 1: 5 ○")
        assert not bells
        cable.send(shot(2, "A", 100, 21))
        await surveyor.sees("Alarm", "CHECK FAILED")
        assert bells
        cable.pull()
        await surveyor.sees("InstrumentBar", "cable lost")
        cable.plug()
        await surveyor.sees("InstrumentBar", "Listening")
        assert surveyor.line.value == "tape 1 " and surveyor.line.has_focus
