"""A job as text must compute to what the job does."""

import random
from dataclasses import replace

import pytest

from jalon import InputError, compute_files
from jalon.book.entries import Unread
from jalon.book.ledger import Ledger
from jalon.book.records import Decision, Record
from jalon.engine.compute import compute
from jalon.importing.importer import read_files
from jalon.presentation.json.result import result_json
from tests.support.export_jobs import LOT, exported
from tests.support.paths import SHARED
from tests.support.random_jobs import random_job, random_village
from tests.support.site import Crews, assert_same, kinds, verdict

CASES = SHARED / "cases"
CONTROL = "fixed A 0 0 100", "fixed B 0 100", "fixed C 100 0"


@pytest.fixture
def path(tmp_path):
    return tmp_path / "job.txt"


def round_trip(ledger, path):
    """The entries written, and the result from them."""
    exported(ledger, path)
    job, text = result_json(compute(ledger)), compute_files(path)
    for result in (job, text):
        for point in result["points"].values():
            point["withheld"] = bool(set(point["withheld"]) - {"name-clash"}) and point["class"] != 6
    for key in ("points", "undetermined", "tapes", "parcels"):
        assert_same(text[key], job[key])
    lines = path.read_text(encoding="utf-8").splitlines()
    return [line for line in lines if line and not line.startswith("#")], text


def crews_with_control():
    crews = Crews()
    crews.write("office", *CONTROL)
    crews.sync()
    return crews


def test_the_reference_cases_come_back_the_same(path):
    if not (books := sorted([*CASES.glob("*/*.book"), *CASES.glob("first/*.gsi")])):
        pytest.skip("needs the reference cases beside the checkout")
    for book in (book for book in books if book.stem != "mistyped-line"):
        read_files([book], ledger := Ledger())
        round_trip(ledger, path)


def test_random_jobs_come_back_the_same_or_name_what_to_settle(path):
    refused = 0
    for seed in range(10):
        try:
            round_trip(Ledger((random_job, random_village)[seed % 2](random.Random(seed)).records), path)
        except InputError as error:
            assert "settle" in error.cause
            refused += 1
    assert refused < 4


def test_shots_go_under_their_own_station_with_voids_and_corrections_applied(path):
    crews = crews_with_control()
    crews.write("Aline", "station A hi=1.5", "shot B 0")
    crews.write("Bruno", "station C", "shot A 0", "line A B 100")
    wrong, typo = crews.write("Aline", "shot 9 10 10 v=100 ht=2", "shot 1 50 41 v=100")
    crews.write("Bruno", "shot 2 100 10", "ortho 3 10 5")
    crews.write("Aline", f"void {wrong}", f"correct {typo} shot 1 50 14 v=100")
    entries, result = round_trip(Ledger(crews.records), path)
    assert entries[4:] == [
        *("station A hi=1.5", "shot B 0", "shot 1 50 14 v=100 ht=2"),
        *("station C", "shot A 0", "shot 2 100 10", "line A B 100", "ortho 3 10 5"),
    ]
    assert result["points"]["1"]["height"] == pytest.approx(99.5, abs=0.001)


def test_superseded_values_are_gone_and_each_angle_keeps_its_unit(path):
    crews = crews_with_control()
    crews.write("Aline", "job level=TS3 height=400", "point 1 kind=detail mark=nail", "station A", "shot B 50")
    crews.write("Aline", "job angles=dms level=TS4 profile=TVAV-2008", "shot 1 90-00-00 10", "point 1 kind=natural")
    crews.write("Aline", "parcel lot A B gone", "parcel lot A B C")
    crews.sync()
    crews.write("office", "fixed C 100 0.01")
    entries, _ = round_trip(Ledger(crews.records), path)
    assert entries[0].startswith("job angles=dms level=TS4 height=400 profile=TVAV-2008 sigma-control=5/5/10/10")
    assert entries[3:] == [
        *("point 1 mark=nail", "station A", "shot B 50gon", "shot 1 90-00-00 10", "point 1 kind=natural"),
        *("parcel lot A B C", "fixed C 100 0.01", "point gone"),
    ]


def test_shots_of_a_voided_station_do_not_fall_to_the_one_before(path):
    crews = crews_with_control()
    crews.write("Aline", "station A", "shot B 0")
    station, _ = crews.write("Aline", "station B", 'shot "new 1" 50 10')
    crews.write("Aline", f"void {station}")
    entries, result = round_trip(Ledger(crews.records), path)
    assert entries[4:] == ["station A", "shot B 0", 'point "new 1"'] and result["undetermined"] == ["new 1"]
    assert '# shot "new 1" 50 10' in path.read_text()


