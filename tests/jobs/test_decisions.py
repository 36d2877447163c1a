"""The office's decisions, between real job files."""

import random
from contextlib import AsyncExitStack, asynccontextmanager

import pytest

from jalon.book.decisions import decisions, entries_digest, number_ranges, sign_offs
from jalon.book.records import Decision
from jalon.book.renaming import naming
from jalon.engine.compute import compute
from jalon.errors import InputError
from jalon.jobs import decisions as deciding
from jalon.jobs.job import Job
from jalon.jobs.sign_off import approved_entries, sign_off
from jalon.journal.device import LocalDevice
from jalon.presentation.json.result import result_json
from jalon_office.jobs import create_job, open_crews, open_job
from jalon_office.storage.office_store import open_office_store
from jalon_office.sync.endpoint import SyncEndpoint
from tests.support.site import Site, assert_same, kinds, verdict

TRUTH = {"A": (0, 0), "B": (100, 0), "C": (50, 90), "1": (30, 20), "2": (60, 40), "9": (30, 20)}


def shots(station, *targets, **places):
    return Site(**TRUTH | places).station(station, *(p for p in "ABC" if p != station), *targets).lines


class Firm:
    async def sync(self):
        for crew in (self.aline, self.bruno, self.aline):
            await crew.sync(self.transport)
        await self.office.refresh()

    def result(self):
        return result_json(compute(self.office.ledger))


@pytest.fixture
async def firm(tmp_path):
    firm, office_store = Firm(), open_office_store(str(tmp_path / "office"), create=True)
    await create_job(office_store, "village", ())
    async with AsyncExitStack() as stack:
        endpoint = SyncEndpoint(office_store, lambda *_: None)
        stack.push_async_callback(endpoint.aclose)

        @asynccontextmanager
        async def transport(_url):
            yield endpoint.answer

        firm.transport, firm.office = transport, await stack.enter_async_context(open_job(office_store, "village"))
        await firm.office.add(Site(**TRUTH).fixed("A", "B", "C").lines)
        for name in ("Aline", "Bruno"):
            async with open_crews(office_store, "village") as crews:
                invitation = await crews.invite(name, "http://127.0.0.1:1", 1)
            device = LocalDevice(tmp_path / f"{name}.sqlite")
            job = await stack.enter_async_context(Job.create(tmp_path / f"{name}.jalon", None, device))
            await job.join(invitation, transport)
            setattr(firm, name.lower(), job)
        yield firm


async def test_a_merge_gives_class_3_reaches_the_crews_and_can_be_undone(firm):
    await firm.aline.add(shots("A", "1"))
    await firm.bruno.add([*shots("B", "9"), "point 9 mark=bolt", "parcel lot A B 9", "blocked 9 C"])
    await firm.sync()
    before = firm.result()
    assert verdict(before, "1") == verdict(before, "9") == (5, False)
    head, *_ = await deciding.merge(firm.office, "sam", "9", "1")
    await firm.sync()
    result = compute(firm.bruno.ledger)
    assert (result.points["1"].grade, result.points["1"].mark, result.complete) == (3, "bolt", True)
    assert "9" not in result.points and not any(naming(firm.bruno.ledger, "9"))
    assert result.parcels["lot"].area == pytest.approx(1000, abs=0.01)
    assert firm.bruno.ledger.records[head.ref].decision == Decision("sam", "merge", ("9", "1"))
    await deciding.undo(firm.office, "ada", head.ref)
    await firm.sync()
    assert_same(result_json(compute(firm.aline.ledger)), before)
    assert [(d.decision.author, d.undone) for d in decisions(firm.aline.ledger)] == [("sam", True), ("ada", False)]
    with pytest.raises(InputError, match="undone already"):
        await deciding.undo(firm.office, "ada", head.ref)


async def test_two_shots_from_one_station_are_no_check_after_a_merge(firm):
    await firm.aline.add(shots("A", "1", "9"))
    await firm.sync()
    await deciding.merge(firm.office, "sam", "9", "1")
    assert verdict(firm.result(), "1") == (5, False)


