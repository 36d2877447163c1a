"""The rover in the app: a simulated walk with known truth, and real logs. Epochs are sent without waiting."""

import asyncio
import math
import socket
from datetime import UTC, datetime

import pytest

from jalon.book.entries import Gnss
from jalon.book.settings import Settings
from jalon.errors import InputError
from jalon.jobs.job import Job
from jalon.live.occupation import Occupation
from jalon.live.port import PortSettings, Timeouts
from jalon.readers.nmea.epochs import EpochReader
from jalon_field.session.plausibility import warnings_about
from jalon_field.session.rover import RoverLink
from scripts.simulate_rover import SimulatedRover
from tests.support.app_surveyor import opened
from tests.support.gsi_cable import Cable, needs_terminal
from tests.support.paths import SHARED

# Zimmerwald, with its ellipsoidal and its LN02 height (swisstopo).
EAST, NORTH, H, LN02 = 2602030.740, 1191775.030, 947.149, 897.915
PATIENT = Timeouts(cut=30, pause=60, retry=0.02)
LOGS = SHARED / "more-cases" / "gnss"


def simulated():
    return SimulatedRover((EAST, NORTH, H), datetime(2026, 5, 4, 9, tzinfo=UTC), noise=0.001)


def sentences(rover, count=6):
    return [line for _ in range(count) for line in rover.epoch(1)]


async def until(condition):
    async with asyncio.timeout(10):
        while not condition():  # noqa: ASYNC110
            await asyncio.sleep(0.005)


async def stored(path):
    async with Job.open(path) as job:
        return [record.entry for record in job.ledger.records.values() if isinstance(record.entry, Gnss)]


