"""Adds events to this device's stream."""

from jalon.journal.device import Device
from jalon.journal.errors import StoreError
from jalon.journal.events import chained
from jalon.journal.journal import LogView
from jalon.journal.keys import Purpose
from jalon.journal.streams import RUN_BYTES, RUN_EVENTS, Chain, Head, Link, Stream, Writer, new_stream
from jalon.translation import _


class OvertakenError(StoreError):
    """A copy of this job file wrote in the same stream a moment earlier. The next try starts a new stream."""


def last_chain_fact(device: bytes) -> str:
    """The name under which job files store a device's last chain."""
    return f"pen {device.hex()}"


async def last_chain(view: LogView, device: bytes) -> Chain | None:
    """The chain that this device last wrote to in this file."""
    last = await view.transaction.fact(last_chain_fact(device))
    return next((chain for chain in view.chains if chain.id == last), None)


class Appender:
    """Adds events in one transaction. They get their hashes at once, and reach the store with `flush`."""

    def __init__(self, view: LogView, device: Device, stream: Stream, chain: Chain | None) -> None:
        self._view = view
        self._device = device
        self._stream = stream
        self._chain = chain
        self._start = self._head = chain.head if chain else stream.start
        self._unsigned_events = self._unsigned_bytes = 0
        self.links: list[Link] = []

    @classmethod
    async def begin(cls, view: LogView, device: Device) -> "Appender":
        chain = await last_chain(view, device.key.public)
        if chain and await device.stands_at(chain.head):
            return cls(view, device, chain.stream, chain)
        # The file was copied or restored, or a commit failed: the old stream may have gone on elsewhere.
        stream = new_stream(Writer(device.key.public, view.file_id), chain.head if chain else None)
        return cls(view, device, stream, None)

    @property
    def position(self) -> tuple[bytes, int]:
        """The stream, and the number of its last event."""
        return self._stream.id, self._head.length

    def write(self, body: bytes) -> bytes:
        """Adds an event, and gives its hash."""
        if self._unsigned_events == RUN_EVENTS or self._unsigned_bytes + len(body) > RUN_BYTES:
            self._sign()
        self._head = Head(self._stream.id, self._head.length + 1, chained(self._head.hash, body))
        self.links.append(Link(self._head.length, self._head.hash, body))
        self._unsigned_events += 1
        self._unsigned_bytes += len(body)
        return self._head.hash

    async def flush(self) -> None:
        if not self.links:
            return
        self._sign()
        transaction = self._view.transaction
        if self._chain is None:
            self._chain = await transaction.start_chain(self._stream)
            await transaction.set_fact(last_chain_fact(self._device.key.public), self._chain.id)
        await transaction.append(self._chain, self.links)
        # The device moves first. A crash before the job's commit then costs a new stream, never a fork.
        if not await self._device.advance(self._start, self._head):
            raise OvertakenError(_("a copy of this job was written to at the same moment; try again"))
        await self._view.reload()

    def _sign(self) -> None:
        signature = self._device.key.sign(Purpose.HEAD, self._head.signed_bytes)
        self.links[-1] = self.links[-1]._replace(signature=signature)
        self._unsigned_events = self._unsigned_bytes = 0
