import importlib.util
import math
import random
import re
import subprocess
import sys
from dataclasses import replace
from xml.etree import ElementTree

import pytest

from jalon.book.entries import Fixed
from jalon.book.ledger import Ledger
from jalon.book.mark_kinds import known_mark
from jalon.book.records import Decision
from jalon.engine.compute import compute
from jalon.errors import InputError
from jalon.exports.computed_job import ComputedJob
from jalon.exports.dmav import writer
from jalon.importing.importer import read_text
from jalon.importing.load import load
from tests.support.mutation_job import DIVIDED
from tests.support.paths import SHARED

MODELS = SHARED / "interlis" / "models"
# At Bern and at sea level, the grid reduces nothing.
CONTROL = """job crs=LV95 height=0
fixed A 2600000 1200000 0
fixed B 2600100 1200000
fixed C 2600000 1200100
"""
AT_A = "station A hi=1.5\nshot B 100\nshot C 0\n"
AT_B = "station B\nshot A 300\nshot C 350\n"
JOB = f"""{CONTROL}{AT_A}
shot 1 50 70.7107 v=100 ht=1.5
shot 2 20 30
shot tree 10 20
shot bank 30 40
shot Ł<&> 60 15
{AT_B}shot 1 350 70.7107
gnss F 2600200 1200200 3.2 session=am
gnss F 2600200 1200200 3.2 session=pm
gnss B 2600100 1200000 session=am
gnss C 2600000 1200100 session=pm
gnss H 2600300 1200200
gnss onF 2600200 1200200
gnss wrong 2600400 1200200 session=am
gnss wrong 2600401 1200200 session=pm
point 1 mark=Grenzstein
point 2 mark=nail
point F kind=control mark=cheville
point H kind=control mark=none
point tree kind=detail
point bank kind=natural
parcel 7 1 2 bank
tape 1 lost 5
"""


@pytest.fixture
def export(tmp_path):
    def export(book, name="job", **options):
        ledger = read_text(book) if isinstance(book, str) else book
        notices = writer.write(ComputedJob(name, ledger, lambda: compute(ledger)), export.path, options)
        objects = {}
        for own in ElementTree.parse(export.path).iterfind("{*}datasection/*/*"):
            values = {child.tag.rpartition("}")[2]: child.text for child in own.iter()}
            objects[values.get("Nummer", next(iter(values)))] = values | {"tid": next(iter(own.attrib.values()))}
        return objects, "\n".join(notices)

    export.path = tmp_path / "points.xtf"
    return export


def accuracy(export, book, point="1", **options):
    return float(export(book, **options)[0][point]["Lagegenauigkeit"])


def test_each_point_goes_where_it_belongs(export):
    objects, notices = export(JOB)
    keys = ("LFPArt", "IstLagezuverlaessig", "Punktzeichen", "IstExaktDefiniert")
    assert {name: tuple(map(own.get, keys)) for name, own in objects.items() if "Geometrie" in own} == {
        "F": ("LFP3", "true", "Bolzen", None),
        "H": ("Hilfsfixpunkt", "false", "unversichert", None),
        "1": (None, "true", "Stein", "true"),
        "2": (None, "false", "weitere", "true"),
        "bank": (None, "false", "unversichert", "false"),
        "onF": (None, "false", "weitere", "true"),
        "wrong": (None, "false", "weitere", "true"),
        "Ł<&>": (None, "false", "weitere", "true"),
    }
    assert objects["F"]["Grenzpunktfunktion"] == "Grenzpunkt"
    assert (objects["F"]["Hoehengeometrie"], objects["F"]["IstHoehenzuverlaessig"]) == ("3.200", "true")
    assert (objects["1"]["Hoehengeometrie"], objects["1"]["IstHoehenzuverlaessig"]) == ("0.000", "false")
    for notice in ("writes them): A, B, C", "detail, left out: tree", "left out: lost", "DMAV allows: wrong"):
        assert notice in notices
    assert "6 points not accepted" not in export(JOB + "fixed U 2600900 1200000 class=5")[1]
    assert "5 points not accepted, written with IstLagezuverlaessig false: 2, H, onF" in notices
    assert "two numbers: F, onF" in notices
    assert notices.count("placeholder") == 4
    assert set(export(JOB, points="accepted")[0]) == {"F", "1", "bank", "LFP3Nachfuehrung", "GSNachfuehrung"}


