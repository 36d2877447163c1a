"""Plans the tapes in a process of its own.

A plan looks at the whole job. In a thread it would hold the interpreter, and every key would wait for it.
"""

import asyncio
import gc
import os
import pickle
import subprocess
import sys
from collections.abc import Awaitable, Callable, Sequence
from contextlib import suppress

from jalon.book.ledger import Ledger
from jalon.book.records import Record
from jalon.engine.compute import Engine, without_collection
from jalon.engine.planning import Plan, plan

# Records pickled at a time: a few milliseconds' work.
_PARCEL = 100


class PlanError(Exception):
    """No plan could be made. The next request must start afresh."""


class Planner:
    """`give_way` returns once no entry is on its way to the screen."""

    def __init__(self, give_way: Callable[[], Awaitable[None]]) -> None:
        self._give_way = give_way
        self._process: subprocess.Popen[bytes] | None = None

    async def plan(self, records: Sequence[Record], max_length: float, *, afresh: bool) -> Plan:
        """`records` are those that are new since the last request, or all of them if `afresh`."""
        try:
            process = self._process = self._process or _start()
            for start in range(0, len(records), _PARCEL):
                await self._give_way()
                await asyncio.to_thread(_send, process, (afresh and not start, records[start : start + _PARCEL], None))
            await asyncio.to_thread(_send, process, (afresh and not records, (), max_length))
            assert process.stdout
            answer = await asyncio.to_thread(pickle.load, process.stdout)
        except (OSError, EOFError, pickle.PickleError) as error:
            answer = f"{type(error).__name__}: {error}"
        if not isinstance(answer, Plan):
            self.close()
            raise PlanError(answer)
        return answer

    def close(self) -> None:
        if process := self._process:
            self._process = None
            process.kill()
            with suppress(OSError), process:
                process.wait()


def _start() -> "subprocess.Popen[bytes]":
    # -P keeps the job's folder off the import path.
    command = [sys.executable, "-P", __file__]
    return subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL)


def _send(process: "subprocess.Popen[bytes]", message: object) -> None:
    assert process.stdin
    process.stdin.write(pickle.dumps(message))
    process.stdin.flush()


def _serve() -> None:
    """Ends when the app does, however it ends, because that closes the pipe."""
    if hasattr(os, "nice"):
        os.nice(10)
    ledger, engine = Ledger(), None
    while True:
        with without_collection():
            afresh, records, max_length = pickle.load(sys.stdin.buffer)
            if afresh:
                ledger.reset(())
            for record in records:
                ledger.add(record)
            if engine is None:
                gc.freeze()
        if max_length is None:
            continue
        answer: Plan | str
        try:
            engine = engine or Engine(ledger)
            engine.update()
            answer = plan(engine.state, max_length)
        except Exception as error:
            answer = f"{type(error).__name__}: {error}"
        sys.stdout.buffer.write(pickle.dumps(answer))
        sys.stdout.buffer.flush()


if __name__ == "__main__":
    with suppress(EOFError, BrokenPipeError, KeyboardInterrupt):
        _serve()
