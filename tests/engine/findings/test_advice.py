"""Findings that catch slips of the hand."""

from jalon import compute_text
from tests.support.site import Crews, finding, kinds


def test_a_mistyped_id_that_moves_control_is_reported_until_someone_decides():
    crews = Crews()
    old, _ = crews.write("a", "fixed B 0 0", "fixed B 300 400")
    assert "500.000 m" in finding(crews.compute(), "control-replaced")["text"]
    crews.write("a", f"void {old}", "fixed B 300.01 400")
    assert not kinds(crews.compute())


def test_a_target_height_typed_as_a_zenith_angle():
    result = compute_text("fixed A 0 0\nstation A orientation=0\nshot 5 12.5 20 v=1.55\nshot 6 10 20 v=60")
    assert finding(result, "steep-sight")["points"] == ["5"]


def test_an_id_that_differs_only_in_case_or_zeros():
    result = compute_text("fixed T2 0 0\nfixed 7 5 0\ntape t2 007 5\ntape T20 70 5")
    assert [f["text"].rpartition(" ")[2] for f in result["findings"] if f["kind"] == "similar-id"] == ["7?", "T2?"]


def test_a_conflict_says_who_entered_what():
    crews = Crews()
    crews.write("aline", "fixed Z 1 1")
    crews.write("bruno", "fixed Z 1 2")
    assert "fixed Z 1 1 (by aline); fixed Z 1 2 (by bruno)" in finding(crews.compute(), "conflict")["text"]