async def test_merging_given_points_that_differ_is_a_conflict_and_revives_no_old_value(firm):
    await firm.office.add(["fixed X 5 5", "fixed X 7 7", "fixed Y 7.5 7", "parcel p A B X", "parcel p A B C"])
    await firm.office.add(["point X kind=natural mark=stone", "point X kind=control"])
    await deciding.merge(firm.office, "sam", "X", "Y")
    result = compute(firm.office.ledger)
    (conflict,) = [finding for finding in result.findings if finding.kind == "conflict"]
    assert conflict.cause == "fixed" and len(conflict.entries) == 2
    point = result.points["Y"]
    assert (point.accepted, point.kind, point.mark, result.undetermined) == (False, "control", "stone", ())
    assert result.parcels["p"].area == pytest.approx(4500)


@pytest.mark.parametrize("joining", [["tape 1 9 3"], ["station 1", "shot 9 0 3"], ["station 9", "shot 1 0 3"]])
async def test_ids_that_an_entry_joins_are_not_merged_and_nothing_is_stored(firm, joining):
    await firm.office.add([*shots("A", "1", "9"), *joining])
    held = list(firm.office.ledger.records)
    with pytest.raises(InputError, match="joins the two ids"):
        await deciding.merge(firm.office, "sam", "9", "1")
    await firm.office.refresh()
    assert list(firm.office.ledger.records) == held and not decisions(firm.office.ledger)


async def test_a_name_clash_is_separated_and_undoing_keeps_a_later_correction(firm):
    await firm.aline.add(shots("A", "1"))
    *_, shot = await firm.bruno.add(shots("B", "1", **{"1": TRUTH["2"]}))
    await firm.sync()
    assert "name-clash" in kinds(firm.result())
    with pytest.raises(InputError, match="in use"):
        await deciding.separate(firm.office, "sam", "1", "C", [shot.ref])
    head, *_ = await deciding.separate(firm.office, "sam", "1", "2", [shot.ref])
    Site(**TRUTH).assert_true(result := firm.result(), "1", "2")
    assert "name-clash" not in kinds(result)
    await firm.sync()
    _, tape = await firm.bruno.add([f"correct {shot.ref} shot 2 350 50", "tape 2 B 50"])
    await firm.sync()
    await deciding.undo(firm.office, "sam", head.ref)
    entry = firm.office.ledger.standing(shot.ref).entry
    assert (entry.id, entry.distance) == ("1", 50)
    assert firm.office.ledger.standing(tape.ref).entry.start == "1"


async def test_a_decision_under_a_later_one_is_undone_after_it(firm):
    await firm.office.add(shots("A", "1", "9", "2"))
    first, *_ = await deciding.merge(firm.office, "sam", "9", "1")
    second, *_ = await deciding.merge(firm.office, "sam", "1", "2")
    with pytest.raises(InputError, match="undo that first"):
        await deciding.undo(firm.office, "sam", first.ref)
    for head in (second, first):
        await deciding.undo(firm.office, "sam", head.ref)
    Site(**TRUTH).assert_true(firm.result(), "1", "2", "9")


@pytest.mark.parametrize(("choice", "lengths"), [(0, [99]), (1, [100]), (2, [])])
async def test_rival_corrections_are_settled_for_the_chosen_version(firm, choice, lengths):
    (tape,) = await firm.aline.add(["tape A B 99"])
    await firm.sync()
    rivals = [
        *await firm.aline.add([f"correct {tape.ref} tape A B 100"]),
        *await firm.bruno.add([f"void {tape.ref}"]),
    ]
    await firm.sync()
    refs = [tape.ref, *(rival.ref for rival in rivals)]
    with pytest.raises(InputError, match="have changed"):
        await deciding.settle_corrections(firm.office, "sam", tape.ref, refs[1], refs[1:2])
    (head,) = await deciding.settle_corrections(firm.office, "sam", tape.ref, refs[choice], refs[1:])
    assert "conflict" not in kinds(firm.result())
    assert [tape["measured"] for tape in firm.result()["tapes"]] == lengths
    await deciding.undo(firm.office, "sam", head.ref)
    assert "conflict" in kinds(firm.result())


async def test_settling_one_setting_leaves_the_others_of_its_entry(firm):
    (one,) = await firm.aline.add(["job level=TS3 height=400"])
    (other,) = await firm.bruno.add(["job level=TS4"])
    await firm.sync()
    await firm.office.add(["job height=500"])
    await deciding.settle_values(firm.office, "sam", ("job", "level"), one.ref, [one.ref, other.ref])
    settings = firm.office.ledger.settings()
    assert (settings.level, settings.height) == ("TS3", 500) and "conflict" not in kinds(firm.result())


