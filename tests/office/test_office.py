"""The office as a real server process, with crews that use the real commands."""

import json
import urllib.error
import urllib.request

import pytest

from jalon.journal.sync.messages import MAX_MESSAGE

# P lies at (140, 130): 50 m from both A and B, on bearings of ±59.0334 gon.
CONTROL = ["fixed A 100 100", "fixed B 180 100", "fixed C 140 200"]
FROM_A = ["station A", "shot B 100.0000", "shot C 24.2238", "shot P 59.0334 50.000"]
FROM_B = ["station B", "shot A 300.0000", "shot C 375.7762", "shot P 340.9666 50.000"]


def test_two_crews_offline_each_get_class_5_and_after_sync_everyone_has_class_3(office, jalon, tmp_path):
    def crew(name):
        return lambda command, *more, **options: jalon(
            command, tmp_path / f"{name}.jalon", *more, JALON_HOME=tmp_path / name, **options
        )

    anna, ben = crew("anna"), crew("ben")
    office.run("new", "village", "level=TS2")
    office.run("add", "village", *CONTROL)
    anna("join", office.invite("village", "anna"))
    ben("join", office.invite("village", "ben"))

    office.stop()
    for run, entries in ((anna, FROM_A), (ben, FROM_B)):
        run("add", *entries)
        assert json.loads(run("compute", "--json", "--strict", status=1).stdout)["points"]["P"]["class"] == 5
    assert "cannot reach the office" in anna("sync", status=1).stderr

    office.start()
    for run in (anna, ben, anna):
        run("sync")
    printed = office.run("compute", "village", "--json").stdout
    assert anna("compute", "--json", "--strict").stdout == ben("compute", "--json").stdout == printed
    point = json.loads(printed)["points"]["P"]
    assert point["class"] == 3
    assert (point["east"], point["north"]) == pytest.approx((140, 130), abs=0.001)
    assert anna("log", "--json").stdout == office.run("log", "village", "--json").stdout
    office.wait_for("village: points 4, class 1: 3, class 3: 1, not accepted 0")


def test_a_used_invitation_and_a_revoked_crew_are_turned_away(office, jalon, tmp_path):
    office.run("new", "village")
    invitation = office.invite("village", "anna")
    jalon("join", tmp_path / "anna.jalon", invitation)
    assert "has been used" in jalon("join", tmp_path / "again.jalon", invitation, status=1).stderr
    assert not (tmp_path / "again.jalon").exists()
    office.run("revoke", "village", "--crew", "anna")
    assert "revoked" in jalon("sync", tmp_path / "anna.jalon", status=1).stderr
    assert "it has: anna" in office.run("revoke", "village", "--crew", "ana", status=2).stderr
    assert "it has: village" in office.run("compute", "vilage", status=2).stderr
    assert "already" in office.run("new", "village", status=2).stderr
    assert "cannot listen" in office.run("serve", "--port", office.port, status=2).stderr


def test_the_server_stays_healthy_after_requests_it_cannot_use(office):
    direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    with direct.open(f"{office.url}/sync", b"not a message") as response:
        assert response.read().startswith(b"\x95\xa5jalon\x01")
    with pytest.raises(urllib.error.HTTPError, match="413") as refusal:
        direct.open(f"{office.url}/sync", bytes(MAX_MESSAGE + 1))
    refusal.value.close()
    with direct.open(f"{office.url}/healthz") as response:
        assert response.status == 200
    assert "Traceback" not in office.log.read_text()
