"""Gama XML, read and written."""

import math
import random

import numpy as np
import pytest

from jalon.adjustment.network import Correlation, Network, NetworkPoint, Observation
from jalon.errors import InputError
from jalon.exports.gama import gama_lines
from jalon.jobs.adjust import Choice, adjust_survey, read_survey
from jalon.presentation.json.adjustment import adjustment_json
from jalon.readers.gama import covariance
from jalon.readers.gama import text as gama_text
from jalon.readers.gama.conventions import AXES, SENSES, Conventions
from jalon.readers.gama.reader import read_gama
from jalon.readers.options import Hints
from tests.readers.test_fuzz import ROUNDS, damaged

POINTS = '<point id="A" x="1" y="2" z="3" fix="xyz"/><point id="B" adj="xyz"/><point id="C" adj="XYz"/>'
SIDE = '<obs from="A"><distance to="B" val="100" stdev="3"/></obs>'
VECTOR = '<vectors><vec from="A" to="B" dx="1" dy="2" dz="3"/>{}</vectors>'


def document(body=SIDE, network="", defaults="", prolog='<?xml version="1.0"?>', after=""):
    """The body starts on line 4."""
    return (
        f"{prolog}\n<gama-local><network {network}><points-observations {defaults}>\n{POINTS}\n{body}"
        f"\n</points-observations>{after}</network></gama-local>"
    )


@pytest.fixture
def read(tmp_path):
    def run(text):
        path = tmp_path / "net.gkf"
        path.write_bytes(text if isinstance(text, bytes) else text.encode())
        return read_gama(path)

    return run


@pytest.mark.parametrize(
    ("axes", "east", "north"),
    [
        ("ne", 2, 1),
        ("sw", -2, -1),
        ("es", 1, -2),
        ("wn", -1, 2),
        ("en", 1, 2),
        ("nw", -2, 1),
        ("se", 2, -1),
        ("ws", -1, -2),
    ],
)
def test_axes_say_where_x_and_y_point(read, axes, east, north):
    assert read(document(network=f'axes-xy="{axes}"')).network.points["A"][:3] == (east, north, 3)


def test_right_handed_angles_run_the_other_way_but_zenith_angles_do_not(read):
    body = '<obs from="A"><azimuth to="B" val="100"/><z-angle to="B" val="50"/><z-angle to="B" val="350"/></obs>'
    found = read(document(body, 'angles="right-handed"', 'azimuth-stdev="5" zenith-angle-stdev="5"'))
    assert [math.degrees(own.value) for own in found.network.observations] == pytest.approx([270, 45, 45])


def test_a_standard_deviation_follows_its_values_unit(read):
    body = '<obs from="A"><direction to="B" val="50"/><angle to="B" rs="C" val="-0-30-36"/></obs>'
    gon, degrees = read(document(body, defaults='direction-stdev="10" angle-stdev="36"')).network.observations
    assert (math.degrees(gon.value), math.degrees(gon.sigma)) == pytest.approx((45, 0.0009))
    assert (math.degrees(degrees.value), math.degrees(degrees.sigma)) == pytest.approx((359.49, 0.01))
    assert (degrees.back, degrees.end) == ("B", "C")


@pytest.mark.parametrize(("model", "millimetres"), [("5", 5), ("5 3", 17), (" 5 3 0.5 ", 11)])
def test_a_distances_default_deviation_grows_with_its_length(read, model, millimetres):
    body = '<obs from="A" from_dh="1.5"><s-distance to="B" val="4000" to_dh="2"/></obs>'
    (own,) = read(document(body, defaults=f'distance-stdev="{model}"')).network.observations
    assert (own.sigma * 1000, own.start_height, own.end_height) == pytest.approx((millimetres, 1.5, 2))


def test_levelling_is_weighted_by_length_and_by_a_sigma_apr_that_may_come_later(read):
    body = '<height-differences><dh from="A" to="B" val="-1" dist="9"/></height-differences>'
    assert read(document(body, after='<parameters sigma-apr="2"/>')).network.observations[0].sigma == 0.006


def test_point_elements_add_up_and_a_change_is_reported(read):
    found = read(document(SIDE + '<point id=" B " z="7" fix="Z" adj="XYZ"/>\n<point id="C" x="5" y="6"/>'))
    assert found.network.points["B"] == NetworkPoint(None, None, 7, "datum", "fixed")
    assert found.network.points["C"] == NetworkPoint(6, 5, None, "datum", "adjusted")
    assert len(found.notices) == 1 and 'net.gkf:4: "B" differs from line 3' in found.notices[0]