def test_a_natural_point_is_reliable_only_with_the_proof_that_its_acceptance_does_without(export):
    book = f"{CONTROL}point 1 kind=natural\nparcel 7 A B 1\n"
    book += "gnss 1 2600050 1200050 session=am\ngnss 1 2600050.01 1200050 session=pm\n"
    point = compute(read_text(book)).points["1"]
    assert (point.grade, point.accepted) == (3, True)
    assert export(book)[0]["1"]["IstLagezuverlaessig"] == "false"
    book += "gnss B 2600100 1200000 session=am\ngnss C 2600000 1200100 session=pm\n"
    assert export(book)[0]["1"]["IstLagezuverlaessig"] == "true"


def test_it_reads_back(export):
    export(JOB)
    reading = load(export.path).reading
    points = {own.id: (own.east, own.north, own.height, own.grade, own.kind, own.mark) for own in reading.records}
    assert (len(points), reading.crs, reading.skipped) == (8, "EPSG:2056", [])
    assert points["F"] == ("2600200.000", "1200200.000", "3.200", 1, "control", "bolt")
    # The mutation is not in the land register yet.
    assert points["1"] == ("2600050.000", "1200050.000", "0.000", 5, "boundary", "stone")


@pytest.mark.skipif(not MODELS.is_dir(), reason="the INTERLIS models are not beside this checkout")
@pytest.mark.skipif(not importlib.util.find_spec("ilivalidator"), reason="ilivalidator is not installed")
def test_ilivalidator_passes_it_and_fails_it_when_broken(export):
    export(JOB + DIVIDED.partition("\n")[2].replace(" 2600", " 2601").replace("=7", "=M7"), given="yes")
    assert export.path.read_text(encoding="utf-8").count("</Liegenschaft>") == 2
    text, paths = export.path.read_text(encoding="utf-8"), [export.path]
    for number, (old, new) in enumerate((("7.000", "7.001"), (">Hilfsfixpunkt<", ">LFP3<"))):
        paths.append(export.path.with_name(f"broken{number}.xtf"))
        paths[-1].write_text(text.replace(old, new), encoding="utf-8")
    # Without a model folder, the validator would ask a public repository.
    script = (
        "import sys; from ilivalidator import Ilivalidator as V\n"
        "settings = {V.SETTING_ILIDIRS: sys.argv[1], V.SETTING_ALL_OBJECTS_ACCESSIBLE: True}\n"
        "print('verdicts', [V.validate([path], settings) for path in sys.argv[2:]])"
    )
    run = subprocess.run([sys.executable, "-c", script, MODELS, *paths], capture_output=True, text=True, check=True)
    assert "verdicts [True, False, False]" in run.stdout, run.stderr
    assert "CH020203 is not true" in run.stdout + run.stderr


def test_accuracy_is_the_propagated_one_rounded_up(export):
    settings = "job sigma-centring=0 sigma-ppm=0 sigma-direction=10 sigma-distance=4\n"
    # Along the sight 4 mm. Across it, one direction against the mean of two.
    assert accuracy(export, f"{CONTROL}{settings}{AT_A}shot 1 50 10") == 0.004
    assert accuracy(export, f"{CONTROL}{settings}{AT_A}shot 1 50 100") == 0.020
    assert 0.019 < 100 * 0.010 * math.pi / 200 * math.sqrt(1.5) < 0.020


def test_accuracy_does_not_flatter_simulated_surveys(export):
    noise, squares = random.Random(5), []
    truth = {str(n): (noise.uniform(20, 90), noise.uniform(20, 90)) for n in range(60)}
    book = [CONTROL, "job sigma-centring=0 sigma-ppm=0 sigma-direction=5 sigma-distance=20"]
    for station, east in (("A", 0), ("B", 100)):
        book.append(f"station {station}")
        for name, (e, n) in {**truth, "C": (0, 100), "BA"[east > 0]: (100 - east, 0)}.items():
            direction = (math.atan2(e - east, n) * 200 / math.pi + noise.gauss(0, 0.005)) % 400
            book.append(f"shot {name} {direction:.5f} {math.hypot(e - east, n) + noise.gauss(0, 0.02):.4f}")
    objects = export("\n".join(book))[0]
    for name, (e, n) in truth.items():
        error = math.dist((float(objects[name]["c1"]), float(objects[name]["c2"])), (2600000 + e, 1200000 + n))
        squares.append((error / float(objects[name]["Lagegenauigkeit"])) ** 2)
    # A major semi-axis is at least 1/√2 of the root mean square error.
    assert 0.5 < math.sqrt(sum(squares) / len(squares)) < math.sqrt(2)


