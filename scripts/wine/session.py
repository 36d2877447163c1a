"""Runs both commands as a user would, with the Python that runs this: python scripts/wine/session.py"""

import json
import os
import re
import socket
import struct
import subprocess
import sys
import tempfile
import time
import urllib.request
from pathlib import Path

FIELD, OFFICE = ([sys.executable, "-m", f"{package}.cli"] for package in ("jalon_field", "jalon_office"))
# The first job of the README, moved onto the Swiss grid. Point 1 lies 40 m east and 35 m north of A.
ENTRIES = [
    *("fixed A 2600100 1200100", "fixed B 2600180 1200110", "fixed C 2600130 1200190"),
    *("station A", "shot B 92.0833", "shot C 20.4833", "shot 1 54.2378 53.151", "tape 1 A 53.15", "tape 1 B 47.17"),
    "note P$$1 %OS% Łódź",
]
EXPORTS = ("pdf", "html", "csv", "xtf", "dxf", "gpkg", "geojson", "xml", "gsi", "koo", "book", "gkf", "json")


def run(*command: str) -> str:
    done = subprocess.run(command, stdin=subprocess.DEVNULL, capture_output=True, timeout=120, check=False)
    if done.returncode:
        sys.exit(f"{' '.join(command[2:])} failed:\n{done.stderr.decode(errors='replace')}")
    return done.stdout.decode(errors="replace")


def require(what: str, holds: bool) -> None:
    print(f"{'ok' if holds else 'FAILED'}: {what}", flush=True)
    if not holds:
        sys.exit(1)


def has_point_1(document: str) -> bool:
    point = json.loads(document)["points"]["1"]
    return bool(point["accepted"] and abs(complex(point["east"] - 2600140, point["north"] - 1200135)) < 0.01)


def in_the_field() -> None:
    run(*FIELD, "new", "a.jalon", "crs=EPSG:2056", "height=0")
    run(*FIELD, "add", "a.jalon", *ENTRIES)
    require("point 1 is accepted at its true place", has_point_1(run(*FIELD, "compute", "a.jalon", "--json")))
    texts = [entry["text"] for entry in json.loads(run(*FIELD, "log", "a.jalon", "--json"))]
    require("a note is stored as typed", ENTRIES[-1] in texts)
    for command in ("compute", "plan", "adjust", "verify"):
        require(command, bool(run(*FIELD, command, "a.jalon")))
    for extension in EXPORTS:
        run(*FIELD, "export", "a.jalon", "-o", f"out.{extension}")
        require(f"export as .{extension}", Path(f"out.{extension}").stat().st_size > 0)
    require("a pattern names files", has_point_1(run(*FIELD, "compute", "*.book", "--json")))


def reset_connections(port: int) -> None:
    """Connections that are reset before they are accepted once left the office deaf."""
    for _ in range(40):
        with socket.create_connection(("127.0.0.1", port), timeout=10) as connection:
            connection.setsockopt(
                socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("hh" if os.name == "nt" else "ii", 1, 0)
            )


def in_the_office(job: str, *options: str) -> None:
    run(*OFFICE, "new", job, "--data", job)
    log = Path(f"{job}.log")
    with log.open("wb") as output:
        serve = [*OFFICE, "serve", "--port", "0", "--data", job, *options]
        server = subprocess.Popen(serve, stdin=subprocess.DEVNULL, stdout=output, stderr=output)
    try:
        deadline = time.monotonic() + 90
        while not (found := re.search(r"Listening on (https?://127\.0\.0\.1:\d+)", log.read_text(errors="replace"))):
            if server.poll() is not None or time.monotonic() > deadline:
                sys.exit(log.read_text(errors="replace"))
            time.sleep(0.2)
        reset_connections(int(found[1].rpartition(":")[2]))
        invitation = run(*OFFICE, "invite", job, "--crew", "aline", "--url", found[1], "--data", job).strip()
        run(*FIELD, "join", f"{job}.jalon", invitation)
        run(*FIELD, "import", f"{job}.jalon", "out.book")
        run(*FIELD, "sync", f"{job}.jalon")
        require(
            f"sync with {found[1]}, after resets", has_point_1(run(*OFFICE, "compute", job, "--json", "--data", job))
        )
        if not options:
            opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
            with opener.open(f"{found[1]}/static/map.js", timeout=30) as reply:
                require("the map's script is served as one", "javascript" in reply.headers["Content-Type"])
    finally:
        server.kill()
        server.wait()


if __name__ == "__main__":
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        os.chdir(folder)
        os.environ["JALON_HOME"] = str(Path(folder, "home"))
        in_the_field()
        in_the_office("plain")
        in_the_office("secure", "--tls")
        os.chdir(Path(folder).parent)
