"""TLS and pinning. Every socket here is on loopback."""

import asyncio
import os
import re
import sqlite3
import subprocess
import sys
from contextlib import asynccontextmanager, closing
from datetime import UTC, datetime

import httpx2
import pytest
from cryptography import x509
from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives.asymmetric import ec
from cryptography.hazmat.primitives.serialization import BestAvailableEncryption, Encoding, NoEncryption, PrivateFormat

from jalon.errors import InputError
from jalon.jobs.job import Job
from jalon.journal.errors import SyncError
from jalon.journal.sync.http import http_transport
from jalon.journal.sync.invitation import office_url, read_invitation, with_pin
from jalon.journal.sync.messages import MAX_MESSAGE, MEDIA_TYPE
from jalon_office.auth.certificates import invitation_pin, server_context
from jalon_office.jobs import create_job, open_crews
from jalon_office.server import configure
from jalon_office.storage.office_store import open_office_store
from tests.conftest import Office
from tests.office.sync.test_limits import serving

pytestmark = pytest.mark.slow

OK = f"HTTP/1.1 200 OK\r\ncontent-type: {MEDIA_TYPE}\r\ncontent-length: 2\r\n\r\nok".encode()


@pytest.fixture
def office_store(tmp_path):
    return open_office_store(str(tmp_path / "office"), create=True)


def issue(folder, key, year):
    """A certificate for another host name, good for that year alone."""
    name = x509.Name([x509.NameAttribute(x509.NameOID.COMMON_NAME, "office.invalid")])
    start, end = datetime(year, 1, 1, tzinfo=UTC), datetime(year, 12, 31, tzinfo=UTC)
    certificate = x509.CertificateBuilder(name, name, key.public_key(), year, start, end).sign(key, hashes.SHA256())
    paths = folder / f"{year}.crt", folder / f"{year}.key"
    paths[0].write_bytes(certificate.public_bytes(Encoding.PEM))
    paths[1].write_bytes(key.private_bytes(Encoding.PEM, PrivateFormat.PKCS8, NoEncryption()))
    return paths


@asynccontextmanager
async def answering(reply, context=None):
    """A server that gives one answer to everything. Yields its address, and what it has heard."""
    heard = []

    async def answer(reader, writer):
        with closing(writer):
            if data := await reader.read(65536):
                heard.append(data)
                writer.write(reply)
                await reader.read()

    async with await asyncio.start_server(answer, "127.0.0.1", 0, ssl=context) as server:
        yield f"{'https' if context else 'http'}://127.0.0.1:{server.sockets[0].getsockname()[1]}", heard


async def send(url):
    async with http_transport(url) as carry:
        return await carry(b"survey")


@pytest.mark.parametrize("host", ["0.0.0.0", "::", "192.0.2.1", "office.invalid"])
def test_off_loopback_tls_is_on_unasked(office_store, host):
    assert configure(office_store, host).ssl is not None


@pytest.mark.parametrize("host", ["127.0.0.1", "::1"])
def test_on_loopback_tls_is_on_when_asked(office_store, host):
    assert configure(office_store, host).ssl is None
    assert configure(office_store, host, tls=True).ssl is not None


@pytest.mark.parametrize("host", ["192.0.2.1", "office.invalid", "127.0.0.1.invalid", "localhost.invalid", "[::]"])
async def test_plain_http_is_refused_off_loopback_before_any_client_exists(host, monkeypatch):
    monkeypatch.setattr(httpx2, "AsyncClient", lambda **options: pytest.fail("a client was made"))
    with pytest.raises(InputError, match="https://"):
        office_url(f"http://{host}:8470")
    with pytest.raises(SyncError, match="https://"):
        await send(f"http://{host}:8470")


async def test_nothing_is_sent_to_a_server_with_another_key_or_without_a_pin(office_store):
    async with answering(OK, await server_context(office_store, None)) as (url, heard):
        with pytest.raises(SyncError, match="nothing was sent"):
            await send(with_pin(url, "0" * 64))
        with pytest.raises(SyncError, match="cannot reach"):
            await send(url)
        assert not heard
        assert await send(with_pin(url, await invitation_pin(office_store, None))) == b"ok"


async def test_redirects_are_not_followed_and_loopback_takes_no_proxy(monkeypatch):
    async with answering(OK) as (elsewhere, heard):
        for name in ("http_proxy", "HTTP_PROXY", "all_proxy", "ALL_PROXY"):
            monkeypatch.setenv(name, elsewhere)
        for name in ("no_proxy", "NO_PROXY"):
            monkeypatch.delenv(name, raising=False)
        moved = f"HTTP/1.1 307 Moved\r\nlocation: {elsewhere}/sync\r\ncontent-length: 0\r\n\r\n".encode()
        async with answering(moved) as (url, _):
            with pytest.raises(SyncError, match="HTTP 307"):
                await send(url)
        assert not heard


