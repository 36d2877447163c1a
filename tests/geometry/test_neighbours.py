"""Nearest neighbours, against trying every pair."""

import math
import random

import pytest

from jalon.geometry.neighbours import nearest_neighbours


@pytest.mark.parametrize("count", [0, 1, 2, 3, 150])
@pytest.mark.parametrize("reach", [math.inf, 1.5])
@pytest.mark.parametrize("digits", [0, 3])
@pytest.mark.parametrize("share", [1, 0.3])
def test_it_finds_what_trying_every_pair_finds(count, reach, digits, share):
    dice = random.Random(count)
    places = [tuple(round(origin + dice.uniform(0, 20), digits) for origin in (2.6e6, 1.2e6)) for _ in range(count)]
    candidates = [dice.random() < share for _ in places]
    gaps, nearest = nearest_neighbours(places, reach, None if share == 1 else candidates)
    assert len(gaps) == len(nearest) == count
    for at, place in enumerate(places):
        lengths = {n: math.dist(place, other) for n, other in enumerate(places) if n != at and candidates[n]}
        least = min((length for length in lengths.values() if length < reach), default=math.inf)
        assert gaps[at] == pytest.approx(least)
        assert nearest[at] == -1 if least == math.inf else lengths[nearest[at]] == pytest.approx(least)
