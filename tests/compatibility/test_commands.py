"""The commands, flags and JSON keys of the release are all still there."""

import json

import pytest

from tests.compatibility.survey import CONTROL, DETAIL, GSI, SLIP
from tests.compatibility.versions import Device, changes

pytestmark = pytest.mark.slow

GAMA = """<?xml version="1.0"?><gama-local><network axes-xy="ne"><points-observations distance-stdev="3">
<point id="A" x="0" y="0" fix="xy"/><point id="B" x="100" y="0" fix="xy"/><point id="C" x="0" y="80" fix="xy"/>
<point id="P" x="30" y="40" adj="xy"/>
<obs from="P"><distance to="A" val="50.001"/><distance to="B" val="80.623"/><distance to="C" val="50.000"/></obs>
</points-observations></network></gama-local>
"""
WITH_JSON = """
compute JOB
plan JOB
adjust JOB
adjust JOB --robust --without 9
adjust GAMA
slips JOB
explain JOB 9
explain JOB 2
explain JOB 7
explain JOB lost
log JOB
read GSI
read BOOK
tables
tables --height 530 --from-berne 67100
height 2000 95.0000 --height 1200 --from-berne -67100 --hi 1.55 --ht 1.80 --back 105.0170 0 0
ansermet side -100000 100000 -99000 100000 --alpha 0.25
ansermet point 46.9524 7.4396 46.0 9.0
ansermet site 45
ansermet site 45 --radius 327100
cogo bearing A 1 --in JOB
cogo polar A 1 D --backsight B --reading 0 --hi 1.55 --ht 1.8 --in JOB
cogo ortho A B C D --in JOB
cogo axis A B D 350 8.5 --orientation 0 --in JOB
cogo project A B C --offset -1 --in JOB
cogo line-line A B C bearing=300 --offset2 1.5 --in JOB
cogo line-circle A B C 130 --in JOB
cogo circle-circle A 60 B 70 --in JOB
cogo circle A C D --in JOB
cogo divide-arc A B C --parts 4 --in JOB
cogo curve --radius 40 --angle 120
cogo shift B A C D 25 --in JOB
cogo chain A D 40 100 -60 --in JOB
""".strip().splitlines()


def key_paths(document, path=""):
    """Every path to a key. The items of a list share one path."""
    if isinstance(document, list):
        return {found for item in document for found in key_paths(item, f"{path}/*")}
    if isinstance(document, dict):
        below = {found for key, value in document.items() for found in key_paths(value, f"{path}/{key}")}
        return below | {f"{path}/{key}" for key in document}
    return set()


def test_every_command_keeps_its_arguments_and_flags(released, current):
    old, new = (version.script("list_commands.py") for version in (released, current))
    assert "--role" in old["jalon-office account add"]["flags"]
    for name in old.keys() & new.keys():
        assert set(new[name].pop("required")) <= set(old[name].pop("required")), name
    assert changes(old, new) == []


def test_every_json_key_is_still_there(released, current, tmp_path):
    device = Device(released, tmp_path / "device")
    device.run("new")
    device.add(*CONTROL, *DETAIL, *SLIP, "tape lost 1 5")
    files = {"JOB": device.job}
    for name, text in {"GAMA": GAMA, "GSI": GSI, "BOOK": "\n".join(CONTROL + DETAIL)}.items():
        files[name] = tmp_path / name
        files[name].write_text(text, encoding="utf-8")
    lost = {}
    for line in WITH_JSON:
        command = ["jalon", *(files.get(word, word) for word in line.split()), "--json"]
        old, new = (key_paths(json.loads(version.run(*command, home=device.home))) for version in (released, current))
        assert old, line
        if old - new:
            lost[line] = sorted(old - new)
    assert lost == {}
