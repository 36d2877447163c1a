"""`jalon cogo`. Most cases run the real program in this process, to spare its start-up."""

import json
import math
import shlex
import sys
from types import SimpleNamespace

import pytest

from jalon.engine.compute import compute
from jalon.jobs.inputs import read_inputs
from jalon.jobs.job import Job
from jalon.jobs.run_async import run_in
from jalon_field.cli import main

YARD = ["fixed A 0 0 100", "fixed B 0 14", "fixed C 12 9 104", "fixed D 12 0", "gnss [red]G 3 4", "tape A U 5"]


@pytest.fixture
def job(tmp_path):
    path = tmp_path / "yard.jalon"
    run_in(Job.create(path, []), lambda job: job.add(YARD))
    return path


@pytest.fixture
def book(tmp_path):
    def write(*lines):
        path = tmp_path / "yard.txt"
        path.write_text("\n".join(lines) + "\n", encoding="utf-8")
        return path

    return write


@pytest.fixture
def cogo(monkeypatch, capsys):
    def run(words, *inputs, status=0):
        named = [word for path in inputs for word in ("--in", str(path))]
        monkeypatch.setattr(sys, "argv", ["jalon", "cogo", *shlex.split(words), *named])
        with pytest.raises(SystemExit) as ended:
            main()
        out, err = capsys.readouterr()
        assert (ended.value.code or 0) == status, err
        return SimpleNamespace(out=out, err=err, json=json.loads(out) if out.startswith("{") else None)

    return run


def stored(job):
    return {point: (p.east, p.north) for point, p in compute(read_inputs([job])[0]).points.items() if point[0] == "N"}


@pytest.mark.parametrize(
    ("words", "figures", "points"),
    [
        ("bearing -1,5:-2:7 -4.5:-2:5", {"bearing": 300, "distance": 3, "height_difference": -2}, []),
        ("polar A D B --orientation -50", {}, [{"direction": 150, "distance": 12}, {"direction": 50, "zenith": None}]),
        ("polar A D --backsight B --reading 390", {"orientation": 10}, [{"direction": 90, "ground": None}]),
        ("polar A D", {}, [{"bearing": 100, "direction": None}]),
        ("polar A 3:0:104.5 --hi 1.8 --ht 1.3", {}, [{"slope": 5}]),
        ("ortho A B C -2:-3", {}, [{"along": 9, "across": 12}, {"along": -3, "across": -2}]),
        ("axis A B D 50 6 --orientation 50 --zenith 330deg", {"along": 0, "across": 9}, []),
        ("project A bearing=0 C --offset -1", {}, [{"east": -1, "north": 9, "across": 13}]),
        ("line-line A B C bearing=300 --offset1 -2 --offset2 1", {}, [{"east": -2, "north": 10, "along2": 14}]),
        ("line-line A B A C --perpendicular1 3", {}, [{"east": 4, "north": 3}]),
        ("line-circle A B A 5 --perpendicular 4", {}, [{"east": -3, "north": 4}, {"east": 3, "north": 4}]),
        ("circle-circle A 15 B 13 --pick left", {}, [{"east": -12, "north": 9}]),
        ("circle A C D", {"radius": 7.5}, [{"east": 6, "north": 4.5}]),
        ("divide-arc A B 14:0 --parts 3 --left", {"angle": 300}, [{"east": -14}, {"north": -14}]),
        ("curve --radius 5 --angle 100", {"tangent": 5, "arc": 2.5 * math.pi, "angle": 100}, []),
        ("shift B A D C -24", {"shift": -2}, [{"east": 0, "north": 2}, {"east": 12, "north": 2}]),
        ("chain A C 4 12 -5", {"scale": 1}, [{"east": 0, "north": 4}, {"east": 12, "north": 4}]),
    ],
)
def test_each_command_gives_the_known_answer(cogo, book, words, figures, points):
    path = book(*YARD)
    done = cogo(words + " --json", path)
    for found, truth in zip([done.json, *done.json["points"]], [figures, *points], strict=True):
        assert {key: found[key] for key in truth} == pytest.approx(truth, abs=1e-6)
    assert done.err == ""
    assert "---" in cogo(words, path).out


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("bearing A A", "one spot"),
        ("bearing A 12/4", "no point"),
        ("bearing A U", "no coordinates"),
        ("bearing A 1x0:1", "not a number"),
        ("ortho A B C --jsn", "No such option"),
        ("polar A C --hi 1.5", "both"),
        ("polar A C --backsight B", "--reading"),
        ("axis A B D 0 5", "orient"),
        ("line-line A B D C", "parallel"),
        ("line-circle A B D 11", "misses the circle by 1.0000 m"),
        ("line-circle A B D -13", "negative"),
        ("circle-circle A 5 B 5", "miss by 4.0000 m"),
        ("circle-circle A 5 A 5", "one centre"),
        ("circle-circle A 15 B 13 --pick 1", "right, left"),
        ("circle A C D --store N", "needs a job"),
    ],
)
def test_bad_input_is_explained(cogo, book, words, cause):
    done = cogo(words, book(*YARD), status=2)
    assert cause in done.err
    assert done.out == ""


