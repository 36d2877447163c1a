"""A file that the release imported is recognised, and not doubled, when the current code imports it again."""

import json
import runpy
import shutil

import pytest

from scripts.release import CHECKOUT
from tests.compatibility.versions import Device

pytestmark = pytest.mark.slow

REFERENCE = CHECKOUT.parent / "shared"


def with_backsights(azimuth):
    """One set-up in each format that states its backsight's azimuth, in gon. The coordinates make that 50."""
    nikon = "Nikon RAW data format V2.00|Dist Units: Metres|Angle Units: Gons|Zero azimuth: North|Zero VA: Zenith"
    files = {
        "rw5": [
            "JB,NMsite,DT01-01-2024,TM08:00:00",
            "MO,AD0,UN1,SF1.00000000,EC0,EO0.0,AU1",
            "SP,PNB,N 900.000,E 600.000,EL400.000,--",
            "OC,OPA,N 800.000,E 500.000,EL400.000",
            "LS,HI1.550,HR1.300",
            f"BK,OPA,BPB,BS{azimuth:.4f},BC10.0000",
            "SS,OPA,FP1,AR110.0000,ZE99.0000,SD300.000,--BP",
            "SS,OPA,FP2,AR210.0000,ZE101.0000,SD30.000,--BP",
        ],
        "nikon": [
            *(f"CO,{line}" for line in (*nikon.split("|"), "Coord Order: ENZ", "HA Raw data: HA zero to BS")),
            "MP,A,,500.000,800.000,400.000,",
            "MP,B,,600.000,900.000,400.000,",
            f"ST,A,,B,,1.550,{azimuth:.4f},0.0000",
            "SS,1,1.300,300.000,100.0000,99.0000,10:00:00,BP",
            "SS,2,1.300,30.000,200.0000,101.0000,10:01:00,BP",
        ],
        "sdr": [
            f"00NM{'SDR33 V04-04.02':20}{'01-Jan-24 08:00':16}211121",
            f"08KI{'B':>16}{600:<16.3f}{900:<16.3f}{400:<16.3f}",
            f"02TP{'A':>16}{500:<16.3f}{800:<16.3f}{400:<16.3f}1.550",
            f"07TP{'A':>16}{'B':>16}{azimuth:<16.4f}{10:<16.4f}",
            "03NM1.300",
            f"09F1{'A':>16}{'1':>16}{300:<16.3f}{99:<16.4f}{110:<16.4f}BP",
            f"09F1{'A':>16}{'2':>16}{30:<16.3f}{101:<16.4f}{210:<16.4f}BP",
        ],
        "gts7": [
            "JOB     site,",
            "UNITS   M,G",
            "STN     A,1.550,",
            "XYZ     500.000,800.000,400.000",
            f"BKB     B,{azimuth:.4f},10.0000",
            "SS      1,1.300,BP",
            "SD      110.0000,99.0000,300.000",
            "SS      2,1.300,BP",
            "SD      210.0000,101.0000,30.000",
        ],
    }
    return {name: "".join(f"{line}\r\n" for line in lines).encode() for name, lines in files.items()}


@pytest.fixture
def samples(released):
    """The release's invented files: for each format, a function from the number of shots to the bytes."""
    return runpy.run_path(str(released.tree / "scripts" / "sample_files.py"))["SAMPLES"]


@pytest.fixture
def import_twice(released, current, tmp_path):
    """Imports a file into a new job with the release, then `again` with the current code.

    Returns the entries that the second import added, or its refusal. Returns None if the release refuses the file.
    """
    device = Device(released, tmp_path / "device")
    empty = tmp_path / "empty.jalon"
    device.run("new", job=empty)

    def run(file, again=None):
        job = shutil.copy(empty, tmp_path / f"{len(list(tmp_path.iterdir()))}.jalon")
        variables = {"JALON_HOME": device.home}
        if released.runner.run(["jalon", "import", job, file], variables=variables).status:
            return None
        before = {entry["ref"] for entry in device.log(job)}
        outcome = current.runner.run(["jalon", "import", job, again or file], variables=variables)
        if outcome.status:
            return [outcome.stderr]
        return [entry["text"] for entry in device.log(job) if entry["ref"] not in before]

    return run


def test_no_format_is_doubled(samples, import_twice, tmp_path):
    files = {name: sample(55) for name, sample in samples.items()}
    for azimuth in (50, 50.04):
        files |= {f"{name}-backsight-{azimuth}": data for name, data in with_backsights(azimuth).items()}
    added = {}
    for name, data in files.items():
        (tmp_path / name).write_bytes(data)
        added[name] = import_twice(tmp_path / name)
    assert {name: entries for name, entries in added.items() if entries != []} == {}


def test_a_file_that_has_grown_adds_only_its_new_records(samples, import_twice, tmp_path):
    for name, sample in samples.items():
        morning, evening = tmp_path / f"{name}-morning", tmp_path / f"{name}-evening"
        morning.write_bytes(sample(5))
        evening.write_bytes(sample(7))
        added = [text.split() for text in import_twice(morning, evening)]
        assert [words[1][-4:] for words in added if words[0] != "point"] == ["1005", "1006"], (name, added)


@pytest.mark.skipif(not REFERENCE.is_dir(), reason="needs the reference cases in ../shared")
def test_no_real_instrument_file_is_doubled(import_twice, tmp_path):
    patterns = ("cases/instruments/*", *(f"more-cases/misreads/{make}-*" for make in ("gsi", "gts7", "m5", "nikon")))
    cases = [case for pattern in patterns for case in REFERENCE.glob(f"{pattern}.json")]
    files = {case.with_name(json.loads(case.read_text(encoding="utf-8"))["input"]) for case in cases}
    added = {}
    for file in sorted(files):
        # The longest files are cut, to save time.
        (tmp_path / file.name).write_bytes(b"".join(file.read_bytes().splitlines(keepends=True)[:400]))
        added[file.name] = import_twice(tmp_path / file.name)
    assert sum(entries is not None for entries in added.values()) >= 20
    # The release skipped two of this file's three shots.
    assert [entry.split()[:2] for entry in added.pop("gsi-sixty-seconds.gsi")] == [["shot", "71"], ["shot", "72"]]
    assert {name: entries[:3] for name, entries in added.items() if entries} == {}
