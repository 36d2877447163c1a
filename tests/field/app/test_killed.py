"""The real app, in a terminal of its own, killed while entries are being typed."""

import asyncio
import os
import random
import re
import select
import subprocess
import sys
import time
from pathlib import Path

import pytest

from jalon.jobs.job import Job

pty = pytest.importorskip("pty", reason="needs a POSIX terminal", exc_type=ImportError)

SAVED = re.compile(rb"saved ([0-9a-f]{12})")


def shown_as_saved_before_a_kill(path: Path, chance: random.Random) -> set[str]:
    ours, theirs = pty.openpty()
    command = [sys.executable, "-m", "jalon_field.cli", "open", str(path)]
    environment = os.environ | {"TERM": "xterm-256color", "COLUMNS": "80", "LINES": "24", "JALON_LANGUAGE": "en"}
    app = subprocess.Popen(command, stdin=theirs, stdout=theirs, stderr=theirs, env=environment)
    os.close(theirs)
    # Before the app has even loaded.
    os.write(ours, b"fixed K 1 1\r")
    screen, give_up = b"", time.monotonic() + 60

    def read(seconds: float) -> None:
        nonlocal screen
        assert time.monotonic() < give_up, screen[-2000:]
        if select.select([ours], [], [], seconds)[0]:
            screen += os.read(ours, 1 << 16)

    try:
        while not SAVED.search(screen):
            read(1)
        wanted = chance.randint(1, 6)
        for entered in range(2, wanted + 2):
            os.write(ours, f"fixed K{chance.randrange(10**6)} 1 1\r".encode())
            while len(set(SAVED.findall(screen))) < entered:
                read(1)
        kill_at = time.monotonic() + chance.uniform(0, 0.1)
        os.write(ours, b"note one\rnote two\rnote three\r")
        while (left := kill_at - time.monotonic()) > 0:
            read(left)
    finally:
        app.kill()
        app.wait()
        os.close(ours)
    return {ref.decode() for ref in SAVED.findall(screen)}


async def test_a_killed_app_loses_no_entry_that_it_showed_as_saved(tmp_path):
    path, saved, seed = tmp_path / "day.jalon", set(), random.randrange(10**6)
    async with Job.create(path, []):
        pass
    for kill in range(3):
        saved |= await asyncio.to_thread(shown_as_saved_before_a_kill, path, random.Random(seed + kill))
        async with Job.open(path) as job:
            assert saved and saved <= job.ledger.records.keys(), f"seed {seed}"
