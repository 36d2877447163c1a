import math
import random

import pytest

from jalon import InputError, compute_text
from jalon.book.entry_writer import EntryWriter
from jalon.book.language import format_entry, parse
from jalon.book.ledger import Ledger
from jalon.book.records import Record
from jalon.book.renaming import naming, rename
from jalon.engine.compute import Engine, compute
from jalon.engine.parcels import figures
from jalon.exports.fieldbook_lines import FieldBookLines
from jalon.geometry.areas import Ring
from jalon.geometry.faces import _Edges, overlay
from jalon.geometry.plane import Position
from tests.support.site import Crews, finding, kinds


def given(**places):
    return "".join(f"fixed {point} {east:.3f} {north:.3f} class=3\n" for point, (east, north) in places.items())


OLD = given(a=(0, 0), b=(0, 100), c=(30, 100), d=(30, 0), e=(50, 100), f=(50, 0))
OLD += "parcel 10 a b c d\nparcel 11 d c e f\n"
CUT = "constructed g 20 100\nconstructed h 20 0\nparcel 10 a b g h mutation=7\nparcel 12 h g c d mutation=7\n"
ISLAND = given(i=(5, 5), j=(5, 15), k=(15, 15), l=(15, 5))


def parts(table):
    return {(part["from"], part["to"]): part["area"] for part in table["parts"]}


class LiveJob:
    def __init__(self, text):
        self.ledger = ledger = Ledger([])
        self.writer = EntryWriter(ledger, lambda s, entry, _: Record(f"{len(ledger.records):012x}", entry, s, "A"))
        self.engine = Engine(ledger)
        self.enter(text)

    def enter(self, text):
        records = [self.writer.write_line(line) for line in text.splitlines()]
        self.engine.update()
        return records[-1]


def test_a_parcel_of_a_long_mutation_is_laid_only_over_its_neighbours(monkeypatch):
    count, laid, faces = 60, [], _Edges.faces
    text = "".join(given(**{f"s{k}": (10 * k, 0), f"n{k}": (10 * k, 20)}) for k in range(count + 1))
    for k in range(count):
        text += f"parcel {k} s{k} n{k} n{k + 1} s{k + 1}\n"
        text += f"parcel {k} s{k} n{k} n{k + 1} mutation=M\nparcel {k}b s{k} n{k + 1} s{k + 1} mutation=M\n"
    monkeypatch.setattr(_Edges, "faces", lambda edges, land: laid.append(1) or faces(edges, land))
    table = LiveJob(text).engine.mutations()["M"]
    halves = {(str(k), name): 100 for k in range(count) for name in (str(k), f"{k}b")}
    assert table.ok and {(part.source, part.target): part.area for part in table.parts} == halves
    assert len(laid) < 20 * count


@pytest.mark.parametrize("seed", range(25))
def test_a_cut_through_a_ring_sector_gives_its_true_parts(seed):
    """A plot between two arcs, with a round hole and two neighbours, is cut along a radius."""
    rng = random.Random(seed)
    inner, start, sweep = round(rng.uniform(20, 60), 3), rng.uniform(0, math.tau), rng.uniform(0.8, 2)
    outer, cut = round(inner + rng.uniform(15, 30), 3), sweep * rng.uniform(0.45, 0.8)

    def at(radius, angle):
        return 2_600_000 + radius * math.sin(start + angle), 1_200_000 + radius * math.cos(start + angle)

    east, north = (round(metres, 3) for metres in at((inner + outer) / 2, cut / 2))
    text = given(a=at(inner, 0), b=at(outer, 0), c=at(outer, sweep), d=at(inner, sweep), o=at(0, 0))
    text += given(g=at(outer, cut), h=at(inner, cut), m=at(outer + 9, 0), n=at(outer + 9, sweep))
    text += given(i=(east - 2, north), j=(east + 2, north))
    hole = 'holes="i r=2 j r=2"'
    text += f"""parcel 1 a b r={outer} c d r=-{inner} {hole}
        parcel 2 o a r={inner} d
        parcel 3 b m r={outer + 9:.3f} n c r=-{outer}
        parcel 4 i r=2 j r=2
        parcel 1 a b r={outer} g h r=-{inner} {hole} mutation=7
        parcel 5 d c r=-{outer} g h r={inner} mutation=7
        parcel 2 o a r={inner} h r={inner} d mutation=7"""
    result = compute_text(text)
    table, per_radian = result["mutations"]["7"], (outer**2 - inner**2) / 2
    kept, ceded, neighbour = per_radian * cut - 4 * math.pi, per_radian * (sweep - cut), inner**2 * sweep / 2
    assert table["ok"] and "mutation-mismatch" not in kinds(result)
    assert table["old"] == pytest.approx({"1": kept + ceded, "2": neighbour}, abs=0.6)
    assert table["new"] == pytest.approx({"1": kept, "2": neighbour, "5": ceded}, abs=0.6)
    assert parts(table) == pytest.approx({("1", "1"): kept, ("1", "5"): ceded, ("2", "2"): neighbour}, abs=0.6)
    assert table["new"]["2"] == table["old"]["2"]
    assert table["rounding"] == table["new"]["1"] + table["new"]["5"] - table["old"]["1"]


