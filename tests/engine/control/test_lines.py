import pytest

from jalon import compute_text
from tests.support.site import kinds, verdict


def test_sporrers_example():
    (line,) = compute_text("fixed A 0 0\nfixed Z 15.12 -90.36\nline A Z 91.59")["lines"]
    assert [line[key] for key in ("phi", "psi", "f")] == pytest.approx([0.16508, -0.98657, 0.00057], abs=5e-6)
    assert (line["v"], line["computed"]) == pytest.approx((-0.026, 91.616), abs=5e-4)
    assert line["ok"] is True


def test_the_tape_error_is_spread_along_the_line_and_right_is_positive():
    point = compute_text("fixed A 0 0\nfixed Z 0 100\nline A Z 100.1\northo 1 50.05 10.01")["points"]["1"]
    assert (point["east"], point["north"]) == pytest.approx((10, 50))


def test_a_line_that_misses_puts_its_points_in_class_6_unless_they_have_better():
    result = compute_text("fixed A 0 0\nfixed Z 0 100\nline A Z 100.2\northo 1 50 1\northo 2 60 1\ngnss 2 1.5 60")
    assert "line-mismatch" in kinds(result)
    assert (verdict(result, "1"), verdict(result, "2")) == ((6, False), (5, False))
    assert result["points"]["2"]["east"] == 1.5


def test_an_untaped_line_gives_points_and_no_verdict():
    result = compute_text("fixed A 0 0\nfixed Z 0 160\nline A Z\northo 1 50 1")
    assert result["lines"][0]["ok"] is None
    assert result["points"]["1"]["north"] == pytest.approx(50)
    assert kinds(result) == {"long-line"}


def test_a_line_without_two_ends_gives_nothing():
    assert compute_text("fixed A 0 0\nline A Z 10\northo 1 5 1")["undetermined"] == ["1", "Z"]
    result = compute_text("fixed A 0 0\nfixed Z 0 0\nline A Z 10\northo 1 5 1")
    assert (result["undetermined"], kinds(result)) == (["1"], {"line-mismatch"})


@pytest.mark.parametrize(("end", "blind"), [("2 90", "east"), ("-90 2", "north"), ("60 60", None)])
def test_the_check_says_where_it_is_blind(end, blind):
    assert compute_text(f"fixed A 0 0\nfixed Z {end}\nline A Z 90.02")["lines"][0]["blind"] == blind
