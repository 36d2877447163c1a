import pytest

from jalon import compute_text
from tests.support.site import Crews, Site, finding, kinds, verdict

BASE = "fixed S 100 200 50\nfixed N 100 300\nfixed E 300 200\n"


def site():
    return Site(A=(0, 0), B=(0, 100), C=(120, 10), P=(30, 40), Q=(-20, 15), FAR=(-400, 300))


def test_both_faces_are_meaned_across_zero():
    # Faces I and II give 0.0010 gon and a zenith of 97.9990.
    result = compute_text(
        BASE + "station S orientation=0 hi=1.5\nshot 1 399.9990 100 v=98 ht=1.5\nshot 1 200.0030 100 v=302.0020"
    )
    point = result["points"]["1"]
    assert (point["east"], point["north"]) == pytest.approx((100.00157, 299.95061), abs=2e-5)
    assert point["height"] == pytest.approx(50 + 3.14265 + 0.00068, abs=2e-5)
    assert point["class"] == 5


@pytest.mark.parametrize("shot", ["shot 1 50 10", "shot 1 45 10", "shot 1 45-00-00 10"], ids=["gon", "deg", "dms"])
def test_each_angle_unit(shot, request):
    point = compute_text(f"job angles={request.node.callspec.id}\n{BASE}station S\nshot N 0gon\n{shot}")["points"]["1"]
    assert (point["east"], point["north"]) == pytest.approx((107.07107, 207.07107), abs=1e-5)


def test_offsets_move_the_point_from_the_prism():
    point = compute_text(BASE + "station S\nshot N 0\nshot 1 100 10 away=2 side=3")["points"]["1"]
    assert (point["east"], point["north"]) == pytest.approx((112, 197))


def test_a_height_needs_both_hi_and_ht_and_ht_holds_until_changed():
    points = compute_text(
        BASE + "station S hi=1.5\nshot N 0\nshot 1 10 10 v=100\nshot 2 20 10 v=100 ht=2\nshot 3 30 10 v=100\n"
        "station S\nshot N 0\nshot 4 40 10 v=100 ht=2"
    )["points"]
    assert [points[p]["height"] for p in "1234"] == [None, *[pytest.approx(49.5, abs=1e-4)] * 2, None]


def test_a_station_takes_its_height_from_a_backsight():
    result = compute_text(
        "fixed S 0 0\nfixed N 0 10 100\nstation S hi=1.5\nshot N 0 hd=10 v=50 ht=2\nshot 1 100 10 v=100"
    )
    assert result["points"]["S"]["height"] == pytest.approx(90.5, abs=1e-4)
    assert result["points"]["1"]["height"] == pytest.approx(90.0, abs=1e-4)


def test_a_loop_of_heights_is_adjusted_by_length():
    # The rises sum to 0.03 m too much, over legs of 10 and 20 m.
    result = compute_text(
        "fixed A 0 0 100\nfixed B 0 30 100\nstation A orientation=0 hi=1.03\nshot 1 0 10 v=100 ht=1\n"
        "station 1 hi=1\nshot A 200\nshot B 0 20 v=100 ht=1"
    )
    assert result["points"]["1"]["height"] == pytest.approx(100.02, abs=1e-4)


def test_heights_that_disagree_are_not_meaned():
    result = compute_text(BASE + "station S hi=1.5\nshot N 0\nshot 1 10 10 v=100 ht=1.3\nshot 1 10 10 v=100 ht=2.3")
    assert result["points"]["1"]["height"] is None
    assert finding(result, "height-mismatch")["points"] == ["1"]


def test_the_orientation_is_weighted_by_sight_length():
    # The backsights say 0 and 0.003 gon over 100 and 200 m, so 0.002.
    point = compute_text(BASE + "station S\nshot N 0\nshot E 99.997\nshot 1 399.998 500")["points"]["1"]
    assert point["east"] == pytest.approx(100, abs=1e-6)


def test_an_orientation_residual_is_judged_at_the_farthest_point():
    near = site().fixed("A", "B", "C").station("A", "B°", "C°", "P", turn={"B": 0.05})
    assert verdict(near.compute(), "P") == (5, False)
    far = site().fixed("A", "B", "C").station("A", "B°", "C°", "P", "FAR", turn={"B": 0.05}).compute()
    assert verdict(far, "P") == (6, False)
    assert "orientation-mismatch" in kinds(far)


