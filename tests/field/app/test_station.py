"""A set-up is judged, old marks are checked and new ones set out, by keys at 80×24."""

import pytest

from jalon.engine.compute import compute
from jalon.live.gsi.decoder import GsiDecoder
from jalon.live.port import PortSettings
from jalon.readers.options import NO_HINTS
from tests.support.app_visitor import visiting
from tests.support.gsi_cable import Cable, needs_terminal, shot

pytestmark = pytest.mark.slow

# The station S stands at (0, 0), 100 m high, and its circle's zero points north.
CONTROL = ["fixed N 0 50 100", "fixed E 50 0 100", "fixed W -50 0 100"]
SETUP = ["station S hi=1.5", "shot N 0 50 v=100 ht=1.5", "shot E 100 50 v=100", "shot W 300 50 v=100"]


async def test_the_worst_sight_is_named_and_left_out_as_a_check(tmp_path):
    async with visiting(tmp_path, [*CONTROL, "fixed D 0 -50.12 100", *SETUP], None) as visitor:
        await visitor.see("orientation 0.0000 gon", "H 100.000", "✓ passes")
        await visitor.type("shot D 200 50 v=100\n", see="D fits worst, by 0.120 m")
        await visitor.press("ctrl+s", see="Residuals are")
        await visitor.see("▸ D")
        await visitor.press("escape", "ctrl+o")
        await visitor.until(lambda: visitor.last_entry.endswith("shot D 200 50 v=100 use=check"))
        station = compute(visitor.session.job.ledger).points["S"]
        assert (station.east, station.north) == pytest.approx((0, 0), abs=1e-4)
        await visitor.session.enter(["shot E 300.8 50 v=300"])
        await visitor.until(lambda: "face" in str(visitor.app.screen.query_one("SetupPanel").content))


async def test_old_marks_are_found_checked_and_recorded_as_missing(tmp_path):
    marks = ["fixed 1 0 10 class=3", "fixed 2 0 20 class=3", "fixed 3 30 0 class=3"]
    async with visiting(tmp_path, [*CONTROL, *marks, *SETUP], "f7") as visitor:
        await visitor.see("To find (3/3) 1 2 3")
        await visitor.type("\n0\n20.13\n\n\n", see="0.130 m from 2")
        await visitor.press("ctrl+k", see="✗ 2: found 0.130 m off, limit 0.105")
        await visitor.press("ctrl+n", see="Turn to 100.0000 gon. Horizontal distance 30.000 m.")
        await visitor.press("ctrl+x", see="missing 3")
        await visitor.press("enter", see="To find (1/3) 1")
        await visitor.press("escape", "enter", see="2 is in class")
        await visitor.press("escape", "ctrl+g", "ctrl+k", see="CHECK A MARK")
        await visitor.press("1", "enter", "0", "enter", "1", "0", *["enter"] * 3, see="✓ 1: found 0.000 m off")
        assert visitor.last_entry == "shot 1 0 10 use=check"


async def test_a_list_is_set_out_on_its_design_with_heights(tmp_path):
    designs = ["constructed 11 30 0", "constructed 12 0 10 100.25"]
    # 11 has been set 0.3 m too far, and shot there.
    async with visiting(tmp_path, [*CONTROL, *designs, *SETUP, "shot 11 100 30.3"], "f7") as visitor:
        await visitor.see("To set out (2/2) 12 11", "Horizontal distance 10.000 m")
        await visitor.type("0\n10.004\n100", see="0.004 m from 12 · Fill 0.250 m")
        await visitor.press("ctrl+n", see="not stored")
        await visitor.press("ctrl+k", see="✗ 12: found 0.004 m off, limit 0.105; height -0.250 m off")
        await visitor.see("No closing sight after")
        await visitor.press("ctrl+n", see="Horizontal distance 30.000 m")
        await visitor.type("100\n30.3", see="0.300 m from 11")
        assert visitor.app.screen.move == pytest.approx((0, -0.3), abs=1e-4)
        assert compute(visitor.session.job.ledger).points["12"].north == 10


@needs_terminal
async def test_trials_from_the_cable_become_checks_and_the_last_counts(tmp_path):
    cable = Cable(tmp_path)
    async with visiting(tmp_path, [*CONTROL, "constructed 11 30 0", *SETUP], "f7") as visitor:
        await visitor.see("Horizontal distance 30.000 m")
        await visitor.session.instrument.start(PortSettings(str(cable.link)), GsiDecoder(NO_HINTS), NO_HINTS)
        cable.send(shot(1, "11", 100, 30.3), shot(2, "11", 100, 30.002))
        await visitor.see("0.002 m from 11")
        await visitor.press("ctrl+k", see="✓ 11: found 0.002 m off")
        assert compute(visitor.session.job.ledger).points["11"].east == 30
    cable.pull()
