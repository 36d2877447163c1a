import json
import random

import pytest

from jalon.book.entries import Fixed, Shot, Station
from jalon.book.ledger import Ledger
from jalon.cli.read import reading_json
from jalon.errors import InputError
from jalon.importing.importer import read_files
from jalon.importing.load import load
from jalon.readers.instruments.gsi.words import BlockParser
from jalon.readers.options import Hints
from tests.support.paths import SHARED

CASES = SHARED / "cases" / "instruments"
STATION = "110001+000000S1 84..10+00100000 85..10+00200000 86..10+00050000 88..10+00001610"


def sight(point, more=""):
    return f"110009+{point:0>8} 21.322+01000000 22.322+10000000 31..00+00010000 {more}"


@pytest.fixture
def save(tmp_path):
    def save(*lines, end="\r\n"):
        path = tmp_path / "day"
        path.write_bytes(end.join(lines).encode("cp1252"))
        return path

    return save


def read(path):
    return reading_json(load(path))


def entries(path, grade=None):
    ledger = Ledger()
    notices = read_files([path], ledger, Hints(grade))
    return [record.entry for record in ledger.records.values()], "\n".join(notices)


def set_ups(path):
    """Each station's id (? if unnamed), its instrument height, and the points it sighted."""
    found = []
    for entry in entries(path)[0]:
        if isinstance(entry, Station):
            found.append(("?" if entry.id.startswith("setup-") else entry.id, entry.instrument_height, []))
        elif isinstance(entry, Shot):
            found[-1][2].append(entry.id)
    return found


@pytest.mark.parametrize(
    ("word", "gon"),
    [
        ("2+05012345", 50.12345),
        ("3+04500000", 50),
        ("4+04530360", 45.51 / 0.9),
        ("4-00030000", -0.5 / 0.9),
        ("5+16000000", 100),
        ("5+00000001", 0.0001 / 16),
    ],
)
def test_angle_units(save, word, gon):
    assert read(save(f"110001+00000007 21.32{word}"))["shots"][0]["direction"] == pytest.approx(gon, abs=1e-11)


@pytest.mark.parametrize(
    ("unit", "metres"), [(0, 123.456), (1, 37.6293888), (6, 12.3456), (7, 3.76293888), (8, 1.23456)]
)
def test_length_units(save, unit, metres):
    path = save(f"110001+00000007 21.322+00000000 22.322+10000000 31..0{unit}+00123456")
    written, notices = entries(path)
    assert read(path)["shots"][0]["slope"] == written[1].distance == metres
    assert ("international feet" in notices) == (unit in (1, 7))


@pytest.mark.parametrize(("foot", "metres"), [(None, 1199.9976), ("ft", 1199.9976), ("usft", 1200)])
def test_the_kind_of_foot(save, foot, metres):
    path = save("410001+00000002 42....+000000S1 43...1+00003937", "110002+00000007 21.322+00000000 32..01+03937000")
    reading = load(path, Hints(lengths=foot)).reading
    assert float(reading.records[0].instrument_height) == pytest.approx(metres / 1000, abs=1e-9)
    assert float(reading.records[1].horizontal) == metres
    assert [line for line, text in reading.assumptions if "--assume lengths=usft" in text] == [1] * (foot is None)


@pytest.mark.parametrize("width", [8, 16])
def test_a_value_reads_the_same_beside_a_word_that_was_not_measured(width):
    """Ordinary lines take a shorter way through the reader."""
    chance = random.Random(width)

    def outcome(line):
        try:
            return BlockParser().read(line) | {83: None}
        except InputError as error:
            return error.cause

    for _ in range(400):
        heads = "110001", f"21.32{chance.choice('234')}", f"81..0{chance.choice('068')}"
        values = ("".join(chance.choices("0034569" * 9 + "-a ", k=chance.randint(1, 8))) for _ in heads)
        words = (f"{head}{chance.choice('++-')}{value:0>{width}}" for head, value in zip(heads, values, strict=True))
        line = "*" * (width == 16) + " ".join(words)
        assert outcome(f"{line} 83..00+{'1':0>{width}}") == outcome(f"{line} 83..00+{'---':0>{width}}")


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        (sight(1, "32..00+00020000"), [("S1", 1.61, ["2"])]),
        (sight(1, "87..10+00150000"), [("S1", 1.61, ["1", "2"])]),
        (sight("a\x7fb"), [("S1", 1.61, ["2"])]),
        ("*110002+0000000000000001 81..10+0000900000000000 82..10+0000000000000000", [("S1", 1.61, ["2"])]),
        (STATION.replace("S1", "S2").replace("00001610", "00161000"), [("S1", 1.61, []), ("S2", None, ["2"])]),
    ],
)
def test_what_cannot_be_stored_is_skipped_and_does_not_refuse_the_file(save, line, expected):
    path = save(STATION, line, sight(2))
    assert set_ups(path) == expected
    assert [skipped["line"] for skipped in read(path)["skipped"]] == [2]


