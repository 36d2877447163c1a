import random
from contextlib import suppress

import pytest

from jalon.engine.compute import compute
from jalon.errors import InputError
from jalon.importing.load import load
from jalon.jobs.inputs import read_inputs
from jalon.readers.interlis import itf, xtf
from jalon.readers.options import Hints
from tests.support.paths import SHARED

SAMPLES = SHARED / "interlis"
HERE, THERE = "2600010.000 1200020.000", "2600030.000 1200040.000"
MUTATIONS = ("OBJE 1 BE01 7 Neue_Grenze 1 20240102 @ @ @", "OBJE 2 BE02 8 Projekt 0 20240102 @ @ @")
GERMAN = ("LFP3", "LSNachfuehrung", "Grenzpunkt", "GEMNachfuehrung", "Hoheitsgrenzpunkt")


def transfer(control=(), boundary=(), territorial=(), model="DM01AVCH24LV95D", names=GERMAN):
    def table(name, rows):
        return [f"TABL {name}", *rows, "ETAB"]

    topics = (
        table(names[0], control),
        table(names[1], MUTATIONS) + table(names[2], boundary),
        table(names[3], ["OBJE 2 BE09 1 Gemeinde 1 20240102 @"]) + table(names[4], territorial),
    )
    body = [line for number, lines in enumerate(topics) for line in (f"TOPI T{number}", *lines, "ETOP")]
    return "\r\n".join(["SCNT", "OBJE in a comment", "////", "MTID X", f"MODL {model}", *body, "EMOD", "ENDE", ""])


def lfp(number="51", place=HERE, area="BE01", quality="2.0 0", mark="2"):
    return f"OBJE 9 1 {area} {number} {place} 540.120 {quality} 3.0 0 {mark} 1"


def element(name, **values):
    children = (
        f"<{key} ili:ref='{value[1:]}'/>" if value.startswith(">") else f"<{key}>{value}</{key}>"
        for key, value in values.items()
        if key != "tid" and value is not None
    )
    return f"<{name} ili:tid='{values.get('tid', 'p')}'>{''.join(children)}</{name}>"


def coord(east):
    return f"<geom:coord><geom:c1>{2600000 + east}.000</geom:c1><geom:c2>1200000.000</geom:c2></geom:coord>"


def dmav_point(name, number, **values):
    usual = {
        "Lagegenauigkeit": "0.02",
        "IstLagezuverlaessig": "true",
        "IstExaktDefiniert": "true",
        "Entstehung": ">old",
    }
    return element(name, **{"Nummer": str(number), "Geometrie": coord(number), **usual, **values})


def dmav(topic, *objects):
    spaces = "xmlns:ili='http://www.interlis.ch/xtf/2.4/INTERLIS' xmlns:geom='http://www.interlis.ch/geometry/1.0'"
    body = "\n".join(objects)
    return f"<ili:transfer {spaces}><ili:datasection><{topic}>\n{body}\n</{topic}></ili:datasection></ili:transfer>"


PARCELS = dmav(
    "Grundstuecke",
    element("GSNachfuehrung", tid="old", Grundbucheintrag="2020-01-01T00:00:00"),
    element("GSNachfuehrung", tid="pending"),
    dmav_point("Grenzpunkt", 1, Punktzeichen="Kreuz", Hoehengeometrie="501.5", IstHoheitsgrenzpunkt="true"),
    dmav_point("Grenzpunkt", 2, Lagegenauigkeit="0.35"),
    dmav_point("Grenzpunkt", 3, IstLagezuverlaessig="false"),
    dmav_point("Grenzpunkt", 4, IstExaktDefiniert="false"),
    dmav_point("Grenzpunkt", 5, Entstehung=">pending"),
    dmav_point("Grenzpunkt", 6, Untergang=">pending"),
    dmav_point("Grenzpunkt", 7, Untergang=">old"),
    dmav_point("Grenzpunkt", 8, Entstehung=">elsewhere"),
    dmav_point("Grenzpunkt", 9).replace("ili:tid", "ili:operation='DELETE' ili:tid"),
    element("Bergwerk", Nummer="12"),
)


@pytest.fixture
def save(tmp_path):
    def save(text, encoding="latin-1"):
        (path := tmp_path / "cadastre").write_bytes(text.encode(encoding))
        return path

    return save


def read(text):
    return (itf if text.startswith("SCNT") else xtf).read(text.encode(), Hints())


