import math

import pytest

from jalon.book.ids import sorted_ids
from jalon.book.values import ANGLE, LENGTH, NAME, plain_number
from jalon.errors import InputError, cite


@pytest.mark.parametrize(
    ("typed", "plain"),
    [
        ("12,5", "12.5"),
        ("2'600'100.00", "2600100.00"),
        ("2’600’100,00", "2600100.00"),
        ("2\u202f600\u202f100.5", "2600100.5"),
        ("−3.1", "-3.1"),
        ("–3.1", "-3.1"),
        ("+0.150", "0.150"),
        (".5", "0.5"),
        ("007", "7"),
        ("1e-05", "0.00001"),
        ("2.60010050E+06", "2600100.50"),
    ],
)
def test_numbers_as_people_type_them_keep_their_digits(typed, plain):
    assert plain_number(typed) == plain


@pytest.mark.parametrize(
    "typed", ["nan", "inf", "", "-", "5O.00", "1,234.5", "1.234,5", "12'5", "1_000", "1e5", "١٢", "0x10", "1.2.3"]
)
def test_what_is_not_plainly_a_number_is_refused(typed):
    with pytest.raises(InputError, match="not a number"):
        plain_number(typed)


@pytest.mark.parametrize(
    ("typed", "unit", "degrees"),
    [
        ("50", "gon", 45),
        ("45", "deg", 45),
        ("45deg", "gon", 45),
        ("50GON", "dms", 45),
        ("45°", "gon", 45),
        ("45.5°", "gon", 45.5),
        ("12-30-36", "dms", 12.51),
        ("12°30'36\"", "dms", 12.51),
        ("12°30’36”", "gon", 12.51),
        ("-0-30-00", "dms", -0.5),
        ("400", "gon", 360),
    ],
)
def test_angles(typed, unit, degrees):
    assert math.degrees(ANGLE.meaning(ANGLE.stored(typed, unit))) == pytest.approx(degrees, abs=1e-12)


@pytest.mark.parametrize(
    ("typed", "unit", "cause"),
    [
        ("12.3456", "dms", "not in degrees, minutes and seconds"),
        ("12-60-00", "dms", "60 or more"),
        ("12-00-60", "dms", "60 or more"),
        ("12-30-00", "gon", "job angles=dms"),
        ("400.001", "gon", "full circle"),
        ("361", "deg", "full circle"),
    ],
)
def test_bad_angles(typed, unit, cause):
    with pytest.raises(InputError, match=cause):
        ANGLE.meaning(ANGLE.stored(typed, unit))


@pytest.mark.parametrize(("stored", "cause"), [("-1", "negative"), ("0", "zero"), ("2000000", "between")])
def test_bad_lengths(stored, cause):
    with pytest.raises(InputError, match=cause):
        LENGTH.meaning(stored)


def test_a_coordinate_that_a_spreadsheet_shortened_is_refused():
    with pytest.raises(InputError, match="lost its last digits"):
        plain_number("2.60E+06")


def test_ids_that_look_alike_are_the_same():
    assert NAME.stored(" 12\n", "gon") == "12"
    assert NAME.stored("e\u0301", "gon") == "é"


@pytest.mark.parametrize("name", ["1\n2", "1\u200b2", "\x1b[2J", "", "x" * 65])
def test_ids_that_cannot_be_seen_whole_are_refused(name):
    with pytest.raises(InputError):
        NAME.meaning(name)


def test_a_cited_value_is_short_and_safe_to_print():
    assert cite("a\x1bb") == '"a<U+001B>b"'
    assert len(cite("x" * 1000)) < 50


def test_ids_are_listed_by_their_numbers():
    assert sorted_ids(["P10", "7", "P2", "007", "P2"]) == ("007", "7", "P2", "P10")
