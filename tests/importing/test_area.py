"""`--assume around= radius=` limits the points with coordinates alone."""

import pytest

from jalon import compute_files
from jalon.book.ledger import Ledger
from jalon.cli.read import reading_json
from jalon.errors import InputError
from jalon.importing.area import for_files
from jalon.importing.importer import read_files
from jalon.importing.load import load
from jalon.jobs.import_preview import TrialImport
from jalon.readers.options import read_hints
from tests.support.instrument_samples import save

POINTS = {"A": (1000, 2000), "near": (1030, 2040), "far": (1030, 2041), "tower": (5000, 2000), "remote": (9000, 9000)}
SIGHTS = ("23=2111", "2=A", "5=tower", "7=0.0", "5=new", "7=100.0", "11=900.000")


@pytest.fixture
def control(tmp_path):
    rows = (f"{name};{east}.000;{north}.000" for name, (east, north) in POINTS.items())
    return save(tmp_path, "Point;East;North", *rows, name="control")


@pytest.mark.parametrize("around", ["A", "1000,2000"])
def test_points_beyond_the_radius_are_left_out_and_counted(control, around):
    hints = read_hints(None, [f"around={around}", "radius=50"])
    assert any("3 of its 5 points" in notice for notice in read_files([control], Ledger(), hints))
    assert [point["id"] for point in reading_json(load(control, hints))["points"]] == ["A", "near"]


def test_observations_and_the_control_that_they_sight_stay_in_any_order(control, tmp_path):
    sights, assumed = save(tmp_path, *SIGHTS), ["around=A", "radius=10"]
    points = compute_files(control, sights, assume=assumed)["points"]
    assert set(points) == {"A", "tower", "new"}
    assert (points["new"]["east"], points["new"]["north"]) == pytest.approx((1000, 1100))
    for paths, together in (([control, sights], True), ([sights, control], False)):
        trial, hints = TrialImport([]), read_hints(None, assumed)
        records = [r for path in paths for r in trial.add(path, for_files(paths, hints) if together else hints).records]
        assert {r.statement.fields["id"] for r in records if r.statement.verb == "fixed"} == {"A", "tower"}


def test_a_field_book_s_given_points_are_limited_too(tmp_path):
    lines = [f"fixed {name} {east} {north}" for name, (east, north) in POINTS.items()]
    book = save(tmp_path, *lines, "point remote code=X", "station A", "shot tower 0", "shot new 100 20")
    result = compute_files(book, assume=["around=A", "radius=10"])
    assert (set(result["points"]), result["undetermined"]) == ({"A", "tower", "new"}, [])


@pytest.mark.parametrize(
    ("assumed", "cause"),
    [
        ("around=A", "both around"),
        ("around=A radius=0", "above 0"),
        ("around=A radius=wide", "radius"),
        ("around=Z radius=5", "no coordinates"),
        ("around=1000,1900 radius=5", "nearest is 100 m away"),
    ],
)
def test_an_area_that_cannot_be_used_is_refused(control, assumed, cause):
    with pytest.raises(InputError, match=cause):
        compute_files(control, assume=assumed.split())