def test_parts_keep_their_arcs():
    disc = Ring((Position(0, -200), Position(0, 200)), (200, 200))
    east = Ring((Position(0, -200), Position(0, 200), Position(300, 200), Position(300, -200)), (None,) * 4)
    (half,) = overlay({"1": [disc]}, {"2": [east]}).parts["1", "2"]
    assert half.area == pytest.approx(math.pi * 200**2 / 2, abs=0.01)


@pytest.mark.parametrize(
    ("east", "words"), [(19.97, "3 m² of parcel 10 to no new parcel, around 19.9"), (20.03, "3 m² twice")]
)
def test_a_strip_of_three_centimetres_is_a_finding(east, words):
    result = compute_text(OLD + CUT + given(p=(east, 100), q=(east, 0)) + "parcel 10 a b p q mutation=7")
    assert not result["mutations"]["7"]["ok"]
    assert words in finding(result, "mutation-mismatch")["text"]


def test_a_merge_and_land_from_nowhere():
    table = compute_text(OLD + "parcel 10 a b e f mutation=7")["mutations"]["7"]
    assert table["ok"] and table["removed_points"] == ["c", "d"]
    assert parts(table) == {("10", "10"): 3000, ("11", "10"): 2000}
    result = compute_text(OLD + given(p=(-2, 50)) + "parcel 10 a p b c d mutation=7")
    assert "100 m² that no old parcel holds" in finding(result, "mutation-mismatch")["text"]


def test_a_new_parcel_inside_an_old_one_needs_the_rest():
    text = OLD + ISLAND + "parcel 12 i j k l mutation=7\n"
    assert "2900 m² of parcel 10" in finding(compute_text(text), "mutation-mismatch")["text"]
    table = compute_text(text + 'parcel 10 a b c d holes="i j k l" mutation=7')["mutations"]["7"]
    assert table["ok"] and parts(table) == {("10", "10"): 2900, ("10", "12"): 100}


def test_two_mutations_of_one_parcel_may_not_give_the_same_land():
    second = 'parcel 13 i j k l mutation=8\nparcel 10 a b c d holes="i j k l" mutation=8'
    apart = compute_text(OLD + CUT + ISLAND + second)["mutations"]
    assert [(table["ok"], table["rivals"]) for table in apart.values()] == [(True, ["8"]), (True, ["7"])]
    result = compute_text(OLD + CUT + given(i=(15, 5), j=(15, 15), k=(25, 15), l=(25, 5)) + second)
    assert not any(table["ok"] for table in result["mutations"].values())
    assert "give the same 50 m²" in result["findings"][0]["text"]


@pytest.mark.parametrize("corners", ["h c g d", "h g c x"])
def test_a_parcel_without_an_area_is_never_ok(corners):
    table = compute_text(OLD + CUT + f"parcel 12 {corners} mutation=7")["mutations"]["7"]
    assert (table["ok"], table["rounding"], table["parts"]) == (False, None, [])


@pytest.mark.parametrize(
    ("line", "area"),
    [
        ('10 a b c d holes="i j k l"', 2900),
        ('10 a b c d holes="a j l"', 3000 - 100),
        ('10 a b c d holes="i j k / k l d"', 3000 - 50 - 75),
        ('11 d c e f holes="i j k l"', None),
        ('10 a b c d holes="i j e"', None),
        ('10 a b c d holes="i j k / i j l"', None),
        ('10 i j k l holes="a b c d"', None),
    ],
)
def test_holes_must_lie_inside_and_apart(line, area):
    result = compute_text(OLD + ISLAND + f"parcel {line}")
    assert result["parcels"][line[:2]]["area"] == pytest.approx(area)
    assert ("boundary-crosses" in kinds(result)) == (area is None)


