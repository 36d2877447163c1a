import math
from functools import reduce
from operator import xor

import pytest

from jalon import compute_files
from jalon.errors import InputError
from jalon.readers.records import RawPoint
from tests.support.instrument_samples import computed, reading, real, save, set_ups, shown, skipped

ON_A = ("UNITS   M,G", "STN     A,1.500,", "XYZ     100.000,200.000,50.000", "BKB     Z,50.0000,20.0000")
SHOT = ("SS      1,1.500,wall", "SD      70.0000,100.0000,10.000")


class TestGts7:
    @pytest.mark.parametrize(
        ("lines", "expected"),
        [
            (SHOT, (110, 200, 50)),
            ((SHOT[0], "CTL     PL", "HD      70.0000,10.000,2.000"), (110, 200, 52)),
            ((*SHOT, "OFFSET  1.000,0.000,0.500,"), (111, 200, 50.5)),
            ((SHOT[0], "XYZ     7.000,8.000,9.000"), (7, 8, 9)),
        ],
    )
    def test_a_point_is_computed(self, tmp_path, lines, expected):
        assert computed(save(tmp_path, *ON_A, *lines))["1"] == pytest.approx(expected, abs=1e-3)

    def test_coordinates_belong_to_the_point_named_last(self, tmp_path):
        path = save(tmp_path, *ON_A, "XYZ     200,300,50", *SHOT, "XYZ     110,200,50")
        assert [(p["id"], p["east"]) for p in shown(path)["points"]] == [("A", 100), ("Z", 200), ("1", 110)]
        assert [r.id for r in reading(path).records if isinstance(r, RawPoint)] == ["Z"]

    @pytest.mark.parametrize("backsight", ["BKB     A,300.0000,0.0000", "BKB     ,300.0000,0.0000"])
    def test_a_leg_is_not_confirmed_by_its_own_result(self, tmp_path, backsight):
        onward = ("STN     1,1.5,", "XYZ     110,200,50", backsight, "BS      A,1.5", "SD      0,100,10")
        path = save(tmp_path, *ON_A, *SHOT, *onward, "SS      2,1.5,", "SD      100,100,5")
        points = compute_files(path, save(tmp_path, "fixed A 100 200", name="control"))["points"]
        assert (points["2"]["east"], points["2"]["north"]) == pytest.approx((110, 205))
        assert not points["1"]["accepted"]

    def test_feet_and_packed_degrees(self, tmp_path):
        path = save(tmp_path, "UNITS   F,D", "SS      1,5,", "SD      22.30000,90.00000,3937")
        assert shown(path)["shots"][0]["direction"] == pytest.approx(25)
        assert shown(path)["shots"][0]["slope"] == pytest.approx(1199.9976)
        assert shown(path, "lengths=usft")["shots"][0]["slope"] == pytest.approx(1200)

    @pytest.mark.parametrize("lines", [SHOT, (*ON_A, "UNITS   M,X"), (*ON_A, "UNIT5   F,D", *SHOT)])
    def test_units_are_never_guessed(self, tmp_path, lines):
        with pytest.raises(InputError, match="UNITS"):
            reading(save(tmp_path, *lines))

    @pytest.mark.parametrize("damaged", ["STN     B1.5,wall", "SXN     B,1.5,", "BKB     Y,1x,0"])
    def test_sights_after_a_lost_station_go_to_an_unnamed_one(self, tmp_path, damaged):
        assert set_ups(save(tmp_path, *ON_A, damaged, *SHOT)) == [("A", []), (None, ["1"])]

    @pytest.mark.parametrize("offset", ["OFFSET  1.x,0,0", "OFFSFT  1,0,0", "OFFSET  0,2,0", "PTL_OFF 1,0,0"])
    def test_a_shot_does_not_place_its_point_without_its_offset(self, tmp_path, offset):
        path = save(tmp_path, *ON_A, *SHOT, offset)
        assert set_ups(path) == [("A", ["Z", "1-prism6"])]
        assert 'does not place "1"' in skipped(path)[6]

    def test_a_measurement_never_goes_to_another_target(self, tmp_path):
        path = save(tmp_path, *ON_A, "SS      9,1.5,", *SHOT, SHOT[1], "SS      ,1.5,", SHOT[1])
        assert set_ups(path) == [("A", ["Z", "1"])]
        assert list(skipped(path)) == [5, 8, 9, 10]

    def test_a_real_file(self):
        # 2.165 m at 74°39'01", zenith 87°47', from E 4000, N 2000: 2.163 m in plan.
        assert computed(real("jkv.gts7"))["100"] == pytest.approx((4002.086, 2000.573, 100.084), abs=1e-3)


