"""The job's language bears on its report, and on nothing else."""

import pytest

from jalon import InputError
from jalon.book.ledger import Ledger
from jalon.jobs.new_job import opening_entries
from tests.support.site import Crews, verdict


def test_a_new_job_states_a_language_only_if_chosen_and_in_an_entry_of_its_own():
    (plain,) = opening_entries(["level=TS3"])
    assert "language" not in plain
    assert opening_entries(["Language=fr", "level=TS3"]) == [plain, "job language=fr"]
    with pytest.raises(InputError, match="not one of"):
        opening_entries(["language=rm"])


@pytest.mark.parametrize(
    ("one", "other", "accepted"),
    [
        ("job language=de", "job language=it", True),
        ("correct {ref} job language=de", "correct {ref} job language=it", True),
        ("correct {ref} job language=de", "void {ref}", True),
        ("correct {ref} job language=de level=TS3", "correct {ref} job language=it", False),
        ("job language=de level=TS3", "job language=it level=TS4", False),
    ],
)
def test_crews_who_differ_in_language_alone_withhold_nothing(one, other, accepted):
    crews = Crews()
    ref, _fixed = crews.write("office", "job language=fr", "fixed A 0 0")
    crews.sync()
    crews.write("aline", one.format(ref=ref))
    crews.write("bruno", other.format(ref=ref))
    result = crews.compute()
    assert verdict(result, "A") == (1, accepted) and bool(result["findings"]) != accepted
    assert Ledger(crews.records).settings().language == Ledger(crews.records[::-1]).settings().language
