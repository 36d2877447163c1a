"""Parcels and buildings from the cadastre's files. The areas are those of squares, circles and segments."""

import math

import pytest

from jalon.book.entries import Note
from jalon.book.ledger import Ledger
from jalon.cli.read import reading_json
from jalon.engine.compute import compute
from jalon.errors import InputError
from jalon.importing.importer import read_files
from jalon.importing.load import load
from jalon.jobs.import_preview import RepeatedFileError, TrialImport
from jalon.readers.options import NO_HINTS, read_hints
from tests.readers.test_interlis import dmav, element
from tests.support.paths import SHARED

GERMAN = "LSNachfuehrung Grenzpunkt ProjGrundstueck ProjLiegenschaft Grundstueck Liegenschaft BoFlaeche Geometrie"
FRENCH = "Mise_a_jourBF Point_limite ImmeubleProj Bien_fondsProj Immeuble Bien_fonds SurfaceCS Geometrie"
ITALIAN = "Tenuta_a_giornoBI Punto_di_confine FondoProg Bene_immobileProg Fondo Bene_immobile SuperficieCS Geometria"


def at(place):
    east, north = map(float, place.lstrip("~").split(","))
    return f"{2600000 + east:.3f} {1200000 + north:.3f}"


def edges(lines, owner="@"):
    """`~` marks a point on an arc."""
    for line in lines:
        first, *rest = line.split()
        yield from (f"OBJE 1 {owner}", f"STPT {at(first)}")
        yield from (*(f"{'ARCP' if place[0] == '~' else 'LIPT'} {at(place)}" for place in rest), "ELIN")


def itf(lines, parcels, projected=(), points=(), buildings=(), names=GERMAN):
    mutations, marks, new_owners, new, owners, legal, cover, geometry = names.split()
    numbers = dict.fromkeys(number for number, _inner in parcels)
    tables = {
        "LFP3": [f"OBJE 1 1 BE01 P{north} {at(f'0,-{north}')} @ 2.0 0 @ @ 2 1" for north in (150, 900)],
        mutations: ["OBJE 1 BE01 6 Old 1 @ @ @ @", "OBJE 2 BE01 7 New 0 @ @ @ @"],
        marks: [f"OBJE 1 {origin} {name} {at(place)} 2.0 0 0 0 1" for origin, name, place in points],
        new_owners: [f"OBJE {number} 2 BE01 {number} @ 0 0 0 @" for number, _line in projected],
        new: [f"OBJE {number} {number} @ 200" for number, _line in projected],
        f"{new}_{geometry}": [row for number, line in projected for row in edges([line], number)],
        owners: [f"OBJE {number} 1 BE01 {number} @ 0 0 0 @" for number in (*numbers, 99)],
        f"{legal}_{geometry}": edges(lines),
        legal: [f"OBJE 1 {number} @ {at(inner)} 400" for number, inner in parcels],
        "SelbstRecht": ["OBJE 1 99 @ 50"],
        "SelbstRecht_Geometrie": edges(["0,0 0,10 10,10 0,0"], 1),
        f"{cover}_{geometry}": edges(line for line, _inner, _kind in buildings),
        cover: [f"OBJE 1 1 {at(inner)} 0 {kind}" for _line, inner, kind in buildings],
    }
    body = [line for name, rows in tables.items() for line in (f"TABL {name}", *rows, "ETAB")]
    return "\n".join(["SCNT", "////", "MTID X", "MODL DM01AVCH24LV95D", "TOPI T", *body, "ETOP", "EMOD", "ENDE", ""])


def street(names=GERMAN, count=6):
    """Squares of 20 m in a row. Mutation 7 halves the first, and the first and the last have a house."""
    lines = [f"{20 * n},0 {20 * n},20" for n in range(count + 1)]
    lines += [f"{20 * n},{north} {20 * n + 20},{north}" for n in range(count) for north in (0, 20)]
    halves = [(1, "0,0 0,20 10,20 10,0 0,0"), (11, "10,0 20,0 20,20 10,20 10,0")]
    cover = [
        ("2,2 2,8 8,8 8,2 2,2", "5,5", 0),
        ("102,2 102,8 108,8 102,2", "103,6", 0),
        ("2,9 2,12 8,9 2,9", "3,10", 7),
    ]
    points = [(1, "A", "0,0"), (2, "N", "10,0")]
    return itf(lines, [(n + 1, f"{20 * n + 5},5") for n in range(count)], halves, points, cover, names)


