"""An HTTP proxy on loopback that spoils the exchanges it is told to."""

import socket
import socketserver
import threading
from contextlib import suppress
from itertools import count

PORTAL = b"<html><body>Welcome to the Hotel du Cadastre. Please log in.</body></html>"


def _read_message(file):
    """The head and the body, or None if the connection ends first."""
    head, length = b"", 0
    while (line := file.readline()) != b"\r\n":
        if not line:
            return None
        head += line
        if line.lower().startswith(b"content-length:"):
            length = int(line.partition(b":")[2])
    return head + b"\r\n", file.read(length)


class Exchange:
    """One request. A fault is a function of this; it returns True to keep the crew's connection open."""

    def __init__(self, crew, head, body, port):
        self.crew, self.head, self.body, self.port = crew, head, body, port

    def ask_office(self, share=1.0):
        with socket.create_connection(("127.0.0.1", self.port), timeout=60) as office, office.makefile("rb") as file:
            office.sendall(self.head + self.body[: int(len(self.body) * share)])
            return _read_message(file) if share == 1 else None

    def reply(self, message, share=1.0):
        if message:
            self.crew.sendall(message[0] + message[1][: int(len(message[1]) * share)])
        return bool(message) and share == 1

    def wait_for_hang_up(self):
        self.crew.recv(1)


def pass_on(exchange):
    return exchange.reply(exchange.ask_office())


def cut_request(exchange):
    exchange.ask_office(0.5)


def cut_reply(exchange):
    exchange.reply(exchange.ask_office(), 0.5)


def lose_reply(exchange):
    exchange.ask_office()


def repeat_request(exchange):
    exchange.ask_office()
    lose_reply(exchange)


def stall_request(exchange):
    exchange.wait_for_hang_up()


def stall_reply(exchange):
    cut_reply(exchange)
    exchange.wait_for_hang_up()


def portal(media_type):
    def answer(exchange):
        head = f"HTTP/1.1 200 OK\r\ncontent-type: {media_type}\r\ncontent-length: {len(PORTAL)}\r\n\r\n"
        return exchange.reply((head.encode(), PORTAL))

    return answer


class _Connection(socketserver.StreamRequestHandler):
    disable_nagle_algorithm = True

    def handle(self):
        # Either end may be killed at any moment.
        with suppress(OSError):
            while (request := _read_message(self.rfile)) and self.server.next_fault()(
                Exchange(self.connection, *request, self.server.office_port)
            ):
                pass


class FaultyProxy(socketserver.ThreadingTCPServer):
    daemon_threads = True

    def __init__(self, office_port):
        super().__init__(("127.0.0.1", 0), _Connection)
        self.office_port = office_port
        self.url = f"http://127.0.0.1:{self.server_address[1]}"
        self.spoil(0, None)
        threading.Thread(target=self.serve_forever, args=(0.02,), daemon=True).start()

    def spoil(self, number, fault):
        """Applies the fault to the request with this number, counted from 1 from now on."""
        self._numbers, self.pending = count(1), {number: fault} if fault else {}

    def next_fault(self):
        return self.pending.pop(next(self._numbers), pass_on)

    def __exit__(self, *error):
        self.shutdown()
        self.server_close()