def test_rival_fixed_points_stay_a_conflict(path):
    crews = crews_with_control()
    crews.write("Aline", "fixed D 5 5", "point D mark=bolt")
    crews.write("Bruno", "fixed D 5 6", "point D mark=nail")
    _, result = round_trip(Ledger(crews.records), path)
    assert verdict(result, "D") == (1, False) and "conflict" in kinds(result)


@pytest.mark.parametrize(
    ("one", "other"),
    [
        ("job level=TS3", "job level=TS4"),
        ("point A kind=detail", "point A kind=natural"),
        ("parcel lot A B C", "parcel lot A r=90 B C"),
        ("correct 000000000001 fixed A 0 1", "void 000000000001"),
    ],
)
def test_other_conflicts_are_refused(path, one, other):
    crews = crews_with_control()
    crews.write("Aline", one)
    crews.write("Bruno", other)
    with pytest.raises(InputError, match="cannot hold a conflict"):
        exported(Ledger(crews.records), path)


def test_a_name_clash_never_comes_out_accepted(path):
    crews = Crews()
    crews.write("Aline", "gnss 1 10 10 session=a")
    crews.write("Bruno", "gnss 1 50 50 session=b")
    entries, result = round_trip(Ledger(crews.records), path)
    assert verdict(result, "1") == (6, False) and entries[-1].startswith("note name-clash: Crews Aline, Bruno")
    # Without the crews' names, these two would outvote Bruno.
    crews.write("Aline", "gnss 1 10 10 session=c", *CONTROL, "gnss B 0 100 session=a", "gnss C 100 0 session=c")
    with pytest.raises(InputError, match='settle the name clash of "1"'):
        exported(Ledger(crews.records), path)


def test_an_unread_event_is_refused_until_it_is_voided(path):
    crews = crews_with_control()
    crews.records.append(Record("00000000beef", Unread("a later version wrote it"), None, "Bruno"))
    with pytest.raises(InputError, match="cannot read the event 00000000beef"):
        exported(Ledger(crews.records), path)
    crews.sync()
    crews.write("office", "void 00000000beef")
    assert round_trip(Ledger(crews.records), path)[0][1:] == list(CONTROL)


def test_decisions_are_applied_and_the_sign_off_stays_behind(path):
    crews = crews_with_control()
    _, second = crews.write("office", "gnss 1 10 10 session=a", "gnss 9 10 10 session=b")
    crews.write("office", "gnss B 0 100 session=a", "gnss C 100 0 session=b")
    for line, decision in (
        (f"correct {second} gnss 1 10 10 session=b", Decision("sam", "merge", ("9", "1"))),
        ("note sam signed the job off", Decision("sam", "sign-off", (6, "digest", ""))),
    ):
        crews.write("office", line)
        crews.records[-1] = replace(crews.records[-1], decision=decision)
    assert exported(Ledger(crews.records), path) == ["the sign-off stays with the job, and is not written"]
    assert verdict(round_trip(Ledger(crews.records), path)[1], "1") == (3, True)
    assert "signed" not in path.read_text()


@pytest.mark.parametrize("closed", [True, False])
def test_a_session_is_written_as_it_was_measured_however_its_entries_arrived(path, closed):
    positions = ["gnss 1 30 40 session=a", "gnss B 0 100 session=a"][:: 1 if closed else -1]
    crews = crews_with_control()
    crews.write("Aline", *positions, "line A C 100", "ortho 7 10 5", "ortho 8 20 5")
    entries, _ = round_trip(Ledger(reversed(crews.records)), path)
    assert [line for line in entries if line.startswith("gnss")] == positions
    assert [line.split()[1] for line in entries if line.startswith("ortho")] == ["7", "8"]


def test_the_classes_are_comments(path):
    exported(LOT, path)
    assert "# 3: class 4.01, not accepted\n" in path.read_text(encoding="utf-8")


def test_what_cannot_be_read_back_is_refused(path):
    with pytest.raises(InputError, match="nothing to write"):
        exported("job level=TS3", path)
    crews = crews_with_control()
    crews.write("office", "job level=TS1")
    with pytest.raises(InputError, match=r"would not be read back .* state the tolerance"):
        exported(Ledger(crews.records), path)
