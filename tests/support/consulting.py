"""Asks an engine for all that is computed only on request."""

from contextlib import suppress

from jalon.adjustment.adjust import adjust
from jalon.errors import InputError


def consult(engine):
    """Plans, explains, searches for slips and adjusts. Only the adjustment may refuse."""
    plan = engine.plan()
    assert not any(engine.points[point].accepted for point in plan.undecided)
    for point in engine.points:
        engine.explain(point)
    engine.all_slips()
    with suppress(InputError):
        adjust(engine.network())
