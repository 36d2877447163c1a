import math

import pytest

from jalon import InputError, compute_text
from jalon.book.language import format_entry, parse
from tests.support.site import finding

SQUARE = "fixed 1 0 0\nfixed 2 0 20\nfixed 3 20 20\nfixed 4 20 0\n"


@pytest.mark.parametrize(
    ("corners", "area", "perimeter"),
    [
        ("1 2 3 4", 400, 80),
        ("4 3 2 1 4", 400, 80),
        ("1 2 r=10 3 4", 400 + 50 * math.pi, 60 + 10 * math.pi),
        ("1 2 3 4 r=-20", 400 - 200 * (math.pi / 3 - math.sqrt(3) / 2), 60 + 20 * math.pi / 3),
        ("1 r=10 2 r=10", 100 * math.pi, 20 * math.pi),
    ],
)
def test_area_and_perimeter(corners, area, perimeter):
    parcel = compute_text(SQUARE + f"parcel 7 {corners}")["parcels"]["7"]
    assert parcel == pytest.approx({"area": area, "perimeter": perimeter, "accepted": True, "registered": None})


def test_a_boundary_that_crosses_itself_has_no_area():
    result = compute_text(SQUARE + "parcel 7 1 3 2 4")
    assert result["parcels"]["7"]["area"] is None
    assert "1–3 and 2–4" in finding(result, "boundary-crosses")["text"]


def test_a_radius_shorter_than_half_its_chord():
    assert finding(compute_text(SQUARE + "parcel 7 1 r=9 2 3"), "parcel-radius")["points"] == ["1", "2"]


def test_a_parcel_waits_for_its_corners_and_a_new_boundary_replaces_the_old():
    result = compute_text(SQUARE + "gnss 5 10 -10\nparcel 7 1 2 9\nparcel 8 1 2 3\nparcel 8 1 2 3 4 5")
    assert (result["parcels"]["7"]["area"], result["undetermined"]) == (None, ["9"])
    assert (result["parcels"]["8"]["area"], result["parcels"]["8"]["accepted"]) == (pytest.approx(500), False)


@pytest.mark.parametrize(
    "line", ["parcel", "parcel 7 1 2", "parcel 7 r=5 1 2 3", "parcel 7 1 r=0 2 3", "parcel 7 1 2 1 3"]
)
def test_a_bad_parcel_is_refused(line):
    with pytest.raises(InputError, match="text:1"):
        compute_text(line)


def test_a_parcel_is_spelt_as_it_was_typed():
    assert format_entry(parse('parcel "a b" 1 R=-12,5 2 "r=3"')) == 'parcel "a b" 1 r=-12.5 2 "r=3"'


@pytest.mark.parametrize("verb", ["parcel", "traverse"])
def test_an_entry_past_a_thousand_points_is_refused(verb):
    with pytest.raises(InputError, match="at most 1000 points"):
        compute_text(f"{verb} X " + " ".join(map(str, range(1001))))
