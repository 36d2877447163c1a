"""A file taken in twice, or again after it has grown."""

import random

import pytest

from jalon.book.entries import Shot, Station
from jalon.book.language import format_entry
from jalon.book.ledger import Ledger
from jalon.engine.compute import compute
from jalon.errors import InputError
from jalon.importing import duplicates
from jalon.importing.importer import import_source, read_files
from jalon.importing.load import load
from jalon.presentation.json.result import result_json
from jalon.readers.options import read_hints
from tests.support.crew import Crew

DAY = """job level=TS3
fixed A 100 100 500
fixed B 180 110
fixed C 130 190
station A hi=1.5
shot B 92.0833
shot C 20.4833
shot 1 54.2378 53.151 v=100 ht=1.8
shot 1 54.2378 53.151 v=100
line A B 80.62
ortho 2 30 4
shot 3 60 20 v=99
tape 1 A 53.15
point 1 mark=bolt
ortho 4 50 -2
station B hi=1.6
shot A 0
shot 1 45.1 47.17
gnss 5 150 150 session=noon
parcel 7 A B r=90 1
tape 1 B 47.17
tape 1 B 47.17""".splitlines()
SIGHTS = [
    f"11000{at}+0000000{at} 21.322+0{at}000000 22.322+10000000 31..00+0001{at}000 87..10+00001300" for at in range(1, 8)
]
GSI = [*SIGHTS[:4], "110009+000000S2 84..10+00100000 85..10+00200000 86..10+00050000 88..10+00001610", *SIGHTS[4:]]


@pytest.fixture
def bring(tmp_path):
    def bring(crew, lines, name="day", *assumed):
        (path := tmp_path / name).write_text("\n".join(lines), encoding="utf-8")
        return import_source(load(path, read_hints(None, assumed)), crew.ledger, crew.keep)

    return bring


def texts(records):
    return [format_entry(record.statement, "gon") for record in records]


def setups(crew):
    entries = [standing.entry for standing in crew.ledger.all_standing()]
    shots = sorted((e for e in entries if isinstance(e, Shot)), key=lambda shot: shot.number)
    refs = [standing.ref for standing in crew.ledger.all_standing() if isinstance(standing.entry, Station)]
    return [[shot.id for shot in shots if shot.setup == ref] for ref in refs]


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.parametrize("lines", [DAY, GSI], ids=["book", "gsi"])
def test_downloads_of_a_growing_file_add_up_to_the_last_one(bring, lines, seed):
    chance, stepwise, at_once = random.Random(seed), Crew(), Crew()
    lengths = [*sorted(chance.choices(range(1, len(lines)), k=4)), len(lines), chance.randrange(1, len(lines))]
    for length in lengths:
        bring(stepwise, lines[:length], chance.choice(["day", f"copy {length}"]))
    bring(at_once, lines)
    assert len(stepwise.ledger.records) == len(at_once.ledger.records)
    assert setups(stepwise) == setups(at_once)
    if lines is DAY:
        assert result_json(compute(stepwise.ledger)) == result_json(compute(at_once.ledger))


def test_the_notice_counts_what_was_held_and_the_option_adds_it(bring):
    crew = Crew()
    bring(crew, DAY[:8])
    records, (notice,), repeated = bring(crew, DAY[:9], "later")
    assert (texts(records), repeated) == (["shot 1 54.2378 53.151 v=100 ht=1.8"], False)
    assert '8 entries are held already, from "day"' in notice
    assert bring(crew, DAY[:9]).repeated
    assert len(bring(crew, DAY[:9], "day", "repeats=new").records) == 9


def test_voids_corrections_and_later_settings_outlast_a_new_download(bring):
    crew = Crew()
    refs = {text: record.ref for record in bring(crew, DAY[:-2]).records for text in texts([record])}
    crew.enter(f"void {refs['shot 3 60 20 v=99']}", f"correct {refs['tape 1 A 53.15']} tape 1 A 53.16", "job level=TS2")
    crew.enter(f"correct {refs['station B hi=1.6']} station C hi=1.7", f"void {refs['fixed C 130 190']}")
    assert texts(bring(crew, DAY, "other name").records) == DAY[-2:]
    assert crew.ledger.settings().level == "TS2"


