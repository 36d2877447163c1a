"""A serial or TCP port, read by a thread because Windows cannot wait on one. One that vanishes is opened again."""

import asyncio
import errno
import os
import re
import threading
from collections.abc import AsyncIterator
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple, TypeAlias

from jalon.errors import InputError, cite
from jalon.live.framing import Framer, Piece
from jalon.live.tcp import TcpConnection
from jalon.translation import _

if TYPE_CHECKING:
    from serial import Serial

Connection: TypeAlias = "Serial | TcpConnection"
PARITIES = ("none", "even", "odd")
_MOST_WAITING = 20_000
_TICK = 0.05


class PortSettings(NamedTuple):
    """A port's name and its settings, as they are set on the instrument. With `tcp` the name is HOST:PORT."""

    port: str
    baud: int = 19200
    parity: str = "none"
    data_bits: int = 8
    stop_bits: int = 1
    acknowledge: bool = False
    tcp: bool = False

    @property
    def name(self) -> str:
        return cite(re.split(r"[/\\]", self.port)[-1])[1:-1]

    def __str__(self) -> str:
        return f"{self.name} {self.baud} {self.data_bits}{self.parity[0].upper()}{self.stop_bits}"


class Timeouts(NamedTuple):
    """Seconds of silence that cut a line and that end a transfer, and seconds between tries."""

    cut: float = 0.5
    pause: float = 2.0
    retry: float = 1.0


class Arrival(NamedTuple):
    """A line that came, and the connection on which to answer it."""

    piece: Piece
    connection: Connection


class Paused(NamedTuple):
    """A silence that ends a transfer."""


class ConnectionChange(NamedTuple):
    """The port's loss, with its cause as `fault`, or its return, with None."""

    fault: str | None
    # A network link that has only gone quiet is opened anew all the same.
    silent: bool = False


PortEvent: TypeAlias = Arrival | Paused | ConnectionChange


def ports() -> list[tuple[str, str]]:
    """Each serial port of this computer, with its description."""
    from serial.tools.list_ports import comports

    return [(port.device, "" if port.description == "n/a" else port.description) for port in sorted(comports())]


