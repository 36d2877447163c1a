"""What each line of a stream does to a job."""

import random
from itertools import count

import pytest

from jalon.book.entries import Fixed, Note, Shot, Station
from jalon.book.entry_writer import EntryWriter
from jalon.book.ledger import Ledger
from jalon.book.records import Record
from jalon.importing.importer import import_source
from jalon.importing.load import load
from jalon.live.framing import LONGEST_LINE, Framer, Piece
from jalon.live.gsi.decoder import GsiDecoder
from jalon.live.intake import Intake
from jalon.readers.options import Hints
from tests.readers.instruments.test_gsi import CASES
from tests.support.gsi_cable import shot, station

PAUSE, PULLED = object(), object()


def cut(line, words):
    return Piece(line[: 16 * words].encode(), ended=False)


class Crew:
    """A job in memory, with an instrument attached."""

    def __init__(self, *typed):
        self.ledger, self._refs, self.notices = Ledger(), count(), []
        self.reopen()
        self.type(*typed)

    def keep(self, statement, entry, file):
        return Record(f"r{next(self._refs):011}", entry, statement, file=file, mine=True)

    def reopen(self, hints=Hints(), **options):  # noqa: B008
        self.entry_writer = EntryWriter(self.ledger, self.keep)
        self.intake = Intake(self.ledger, GsiDecoder(hints, **options), hints)
        return self

    def type(self, *lines):
        for line in lines:
            self.entry_writer.write_line(line)
        return self

    def send(self, *lines):
        for line in lines:
            if line is PULLED:
                self.intake.decoder.interrupt()
            piece = Piece(line.encode("latin-1")) if isinstance(line, str) else line
            for text in self.intake.decoder.lines(piece) if isinstance(piece, Piece) else [None]:
                with self.entry_writer.streaming("COM1"):
                    self.notices += self.intake.take(self.entry_writer, text).notices
                self.intake.stored()
        return self

    def imports(self, path):
        return import_source(load(path), self.ledger, self.keep).records

    def standing(self, kind):
        return [own for own in self.ledger.all_standing() if isinstance(own.entry, kind)]

    @property
    def setups(self):
        """Like "S: 1 2; ?: 3", with ? for an unnamed station."""
        found = {
            own.ref: ["?:" if own.entry.id.startswith("setup-") else f"{own.entry.id}:"]
            for own in self.standing(Station)
        }
        for own in self.standing(Shot):
            found.get(own.entry.setup, []).append(own.entry.id)
        return "; ".join(map(" ".join, found.values()))

    @property
    def said(self):
        return "\n".join(f"{notice.line}: {notice.text}" for notice in self.notices)

    @property
    def notes(self):
        return [own.entry.text for own in self.standing(Note)]


A, B, C, D = (shot(block, block, 10 * block) for block in (1, 2, 3, 4))
BARE = [shot(None, point, 10 * point) for point in (1, 2, 3)]


@pytest.mark.parametrize(
    ("lines", "setups"),
    [
        ([A, B], "S: 1 2"),
        ([A, station(2, "T"), C], "S: 1; T: 3"),
        ([A, "410002+00000002 42....+0000000T 43....+00001520", C], "S: 1; T: 3"),
        ([A, A, PULLED, A, B], "S: 1 2"),
        ([station(1, "T"), station(1, "T"), B], "S:; T: 2"),
        ([A, C], "S: 1; ?: 3"),
        ([C, A], "S: 3; ?: 1"),
        ([shot(9999, 7), A], "S: 7 1"),
        ([A, station(3, "T"), D], "S: 1; T: 4"),
        ([station(1, "T"), D], "S:; T: 4"),
        ([station(1, "T"), PAUSE, D], "S:; T:; ?: 4"),
        ([A, PULLED, B], "S: 1 2"),
        ([A, cut(B, 3), PULLED, B], "S: 1 2"),
        ([A, cut(B, 3), PULLED, C], "S: 1 3"),
        ([A, cut(B, 1), PULLED, C], "S: 1; ?: 3"),
        ([A, cut(station(2, "T"), 3), C], "S: 1; ?: 3"),
        ([A, cut(B, 2), C[32:], D], "S: 1; ?: 4"),
        ([A, B[:40] + B, C], "S: 1 2 3"),
        ([A, "\xff\x00\xfe" + B], "S: 1 2"),
        ([A, B, C[:64].replace("87..10+00001300", "").rstrip(), D], "S: 1 2 4"),
        ([cut(A, 1), A], "S: 1"),
        ([cut(station(1, "T"), 2), B], "S:; ?: 2"),
        (["\xf8\x80\xfe", PULLED, A], "S: 1"),
        (BARE, "S: 1 2 3"),
        ([BARE[0], PULLED, BARE[1]], "S: 1; ?: 2"),
        ([BARE[0], station(None, "T")[48:], BARE[1]], "S: 1; ?: 2"),
        ([BARE[0], "@W127", BARE[1]], "S: 1 2"),
        ([shot(1, point, point) for point in (1, 2)], "S: 1 2"),
        ([shot(1, 1), shot(2, 1), shot(3, 1)], "S: 1 1 1"),
        ([shot(n, n, n, more=f"88..10+0000{hi}") for n, hi in ((1, 1500), (2, 1500), (3, 1620))], "S: 1 2; ?: 3"),
    ],
)
def test_where_shots_go(lines, setups):
    assert Crew("station S").send(*lines).setups == setups


