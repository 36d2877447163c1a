"""Each slip is planted in entries made from known truth, so the right correction is the line as it was."""

import asyncio
import random
import re

import pytest

from jalon.book.ledger import Ledger
from jalon.engine.compute import Engine
from jalon.engine.slips import all_slips, likely_slips
from jalon.engine.slips.keystrokes import numbers_meant, other_face
from jalon.importing.importer import read_text
from jalon.jobs.job import Job
from jalon.presentation.text.slips import slip_text
from tests.support.site import Crews, Site

PLACES = {
    **{"A": (0, 0), "B": (90, 5), "C": (40, 95), "D": (250, 60), "E": (300, -40), "S": (150, 40), "T": (200, -10)},
    **{"11": (21, 33), "12": (37, 24), "13": (43, 47), "14": (19, 56), "21": (52, 17), "22": (66, -12)},
    **{"31": (141, 18), "32": (163, 12), "33": (171, 33)},
}


def village(*, backsights=("B", "C"), origin=(0, 0)):
    """Polar points, a line and a traverse, all accepted, with the digits that a crew would key."""
    site = Site(**{point: (origin[0] + east, origin[1] + north) for point, (east, north) in PLACES.items()})
    site.fixed("A", "B", "C", "D", "E").station("A", *backsights, "11", "12", "13", "14", zero=17)
    site.line("A", "B", "21", "22").station("B", "A", "S").station("S", "B", "T", "31", "32", "33", zero=120)
    site.station("T", "S", "D").station("D", "T", "E")
    site.tape("11", "12", "13", "14").tape("13", "12", "14", "C").tape("14", "C").tape("21", "12", "13", "22", "B")
    site.tape("22", "B", "12").tape("31", "32", "33", "S").tape("32", "33", "T").tape("33", "S")
    lines = [re.sub(r"\d+\.\d{8}", lambda m: f"{float(m[0]):.4f}", line) for line in site.lines]
    return [re.sub(r"\d+\.\d{6}", lambda m: f"{float(m[0]):.3f}", line).removesuffix(" class=1") for line in lines]


def mistype(lines, *changes):
    """Each change is the start of a line, the index of one of its words, and what to make of that word."""
    typed = list(lines)
    for start, index, change in changes:
        at = next(at for at, line in enumerate(lines) if f"{line} ".startswith(start + " "))
        words = typed[at].split()
        words[index] = change(words[index]) if callable(change) else change
        typed[at] = " ".join(words)
    assert typed != lines
    return typed


def swap(at):
    return lambda word: word[:at] + word[at + 1] + word[at] + word[at + 2 :]


def digit(at, step=3):
    return lambda word: word[:at] + str((int(word[at]) + step) % 10) + word[at + 1 :]


def offered(lines, point):
    ledger = read_text("\n".join(lines))
    return likely_slips(ledger, Engine(ledger).state, point)


def meant(lines, typed):
    return {line for line, other in zip(lines, typed, strict=True) if line != other}


SLIPS = {
    "swapped distance": ("digits-swapped", "11", [("shot 11", 3, swap(0))]),
    "swapped direction": ("digits-swapped", "13", [("shot 13", 2, swap(0))]),
    "digit in an abscissa": ("wrong-digit", "21", [("ortho 21", 2, digit(1))]),
    "sign": ("offset-sign", "22", [("ortho 22", 3, lambda word: "-" + word)]),
    "exchanged ids": ("ids-exchanged", "11", [("shot 11", 1, "13"), ("shot 13", 1, "11")]),
    "another point's id": ("wrong-id", "13", [("shot 11", 1, "13")]),
    "an id of no point": ("wrong-id", "11", [("shot 11", 1, "111")]),
    "a tape's end": ("wrong-id", "14", [("tape 11 13", 1, "14")]),
    "backsight": ("wrong-backsight", "11", [("shot C", 1, "D")]),
    "exchanged backsights": ("ids-exchanged", "11", [("shot B", 1, "C"), ("shot C", 1, "B")]),
    "station": ("wrong-id", "11", [("station A", 1, "E")]),
    "traverse angle": ("wrong-digit", "31", [("shot T", 2, digit(1))]),
    "traverse leg": ("digits-swapped", "S", [("shot S", 3, swap(0))]),
    "line length": ("digits-swapped", "21", [("line A B", 3, swap(3))]),
    "line backwards": ("ids-exchanged", "21", [("line A B", 1, "B"), ("line A B", 2, "A")]),
    "control": ("digits-swapped", "C", [("fixed C", 3, swap(0))]),
    "east for north": ("values-exchanged", "C", [("fixed C", 2, "95.000"), ("fixed C", 3, "40.000")]),
    "decimal point": ("decimal-point", "12", [("shot 12", 3, lambda word: f"{float(word) * 10:.2f}")]),
    "face II": ("second-face", "12", [("shot 12", 2, lambda word: f"{float(word) + 200:.4f}")]),
    "tape": ("digits-swapped", "13", [("tape 11 13", 3, swap(0))]),
}


