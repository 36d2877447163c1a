"""Which set-up a sight behind a `station` entry was taken from. S is at (0, 0) and reads 0 on N, 100 m north."""

import pytest

from jalon.engine.compute import Engine, compute
from jalon_field.session.late_sights import late_sights
from jalon_field.session.waiting_lines import WaitingLine


@pytest.mark.parametrize(
    ("station", "shot", "certain"),
    [
        ("E", "N 0.0004 100.001", [True]),
        ("E", "N 200.3 100", [True]),
        ("free", "N 200 101.247 v=310", [True]),
        ("E", "N 0 141.421", []),
        ("free", "N 0 60", []),
        ("E", "S 0 100", []),
        ("E", "N 5 100", [False]),
        ("E", "N 0", [False]),
        ("S", "N 0 100", [False]),
        ("S", "N 50 100", []),
        ("E", "N 0..1", []),
    ],
)
async def test_the_reading_tells_the_old_setup_from_the_new(job, station, shot, certain):
    engine, lines = Engine(job.ledger), [WaitingLine(f"station {station}"), WaitingLine(f"shot {shot}")]
    points = compute(job.ledger).points
    assert list(late_sights(lines, engine.setup(job.entry_writer.setup), points, "gon").values()) == certain
