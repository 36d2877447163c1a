import math

import pytest

from jalon.book.entry_writer import require_tolerance
from jalon.errors import InputError
from tests.support.crew import Crew


def test_typed_entries_continue_the_open_set_up_and_line():
    crew = Crew()
    crew.enter("station S", "shot 1 0", "line A B")
    shot, ortho = crew.enter("shot 2 10", "ortho 3 1 1")
    assert (shot.entry.setup, shot.entry.number, ortho.entry.line) == ("a1", 2, "a3")


def test_a_file_neither_continues_nor_leaves_a_set_up():
    crew = Crew()
    crew.enter("station S")
    with pytest.raises(InputError, match="no set-up is open"):
        crew.enter("shot 1 0", file="f")
    crew.enter("station T", file="f")
    assert crew.enter("shot 1 0")[0].entry.setup == "a1"


def test_another_crew_s_set_up_is_not_continued():
    a, b = Crew("a"), Crew("b")
    a.enter("station S")
    b.hear(a)
    with pytest.raises(InputError, match="no set-up is open"):
        b.enter("shot 1 0")


def test_a_file_s_angles_end_with_it():
    crew = Crew()
    *_, in_file = crew.enter("job angles=deg", "station S", "shot 1 90", file="f")
    _, typed = crew.enter("station S", "shot 1 100")
    assert (in_file.entry.direction, typed.entry.direction) == pytest.approx((math.pi / 2, math.pi / 2))


def test_changing_the_unit_reinterprets_nothing():
    crew = Crew()
    crew.enter("station S", "shot 1 100", "job angles=deg", "shot 2 90")
    assert [crew.ledger.standing(ref).entry.direction for ref in ("a2", "a4")] == pytest.approx([math.pi / 2] * 2)


def test_an_import_never_supersedes_a_fixed_point():
    crew = Crew()
    crew.enter("fixed P 1 0")
    crew.enter("fixed P 2 0", file="f")
    assert [claim.value.east for claim in crew.ledger.values(("fixed", "P"))] == [1, 2]


def test_a_corrected_shot_keeps_its_set_up_its_place_and_its_target_height():
    crew = Crew()
    crew.enter("station S", "shot 1 0 10 ht=1.8", "station T", "correct a2 shot 1 0 11")
    shot = crew.ledger.standing("a2").entry
    assert (shot.setup, shot.number, shot.distance, shot.target_height) == ("a1", 1, 11, 1.8)


def test_shots_hang_on_a_corrected_station():
    crew = Crew()
    *_, shot = crew.enter("station S", "correct a1 station T", "shot 1 0")
    assert crew.ledger.standing(shot.entry.setup).entry.id == "T"


@pytest.mark.parametrize(
    ("before", "line", "cause"),
    [
        ([], "ortho 1 2 3", "no line is open"),
        ([], "void a9", "no entry has the REF"),
        (["station S", "void a1"], "shot 1 0", "set-up was voided"),
        (["note x", "void a1"], "void a1", "to restore it: void a2"),
        (["note x", "void a1"], "correct a2 note y", "only voided"),
        (["station S"], "correct a1 tape 1 2 3", "cannot become"),
        (["tape 1 2 3"], "correct a1 shot 1 0", "cannot become"),
        (["tape 1 2 3"], "correct a1 tape 1 2 -3", "negative"),
    ],
)
def test_a_refused_entry_changes_nothing(before, line, cause):
    crew = Crew()
    crew.enter(*before)
    with pytest.raises(InputError, match=cause):
        crew.enter(line)
    assert len(crew.ledger.records) == len(before)


def test_level_ts1_needs_a_tolerance():
    crew = Crew()
    written = crew.enter("job level=TS1")
    with pytest.raises(InputError, match="state the tolerance"):
        require_tolerance(crew.ledger, written)
    require_tolerance(crew.ledger, written + crew.enter("job tolerance=0.05"))
    assert crew.ledger.settings().limit("detail") == 0.05
