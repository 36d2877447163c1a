"""The office and the way to it under what Windows does differently, which is injected here. All is on loopback."""

import asyncio
import errno
import mimetypes
import socket

import httpx2
import pytest

from jalon.journal.errors import SyncError
from jalon.journal.sync import http
from jalon_office import listener, server
from jalon_office.storage.office_store import open_office_store
from tests.office.sync.test_tls import OK, answering, send


@pytest.fixture
def office_store(tmp_path):
    return open_office_store(str(tmp_path / "office"), create=True)


async def test_the_office_answers_after_connections_that_could_not_be_accepted(office_store, monkeypatch):
    loop = asyncio.get_running_loop()
    gone = OSError(errno.EINVAL, "The specified network name is no longer available")
    gone.winerror = 64
    faults, accept = [gone, ConnectionResetError(), OSError(errno.EMFILE, "Too many open files")], loop.sock_accept

    async def failing(listening):
        if faults:
            raise faults.pop()
        return await accept(listening)

    monkeypatch.setattr(loop, "sock_accept", failing)
    monkeypatch.setattr(listener, "_RETRY_SECONDS", 0)
    office = server._Server(server.configure(office_store, "127.0.0.1"))
    with socket.create_server(("127.0.0.1", 0)) as listening:
        serving = asyncio.create_task(office.serve([listening]))
        try:
            async with httpx2.AsyncClient(trust_env=False, timeout=30) as client:
                reply = await client.get(f"http://127.0.0.1:{listening.getsockname()[1]}/healthz")
        finally:
            office.should_exit = True
            await serving
    assert reply.status_code == 200 and not faults


@pytest.mark.parametrize(
    ("name", "media_type"), [("map.js", "text/javascript"), ("map.css", "text/css"), ("jalon.svg", "image/svg+xml")]
)
async def test_static_files_keep_their_types_whatever_the_registry_says(office_store, name, media_type):
    mimetypes.add_type("text/plain", name[name.index(".") :])
    async with httpx2.AsyncClient(transport=httpx2.ASGITransport(server.create_app(office_store))) as client:
        reply = await client.get(f"http://127.0.0.1/static/{name}")
    assert reply.headers["content-type"].partition(";")[0] == media_type


async def test_the_bypass_list_is_heeded_and_a_failure_names_the_proxy(monkeypatch):
    monkeypatch.setattr(http, "is_loopback", lambda host: False)
    refusal = b"HTTP/1.1 502 Bad Gateway\r\ncontent-length: 0\r\n\r\n"
    async with answering(refusal) as (proxy, heard), answering(OK) as (url, _):
        for name in ("no_proxy", "NO_PROXY"):
            monkeypatch.delenv(name, raising=False)
        monkeypatch.setenv("http_proxy", proxy.replace("://", "://anna:secret@"))
        monkeypatch.setattr(http, "proxy_bypass", lambda host: host.startswith("127.0.0.1"))
        assert await send(url) == b"ok" and not heard
        monkeypatch.setattr(http, "proxy_bypass", lambda host: False)
        with pytest.raises(SyncError, match=f"the proxy {proxy.removeprefix('http://')};") as failure:
            await send(url)
        assert heard and "secret" not in str(failure.value)
