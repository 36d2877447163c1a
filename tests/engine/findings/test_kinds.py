"""The table of finding kinds, and the words and the planner's reasons that go with it."""

from dataclasses import replace
from typing import get_args

import pytest

from jalon.engine.compute import Engine
from jalon.engine.findings.kinds import FindingKind, traits
from jalon.engine.observations import indexer
from jalon.engine.planning import Reason
from jalon.engine.result import PointResult
from jalon.errors import InputError
from jalon.importing.importer import read_text
from jalon.presentation.status import point_status
from jalon.presentation.text.findings import WITHHELD
from jalon.presentation.text.plan import advice_text


def test_all_that_withholds_has_a_label_and_a_remedy():
    assert set(WITHHELD) == {"constructed", *(kind for kind in get_args(FindingKind) if traits(kind).withholds)}


@pytest.mark.parametrize("reason", get_args(Reason))
def test_every_reason_why_no_tape_serves_has_advice(reason):
    assert advice_text(reason, 30).endswith((".", "=M"))


def test_no_tapes_are_promised_to_mend_a_grid_that_cannot_be_used(monkeypatch):
    def refuse(crs):
        raise InputError(f"{crs} is unknown")

    ledger = read_text("job crs=LV95\nfixed A 2600000 1200000\nfixed B 2600000 1200020\ngnss 1 2600008 1200010")
    assert Engine(ledger).plan().tapes
    monkeypatch.setattr(indexer, "grid_for", refuse)
    plan = Engine(ledger).plan()
    assert (plan.tapes, plan.unreachable) == ((), dict.fromkeys(["1", "A", "B"], "unknown-grid"))


@pytest.mark.parametrize(
    ("changes", "status"),
    [
        ({"grade": 4, "accepted": True}, ("✓", "good", "accepted")),
        ({"grade": 4, "withheld": ("mirror", "weak-base")}, ("○", "open", "side unproven, weak base")),
        ({"grade": 6, "withheld": ("conflict",)}, ("✗", "bad", "out of tolerance")),
        ({"kind": "control"}, ("○", "open", "needs a check")),
        ({}, ("○", "open", "needs two tapes")),
    ],
)
def test_a_status_gives_sign_tone_and_words(changes, status):
    assert point_status(replace(PointResult(0, 0, None, 5, False, None, "boundary", ()), **changes)) == status
