import pytest

from jalon import InputError, compute_text
from tests.support.site import Crews, Site, finding, kinds, verdict


def site():
    places = {"A": (0, 0), "B": (80, 10), "C": (30, 90), "P": (40, 35), "Q": (55, 40), "R": (45, 50)}
    return Site(**places, F=(40, 15), G=(20, 35), H=(55, 20)).fixed("A", "B", "C", "F", "G", "H")


def test_tapes_take_a_point_from_5_through_the_floating_class_to_4():
    place = site().station("A", "B°", "C°", "P")
    assert verdict(place.compute(), "P") == verdict(place.tape("P", "F").compute(), "P") == (5, False)
    # At 50 gon apart, q = 1.848.
    assert verdict(place.tape("P", "H").compute(), "P") == (pytest.approx(5 - (1.5 / 1.848) ** 2, abs=1e-3), False)
    assert verdict(place.tape("P", "G").compute(), "P") == (4, True)


@pytest.mark.parametrize("tape", ["P Q", "Q P"])
@pytest.mark.parametrize("detail", ["P", "Q"])
def test_a_tape_counts_only_at_the_end_whose_tolerance_it_keeps(tape, detail):
    # It misses by 20 cm. At TS2 that is within the tolerance of detail, and beyond that of a boundary point.
    result = compute_text(f"gnss P 0 0\ngnss Q 10 0\npoint {detail} kind=detail\ntape {tape} 10.20")
    assert [found["ok"] for found in result["tapes"]] == [True]
    assert [point for point, found in result["points"].items() if found["ellipse"]] == [detail]


def test_tapes_to_points_without_coordinates_are_listed_once_and_in_order():
    result = compute_text("fixed B 0 0\nfixed D 3 4\ntape D B 5\ntape C A 7\ntape B C 6\ntape A B 8")
    listed = [(tape["from"], tape["to"], tape["ok"]) for tape in result["tapes"]]
    assert listed == [("A", "B", None), ("B", "C", None), ("C", "A", None), ("D", "B", True)]


def test_independent_determinations_are_meaned_into_class_3():
    result = site().station("A", "B°", "C°", "P").gnss("P", off=(0.04, 0)).compute()
    assert verdict(result, "P") == (3, True)
    assert result["points"]["P"]["east"] == pytest.approx(40.02, abs=1e-5)


@pytest.mark.parametrize(
    "twice",
    [
        lambda s: s.station("A", "B°", "P").station("A", "C°", "P", zero=50),
        lambda s: s.line("A", "B", "P").line("B", "A", "P"),
        lambda s: s.gnss("P", session="am").gnss("P"),
        lambda s: s.gnss("P", session="am").fixed("P", grade=5),
    ],
)
def test_what_is_not_independent_stays_in_class_5(twice):
    assert verdict(twice(site()).compute(), "P") == (5, False)


@pytest.mark.parametrize(("east", "grade"), [(0, 5), (0.15, 5), (3, 3)])
def test_a_free_station_over_the_same_mark_is_no_second_determination(east, grade):
    place = Site(A=(0, 0), B=(80, 10), C=(30, 90), D=(-50, 40), P=(40, 35), S=(east, 0)).fixed("A", "B", "C", "D")
    result = place.station("A", "B", "C", "P").station("S", "B", "C", "D", "P", zero=30).compute()
    assert verdict(result, "P") == (grade, grade == 3)


@pytest.mark.parametrize(("back", "grade"), [("310", 5), ("311", 6)])
def test_an_orientation_carried_along_a_leg_does_not_confirm_that_leg(back, grade):
    # Whatever the direction to S, the orientation worked out from it makes the sight back agree.
    lines = ["fixed A 0 0", "fixed B 0 100", "fixed C 100 100", "station A", "shot B 0", "shot C 50", "shot S 110 50"]
    assert verdict(compute_text("\n".join([*lines, "station S orientation=0", f"shot A {back} 50"])), "S") == (
        grade,
        False,
    )


def test_determinations_that_disagree_are_never_meaned():
    place = site().gnss("P", session="am").gnss("P", session="pm", off=(0.5, 0))
    assert verdict(place.compute(), "P") == (6, False)
    result = place.line("A", "B", "P").compute()
    place.assert_true(result, "P")
    assert verdict(result, "P") == (3, True)
    assert "session pm" in finding(result, "determinations-disagree")["text"]


def test_a_chain_of_agreements_is_no_majority():
    place = site().gnss("P", session="a", off=(-0.08, 0)).gnss("P", session="b").gnss("P", session="c", off=(0.08, 0))
    assert verdict(place.compute(), "P") == (6, False)


def test_a_crowd_of_determinations_is_settled_too():
    place = site().gnss("A", session="s0").gnss("P", session="odd", off=(1, 0))
    for session in range(40):
        place.gnss("P", session=f"s{session}")
    assert verdict(place.compute(), "P") == (3, True)


def test_tapes_choose_between_determinations_and_the_point_can_then_be_built_on():
    place = site().gnss("P", session="am", off=(0.5, 0.5)).gnss("P", session="pm").station("P", "A°", "Q")
    assert verdict(place.compute(), "Q") == (6, False)
    result = place.tape("P", "F", "G").compute()
    place.assert_true(result, "P", "Q")
    assert (verdict(result, "P"), verdict(result, "Q")) == ((4, True), (5, False))


