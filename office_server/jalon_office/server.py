"""The office's HTTP server: the sync route, the health check and the pages."""

import asyncio
import logging
import signal
import socket
from collections.abc import AsyncIterator
from contextlib import aclosing, asynccontextmanager
from pathlib import Path
from types import FrameType

import uvicorn
from fastapi import FastAPI, Request, Response
from starlette.requests import ClientDisconnect

from jalon.errors import InputError
from jalon.journal.sync.invitation import is_loopback
from jalon.journal.sync.messages import MAX_MESSAGE, MEDIA_TYPE
from jalon_office.auth.certificates import server_context
from jalon_office.auth.throttle import WINDOW_SECONDS, Throttle
from jalon_office.compute.reclassifier import Reclassifier
from jalon_office.compute.worker_pool import WorkerPool
from jalon_office.connections import BoundedConnection
from jalon_office.listener import accept_connections
from jalon_office.storage.office_store import OfficeStore
from jalon_office.sync.contacts import Contacts
from jalon_office.sync.endpoint import SyncEndpoint
from jalon_office.web.site import create_site

log = logging.getLogger(__name__)

SILENCE_SECONDS = 30.0
BODY_SECONDS = 300.0


def create_app(office_store: OfficeStore) -> FastAPI:
    throttle, worker_pool, contacts = Throttle(), WorkerPool(office_store), Contacts(office_store)
    reclassifier = Reclassifier(office_store, worker_pool)
    worker_pool.on_act = reclassifier.request
    endpoint = SyncEndpoint(office_store, reclassifier.after_batch, once=True, on_contact=contacts.note)

    @asynccontextmanager
    async def lifespan(app: FastAPI) -> AsyncIterator[None]:
        async with (
            aclosing(office_store),
            aclosing(worker_pool),
            aclosing(reclassifier),
            aclosing(contacts),
            aclosing(endpoint),
        ):
            reclassifier.start()
            yield

    app = FastAPI(lifespan=lifespan, openapi_url=None)

    @app.get("/healthz")
    async def health() -> dict[str, str]:
        return {"status": "ok"}

    @app.post("/sync")
    async def sync(request: Request) -> Response:
        host = request.client.host if request.client else ""
        body = await _read_body(request)
        if isinstance(body, int):
            throttle.note_failure(host)
            return Response(status_code=body, headers={"connection": "close"})
        throttled = throttle.holds(host)
        answer = await endpoint.receive(body, throttled=throttled)
        if not (answer.welcome or answer.faulted):
            throttle.note_failure(host)
        if throttled and answer.refused:
            return Response(status_code=429, headers={"connection": "close", "retry-after": str(WINDOW_SECONDS)})
        return Response(answer.reply, media_type=MEDIA_TYPE)

    # Not mounted: a mount would also take a wrong method on the two routes above, and answer 404 for 405.
    app.router.default = create_site(office_store, worker_pool)
    return app


async def _read_body(request: Request) -> bytes | int:
    """The body, or the HTTP status that refuses it."""
    # A near miss is read up to the limit, since a sender that is cut off while writing never sees the status.
    if int(request.headers.get("content-length", 0)) > 2 * MAX_MESSAGE:
        return 413
    body, loop = bytearray(), asyncio.get_running_loop()
    try:
        async with asyncio.timeout(BODY_SECONDS), asyncio.timeout(SILENCE_SECONDS) as silence:
            async for piece in request.stream():
                body += piece
                if len(body) > MAX_MESSAGE:
                    return 413
                silence.reschedule(loop.time() + SILENCE_SECONDS)
    except TimeoutError:
        return 408
    except ClientDisconnect:
        return 400
    return bytes(body)


def configure(
    office_store: OfficeStore, host: str, *, tls: bool = False, supplied: tuple[Path, Path] | None = None
) -> uvicorn.Config:
    """The uvicorn configuration. It opens no socket. Only on loopback can TLS be off."""
    config = uvicorn.Config(
        create_app(office_store),
        http=BoundedConnection,
        ws="none",
        # A sender must not choose the address that its failures count against.
        proxy_headers=False,
        server_header=False,
        log_config=None,
        log_level="warning",
        access_log=False,
        timeout_keep_alive=60,
        timeout_graceful_shutdown=10,
    )
    config.load()
    if tls or supplied or not is_loopback(host):
        config.ssl = asyncio.run(server_context(office_store, supplied))
    return config


class _Server(uvicorn.Server):
    async def startup(self, sockets: list[socket.socket] | None = None) -> None:
        await super().startup([])
        self._accepting = []
        for listener in sockets or ():
            listener.listen(self.config.backlog)
            self._accepting.append(asyncio.create_task(accept_connections(listener, self._connection, self.config.ssl)))

    async def shutdown(self, sockets: list[socket.socket] | None = None) -> None:
        for task in self._accepting:
            task.cancel()
        await asyncio.gather(*self._accepting, return_exceptions=True)
        await super().shutdown(sockets)

    def _connection(self) -> BoundedConnection:
        return BoundedConnection(self.config, self.server_state, self.lifespan.state)

    def handle_exit(self, sig: int, frame: FrameType | None) -> None:
        """Begins the shutdown. uvicorn would raise the signal again, and skip the closing at a second Ctrl-C."""
        self.should_exit = True


def serve(
    office_store: OfficeStore, host: str, port: int, *, tls: bool = False, supplied: tuple[Path, Path] | None = None
) -> None:
    try:
        listener = socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET)
    except OSError as error:
        raise InputError(f"cannot listen on {host}, port {port}: {error.strerror}") from None
    with listener:
        # Accepted connections inherit this. Without it each reply waits 40 ms for the client's delayed ACK.
        listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        address, port = listener.getsockname()[:2]
        # The address that was bound decides, whatever its name promised.
        config = configure(office_store, address, tls=tls, supplied=supplied)
        scheme = "https" if config.ssl else "http"
        url, server = f"{scheme}://{f'[{host}]' if ':' in host else host}:{port}", _Server(config)
        # uvicorn's own handlers come a moment after the line that says we are up.
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, server.handle_exit)
        log.info("Listening on %s", url, extra={"event": "listening", "url": url})
        server.run([listener])
    log.info("Stopped", extra={"event": "stopped"})
