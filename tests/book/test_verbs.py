"""The table of verbs is complete, and what derives from it is right for every verb."""

import runpy
from dataclasses import dataclass
from typing import get_args

import pytest

from jalon.book import entries, verbs
from jalon.book.language import format_entry, parse
from jalon.book.records import Statement
from jalon.book.values import LENGTH, POINT
from jalon.book.verb import Slot, Verb
from jalon.book.verbs import VERBS, named_points, to_entry
from jalon.errors import InputError
from tests.support.paths import ROOT

LINKS = {"setup": "s", "number": 1, "line": "l"}


def statement_of(line):
    verb, fields = parse(line)
    return Statement(verb, {**fields, **{slot.name: LINKS[slot.name] for slot in VERBS[verb].attachment}})


@pytest.mark.parametrize(
    ("line", "points", "renamed"),
    [
        ("job height=7", "", "job height=7"),
        ("fixed 7 7 7 7", "7", "fixed N 7 7 7"),
        ("point 7 code=7", "7", "point N code=7"),
        ("station 7 hi=7", "7", "station N hi=7"),
        ("shot 7 7 7 code=7", "7", "shot N 7 7 code=7"),
        ("line 7 8 7", "7 8", "line N 8 7"),
        ("ortho 7 7 7", "7", "ortho N 7 7"),
        ("gnss 7 7 7 session=7", "7", "gnss N 7 7 session=7"),
        ("tape 8 7 7", "8 7", "tape 8 N 7"),
        ("azimuth 7 8 7", "7 8", "azimuth N 8 7"),
        ("distance 8 7 7", "8 7", "distance 8 N 7"),
        ("constructed 7 7 7 by=7", "7", "constructed N 7 7 by=7"),
        ("parcel 7 7 r=7 8 9", "7 8 9", "parcel 7 N r=7 8 9"),
        ("traverse 7 7 8 9 7", "7 8 9 7", "traverse 7 N 8 9 N"),
        ("blocked 7 8", "", "blocked N 8"),
        ("note 7", "", "note 7"),
    ],
)
def test_only_the_ids_of_points_are_named_and_renamed(line, points, renamed):
    verb, fields = statement = statement_of(line)
    assert named_points(to_entry(statement)) == tuple(points.split())
    moved = {key: VERBS[verb].slots[key].value.renamed(value, "7", "N") for key, value in fields.items()}
    assert format_entry(Statement(verb, moved)) == renamed


@dataclass(frozen=True)
class Depth:
    peg: str
    metres: float


def test_an_entry_type_without_a_row_fails_the_import(monkeypatch):
    monkeypatch.setattr(entries, "Entry", entries.Entry | Depth)
    with pytest.raises(TypeError, match=r"no row for .*Depth"):
        runpy.run_path(verbs.__file__)


def test_a_definition_without_claims_fails_the_import(monkeypatch):
    monkeypatch.setattr(entries, "Definition", entries.Definition | entries.Tape)
    with pytest.raises(TypeError, match=r"claims.*Tape"):
        runpy.run_path(verbs.__file__)


def test_a_new_value_needs_no_messages_of_its_own(monkeypatch):
    monkeypatch.setitem(VERBS, "depth", Verb("depth ID M", Depth, (Slot("peg", POINT), Slot("metres", LENGTH))))
    assert to_entry(parse("depth 7 0,8")) == Depth("7", 0.8)
    with pytest.raises(InputError, match="a value is missing; write: depth ID M"):
        parse("depth 7")
    with pytest.raises(InputError, match="metres -1 is negative"):
        to_entry(parse("depth 7 -1"))


@pytest.mark.parametrize("name", VERBS)
def test_a_row_agrees_with_its_entry_type_and_the_manual(name):
    verb = VERBS[name]
    assert verb.entry_type in get_args(entries.Entry)
    if not verb.build:
        assert {slot.attribute or slot.name for slot in verb.slots.values()} == set(verb.entry_type.__match_args__)
    assert set(verb.slips) <= verb.slots.keys()
    assert f"| `{name} " in (ROOT / "docs" / "reference" / "entries.md").read_text(encoding="utf-8")
