"""`jalon adjust` and `jalon export`."""

import json
import math
import subprocess
import sys

import pytest

from jalon.jobs.adjust import Choice, adjust_survey, read_survey
from jalon.presentation.json.adjustment import adjustment_json
from jalon.readers.options import NO_HINTS
from tests.support.paths import SHARED

CASES = SHARED / "cases" / "networks"

# A loop of three equal lines that misses by 6 mm: each takes 2 mm, and has a third of the redundancy.
LOOP = """<gama-local><network><parameters sigma-apr="4" sigma-act="{}"/><points-observations>
<point id="A" z="100" fix="z"/><point id="[bold]B" adj="z"/><point id="C" adj="z"/><height-differences>
<dh from="A" to="[bold]B" val="1.002" stdev="2"/>
<dh from="[bold]B" to="C" val="1.002" stdev="2"/>
<dh from="C" to="A" val="-1.998" stdev="2"/>
</height-differences></points-observations></network></gama-local>"""

# A square of 100 m, with its middle M seen from three corners and a spur S.
BOOK = """fixed A 0 0
fixed B 100 0
fixed C 100 100
station A
shot B 100 100
shot C 50 141.4214
shot M 50 70.7107
shot S 0 20
station B
shot A 300 100
shot C 0 100
shot M 350 70.7107
station C
shot A 250 141.4214
shot B 200 100
shot M 250 70.7107
"""


def saved(folder, name, text):
    (folder / name).write_text(text, encoding="utf-8")
    return folder / name


def adjusted(path, **choice):
    survey, _ = read_survey([path], NO_HINTS, Choice(**choice))
    return json.loads("".join(adjustment_json(adjust_survey(survey))))


@pytest.mark.parametrize(("actual", "scale"), [("apriori", 1), ("aposteriori", math.sqrt(3))])
def test_a_levelling_loop_by_the_textbook(tmp_path, actual, scale):
    found = adjusted(saved(tmp_path, "loop.gkf", LOOP.format(actual)))
    assert (found["dof"], found["m0"]) == pytest.approx((1, 4 * math.sqrt(3)))
    point, first = found["points"]["C"], found["observations"][0]
    assert (point["z"], point["height_sigma"]) == pytest.approx((102, 0.002 * math.sqrt(2 / 3) * scale))
    assert (first["residual"], first["redundancy"], abs(first["w"])) == pytest.approx((-0.002, 1 / 3, math.sqrt(3)))
    assert (first["line"], first["flagged"], point["x"]) == (3, False, None)


def test_points_of_a_gama_file_can_be_freed_or_left_out(tmp_path):
    path = saved(tmp_path, "loop.gkf", LOOP.format("apriori"))
    assert adjusted(path, free=True)["defect"] == 1
    found = adjusted(path, without=["[bold]B"])
    assert (found["dof"], found["m0"], [own["line"] for own in found["observations"]]) == (0, None, [5])
    assert found["points"]["C"]["height"] == pytest.approx(101.998)


def test_a_job_says_which_points_are_reliable(tmp_path):
    points = adjusted(saved(tmp_path, "book.txt", BOOK), fixed=["A", "B"])["points"]
    assert (points["M"]["east"], points["M"]["north"]) == pytest.approx((50, 50), abs=1e-4)
    assert [points[point]["reliable"] for point in "AMCS"] == [None, True, True, False]
    assert [points[point]["shift_limit"] for point in "MC"] == pytest.approx([5 * 0.035, 3 * 0.05])
    assert points["S"]["shift"] is None


def test_tables_begin_with_the_blunder(jalon, tmp_path):
    path = saved(tmp_path, "book.txt", BOOK.replace("350 70.7107", "350 70.8107").replace(" M ", " [bold]M "))
    lines = jalon("adjust", path).stdout.splitlines()
    assert lines[0] == "Likely blunders"
    kind, start, end, error, unit, *_ = lines[3].split()
    assert (kind, start, end, float(error), unit) == ("distance", "B", "[bold]M", pytest.approx(100, abs=0.2), "mm")


def test_an_exported_job_adjusts_as_the_job_does(jalon, tmp_path):
    book = saved(tmp_path, "book.txt", BOOK.replace("350 70.7107", "350.001 70.714"))
    jalon("export", book, "-o", tmp_path / "net.xml", "--format", "gama", "--axes", "ws", "--degrees")
    ours, theirs = adjusted(book), json.loads(jalon("adjust", tmp_path / "net.xml", "--json").stdout)
    point = ours["points"]["M"]
    assert [theirs["m0"], *map(theirs["points"]["M"].get, ("x", "y", "major"))] == pytest.approx(
        [ours["m0"], -point["east"], -point["north"], point["major"]], abs=1e-6
    )


def test_a_failed_export_changes_nothing(jalon, tmp_path):
    book, old = saved(tmp_path, "book.gkf", BOOK.replace(" S ", ' "S  1" ')), saved(tmp_path, "old.gkf", "kept")
    assert "this is an input" in jalon("export", book, "-o", book, status=2).stderr
    assert "extra blanks" in jalon("export", book, "-o", old, status=2).stderr
    assert "--format" in jalon("export", book, "-o", tmp_path / "net.abc", status=2).stderr
    assert (sorted(tmp_path.iterdir()), old.read_text()) == ([book, old], "kept")


def test_compute_points_a_gama_file_to_adjust(jalon, tmp_path):
    assert "jalon adjust" in jalon("compute", saved(tmp_path, "loop.txt", LOOP), status=2).stderr


def test_a_gama_file_loads_neither_the_engine_nor_rich(tmp_path):
    code = "import sys, jalon_field.cli as c; c.program(sys.argv[1:], standalone_mode=False); print(*sys.modules)"
    path = saved(tmp_path, "loop.gkf", LOOP.format("apriori"))
    run = subprocess.run([sys.executable, "-c", code, "adjust", path, "--json"], capture_output=True, check=True)
    loaded = set(run.stdout.decode().splitlines()[-1].split())
    assert "jalon.readers.gama.reader" in loaded
    assert not loaded & {"rich", "jalon.engine", "jalon.book", "pyproj", "asyncio"}


@pytest.mark.skipif(not CASES.is_dir(), reason="the reference networks are not beside this checkout")
def test_reference_networks_agree_with_gama():
    paths = sorted(CASES.glob("*.gkf"))
    assert paths
    for path in paths:
        expected, found = json.loads(path.with_suffix(".json").read_text("utf-8"))["expect"], adjusted(path)
        assert found["dof"] == expected["dof"], path.name
        for point, values in expected["points"].items():
            assert {key: found["points"][point][key] for key in values} == pytest.approx(values, abs=1e-4), path.name
