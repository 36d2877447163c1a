"""The office over HTTP."""

import logging
import socket
from collections.abc import AsyncIterator
from contextlib import aclosing, asynccontextmanager

import uvicorn
from fastapi import FastAPI, Request, Response
from starlette.requests import ClientDisconnect

from jalon.errors import InputError
from jalon.journal.http_courier import is_loopback
from jalon.journal.messages import MAX_MESSAGE, MEDIA_TYPE
from jalon_office.archive import Archive
from jalon_office.reception import Reception
from jalon_office.reclassifier import Reclassifier

log = logging.getLogger(__name__)


def create_app(archive: Archive) -> FastAPI:
    reclassifier = Reclassifier(archive)
    reception = Reception(archive, reclassifier.request)

    @asynccontextmanager
    async def lifespan(app: FastAPI) -> AsyncIterator[None]:
        async with aclosing(reclassifier), aclosing(reception):
            yield

    app = FastAPI(lifespan=lifespan, openapi_url=None)

    @app.get("/healthz")
    async def health() -> dict[str, str]:
        return {"status": "ok"}

    @app.post("/sync")
    async def sync(request: Request) -> Response:
        body = bytearray()
        try:
            async for piece in request.stream():
                body += piece
                if len(body) > MAX_MESSAGE:
                    return Response(status_code=413, headers={"connection": "close"})
        except ClientDisconnect:
            return Response(status_code=400)
        return Response(await reception.answer(bytes(body)), media_type=MEDIA_TYPE)

    return app


def serve(archive: Archive, host: str, port: int) -> None:
    logging.basicConfig(level=logging.INFO, format="%(asctime)s %(levelname)s %(message)s")
    try:
        listener = socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET)
    except OSError as error:
        raise InputError(f"cannot listen on {host}, port {port}: {error.strerror}") from None
    with listener:
        # Accepted connections inherit this. Without it each reply waits 40 ms for the client's delayed ACK.
        listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        log.info("Listening on http://%s:%d", f"[{host}]" if ":" in host else host, listener.getsockname()[1])
        if not is_loopback(host):
            log.warning("Sync is signed but not encrypted. Put a TLS proxy or a VPN in front of this address.")
        config = uvicorn.Config(
            create_app(archive), log_config=None, log_level="warning", access_log=False, timeout_graceful_shutdown=10
        )
        uvicorn.Server(config).run([listener])