def computed(path):
    return compute(read_inputs([path])[0])


def grades(text):
    return {own.id: own.grade for own in read(text).records}


def remarks(text):
    reading = read(text)
    return "\n".join(f"{line}: {what}" for line, what in (*reading.skipped, *reading.assumptions))


@pytest.mark.parametrize(
    ("model", "names"),
    [
        ("DM01AVCH24LV95D", GERMAN),
        ("DM01AVSO24LV95", ("Hilfsfixpunkt", *GERMAN[1:])),
        ("MD01MOCH24MN95F", ("PFP3", "Mise_a_jourBF", "Point_limite", "Mise_a_jourCOM", "Point_limite_ter")),
        (
            "MD01MUCH24MN95I",
            ("PFP3", "Tenuta_a_giornoBI", "Punto_di_confine", "Tenuta_a_giorno_Comune", "PCGiurisdizionale"),
        ),
    ],
)
def test_an_itf_gives_points_with_class_kind_and_mark(model, names):
    boundary, territorial = f"OBJE 3 1 17 {THERE} 3.5 0 5 0 1", "OBJE 4 2 18 2600050.000 1200060.000 1.0 0 0 1 0"
    reading = read(transfer([lfp()], [boundary], [territorial], model, names))
    assert [(*own[1:5], *own[6:9]) for own in reading.records] == [
        ("51", "2600010.000", "1200020.000", "540.120", 1, "control", "bolt"),
        ("17", "2600030.000", "1200040.000", None, 3, "boundary", "cross"),
        ("18", "2600050.000", "1200060.000", None, 3, "boundary", "stone"),
    ]
    assert (reading.crs, reading.skipped, reading.assumptions) == ("EPSG:2056", [], [])


def test_lfp1_and_lfp2_have_their_mark_last():
    reading = read(transfer([f"OBJE 9 1 CH03 51 {HERE} @ 1.0 0 @ @ 1 0"], names=("LFP2", *GERMAN[1:])))
    assert [(own.height, own.code, own.mark) for own in reading.records] == [(None, "LFP2", "stone")]


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        (f"1 17 {HERE} 2.0 1 0 0 1", "not stated to be reliable"),
        (f"1 17 {HERE} 2.0 @ 0 0 1", "not stated to be reliable"),
        (f"1 17 {HERE} 35.0 0 0 0 1", "less accurate than the 3.5 cm"),
        (f"1 17 {HERE} 0.0 0 0 0 1", "unknown accuracy"),
        (f"1 17 {HERE} 2.0 0 6 1 1", "not exactly defined"),
        (f"2 17 {HERE} 2.0 0 0 0 1", "projected"),
        (f"3 17 {HERE} 2.0 0 0 0 1", "mutation that the file does not hold"),
    ],
)
def test_a_point_that_the_file_does_not_vouch_for_is_not_accepted(save, row, cause):
    text = transfer(boundary=[f"OBJE 5 {row}"])
    point = computed(save(text)).points["17"]
    assert (point.grade, point.accepted) == (5, False)
    assert cause in remarks(text)


@pytest.mark.parametrize(("tolerance", "grade"), [(0.06, 3), (0.05, 5)])
def test_a_job_s_own_tolerance_holds_for_given_boundary_points(save, tmp_path, tolerance, grade):
    (book := tmp_path / "settings").write_text(f"job tolerance={tolerance}")
    ledger, notices = read_inputs([save(transfer(boundary=[f"OBJE 5 1 17 {HERE} 2.0 0 0 0 1"])), book])
    assert compute(ledger).points["17"].grade == grade
    assert any("less accurate than this job asks" in notice for notice in notices) == (grade == 5)


def test_control_has_its_own_limit():
    text = transfer([lfp("1", quality="5.0 0"), lfp("2", THERE, quality="5.1 0")])
    assert grades(text) == {"1": 1, "2": 5}
    assert "class 2 all the same, as --class says: 2" in itf.read(text.encode(), Hints(2)).assumptions[0].text


@pytest.mark.parametrize("encoding", ["latin-1", "utf-8", "utf-8-sig", "utf-16"])
def test_continuations_blanks_and_accents(save, encoding):
    text = transfer([f"OBJE 9 1 BE01 Pré_1 \\\r\nCONT {HERE} @ \\\r\nCONT 2.0 0 @ @ 0 1", lfp("2", THERE)])
    records = load(save(text, encoding)).reading.records
    assert [(own.line, own.id, own.height) for own in records] == [(8, "Pré 1", None), (11, "2", "540.120")]


