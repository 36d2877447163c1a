"""Carries messages to the office over HTTP."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from functools import cache
from ssl import SSLContext
from urllib.parse import urlsplit
from urllib.request import getproxies, proxy_bypass

import httpx2

from jalon.errors import InputError
from jalon.journal.errors import SyncError
from jalon.journal.sync.client import Send
from jalon.journal.sync.invitation import is_loopback, office_url, split_pin
from jalon.journal.sync.messages import MAX_MESSAGE, MEDIA_TYPE
from jalon.journal.sync.pinning import pinned_context
from jalon.translation import _

_SILENCE_SECONDS = 30
# A link that trickles never falls silent.
_EXCHANGE_SECONDS = 300


@cache
def _certificates() -> SSLContext:
    return httpx2.create_ssl_context()


def _proxy_for(url: str) -> str | None:
    """The host and port of the proxy that this machine sets for an address, without its password."""
    address, proxies = urlsplit(url), getproxies()
    proxy = proxies.get(address.scheme) or proxies.get("all")
    # A proxy elsewhere cannot reach an office on this machine. The HTTP client does not read Windows' bypass list.
    if not proxy or is_loopback(address.hostname or "") or proxy_bypass(address.netloc):
        return None
    return proxy.rpartition("@")[2].rpartition("://")[2].rstrip("/")


@asynccontextmanager
async def http_transport(url: str) -> AsyncIterator[Send]:
    url, pin = split_pin(url)
    try:
        office_url(url)
    except InputError as error:
        raise SyncError(error.cause) from None

    def unreached(cause: str) -> SyncError:
        advice = _("this machine is set to use the proxy {proxy}; check it, or put the office on its bypass list")
        return SyncError(f"{cause}; {advice.format(proxy=proxy)}" if proxy else cause)

    async def send(request: bytes) -> bytes:
        try:
            async with (
                asyncio.timeout(_EXCHANGE_SECONDS),
                client.stream("POST", f"{url}/sync", content=request) as response,
            ):
                if response.status_code == httpx2.codes.TOO_MANY_REQUESTS:
                    raise SyncError(
                        _("the office has had too many failed attempts from this address; try again in a minute")
                    )
                if response.headers.get("content-type") != MEDIA_TYPE:
                    raise unreached(
                        _("what answers at {url} is not a working office (HTTP {status})").format(
                            url=url, status=response.status_code
                        )
                    )
                reply = bytearray()
                async for piece in response.aiter_raw():
                    reply += piece
                    if len(reply) > MAX_MESSAGE:
                        raise SyncError(_("the answer from {url} is too large").format(url=url))
                return bytes(reply)
        except (TimeoutError, httpx2.TimeoutException):
            raise unreached(_("the office at {url} did not answer in time").format(url=url)) from None
        except (httpx2.HTTPError, httpx2.InvalidURL, OSError, UnicodeError) as error:
            cause = str(error) or _("the connection broke")
            raise unreached(_("cannot reach the office at {url}: {cause}").format(url=url, cause=cause)) from None

    try:
        proxy = await asyncio.to_thread(_proxy_for, url)
        client = httpx2.AsyncClient(
            headers={"content-type": MEDIA_TYPE, "accept-encoding": "identity"},
            timeout=httpx2.Timeout(_SILENCE_SECONDS, connect=10),
            verify=await asyncio.to_thread(_certificates) if pin is None else pinned_context(pin),
            follow_redirects=False,
            trust_env=proxy is not None,
        )
    except (ValueError, ImportError, OSError, httpx2.InvalidURL) as error:
        raise SyncError(
            _("this machine's proxy or certificate settings cannot be used: {cause}").format(cause=error)
        ) from None
    async with client:
        yield send