def test_a_shot_without_a_set_up_gets_an_unnamed_one_and_the_crew_is_told_how_to_name_it():
    crew = Crew().send(A, B)
    assert crew.setups == "?: 1 2"
    assert f"correct {crew.entry_writer.setup} station ID" in crew.said
    assert crew.type(f"void {crew.entry_writer.setup}").send(C).setups == "?: 3"


def test_typed_and_streamed_entries_share_the_open_set_up_also_after_reopening():
    crew = Crew("station S").send(A, station(2, "T")).reopen().type("shot X 5 5").send(C).type("shot Y 6 6")
    assert crew.type("station U").send(shot(9, 9)).setups == "S: 1; T: X 3 Y; U: 9"
    assert [own.entry.number for own in crew.standing(Shot)] == [1, 1, 2, 3, 1]


def test_a_doubt_outlasts_the_listening():
    crew = Crew("station S").send(A, cut(station(2, "T"), 2))
    assert crew.reopen().send(C).setups == "S: 1; ?: 3"


def test_an_instrument_that_skips_numbers():
    crew = Crew("station S").reopen(skips=True).send(A, C, PULLED, shot(7, 7))
    assert crew.setups == "S: 1 3; ?: 7"
    assert "2: block 3 follows block 1" in crew.said


def test_a_station_in_two_lines_is_one_set_up():
    lines = ["410001+00000002 42....+0000000T 43....+00001500", station(2, "T", 10, 20), C]
    crew = Crew().send(*lines).reopen().send(*lines)
    assert [own.entry for own in crew.standing(Station)] == [Station("T", 1.5, east=10, north=20)]
    assert crew.setups == "T: 3"


def test_lines_that_are_not_understood_are_numbered_and_kept():
    odd = [shot(2, 2, more="32..10+00099000"), "410003+00000077 42....+0000TREE", "Job: village"]
    crew = Crew("station S").send(A, *odd, D)
    assert crew.setups == "S: 1 4"
    assert [notice.line for notice in crew.notices] == [2, 3, 4]
    assert all(line.strip() in note for line, note in zip(odd, crew.notes, strict=True))


def test_noise_is_told_once_and_does_not_pile_up():
    crew, framer, chance = Crew("station S"), Framer(), random.Random(1)
    pieces = [piece for data in (chance.randbytes(20_000), *[b"\xf8" * 700] * 30) for piece in framer.feed(data)]
    assert max(len(piece.data) for piece in pieces + framer.interrupt()) == LONGEST_LINE
    crew.send(*pieces)
    assert len(crew.notes) == crew.said.count("baud rate") == 1


def test_a_parity_bit_is_recognised():
    assert "7 data bits" in Crew().send("".join(chr(ord(c) | ord(c).bit_count() % 2 << 7) for c in A)).said


def test_points_and_feet():
    line = "110001+00000007 81..01+03937000 82..01+00000000"
    crew = Crew().reopen(Hints(grade=2, lengths="usft")).send(line).reopen(Hints(grade=2, lengths="usft")).send(line)
    assert [own.entry for own in crew.standing(Fixed)] == [Fixed("7", 1200, 0, grade=2)]
    assert "lengths=usft" in Crew().send(line).said


