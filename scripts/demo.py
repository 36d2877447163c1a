"""Two crews and an office survey a sample village. Everything lives in a temporary folder.

In a terminal you take over from one crew, in the field app, and can visit the office's pages. Without one, the day
plays by itself.
"""

import argparse
import os
import re
import secrets
import signal
import subprocess
import sys
import sysconfig
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from environment import ensure

VILLAGE = Path(__file__).resolve().parent / "village"
JOB = "village"
ACCOUNT = "demo"


class Desk:
    """One person's computer, with a folder and a device key of its own."""

    def __init__(self, folder: Path, program: str) -> None:
        folder.mkdir()
        self.folder = folder
        self.program = str(Path(sysconfig.get_path("scripts")) / program)
        self.environment = os.environ | {"JALON_HOME": str(folder / "home"), "PYTHONUTF8": "1"}

    def run(self, *arguments: str, typed: str = "") -> str:
        done = subprocess.run(
            [self.program, *arguments],
            cwd=self.folder,
            env=self.environment,
            input=typed,
            capture_output=True,
            encoding="utf-8",
            check=False,
        )
        if done.returncode:
            raise SystemExit(f"{Path(self.program).name} {arguments[0]} failed:\n{done.stderr}")
        return done.stdout.rstrip()


class Office(Desk):
    def __init__(self, folder: Path) -> None:
        super().__init__(folder, "jalon-office")
        self.url = ""

    def run(self, *arguments: str, typed: str = "") -> str:
        return super().run(*arguments, "--data", "data", typed=typed)

    @contextmanager
    def serving(self) -> Iterator[None]:
        # Port 0 lets the system choose a free one, which the office then announces.
        command = [self.program, "serve", "--data", "data", "--host", "127.0.0.1", "--port", "0"]
        log = self.folder / "server.log"
        with log.open("wb") as output:
            server = subprocess.Popen(
                command, cwd=self.folder, env=self.environment, stdin=subprocess.DEVNULL, stdout=output, stderr=output
            )
            try:
                deadline = time.monotonic() + 60
                while not (listening := re.search(r"Listening on (\S+)\s", log.read_text("utf-8", "replace"))):
                    if server.poll() is not None or time.monotonic() > deadline:
                        raise SystemExit(f"The office did not start:\n{log.read_text('utf-8', 'replace')}")
                    time.sleep(0.1)
                self.url = listening[1]
                yield
            finally:
                _stop(server)


class Crew(Desk):
    FILE = f"{JOB}.jalon"

    def __init__(self, folder: Path, name: str, office: Office) -> None:
        super().__init__(folder / name, "jalon")
        self.run("join", self.FILE, office.run("invite", JOB, "--crew", name, "--url", office.url))

    def add_entries(self, entries: list[str]) -> None:
        self.run("add", self.FILE, *entries)

    def sync(self) -> None:
        self.run("sync", self.FILE)

    def open_app(self) -> None:
        app = subprocess.Popen([self.program, "open", self.FILE], cwd=self.folder, env=self.environment)
        try:
            if status := app.wait():
                raise SystemExit(status)
        finally:
            _stop(app)


def _stop(process: "subprocess.Popen[bytes]") -> None:
    process.terminate()
    try:
        process.wait(5)
    except subprocess.TimeoutExpired:
        process.kill()
        process.wait()


def _book(name: str) -> list[str]:
    return [line for line in (VILLAGE / name).read_text("utf-8").splitlines() if not line.startswith("#")]


def _tell(news: str) -> None:
    print(news, flush=True)


def _wait(prompt: str) -> None:
    with suppress(EOFError):
        input(prompt)


def play(folder: Path, *, interactive: bool) -> None:
    office = Office(folder / "office")
    office.run("new", JOB, "level=TS2")
    office.run("import", JOB, str(VILLAGE / "office.txt"))
    password = "-".join(secrets.token_hex(2) for _ in range(4))
    office.run("account", "add", ACCOUNT, "--role", "administrator", typed=password)
    with office.serving():
        login = f"\nThe office's pages:\n  Address   {office.url}\n  Name      {ACCOUNT}\n  Password  {password}\n"
        _tell(f"The office holds the village's control points and a mutation, and listens on {office.url}.")
        bruno = Crew(folder, "Bruno", office)
        bruno.add_entries(_book("bruno.txt"))
        bruno.sync()
        _tell("Bruno has run a traverse along the street, surveyed six boundary marks, and synced.")
        aline = Crew(folder, "Aline", office)
        morning, last_tapes = _book("aline.txt"), _book("aline-last-tapes.txt")
        if interactive:
            first, second = last_tapes
            hint = f'note Type "{first}" and Enter, then "{second}", and watch point 105 go from class 5 to 4.'
            aline.add_entries([*morning, hint])
            _tell(login)
            _wait("Log in now to watch the office follow your work, then press Enter to open the app as Aline. ")
            aline.open_app()
        else:
            aline.add_entries([*morning, *last_tapes])
            _tell("Aline has surveyed the gardens, taped between the marks, and misread one tape.")
        aline.sync()
        _tell("\nThe office's classification, with both crews synced:\n")
        _tell(office.run("compute", JOB))
        _tell(login)
        if interactive:
            _wait("Press Enter to stop the office and remove the demo's folder. ")
        else:
            _tell("The office stops now. Run the demo in a terminal to visit its pages.")


def main() -> None:
    # Being told to stop, or losing the terminal, must also stop the office and remove the folder.
    for name in ("SIGINT", "SIGTERM", "SIGHUP"):
        if hasattr(signal, name):
            signal.signal(getattr(signal, name), lambda number, _: sys.exit(128 + number))
    with tempfile.TemporaryDirectory(prefix="jalon-demo-") as folder:
        play(Path(folder), interactive=sys.stdin.isatty() and sys.stdout.isatty())


if __name__ == "__main__":
    argparse.ArgumentParser(description=__doc__).parse_args()
    ensure(dev=False)
    main()