def test_a_poor_fit_worsens_accuracy_and_an_outvoted_blunder_does_not(export):
    twice = f"{CONTROL}{AT_A}shot 1 50 70.7107\n{AT_B}shot 1 350 70.7107\n"
    good = accuracy(export, twice)
    # Two determinations 8 cm apart leave their mean 4 cm from each, however well the rest of the job fits.
    others = "".join(f"gnss g{n} {2600200 + n} 1200000 session={name}\n" for n in range(40) for name in "ab")
    assert accuracy(export, twice.replace("350 70.7107", "350 70.79") + others) >= 0.04 / math.sqrt(2) > 0.005 > good
    assert accuracy(export, f"{twice}station C\nshot A 200\nshot B 150\nshot 1 150 75") <= good


def test_repeats_in_one_gnss_session_earn_nothing(export):
    repeats = "".join(f"gnss 1 2600050.00{n % 2} 1200050 session=am\n" for n in range(9))
    assert accuracy(export, CONTROL + repeats) == 0.015


def test_accuracy_that_nothing_gives_is_never_small(export):
    book = f"{CONTROL}fixed U 2600500 1200000 class=5\nstation U orientation=0\nshot 1 0 10\n{AT_A}shot 2 50 10"
    objects = export(book, given="yes")[0]
    found = {name: objects[name]["Lagegenauigkeit"] for name in ("A", "U", "1")}
    assert found == {"A": "0.050", "U": "7.000", "1": "7.000"}
    assert float(objects["2"]["Lagegenauigkeit"]) < 0.01


def test_given_control_has_the_accuracy_of_the_level_and_says_so(export):
    book = f"{CONTROL}fixed K 2600300 1200000 12 class=3\n"
    objects, notices = export(book, given="yes")
    assert (objects["A"]["Lagegenauigkeit"], objects["A"]["Hoehengenauigkeit"]) == ("0.050", "0.075")
    # The ordinance has no figure for a boundary point's height.
    assert (objects["K"]["Lagegenauigkeit"], objects["K"]["Hoehengenauigkeit"]) == ("0.035", "7.000")
    assert "position's accuracy taken from the job's level, not measured: A, B, C, K" in notices
    assert "height's accuracy taken from the job's level, not measured: A\n" in notices
    assert "outside" not in notices and "less accurate" not in notices
    assert export(f"{book}job level=TS4", given="yes")[0]["A"]["Hoehengenauigkeit"] == "0.150"


def test_a_stated_accuracy_is_only_for_given_points_that_nothing_contradicts(export):
    book = f"{CONTROL}fixed U 2600500 1200000 9 class=5\nfixed X 2600000 1200020 class=5\n"
    book += "tape X A 21\ntape X C 79\ntape X B 103\ngnss 1 2600050 1200050"
    objects, notices = export(book, given="yes", **{"given-accuracy": "0,02", "given-height-accuracy": "0.04"})
    assert [objects[name]["Lagegenauigkeit"] for name in "UX1"] == ["0.020", "7.000", "0.015"]
    assert (objects["U"]["Hoehengenauigkeit"], objects["U"]["IstLagezuverlaessig"]) == ("0.040", "false")
    assert "height's accuracy as stated with --set: A, U" in notices
    assert "position's accuracy from the job's adjustment: 1" in notices
    assert "boundary point in TS2 (0.035 m): X (unknown)" in notices


@pytest.mark.parametrize(
    ("level", "kind", "key", "last_kept"),
    [
        ("TS1 tolerance=0.6", "control", "given-accuracy", 149),
        ("TS3", "control", "given-accuracy", 149),
        ("TS4", "control", "given-accuracy", 299),
        ("TS2", "control", "given-height-accuracy", 239),
        ("TS5", "control", "given-height-accuracy", 449),
        ("TS2 tolerance=0.6", "boundary", "given-accuracy", 35),
        ("TS4", "boundary", "given-accuracy", 150),
        ("TS3", "natural", "given-accuracy", 350),
    ],
)
def test_the_swiss_limits_hold_to_the_millimetre(export, level, kind, key, last_kept):
    book = f"{CONTROL}job level={level}\npoint A kind={kind}\nparcel 7 A B C\n"
    for millimetres in (last_kept, last_kept + 0.2):
        figures = {"given-accuracy": "0.01", "given-height-accuracy": "0.01", key: f"{millimetres / 1000:.4f}"}
        notices = export(book, given="yes", **figures)[1]
        assert bool(re.search(r"outside .*: A \(", notices)) == (millimetres > last_kept)