@pytest.fixture
def saved(tmp_path):
    def save(text, name="commune.itf"):
        (tmp_path / name).write_text(text)
        return tmp_path / name

    return save


def computed(path, *assumed, grade=None):
    notices = read_files([path], ledger := Ledger(), read_hints(grade, assumed))
    return compute(ledger), "\n".join(notices)


def areas(path):
    return {name: parcel.area for name, parcel in computed(path)[0].parcels.items()}


@pytest.mark.parametrize("names", [GERMAN, FRENCH, ITALIAN])
def test_parcels_buildings_and_a_pending_mutation(saved, names):
    result, notices = computed(path := saved(street(names)), grade=1)
    assert {name: (p.area, p.registered) for name, p in result.parcels.items()} == dict.fromkeys("123456", (400, 400))
    assert sorted(outline.area for outline in result.outlines.values()) == [18, 36]
    assert reading_json(load(path))["counts"] == {"parcels": 6, "mutations": 1, "buildings": 2}
    assert "2 points of a pending mutation, taken as designs to set out: N, _" in notices
    # --class makes control neither of a design nor of a vertex.
    assert {name for name, point in result.points.items() if point.grade == 1} == {"A", "P150", "P900"}
    assert not result.points["N"].accepted


def test_holes_and_parts(saved):
    lines = ["0,0 0,40 40,40 40,0 0,0", "10,10 ~15,15 20,10 ~15,5 10,10", "0,0 5,20 2,20 0,0", "50,0 50,9 59,0 50,0"]
    found = areas(saved(itf(lines, [(1, "30,30"), (2, "15,10"), (3, "3,19"), (2, "51,1")])))
    assert found == pytest.approx({"1": 1600 - 25 * math.pi - 30, "2/1": 25 * math.pi, "2/2": 40.5, "3": 30})


@pytest.mark.parametrize("sagitta", [0.001, 0.01, 3, 9.99, 10, 10.01, 17, 60, -3, -17])
def test_an_arc_keeps_its_area(saved, sagitta):
    lines = [f"0,0 ~10,{sagitta} 20,0", "20,0 90,-1 90,-90 -70,-90 -70,-1 0,0"]
    radius = (100 + sagitta**2) / (2 * sagitta)
    angle = 4 * math.atan(abs(sagitta) / 10)
    segment = math.copysign(radius**2 * (angle - math.sin(angle)) / 2, sagitta)
    assert areas(saved(itf(lines, [(1, "10,-80")]))) == {"1": pytest.approx(160 * 89 + 90 + segment, abs=0.03)}


def test_an_arc_may_overlap_its_neighbour(saved):
    # The arc leaves 0,0 south of the straight side, by 3 cm at most, and crosses it.
    lines = ["0,0 ~10,0.8 20,4", "0,0 20,0", "20,0 20,4", "20,4 20,20 0,20 0,0", "0,0 0,-20 20,-20 20,0"]
    result, notices = computed(saved(itf(lines, [(1, "5,10"), (2, "19,1"), (3, "5,-10")])))
    assert "skipped" not in notices and sorted(result.parcels) == ["1", "2", "3"]
    assert result.parcels["3"].area == 400


@pytest.mark.parametrize("damage", ["LIPT 2600120.000", "LIPT 1 2", "LIXT 2600120.000 1200020.000", "ELIN"])
def test_a_face_that_cannot_be_built_costs_only_itself(saved, damage):
    text = street().replace(f"LIPT {at('120,20')}", damage, 1)
    result, notices = computed(saved(text))
    line = text.splitlines().index(f"OBJE 1 6 @ {at('105,5')} 400") + 1
    assert sorted(result.parcels) == list("12345") and f':{line}: skipped: parcel "6": no edges close' in notices


