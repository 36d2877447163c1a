"""What a crew, a former crew and a stranger cannot do."""

import os
import secrets

import pytest

from jalon.errors import InputError
from jalon.journal.errors import RefusedError
from jalon.journal.events import Event, encode
from jalon.journal.journal import Journal
from jalon.journal.keys import Purpose
from jalon.journal.roster import Enrolment, Revocation, encode_roster_event
from jalon.journal.storage.sqlite_store import open_store
from jalon.journal.streams import Head, Writer, new_stream
from jalon.journal.sync.exchange import Run, accept, compare, next_batch
from jalon.journal.sync.invitation import Invitation, read_invitation
from jalon.journal.sync.messages import seal, unseal
from jalon_office.jobs import create_job
from jalon_office.sync.endpoint import SyncEndpoint
from tests.journal.conftest import JOB, world  # noqa: F401

# ruff: noqa: F811

NOTE = encode(Event("note", 0, {"text": "planted"}))


async def writer_of(world, name):
    async with open_store(world.path(name)) as store, Journal(store).view() as view:
        return Writer(world.device(name).key.public, view.file_id)


async def request(world, name, job=JOB, **content):
    asked = {
        "ask": "sync",
        "job": (await world.office_store.jobs())[job],
        "book": (await writer_of(world, name)).file_id,
    }
    asked |= {"nonce": secrets.token_bytes(16), "have": [], "runs": [], "skip": []}
    return seal(world.device(name).key, Purpose.REQUEST, asked | content)


async def ask(world, name, job=JOB, **content):
    return unseal(await world.endpoint.answer(await request(world, name, job, **content)), Purpose.REPLY)[1]


def run_of(stream, key, *bodies, after=None):
    after = after or stream.start
    run = Run(stream.header, after.length, after.hash, list(bodies), b"")
    return run._replace(signature=key.sign(Purpose.HEAD, run.end.signed_bytes))


async def texts(world):
    async with world.office_job() as office:
        return [
            r.statement.fields["text"] for r in await office.history() if r.statement and r.statement.verb == "note"
        ]


async def test_no_crew_can_write_as_another_or_as_the_office(world):
    anna, _ben = await world.crew("anna"), await world.crew("ben")
    await anna.add(["note hers"])
    await world.settle(anna)
    key, hers = world.device("ben").key, await writer_of(world, "anna")
    runs = [run_of(chain.stream, key, NOTE, after=chain.head) for chain in await world.chains("anna")]
    runs += [run_of(new_stream(writer, None), key, NOTE) for writer in (hers, Writer(key.public, hers.file_id))]
    reply = await ask(world, "ben", runs=runs)
    assert (reply["stored"], len(reply["refused"])) == (0, len(runs))
    assert not (await ask(world, "ben", book=hers.file_id))["known"]
    assert await texts(world) == ["hers"]


async def test_a_crews_decrees_admit_and_revoke_nobody(world):
    anna, ben = await world.crew("anna"), await world.crew("ben")
    await world.job("friend")
    async with world.crews() as crews, crews.journal.view() as view:
        roster_events = [Revocation(name, ()) for name in view.roster.enrolments]
    roster_events.append(Enrolment("friend", *await writer_of(world, "friend"), bytes(32), ()))
    await world.write_raw("ben", *(encode(encode_roster_event(roster_event, 0)) for roster_event in roster_events))
    history = await world.settle(ben, anna)
    assert [record.crew for record in history if record.statement is None] == ["ben"] * 3
    assert not (await ask(world, "friend"))["known"]


async def test_neither_a_crew_nor_its_invitation_opens_another_job(world):
    await world.crew("anna")
    await create_job(world.office_store, "town", [])
    reply = await ask(world, "anna", "town")
    assert (reply["known"], reply["runs"]) == (False, [])
    invited = read_invitation(await world.invite("ben"))
    bent = Invitation(
        invited.url, invited.office._replace(file_id=(await world.office_store.jobs())["town"]), invited.secret
    )
    with pytest.raises(RefusedError):
        await (await world.job("ben")).join(bent.word(), world.transport)