@pytest.mark.parametrize(("kind", "point", "changes"), SLIPS.values(), ids=SLIPS)
def test_the_first_offer_entered_in_a_job_gets_every_point_accepted(tmp_path, kind, point, changes):
    lines = village()
    typed = mistype(lines, *changes)

    async def correct():
        async with Job.create(tmp_path / "village.jalon") as job:
            await job.add(typed)
            engine = Engine(job.ledger)
            assert not (engine.result().complete and all(tape.ok for tape in engine.result().tapes))
            count = len(job.ledger.records)
            slip = likely_slips(job.ledger, engine.state, point)[0]
            assert len(job.ledger.records) == count
            await job.add(slip.lines)
            engine.update()
            return slip, engine.result()

    slip, result = asyncio.run(correct())
    assert (slip.kind, {correction.new for correction in slip.corrections}) == (kind, meant(lines, typed))
    assert result.complete and all(tape.ok for tape in result.tapes)


def test_a_lone_wrong_backsight_is_found_from_the_tapes_to_outside():
    lines = village(backsights=("B°",))
    typed = mistype(lines, ("shot B", 1, "D"))
    slip = offered(typed, "13")[0]
    assert (slip.kind, set(slip.lines)) == ("wrong-backsight", meant(lines, typed))


def test_a_slip_is_found_on_a_traverse_that_another_slip_has_failed():
    lines = village()
    first, second = ("shot T", 2, digit(1)), ("shot 32", 3, swap(0))
    slip = offered(mistype(lines, first, second), "32")[0]
    assert set(slip.lines) == meant(lines, mistype(lines, second))
    assert [set(other.lines) for other in slip.companions] == [meant(lines, mistype(lines, first))]


def test_a_second_slip_in_one_of_its_tapes_is_named_with_the_first():
    lines = village()
    first, second = ("shot 13", 3, digit(1)), ("tape 13 14", 3, swap(0))
    slip = offered(mistype(lines, first, second), "13")[0]
    assert set(slip.lines) == meant(lines, mistype(lines, first))
    assert [set(other.lines) for other in slip.companions] == [meant(lines, mistype(lines, second))]


def test_an_outvoted_determination_is_mended_though_the_point_is_accepted():
    lines = [*village(), "gnss 12 37.000 24.000 session=am", "gnss 12 37.000 42.000 session=pm"]
    assert offered(lines, "12")[0].lines == ("gnss 12 37.000 24.000 session=pm",)


def test_a_correction_keeps_the_other_values_and_works_in_degrees_minutes_and_seconds():
    # 100 m on the slope at a zenith of 30° is 50 m, and with 2 m to the right the point is at east 50, north -2.
    book = ["fixed A 0 0", "fixed B 0 90", "fixed C 50 38", "fixed D 80 38", "fixed E 20 38"]
    book += [
        "station A hi=1.5",
        "shot B 0.0000",
        "shot F 200.0000",
        "fixed F 0 -70",
        "tape P C 40.00",
        "tape P D 50.00",
        "tape P E 50.00",
    ]
    right = 'shot P 90-00-00dms 100.000 v=30-00-00dms ht=1.80 side=2.00 code="old wall"'
    for old, new in (("90-00", "90-40"), ("v=30", "v=03"), ("side=2", "side=-2")):
        assert offered([*book, right.replace(old, new)], "P")[0].lines == (right,)