def test_observed_coordinates_take_their_variances_in_the_files_order(read):
    body = (
        '<coordinates><point id="A" x="10" y="20" z="30"/><cov-mat dim="3" band="1">4 0 9 0 16</cov-mat></coordinates>'
    )
    network = read(document(body, 'axes-xy="sw"')).network
    found = [(own.kind, own.value, own.sigma) for own in network.observations]
    assert found == [("north", -10, 0.002), ("east", -20, 0.003), ("height", 30, 0.004)]
    assert network.points["A"][:3] == (-2, -1, 3)


@pytest.mark.parametrize(
    ("body", "cause"),
    [
        (VECTOR.format(""), "<vectors> needs a <cov-mat>"),
        (VECTOR.format("").replace('dz="3"', ""), "lacks dz="),
        (VECTOR.format("").replace('"B"', '"A"'), "twice"),
        (VECTOR.format('<cov-mat dim="1e11" band="0">1</cov-mat>'), "follows 3 observations"),
        (VECTOR.format('<cov-mat dim="3" band="3">1</cov-mat>'), "band=3"),
        (VECTOR.format('<cov-mat dim="3" band="2">1 0 1</cov-mat>'), "holds 3 numbers"),
        (VECTOR.format('<cov-mat dim="3" band="0">1 -1 1</cov-mat>'), "zero or less in row 2"),
        (VECTOR.format('<cov-mat dim="3" band="1">1 0.8 1 0.8 1</cov-mat>'), "not positive definite"),
        (SIDE.replace("</obs>", SIDE[14:-6] + '<cov-mat dim="2" band="1">4 4 4</cov-mat></obs>'), "not positive"),
        (SIDE.replace("</obs>", '<cov-mat dim="2" band="0">4 4</cov-mat></obs>'), "dim=2"),
        (SIDE.replace("distance", "length"), 'unknown element "length"'),
        (SIDE.replace("stdev", "sdev"), 'unknown attribute "sdev"'),
        (SIDE.replace('stdev="3"', ""), "standard deviation"),
        (SIDE.replace('"3"', '"0"'), "standard deviation"),
        (SIDE.replace('val="100"', ""), "lacks val="),
        (SIDE.replace('"B"', '"A"'), "twice"),
        (SIDE.replace('"B"', '"Z"'), '"Z" is neither fixed nor adjusted'),
        (SIDE.replace(' from="A"', ""), "no station"),
        (SIDE + "<direction/>", "misplaced"),
        (SIDE + "12.5", "stray text"),
        (SIDE + '<point id="D" fix="xy"/>', "lacks those coordinates"),
        (SIDE + '<point id="D" x="1"/>', "lacks y="),
        (SIDE + '<point id="D" adj="x"/>', "is not one of"),
        (SIDE.replace("</obs>", "</ob>"), "not well-formed"),
        (SIDE.replace("distance", "direction").replace("100", "10-61-00"), "minutes"),
        *((SIDE.replace("100", value), "val=") for value in ("nan", "inf", "1_0", "1,5", "-4", "")),
    ],
)
def test_a_fault_names_its_line_and_cause(read, body, cause):
    with pytest.raises(InputError, match=rf"net\.gkf:[45]: .*{cause}"):
        read(document(body))


def test_a_vector_and_its_covariances_follow_the_axes(read):
    body = VECTOR.format('<cov-mat dim="3" band="2">4 3 2 9 -3 16</cov-mat>').replace(
        "/>", ' to_dh="2" from_dh="1.5"/>'
    )
    network = read(document(body, 'axes-xy="se"')).network
    found = [(o.kind, o.value, o.sigma) for o in network.observations]
    assert found == [("north-difference", -1, 0.002), ("east-difference", 2, 0.003), ("rise", 2.5, 0.004)]
    assert network.correlations[0].matrix.tolist() == [[1, -0.5, -0.25], [-0.5, 1, -0.25], [-0.25, -0.25, 1]]


def test_a_band_is_split_into_its_groups_and_a_huge_one_is_refused(read, monkeypatch):
    def levelling(band):
        rises = '<dh from="A" to="B" val="1"/>' * 5
        return document(
            f'<height-differences>{rises}\n<cov-mat dim="5" band="1">{band}\n</cov-mat></height-differences>'
        )

    monkeypatch.setattr(covariance, "MAX_ENTRIES", 24)
    assert [list(rows) for rows, _ in read(levelling("4 1 4 0 4 0 4 1 4")).network.correlations] == [[0, 1], [3, 4]]
    with pytest.raises(InputError, match=":5: <cov-mat> correlates 5 observations"):
        read(levelling("4 1 4 1 4 1 4 1 4"))


def test_entities_are_refused_and_a_named_dtd_is_not_read(read):
    named = '<!DOCTYPE gama-local SYSTEM "gama-local.dtd">'
    assert read(document(SIDE + "<!-- R&D -->", prolog=named)).network.observations[0].value == 100
    with pytest.raises(InputError, match=":4: entities"):
        read(document(SIDE.replace("100", "1&two;0"), prolog=named))
    with pytest.raises(InputError, match=r":1: .*entities"):
        read(document(prolog='<!DOCTYPE gama-local [<!ENTITY two "2">]>'))