def test_an_unnumbered_point_has_the_same_id_in_every_file():
    (alone,) = grades(transfer(boundary=["OBJE 5 1 @ 2600001.0 1200000 2.0 0 0 0 1"]))
    others = grades(PARCELS.replace("<Nummer>1</Nummer>", "").replace("<Nummer>2</Nummer>", ""))
    assert (alone[0], len(alone)) == ("_", 10)
    assert alone in others
    assert len(others) == 7


def test_equal_numbers_stay_apart():
    twice = [f"OBJE 5 1 9 {HERE} 2.0 0 0 0 1", f"OBJE 6 1 9 {THERE} 2.0 0 0 0 1"]
    assert list(grades(transfer([lfp(), lfp(place=THERE, area="BE02")], twice))) == [
        "BE01:51",
        "BE02:51",
        "9@2600010.000/1200020.000",
        "9@2600030.000/1200040.000",
    ]


@pytest.mark.parametrize("copy", [f"51 {HERE}", f"@ {HERE}", "51 2600010.001 1200020.000"])
def test_a_point_in_two_topics_is_one_point(save, copy):
    result = computed(save(transfer([lfp()], territorial=[f"OBJE 4 2 {copy} 2.0 0 2 1 0"])))
    assert {name: (own.east, own.grade, own.kind, own.accepted) for name, own in result.points.items()} == {
        "51": (2600010, 1, "control", True)
    }
    assert grades(transfer([lfp()], territorial=[f"OBJE 4 2 {copy} 2.0 1 2 1 0"])) == {"51": 5}


def test_cantonal_models_add_attributes_and_shift_marks():
    rows = [lfp(mark="7") + " 0"]
    assert read(transfer(rows, model="MD01MUTI7MN95")).records[0].mark == "unmarked"
    assert read(transfer(rows, model="DM01AVXY24")).records[0].mark is None
    assert "5: Jalon does not know the cantonal model" in remarks(transfer(rows, model="DM01AVXY24"))


@pytest.mark.parametrize(
    "row",
    [
        lfp() + " 0",
        lfp()[:-4],
        lfp() + " \\",
        lfp(mark="8"),
        lfp(quality="2.0 ja"),
        lfp(quality="two 0"),
        lfp(place="1200020.000 2600010.000"),
        lfp(place="600010.000 200020.000"),
        lfp(place="@ @"),
        lfp("5\u200b1"),
        lfp().replace("OBJE", "OBJ"),
    ],
)
def test_a_damaged_line_is_skipped_by_number(row):
    reading = read(transfer([lfp("1", THERE), row, lfp("2", THERE)]))
    assert ([own.id for own in reading.records], [own.line for own in reading.skipped]) == (["1", "2"], [9])


def test_lv03_is_told_by_its_coordinates():
    assert read(transfer([lfp(place="600010.000 200020.000")], model="DM01AVCH24D")).crs == "EPSG:21781"


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (transfer([lfp()])[:-13], "cut short"),
        (transfer([lfp()], model="Leitungen"), 'cadastre:5: the model is "Leitungen"'),
        (transfer([lfp()], names=("HFP3", *GERMAN[1:])), "no control or boundary points; tables left out: HFP3"),
        (dmav("Wald", dmav_point("Grenzpunkt", 1)), "tables left out: Grenzpunkt"),
        (PARCELS[:-30], "cut short"),
        ("<!DOCTYPE transfer [<!ENTITY a 'b'>]>" + PARCELS, "refused"),
    ],
    ids=range(6),
)
def test_refusals_name_their_cause(save, text, cause):
    with pytest.raises(InputError, match=cause):
        load(save(text))


def test_dmav_boundary_points_follow_the_land_register():
    assert grades(PARCELS) == {"1": 3, "2": 5, "3": 5, "4": 5, "5": 5, "6": 3, "8": 5}
    assert read(PARCELS).records[0][4:11] == ("501.5", "Hoheitsgrenzpunkt", 3, "boundary", "cross", 0.02, False)
    assert '10: 2 deleted or replaced points, such as "7", "9"' in remarks(PARCELS)
    assert "tables left out: Bergwerk" in remarks(PARCELS)