def test_on_a_map_grid_the_lengths_are_compared_as_reduced():
    # At 3,000 m a length shrinks by 470 ppm, or 19 cm in 400 m. Near Bern the grid's own scale is 1.
    def ground(length):
        return f"{length * (6_379_000 + 3000) / 6_379_000:.3f}"

    book = ["job crs=EPSG:2056 height=3000", "fixed A 2600000 1200000", "fixed B 2600000 1200500"]
    book += ["fixed C 2600400 1200300", "fixed D 2600800 1200000", "station A", "shot B 0.0000"]
    book += [f"tape P {end} {ground(length)}" for end, length in (("A", 400), ("C", 300), ("D", 400))]
    right = f"shot P 100.0000 {ground(400)}"
    slip = offered([*book, right.replace("400.", "407.")], "P")[0]
    assert slip.lines == (right,) and slip.misfit < 0.005


def test_a_corrected_entry_is_searched_as_it_stands_now():
    crews, lines = Crews(), village()
    at = next(at for at, line in enumerate(lines) if line.startswith("shot 11"))
    ref = crews.write("a", *lines)[at]
    (wrong,) = crews.write("a", f"correct {ref} {mistype(lines, ('shot 11', 3, swap(0)))[at]}")
    ledger = Ledger(crews.records)
    assert likely_slips(ledger, Engine(ledger).state, "11")[0].lines == (f"correct {wrong} {lines[at]}",)


def test_a_tape_or_a_single_check_comes_with_its_warning():
    slip = offered(mistype(village(), ("tape 11 13", 3, swap(0))), "13")[0]
    assert slip.checks == 1 and slip.alters_a_check
    assert "only measuring again" in slip_text(slip) and "made to fit checks nothing" in slip_text(slip)


def test_nothing_is_offered_for_a_sound_point_or_a_prism_held_in_the_wrong_place():
    lines = village()
    assert all(offered(lines, point) == [] for point in ("11", "S", "A"))
    moved = mistype(lines, ("shot 13", 2, "33.7182"), ("shot 13", 3, "61.264"))
    ledger = read_text("\n".join(moved))
    (case,) = all_slips(ledger, Engine(ledger).state)
    assert "13" in case.points and case.slips == ()


def test_a_whole_job_gives_one_case_for_each_slip_in_any_order_of_arrival():
    lines, crews = village(), Crews()
    typed = mistype(lines, ("shot 11", 3, swap(0)), ("shot T", 2, digit(1)))
    crews.write("a", *typed)
    ledgers = Ledger(crews.records), Ledger(random.Random(1).sample(crews.records, len(crews.records)))
    one, other = ([(c.points, c.slips[0].corrections) for c in all_slips(k, Engine(k).state)] for k in ledgers)
    assert one == other
    assert sorted(corrections[0].new for _, corrections in one) == sorted(meant(lines, typed))


def test_digits_are_varied_as_they_were_typed():
    assert ("digits-swapped", "10.5") in {found[:2] for found in numbers_meant("1.5")}
    assert ("digits-swapped", "-23.14") in {found[:2] for found in numbers_meant("-21.34")}
    assert other_face("250.1230gon") == "50.1230gon" and other_face("12-05-30.0dms") == "192-05-30.0dms"


def test_a_station_is_never_moved_onto_one_of_its_own_targets():
    ledger = read_text("fixed E 100 0\nfixed S 0 0\nfixed N 0 100\nstation E\nshot S 0\nshot N 60\nshot 30 10 20")
    offered = [slip_text(slip) for slip in likely_slips(ledger, Engine(ledger).state, "30")]
    assert offered and not any("station N" in text or "station S" in text for text in offered)
