"""Runs a Python command in a process of its own, forked from one that has imported the slow libraries.

None of Jalon is loaded beforehand. This only spares each of some hundred commands most of its start.
"""

import multiprocessing
import os
import runpy
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

LIBRARIES = (
    *("asyncio", "sqlite3", "ssl", "aiosqlite", "msgpack", "platformdirs", "httpx2", "httpcore2", "anyio"),
    *("typer", "typer._adapters", "pydantic.plugin._loader", "rich.console", "rich.table", "argon2"),
    *("cryptography.x509", "cryptography.hazmat.primitives.asymmetric.ed25519", "tests.support.warm_python"),
)


def run(command, environment, timeout=120):
    """Like `subprocess.run` with no input, for `python -m MODULE …` and `python SCRIPT …`."""
    if sys.platform != "linux":
        return subprocess.run(command, input=b"", env=environment, capture_output=True, timeout=timeout, check=False)
    forks = multiprocessing.get_context("forkserver")
    forks.set_forkserver_preload(list(LIBRARIES))
    with TemporaryDirectory() as folder:
        outputs = Path(folder, "out"), Path(folder, "err")
        process = forks.Process(target=_become, args=(command[1:], dict(environment), Path.cwd(), outputs))
        process.start()
        process.join(timeout)
        if process.exitcode is None:
            process.kill()
            raise subprocess.TimeoutExpired(command, timeout)
        return subprocess.CompletedProcess(command, process.exitcode, *(path.read_bytes() for path in outputs))


def _become(arguments, environment, folder, outputs):
    os.chdir(folder)
    os.environ.clear()
    os.environ.update(environment)
    for descriptor, (stream, path) in enumerate(zip((sys.stdout, sys.stderr), outputs, strict=True), 1):
        os.dup2(os.open(path, os.O_WRONLY | os.O_CREAT), descriptor)
        stream.reconfigure(encoding="utf-8")
    if arguments[0] == "-m":
        sys.argv = arguments[1:]
        runpy.run_module(arguments[1], run_name="__main__", alter_sys=True)
    else:
        sys.argv = arguments
        runpy.run_path(arguments[0], run_name="__main__")