def test_every_point_that_misses_a_limit_is_named(export):
    book = CONTROL + "job sigma-gnss=50\n" + "".join(f"gnss {n} {2600200 + n} 1200000\n" for n in range(20))
    assert ", ".join(f"{n} (0.050 m)" for n in range(20)) in export(book)[1]


def test_adopted_control_is_the_jobs_own(export):
    book = f"{CONTROL}{AT_A}shot T 50 70.7107\n{AT_B}shot T 350 70.7107\npoint T kind=control\n"
    records = list(read_text(f"{book}fixed T 2600050 1200050 class=2").records.values())
    assert isinstance(records[-1].entry, Fixed)
    records[-1] = replace(records[-1], decision=Decision("Anna", "adopt", ("T",)))
    assert accuracy(export, Ledger(records), "T") < 0.005


def test_a_station_is_no_boundary_point_by_default(export):
    objects, notices = export(f"{CONTROL}{AT_A}shot S 50 30\nstation S\nshot A 0\nshot 1 100 10")
    assert (objects["S"]["LFPArt"], "Grenzpunkt" in objects["1"]) == ("Hilfsfixpunkt", True)
    assert "written as control (enter: point ID kind=…): S" in notices


def test_identities_are_stable_and_distinct(export):
    def tids(book, **options):
        return {name: own["tid"] for name, own in export(book, **options)[0].items()}

    first, office = tids(JOB), {"nbident": "BE0200000001", "mutation": "12"}
    assert len(set(first.values())) == len(first)
    assert first.items() < tids(JOB + "gnss 0 2600009 1200009", date="2030-01-01").items()
    assert set(first.values()).isdisjoint(tids(JOB, name="other").values())
    assert tids(JOB, **office) == tids(JOB, name="replica", **office)


def test_the_mutation_is_as_stated(export):
    objects, notices = export(JOB, nbident="BE02", mutation="12", description="Müller & fils", date="2026-03-15")
    keys = ("NBIdent", "Identifikator", "Beschreibung", "GueltigerEintrag")
    assert [objects["GSNachfuehrung"][key] for key in keys] == ["BE02", "12", "Müller & fils", "2026-03-15T00:00:00"]
    assert "placeholder" not in notices


def test_ids_made_up_on_reading_are_undone(export):
    objects = export(f"{CONTROL}gnss BE0200000108:51 2600001 1200001\ngnss _ABCDEFGH2 2600002 1200002")[0]
    assert (objects["51"]["NBIdent"], objects["Grenzpunkt"]["c1"]) == ("BE0200000108", "2600002.000")


def test_a_local_job_in_range_is_written_with_a_notice(export):
    assert "the job is local" in export("gnss 1 2600001 1200001")[1]


@pytest.mark.parametrize(
    ("book", "options", "cause"),
    [
        ("gnss 1 1000 2000", {}, "DMAV needs a job with crs=LV95"),
        ("job crs=LV03\ngnss 1 600000 200000", {}, "this job is in EPSG:21781; start a job with crs=LV95"),
        (CONTROL + "gnss 1 2900000 1200000", {}, 'point "1" at 2900000.000, 1200000.000 lies outside'),
        (CONTROL + "gnss 1 2600001 1200001 5400", {}, "--set heights=no"),
        (CONTROL + "gnss 1234567890123 2600001 1200001", {}, '"1234567890123" is longer than the 12'),
        (CONTROL + "gnss 1 2600001 1200001\ngnss 2 2600001.0004 1200001", {}, '"1" and "2" lie on one spot'),
        (CONTROL, {}, "--set given=yes"),
        (JOB + "point bank mark=stone", {}, "kind=boundary"),
        (JOB, {"given-accuracy": "0.02"}, "only --set given=yes"),
        (JOB, {"given": "yes", "given-height-accuracy": "8"}, "in metres, from 0.001 to 7"),
        (JOB, {"given": "yes", "given-accuracy": "nan"}, "in metres"),
        (JOB, {"date": "15.03.2026"}, "a day like"),
        (JOB, {"description": "x" * 61}, "longer than the 60"),
        (JOB, {"mutation": "a\tb"}, "does not allow"),
    ],
    ids=range(14),
)
def test_what_does_not_fit_is_refused(export, book, options, cause):
    with pytest.raises(InputError, match=re.escape(cause)):
        export(book, **options)


def test_marks_are_known_by_whole_names_in_four_languages():
    names = ("Stein", "borne artificielle", "BULLONE", "pipe", "piquet", "croce_scolpito.croce", "non matérialisé")
    assert list(map(known_mark, names)) == ["stone", "plastic", "bolt", "pipe", "stake", "cross", "unmarked"]
    assert known_mark("stone, missing") is None
