"""Accepts the server's connections.

asyncio's own server does not serve here: on Windows it closes the listening socket for good when a connection is reset
before it is accepted (CPython 93821). The selector loop is no way out, since there it ends at 512 sockets.
"""

import asyncio
import logging
import socket
from collections.abc import Callable
from ssl import SSLContext

log = logging.getLogger(__name__)

_RETRY_SECONDS = 1.0
# ERROR_UNEXP_NET_ERR, ERROR_NETNAME_DELETED and ERROR_OPERATION_ABORTED, which is how Windows may report a reset.
_WINDOWS_RESETS = (59, 64, 995)


async def accept_connections(
    listener: socket.socket, protocol: Callable[[], asyncio.Protocol], tls: SSLContext | None
) -> None:
    """Gives each connection to a new protocol, until cancelled. No failure to accept one ends it."""
    loop = asyncio.get_running_loop()
    starting: set[asyncio.Task[None]] = set()

    async def start(connection: socket.socket) -> None:
        try:
            await loop.connect_accepted_socket(protocol, connection, ssl=tls)
        except OSError:
            # The peer left, or failed the TLS handshake.
            connection.close()

    listener.setblocking(False)
    try:
        while True:
            try:
                connection, _address = await loop.sock_accept(listener)
            except OSError as error:
                if not (isinstance(error, ConnectionError) or getattr(error, "winerror", None) in _WINDOWS_RESETS):
                    log.warning("A connection could not be accepted: %s", error)
                    await asyncio.sleep(_RETRY_SECONDS)
            else:
                starting.add(task := asyncio.create_task(start(connection)))
                task.add_done_callback(starting.discard)
            # While connections are waiting, accepting alone would never let another task run.
            await asyncio.sleep(0)
    finally:
        for task in starting:
            task.cancel()
