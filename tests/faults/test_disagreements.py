"""Replicas differ in their clocks, their versions, or what they were told."""

import json
import sqlite3
from contextlib import closing

import pytest

from jalon.journal.appender import Appender
from jalon.journal.device import LocalDevice
from jalon.journal.events import VERSION, ref_of
from jalon.journal.journal import Journal
from jalon.journal.packing import pack
from jalon.journal.storage.sqlite_store import open_store
from jalon.journal.sync.messages import PROTOCOL

YEAR = 31_557_600


@pytest.mark.parametrize("error", [-40 * YEAR, 3600, 30 * YEAR])
async def test_a_wrong_clock_stops_nothing_and_decides_nothing(site, error):
    await site.aline.add("fixed C 100 200", "fixed D 180 200")
    await site.aline.sync()
    chiara = site.crew("chiara")
    chiara.run("join", await site.invite("chiara"), clock_off_by=error)
    site.acknowledged += chiara.run("add", "fixed C 101 200", clock_off_by=error).stdout.split()
    await chiara.sync()
    await site.aline.sync()
    await site.aline.add("fixed D 181 200")
    await site.aline.sync()
    points = (await site.all_agree(chiara, site.aline))["points"]
    assert (points["C"]["east"], points["D"]["east"]) == (101, 181)
    async with chiara.open() as job:
        theirs, ours = (job.ledger.records[ref].time for ref in site.acknowledged[-2:])
    assert theirs - ours == pytest.approx(error, rel=0.5)


@pytest.mark.parametrize("skew", [-1, 1], ids=["older", "newer"])
async def test_a_client_of_another_protocol_is_told_so_and_keeps_its_entries(site, skew):
    await site.aline.measure()
    told = site.aline.run("sync", status=1, protocol_off_by=skew).stderr
    assert f"protocol {PROTOCOL}, and this Jalon speaks {PROTOCOL + skew}; update the older one" in told
    assert await site.aline.unsent() == 1
    await site.all_agree()


async def test_a_newer_clients_events_are_relayed_and_an_older_one_says_what_it_cannot_read(site):
    async with open_store(site.aline.path) as store, Journal(store).view(write=True) as view:
        appender = await Appender.begin(view, LocalDevice(site.aline.home / "device.sqlite"))
        site.acknowledged.append(ref_of(appender.write(pack(["tape", VERSION + 1, 0, {"ends": ["A", "B"]}]))))
        await appender.flush()
    await site.aline.measure()
    await site.all_agree()
    findings = json.loads(site.bruno.run("compute", "--json", "--strict", status=1).stdout)["findings"]
    (unread,) = (finding for finding in findings if finding["kind"] == "unread-event")
    assert "needs a newer Jalon" in json.dumps(unread)


async def test_a_bad_batch_is_reported_stays_unsent_and_blocks_no_other_stream(site):
    aline, chiara = site.aline, site.crew("chiara")
    await chiara.join()
    await site.bruno.measure()
    await site.bruno.sync()
    (spoilt,) = await aline.add("tape A B 80.01")

    def rewrite(old, new):
        with closing(sqlite3.connect(aline.path)) as database, database:
            place, body = database.execute("SELECT position, body FROM events WHERE instr(body, ?)", (old,)).fetchone()
            database.execute("UPDATE events SET body = ? WHERE position = ?", (body.replace(old, new), place))

    rewrite(b"80.01", b"80.10")
    # Without its record of heads, the device goes on in a second stream.
    with closing(sqlite3.connect(aline.home / "device.sqlite")) as database, database:
        database.execute("DELETE FROM heads")
    await aline.measure()
    assert "the office refused some entries" in aline.run("sync", status=1).stderr
    await chiara.sync()
    async with aline.open() as job, chiara.open() as other:
        assert await job.unsent() == 1
        assert job.ledger.records.keys() == set(site.acknowledged)
        assert other.ledger.records.keys() == set(site.acknowledged) - {spoilt.ref}
    rewrite(b"80.10", b"80.01")
    await site.all_agree(aline, site.bruno, chiara)


async def test_rival_values_are_a_conflict_and_never_a_blend(site):
    await site.aline.add("fixed A 105 100", "fixed N 10 10")
    await site.bruno.add("fixed A 100 107", "fixed N 20 20")
    result = await site.all_agree()
    conflicts = [finding for finding in result["findings"] if finding["kind"] == "conflict"]
    assert {point for finding in conflicts for point in finding["points"]} == {"A", "N"}
    # The office gave A, so its value holds meanwhile.
    for name, entered in {"A": [(100, 100)], "N": [(10, 10), (20, 20)]}.items():
        point = result["points"][name]
        assert (point["east"], point["north"]) in entered and not point["accepted"]
