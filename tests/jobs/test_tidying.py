"""Renumbering points, and moving entries between jobs."""

import asyncio
from types import SimpleNamespace

import pytest
from typer.testing import CliRunner

from jalon.book.decisions import decisions, entries_digest
from jalon.book.renumbering import Shift, late_entries, renumberings
from jalon.engine.compute import Engine, compute
from jalon.errors import InputError
from jalon.exports.kept_result import pack_result
from jalon.jobs.decisions import undo
from jalon.jobs.job import Job
from jalon.jobs.move_entries import (
    OtherJob,
    departure,
    find_move,
    move_in,
    move_out,
    restore_originals,
    returning,
    void_copies,
    void_many,
    waiting_entries,
)
from jalon.jobs.renumber import renumber, settle_late, undo_last_renumbering
from jalon.jobs.sign_off import sign_off
from jalon.journal.device import LocalDevice
from jalon_office.cli import program
from jalon_office.jobs import open_crews
from jalon_office.queries.sign_off import keep_signed, kept_name
from jalon_office.storage.office_store import open_office_store
from tests.jobs.test_decisions import firm  # noqa: F401
from tests.office.sync.test_security import hand_over


def easts(job):
    return {name: point.east for name, point in compute(job.ledger).points.items() if name.isdigit()}


def late(job):
    return list(late_entries(job.ledger, renumberings(job.ledger)))


async def test_a_crew_shifts_onto_overlapping_numbers_and_undoes_it(firm):  # noqa: F811
    await firm.aline.add(["gnss 008 10 0", "gnss 009 20 0", "gnss 011 30 0", "tape 008 009 10"])
    with pytest.raises(InputError, match="009 would become 011"):
        await renumber(firm.aline, "", Shift("8", "9", 2))
    await renumber(firm.aline, "", Shift("8", "9", 1, firm.aline.crew))
    await firm.aline.add(["tape 009 010 10.01"])
    await firm.sync()
    assert easts(firm.office) == {"009": 10, "010": 20, "011": 30}
    assert not late(firm.office)
    await undo_last_renumbering(firm.aline)
    assert easts(firm.aline) == {"008": 10, "009": 20, "011": 30}
    assert [tape.ok for tape in compute(firm.aline.ledger).tapes] == [True, True]


@pytest.mark.parametrize("follow", [True, False])
async def test_a_late_tape_is_held_apart_until_the_office_decides(firm, follow):  # noqa: F811
    await firm.aline.add(["gnss 101 10 0", "gnss 102 20 0"])
    await firm.bruno.add(["gnss 101 50 0", "gnss 102 75 0"])
    await firm.sync()
    head, *_ = await renumber(firm.office, "sam", Shift("101", "102", 100, firm.bruno.crew))
    (tape,) = await firm.bruno.add(["tape 101 102 25"])
    await firm.sync()
    for job in (firm.office, firm.bruno):
        result = compute(job.ledger)
        assert not result.tapes
        assert Engine(job.ledger).plan().unreachable["201"] == "old-number"
        assert [f.entries for f in result.findings if f.kind == "old-number"] == [(tape.ref,)]
    settled, *_ = await settle_late(firm.office, "sam", [tape.ref], follow=follow)
    assert [tape.ok for tape in compute(firm.office.ledger).tapes] == [follow]
    await firm.bruno.add(["tape 201 101 40" if follow else "tape 101 102 10"])
    await firm.sync()
    assert not late(firm.office)
    if follow:
        with pytest.raises(InputError, match=settled.ref):
            await undo(firm.office, "sam", head.ref)


async def test_a_move_that_was_cut_short_can_be_repeated(tmp_path):
    device = LocalDevice(tmp_path / "device.sqlite")
    async with (
        Job.create(tmp_path / "a.jalon", ["angles=deg"], device) as source,
        Job.create(tmp_path / "b.jalon", [], device) as target,
        Job.create(tmp_path / "c.jalon", ["crs=EPSG:2056"], device) as swiss,
    ):
        await target.add(["fixed A 0 0 100"])
        lines = ["station A hi=1 orientation=0", "shot 9 0 5 v=90 ht=3", "shot 1 90 10 v=90", "shot 2 90 20 v=90"]
        _, wrong, shot, last = await source.add(lines)
        await source.add([f"void {wrong.ref}"])
        with pytest.raises(InputError, match="different grids"):
            await move_in(swiss, "sam", departure(source.ledger, "a", [shot.ref]))
        await move_in(target, "sam", cut_short := departure(source.ledger, "a", [shot.ref]))
        assert await move_in(target, "sam", cut_short) == []
        await source.add([f"correct {last.ref} shot 2 90 21 v=90"])
        with pytest.raises(InputError, match="have changed"):
            await move_out(source, "sam", cut_short, "b")
        await move_in(target, "sam", leaving := departure(source.ledger, "a", [shot.ref]))
        await move_out(source, "sam", leaving, "b")
        assert easts(target) == pytest.approx({"1": 10, "2": 21}, abs=1e-3)
        assert compute(target.ledger).points["1"].height == pytest.approx(98, abs=1e-3)
        assert not compute(source.ledger).undetermined


@pytest.mark.parametrize("voided", [0, 1])
@pytest.mark.parametrize(
    "lines", [["station A orientation=0", "shot 1 100 10", "shot 2 100 20"], ["gnss 1 10 0", "gnss 2 20 0"]]
)
async def test_either_copy_of_a_setup_or_session_can_be_voided(firm, lines, voided):  # noqa: F811
    copies = [await crew.add(lines) for crew in (firm.aline, firm.bruno)]
    await firm.sync()
    await void_many(firm.office, "sam", [record.ref for record in copies[voided]])
    assert easts(firm.office) == pytest.approx({"1": 10, "2": 20})
    assert "duplicate" not in {finding.kind for finding in compute(firm.office.ledger).findings}


