"""A server's hold on one of its worker processes."""

import asyncio
import logging
import os
import pickle
import subprocess
import sys
from contextlib import suppress
from itertools import count
from typing import Any

from jalon.journal.errors import StoreError
from jalon.translation import language
from jalon_office.compute.worker_messages import LENGTH, Order, Task, framed, unpack_answer

log = logging.getLogger(__name__)

_CLOSING_SECONDS = 5.0
_ENDED = "the process that computes this job ended before it had answered; another takes its place"


class WorkerProcess:
    """Starts at once. Once it has `ended` it is of no more use."""

    def __init__(self, address: str) -> None:
        self.ended = False
        self._numbers = count()
        self._waiting: dict[int, asyncio.Future[bytes]] = {}
        self._outbox = asyncio.Queue[bytes]()
        self._outbox.put_nowait(framed(address))
        self._life = asyncio.create_task(self._live())

    @property
    def load(self) -> int:
        """How many orders are under way, including those whose caller has given up."""
        return len(self._waiting)

    async def order(self, task: Task, job: bytes, content: object = None) -> Any:
        order = Order(next(self._numbers), task, job, language(), pickle.dumps(content))
        if self.ended:
            raise StoreError(_ENDED)
        reply = self._waiting[order.number] = asyncio.get_running_loop().create_future()
        self._outbox.put_nowait(framed(order))
        return unpack_answer(await reply)

    async def aclose(self) -> None:
        self.ended = True
        self._outbox.put_nowait(framed(None))
        with suppress(TimeoutError):
            await asyncio.wait_for(self._life, _CLOSING_SECONDS)

    async def _live(self) -> None:
        cause = _ENDED
        try:
            await self._attend(await _spawn())
        except OSError as error:
            cause = f"no process could be started to compute this job: {error.strerror}"
        finally:
            self.ended = True
            for reply in self._waiting.values():
                if not reply.done():
                    reply.set_exception(StoreError(cause))

    async def _attend(self, process: asyncio.subprocess.Process) -> None:
        assert process.stdin and process.stdout and process.stderr
        log.debug("Worker %d started", process.pid, extra={"event": "worker-started", "worker": process.pid})
        sending = asyncio.create_task(self._send(process.stdin))
        relaying = asyncio.create_task(_relay(process.stderr, process.pid))
        try:
            with suppress(asyncio.IncompleteReadError, OSError):
                while True:
                    (length,) = LENGTH.unpack(await process.stdout.readexactly(LENGTH.size))
                    number, answer = pickle.loads(await process.stdout.readexactly(length))
                    if not (reply := self._waiting.pop(number)).done():
                        reply.set_result(answer)
        except asyncio.CancelledError:
            with suppress(ProcessLookupError):
                process.kill()
            raise
        finally:
            expected, self.ended = self.ended, True
            sending.cancel()
            process.stdin.close()
            await relaying
            status = await process.wait()
            if not expected:
                fields = {"event": "worker-died", "worker": process.pid, "status": status}
                log.error("Worker %d ended with status %d", process.pid, status, extra=fields)

    async def _send(self, pipe: asyncio.StreamWriter) -> None:
        with suppress(OSError):
            while True:
                pipe.write(await self._outbox.get())
                await pipe.drain()


async def _spawn() -> asyncio.subprocess.Process:
    # In a group of its own, so that Ctrl-C reaches the server alone.
    apart: dict[str, Any] = {"start_new_session": True}
    if sys.platform == "win32":
        apart = {"creationflags": subprocess.CREATE_NEW_PROCESS_GROUP}
    return await asyncio.create_subprocess_exec(
        *(sys.executable, "-P", "-m", "jalon_office.compute.worker"),
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        # It must find the same modules as this process, and no others.
        env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)},
        **apart,
    )


async def _relay(output: asyncio.StreamReader, worker: int) -> None:
    """Whatever a worker prints joins the server's log, in the log's format."""
    while printed := await output.read(65536):
        text = printed.decode(errors="replace").rstrip()
        log.warning("Worker %d: %s", worker, text, extra={"event": "worker-output", "worker": worker})
