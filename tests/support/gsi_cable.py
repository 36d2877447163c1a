"""An instrument for tests: its lines, and a pseudo-terminal behind a symbolic link as its cable."""

import os
import sys
from pathlib import Path

import pytest

from jalon.live.port import Timeouts

needs_terminal = pytest.mark.skipif(sys.platform == "win32", reason="needs a pseudo-terminal")
HASTY = Timeouts(cut=0.1, pause=0.2, retry=0.02)


def _first(block, point):
    return f"11{'....' if block is None else f'{block:04}'}+{point:0>8}"


def shot(block, point, gon=50.0, metres=20.0, more=""):
    words = f"21.322+{round(gon * 1e5):08} 22.322+10000000 31..00+{round(metres * 1e3):08} 87..10+00001300"
    return f"{_first(block, point)} {words} {more}"


def station(block, point, east=0, north=0):
    return f"{_first(block, point)} 84..10+{east * 1000:08} 85..10+{north * 1000:08} 88..10+00001500 "


class Cable:
    def __init__(self, folder: Path):
        self.link, self._ends = folder / "tty", ()
        self.plug()

    def plug(self):
        import tty

        self._ends = os.openpty()
        tty.setraw(self._ends[1])
        os.set_blocking(self._ends[0], False)
        self.link.symlink_to(os.ttyname(self._ends[1]))

    def pull(self):
        self.link.unlink(missing_ok=True)
        for end in self._ends:
            os.close(end)
        self._ends = ()

    def send(self, *lines, end="\r\n"):
        os.write(self._ends[0], "".join(line + end for line in lines).encode("latin-1"))

    def answers(self):
        try:
            return os.read(self._ends[0], 1000)
        except BlockingIOError:
            return b""