async def test_a_session_that_is_moved_onto_its_copy_does_not_confirm_it(firm):  # noqa: F811
    await firm.office.add(["gnss 1 10 0 session=a", "gnss 2 20 0 session=a"])
    records = await firm.aline.add(["gnss 1 10 0 session=b", "gnss 2 20 0 session=b"])
    await move_in(firm.office, "sam", departure(firm.aline.ledger, "other", [record.ref for record in records]))
    result = compute(firm.office.ledger)
    assert {result.points[point].grade for point in "12"} == {5}
    assert "duplicate" in {finding.kind for finding in result.findings}


async def test_a_late_shot_joins_its_setup_and_an_undo_brings_all_back(firm, tmp_path):  # noqa: F811
    source = firm.office
    station, _ = await firm.aline.add(["station A orientation=0", "shot 1 100 10"])
    await firm.sync()
    async with Job.create(tmp_path / "b.jalon", [], LocalDevice(tmp_path / "b.sqlite")) as target:
        await target.add(["fixed A 0 0"])
        head, *_ = await move_in(target, "sam", leaving := departure(source.ledger, "a", [station.ref]))
        await move_out(source, "sam", leaving, "b")
        (shot,) = await firm.aline.add(["shot 2 100 20"])
        await firm.sync()
        assert waiting_entries(source.ledger) == {OtherJob("b"): [source.ledger.standing(shot.ref)]}
        leaving = departure(source.ledger, "a", [shot.ref])
        with pytest.raises(InputError, match="not in that job"):
            await move_in(firm.bruno, "sam", leaving)
        await move_in(target, "sam", leaving)
        await move_out(source, "sam", leaving, "b")
        assert easts(target) == pytest.approx({"1": 10, "2": 20})
        with pytest.raises(InputError, match="both its jobs"):
            await undo(target, "sam", head.ref)
        for _attempt in ("cut short", "repeated"):
            originals = returning(target.ledger, find_move(target.ledger, head.ref).originals)
            await restore_originals(source, "sam", originals, OtherJob("b"))
            assert easts(source) == easts(target) == pytest.approx({"1": 10, "2": 20})
        await void_copies(target, "sam", originals)
        assert not easts(target)
        assert all(d.undone for d in decisions(source.ledger, "move-out") + decisions(target.ledger, "move-in"))


@pytest.mark.parametrize("in_office", [True, False])
@pytest.mark.parametrize("by", [-100, -50])
async def test_concurrent_renumberings_can_be_undone(firm, in_office, by):  # noqa: F811
    await firm.bruno.add(["gnss 201 10 0"])
    await firm.sync()
    head, *_ = await renumber(firm.office, "sam", Shift("201", "230", -100, "Bruno"))
    await renumber(firm.bruno, "", Shift("201", "230", by, "Bruno"))
    await firm.sync()
    await (undo(firm.office, "sam", head.ref) if in_office else undo_last_renumbering(firm.bruno))
    await firm.sync()
    assert easts(firm.office) == easts(firm.bruno) == {"201" if by == -100 else "151" if in_office else "101": 10}


async def test_a_renumbering_of_nothing_says_why(firm):  # noqa: F811
    await firm.bruno.add(["gnss 201 10 0"])
    await firm.sync()
    await renumber(firm.office, "sam", Shift("201", "230", -100, "Bruno"))
    await firm.bruno.add(["gnss 202 20 0"])
    await firm.sync()
    for crew, words in (("Bruno", "under Consolidate"), ("bruno", "are: Bruno")):
        with pytest.raises(InputError, match=words):
            await renumber(firm.office, "sam", Shift("201", "230", -100, crew))


async def office_command(tmp_path, *words):
    words = [*map(str, words), "--data", str(tmp_path / "office")]
    return (await asyncio.to_thread(CliRunner().invoke, program, words, catch_exceptions=False)).stdout


async def test_a_signed_export_keeps_the_name_as_signed(firm, tmp_path):  # noqa: F811
    await firm.sync()
    (head,) = await sign_off(firm.office, "sam", digest := entries_digest(firm.office.ledger))
    result = pack_result(compute(firm.office.ledger))
    await keep_signed(open_office_store(str(tmp_path / "office")), "village", kept_name(head.ref, digest), result)
    await office_command(tmp_path, "rename", "village", "hamlet")
    await office_command(tmp_path, "export", "hamlet", "--signed", "--format", "landxml", "-o", tmp_path / "out.xml")
    text = (tmp_path / "out.xml").read_text(encoding="utf-8")
    assert "village" in text and "hamlet" not in text


async def test_a_dry_run_lists_a_revoked_crews_entries_and_adopts_none(firm, tmp_path):  # noqa: F811
    await office_command(tmp_path, "revoke", "village", "--crew", "Bruno")
    (late_point,) = await firm.bruno.add(["gnss 7 70 0"])
    office_store = open_office_store(str(tmp_path / "office"))
    places = SimpleNamespace(
        path=lambda name: tmp_path / f"{name}.jalon", crews=lambda: open_crews(office_store, "village")
    )
    await hand_over(places, "Bruno")
    adopt = ("adopt", "village", "--crew", "Bruno")
    assert await office_command(tmp_path, *adopt, "--dry-run") == f"{late_point.ref}  gnss 7 70 0\nTo adopt: 1 entry.\n"
    assert await office_command(tmp_path, *adopt) == "Adopted 1 entry of Bruno.\n"
