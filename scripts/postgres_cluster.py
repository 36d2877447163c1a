"""A private PostgreSQL in a temporary folder, for tests and benchmarks. It listens on loopback only."""

import os
import secrets
import shutil
import socket
import subprocess
import tempfile
from pathlib import Path
from typing import Self

_USER = "jalon"


def find_programs() -> Path | None:
    """The folder of the newest `initdb`. Debian keeps it off the PATH."""
    if found := shutil.which("initdb"):
        return Path(found).resolve().parent
    installed = Path("/usr/lib/postgresql").glob("*/bin/initdb") if os.name == "posix" else ()
    newest = max(installed, key=lambda path: float(path.parts[-3]), default=None)
    return newest.parent if newest else None


class Cluster:
    """Use it in a `with`, which starts it and in the end removes it. Each of `settings` is a `name=value`."""

    def __init__(self, *settings: str) -> None:
        if (programs := find_programs()) is None:
            raise FileNotFoundError("PostgreSQL's initdb is not installed")
        self.programs, self._settings = programs, settings
        self.password = secrets.token_hex(12)
        # PostgreSQL refuses to run as root.
        self._owner = "nobody" if os.name == "posix" and os.geteuid() == 0 else None

    def __enter__(self) -> Self:
        self._folder = Path(tempfile.mkdtemp(prefix="jalon-postgres-"))
        self._data = self._folder / "data"
        try:
            self._make()
            self.start()
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *_: object) -> None:
        try:
            self.stop("immediate")
        finally:
            shutil.rmtree(self._folder, ignore_errors=True)

    def start(self) -> None:
        self._run("pg_ctl", "start", "--wait", "-D", self._data, "-l", self._folder / "log")

    def stop(self, mode: str = "fast") -> None:
        """`immediate` is a crash."""
        if (self._data / "postmaster.pid").exists():
            self._run("pg_ctl", "stop", "--wait", "-D", self._data, "-m", mode)

    def restart(self, mode: str = "fast") -> None:
        self.stop(mode)
        self.start()

    def url(self, database: str) -> str:
        return f"postgresql://{_USER}:{self.password}@127.0.0.1:{self.port}/{database}"

    def new_database(self, options: str = "") -> str:
        """The URL of an empty database."""
        name = f"office_{secrets.token_hex(4)}"
        self.sql(self.url("postgres"), f"CREATE DATABASE {name} {options}")
        return self.url(name)

    def sql(self, url: str, script: str) -> str:
        return self._run("psql", "-XAtq", "-v", "ON_ERROR_STOP=1", "-d", url, "-c", script).strip()

    def _make(self) -> None:
        (secret := self._folder / "password").write_text(self.password)
        if self._owner:
            for path in (self._folder, secret):
                shutil.chown(path, self._owner)
        access = "-U", _USER, "--auth=scram-sha-256", f"--pwfile={secret}"
        self._run("initdb", "-D", self._data, *access, "-E", "UTF8", "--locale=C", "--no-sync")
        with socket.create_server(("127.0.0.1", 0)) as free:
            self.port = free.getsockname()[1]
        settings = "listen_addresses='127.0.0.1'", f"port={self.port}", "unix_socket_directories=''", *self._settings
        with (self._data / "postgresql.conf").open("a") as file:
            file.writelines(f"{setting}\n" for setting in settings)

    def _run(self, program: str, *arguments: object) -> str:
        done = subprocess.run(
            [self.programs / program, *map(str, arguments)],
            user=self._owner,
            cwd=self._folder,
            env={name: value for name, value in os.environ.items() if not name.startswith("PG")},
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            check=False,
        )
        if done.returncode:
            raise RuntimeError(f"{program} failed: {done.stdout}{done.stderr}")
        return done.stdout
