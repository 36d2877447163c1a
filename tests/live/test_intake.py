"""A protocol other than GSI needs only a decoder."""

from jalon.live.intake import Intake
from jalon.live.protocol import Decoder, Line, Message
from jalon.readers.options import NO_HINTS
from jalon.readers.records import RawSetup, RawShot
from tests.live.test_gsi_stream import PAUSE, Crew
from tests.support.gsi_cable import shot, station


class Words(Decoder):
    """An invented protocol: `at STATION`, or `POINT GON METRES`."""

    def lines(self, piece):
        return [Line(piece.data.decode())]

    def decode(self, line, number, *, typed_setup):
        match line.text.split():
            case ["at", name]:
                return Message([RawSetup(number, name)])
            case [point, gon, metres]:
                return Message([RawShot(number, point, f"{gon}gon", "100gon", metres)])
        return Message(unread="not two or three words", may_be_station=True)


def attached(crew):
    crew.intake = Intake(crew.ledger, Words(), NO_HINTS)
    return crew


def test_its_lines_are_placed_and_not_taken_twice():
    lines = ["at S", "1 10 20", "2 30 40", PAUSE]
    crew = attached(attached(Crew()).send(*lines)).send(*lines, "3 50 60")
    assert crew.setups == "S: 1 2 3"


def test_a_line_that_is_not_understood_is_kept_and_costs_the_station():
    crew = attached(Crew("station S")).send("1 10 20", "att", "2 30 40")
    assert crew.setups == "S: 1; ?: 2"
    assert crew.notes == ["Not read: att (not two or three words); a station may have been lost"]


def test_a_file_of_another_format_repeats_nothing_that_it_brought(tmp_path):
    (tmp_path / "day.gsi").write_text("\n".join([station(1, "S"), shot(2, 1, 10, 20), shot(3, 2, 30, 40)]))
    crew = attached(Crew()).send("at S", "1 10 20")
    assert [record.entry.id for record in crew.imports(tmp_path / "day.gsi")] == ["2"]
    assert crew.setups == "S: 1 2"