def test_an_oversized_file_is_refused(read, monkeypatch):
    monkeypatch.setattr(gama_text, "MAX_MEGABYTES", 0)
    with pytest.raises(InputError, match="larger than"):
        read(document())


@pytest.mark.parametrize(
    "encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32", "iso-8859-2", "cp1250", "gb18030", "cp500"]
)
def test_any_declared_encoding_is_read(read, encoding):
    data = document(prolog=f'<?xml version="1.0" encoding="{encoding}"?>').replace('"B"', '"Zürich"').encode(encoding)
    assert gama_text.is_gama(data)
    assert read(data).network.observations[0].end == "Zürich"


def test_an_undeclared_code_page_is_not_guessed(read):
    with pytest.raises(InputError, match=":3: this line is not utf-8"):
        read(document().replace('"B"', '"Zürich"').encode("cp1252"))


ODD = "<Ł & \"b\" 'c'>"
EVERYTHING = Network(
    {
        "A": NetworkPoint(2600100.1234, 1200200.5678, 540.12, "fixed", "datum"),
        ODD: NetworkPoint(-5.0, 7.0, 3.0, "datum", "fixed"),
        "007": NetworkPoint(9.0, 8.0, 1.0, "adjusted", "adjusted"),
    },
    [
        Observation("east", "A", None, 2600100.13, 0.01),
        Observation("north", "A", None, 1200200.57, 0.02),
        Observation("height", "A", None, 540.1, 0.03),
        Observation("direction", "A", ODD, 0.3, 1e-5, 1),
        Observation("direction", "A", ODD, 5.3, 2e-5, 2),
        Observation("direction", "A", "007", 1.3, 1e-5, 1),
        Observation("angle", ODD, "A", 4.0, 3e-5, back="007"),
        Observation("bearing", "007", "A", 2.0, 4e-5),
        Observation("distance", "007", "A", 123.4567, 0.003),
        Observation("slope", "A", "007", 124.0, 0.004, start_height=1.55, end_height=1.8),
        Observation("zenith", "A", "007", 1.5, 5e-5, start_height=1.55),
        Observation("rise", ODD, "007", -2.5, 0.001),
    ],
)


@pytest.mark.parametrize("degrees", [False, True])
@pytest.mark.parametrize("angles", SENSES)
@pytest.mark.parametrize("axes", AXES)
def test_what_is_written_reads_back(read, axes, angles, degrees):
    conventions = Conventions(axes, angles, 2.5, aposteriori=degrees)
    back = read("\n".join(gama_lines(EVERYTHING, conventions, degrees=degrees)))
    assert (back.conventions, back.network.points) == (conventions, EVERYTHING.points)
    given, found = (sorted(network.observations) for network in (EVERYTHING, back.network))
    for one, other in zip(given, found, strict=True):
        assert other._replace(round=0) == pytest.approx(one._replace(round=0), abs=1e-10)
    rounds = {round(own.value, 1): own.round for own in found if own.kind == "direction"}
    assert rounds[0.3] == rounds[1.3] != rounds[5.3]


def covariances(network):
    """The covariance of each pair of observations, which go by their kind and value."""
    names = [(o.kind, round(o.value, 5)) for o in network.observations]
    found = {(name, name): o.sigma**2 for name, o in zip(names, network.observations, strict=True)}
    for rows, matrix in network.correlations:
        for (a, b), share in np.ndenumerate(matrix):
            if share:
                one, other = (network.observations[rows[at]] for at in (a, b))
                found[names[rows[a]], names[rows[b]]] = share * one.sigma * other.sigma
    return found


@pytest.mark.parametrize(("axes", "angles"), [("ne", SENSES[0]), ("ws", SENSES[1]), ("se", SENSES[0])])
def test_vectors_and_correlations_read_back(read, axes, angles):
    parts = (("east-difference", 1.0), ("north-difference", 2.0), ("rise", 3.0))
    vector = [Observation(kind, "A", "007", value, value / 1000) for kind, value in parts]
    matrix = np.array([[1, 0.2, -0.3], [0.2, 1, 0.4], [-0.3, 0.4, 1]])
    groups = [Correlation(rows, matrix) for rows in ((0, 1, 2), (3, 6, 8), (12, 13, 14))]
    network = Network(EVERYTHING.points, [*EVERYTHING.observations, *vector], groups)
    back = read("\n".join(gama_lines(network, Conventions(axes, angles), degrees=axes == "ws"))).network
    assert covariances(back) == pytest.approx(covariances(network), rel=1e-8, abs=0)