def test_readings_for_a_voided_set_up_are_kept_and_said_to_count_for_nothing(bring):
    crew = Crew()
    station = bring(crew, DAY[:11]).records[4]
    crew.enter(f"void {station.ref}")
    (shot,), notices, _ = bring(crew, DAY[:12])
    assert shot.entry.setup == station.ref
    assert "determine nothing" in notices[-1]


def test_an_import_that_was_taken_back_can_be_made_again(bring):
    crew = Crew()
    crew.enter(*(f"void {record.ref}" for record in bring(crew, DAY).records))
    assert texts(bring(crew, DAY).records) == DAY


@pytest.mark.parametrize("other", ["station D hi=1.5", "station A hi=1.6"])
def test_the_same_shots_under_another_station_are_refused_until_the_job_agrees(bring, other):
    crew, edited = Crew(), [other, *DAY[5:8], "shot 9 10 10"]
    station = bring(crew, DAY[4:8]).records[0]
    with pytest.raises(InputError, match=rf"edited:1: 3 readings .* repeats=new; .* correct or void {station.ref}"):
        bring(crew, edited, "edited")
    crew.enter(f"correct {station.ref} {other}")
    bring(crew, edited, "edited")
    assert setups(crew) == [["B", "C", "1", "9"]]


def test_new_set_ups_are_not_compared_with_all_that_share_their_backsight(bring, monkeypatch):
    def visits(numbers):
        return [line for k in numbers for line in ("station A", "shot B 0 80.62", f"shot {k} {k} 20")]

    crew, compared, is_same = Crew(), [], duplicates._GroupMatcher._is_same
    bring(crew, [*visits(range(1, 41)), "station A", "shot B 0 80.62"], "monday")
    monkeypatch.setattr(duplicates._GroupMatcher, "_is_same", lambda *given: compared.append(1) or is_same(*given))
    added = texts(bring(crew, visits(range(41, 81)), "tuesday").records)
    # The first one continues the set-up that had only its backsight.
    assert added == visits(range(41, 81))[2:]
    assert len(compared) <= 40


def test_another_visit_is_new_although_its_backsight_and_a_tape_read_the_same(bring):
    crew = Crew()
    bring(crew, ["station A", "shot B 0", "shot 1 50.001 20", "tape 1 2 3.00"], "monday")
    tuesday = ["station A", "shot B 0", "shot 1 50.002 20", "tape 1 2 3.00"]
    assert texts(bring(crew, tuesday, "tuesday").records) == tuesday


@pytest.mark.parametrize(("begun", "mended"), [(1, "station C"), (2, "station C"), (2, "shot D 0")])
def test_another_visit_does_not_inherit_a_correction(bring, begun, mended):
    crew, tuesday = Crew(), ["station A", "shot B 0", "shot 1 50 20"]
    records = bring(crew, tuesday[:begun], "monday").records
    crew.enter(f"correct {records[mended.startswith('shot')].ref} {mended}")
    assert texts(bring(crew, tuesday, "tuesday").records) == tuesday


def test_a_file_s_last_word_on_a_value_holds_although_the_job_had_it(bring):
    crew = Crew()
    bring(crew, ["point 1 kind=boundary"])
    bring(crew, ["point 1 kind=detail", "point 1 kind=boundary"])
    assert [claim.value for claim in crew.ledger.values(("kind", "1"))] == ["boundary"]


def test_another_list_with_superseded_coordinates_is_a_conflict(bring):
    crew = Crew()
    bring(crew, DAY[1:4], "old")
    crew.enter("fixed B 181 110")
    assert texts(bring(crew, [*DAY[1:3], "fixed D 0 0"], "other").records) == ["fixed B 180 110", "fixed D 0 0"]