async def test_a_correction_that_the_author_has_not_seen_is_not_overruled(firm):
    (tape,) = await firm.aline.add(["tape A B 99"])
    (seen,) = await firm.aline.add([f"correct {tape.ref} tape A B 100"])
    await firm.aline.sync(firm.transport)
    with pytest.raises(InputError, match="have changed"):
        await deciding.correct(firm.office, "sam", tape.ref, "tape A B 98", [])
    (void,) = await deciding.void(firm.office, "sam", tape.ref, "sagged", [seen.ref])
    await deciding.restore(firm.office, "sam", tape.ref, [seen.ref, void.ref])
    assert firm.office.ledger.standing(tape.ref).entry.length == 100


async def test_ranges_never_overlap(firm):
    office = firm.office
    await deciding.give_range(office, "sam", "Aline", 100, 199)
    moved, _void = await deciding.give_range(office, "sam", "Aline", 300, 399)
    await deciding.give_range(office, "sam", "Bruno", 150, 299)
    for attempt in (deciding.give_range(office, "sam", "Bruno", 200, 300), deciding.undo(office, "sam", moved.ref)):
        with pytest.raises(InputError, match="overlap"):
            await attempt
    with pytest.raises(InputError, match="tells of a decision"):
        await deciding.correct(office, "sam", moved.ref, "note Aline numbers from 500", ())
    await firm.sync()
    assert number_ranges(firm.aline.ledger) == {"Aline": range(300, 400), "Bruno": range(150, 300)}


async def test_a_crew_cannot_speak_for_the_office(firm):
    await deciding.give_range(firm.bruno, "sam", "Aline", 1, 5)
    await firm.sync()
    assert number_ranges(firm.aline.ledger) == {} and decisions(firm.office.ledger) == []


async def test_a_sign_off_holds_for_exactly_the_entries_that_were_seen(firm):
    await firm.aline.add(shots("A", "1"))
    await firm.sync()
    office, approved, digest = firm.office, set(firm.office.ledger.records), entries_digest(firm.bruno.ledger)
    # Written before the sign-off, but still on the laptop.
    await firm.bruno.add(["tape 1 A 36.06"])
    (head,) = await sign_off(office, "sam", digest)
    assert [(s.author, s.entry_count, s.changed) for s in sign_offs(office.ledger)] == [("sam", len(approved), False)]
    await firm.sync()
    assert [signed.changed for signed in sign_offs(firm.aline.ledger)] == [True]
    assert await approved_entries(office, head.ref) == await approved_entries(firm.aline, head.ref) == approved
    with pytest.raises(InputError, match="have arrived"):
        await sign_off(office, "sam", digest)
    (second,) = await sign_off(office, "sam", entries_digest(office.ledger))
    (third,) = await sign_off(office, "ada", entries_digest(office.ledger))
    await deciding.undo(office, "sam", second.ref)
    assert [(s.ref, s.changed) for s in sign_offs(office.ledger)] == [(head.ref, True), (third.ref, False)]


async def test_entries_that_arrive_during_a_sign_off_refuse_it(firm):
    digest = entries_digest(firm.office.ledger)
    await firm.aline.add(["tape A B 100"])
    await firm.aline.sync(firm.transport)
    with pytest.raises(InputError, match="have arrived"):
        await sign_off(firm.office, "sam", digest)


@pytest.mark.parametrize("seed", range(3))
async def test_merging_back_what_was_given_a_second_id_restores_the_result(firm, seed):
    chance = random.Random(seed)
    site = Site(**TRUTH | {str(n): (chance.uniform(5, 95), chance.uniform(5, 80)) for n in range(1, 7)})
    for station in "AB":
        site.station(station, "C", *chance.sample("123456", 4))
    site.line("A", "B", *chance.sample("123456", 2)).add("parcel p 1 2 3", "point 4 kind=natural")
    await firm.office.add(site.tape("1", "2", "5").tape("3", "4", "6").lines)
    before = firm.result()
    for point in chance.sample("123456", 3):
        refs = [standing.ref for standing in naming(firm.office.ledger, point)]
        if len(refs) > 1:
            await deciding.separate(firm.office, "sam", point, "other", chance.sample(refs, len(refs) // 2))
            assert firm.result() != before
            await deciding.merge(firm.office, "sam", "other", point)
    assert_same(firm.result(), before)
