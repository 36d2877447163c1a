"""Instrument files for the readers' tests: small ones written on the spot, and real ones where they are at hand."""

import math

import pytest

from jalon import compute_files
from jalon.cli.read import reading_json
from jalon.importing.load import load
from jalon.readers.options import read_hints
from jalon.readers.records import RawSetup, RawShot
from tests.support.paths import SHARED

CASES = SHARED / "cases" / "instruments"


def real(name):
    if not (CASES / name).exists():
        pytest.skip("the real instrument files are not beside this checkout")
    return CASES / name


def save(folder, *lines, name="day", end="\r\n"):
    path = folder / name
    path.write_bytes("".join(line + end for line in lines).encode("cp1252"))
    return path


def reading(path, *assumed):
    """The records. `assumed` are the words of --assume."""
    return load(path, read_hints(None, assumed)).reading


def shown(path, *assumed):
    """What `jalon read --json` prints."""
    return reading_json(load(path, read_hints(None, assumed)))


def set_ups(path, *assumed):
    """Each set-up's id (None if unnamed) with the ids that it sighted. Unnamed ones without sights are left out."""
    found = [(None, [])]
    for record in reading(path, *assumed).records:
        if isinstance(record, RawSetup):
            found.append((record.id, []))
        elif isinstance(record, RawShot):
            found[-1][1].append(record.id)
    return [(station, targets) for station, targets in found if station or targets]


def skipped(path, *assumed):
    return dict(reading(path, *assumed).skipped)


def computed(*paths, assume=()):
    """East, north and height of each point, from the engine."""
    points = compute_files(*paths, assume=assume)["points"]
    return {point: (found["east"], found["north"], found["height"]) for point, found in points.items()}


def misses(path, *assumed):
    """How far the engine lands from the coordinates that the instrument recorded with each sight.

    A list of (id, metres in plan, metres in height). Infinite where the engine has no value.
    """
    points, found = computed(path, assume=assumed), []
    for sight in reading(path, *assumed).records:
        if isinstance(sight, RawShot) and sight.east is not None:
            east, north, height = points.get(sight.id, (math.inf, math.inf, None))
            rise = 0.0 if sight.height is None else math.inf if height is None else abs(height - float(sight.height))
            found.append((sight.id, math.hypot(east - float(sight.east), north - float(sight.north)), rise))
    return found