def test_signs(save):
    written, _ = entries(save("110001+00000008 81..00-00012500 82..00+00003000 83..00-00000420"))
    assert written == [Fixed("8", -12.5, 3, -0.42, 5)]


@pytest.mark.parametrize("star", ["*", ""])
def test_national_coordinates_keep_every_digit_and_widths_may_mix(save, star):
    wide = f"{star}110001+0000000000000001 81..10+0000002600123456 82..10+0000001200654321 83..10+00000000000-----"
    written, _ = entries(save(wide, "110002+00000002 81..00+00001000 82..00+00002000", wide))
    assert written[0] == written[2] == Fixed("1", 2600123.456, 1200654.321, None, 5)
    assert written[1] == Fixed("2", 1, 2, None, 5)


def test_an_old_instrument_with_cr_line_ends_and_no_station(save):
    unmeasured = "110001+00000021 21.102+05000000 22.102+10000000 31..00+00000000 "
    path = save("", unmeasured, "", "110002+00000022 21.102+15000000 22.102+10000000 31..00+00020000 ", "", end="\r")
    assert [(s["line"], s["id"], s["slope"]) for s in read(path)["shots"]] == [(2, "21", None), (4, "22", 20)]
    assert set_ups(path) == [("?", None, ["21", "22"])]


@pytest.mark.parametrize(
    "marks",
    [
        ["410001+00000002 42....+000000S2 43....+00001520"],
        ["410001+00000021 42....+000000S2 43....+0001.520"],
        ["110003+000000S2 84..10+00100000 85..10+00200000 88..10+00001520"],
        ["110003+000000S2 21.322+00000000 84..10+00100000 85..10+00200000 88..10+00001520"],
        ["110003+000000S2 88..10+00001520"],
        ["410001+00000002 42....+000000S2 43....+00001520", "110003+000000S2 84..10+00100000 85..10+00200000"],
    ],
)
def test_every_way_of_marking_a_station(save, marks):
    assert set_ups(save(STATION, sight(31), *marks, sight(32))) == [("S1", 1.61, ["31"]), ("S2", 1.52, ["32"])]


def test_word_88_on_every_line_starts_no_station_until_it_changes(save):
    low, high = "88..10+00001500", "88..10+00001600"
    path = save(sight(41, low), sight(42, low), sight(43, high))
    assert set_ups(path) == [("?", 1.5, ["41", "42"]), ("?", 1.6, ["43"])]


def test_station_coordinates_on_every_line_start_no_station_until_they_change(save):
    here, there = "84..10+00100000 85..10+00200000", "84..10+00150000 85..10+00200000"
    path = save(STATION, sight(1, here), sight(2, here), sight(3, there))
    assert set_ups(path) == [("S1", 1.61, ["1", "2"]), ("?", None, ["3"])]


def test_coordinates_go_to_the_station_the_shot_or_a_fixed_point(save):
    place = "81..00+00101564 82..00+00209877 83..00+00050110"
    (station, shot, fixed), notices = entries(save(STATION, sight(1, place), f"110003+00000002 {place}"), 2)
    assert station == Station("S1", 1.61, None, 100, 200, 50)
    assert (shot.east, shot.north, shot.height) == (101.564, 209.877, 50.11)
    assert fixed == Fixed("2", 101.564, 209.877, 50.11, 2)
    assert "1 point with coordinates alone taken as class 2, as --class says" in notices


def test_zero_coordinates_without_a_distance_are_no_position(save):
    line = "110001+00000001 21.322+01000000 22.322+10000000 31..00+00000000 81..00+00000000 82..00+00000000"
    assert read(save(line))["points"] == []


def test_the_target_height_holds_until_it_changes(save):
    path = save(sight(1), sight(2, "87..10+00001300"), STATION, sight(3), "110004+00000004 87..10+00002150", sight(5))
    assert [shot["target_height"] for shot in read(path)["shots"]] == [None, 1.3, 1.3, 2.15]


def test_a_slope_distance_without_a_zenith_angle_is_not_taken_as_horizontal(save):
    (_, shot), notices = entries(save("110001+00000001 21.322+01000000 22.322+000----- 31..00+00010000"))
    assert (shot.distance, shot.horizontal) == (None, None)
    assert "day:1: a slope distance without a zenith angle" in notices


def test_elevation_angles_are_pointed_out(save):
    _, notices = entries(save("110001+00000001 21.322+01000000 22.322+00150000 31..00+00010000"))
    assert "zenith angles, not elevations" in notices


