"""No real KOO or PTP file was found, so these are laid out by the columns that other programs read."""

import random
from functools import partial

import pytest

from jalon.errors import InputError
from tests.support.list_files import Listed

POINTS = [("007", 2600100.25, 1200050.5, 540.125), ("Pré 2", 2600110.0, 1200060.75, None)]


def koo(name, east, north, height, kind="", digits=3):
    return f"{name:10}{kind:22}{east:12.{digits}f}{north:12.{digits}f}" + (f"{height:14.3f}" if height else "")


def ptp(name, east, north, height, before=""):
    return f"{before:10}{name:22}{east:11.3f} {north:11.3f}" + (f" {height:8.3f}" if height else "")


@pytest.fixture
def read(tmp_path):
    return lambda *lines, assume=(): Listed(tmp_path, "\r\n".join(lines).encode("cp1252"), *assume)


@pytest.mark.parametrize(
    ("top", "row", "name"),
    [
        (["$$PK Bex", "** 1 2 3", ""], koo, "LTOP KOO"),
        (["$$PK"], partial(koo, digits=4, kind="1"), "LTOP KOO"),
        ([], koo, "LTOP KOO"),
        ([], ptp, "PTP"),
        (["** Bex"], partial(ptp, before="5402  12"), "PTP"),
    ],
)
def test_values_are_taken_from_their_columns(read, top, row, name):
    found = read(*top, *(row(*point) for point in POINTS))
    assert (found.format, found.points, found.skipped) == (name, POINTS, {})


@pytest.mark.parametrize("row", [koo, partial(koo, digits=4), ptp])
def test_a_line_that_is_cut_or_shifted_gives_no_wrong_value(read, row):
    point = ("8", 2600123.456, 1200045.678, 543.219)
    line, top = row(*point), ["$$PK"] * (row is not ptp)
    shifted = [line[:25] + " " * n + line[25:] for n in range(1, 15)] + [line[:25] + line[25 + n :] for n in range(7)]
    for odd in [*shifted, *(line[:length] for length in range(12, len(line))), line.replace("    ", "\t", 1)]:
        found = read(*top, *(row(*own) for own in POINTS), odd)
        assert found.points[:2] == POINTS
        assert found.points[2:] in ([point], [(*point[:3], None)]) or list(found.skipped) == [len(top) + 3], odd


def test_a_name_is_never_cut_and_types_keep_points_apart(read):
    rows = [koo("A", 1, 2, 3, "1"), koo("A", 4, 5, 6, "2"), koo("B", 7, 8, 9, "1"), koo("1234567890", 1, 5, 1, "12")]
    assert read("$$PK", *rows).ids == ["A 1", "A 2", "B", "123456789012"]


def test_swapped_axes(read):
    swapped = koo("9", 1200070, 2600120, None)
    assert "swapped" in read("$$PK", koo(*POINTS[0]), swapped, koo(*POINTS[1])).skipped[3]
    assert "--assume order=ne" in read("$$PK", swapped).said
    assert read("$$PK", swapped, assume=["order=ne"]).points == [("9", 2600120, 1200070, None)]


def test_other_ltop_files_are_refused(read):
    with pytest.raises(InputError, match=r"list:1: .* \$\$EL"):
        read("$$EL", koo("1", 7.4, 46.9, 500))
    with pytest.raises(InputError, match="latitudes"):
        read("$$PK", koo("1", 7.439583, 46.952406, 500, digits=6))


def test_the_comments_of_jalon_s_own_export(read):
    found = read("$$PK Bex", "** Grid: EPSG:21781", "** 1: class 6, not accepted", koo("1", 600100, 200050, None))
    assert found.reading.crs == "EPSG:21781"
    assert '"1" is not accepted' in found.said


def test_a_list_whose_columns_only_resemble_these(read):
    assert read(*(ptp(*point)[10:] for point in POINTS)).points == POINTS
    found = read(f"{'Nr':32}{'Nord':>12}{'Est':>12}", koo("1", 10, 20, None), koo("2", 11, 21, None))
    assert (found.format, found.points[0]) == ("point list", ("1", 20, 10, None))


@pytest.mark.parametrize(("key", "row"), [("koo", koo), ("ptp", ptp)])
def test_mutated_lines_give_points_or_a_clear_error(read, key, row):
    rng, counts = random.Random(3), set()
    for _ in range(100):
        text = list("\n".join(row(*point) for point in POINTS))
        for _ in range(4):
            text[rng.randrange(len(text))] = rng.choice([*"$*\t\n.-e9 \x07", ""])
        try:
            counts.add(len(read("".join(text), assume=[f"format={key}"]).points))
        except InputError:
            counts.add(0)
    assert counts == {0, 1, 2}
