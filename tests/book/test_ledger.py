import contextlib
import random

import pytest

from jalon.book.entries import Tape, Void
from jalon.book.ledger import Ledger
from jalon.book.records import Record
from jalon.book.succession import RECENT
from jalon.errors import InputError
from tests.support.crew import Crew


def two_crews(*lines):
    a, b = Crew("a"), Crew("b")
    a.enter(*lines)
    b.hear(a)
    return a, b


def sync(a, b):
    a.hear(b)
    b.hear(a)


def easts(crew):
    return [claim.value.east for claim in crew.ledger.values(("fixed", "P"))]


def test_a_void_withdraws_and_its_void_restores():
    crew = Crew()
    crew.enter("tape 1 2 5", "void a1")
    assert crew.ledger.standing("a1") is None
    crew.enter("void a2")
    assert crew.ledger.standing("a1").entry == Tape("1", "2", 5)
    assert [crew.ledger.in_force(ref) for ref in ("a1", "a2", "a3")] == [True, False, True]
    crew.enter("void a3")
    assert crew.ledger.standing("a1") is None


@pytest.mark.parametrize(("voids", "stands"), [(3000, True), (3001, False)])
def test_a_chain_of_voids_may_be_any_length(voids, stands):
    chain = [Record(str(n + 1), Void(str(n)), None) for n in range(voids)]
    assert bool(Ledger([Record("0", Tape("1", "2", 5), None), *chain]).standing("0")) is stands


def test_the_last_correction_holds_and_voiding_it_brings_back_the_one_before():
    crew = Crew()
    crew.enter("tape 1 2 5", "correct a1 tape 1 2 6", "correct a2 tape 1 2 7")
    assert crew.ledger.standing("a1")[:3] == ("a1", "a3", Tape("1", "2", 7))
    crew.enter("void a3")
    assert crew.ledger.standing("a1").entry.length == 6
    crew.enter("void a2")
    assert crew.ledger.standing("a1").entry.length == 5


def test_voiding_a_corrected_entry_withdraws_its_correction_too():
    crew = Crew()
    crew.enter("tape 1 2 5", "correct a1 tape 1 2 6", "void a1")
    assert list(crew.ledger.all_standing()) == []
    assert not crew.ledger.in_force("a2")


@pytest.mark.parametrize("other", ["correct a1 tape 1 2 7", "void a1"])
def test_revisions_that_did_not_see_each_other_are_rivals_until_someone_decides(other):
    a, b = two_crews("tape 1 2 5")
    a.enter("correct a1 tape 1 2 6")
    b.enter(other)
    sync(a, b)
    assert [rival.ref for rival in a.ledger.standing("a1").rivals] == ["a2", "b1"]
    assert a.ledger.standing("a1").entry == b.ledger.standing("a1").entry
    b.enter("correct a1 tape 1 2 8")
    assert b.ledger.standing("a1")[2:] == (Tape("1", "2", 8), "a", ())


def test_the_same_correction_by_two_crews_is_no_conflict():
    a, b = two_crews("tape 1 2 5")
    a.enter("correct a1 tape 1 2 6")
    b.enter("correct a1 tape 1 2 6.00")
    sync(a, b)
    assert a.ledger.standing("a1").rivals == ()


def test_a_new_value_supersedes_only_what_its_writer_saw():
    a, b = two_crews("fixed P 1 0")
    a.enter("fixed P 2 0")
    assert easts(a) == [2]
    b.enter("fixed P 3 0")
    sync(a, b)
    assert easts(a) == easts(b) == [2, 3]
    a.enter("fixed P 4 0")
    assert easts(a) == [4]
    a.enter("void a3")
    assert easts(a) == [2, 3]


def test_a_setting_supersedes_only_its_own_key():
    crew = Crew()
    crew.enter("job level=TS3 angles=deg", "job level=TS4")
    assert (crew.ledger.settings().level, crew.ledger.angle_unit()) == ("TS4", "deg")


def test_a_correction_that_renames_a_fixed_point_takes_it_from_the_old_name():
    crew = Crew()
    crew.enter("fixed P 1 0", "correct a1 fixed Q 1 0")
    assert easts(crew) == []
    assert [claim.value.east for claim in crew.ledger.values(("fixed", "Q"))] == [1]


def test_a_value_stays_superseded_when_the_correction_that_was_seen_is_voided():
    crew = Crew()
    crew.enter("fixed P 1 0", "correct a1 fixed P 2 0", "fixed P 3 0", "void a2")
    assert easts(crew) == [3]