@pytest.mark.parametrize("after", [[PAUSE], [shot(4, 4, 7)]])
def test_a_backsight_that_reads_the_same_in_a_new_set_up_is_stored(after):
    crew = Crew("station S").send(shot(1, "N", 0), B).reopen().type("station S").send(shot(3, "N", 0), *after)
    assert crew.setups.startswith("S: N 2; S: N")


def test_a_station_that_is_set_up_again_alike_is_a_new_set_up():
    crew = Crew().send(station(1, "T"), B, station(3, "T"), PAUSE)
    assert crew.setups == "T: 2; T:"
    assert crew.send(D).setups == "T: 2; T: 4"


def test_the_whole_memory_after_each_typed_station():
    lines = [shot(1, "N", 0), B, shot(3, "S", 0), D]
    crew = Crew("station S").send(*lines[:2], PAUSE).type("station T").send(*lines, PAUSE)
    assert crew.send(*lines, PAUSE).reopen().send(*lines, PAUSE).setups == "S: N 2; T: S 4"


def test_shots_of_a_voided_set_up_can_be_sent_to_another():
    crew = Crew("station S").send(A, B)
    assert crew.type(f"void {crew.entry_writer.setup}", "station T").send(A, B).setups == "T: 1 2"


def test_the_file_adds_only_what_was_lost_under_a_typed_station(tmp_path):
    (tmp_path / "day.gsi").write_text("\n".join([A, B, C, D]))
    crew = Crew("station S hi=1.5").send(A, cut(B, 3), C, D)
    assert [record.entry.id for record in crew.imports(tmp_path / "day.gsi")] == ["2"]
    assert crew.setups == "S: 1 3 4 2"


@pytest.mark.parametrize("numbered", [True, False])
@pytest.mark.parametrize("seed", [0, 1, 7, 8, 14, 87, 101, 105, 198])
def test_a_bad_cable_stores_no_wrong_shot_and_sending_all_again_mends_the_job(seed, numbered, tmp_path):
    chance, blocks, lines, truth = random.Random(seed), count(1), [], {}
    for name in "STU":
        lines.append(station(next(blocks) if numbered else None, name))
        for at in range(chance.randint(2, 5)):
            point, gon, metres = f"{name}{at}", at and chance.randint(1, 399), chance.randint(1, 99)
            truth[point] = metres
            lines.append(shot(next(blocks) if numbered else None, point, gon, metres))
    crew = Crew()
    for line in lines:
        head, tail = cut(line, chance.randint(1, 3)), line[16 * chance.randint(1, 3) :]
        faults = [[line, line], [head, PULLED, line], [head], [tail], [PULLED], [] if numbered else [PULLED]]
        crew.send(*(chance.choice(faults) if chance.random() < 0.3 else [line]), PAUSE)
    for own in crew.standing(Shot):
        assert own.entry.distance == truth[own.entry.id]
        assert crew.ledger.standing(own.entry.setup).entry.id[:6] in (own.entry.id[0], "setup-")
    if seed % 2:
        crew.reopen()
    crew.send(*lines, PAUSE)
    setups = [setup.split() for setup in crew.setups.split("; ")]
    assert len(setups) == 3, crew.setups
    assert sorted((own[0][0], point) for own in setups for point in own[1:]) == [(point[0], point) for point in truth]
    (tmp_path / "day.gsi").write_text("\n".join(lines))
    assert crew.imports(tmp_path / "day.gsi") == []


@pytest.mark.parametrize("name", ["network.GSI", "leica_gsi8_ertola.gsi", "RILIEVO.gsi"])
def test_a_real_file_streams_as_it_imports_and_then_doubles_nothing(name):
    if not CASES.is_dir():
        pytest.skip("needs the shared instrument files")
    lines = [line for line in (CASES / name).read_text("latin-1").splitlines() if line]
    imported, streamed = Crew(), Crew().send(*lines, PAUSE)
    imported.imports(CASES / name)
    # Only an import splits the sights without a station, by their coordinates.
    assert streamed.setups == imported.setups.replace("; ?:", "")
    assert streamed.imports(CASES / name) == []
    for crew in (imported, streamed):
        before = len(crew.ledger.records)
        assert len(crew.reopen().send(*lines, PAUSE).ledger.records) == before
