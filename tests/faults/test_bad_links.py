"""The link between a crew and the office fails, or leads somewhere else."""

import re

import pytest

from jalon.journal.errors import SyncError
from jalon.journal.sync.messages import MEDIA_TYPE
from jalon_office.jobs import create_job
from tests.faults import faulty_proxy as faults

# A sync's first request brings what the crew lacks, and its second delivers what the office lacks.
FETCH, DELIVER = 1, 2


@pytest.mark.parametrize(
    ("request_number", "fault", "message", "arrives"),
    [
        (DELIVER, faults.cut_request, "cannot reach the office", False),
        (FETCH, faults.cut_reply, "cannot reach the office", False),
        (DELIVER, faults.cut_reply, "cannot reach the office", True),
        (DELIVER, faults.lose_reply, "cannot reach the office", True),
        (DELIVER, faults.repeat_request, "cannot reach the office", True),
        (DELIVER, faults.portal("text/html"), "is not a working office (HTTP 200)", False),
        (DELIVER, faults.portal(MEDIA_TYPE), "answer cannot be used", False),
    ],
    ids=["cut request", "cut entries", "cut receipt", "lost receipt", "repeated", "portal", "portal in disguise"],
)
async def test_a_spoilt_exchange_is_reported_and_acknowledges_nothing(site, request_number, fault, message, arrives):
    await site.bruno.measure(20)
    await site.bruno.sync()
    first, *_ = await site.aline.measure(20)
    site.proxy.spoil(request_number, fault)
    with pytest.raises(SyncError, match=re.escape(message)):
        await site.aline.sync()
    assert await site.aline.unsent() == 20
    assert (first.ref in await site.office_refs()) == arrives
    # An entry can be corrected whether or not its interrupted sending got through.
    await site.aline.add(f"correct {first.ref} tape A B 80.01")
    await site.all_agree()


@pytest.mark.parametrize("stall", [faults.stall_request, faults.stall_reply])
async def test_a_stalled_link_is_given_up(site, stall):
    await site.aline.measure()
    site.proxy.spoil(FETCH, stall)
    assert "did not answer in time" in site.aline.run("sync", status=1, patience=0.3).stderr
    assert await site.aline.unsent() == 1
    await site.all_agree()


async def test_a_join_whose_answer_was_lost_is_finished_with_the_same_invitation(site):
    chiara, invitation = site.crew("chiara"), await site.invite("chiara")
    await chiara.measure()
    site.proxy.spoil(1, faults.lose_reply)
    assert "run the same command again" in chiara.run("join", invitation, status=1).stderr
    chiara.run("join", invitation)
    await site.all_agree(chiara, site.aline)


async def test_another_office_at_the_same_address_acknowledges_nothing(site, office):
    await site.aline.measure()
    site.proxy.office_port = office.port
    assert "another office" in site.aline.run("sync", status=1).stderr
    assert await site.aline.unsent() == 1
    site.proxy.office_port = site.office.port
    await site.all_agree()


async def test_an_invitation_to_another_job_mixes_nothing_and_is_not_spent(site):
    await create_job(site.office_store, f"{site.name}b", [])
    invitation = await site.invite("aline", f"{site.name}b")
    await site.aline.measure()
    assert "belongs to another job" in site.aline.run("join", invitation, status=2).stderr
    async with site.crew("elsewhere").open() as job:
        await job.join(invitation)
        assert job.ledger.records.keys().isdisjoint(site.acknowledged)
    await site.all_agree()
