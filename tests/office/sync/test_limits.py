"""Past each limit the office refuses, and goes on serving. The server runs in this process, on loopback."""

import asyncio
import socket
import tracemalloc
import zlib
from contextlib import ExitStack, asynccontextmanager, closing, suppress

import pytest
import uvicorn

from jalon.jobs.job import Job
from jalon.journal.errors import FormatError, SyncError
from jalon.journal.keys import Key, Purpose
from jalon.journal.packing import MAX_DEPTH, MAX_VALUES, pack, unpack
from jalon.journal.streams import Writer, new_stream
from jalon.journal.sync.exchange import BATCH_EVENTS, read_runs
from jalon.journal.sync.http import http_transport
from jalon.journal.sync.messages import MAX_MESSAGE, PROTOCOL, unseal
from jalon_office import connections, server
from jalon_office.auth.throttle import MAX_ADDRESSES, MAX_FAILURES, WINDOW_SECONDS, Throttle
from jalon_office.jobs import create_job, open_crews
from jalon_office.storage.office_store import open_office_store

KEY = Key(bytes(32))
POST = b"POST /sync HTTP/1.1\r\nhost: office\r\n"


@asynccontextmanager
async def serving(office_store, port=0, **options):
    running = uvicorn.Server(await asyncio.to_thread(server.configure, office_store, "127.0.0.1", **options))
    with socket.create_server(("127.0.0.1", port)) as listener:
        task = asyncio.create_task(running.serve([listener]))
        try:
            yield listener.getsockname()[1]
        finally:
            running.should_exit = True
            await task


@pytest.fixture
async def office_store(tmp_path):
    office_store = open_office_store(str(tmp_path / "office"), create=True)
    await create_job(office_store, "village", [])
    return office_store


async def invite(office_store, crew, port):
    async with open_crews(office_store, "village") as crews:
        return await crews.invite(crew, f"http://127.0.0.1:{port}", 1)


async def answer_to(port, data):
    """The start of what comes back for a request that is never finished."""
    reader, writer = await asyncio.open_connection("127.0.0.1", port)
    with closing(writer), suppress(ConnectionError):
        writer.write(data)
        return await asyncio.wait_for(reader.read(12), 60)
    return b""


def test_nesting_and_values_are_limited_exactly():
    assert unpack(b"\x91" * MAX_DEPTH + b"\x00")
    assert len(unpack(pack([0] * (MAX_VALUES - 1)))) == MAX_VALUES - 1
    for opening in (b"\x91", b"\x81\xa1k", b"\xdc\x00\x01"):
        with pytest.raises(FormatError, match="nested"):
            unpack(opening * (MAX_DEPTH + 1) + b"\x00")
    with pytest.raises(FormatError, match="values"):
        unpack(pack([0] * MAX_VALUES))


@pytest.mark.parametrize(
    "content",
    [
        lambda: bytes(10 * MAX_MESSAGE),
        lambda: b"\xdd\x00\x3d\x09\x00" + b"\x90" * 4_000_000,
        lambda: b"\xdd\x00\x3d\x09\x00" * 800_000,
        lambda: b"\x9f" + (b"\xdd\x00\x03\xd0\x88" + b"\x80" * 249_992) * 15,
        lambda: b"\x91" * 4_000_000,
        lambda: b"\xc6\xff\xff\xff\xff",
    ],
)
def test_a_small_message_cannot_swell_in_memory(content):
    payload = zlib.compress(content(), 1)
    message = pack(["jalon", PROTOCOL, KEY.public, payload, KEY.sign(Purpose.REQUEST, payload)])
    tracemalloc.start()
    try:
        with pytest.raises(FormatError):
            unseal(message, Purpose.REQUEST)
        assert tracemalloc.get_traced_memory()[1] < 4 * MAX_MESSAGE
    finally:
        tracemalloc.stop()


def test_a_batch_that_is_too_long_is_refused():
    stream = new_stream(Writer(KEY.public, bytes(16)), None)
    with pytest.raises(FormatError, match="too many"):
        read_runs([[stream.header, 0, stream.id, [b"x"] * (2 * BATCH_EVENTS + 1), bytes(64)]])


async def test_a_large_body_is_refused_before_its_end(office_store):
    chunked = b"transfer-encoding: chunked\r\n\r\n%x\r\n" % (100 * MAX_MESSAGE) + bytes(MAX_MESSAGE + 1)
    async with serving(office_store) as port:
        for rest in (b"content-length: 99999999999\r\n\r\n", chunked):
            assert await answer_to(port, POST + rest) == b"HTTP/1.1 413"


@pytest.mark.parametrize("limit", ["SILENCE_SECONDS", "BODY_SECONDS"])
async def test_a_slow_body_is_given_up(office_store, monkeypatch, limit):
    monkeypatch.setattr(server, "SILENCE_SECONDS", 1000)
    monkeypatch.setattr(server, limit, 0.05)
    async with serving(office_store) as port:
        assert await answer_to(port, POST + b"content-length: 10\r\n\r\nabc") == b"HTTP/1.1 408"


async def test_unfinished_headers_are_given_up(office_store, monkeypatch):
    monkeypatch.setattr(connections, "HEADER_SECONDS", 0.05)
    async with serving(office_store) as port:
        assert [await answer_to(port, start) for start in (b"", POST)] == [b"", b""]


async def test_idle_connections_make_way_for_a_crew(office_store, monkeypatch, tmp_path):
    monkeypatch.setattr(connections, "MAX_CONNECTIONS", 3)
    monkeypatch.setattr(connections, "HEADER_SECONDS", 1000)
    async with serving(office_store) as port, Job.create(tmp_path / "anna.jalon", None) as anna:
        with ExitStack() as held:
            idle = [await asyncio.open_connection("127.0.0.1", port) for _ in range(6)]
            for _, writer in idle:
                held.callback(writer.close)
            await anna.join(await invite(office_store, "anna", port))
            assert anna.crew == "anna"
            assert await asyncio.wait_for(idle[0][0].read(), 60) == b""


async def test_failed_attempts_are_throttled_but_crews_at_that_address_join_and_sync(office_store, tmp_path):
    async with serving(office_store) as port, http_transport(f"http://127.0.0.1:{port}") as carry:
        for _ in range(MAX_FAILURES):
            assert "failed" in unseal(await carry(b"guess"), Purpose.REPLY)[1]
        with pytest.raises(SyncError, match="too many failed attempts"):
            await carry(b"guess")
        async with Job.create(tmp_path / "anna.jalon", None) as anna:
            await anna.join(await invite(office_store, "anna", port))
            await anna.add([f"note {KEY.sign(Purpose.JOIN, b'%d' % n).hex() * 15}" for n in range(200)])
            assert (await anna.sync()).sent == 200
        with pytest.raises(SyncError, match="too many failed attempts"):
            await carry(b"guess")


def test_the_throttle_is_by_network_ends_with_time_and_forgets_the_oldest():
    now = 0
    throttle = Throttle(lambda: now)
    for count in range(MAX_FAILURES):
        assert not throttle.holds("2001:db8::1")
        throttle.note_failure(f"2001:db8::{count}")
    assert throttle.holds("2001:db8::ffff") and not throttle.holds("2001:db8:1::1")
    now = WINDOW_SECONDS + 1
    assert not throttle.holds("2001:db8::1")
    now = 0
    for count in range(MAX_ADDRESSES):
        throttle.note_failure(f"address {count}")
    assert not throttle.holds("2001:db8::1")
