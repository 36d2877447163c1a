import contextlib
import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from jalon.book.entries import Entry, Fixed, Gnss, Line, Note, Point, Station, Tape, Traverse, Void
from jalon.book.language import format_entry, parse
from jalon.book.records import Statement
from jalon.book.settings import Settings
from jalon.book.verbs import VERBS, to_entry
from jalon.book.words import quote
from jalon.errors import InputError

QUICK = settings(derandomize=True, max_examples=150, deadline=None)
LINKS = {"shot": {"setup": "s", "number": 1}, "ortho": {"line": "l"}}
LINES = [
    "job level=TS3 tolerance=0.1 sigma-direction=0.5",
    "fixed P1 2600100.000 1200200.000 540.12 class=2",
    'point 1 kind=control mark="iron pin"',
    "station P1 hi=1.55 orientation=12.5",
    "shot 102 52.4400 31.020 v=98.2210 ht=1.80 side=-0.2 away=0.1",
    "line P1 P2 100.02",
    "ortho 103 12.40 -3.15",
    "gnss 5 1.0 2.0 3.0 session=morning",
    "tape 101 102 9.40",
    "traverse T A B C",
    'note a "quote and a # stay',
    "void a1 wrong prism",
    "correct a1 tape 1 2 3.00",
]


def linked(line, unit="gon"):
    verb, fields = parse(line, unit)
    return Statement(verb, {**fields, **LINKS.get(verb, {})})


def entry(line, unit="gon"):
    return to_entry(linked(line, unit))


@pytest.mark.parametrize(
    ("line", "meant"),
    [
        ("FIXED p1 2'600'100,5 −12 CLASS=3", Fixed("p1", 2600100.5, -12, None, 3)),
        ("fixed 007 1 2 3 # a comment", Fixed("007", 1, 2, 3, 1)),
        ('point "a b" Kind=Natural', Point("a b", "natural")),
        ("station S hi=1.5", Station("S", 1.5)),
        ("line A B", Line("A", "B")),
        ("gnss 5 1 2 session=am", Gnss("5", 1, 2, None, "am")),
        ("tape 1 2 9,40", Tape("1", "2", 9.4)),
        ("traverse T A B C A", Traverse("T", ("A", "B", "C", "A"))),
        ('note 3" pipe  # 2', Note('3" pipe  # 2')),
        ("void A1 wrong prism # really", Void("a1", "wrong prism")),
    ],
)
def test_entries(line, meant):
    assert entry(line) == meant


def test_a_shot_is_in_radians_and_metres():
    shot = entry("shot 1 90 20 v=270 ht=1.8", "deg")
    assert (shot.direction, shot.zenith) == pytest.approx((math.pi / 2, 1.5 * math.pi))
    assert (shot.distance, shot.target_height) == (20, 1.8)


@pytest.mark.parametrize("line", ["", "  \t", "# only a comment"])
def test_lines_without_an_entry(line):
    assert parse(line) is None


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("shoot 1 2", "did you mean shot"),
        ("level=TS2", "job KEY=VALUE"),
        ("job", "at least one"),
        ("job levle=TS2", "did you mean level"),
        ("fixed A 1", "north is missing"),
        ("fixed A 1 2 3 4", "one value too many"),
        ("fixed A 1 2 class=6", "not one of 1, 2, 3, 4, 5"),
        ("fixed A nan 2", "not a number"),
        ("station S hi=1 hi=2", "given twice"),
        ("station S east=1", "go together"),
        ("shot 1 0 -5", "negative"),
        ("shot 1 0 side=1", "need a distance"),
        ("shot 1 0 10 v=100 hd=12", "contradicts"),
        ("tape 1 1 5", "both ends"),
        ("traverse T A", "at least two"),
        ("traverse T A B A C", "twice"),
        ("note", "empty"),
        ("void", "REF is missing"),
        ("correct a1", "new entry is missing"),
        ("correct a1 void a2", "cannot hold a void"),
        ("tape 1 2 3\ntape 2 3 4", "line break"),
        ("job profile=mine", "needs profile=NAME and all of"),
        ("job profile=TVAV-2008 sigma-boundary=1/2/3/4", "another name"),
    ],
)
def test_refusals_name_their_cause(line, cause):
    with pytest.raises(InputError, match=cause):
        entry(line)


def test_settings_are_typed_in_the_trade_s_units():
    held = Settings.of(entry("job sigma-direction=2 sigma-distance=5 sigma-ppm=3 level=ts3").values)
    assert (held.sigma_direction, held.sigma_distance, held.sigma_ppm) == pytest.approx((math.pi / 1e5, 0.005, 3e-6))
    assert held.limit("boundary") == pytest.approx(3 * 0.07)


@pytest.mark.parametrize("line", LINES)
def test_a_line_is_spelled_as_it_was_typed(line):
    assert format_entry(parse(line)) == line


def test_an_angle_in_another_unit_is_spelled_with_it():
    assert format_entry(parse("shot 1 12-30-00", "dms"), "gon") == "shot 1 12-30-00dms"


names = st.text('aZé07 "#=.-', min_size=1, max_size=5).filter(str.strip).map(quote)
numbers = st.decimals("0.001", "99", places=3).map(str)
angles = st.one_of(
    st.builds("{}{}".format, numbers, st.sampled_from(["gon", "deg"])),
    st.builds("{}°{}'{}\"".format, st.integers(0, 359), st.integers(0, 59), st.integers(0, 59)),
)
typed_lines = st.one_of(
    st.builds("shot {} {} {} v={} code={}".format, names, angles, numbers, angles, names),
    st.builds("fixed {} -{} {}".format, names, numbers, numbers),
    st.builds("traverse {} {} {}".format, names, names, names),
    st.builds("correct a1 station {} orientation={}".format, names, angles),
)


@QUICK
@given(typed_lines, st.sampled_from(["gon", "deg", "dms"]))
def test_what_is_spelled_parses_back_the_same(line, unit):
    statement = parse(line)
    assert parse(format_entry(statement, unit), unit) == statement


odd_values = st.recursive(
    st.one_of(
        st.none(),
        st.booleans(),
        st.integers(),
        st.floats(),
        st.binary(max_size=4),
        st.text(max_size=6),
        st.sampled_from(["1", "-0", "1gon", "gon", "dms", "9" * 400, "1/2/3/4", "tape", "job", "\ud800"]),
    ),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.text(max_size=3) | st.integers(), inner, max_size=2),
    max_leaves=4,
)


@QUICK
@given(odd_values)
def test_an_odd_stored_value_raises_input_error_and_nothing_else(odd):
    statements = [Statement(odd, {}), Statement("tape", odd)]
    for verb, fields in map(linked, LINES):
        statements += [Statement(verb, {**fields, key: odd}) for key in VERBS[verb].slots]
    for statement in statements:
        with contextlib.suppress(InputError):
            assert isinstance(to_entry(statement), Entry)


@QUICK
@given(st.sampled_from(LINES), st.integers(0, 60), st.text(max_size=3))
def test_a_mistyped_line_raises_input_error_and_nothing_else(line, at, slip):
    with contextlib.suppress(InputError):
        statement = parse(line[:at] + slip + line[at + 1 :])
        assert statement is None or isinstance(to_entry(statement), Entry)


def test_a_stored_entry_with_a_value_from_a_newer_version_is_not_half_understood():
    with pytest.raises(InputError, match="no value called"):
        to_entry(Statement("tape", {"from": "1", "to": "2", "length": "3", "slope": "4"}))