def test_two_parcels_in_one_face_are_both_reported(saved):
    result, notices = computed(saved(itf(["0,0 0,20 20,20 0,0"], [(1, "1,5"), (2, "1,9")])))
    assert not result.parcels and notices.count("as if an edge was missing") == 2


@pytest.mark.parametrize(
    ("assumed", "parcels", "houses"),
    [
        (["parcels=5"], "456", 1),
        (["parcels=4"], "345", 0),
        (["parcels=2"], "123", 1),
        (["around=2600070,1200010", "radius=2"], "4", 0),
    ],
)
def test_a_limit_keeps_parcels_whole_and_the_control_nearby(saved, assumed, parcels, houses):
    result, _notices = computed(saved(street()), *assumed)
    assert {name: parcel.area for name, parcel in result.parcels.items()} == dict.fromkeys(parcels, 400)
    assert len(result.outlines) == houses and not result.undetermined
    assert "P150" in result.points and "P900" not in result.points and ("N" in result.points) == ("1" in parcels)


def test_an_unknown_parcel_is_refused(saved):
    with pytest.raises(InputError, match='no parcel "99"'):
        computed(saved(street()), "parcels=1,99")


def test_a_second_import_adds_only_what_is_new(saved):
    whole = TrialImport([]).add(saved(street()), NO_HINTS).records
    trial = TrialImport([])
    added = trial.add(saved(street()), read_hints(None, ["parcels=1"])).records
    added += trial.add(saved(street(), "a.itf"), read_hints(None, ["parcels=6"])).records
    added += trial.add(saved(street(), "b.itf"), NO_HINTS).records
    # The limited imports also note the numbers that they left out.
    added = [record for record in added if not isinstance(record.entry, Note)]
    assert sorted(repr(record.entry) for record in added) == sorted(repr(record.entry) for record in whole)
    with pytest.raises(RepeatedFileError):
        trial.add(saved(street(), "c.itf"), NO_HINTS)


def test_a_job_that_has_the_points_as_given_keeps_them(saved):
    trial = TrialImport([])
    trial.add(saved(itf([], [], points=[(1, "A", "0,0"), (2, "N", "10,0")])), NO_HINTS)
    added = trial.add(saved(street()), NO_HINTS).records
    assert added and not {"A", "N", "P150"} & {record.statement.fields.get("id") for record in added}


def test_dmav_follows_the_land_register(saved):
    def surface(*rings):
        def coord(place):
            return "<coord><c1>{}</c1><c2>{}</c2></coord>".format(*at(place).split())

        return "".join(f"<polyline>{''.join(map(coord, ring.split()))}</polyline>" for ring in rings)

    def parcel(tid, number, *rings, **links):
        face = element("Liegenschaft", Geometrie=surface(*rings), Flaechenmass="392", Grundstueck=f">{tid}")
        return element("Grundstueck", tid=tid, Nummer=number, **links) + face

    square, hole = "0,0 0,20 20,20 20,0 0,0", "2,2 2,6 6,6 2,2"
    text = dmav(
        "Grundstuecke",
        element("GSNachfuehrung", tid="old", Grundbucheintrag="2020-01-01T00:00:00"),
        element("GSNachfuehrung", tid="new", Identifikator="7"),
        parcel("a", "1", square, Entstehung=">old", Untergang=">old"),
        parcel("b", "2", square, hole, Entstehung=">old", Untergang=">new"),
        parcel("c", "3", square, hole, Entstehung=">new"),
        parcel("d", "4", "30,0 30,9 39,9", Entstehung=">old"),
    )
    result, notices = computed(path := saved(text, "commune.xtf"))
    assert {name: (p.area, p.registered) for name, p in result.parcels.items()} == {"2": (392, 392)}
    assert reading_json(load(path))["counts"]["mutations"] == 1 and ':7: skipped: parcel "4": its edges' in notices


def test_a_real_commune_has_its_registered_areas():
    if not (path := SHARED / "more-cases/mutation/kammersrohr.itf").exists():
        pytest.skip("the reference material is absent")
    parcels = computed(path)[0].parcels.values()
    assert len(parcels) == 34 and all(round(parcel.area) == parcel.registered for parcel in parcels)
