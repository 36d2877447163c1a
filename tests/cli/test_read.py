import io

import pytest
from rich.console import Console

from jalon.cli.read import print_reading, reading_json
from jalon.importing.load import load


def source(tmp_path, text):
    path = tmp_path / "day"
    path.write_text(text, encoding="utf-8")
    return load(path)


def test_a_field_book_is_shown_in_gon_with_face_two_unreduced(tmp_path):
    got = reading_json(source(tmp_path, "job angles=deg\nfixed S 1 2\nstation S\nshot 1 180 10 v=270\nshot 2 45 12"))
    assert got["points"] == [{"id": "S", "line": 2, "east": 1, "north": 2, "height": None}]
    assert [[shot[key] for key in ("direction", "zenith", "slope", "horizontal")] for shot in got["shots"]] == [
        pytest.approx([200, 300, 10, None]),
        pytest.approx([50, None, None, 12]),
    ]


def test_the_tables_show_the_file_s_digits_and_take_no_text_as_markup(tmp_path):
    lines = "110001+0000[/b] 21.322+01000010 22.322+10000000 31..00+00010000 71....+000[red]\n[/oops]"
    screen = io.StringIO()
    print_reading(source(tmp_path, lines), Console(file=screen, width=80))
    rows = [line.split() for line in screen.getvalue().splitlines()]
    assert ["1", "[/b]", "10.00010", "100.00000", "10.000", "[red]"] in rows
    assert 'day:2: skipped: "[/oops]"' in screen.getvalue()
