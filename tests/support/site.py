"""A site with known true positions, which writes the entries that a crew would."""

import math
from itertools import count

import pytest

from jalon import compute_text
from jalon.book.entry_writer import EntryWriter
from jalon.book.ledger import Ledger
from jalon.book.records import Record
from jalon.engine.compute import compute
from jalon.presentation.json.result import result_json


class Site:
    """Its trigonometry is its own, so that it is no echo of the library's."""

    def __init__(self, **truth):
        self.truth = truth
        self.lines = []

    def add(self, *lines):
        self.lines += lines
        return self

    def bearing(self, start, end):
        (east, north, *_), (to_east, to_north, *_) = self.truth[start], self.truth[end]
        return math.atan2(to_east - east, to_north - north) * 200 / math.pi % 400

    def length(self, start, end):
        return math.dist(self.truth[start][:2], self.truth[end][:2])

    def fixed(self, *points, grade=1):
        return self.add(*(f"fixed {p} {' '.join(f'{v:.6f}' for v in self.truth[p])} class={grade}" for p in points))

    def gnss(self, *points, session=None, off=(0, 0)):
        named = f" session={session}" if session else ""
        for point in points:
            self.add(f"gnss {point} {self.truth[point][0] + off[0]:.6f} {self.truth[point][1] + off[1]:.6f}{named}")
        return self

    def station(self, point, *targets, zero=0.0, turn=None, stretch=None):
        """A target that ends in ° gets no distance. `turn` and `stretch` plant errors, by target."""
        self.add(f"station {point}")
        for target in targets:
            name = target.rstrip("°")
            direction = (self.bearing(point, name) - zero + (turn or {}).get(name, 0)) % 400
            length = self.length(point, name) + (stretch or {}).get(name, 0)
            self.add(f"shot {name} {direction:.8f}" + ("" if name != target else f" {length:.6f}"))
        return self

    def line(self, start, end, *points):
        self.add(f"line {start} {end} {self.length(start, end):.6f}")
        for point in points:
            angle = (self.bearing(start, point) - self.bearing(start, end)) * math.pi / 200
            length = self.length(start, point)
            self.add(f"ortho {point} {length * math.cos(angle):.6f} {length * math.sin(angle):.6f}")
        return self

    def tape(self, point, *partners, off=0.0):
        return self.add(*(f"tape {point} {other} {self.length(point, other) + off:.6f}" for other in partners))

    def compute(self):
        return compute_text("\n".join(self.lines))

    def assert_true(self, result, *points, within=1e-4):
        for point in points:
            found = result["points"][point]
            assert (found["east"], found["north"]) == pytest.approx(self.truth[point][:2], abs=within), point


class Crews:
    """Crews who write apart, each seeing only its own entries and those of the last `sync`."""

    def __init__(self):
        self.records = []
        self._numbers = count(1)
        self._entry_writers = {}

    def write(self, crew, *lines):
        def keep(statement, entry, file):
            self.records.append(Record(f"{next(self._numbers):012x}", entry, statement, crew))
            return self.records[-1]

        entry_writer = self._entry_writers.setdefault(
            crew, EntryWriter(Ledger(self._entry_writers.get(None, ())), keep)
        )
        return [entry_writer.write_line(line).ref for line in lines]

    def sync(self):
        self._entry_writers = {None: list(self.records)}

    def compute(self):
        return result_json(compute(Ledger(self.records)))


def verdict(result, point):
    return result["points"][point]["class"], result["points"][point]["accepted"]


def kinds(result):
    return {finding["kind"] for finding in result["findings"]}


def finding(result, kind):
    (only,) = [finding for finding in result["findings"] if finding["kind"] == kind]
    return only


def assert_same(one, other, within=1e-6):
    """Two JSON documents, with numbers compared loosely."""
    if isinstance(one, dict):
        assert list(one) == list(other)
        one, other = list(one.values()), list(other.values())
    if isinstance(one, list):
        assert len(one) == len(other)
        for mine, theirs in zip(one, other, strict=True):
            assert_same(mine, theirs, within)
    else:
        assert one == (pytest.approx(other, abs=within) if isinstance(other, float) else other)
