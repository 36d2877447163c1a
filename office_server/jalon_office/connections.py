"""Bounds how many connections the server holds, and for how long. uvicorn alone waits for headers for ever."""

import asyncio
from collections import Counter

from uvicorn.protocols.http.h11_impl import H11Protocol

from jalon_office.auth.throttle import network_of

MAX_CONNECTIONS = 256
HEADER_SECONDS = 20.0
# From the end of a reply to the next request's headers. The reply may still be crossing a slow link.
REPLY_SECONDS = 300.0


class BoundedConnection(H11Protocol):
    _watch: asyncio.TimerHandle | None = None

    def connection_made(self, transport: asyncio.Transport) -> None:  # type: ignore[override]
        super().connection_made(transport)
        self._network = network_of(self.client[0]) if self.client else ""
        self._active = self.loop.time()
        self._expect_request(HEADER_SECONDS)
        if len(self.connections) > MAX_CONNECTIONS:
            self._make_room()

    def data_received(self, data: bytes) -> None:
        self._active = self.loop.time()
        super().data_received(data)

    def on_response_complete(self) -> None:
        self._expect_request(REPLY_SECONDS)
        super().on_response_complete()

    def connection_lost(self, exc: Exception | None) -> None:
        if self._watch:
            self._watch.cancel()
        super().connection_lost(exc)

    def _expect_request(self, seconds: float) -> None:
        if self._watch:
            self._watch.cancel()
        self._watch = self.loop.call_later(seconds, self._drop_unless_after, self.cycle)

    def _drop_unless_after(self, last_request: object) -> None:
        if self.cycle is last_request:
            self.transport.abort()

    def _make_room(self) -> None:
        """Drops the idlest connection of the busiest network. Refusing the newcomer could keep every crew out."""
        held = [other for other in self.connections if isinstance(other, BoundedConnection)]
        counts = Counter(other._network for other in held)
        idlest = min(held, key=lambda other: (-counts[other._network], other._active))
        self.connections.discard(idlest)
        idlest.transport.abort()