async def test_a_crew_stops_reading_an_endless_answer():
    piece = b"10000\r\n" + bytes(0x10000) + b"\r\n"
    start = f"HTTP/1.1 200 OK\r\ncontent-type: {MEDIA_TYPE}\r\ntransfer-encoding: chunked\r\n\r\n".encode()
    async with answering(start + piece * (MAX_MESSAGE // 0x10000 + 1)) as (url, _):
        with pytest.raises(SyncError, match="too large"):
            await send(url)


async def test_a_renewal_keeps_working_whatever_the_dates_and_a_new_key_takes_a_new_invitation(office_store, tmp_path):
    async def invite():
        async with open_crews(office_store, "village") as crews:
            return await crews.invite("anna", f"https://127.0.0.1:{port}", 1, await invitation_pin(office_store, None))

    key, other = ec.generate_private_key(ec.SECP256R1()), ec.generate_private_key(ec.SECP256R1())
    await create_job(office_store, "village", [])
    async with Job.create(tmp_path / "anna.jalon", None) as anna:
        async with serving(office_store, supplied=issue(tmp_path, key, 2001)) as port:
            await anna.join(await invite())
        await anna.add(["note renewed"])
        async with serving(office_store, port, supplied=issue(tmp_path, key, 2090)):
            assert (await anna.sync()).sent == 1
        await anna.add(["note new key"])
        async with serving(office_store, port, supplied=issue(tmp_path, other, 2030)):
            with pytest.raises(SyncError, match="new invitation"):
                await anna.sync()
            assert (await anna.join(await invite())).sent == 1
    with pytest.raises(InputError, match="not the key of the certificate"):
        await server_context(office_store, (tmp_path / "2001.crt", tmp_path / "2030.key"))
    with pytest.raises(InputError, match="not a certificate"):
        await invitation_pin(office_store, tmp_path / "2030.key")


@pytest.mark.parametrize(
    ("which", "fault", "words"),
    [
        *((which, "missing", "there is no such file") for which in ("certificate", "key")),
        *((which, "folder", "this is a folder") for which in ("certificate", "key")),
        *((which, "unreadable", f"access to the TLS {which} is denied") for which in ("certificate", "key")),
        ("certificate", "text", "not a certificate in PEM form"),
        ("certificate", "chain", "TLS cannot use this certificate"),
        ("key", "text", "not a private key in PEM form"),
        ("key", "passphrase", "has a passphrase"),
        ("key", "other", r"not the key of the certificate .*2030\.crt"),
    ],
)
async def test_a_bad_certificate_or_key_is_named_with_its_fault(office_store, tmp_path, which, fault, words):
    key, other = (ec.generate_private_key(ec.SECP256R1()) for _ in range(2))
    files = issue(tmp_path, key, 2030)
    bad = files[which == "key"]
    contents = {
        "text": b"\x30\x82 no PEM",
        "chain": bad.read_bytes() + b"-----BEGIN CERTIFICATE-----\nAAAA\n-----END CERTIFICATE-----\n",
        "passphrase": key.private_bytes(Encoding.PEM, PrivateFormat.PKCS8, BestAvailableEncryption(b"sesame")),
        "other": other.private_bytes(Encoding.PEM, PrivateFormat.PKCS8, NoEncryption()),
    }
    if fault in contents:
        bad.write_bytes(contents[fault])
    elif fault == "unreadable":
        bad.chmod(0)
        if os.access(bad, os.R_OK):
            pytest.skip("this account can read any file")
    else:
        bad.unlink()
        if fault == "folder":
            bad.mkdir()
    with pytest.raises(InputError, match=words) as refusal:
        await server_context(office_store, files)
    assert refusal.value.place == str(bad)


async def test_the_real_commands_sync_over_tls_and_keep_their_secrets(tmp_path, jalon_home):
    office = Office(tmp_path)
    await create_job(open_office_store(str(office.data), create=True), "village", [])
    command = [sys.executable, "-m", "jalon_office.cli", "serve", "--tls", "--port", "0", "--data", office.data]
    with office.log.open("wb") as log:
        office._server = subprocess.Popen(command, stdout=log, stderr=log)  # noqa: ASYNC220
    try:
        url = office.wait_for(r"Listening on (https://\S+)\s")[1]
        word = office.run("invite", "village", "--crew", "anna", "--url", url).stdout.strip()
        async with Job.create(tmp_path / "anna.jalon", None) as anna:
            await anna.join(word)
            await anna.add(["note over TLS"])
        async with Job.open(tmp_path / "anna.jalon") as anna:
            assert (await anna.sync()).sent == 1
        with pytest.raises(SyncError):
            await send(url.replace("https", "http"))
    finally:
        office.stop()

    private = [office.data / "office.sqlite", jalon_home / "device.sqlite"]
    invitation = read_invitation(word)
    secrets = [invitation.secret]
    for path in private:
        assert os.name != "posix" or path.stat().st_mode & 0o077 == 0
        with closing(sqlite3.connect(path)) as database:
            secrets += database.execute("SELECT seed FROM key").fetchone()
    forms = [form for secret in secrets for form in (secret, secret.hex().encode(), repr(secret)[2:-1].encode())]
    public = [office.log, tmp_path / "anna.jalon", *(office.data / "jobs").iterdir()]
    for content in (repr(invitation).encode(), *(path.read_bytes() for path in public)):
        assert not any(form in content for form in (*forms, word.encode(), b"PRIVATE KEY"))
    assert not re.search("Traceback|WARNING", office.log.read_text())