@pytest.mark.parametrize(
    ("words", "warning"),
    [
        ("ortho A B [red]G", "[red]G is not accepted"),
        ("line-line A B D bearing=398", "cut is only 2.0000 gon"),
        ("circle A 10:0.1 20:0", "little of the circle"),
        ("polar A B --hi 1 --ht 1", "B has no height"),
        ("chain A C 4 12 5", "misses by"),
    ],
)
def test_a_doubtful_answer_comes_with_a_warning(cogo, book, words, warning):
    assert warning in cogo(words, book(*YARD)).err


def test_a_mistyped_id_is_not_taken_for_coordinates(cogo, book):
    path = book("fixed 12:3 0 0")
    assert "no point" in cogo("bearing 12:3 12:4", path, status=2).err
    assert cogo("bearing 12:3 3.0:4.0 --json", path).json["distance"] == 5


def test_angles_are_in_the_unit_of_the_job_but_json_is_in_gon(cogo, job):
    run_in(Job.open(job), lambda job: job.add(["job angles=dms"]))
    assert "67°30'00.0\"" in cogo("polar A D --orientation 22-30-00", job).out
    assert cogo("polar A D --orientation 22-30-00 --json", job).json["points"][0]["direction"] == pytest.approx(75)


def test_on_a_map_grid_the_readings_lead_back_to_the_point(cogo, book):
    given = ["job crs=EPSG:2056", "fixed S 2722000 1080000 1500", "fixed R 2722000 1081000"]
    words = "polar S 2722400:1080000:1560 --backsight R --reading 0 --hi 1.5 --ht 1.8 --json"
    [sight] = cogo(words, book(*given)).json["points"]
    # 120 km south of Berne the projection stretches by x²/2R².
    radius = 6_378_816
    assert sight["ground"] == pytest.approx(400 * (1 + 1530 / radius - 120_000**2 / 2 / radius**2), abs=2e-4)
    shot = "shot T {direction:.7f} {slope:.5f} v={zenith:.7f} ht=1.8".format_map(sight)
    point = compute(read_inputs([book(*given, "station S hi=1.5", "shot R 0", shot)])[0]).points["T"]
    assert (point.east, point.north, point.height) == pytest.approx((2722400, 1080000, 1560), abs=0.003)
    found = cogo(f"axis S R S 100 {sight['ground']:.5f} --orientation 0 --json", book(*given)).json
    assert found["across"] == pytest.approx(400, abs=0.003)


def test_stored_points_are_constructed_and_never_accepted(jalon, job):
    printed = jalon("cogo", "chain", "A", "C", "4", "12", "-5", "--store", "N1", "N 2", "--in", job, "--json").stdout
    assert stored(job) == {"N1": (0, 4), "N 2": (12, 4)}
    last = json.loads(jalon("log", job, "--json").stdout)[-1]
    assert last["text"] == 'constructed "N 2" 12.0000 4.0000 by="chain A C 4 12 -5"'
    assert json.loads(printed)["stored"][-1] == {"id": "N 2", "ref": last["ref"]}
    assert "N1 is not accepted" in jalon("cogo", "bearing", "-1:-1", "N1", "--in", job).stderr


@pytest.mark.parametrize(
    "words",
    [
        "circle-circle A 15 B 13 --store N1",
        "circle-circle A 15 B 13 --store N1 C",
        "circle-circle A 15 B 13 --store N1 [red]G",
        "circle-circle A 15 B 13 --store N1 N1",
        "chain A C 4 12 5 --store N1 N2",
    ],
)
def test_a_refused_store_stores_nothing(cogo, job, words):
    assert "nothing was stored" in cogo(words, job, status=2).err
    assert stored(job) == {}


def test_a_picked_solution_is_stored_once(cogo, job):
    assert "Stored N1" in cogo("circle-circle A 15 B 13 --pick left --store N1", job).out
    assert "already" in cogo("circle-circle A 15 B 13 --pick right --store N1", job, status=2).err
    assert stored(job) == {"N1": (-12, 9)}
    assert "Stored U" in cogo("circle A C D --store U", job).out
