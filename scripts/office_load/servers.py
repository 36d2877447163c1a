"""Two servers on one database, their faults, and the processor time of all that serves. It needs Linux's /proc."""

import json
import os
import re
import subprocess
import sys
import time
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple, Self


class _Process(NamedTuple):
    """`reaped` is the time of the children that have ended."""

    parent: int
    own: float
    reaped: float


def _processes() -> dict[int, _Process]:
    found, tick = {}, os.sysconf("SC_CLK_TCK")
    for path in Path("/proc").glob("[0-9]*/stat"):
        with suppress(OSError):
            fields = path.read_text().rpartition(")")[2].split()
            user, system, *reaped = map(int, fields[11:15])
            found[int(path.parent.name)] = _Process(int(fields[1]), (user + system) / tick, sum(reaped) / tick)
    return found


def _seconds(pid: int) -> tuple[float, float]:
    """Of a process, and of its children."""
    processes = _processes()
    living = sum(child.own + child.reaped for child in processes.values() if child.parent == pid)
    return processes[pid].own, processes[pid].reaped + living


class Server:
    def __init__(self, data: str, log: Path) -> None:
        self._log = log
        command = [sys.executable, "-m", "jalon_office.cli", "serve", "--port", "0", "--log-format", "json"]
        with log.open("wb") as file:
            self.process = subprocess.Popen([*command, "--data", data], stdin=subprocess.DEVNULL, stderr=file)

    def wait_for_url(self) -> str:
        deadline = time.monotonic() + 60
        while not (found := re.search(r'"url": "([^"]+)"', self._log.read_text())):
            if self.process.poll() is not None or time.monotonic() > deadline:
                raise RuntimeError(f"a server did not start: {self._log.read_text()}")
            time.sleep(0.05)
        return found[1]

    def events(self) -> Iterator[dict[str, Any]]:
        # A kill can cut the last line short.
        return map(json.loads, self._log.read_text().split("\n")[:-1])


class Servers:
    """`restart` stops the database and starts it again. `postmaster` is the file that holds its process id."""

    def __init__(self, data: str, folder: Path, postmaster: Path, restart: Callable[[], None]) -> None:
        self._data, self._folder, self._postmaster, self._restart = data, folder, postmaster, restart
        self._ended: Counter[str] = Counter()
        self.all: list[Server] = []

    def __enter__(self) -> Self:
        try:
            self.all.extend(Server(self._data, self._folder / f"server{number}.log") for number in range(2))
            self.urls = [server.wait_for_url() for server in self.all]
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *_: object) -> None:
        for server in self.all:
            server.process.terminate()
            try:
                server.process.wait(30)
            finally:
                server.process.kill()

    def kill_one(self) -> None:
        """The one that has classified more, so that the other has jobs to take over."""
        victim = max(self.all, key=lambda server: sum(line["event"] == "classified" for line in server.events()))
        self._ended.update(self._of_server(victim))
        victim.process.kill()
        victim.process.wait()

    def restart_database(self) -> None:
        self._ended.update(self._of_database())
        self._restart()

    def processor_seconds(self) -> Counter[str]:
        total = self._ended.copy()
        total.update(self._of_database())
        for server in self.all:
            if server.process.poll() is None:
                total.update(self._of_server(server))
        return total

    def _of_server(self, server: Server) -> dict[str, float]:
        return dict(zip(("servers", "workers"), _seconds(server.process.pid), strict=True))

    def _of_database(self) -> dict[str, float]:
        return {"PostgreSQL": sum(_seconds(int(self._postmaster.read_text().split()[0])))}