@pytest.mark.slow
@needs_terminal
async def test_a_walk_with_a_lost_fix_bad_checksums_and_a_pulled_cable(path, tmp_path, monkeypatch):
    monkeypatch.setenv("JALON_GRIDS", str(SHARED / "geoid"))
    cable, receiver = Cable(tmp_path), simulated()

    def stand(east, north, count=6, state="fixed"):
        receiver.state, receiver.place = state, (EAST + east, NORTH + north, H)
        receiver.goal = receiver.place
        cable.send(*sentences(receiver, count))

    async def walk(east, north, state="fixed"):
        stand(east, north, 1, state)
        await until(lambda: rover.epoch.seconds % 60 == receiver.clock.second and rover.epoch.quality == state)

    async def begin(keys, point):
        surveyor.keys(keys)
        await surveyor.pilot.press("f12")
        await surveyor.sees("#rover-task", f"Measuring {point}")

    async with Job.create(path, []) as job:
        await job.add(["job crs=LV95", f"fixed A {EAST} {NORTH} {LN02}", f"fixed B {EAST + 30} {NORTH + 40} {LN02}"])
        async with opened(job) as surveyor:
            rover = surveyor.app.session.rover
            rover.timeouts = PATIENT
            await rover.start(PortSettings(str(cable.link)))
            stand(0, 0, 1)
            await surveyor.sees("#rover-state", "pole ? m · RTK fixed · ±0.001 m · age 1 s")
            await surveyor.sees("#rover-task", "begin on a known point, like A")
            await surveyor.pilot.press("f12")
            await surveyor.sees("Remark", "Give the pole's height first.")
            await surveyor.pilot.press("down", "down", "down", "down", "2", "enter")
            await surveyor.until(lambda: surveyor.app.screen is surveyor.app.survey)

            surveyor.keys("A ")
            await surveyor.sees("PreviewBar", "F12 measures A.")
            await begin("", "A")
            await walk(13, 0)
            await surveyor.sees("ReplyBar", "A was not measured: the pole left the place.")
            stand(0, 0, 1)
            await until(lambda: abs(rover.place.east - EAST) < 1)
            rover.occupation = Occupation()
            surveyor.keys("A")
            await surveyor.pilot.press("f12")
            await surveyor.sees("ReplyBar", "Measuring A")
            rover.occupation = None
            await begin("A", "A")
            stand(0, 0)
            await surveyor.sees("ReplyBar", "gnss A")
            await walk(10.1, 0)
            await begin("7 code=MUR", "7")
            stand(10.5, 0, state="float")
            await surveyor.sees("#rover-task", "waiting for a fixed solution")
            stand(10.2, 0, state="stale")
            await surveyor.sees("#rover-task", "waiting for fresh corrections")
            cable.send(*(line[:-2] + f"{int(line[-2:], 16) ^ 1:02X}" for line in sentences(simulated())))
            stand(10.2, 0, 4)
            stand(10, 0, 1)
            await surveyor.sees("#rover-task", "waiting for the pole to stand still")
            assert rover.damaged == 18
            stand(10, 0, 5)
            await surveyor.sees("ReplyBar", "gnss 7")

            await walk(15, 0)
            await begin("", "8")
            stand(15, 0, 4)
            await surveyor.sees("#rover-task", "3/5 s")
            cable.pull()
            await surveyor.sees("#rover-state", "cable lost")
            assert rover.place is None
            cable.plug()
            await surveyor.sees("#rover-state", "no position from the receiver")
            stand(15, 0)
            await surveyor.sees("ReplyBar", "gnss 8")
            await begin("", "9")
            await surveyor.pilot.press("escape")
            await surveyor.sees("ReplyBar", "9 was not measured.")

            await surveyor.pilot.press("f3")
            await surveyor.sees("MapView", "@")
            await surveyor.pilot.press("escape", "f7")
            await surveyor.sees("#list", "To find")
            surveyor.keys("B")
            stand(33, 36, 1)
            await surveyor.until(lambda: "↑ NORTH" in surveyor.screen() and "← WEST" in surveyor.screen())
            figures = [float(surveyor.app.screen.query_one(name).value) for name in ("#across", "#along")]
            assert figures == pytest.approx([4, 3], abs=0.005)
            await walk(30, 40)
            await surveyor.pilot.press("ctrl+k")
            await surveyor.sees("#rover-task", "Measuring B")
            stand(30, 40)
            await surveyor.sees("Remark", "B: ")

            # The receiver's frame lies 0.4 m east of C's, and the fit takes that out of the guidance.
            await surveyor.pilot.press("escape")
            await surveyor.app.session.enter([f"fixed C {EAST + 60} {NORTH}"])
            await walk(60, 0, "float")
            await begin("C", "C")
            stand(60.4, 0)
            await surveyor.sees("ReplyBar", "gnss C")
            await surveyor.pilot.press("ctrl+y")
            due = datetime(2026, 5, 4, 9, 30, tzinfo=UTC).astimezone()
            await surveyor.sees("#report", f"7 from {due:%Y-%m-%d %H:%M}")
            await surveyor.pilot.press("ctrl+f", "enter")
            await surveyor.sees("#report", "shift: east -0.")
            await surveyor.pilot.press("escape", "f7")
            await surveyor.sees("#list", "To find")
            surveyor.keys("A")
            await surveyor.sees("#gap", "from A")
            assert float(surveyor.app.screen.query_one("#along").value) == pytest.approx(60, abs=0.005)
            cable.pull()
            await surveyor.until(lambda: surveyor.app.screen.query_one("#across").value == "-")

    entries = await stored(path)
    truth = {"A": (0, 0), "7": (10, 0), "8": (15, 0), "B": (30, 40), "C": (60.4, 0)}
    assert [entry.id for entry in entries] == list(truth)
    for entry in entries:
        assert math.dist((entry.east - EAST, entry.north - NORTH), truth[entry.id]) < 0.003
        assert entry.ellipsoidal_height == pytest.approx(H, abs=0.003)
        assert entry.height == (pytest.approx(LN02, abs=0.01) if (SHARED / "geoid").exists() else None)
        assert (entry.epochs, entry.pole, entry.since < entry.time) == (6, 2, True)
    assert [(entry.code, entry.use) for entry in entries[:4]] == [
        (None, None),
        ("MUR", None),
        ("MUR", None),
        (None, "check"),
    ]
    first, refixed, replugged, same = (entry.session for entry in entries[:4])
    assert len({first, refixed, replugged}) == 3
    assert same == replugged