@pytest.mark.parametrize("holes", ["", "i j", "i j k /", "r=3 i j", "i j k x=1", "i j k #l"])
def test_bad_holes_are_refused(holes):
    with pytest.raises(InputError, match="holes"):
        compute_text(OLD + f'parcel 10 a b c d holes="{holes}"\n')


@pytest.mark.parametrize(("registered", "differs"), [(3000, False), (3000.5, False), (3001, True)])
def test_the_registered_area(registered, differs):
    assert ("area-mismatch" in kinds(compute_text(OLD + f"parcel 10 a b c d area={registered}"))) == differs


def test_renaming_and_the_field_book_carry_every_option():
    line = 'parcel 10 a b c d holes="i r=12 j ""k 1"" / l m n" area=892 mutation=7'
    assert format_entry(parse(line)) == line
    job = LiveJob(OLD + line)
    rename(job.writer, job.ledger, list(naming(job.ledger, "j")), "j", "z")
    assert {"parcel 10 a b c d", line.replace(" j ", " z ")} <= set(FieldBookLines(job.ledger).lines())


def test_rival_projected_parcels_are_a_conflict():
    crews = Crews()
    crews.write("A", *(OLD + CUT).splitlines())
    crews.write("B", "parcel 12 h g c d area=1000 mutation=7")
    result = crews.compute()
    assert "12 mutation=7" in finding(result, "conflict")["text"]
    assert not result["mutations"]["7"]["ok"] and result["parcels"]["10"]["accepted"]


def test_the_field_work_of_a_mutation():
    job = LiveJob(OLD + CUT)
    engine = job.engine
    assert (engine.to_set_out(), engine.marks_to_check()) == (("g", "h"), ("a", "b", "c", "d"))
    assert engine.plan().unreachable == dict.fromkeys("abcd", "old-mark") | dict.fromkeys("gh", "constructed")
    job.enter("station d\nshot c 0 100\nshot f 100 20\nshot h 300 10 use=check")
    assert engine.marks_to_check() == ("a", "b")
    failed = job.enter("shot a 300 30.4 use=check")
    waiting = engine.mutations()["7"].waiting
    assert waiting == {"a": "displaced", "b": "unchecked", "g": "not-set", "h": "base-in-doubt"}
    job.enter(f"void {failed.ref}\nshot a 300 30 use=check\nmissing b")
    assert engine.marks_to_check() == ()
    # The next mark after b is a, which has passed.
    assert "b" in engine.mutations()["7"].old_marks and engine.mutations()["7"].waiting.keys().isdisjoint("ab")


def test_the_next_mark_stands_in_for_one_that_is_unmarked_or_missing():
    text = given(x=(0, 70), y=(0, 40)) + (OLD + CUT).replace(" a b ", " a y x b ")
    job = LiveJob(text + "point b mark=unmarked")
    assert job.engine.marks_to_check() == ("a", "c", "d", "x")
    job.enter("missing x")
    assert job.engine.marks_to_check() == ("a", "c", "d", "y")
    assert job.engine.mutations()["7"].waiting["x"] == "missing"


def test_a_number_that_is_taken_is_called_so():
    far = given(p=(90, 0), q=(90, 9), r=(99, 9)) + "parcel 12 p q r\n"
    assert "number 12, which is taken" in finding(compute_text(OLD + far + CUT), "mutation-mismatch")["text"]


def test_an_entry_measures_only_the_parcels_that_it_bears_on(monkeypatch):
    job, measured, measure = LiveJob(OLD + CUT + "station d\nshot c 0 100\nshot f 100 20"), [], figures.measure
    job.engine.findings()
    with monkeypatch.context() as patch:
        patch.setattr(figures, "measure", lambda parcel, points: measured.append(parcel) or measure(parcel, points))
        job.enter("shot 900 50 12")
        job.engine.findings()
    assert not measured
    for line in ("constructed g 21 100", "constructed g 21 99", "fixed c 31 100", "parcel 12 h g c e f d mutation=7"):
        record = job.enter(line)
        assert job.engine.result() == compute(job.ledger)
    job.enter(f"void {record.ref}")
    assert job.engine.result() == compute(job.ledger)
