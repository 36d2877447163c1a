"""One cause shows as one finding."""

from jalon.engine.compute import compute
from jalon.importing.importer import read_text
from jalon.presentation.causes import shown_findings
from tests.support.site import Site


def site():
    return Site(A=(0, 0), B=(300, 20), C=(120, 260), K=(70, -60), S=(90, 40), T=(170, -30), P=(20, 15))


def all_and_shown(site):
    result = compute(read_text("\n".join(site.lines)))
    return [[f.kind for f in found] for found in (result.findings, shown_findings(result.findings, result.traverses))]


def test_a_wrong_given_point_is_one_finding():
    place = site().fixed(*"ABC").add("fixed K 71 -60.5").line("K", "A").tape("K", "B").station("C", *"ABK")
    every, shown = all_and_shown(place)
    assert {"line-mismatch", "tape-failed", "determinations-disagree"} < set(every)
    assert shown == ["suspect-control"]
    assert all_and_shown(place.tape("A", "B", off=1))[1] == ["suspect-control", "tape-failed"]


def test_a_declared_traverse_half_run_shows_nothing():
    place = site().fixed(*"ABC").station("A", "C", "S").station("S", "A", "T")
    assert all_and_shown(place)[1] == ["single-backsight", "single-backsight", "weak-base"]
    assert all_and_shown(place.add("traverse X A S T B"))[1] == []


def test_a_running_traverse_does_not_excuse_a_loose_set_up_for_detail():
    place = site().fixed(*"ABC").add("traverse X A S T B").station("A", "C", "S", "P")
    assert all_and_shown(place)[1] == ["single-backsight"]
