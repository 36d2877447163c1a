"""Devices and offices are upgraded one by one, so the release and the current code work on one job."""

import pytest

from tests.compatibility.survey import CONTROL, DETAIL
from tests.compatibility.versions import Device, Office, changes, coordinates

pytestmark = pytest.mark.slow


@pytest.mark.parametrize("office_version", ["current", "released"])
def test_both_versions_sync_over_the_network_and_by_file(released, current, tmp_path, request, office_version):
    office = Office(request.getfixturevalue(office_version), tmp_path)
    old, new = Device(released, tmp_path / "old"), Device(current, tmp_path / "new")
    office.run("new", "village")
    written = office.run("add", "village", *CONTROL).split()

    def assert_all_hold_the_same():
        log = old.log()
        assert {entry["ref"] for entry in log} >= set(written)
        assert changes(log, new.log()) == [] and changes(log, office.log()) == []

    with office.serving():
        office.enrol(old, "Old")
        office.enrol(new, "New")
        written += new.add(*DETAIL)
        wrong, spare = old.add("tape 1 3 52.00", "tape 1 4 9.00")
        for device in (old, new, old):
            device.run("sync")
        written += [wrong, spare, *new.add(f"correct {wrong} tape 1 3 25.00", f"void {spare} wrong mark")]
        written += old.add("line B A 100", "ortho 30 70 10")
        for device in (old, new, old):
            device.run("sync")
    assert_all_hold_the_same()

    # With the server stopped, a stick goes from crew to crew, to the office, and back.
    stick = tmp_path / "village.sync"
    written += [
        *old.add("ortho 31 60 10"),
        *new.add("ortho 32 60 10"),
        *office.run("add", "village", "note in").split(),
    ]
    for device in (old, new):
        device.run("sync-file", stick)
    office.run("sync-file", "village", stick)
    for device in (new, old):
        device.run("sync-file", stick)
    assert_all_hold_the_same()

    for result in (old.compute(), new.compute(), office.compute()):
        assert "unread-event" not in {finding["kind"] for finding in result["findings"]}
        places = coordinates(result)
        for point, truth in {"1": [520, 800], "30": [490, 830], "31": [490, 840], "32": [510, 860]}.items():
            assert places[point][:2] == pytest.approx(truth, abs=1e-3)
    for device in (old, new):
        device.run("verify")
    office.run("verify")


def test_a_released_app_cannot_replace_the_offices_control_and_takes_in_its_decision(released, current, tmp_path):
    office, old = Office(current, tmp_path), Device(released, tmp_path / "old")
    office.run("new", "village")
    office.run("add", "village", "fixed A 100 100")
    with office.serving():
        office.enrol(old, "Old")
        (changed,) = old.add("fixed A 136 100")
        old.run("sync")
        point = office.compute()["points"]["A"]
        assert (point["east"], point["accepted"]) == (100, False)
        office.run("add", "village", f"void {changed}")
        old.run("sync")
    for result in (old.compute(), office.compute()):
        assert (result["points"]["A"]["east"], result["points"]["A"]["accepted"], result["findings"]) == (100, True, [])


def test_a_released_app_syncs_on_after_a_rename_and_a_restore_from_its_file(released, current, tmp_path):
    office, old = Office(current, tmp_path), Device(released, tmp_path / "old")
    office.run("new", "earlier")
    office.run("backup", tmp_path / "backup")
    office.run("new", "village")
    with office.serving():
        office.enrol(old, "Old")
        office.run("rename", "village", "hamlet")
        old.run("sync")
    written = old.add("fixed A 1 2")
    office.data = tmp_path / "backup"
    with office.serving():
        assert "Restored hamlet." in office.run("restore-job", old.job)
        office.run("rename", "hamlet", "village")
        written += [*office.run("add", "village", "fixed B 3 4").split(), *old.add("fixed C 5 6")]
        old.run("sync")
    assert {entry["ref"] for entry in old.log()} >= set(written) and changes(old.log(), office.log()) == []
    assert old.compute()["findings"] == []
    office.run("verify")
