"""A Python process that answers its parent's requests: the parent's handle on it, and its own end of the pipes.

Messages are pickles, and only these private pipes carry them. Threads serve the pipes, so any event loop will do,
also on Windows. The worker ends when its parent does, however that ends, because its pipe then closes.
"""

import asyncio
import logging
import os
import pickle
import subprocess
import sys
import traceback
from collections.abc import Callable
from contextlib import suppress
from itertools import count
from queue import SimpleQueue
from threading import Thread
from typing import Any

from jalon.journal.errors import StoreError

_CLOSING_SECONDS = 5.0
_ENDED = "the process that computes this job ended before it had answered; another takes its place"
_BROKEN_PIPE = (OSError, EOFError, pickle.UnpicklingError)


class WorkerProcess:
    """Runs `python -m MODULE`, where the module opens a `ParentPipe`. Once it has `ended` it is of no more use.

    Its start, whatever it prints and an unexpected end go to `log`. A failure of the process is a StoreError.
    """

    def __init__(self, module: str, log: logging.Logger | None = None) -> None:
        self.ended = False
        self._log, self._loop, self._exited = log, asyncio.get_running_loop(), asyncio.Event()
        self._numbers, self._outbox = count(), SimpleQueue[bytes | None]()
        self._waiting: dict[int, asyncio.Future[bytes]] = {}
        try:
            self._process = subprocess.Popen(
                # It must find the same modules as this process, and none from the working folder.
                [sys.executable, "-P", "-m", module],
                env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)},
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=subprocess.PIPE,
                # In a group of its own, on POSIX and on Windows, so that Ctrl-C reaches the parent alone.
                start_new_session=True,
                creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
            )
        except OSError as error:
            raise StoreError(f"no process could be started to compute this job: {error.strerror}") from error
        self._report(logging.DEBUG, "worker-started", " started")
        for serve in (self._write_requests, self._read_replies, self._relay_output):
            Thread(target=serve, daemon=True).start()

    @property
    def load(self) -> int:
        """How many requests are under way, including those whose caller has given up."""
        return len(self._waiting)

    def send(self, message: object, number: int | None = None) -> None:
        """Queues a message, without waiting for a reply."""
        self._outbox.put(pickle.dumps((number, message)))

    async def request(self, message: object) -> Any:
        """Sends a message and gives the worker's answer, or raises what the worker raised."""
        if self.ended:
            raise StoreError(_ENDED)
        self.send(message, number := next(self._numbers))
        reply = self._waiting[number] = self._loop.create_future()
        answer, failure = pickle.loads(await reply)
        if failure is None:
            return answer
        kind, arguments, attributes, origin = failure
        error = kind.__new__(kind, *arguments)
        error.args = arguments
        vars(error).update(attributes)
        raise error from RuntimeError(f"in the worker:\n{origin}")

    async def aclose(self) -> None:
        """Sends None, which asks the worker to end, and kills it if it takes too long."""
        self.ended = True
        self.send(None)
        try:
            with suppress(TimeoutError):
                await asyncio.wait_for(self._exited.wait(), _CLOSING_SECONDS)
        finally:
            self.kill()

    def kill(self) -> None:
        self.ended = True
        self._process.kill()
        self._process.wait()

    def _write_requests(self) -> None:
        assert self._process.stdin
        with suppress(OSError), self._process.stdin as pipe:
            while data := self._outbox.get():
                pipe.write(data)
                pipe.flush()

    def _read_replies(self) -> None:
        assert self._process.stdout
        with suppress(*_BROKEN_PIPE), self._process.stdout as pipe:
            while True:
                self._on_loop(self._deliver, *pickle.load(pipe))
        self._outbox.put(None)
        self._on_loop(self._finish, self._process.wait())

    def _relay_output(self) -> None:
        assert self._process.stderr
        with self._process.stderr as pipe:
            while printed := os.read(pipe.fileno(), 65536):
                self._report(logging.WARNING, "worker-output", f": {printed.decode(errors='replace').rstrip()}")

    def _on_loop(self, callback: Callable[..., None], *arguments: object) -> None:
        # The loop may have closed, and then nobody waits.
        with suppress(RuntimeError):
            self._loop.call_soon_threadsafe(callback, *arguments)

    def _deliver(self, number: int, data: bytes) -> None:
        if not (reply := self._waiting.pop(number)).done():
            reply.set_result(data)

    def _finish(self, status: int) -> None:
        if not self.ended:
            self._report(logging.ERROR, "worker-died", f" ended with status {status}", status=status)
        self.ended = True
        self._exited.set()
        for reply in self._waiting.values():
            if not reply.done():
                reply.set_exception(StoreError(_ENDED))

    def _report(self, level: int, event: str, text: str, **fields: object) -> None:
        if self._log:
            worker = self._process.pid
            self._log.log(level, "Worker %d%s", worker, text, extra={"event": event, "worker": worker, **fields})


class ParentPipe:
    """A worker's end of the pipes. When they break the parent is gone, so the process ends at once."""

    def __init__(self) -> None:
        self._requests, self._replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
        # Nothing else may use the pipes. On Windows, loading a library can wait on a standard input being read.
        os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
        os.dup2(2, 1)

    def receive(self) -> Any:
        """Waits for the next message, and gives its number and the message."""
        try:
            return pickle.load(self._requests)
        except _BROKEN_PIPE:
            os._exit(0)

    def answer(self, number: int, answer: object) -> None:
        self._reply(number, pickle.dumps((answer, None)))

    def fail(self, number: int, error: Exception) -> None:
        """Makes the parent's request raise this error."""
        # Plain pickling would call the error's constructor, which seldom takes what `args` holds.
        origin = "".join(traceback.format_exception(error))
        try:
            self._reply(number, pickle.dumps((None, (type(error), error.args, vars(error), origin))))
        except (pickle.PicklingError, TypeError, AttributeError):
            self.fail(number, RuntimeError(origin))

    def _reply(self, number: int, data: bytes) -> None:
        """Writes a reply. `data` is pickled apart, so that an answer that cannot be read fails alone."""
        try:
            self._replies.write(pickle.dumps((number, data)))
            self._replies.flush()
        except OSError:
            os._exit(0)