def test_the_distance_to_a_backsight_is_checked():
    result = site().fixed("A", "B").station("A", "B", "P", stretch={"B": 0.4}).compute()
    assert verdict(result, "P") == (6, False)
    assert "0.400 m" in finding(result, "orientation-mismatch")["text"]


def test_a_backsight_read_again_shows_that_the_instrument_moved():
    result = site().fixed("A", "B").station("A", "B°", "P").add("shot B 0.5").compute()
    assert verdict(result, "P") == (6, False)


def test_any_known_point_orients_a_set_up():
    place = site().fixed("A").gnss("Q", session="am").gnss("Q", session="pm").station("A", "Q", "P", zero=77)
    result = place.compute()
    place.assert_true(result, "P")
    assert "weak-base" not in kinds(result)


def test_an_entry_may_name_a_point_that_comes_later():
    place = site().line("P", "Q", "C").station("P", "A°", "Q", zero=12).station("A", "B°", "P").fixed("A", "B")
    place.assert_true(place.compute(), "P", "Q", "C")


def test_a_point_is_not_confirmed_by_what_was_derived_from_it():
    result = site().fixed("A", "B", "C").station("A", "B°", "C°", "P").station("P", "A°", "Q").line("Q", "B", "P")
    assert verdict(result.compute(), "P") == (5, False)


def test_a_shot_to_its_own_station_is_reported():
    assert "own-station" in kinds(site().fixed("A", "B").station("A", "B°").add("shot A 10 10").compute())


def test_recorded_coordinates_are_recomputed_and_a_difference_reported():
    result = compute_text("station S east=10 north=20\nshot 1 100 5 east=15 north=20\nshot 2 0 5 east=10.37 north=25")
    assert result["points"]["2"]["east"] == pytest.approx(10)
    assert finding(result, "recorded-differs")["points"] == ["2"]
    assert verdict(result, "S") == (5, False)


def test_a_station_that_the_job_knows_overrides_its_recorded_coordinates():
    point = compute_text("fixed S 0 0\nstation S east=10 north=20\nshot 1 100 5")["points"]["1"]
    assert (point["east"], point["north"]) == pytest.approx((5, 0))


def test_free_stations_under_one_name_keep_their_own_coordinates():
    points = compute_text("station S east=0 north=0\nshot 1 0 5\nstation S east=50 north=0\nshot 2 0 5")["points"]
    assert (points["1"]["east"], points["2"]["east"]) == pytest.approx((0, 50))


def test_a_corrected_station_takes_its_shots_along_and_a_voided_one_gives_nothing():
    crews = Crews()
    *_, station, _ = crews.write("a", "fixed A 0 0", "fixed B 50 0", "station A orientation=0", "shot 1 0 10")
    crews.write("a", f"correct {station} station B orientation=0")
    assert crews.compute()["points"]["1"]["east"] == pytest.approx(50)
    (void,) = crews.write("a", f"void {station}")
    assert crews.compute()["undetermined"] == ["1"]
    crews.write("a", f"void {void}")
    assert crews.compute()["points"]["1"]["east"] == pytest.approx(50)


def test_a_stray_backsight_does_not_turn_what_the_instrument_oriented():
    result = compute_text(
        "fixed K 50 50 9\nstation S east=0 north=0 height=2 hi=1\nshot 1 100 5 v=100 ht=1\nshot K 300 20 v=100"
    )
    point = result["points"]["1"]
    assert [point[key] for key in ("east", "north", "height", "class")] == pytest.approx([5, 0, 2, 6], abs=1e-5)
    assert {"orientation-mismatch", "height-mismatch"} <= kinds(result)


def test_a_wrong_instrument_height_gives_no_heights():
    text = "fixed S 0 0 10\nfixed A 0 9 10\nfixed B 9 0 10\nstation S hi={}\nshot A 0 v=100 ht=1.5\nshot B 100 v=100\n"
    heights = [compute_text(text.format(hi) + "shot 1 50 5 v=100")["points"]["1"]["height"] for hi in (1.5, 1.05)]
    assert heights == [pytest.approx(10, abs=1e-4), None]