@pytest.mark.parametrize(("level", "limit"), [("TS2", 0.105), ("TS3", 0.21), ("TS4", 0.45), ("TS5", 1.05)])
def test_a_tape_may_miss_by_three_sigma_and_no_more(level, limit):
    for off, ok in ((limit, True), (limit + 0.0001, False)):
        result = site().add(f"job level={level}").gnss("P").tape("P", "F", off=off).compute()
        assert result["tapes"][0]["ok"] is ok


def test_an_office_can_replace_the_profile():
    figures = "sigma-control=1/1/1/1 sigma-boundary=1/2/3/4 sigma-natural=9/9/9/9 sigma-detail=9/9/9/9"
    result = site().add(f"job profile=Ours {figures}").gnss("P").tape("P", "F", off=0.04).compute()
    assert result["tapes"][0]["ok"] is False


def test_ts1_needs_a_stated_tolerance():
    with pytest.raises(InputError, match="tolerance"):
        compute_text("job level=TS1\nfixed A 0 0")


@pytest.mark.parametrize(("kind", "accepted"), [("natural", [1, 1]), ("boundary", [0, 1]), ("control", [0, 0])])
def test_each_kind_needs_its_own_class(kind, accepted):
    place = site().add(f"point P kind={kind}").gnss("P")
    assert [verdict(place.compute(), "P")[1], verdict(place.tape("P", "F", "G").compute(), "P")[1]] == accepted


def test_weakness_is_handed_on_through_class_3():
    place = site().station("A", "B°", "C°", "P", "Q").station("P", "A°", "R").line("Q", "B", "R")
    result = place.compute()
    assert verdict(result, "R") == (3, False)
    assert result["points"]["R"]["withheld"] == ["weak-base"]


def test_a_base_that_fails_its_tapes_takes_its_points_with_it():
    place = site().gnss("P", off=(1, 1)).station("P", "A°", "Q").add("point Q kind=natural")
    assert verdict(place.compute(), "Q") == (5, True)
    assert verdict(place.tape("P", "F", "G").compute(), "Q") == (6, False)


def test_suspect_control_is_a_weak_base():
    place = site().add("fixed P 40.5 35.5").line("P", "B", "Q").tape("P", "F", "G")
    place.lines = [line if not line.startswith("line") else "line P B" for line in place.lines]
    result = place.compute()
    assert verdict(result, "P") == (1, False)
    assert result["points"]["Q"]["withheld"] == ["weak-base"]
    assert not any(tape["blamed"] for tape in result["tapes"])


def test_a_near_known_point_proves_the_near_points_of_a_set_up_and_not_the_far_ones():
    place = Site(A=(0, 0), B=(0, 99), N=(10, -5), P=(12, 0), Q=(12, 9), R=(4, 3), X=(90, 0), Y=(90, 12), Z=(80, 3))
    place.fixed("A", "B", "N").station("A", "B°", *"PQRXYZ", "N")
    place.tape("P", "Q", "R").tape("Q", "R").tape("X", "Y", "Z").tape("Y", "Z")
    result = place.compute()
    assert (verdict(result, "P"), verdict(result, "X")) == ((4, True), (4, False))


def test_known_points_at_both_ends_of_a_session_confirm_it():
    place = site().gnss("P", "Q", "R", session="am").tape("P", "Q", "R").tape("Q", "R")
    assert result_withheld(place, "Q") == ["unchecked-session"]
    assert result_withheld(place.gnss("A", session="am", off=(0.5, 0)), "Q") == ["unchecked-session"]
    # The fix may have been wrong until just before the known point.
    assert result_withheld(place.gnss("B", session="am"), "Q") == ["unproven"]
    closed = site().gnss("A", "P", "Q", "R", "B", session="am").tape("P", "Q", "R").tape("Q", "R")
    assert result_withheld(closed, "P") == []


def result_withheld(place, point):
    return place.compute()["points"][point]["withheld"]


def test_points_that_could_change_sides_together_wait_for_a_tape_off_the_line():
    place = site().line("A", "B", "P", "Q", "R").tape("P", "Q", "R").tape("Q", "R")
    assert result_withheld(place, "Q") == ["mirror"]
    assert result_withheld(place.tape("R", "C"), "Q") == []


def test_two_crews_far_apart_under_one_id():
    crews = Crews()
    crews.write("a", "gnss 7 0 0 session=a1", "gnss 7 0 0 session=a2")
    crews.write("b", "gnss 7 30 0 session=b")
    result = crews.compute()
    assert verdict(result, "7") == (3, False)
    assert finding(result, "name-clash")["points"] == ["7"]


def test_rival_coordinates_hold_back_all_that_rests_on_them_until_someone_decides():
    crews = Crews()
    crews.write("a", "job kind=detail", "fixed A 0 0", "fixed B 0 50", "station A", "shot B 0", "shot 1 100 10")
    crews.write("b", "fixed B 0.01 50", "gnss 2 5 5")
    result = crews.compute()
    assert [point for point, found in result["points"].items() if not found["accepted"]] == ["1", "B"]
    crews.sync()
    crews.write("b", "fixed B 0 50")
    assert all(found["accepted"] for found in crews.compute()["points"].values())