async def test_over_tcp_a_named_session_stays_and_silence_takes_the_position_away():
    rover, receiver = RoverLink(lambda: Settings(crs="EPSG:2056")), simulated()
    rover.timeouts, rover.pole, rover.given_name = PATIENT, 2.0, "morning"
    with socket.create_server(("127.0.0.1", 0)) as server:
        await rover.start(PortSettings(f"127.0.0.1:{server.getsockname()[1]}", tcp=True))
        for _connection in range(2):
            with (await asyncio.to_thread(server.accept))[0] as client:
                measuring = asyncio.create_task(rover.measure("1"))
                await until(lambda: rover.occupation)
                client.sendall("\r\n".join([*sentences(receiver), ""]).encode())
                words = (await measuring).split()
                assert list(map(float, words[2:4])) == pytest.approx([EAST, NORTH], abs=0.003)
                assert "session=morning" in words
                assert not any(word.startswith("since=") for word in words)
            await until(lambda: rover.place is None)
        with (await asyncio.to_thread(server.accept))[0] as client:
            rover.timeouts, places = Timeouts(pause=0.01), []
            rover.moved.subscribe(lambda: places.append(rover.place))
            client.sendall("\r\n".join([*sentences(receiver, 1), ""]).encode())
            await until(lambda: any(places) and rover.place is None)
            assert rover.fault == "no position from the receiver"
            await rover.stop()
        rover.timeouts, faults = Timeouts(pause=0.01, retry=0.01), []
        rover.moved.subscribe(lambda: faults.append(rover.fault))
        await rover.start(PortSettings(f"127.0.0.1:{server.getsockname()[1]}", tcp=True))
        await until(lambda: len(faults) > 2)
        assert set(faults) == {"no position from the receiver"}
        await rover.stop()


@pytest.mark.parametrize(
    ("crs", "address", "cause"),
    [("local", "127.0.0.1:0", "is local"), *(("EPSG:2056", bad, "HOST:PORT") for bad in ("127.0.0.1:0", ":", "a://b"))],
)
async def test_a_local_job_or_a_malformed_address_is_refused(crs, address, cause):
    with pytest.raises(InputError, match=cause):
        await RoverLink(lambda: Settings(crs=crs)).start(PortSettings(address, tcp=True))


def test_a_pole_that_creeps_gives_no_point():
    receiver, reader, occupation = simulated(), EpochReader(), Occupation()
    for step in range(30):
        receiver.place = receiver.goal = (EAST + 0.015 * step, NORTH, H)
        *_, epoch = map(reader.feed, receiver.epoch(1))
        assert occupation.take(epoch) is None


@needs_terminal
@pytest.mark.skipif(not LOGS.exists(), reason="the reference logs are absent")
@pytest.mark.parametrize(
    ("log", "truth"),
    [("swiss-rtk-log", (2689649.910, 1153621.003)), ("float-then-fixed", (EAST, NORTH)), ("never-fixed", None)],
)
async def test_a_replayed_log_gives_its_point(log, truth, tmp_path):
    cable, rover = Cable(tmp_path), RoverLink(lambda: Settings(crs="EPSG:2056"))
    rover.timeouts, rover.pole = PATIENT, 2.0
    await rover.start(PortSettings(str(cable.link)))
    measuring = asyncio.create_task(rover.measure("1"))
    for line in (LOGS / f"{log}.nmea").read_text("latin-1").splitlines():
        cable.send(line)
        await asyncio.sleep(0.001)
    # An epoch without a fix marks the log's end.
    await until(lambda: rover.epoch)
    cable.send("$GPGGA,,,,,,0,00,99.99,,,,,,*48")
    await until(lambda: rover.epoch.quality == "none")
    await rover.stop()
    cable.pull()
    line = await measuring
    assert (line and tuple(map(float, line.split()[2:4]))) == (truth and pytest.approx(truth, abs=0.01))


@pytest.mark.parametrize(("east", "queried"), [(0.4, 0), (14, 1)])
async def test_a_fit_onto_a_point_far_off_is_queried(path, east, queried):
    async with Job.create(path, []) as job:
        await job.add(["fixed A 0 0", f"gnss A {east} 0 session=s", "fit s shift"])
        warnings = list(warnings_about(job, list(job.ledger.records.values())[-1:]))
    assert ["A was measured 14.00 m off" in text for text in warnings] == [True] * queried
