"""Either side dies in mid-sync."""

import random
import threading
import time
from itertools import count

import pytest

from jalon.journal.errors import SyncError
from tests.faults.altered_program import DIED
from tests.faults.faulty_proxy import stall_request


async def test_a_crew_dies_at_each_write_of_a_sync(site):
    for point in count(1):
        await site.bruno.measure()
        await site.bruno.sync()
        await site.aline.measure()
        status = site.aline.run("sync", status=None, die_at=point).returncode
        assert status in (0, DIED)
        if await site.aline.unsent() == 0:
            assert await site.office_refs() == set(site.acknowledged)
        await site.aline.sync()
        if status == 0:
            break
    assert point > 6
    await site.all_agree()


async def test_the_office_dies_at_each_write_of_a_sync(site):
    await site.aline.measure()
    await site.aline.sync()
    (tape,) = await site.aline.measure()
    site.office.kill()
    # The entry stays unsent, so each attempt is the same. The last point follows the commit.
    for point in count(1):
        site.office.start(die_at=point)
        with pytest.raises(SyncError):
            await site.aline.sync()
            assert tape.ref in await site.office_refs()
            await site.aline.sync()
        assert site.office.wait() == DIED
        if tape.ref in await site.office_refs():
            break
        assert await site.aline.unsent() == 1
    assert point > 3
    site.office.start()
    await site.all_agree()


@pytest.mark.parametrize("victim", ["crew", "office"])
async def test_a_kill_at_a_random_moment_of_a_long_sync(site, victim):
    seed = random.randrange(2**32)
    print("seed", seed)
    chance = random.Random(seed)
    await site.bruno.add(*(f"note from Bruno {number}" for number in range(2100)))
    await site.bruno.sync()
    await site.aline.add(*(f"note from Aline {number}" for number in range(2100)))

    def kill_soon():
        time.sleep(chance.uniform(0, 0.04))
        (process if victim == "crew" else site.office).kill()
        killed.set()

    def deliver(exchange):
        """The victim is taking in the other side's entries. No receipt comes, so the sync cannot end first."""
        if victim == "crew":
            reply = exchange.ask_office()
            site.proxy.spoil(1, stall_request)
            threading.Thread(target=kill_soon).start()
            return exchange.reply(reply)
        threading.Thread(target=kill_soon).start()
        exchange.ask_office()
        return False

    killed = threading.Event()
    site.proxy.spoil(1 if victim == "crew" else 2, deliver)
    with site.aline.start("sync") as process:
        assert "Traceback" not in process.communicate(timeout=120)[1]
    assert killed.wait(60) and process.returncode != 0
    site.proxy.spoil(0, None)
    if victim == "office":
        site.office.start()
    await site.all_agree()