def checked(text):
    return f"{text}{reduce(xor, text.encode()):03d}"


def shot(point, direction="0500000"):
    return f"_+{point}_ {checked(f'?+00020000m1000000+{direction}g+00020000t60+00+00')}_*wall_,1.700"


def frames(stream):
    pieces = (stream[at : at + 128].ljust(128) for at in range(0, len(stream), 128))
    return [f"\x02{checked(f'{piece}{number % 10}')}\x03" for number, piece in enumerate(pieces)]


DAY = f"_'A_(_)1.500{''.join(map(shot, range(1, 7)))}_'B_(_)1.600{''.join(map(shot, range(7, 26)))}_"
BOTH = [("A", [str(n) for n in range(1, 7)]), ("B", [str(n) for n in range(7, 26)])]


class TestGts200:
    def test_check_digits_that_are_a_placeholder_cost_no_shot(self, tmp_path):
        path = save(tmp_path, "_'1_(_)1.500_+91_ ?+00020000m1000000+0500000g+00020000t**+00+00100_*_,1.500_")
        [found] = shown(path)["shots"]
        assert (found["id"], found["slope"], found["zenith"], found["direction"]) == pytest.approx(("91", 20, 100, 50))

    def test_nothing_read_is_an_error(self, tmp_path):
        with pytest.raises(InputError, match=r"record 2.*nothing"):
            reading(save(tmp_path, "_'_(_)1.500_+91_ ?+00020000m10"))

    @pytest.mark.parametrize(
        "lines",
        [
            [DAY],
            [DAY[at : at + 80] for at in range(0, len(DAY), 80)],
            [*frames(DAY), "\x04"],
            ["".join(frames(DAY))],
            [frame[1:-1] for frame in frames(DAY)],
            [*frames(DAY)[:3], frames(DAY)[3].replace("0", "1", 1), frames(DAY)[3], *frames(DAY)[3:]],
        ],
        ids=["plain", "wrapped", "framed", "framed on one line", "without STX and ETX", "sent again"],
    )
    def test_framing_changes_nothing(self, tmp_path, lines):
        path = save(tmp_path, *lines)
        assert set_ups(path) == BOTH
        assert not skipped(path)

    def test_code_and_target_height_follow_their_shot(self, tmp_path):
        angles = f"_+Z_ {checked('<0900000+0000000+0000d')}_*spire_,0.000"
        path = save(tmp_path, f"_'A_(_)1.500{angles}{shot(1, '1000000')}_")
        control = save(tmp_path, "fixed A 0 0 10", "fixed Z 0 100", name="control")
        assert computed(path, control)["1"] == pytest.approx((20, 0, 9.8), abs=1e-3)
        assert [sight.code for sight in reading(path).records[1:]] == ["spire", "wall"]

    def test_a_damaged_direction_is_reported_by_line_and_record(self, tmp_path):
        path = save(tmp_path, *frames(DAY.replace(shot(4), shot(4).replace("+0500000", "+0600000"))))
        assert skipped(path) == {2: 'record 5 (point "4"): the check digits do not fit, so the measurement is damaged'}

    @pytest.mark.parametrize("instead", [[], [frames(DAY)[3].replace("_'B", "_'C")]])
    def test_a_lost_frame_may_have_held_a_station(self, tmp_path, instead):
        path = save(tmp_path, *frames(DAY)[:3], *instead, *frames(DAY)[4:])
        assert [station for station, _ in set_ups(path)] == ["A", None]
        assert set_ups(path)[0] == ("A", BOTH[0][1][:5])

    @pytest.mark.parametrize("missing", [4, 8])
    def test_a_shot_that_is_cut_short_waits_for_the_next_download(self, tmp_path, missing):
        assert "cut short" in skipped(save(tmp_path, DAY[:-missing]))[1]

    def test_x_is_north_unless_the_user_says_otherwise(self, tmp_path):
        path = save(tmp_path, "_+7         _ x+000200500_ y-000100250_ z+000050000")
        assert reading(path).records[0][1:5] == ("7", "-100.250", "200.500", "50.000")
        assert reading(path, "order=en").records[0].east == "200.500"

    def test_every_real_shot_gives_the_instruments_horizontal_distance(self):
        path = real("minta.210")
        sights = [record for record in reading(path).records if hasattr(record, "slope")]
        assert len(sights) == 409
        for sight, found in zip(sights, shown(path)["shots"], strict=True):
            reduced = found["slope"] * math.sin(found["zenith"] * math.pi / 200)
            assert abs(reduced) == pytest.approx(float(sight.horizontal), abs=0.0015)