def outcome(ledger):
    return (
        sorted((s.ref, s.version, repr(s.entry), [r.ref for r in s.rivals]) for s in ledger.all_standing()),
        {subject: [claim.value for claim in ledger.values(subject)] for subject in ledger.subjects()},
        {ref: ledger.in_force(ref) for ref in ledger.records},
        ledger.settings(),
    )


@pytest.mark.parametrize("seed", range(25))
def test_the_order_of_arrival_plays_no_part(seed):
    chance = random.Random(seed)
    a, b = two_crews("fixed P 1 0", "tape 1 2 5")
    for _ in range(30):
        crew = chance.choice((a, b))
        ref, number = chance.choice(list(crew.ledger.records)), chance.randint(2, 5)
        new = chance.choice([f"fixed P {number} 0", f"job level=TS{number}", f"tape 1 2 {number}"])
        with contextlib.suppress(InputError):
            crew.enter(chance.choice([new, f"void {ref}", f"correct {ref} {new}"]))
        if chance.random() < 0.15:
            sync(a, b)
    sync(a, b)
    shuffled = Ledger()
    for record in chance.sample(list(a.ledger.records.values()), len(a.ledger.records)):
        shuffled.add(record)
        outcome(shuffled)  # What was worked out along the way must not linger.
    assert outcome(shuffled) == outcome(a.ledger) == outcome(b.ledger)


@pytest.mark.parametrize("line", ["correct a1 fixed P {} 0", "fixed P {} 0"])
def test_a_long_chain_names_only_its_recent_links_and_holds_without_them(line):
    crew = Crew()
    first, *middle, last = crew.enter("fixed P 0 0", *map(line.format, range(1, 3 * RECENT)))
    assert len(last.entry.supersedes) == RECENT
    crew.enter(*(f"void {record.ref}" for record in middle[1:]))
    assert easts(crew) == [3 * RECENT - 1]
    assert crew.ledger.standing(first.ref).rivals == ()
    assert first.ref in crew.ledger.superseded_by(crew.ledger.values(("fixed", "P"))[0].value)
    crew.enter(f"void {last.ref}")
    assert easts(crew) == [1]


def test_one_correction_settles_any_number_of_rivals():
    a, _ = two_crews("tape 1 2 5")
    rivals = [Crew(f"crew{number}-") for number in range(2 * RECENT)]
    for length, rival in enumerate(rivals, 1):
        rival.hear(a)
        rival.enter(f"correct a1 tape 1 2 {length}")
    for rival in rivals:
        a.hear(rival)
    assert len(a.ledger.standing("a1").rivals) == len(rivals)
    a.enter("correct a1 tape 1 2 8")
    assert a.ledger.standing("a1")[2:] == (Tape("1", "2", 8), "a", ())


def test_a_long_chain_supersedes_nothing_that_its_writer_did_not_see():
    a, b = two_crews("fixed P 1 0")
    a.enter(*["fixed P 2 0"] * 2 * RECENT)
    b.enter("fixed P 3 0")
    sync(a, b)
    assert easts(a) == easts(b) == [2, 3]


def test_a_copy_says_the_same_and_takes_no_part_in_what_follows():
    crew = Crew()
    crew.enter("job angles=deg", "fixed P 1 0", "correct a2 fixed Q 2 0", "fixed Q 3 0", "void a4")
    copy, before = crew.ledger.copy(), outcome(crew.ledger)
    crew.enter("job angles=dms", "correct a2 fixed P 4 0", "void a5")
    assert outcome(copy) == before != outcome(crew.ledger)
    assert list(copy.ever_claimed("a2")) == [("fixed", "P"), ("fixed", "Q")]
    assert (copy.angle_unit(), crew.ledger.angle_unit()) == ("deg", "dms")


@pytest.mark.parametrize("line", ["correct office1 fixed P {} 0", "fixed P {} 0"])
def test_the_office_settles_a_dispute_after_any_number_of_changes(line):
    office, crew = Crew("office"), Crew()
    office.enter("fixed P 0 0", line.format(1))
    crew.hear(office)
    crew.enter(*map(line.format, range(2, 3 * RECENT)))
    office.hear(crew)
    assert easts(office) == [1]
    office.enter(line.format(-1))
    assert easts(office) == [-1]
    assert not office.ledger.dispute(("fixed", "P"))