async def test_a_recorded_proof_of_invitation_admits_no_other_device(world):
    await world.job("anna"), await world.job("ben")
    key = read_invitation(await world.invite("anna")).key
    proof = key.sign(Purpose.JOIN, b"".join(await writer_of(world, "anna")))
    joining = {"ask": "join", "invitation": key.public, "proof": proof, "heads": []}
    assert "no" in await ask(world, "ben", **joining)
    assert "no" not in await ask(world, "anna", **joining)


async def test_history_cannot_be_altered_even_by_its_writer(world):
    anna, ben = await world.crew("anna"), await world.crew("ben")
    await anna.add(["note first", "note second"])
    await world.settle(anna, ben)
    (real,) = [Run(*run) for run in (await ask(world, "ben"))["runs"] if any(b"first" in body for body in run[3])]
    for bodies in ([NOTE, real.bodies[1]], real.bodies[::-1], real.bodies[1:], real.bodies[:1]):
        reply = await ask(world, "ben", runs=[real._replace(bodies=bodies)])
        assert reply["stored"] == 0 and "altered" in reply["refused"][real.start.stream]
    (stream,) = [chain.stream for chain in await world.chains("anna") if chain.stream.header == real.header]
    await ask(world, "anna", runs=[run_of(stream, world.device("anna").key, NOTE)])
    assert sorted(await texts(world)) == ["first", "planted", "second"]


async def test_a_recorded_request_reads_nothing_even_respelt_after_a_restart(world):
    await world.crew("anna")
    recorded = await request(world, "anna")
    replies = []
    for message in (recorded, recorded, b"\xdc\x00\x05" + recorded[1:]):
        endpoint = SyncEndpoint(world.office_store, lambda name, job: None, once=True)
        replies.append(unseal(await endpoint.answer(message), Purpose.REPLY)[1])
        await endpoint.aclose()
    assert replies[0]["runs"]
    assert all(reply.keys() == {"request", "failed"} and "before" in reply["failed"] for reply in replies[1:])


async def test_a_stranger_cannot_make_the_office_look_up_heads_without_end(world):
    await world.job("stranger")
    async with world.crews() as crews, crews.journal.view() as view:
        (head,) = view.heads
    reply = await ask(world, "stranger", have=[Head(head.stream, 0, head.stream)] * 5000)
    assert len(reply["have"]) == 2 and not reply["runs"]


async def hand_over(world, name):
    async with (
        open_store(world.path(name)) as store,
        Journal(store).view() as theirs,
        world.crews() as crews,
        crews.journal.view(write=True) as ours,
    ):
        await accept(ours, await next_batch(theirs, await compare(theirs, ours.heads)))


async def test_the_office_adopts_what_one_revoked_crew_handed_over_and_it_stays_revoked(world):
    anna, ben, cleo = [await world.crew(name) for name in ("anna", "ben", "cleo")]
    await anna.add(["note early"])
    await world.settle(anna)
    async with world.crews() as crews:
        with pytest.raises(InputError, match="no revoked crew"):
            await crews.adopt("anna")
        for name, job in (("anna", anna), ("cleo", cleo)):
            await crews.revoke(name)
            await job.add([f"note late {name}"])
            with pytest.raises(RefusedError, match="revoked"):
                await job.sync(world.transport)
            assert await job.unsent() == 1
            assert await crews.adopt(name) == 0
            await hand_over(world, name)
        assert await texts(world) == ["early"]
        assert [await crews.adopt("anna"), await crews.adopt("anna")] == [1, 0]
    await anna.add(["note later still"])
    await hand_over(world, "anna")
    await world.settle(ben)
    assert await texts(world) == ["early", "late anna"]
    assert (await ask(world, "anna"))["runs"] == []


@pytest.mark.skipif(os.name != "posix", reason="file modes")
def test_a_key_file_restored_with_loose_rights_is_made_private_again(tmp_path):
    from jalon.journal.device import LocalDevice

    path = tmp_path / "device.sqlite"
    public = LocalDevice(path).key.public
    path.chmod(0o644)
    assert LocalDevice(path).key.public == public
    assert path.stat().st_mode & 0o777 == 0o600