def test_an_export_has_starting_coordinates(read):
    network = read(document(VECTOR.format('<cov-mat dim="3" band="0">1 1 1</cov-mat>'))).network
    assert read("\n".join(gama_lines(network, Conventions()))).network.points["B"][:3] == pytest.approx((4, 2, 6))


# B hangs on two vectors. C has one distance, D no observation of its height, and E no <point>.
MIXED = document(
    """<point id="D" adj="xyz"/><vectors><vec from="A" to="B" dx="30" dy="40" dz="1"/>
<vec from="B" to="E" dx="1" dy="1" dz="1"/><vec from="B" to="A" dx="-30" dy="-40" dz="-1"/>
<cov-mat dim="9" band="1">4 1 4 1 4 1 4 1 4 1 4 1 4 1 4 1 4</cov-mat></vectors>
<obs from="A"><azimuth to="D" val="0"/><distance to="C" val="7"/><distance to="D" val="10"/>
<cov-mat dim="3" band="2">100 2 3 4 1 4</cov-mat></obs>"""
)


def adjusted(folder, data):
    (folder / "net.gkf").write_bytes(data)
    survey, notices = read_survey([folder / "net.gkf"], Hints(), Choice())
    return adjust_survey(survey), notices


def test_points_that_cannot_be_adjusted_are_left_out_with_their_reasons(tmp_path):
    report, notices = adjusted(tmp_path, MIXED.encode())
    assert [report.outcome.points[point][:3] for point in "BCD"] == [
        pytest.approx((42, 31, 4)),
        (None, None, None),
        pytest.approx((2, 11, None)),
    ]
    assert sorted(report.left_out) == [
        ("C", "height", "has no observation", 0),
        ("C", "position", "has only one distance", 1),
        ("D", "height", "has no observation of the height", 0),
        ("E", "height", "is neither fixed nor adjusted", 1),
        ("E", "position", "is neither fixed nor adjusted", 2),
    ]
    assert (list(report.lines), report.outcome.dof) == ([4, 4, 4, 5, 5, 5, 7, 7], 3)
    assert [list(rows) for rows, _ in report.network.correlations] == [[0, 1, 2, 3, 4, 5], [6, 7]]
    assert '"E"' in notices[0]


def test_a_network_of_which_nothing_would_remain_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"singular: B has .*; C has no observation"):
        adjusted(tmp_path, document().encode())


def test_a_damaged_file_is_adjusted_or_refused(tmp_path):
    chance, refused = random.Random(16), 0
    for _ in range(rounds := 10 * ROUNDS):
        try:
            report, _ = adjusted(tmp_path, damaged(MIXED.encode(), chance))
            assert "".join(adjustment_json(report))
            list(gama_lines(report.network, report.conventions or Conventions()))
        except InputError:
            refused += 1
    assert 0 < refused < rounds


@pytest.mark.parametrize(("tolerance", "height", "dof", "weight"), [(1000, 4, 2, 0), (9000, 6, 3, 1)])
def test_a_blunder_beyond_tol_abs_is_listed_but_takes_no_part(tmp_path, tolerance, height, dof, weight):
    rises = "".join(f'<dh from="A" to="B" val="{value}" stdev="1"/>' for value in (0.999, 1, 1.001, 9))
    text = document(f"<height-differences>{rises}</height-differences>", after=f'<parameters tol-abs="{tolerance}"/>')
    outcome = adjusted(tmp_path, text.encode())[0].outcome
    assert (outcome.points["B"].height, outcome.checks.residual[3]) == pytest.approx((height, height - 12))
    assert (outcome.dof, outcome.checks.weight[3], [blunder.index for blunder in outcome.blunders]) == (
        dof,
        weight,
        [3],
    )
    assert weight or outcome.m0 == pytest.approx(1)


def test_a_round_with_one_target_adds_no_redundancy(tmp_path):
    body = VECTOR.format('<cov-mat dim="3" band="0">1 1 1</cov-mat>') + '<obs from="A">{0}{0}</obs>'
    report, _ = adjusted(tmp_path, document(body.format('<direction to="B" val="1" stdev="9"/>')).encode())
    assert (report.outcome.dof, report.left_out[0]) == (0, ("A", "round", "has only one target", 2))


@pytest.mark.parametrize(("sigma_apr", "weight"), [(10, 0), (1, 1)])
def test_tol_abs_allows_more_to_an_angle_of_little_weight(tmp_path, sigma_apr, weight):
    # 0.2 gon is 3 m at this distance.
    sights = "".join(f'<azimuth to="B" val="{value}" stdev="10"/>' for value in (0, 0, 0, 0.2))
    body = f'<point id="B" x="1001" y="2"/><obs from="A">{sights}<distance to="B" val="1000" stdev="3"/></obs>'
    report, _ = adjusted(tmp_path, document(body, after=f'<parameters sigma-apr="{sigma_apr}"/>').encode())
    assert report.outcome.checks.weight[3] == weight
