"""Random jobs, sound and senseless alike."""

import json
import random

import pytest

from jalon.book.ledger import Ledger
from jalon.engine.compute import compute
from jalon.presentation.json.result import result_json
from tests.support.random_jobs import random_job

pytestmark = pytest.mark.slow


@pytest.mark.parametrize("seed", range(16))
def test_the_order_of_arrival_changes_nothing(seed):
    for job in range(5):
        chance = random.Random(seed * 5 + job)
        crews = random_job(chance)
        before = json.dumps(crews.compute(), allow_nan=False)
        chance.shuffle(crews.records)
        assert json.dumps(result_json(compute(Ledger(crews.records)))) == before
