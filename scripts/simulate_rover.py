"""A simulated GNSS rover in LV95, to try the field app without a receiver.

python scripts/simulate_rover.py EAST NORTH [ELLIPSOIDAL_HEIGHT]

It prints a loopback address for Ctrl+Y in the app. Its pole is 2 m long. Then type, one to a line:
EAST NORTH [ELLIPSOIDAL_HEIGHT] to walk there; float, fixed, stale or silent to change the receiver's state.
"""

import argparse
import math
import random
import socket
import sys
import threading
import time
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from functools import reduce
from operator import xor

from pyproj import Transformer

POLE, RATE, SEPARATION = 2.0, 10, 48.0
# Metres a second. Nobody wants to wait for a real walk.
PACE = 10.0
STATES = ("fixed", "float", "stale", "silent")


class SimulatedRover:
    """A receiver on a pole, with its own clock. `place` is the pole's foot: east, north and ellipsoidal height."""

    def __init__(self, place: tuple[float, ...], clock: datetime, noise: float = 0.004) -> None:
        self.place = self.goal = place
        self.clock, self.state = clock, "fixed"
        self._noise, self._chance = noise, random.Random(1)
        self._to_degrees = Transformer.from_crs("EPSG:2056", "EPSG:4937", always_xy=True)

    def epoch(self, seconds: float = 1 / RATE) -> list[str]:
        """Walks on for this long, and gives the sentences of the epoch that follows."""
        self.clock += timedelta(seconds=seconds)
        share = min(1.0, PACE * seconds / (math.dist(self.place, self.goal) or 1))
        self.place = tuple(here + share * (there - here) for here, there in zip(self.place, self.goal, strict=True))
        if self.state == "silent":
            return []
        sigma = 0.3 if self.state == "float" else self._noise
        east, north, h = (self._chance.gauss(value, sigma) for value in self.place)
        # The Swiss ellipsoid lies about 50 m above GRS80, and the height moves the position a little.
        longitude, latitude, _h = self._to_degrees.transform(east, north, h - 50)
        clock = f"{self.clock:%H%M%S.%f}"[:9]
        where = f"{int(latitude):02}{latitude % 1 * 60:010.7f},N,{int(longitude):03}{longitude % 1 * 60:010.7f},E"
        quality, age = 5 if self.state == "float" else 4, 45 if self.state == "stale" else 1
        bodies = (
            f"GNZDA,{clock},{self.clock:%d,%m,%Y},00,00",
            f"GNGST,{clock},0.5,{sigma},{sigma},0.0,{sigma},{sigma},{sigma}",
            f"GNGGA,{clock},{where},{quality},18,0.7,{h + POLE - SEPARATION:.3f},M,{SEPARATION},M,{age}.0,0001",
        )
        return [f"${body}*{reduce(xor, body.encode()):02X}" for body in bodies]

    def obey(self, line: str) -> None:
        """Takes a typed state or goal. Raises ValueError."""
        if line.strip() in STATES:
            self.state = line.strip()
            return
        goal = tuple(map(float, line.split()))
        if len(goal) not in (2, 3) or not (2.4e6 < goal[0] < 2.9e6 and 1e6 < goal[1] < 1.4e6 and abs(goal[-1]) < 2e6):
            raise ValueError
        self.goal = (*goal, self.goal[2])[:3]


def serve(rover: SimulatedRover, server: socket.socket) -> None:
    """Sends epochs in real time, to one client after the other."""
    while True:
        with server.accept()[0] as client, suppress(OSError):
            rover.clock, due = datetime.now(UTC), time.monotonic()
            while True:
                client.sendall("".join(f"{line}\r\n" for line in rover.epoch()).encode())
                due += 1 / RATE
                time.sleep(max(0.0, due - time.monotonic()))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("east", type=float)
    parser.add_argument("north", type=float)
    parser.add_argument("height", type=float, nargs="?", default=600.0)
    rover = SimulatedRover(tuple(vars(parser.parse_args()).values()), datetime.now(UTC))
    server = socket.create_server(("127.0.0.1", 0))
    print(f"127.0.0.1:{server.getsockname()[1]}", flush=True)
    threading.Thread(target=serve, args=(rover, server), daemon=True).start()
    with suppress(KeyboardInterrupt):
        for line in sys.stdin:
            try:
                rover.obey(line)
            except ValueError:
                print("Type EAST NORTH [ELLIPSOIDAL_HEIGHT] in LV95, or one of:", ", ".join(STATES))


if __name__ == "__main__":
    main()