def test_a_changed_target_height_or_a_station_s_name_is_reported_until_the_job_has_it(bring):
    crew = Crew()
    station, first, *_ = bring(crew, SIGHTS[:3]).records
    edited = ["410001+00000002 42....+000000S1", SIGHTS[0].replace("00001300", "00002000"), *SIGHTS[1:3]]
    records, notices, repeated = bring(crew, edited)
    assert (records, repeated) == ([], False)
    assert f"day:1: the job has this station without id=S1; to take that, correct {station.ref}" in notices[0]
    assert "day:2: the job has this shot without ht=2.000" in notices[1]
    crew.enter(f"correct {station.ref} station S1", f"correct {first.ref} shot 1 10 11 v=100 ht=2.0")
    assert bring(crew, edited).repeated


@pytest.mark.parametrize("lost", [1, 4, 5])
def test_a_download_that_broke_off_in_a_number_is_completed_by_the_next(bring, lost):
    crew, shot = Crew(), "SS,OPA,FP{},AR{},ZE100.0000,SD{}"
    lines = ["MO,AD0,UN1,SF1.0,AU1", "OC,OPA,N 0,E 0,EL0", shot.format("B", "0.0000", "80.623")]
    lines.append(shot.format(1, "54.2378", "53.152"))
    assert "as if it was cut short" in " ".join(bring(crew, [*lines[:3], lines[3][:-lost]]).notices)
    assert texts(bring(crew, [*lines, ""]).records) == ["shot 1 54.2378 53.152 v=100.0000"]


def test_typed_entries_are_never_taken_for_a_file_s(bring):
    crew = Crew()
    crew.enter(*DAY[4:8])
    assert len(bring(crew, DAY[4:8]).records) == 4


def test_a_download_in_the_other_width_is_the_same_work(bring):
    crew = Crew()
    bring(crew, GSI)
    wide = ["*" + " ".join(word[:7] + "0" * 8 + word[7:] for word in line.split()) for line in GSI]
    assert bring(crew, wide, "wide").repeated


def test_a_file_s_own_unit_holds_for_its_new_part(bring):
    crew, lines = Crew(), ["job angles=deg level=TS3", "station A", "shot B 0 10", "shot 1 90 10"]
    bring(crew, lines[:3])
    assert texts(bring(crew, lines).records) == ["shot 1 90deg 10"]


def test_a_bad_line_in_the_new_part_refuses_the_file(bring):
    crew = Crew()
    bring(crew, DAY[:8])
    with pytest.raises(InputError, match="day:10: "):
        bring(crew, [*DAY[:9], "tape 1 2 three"])


@pytest.mark.parametrize("order", [1, -1])
def test_two_downloads_computed_together_count_once(tmp_path, order):
    paths, both, alone = [tmp_path / "early", tmp_path / "late"], Ledger(), Ledger()
    for path, length in zip(paths, (9, None), strict=True):
        path.write_text("\n".join(DAY[:length]), encoding="utf-8")
    (notice,) = read_files(paths[::order], both)
    read_files(paths[1:], alone)
    assert both.records == alone.records
    assert "early: skipped" in notice


def test_a_set_up_that_is_held_without_its_pointing_is_the_same_one(bring):
    crew, shots = Crew(), ["SS,OPA,FP1,AR50,ZE100,SD10", "SS,OPA,FP2,AR60,ZE100,SD20"]
    station = ["MO,AD0,UN1,SF1.0,AU1", "OC,OPA,N 0,E 0,EL0"]
    bring(crew, [*station, *shots, ""])
    for again in (shots[:1], shots):
        records, notices, _ = bring(crew, [*station, "BK,OPA,BPB,BS0,BC0", *again, ""])
        assert records == []
        assert "without its backsight's pointing (shot B 0)" in notices[0]
