"""A TCP connection that is read like a serial port."""

import re
import socket

from jalon.errors import InputError, cite
from jalon.translation import _

_ADDRESS = re.compile(r"(?:\[([0-9A-Fa-f:.]+)\]|([\w.-]+)):([0-9]{1,5})")
_CONNECTING = 3.0


def is_address(text: str) -> bool:
    """Whether a port's name is meant as HOST:PORT. A device's path may hold colons too."""
    return ":" in text.rstrip(":") and not text.startswith(("/", "\\", "."))


class TcpConnection:
    """The part of pyserial's `Serial` that a `Port` uses. pyserial's own sockets are read a byte at a time."""

    in_waiting = 4096

    def __init__(self, address: str, timeout: float) -> None:
        parts = _ADDRESS.fullmatch(address)
        if not parts or not 0 < int(parts[3]) < 65536:
            raise InputError(_("{address} is not an address of the form HOST:PORT").format(address=cite(address)))
        self._socket = socket.create_connection((parts[1] or parts[2], int(parts[3])), _CONNECTING)
        self._socket.settimeout(timeout)

    def read(self, size: int) -> bytes:
        """What has come, or nothing after the timeout. Raises OSError once the other end has closed."""
        try:
            data = self._socket.recv(size)
        except TimeoutError:
            return b""
        if not data:
            raise OSError
        return data

    def write(self, data: bytes) -> None:
        self._socket.sendall(data)

    def close(self) -> None:
        self._socket.close()