class Port:
    """A port that is read in the background, and gives what happens on it as `events`."""

    def __init__(self, settings: PortSettings, timeouts: Timeouts | None = None) -> None:
        _require_sound(settings)
        self.settings, self.timeouts = settings, timeouts or Timeouts()
        self._device: tuple[int, int] | None = None
        self._stopping = threading.Event()
        self._room = threading.Semaphore(_MOST_WAITING)
        self._writing = threading.Lock()
        self._events: asyncio.Queue[PortEvent | None] = asyncio.Queue()

    @property
    def stopping(self) -> bool:
        return self._stopping.is_set()

    async def open(self) -> None:
        """Opens the port, or raises InputError. Only one that was there once is waited for, so that a typo shows."""
        connection = await asyncio.to_thread(self._connect)
        self._loop = asyncio.get_running_loop()
        threading.Thread(target=self._keep_reading, args=(connection,), daemon=True).start()

    def stop(self) -> None:
        """Stops reading. `events` ends once it has given all that had come."""
        self._stopping.set()

    async def events(self) -> AsyncIterator[PortEvent]:
        while (event := await self._events.get()) is not None:
            self._room.release()
            yield event

    async def acknowledge(self, arrival: Arrival, acknowledgement: bytes) -> None:
        def answer() -> None:
            # Never on a later connection, where it would answer for another line.
            with self._writing, suppress(OSError):
                arrival.connection.write(acknowledgement)

        if self.settings.acknowledge:
            await asyncio.to_thread(answer)

    def _connect(self) -> Connection:
        from serial import Serial

        port, baud, parity, data_bits, stop_bits, _acknowledge, tcp = self.settings
        self._device = _identity(port)
        try:
            if tcp:
                return TcpConnection(port, _TICK)
            return Serial(port, baud, data_bits, parity[0].upper(), stop_bits, _TICK, write_timeout=1, exclusive=True)
        except InputError:
            raise
        except Exception as error:
            # pyserial lets each system's own errors through, and not all of them are an OSError.
            raise InputError(_("cannot be opened: {cause}").format(cause=_cause(error)), port) from None

    def _keep_reading(self, connection: "Connection | None") -> None:
        while connection:
            framer, fault, silent = Framer(), None, False
            try:
                self._read(connection, framer)
            except OSError as error:
                silent = isinstance(error, TimeoutError)
                fault = _cause(error) if error.errno else _("the device is gone")
            with self._writing, suppress(OSError):
                connection.close()
            self._hand_on(*(Arrival(piece, connection) for piece in framer.interrupt()))
            connection = None if fault is None else self._reconnect(ConnectionChange(fault, silent))
        self._hand_on(Paused(), None)

    def _read(self, connection: Connection, framer: Framer) -> None:
        # Silence is counted in empty reads, not by the clock: a busy computer must not cut a line.
        silent = 0
        cut, pause = (max(1, round(seconds / _TICK)) for seconds in self.timeouts[:2])
        while True:
            last = self.stopping
            data = connection.read(max(1, connection.in_waiting))
            silent = 0 if data else silent + 1
            pieces = framer.interrupt() if silent == cut else framer.feed(data)
            self._hand_on(*(Arrival(piece, connection) for piece in pieces))
            if last:
                return
            if silent == pause:
                if self.settings.tcp:
                    # A network that is out of reach closes nothing.
                    raise TimeoutError
                self._hand_on(Paused())
            if silent and _identity(self.settings.port) != self._device:
                raise OSError

    def _reconnect(self, loss: ConnectionChange) -> "Connection | None":
        self._hand_on(Paused(), loss)
        while not self._stopping.wait(self.timeouts.retry):
            with suppress(InputError):
                connection = self._connect()
                self._hand_on(ConnectionChange(None))
                return connection
        return None

    def _hand_on(self, *events: PortEvent | None) -> None:
        for event in events:
            while not self._room.acquire(timeout=_TICK) and not self.stopping:
                pass
            try:
                self._loop.call_soon_threadsafe(self._events.put_nowait, event)
            except RuntimeError:
                # The loop has ended, so nobody listens.
                self.stop()


def _require_sound(settings: PortSettings) -> None:
    is_url = "://" in settings.port and not settings.tcp
    if is_url or not settings.port.strip() or not settings.port.isprintable():
        raise InputError(_("{port} is not a device, like COM3 or /dev/ttyUSB0").format(port=cite(settings.port)))
    if not 50 <= settings.baud <= 4_000_000:
        raise InputError(_("the baud rate is a number like 9600 or 19200"))
    if settings.parity not in PARITIES or settings.data_bits not in (7, 8) or settings.stop_bits not in (1, 2):
        raise InputError("--parity is none, even or odd, --data-bits is 7 or 8, and --stop-bits is 1 or 2")


def _identity(port: str) -> tuple[int, int] | None:
    """The device and inode of a port that is a file. It may be replaced while the old one stays open and silent."""
    with suppress(OSError):
        if port.startswith("/"):
            status = Path(port).stat()
            return status.st_dev, status.st_ino
    return None


def _cause(error: Exception) -> str:
    # On Windows pyserial gives the system's error only as text, and a port in use is "access denied".
    number, text = getattr(error, "errno", None), str(error)
    if isinstance(error.__context__, BlockingIOError) or number == errno.EBUSY or ": PermissionError(" in text:
        return _("another program is using it; close that program, then try again")
    if number == errno.ENOENT or ": FileNotFoundError(" in text:
        return _("there is no such port; plug in the cable, and list the ports with: jalon ports")
    return os.strerror(number) if isinstance(number, int) and number > 0 else text
