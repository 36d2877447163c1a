"""Who gets in, and whose entries count."""

import pytest

from jalon.errors import InputError
from jalon.journal.appender import Appender
from jalon.journal.errors import RefusedError, SyncError
from jalon.journal.events import encode
from jalon.journal.journal import Journal
from jalon.journal.roster import Adoption, encode_roster_event
from jalon.journal.storage.sqlite_store import open_store
from jalon.journal.sync.exchange import accept, compare, next_batch
from jalon.journal.sync.invitation import read_invitation
from jalon_office.jobs import create_job, open_crews


async def test_an_invitation_works_once(world):
    invitation = await world.invite("anna")
    await (await world.job("anna")).join(invitation, world.transport)
    for other in (await world.job("ben"), await world.job("second", device="anna")):
        with pytest.raises(RefusedError, match="has been used"):
            await other.join(invitation, world.transport)
        assert not other.joined and not other.ledger.records


async def test_an_invitation_expires_and_is_not_stored(world):
    invitation = await world.invite("anna", days=1e-9)
    with pytest.raises(RefusedError, match="expired"):
        await (await world.job("anna")).join(invitation, world.transport)
    secret = read_invitation(await world.invite("ben")).secret
    assert not any(secret in path.read_bytes() for path in (world.folder / "office").rglob("*.*"))


async def test_a_join_whose_answer_was_lost_can_be_repeated(world):
    async def lose_it(request, deliver):
        await deliver(request)
        raise SyncError("cut")

    invitation, anna = await world.invite("anna"), await world.job("anna")
    world.on_the_way = lose_it
    with pytest.raises(SyncError):
        await anna.join(invitation, world.transport)
    world.on_the_way = None
    await anna.join(invitation, world.transport)
    assert anna.crew == "anna"


async def test_a_job_begun_offline_on_two_devices_joins_with_all_it_holds(world):
    await (await world.job("first")).add(["note first device"])
    world.copy("first", "anna")
    anna = await world.job("anna")
    await anna.add(["note second device"])
    assert (await anna.join(await world.invite("anna"), world.transport)).sent == 2
    history = await world.settle(anna, await world.crew("ben"))
    assert sorted(record.crew for record in history) == ["anna", "anna", "office"]


async def test_a_file_copied_to_another_device_needs_its_own_invitation(world):
    anna = await world.crew("anna")
    await anna.add(["station S1"])
    world.copy("anna", "ben")
    ben = await world.job("ben")
    assert ben.entry_writer.setup is None
    await ben.add(["note from the copy"])
    with pytest.raises(RefusedError, match="not enrolled"):
        await ben.sync(world.transport)
    await ben.join(await world.invite("ben"), world.transport)
    assert sorted(record.crew for record in await world.settle(anna, ben)) == ["anna", "ben", "office"]


async def test_a_file_cannot_join_a_second_job(world):
    anna = await world.crew("anna")
    await create_job(world.office_store, "town", [])
    async with open_crews(world.office_store, "town") as crews:
        invitation = await crews.invite("anna", "http://127.0.0.1:1", 1)
    with pytest.raises(InputError, match="another job"):
        await anna.join(invitation, world.transport)


async def test_a_revoked_crews_later_entries_are_inert_until_adopted(world):
    anna, ben = await world.crew("anna"), await world.crew("ben")
    (early,) = await anna.add(["note early"])
    await world.settle(anna, ben)
    unused = await world.invite("anna")
    async with world.crews() as crews:
        await crews.revoke("anna")
    (late,) = await anna.add(["note late"])
    with pytest.raises(RefusedError, match="revoked"):
        await anna.sync(world.transport)
    with pytest.raises(RefusedError, match="withdrawn"):
        await anna.join(unused, world.transport)
    assert late.ref in anna.ledger.records and await anna.unsent() == 1

    async with (
        open_store(world.path("anna")) as giving,
        open_store(world.path("ben")) as taking,
        Journal(giving).view() as hers,
        Journal(taking).view(write=True) as his,
    ):
        await accept(his, await next_batch(hers, await compare(hers, his.heads)))
    await ben.refresh()
    assert late.ref in ben.ledger.records
    refs = [record.ref for record in await world.settle(ben)]
    assert early.ref in refs and late.ref not in refs

    async with world.crews() as crews, crews.journal.view(write=True) as view:
        appender = await Appender.begin(view, world.office_store.device)
        appender.write(encode(encode_roster_event(Adoption(tuple(view.heads)), 0)))
        await appender.flush()
    assert late.ref in [record.ref for record in await world.settle(ben)]