def test_ids_and_remarks(save):
    shots = read(save(sight("0"), sight("a.10", "71....+00big/ 1"), sight("é", "71....+000-----")))["shots"]
    assert [(shot["id"], shot["code"]) for shot in shots] == [("0", None), ("a.10", "big/ 1"), ("é", None)]


@pytest.mark.parametrize(
    ("line", "reason"),
    [
        ("110002+00000002 21.322+0100", "not a GSI-8 word"),
        ("110002+00000002 21.322+0100O000 22.322+10000000", "word 21 holds"),
        ("110002+00000002 21.320+01000000", "not that of an angle"),
        ("110002+00000002 81..02+00010000 82..00+00010000", "not that of a length"),
        ("110002+00000002 21.324+01260000", "60 or more"),
        ("110002+00000002 21.322+41000000", "full circle"),
        ("110002+00000002 21.322+01000000 22.322-00100000", "not a zenith angle"),
        ("110002+00000002 22.322+10000000 31..00+00010000", "without a direction"),
        ("110002+00000002 81..00+00001000", "go together"),
        ("110002+00000002 331.06+00012345", "levelling"),
        ("110002+00000002 32...6+00123450 331.06+00012345", "levelling"),
        ("410002+0000TREE 42....+00000012", "code block"),
        (sight(2) + sight(3), "run together"),
        ("Downloaded on Monday", "not a GSI-8 word"),
    ],
)
def test_a_line_not_understood_is_reported_by_number(save, line, reason):
    path = save(STATION, "", line, sight(9))
    (skipped,) = read(path)["skipped"]
    assert skipped["line"] == 3
    assert reason in skipped["reason"]
    assert "day:3: skipped" in entries(path)[1]
    assert set_ups(path) == [("S1", 1.61, ["9"])]


@pytest.mark.parametrize(
    "damaged",
    [
        "110003+000000S2 84..10+0010",
        "110003+000000S2 8",
        "0100000 85..10+00200000",
        "410001+00000002 42....+0S2",
        sight(7) + STATION,
    ],
)
def test_sights_after_a_damaged_station_are_not_given_to_the_one_before(save, damaged):
    assert set_ups(save(STATION, sight(1), damaged, sight(2))) == [("S1", 1.61, ["1"]), ("?", None, ["2"])]


def test_an_unknown_word_is_reported_once(save):
    _, notices = entries(save(STATION, sight(1, "35..00+00000100"), sight(2, "35..00+00000100")))
    assert notices.count("word 35") == 1


def test_levelling_is_refused_as_levelling(save):
    with pytest.raises(InputError, match=r"day:1: .*levelling"):
        load(save("410001+?......2", "110002+00000001 331.06+00012345"))


def test_a_file_that_yields_nothing_is_refused_at_the_line_that_emptied_it(save):
    with pytest.raises(InputError, match=r"day:2: word 21 .*nothing in this Leica GSI file"):
        load(save("410001+0000TREE", "110002+00000001 21.322+0100O000 22.322+10000000"))


def test_an_unnamed_set_up_is_named_after_its_content(save):
    def name(*points, end="\r\n"):
        return entries(save(*map(sight, points), end=end))[0][0].id

    assert name(1, 2, 3) == name(1, 2, 3, 4, end="\n") != name(1, 2, 4)


def test_a_damaged_byte_never_crashes_the_reader(save):
    chance = random.Random(1)
    text = "\n".join(
        [STATION, sight(1, "88..10+00001610"), "410001+00000002 42....+000000S2 43....+00001520", sight(2)]
    )
    outcomes = set()
    for at in range(len(text)):
        for slip in ("", *chance.sample("019 .+-*x²\t", 2)):
            path = save(text[:at] + slip + text[at + 1 :])
            try:
                outcomes.add(len(read(path)["shots"]))
                entries(path)
            except InputError as error:
                assert error.place
    assert outcomes == {1, 2}


@pytest.mark.skipif(not CASES.is_dir(), reason="the reference cases are not beside this checkout")
@pytest.mark.parametrize("name", ["coords", "leica-gsi8-ertola", "network", "rilievo", "tps-data", "units"])
def test_real_files(name):
    case = json.loads((CASES / f"gsi-{name}.json").read_text(encoding="utf-8"))
    got, tolerance = read(CASES / case["input"]), case["tolerance"]
    assert got["skipped"] == []
    for key, count in case.get("count", {}).items():
        assert len(got[key]) == count
    for key, items in case["expect"].items():
        for item in items:
            near = {k: pytest.approx(value, abs=tolerance.get(k, tolerance["default"])) for k, value in item.items()}
            assert near in [{k: record[k] for k in item} for record in got[key]]
    assert sum(isinstance(entry, Shot) for entry in entries(CASES / case["input"])[0]) == len(got["shots"])