def test_dmav_control_that_is_gone_is_left_out():
    third = dmav_point("LFP3", 1, LFPArt="Hilfsfixpunkt"), dmav_point("LFP3", 2, Untergang=">m")
    assert [(own.id, own.code) for own in read(dmav("FixpunkteAVKategorie3", *third)).records] == [
        ("1", "Hilfsfixpunkt")
    ]
    first = (dmav_point("LFP1", n, Status=word) for n, word in enumerate(("Aktiv", "Deklassiert", "Zerstoert")))
    assert grades(dmav("FixpunkteLV", *first)) == {"0": 1, "1": 5}


def test_of_an_lfp2_the_current_version_is_read():
    def version(east, mutation, point="a", **more):
        return element(
            "FixpunktVersion", Geometrie=coord(east), LageGen="0.02", LageZuv="ja", FPN=mutation, FP=f">{point}", **more
        )

    text = dmav(
        "FPDS2",
        *(element("Fixpunkt", tid=name, Art=art, Nummer=name) for name, art in (("a", "LFP2"), ("h", "HFP2"))),
        element("FixpunkteNachfuehrung", tid="done", Status="abgeschlossen"),
        element("FixpunkteNachfuehrung", tid="open", Status="in_Bearbeitung"),
        version(1, ">done", UntergegangenAm="2020-01-01"),
        version(2, ">done"),
        version(3, ">open"),
        version(4, ">done", "h"),
    )
    assert [(own.id, own.east, own.grade) for own in read(text).records] == [("a", "2600002.000", 1)]
    assert grades(text.replace("0.02", "0.2")) == {"a": 5}


@pytest.mark.parametrize(("model", "yes"), [("DM01AVCH24LV95D", "ja"), ("DM01AVCH24LV95D_ili2", "true")])
def test_dm01_as_xtf_has_centimetres(save, model, yes):
    topic = f"{model}.Liegenschaften"
    points = "".join(
        f"<{topic}.Grenzpunkt TID='{n}'><Entstehung REF='m'/><Identifikator>{n}</Identifikator><Geometrie><COORD>"
        f"<C1>260000{n}.5</C1><C2>1200000.5</C2></COORD></Geometrie><LageGen>{n}.0</LageGen><LageZuv>{yes}</LageZuv>"
        f"<Punktzeichen>Stein</Punktzeichen><ExaktDefiniert>{yes.title()}</ExaktDefiniert></{topic}.Grenzpunkt>"
        for n in (3, 4)
    )
    mutation = f"<{topic}.LSNachfuehrung TID='m'><Gueltigkeit>gueltig</Gueltigkeit></{topic}.LSNachfuehrung>"
    text = f"<TRANSFER><DATASECTION><{topic} BID='b'>{points}{mutation}</{topic}></DATASECTION></TRANSFER>"
    found = computed(save(text)).points
    assert [(own.east, own.grade, own.mark) for own in found.values()] == [
        (2600003.5, 3, "stone"),
        (2600004.5, 5, "stone"),
    ]


@pytest.mark.parametrize("text", [transfer([lfp()], [f"OBJE 3 1 @ {THERE} 3.5 0 5 0 1"]), PARCELS], ids=["itf", "xtf"])
def test_only_input_errors_come_of_damage(text):
    noise, reader, readable = random.Random(1), itf if text.startswith("SCNT") else xtf, 0
    for _ in range(200):
        data = bytearray(text.encode())
        at = noise.randrange(len(data))
        data[at : at + noise.randrange(3)] = noise.choice([b"", b"@", b" ", b"\\\n", b"\xff", b"\0", b"9e99", b"_"])
        with suppress(InputError):
            readable += bool(reader.read(bytes(data), Hints()).records)
    assert readable > 20


@pytest.mark.skipif(not SAMPLES.is_dir(), reason="the INTERLIS samples are not beside this checkout")
def test_real_control_and_twin_samples():
    bern = computed(SAMPLES / "lfp3_dm01-real-extract.itf").points
    first = bern["91262100"]
    assert len(bern) == 113
    assert (first.east, first.north, first.height, first.grade) == (2589897.982, 1227184.223, 1044.197, 1)
    old, new = (load(SAMPLES / name).reading for name in ("gs_dm01-minimal.itf", "gs_dmav-minimal.xtf"))
    # The twins differ in their mutations, and so in which points are designs.
    listed = [[point[1:-1] for point in twin.records if point.code != "vertex"] for twin in (old, new)]
    assert listed[0] == listed[1] and len(listed[0]) == 8
