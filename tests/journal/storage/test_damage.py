"""A damaged job file is noticed, and what is intact is saved."""

import random

import pytest

from jalon.book.entries import Unread
from jalon.book.language import format_entry
from jalon.cli.recover import recover
from jalon.errors import InputError
from jalon.jobs.job import Job
from jalon.journal.errors import StoreError
from jalon.journal.storage.verification import verify_file

PAGE = 4096


def lines(job):
    return sorted(format_entry(record.statement) for record in job.ledger.records.values())


def flipped(data, at, bits=1):
    return data[:at] + bytes([data[at] ^ bits]) + data[at + 1 :]


def zeroed(data, page):
    return data[: page * PAGE] + bytes(PAGE) + data[(page + 1) * PAGE :]


@pytest.fixture
async def aline(world):
    job = await world.crew("Aline")
    for batch in range(8):
        await job.add(f"note {batch}-{number} " + "x" * 100 for number in range(10))
    # This one spills over into pages of its own.
    await job.add(["note " + "語" * 1990])
    await job.sync(world.transport)
    return job


async def recovered(world, data, name="new"):
    world.path("bad").write_bytes(data)
    account = "\n".join(await recover(world.path("bad"), world.path(name), world.device("Aline")))
    assert world.path("bad").read_bytes() == data
    assert not (await verify_file(world.path(name))).damage
    return account


async def shown(world):
    """The entries, or None if the job does not pass for complete."""
    try:
        async with Job.open(world.path("bad"), world.device("Aline")) as job:
            return None if any(isinstance(r.entry, Unread) for r in job.ledger.records.values()) else lines(job)
    except (StoreError, InputError):
        return None


async def test_no_damage_passes_for_a_complete_job_with_other_entries(world, aline):
    good, chance = world.path("Aline").read_bytes(), random.Random(1)
    harmed = [good[:end] for end in range(100, len(good), 3001)]
    harmed += [zeroed(good, page) for page in range(len(good) // PAGE)]
    for data in harmed:
        world.path("bad").write_bytes(data)
        assert await shown(world) is None
        assert (await verify_file(world.path("bad"))).damage
    used = [at for at, byte in enumerate(good) if byte and byte != ord("x")]
    for at in [*chance.sample([at for at in used if at < 3 * PAGE], 70), *chance.sample(used, 30)]:
        world.path("bad").write_bytes(flipped(good, at, 1 << chance.randrange(8)))
        assert await shown(world) in (None, lines(aline)), at


@pytest.mark.parametrize(
    ("harm", "says"),
    [
        (lambda data: data[: len(data) // 2], "The office holds events"),
        (lambda data: zeroed(data, data.index(b"3-5 x") // PAGE), "Missing from stream"),
        (lambda data: flipped(data, data.index(b"3-5 x")), "of Aline: events 31 to 81."),
        (lambda data: flipped(data, 3), "No event is missing"),
        (lambda data: flipped(data, 16), "No event is missing"),
        (lambda data: flipped(data, 61), "No event is missing"),
        (lambda data: flipped(data, data.index(b"acknowledged"), 128), "No event is missing"),
        (lambda data: zeroed(data, 0), "No event is missing"),
        (lambda data: zeroed(data, 3), "The list of streams is damaged"),
    ],
    ids=["cut", "page", "event", "magic", "page size", "version", "column", "first page", "streams"],
)
async def test_recovery_and_a_sync_bring_everything_back(world, aline, harm, says):
    assert says in await recovered(world, harm(world.path("Aline").read_bytes()))
    assert (await verify_file(world.path("bad"))).damage
    job = await world.job("new", "Aline")
    await job.add(["note after"])
    await world.settle(job)
    assert lines(job) == sorted([*lines(aline), "note after"])


async def test_a_job_that_lost_its_offices_address_joins_again(world, aline):
    await aline.add(["note unsent"])
    assert "jalon join" in await recovered(world, zeroed(world.path("Aline").read_bytes(), 1))
    job = await world.job("new", "Aline")
    await job.join(await world.invite("Aline"), world.transport)
    await world.settle(job)
    assert lines(job) == lines(aline)


async def test_unsent_entries_after_a_hole_come_back_as_a_field_book(world, aline):
    await aline.add(["station OLD"])
    await aline.add(["station BROKEN"])
    await aline.add(["shot 1 10 20"])
    await aline.add(["station P2 hi=1.50", "shot 2 37.1250 24.310", "tape 1 2 9.40", "note last # word"])
    good = world.path("Aline").read_bytes()
    world.path("bad").write_bytes(flipped(good, good.index(b"BROKEN")))
    assert "event 83 (REF" in (await verify_file(world.path("bad"))).damage[0]

    account = await recovered(world, world.path("bad").read_bytes())
    assert "Not acknowledged: events 83 to 88; 5 can be read, 1 cannot" in account
    text = world.folder / "new.jalon.unsent.txt"
    assert "IS NOT HERE" in text.read_text(encoding="utf-8") and "DAMAGED" in text.read_text(encoding="utf-8")
    job = await world.job("new", "Aline")
    # Neither the next shot nor the one whose station is lost may land in the set-up before the hole.
    assert job.entry_writer.setup is None
    await job.import_files([text])
    assert lines(job) == [line for line in lines(aline) if "BROKEN" not in line and not line.startswith("shot 1 ")]