def test_rival_corrections_of_a_backsight_hold_back_the_set_up():
    crews = Crews()
    refs = crews.write("a", "job kind=detail", "fixed A 0 0", "fixed B 0 50", "station A", "shot B 0", "shot 1 100 10")
    crews.sync()
    crews.write("a", f"correct {refs[4]} shot B 1")
    crews.write("b", f"correct {refs[4]} shot B 2")
    result = crews.compute()
    assert (verdict(result, "1"), verdict(result, "B")) == ((5, False), (1, True))
    assert "conflict" in kinds(result)


def test_a_setting_in_dispute_holds_back_everything():
    crews = Crews()
    crews.write("a", "job level=TS2", "fixed A 0 0")
    crews.write("b", "job level=TS4")
    assert verdict(crews.compute(), "A") == (1, False)


def knocked(turn):
    """Three points are shot, the instrument is knocked, and three more are shot. One tape joins the two groups."""
    early, late = {"E1": (30, 5), "E2": (42, 8), "E3": (33, 15)}, {"L1": (30, 32), "L2": (41, 36), "L3": (32, 45)}
    place = Site(A=(0, 0), B=(0, 99), C=(99, 0), **early, **late).fixed("A", "B", "C")
    place.station("A", "B", "C", *early, "C°", *late, turn=dict.fromkeys(late, turn))
    for one, two, three in (early, late):
        place.tape(one, two, three).tape(two, three)
    return place


def test_points_shot_after_a_knock_do_not_clear_each_other():
    result = knocked(1.5).tape("E3", "L1").compute()
    assert [point for point in ("L1", "L2", "L3") if result["points"][point]["accepted"]] == []
    assert verdict(result, "E1") == (4, True)
    assert "turned by 1.5000 gon before the shot to L1" in finding(result, "turned-setup")["text"]


def test_a_second_tape_or_a_closing_backsight_shows_that_it_was_the_tape():
    for cleared in (lambda place: place.tape("E2", "L2"), lambda place: place.add("shot B 0")):
        place = knocked(0).tape("E3", "L1", off=0.8)
        assert result_withheld(place, "L2") == ["turned-setup"]
        result = cleared(place).compute()
        assert verdict(result, "L2") == (4, True)
        assert [tape["from"] for tape in result["tapes"] if tape["blamed"]] == ["E3"]


def test_a_point_mirrored_across_its_two_partners_is_not_cleared_by_them():
    place = Site(P=(0, 4), F=(-5, 0), G=(5, 0), H=(0, 20)).fixed("F", "G", "H").gnss("P", off=(0, -8))
    assert verdict(place.tape("P", "F", "G", "H").compute(), "P") == (6, False)


def test_one_mark_under_two_ids_is_one_backsight():
    place = Site(A=(0, 0), B=(0, 99), B2=(0, 99), P=(5, 5)).fixed("A", "B", "B2").station("A", "B°", "B2°", "P")
    assert "single-backsight" in kinds(place.compute())


def cluster(**more):
    """Two stations shoot C1 and C2. A crew then shoots them again, and three new points taped to each other."""
    places = {"A": (0, 0), "B": (120, 0), "R": (60, 150), "S": (70, 60), "C1": (40, 40), "C2": (90, 35)}
    place = Site(**places, N1=(60, 80), N2=(72, 80), N3=(65.5, 90)).fixed("A", "B", "R")
    place.station("A", "B°", "R°", "C1", "C2").station("B", "A°", "R°", "C1", "C2", "R°", **more)
    return place.tape("N1", "N2", "N3").tape("N2", "N3")


def test_a_forgotten_station_entry_gets_nothing_accepted():
    place = cluster().station("S", "C1", "C2", "N1", "N2", "N3", zero=40)
    assert verdict(place.compute(), "N1")[0] == 4
    place.lines.remove("station S")
    result = place.add("point N3 kind=natural").compute()
    assert [point for point in ("N1", "N2", "N3") if result["points"][point]["accepted"]] == []
    assert "station entry missing" in finding(result, "turned-setup")["text"]


def test_a_forgotten_station_entry_is_not_blamed_on_the_tapes_that_show_it():
    place = cluster().station("S", "N1", "N2", "N3", zero=40).tape("N1", "A", "B")
    place.lines.remove("station S")
    assert [result_withheld(place, point) for point in ("N2", "N3")] == [["turned-setup"]] * 2


@pytest.mark.parametrize("check", ["C1", "C3"], ids=["shot again", "known from elsewhere"])
def test_a_check_shot_that_shows_a_knock_holds_back_the_points_shot_with_it(check):
    for turn, withheld in ((0, []), (2, ["turned-setup"])):
        place = cluster()
        place.truth["C3"] = (30, 70)
        place.gnss("C3").station("B", "N1", "N2", "N3", check, zero=-turn)
        del place.lines[-5]
        assert result_withheld(place, "N2") == withheld
