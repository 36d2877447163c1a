"""The proof's arrays against the observation model, one observation at a time."""

import random

import numpy as np
import pytest

from jalon.book.ledger import Ledger
from jalon.engine.compute import Engine
from jalon.engine.observations.misfit import misfit
from jalon.engine.observations.model import ObservationModel
from jalon.engine.proof import pieces
from jalon.engine.proof.analysis import analyses
from jalon.engine.proof.equations import Equations
from jalon.engine.proof.free_mistakes import Effect
from jalon.engine.proof.linearised import linearised
from tests.support.random_jobs import random_village


@pytest.fixture(params=range(4))
def analysed(request, monkeypatch):
    """The pieces of a job with shots, lines, positions and tapes, analysed together."""
    monkeypatch.setattr(pieces, "SMALL_JOB", 0)
    monkeypatch.setattr(pieces, "PIECE", 8)
    state = Engine(Ledger(random_village(random.Random(request.param)).records)).state
    job = state.proof.measurements()
    yield list(analyses([(piece.evidence(job), piece.proved) for piece in state.proof.pieces() if piece.proved]))


def test_the_rows_are_those_of_the_single_observations(analysed):
    every = [analysis.evidence for analysis in analysed]
    for evidence, values in zip(every, linearised(every), strict=True):
        design = Equations(evidence, values).measurements.reshape(len(values.order), 2, -1)
        for at, measurement in enumerate(evidence.measurements[place] for place in values.order):
            for observation in measurement.observations():
                single, axis = misfit(observation, evidence.places), int(observation.kind in ("distance", "north"))
                row = np.zeros(values.axes.shape)
                for point, east, north in single.slopes:
                    rank = values.ranks[values.numbers[point]]
                    row[rank] += (east * values.axes[rank].real + north * values.axes[rank].imag) / observation.sigma
                lone, shared = np.split(row.ravel(), [2 * values.lone])
                assert np.allclose(lone, np.arange(len(lone)) == 2 * at + axis)
                assert np.allclose(design[at, axis, : len(shared)], shared)
                missed = values.measured.units[Effect.MISFIT, at, axis]
                assert missed * observation.sigma == pytest.approx(single.value, abs=1e-9)


def test_a_shot_weighs_as_it_does_in_an_adjustment(analysed):
    job, compared = analysed[0].evidence.job, 0
    model = ObservationModel(job.index, job.place)
    for found in (found for analysis in analysed for found in analysis.evidence.measurements):
        if (setup := job.index.setups.get(found.source.key)) and len(setup.sights[found.end].readings) == 1:
            expected = [(one.kind, one.sigma) for one in model.of_sight(setup, setup.sights[found.end])]
            assert [(one.kind, one.sigma) for one in found.observations()] == expected
            compared += 1
    assert compared > 5
