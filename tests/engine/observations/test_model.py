"""The observation model, against a survey whose truth is known and against the solver's own equations."""

import math

import pytest

from jalon.adjustment.network import Network, NetworkPoint
from jalon.adjustment.solver.arrays import tabulate
from jalon.adjustment.solver.equations import Equations
from jalon.engine.compute import Engine
from jalon.engine.observations.misfit import misfit
from jalon.engine.observations.model import ObservationModel
from jalon.engine.slips import all_slips
from jalon.geometry.angles import GON
from jalon.geometry.plane import Position
from jalon.jobs.inputs import read_inputs
from jalon.readers.options import Hints

TRUTH = {"A": Position(0, 0), "B": Position(0, 100), "P": Position(30, 0), "Q": Position(4, 20), "R": Position(-3, 90)}
SURVEY = """
job sigma-tape=7 sigma-gnss=13
fixed A 0 0
fixed B 0 100
station A
shot B 50
shot P 150 30
line A B 100
ortho Q 20 4
ortho R 90 -3
azimuth A P 100
distance A B 100
gnss P 30 0 session=am
tape A P 30
"""
ORIENTATION = -50 * GON


def computed(tmp_path, text):
    (path := tmp_path / "survey.book").write_text(text)
    ledger, _ = read_inputs([path], Hints())
    return ledger, Engine(ledger).state


def observed(tmp_path, text=SURVEY):
    ledger, state = computed(tmp_path, text)
    index = state.index
    model = ObservationModel(index, TRUTH.get)
    found = [o for setup in index.setups.values() for o in model.of_setup(setup)]
    found += (o for ref in index.lines for o in model.of_line(ref))
    found += map(model.of_link, index.links.get("A", ()))
    found += (o for session in model.of_sessions().values() for o in session)
    found += (model.of_tape(tape, 1.0) for tape in index.tapes.get("A", ()))
    found += (o for given in index.given.values() for o in model.of_position(given))
    return ledger, found


def test_every_entry_that_measures_is_observed_and_fits_the_truth(tmp_path):
    ledger, found = observed(tmp_path)
    verbs = {}
    for observation in found:
        verb = ledger.records[observation.entries[0]].statement.verb
        verbs.setdefault((observation.source.kind, verb), []).append(observation.kind)
        assert misfit(observation, TRUTH, ORIENTATION * (observation.kind == "direction")).metres == pytest.approx(
            0, abs=1e-9
        )
    assert verbs == {
        ("setup", "shot"): ["direction", "direction", "distance"],
        ("line", "line"): ["distance"],
        ("line", "ortho"): ["angle", "distance"] * 2,
        ("link", "azimuth"): ["bearing"],
        ("link", "distance"): ["distance"],
        ("session", "gnss"): ["east", "north"],
        ("tape", "tape"): ["distance"],
        ("given", "fixed"): ["east", "north"] * 2,
    }
    assert {observation.entries[0] for observation in found} < ledger.records.keys()


def test_taped_and_gnss_values_have_the_stated_sigma_in_metres(tmp_path):
    stated = {"line": 0.007, "tape": 0.007, "session": 0.013, "given": 0.013}
    for observation in observed(tmp_path)[1]:
        if sigma := stated.get(observation.source.kind):
            assert observation.sigma * misfit(observation, TRUTH).lever == pytest.approx(sigma)


def test_repeats_that_disagree_stay_apart_and_each_names_its_own_entry(tmp_path):
    ledger, found = observed(tmp_path, "fixed A 0 0\nfixed B 0 100\nstation A\nshot B 0\nshot P 100 30\nshot P 100 31")
    lengths = {o.value: ledger.records[o.entries[0]].entry.distance for o in found if o.kind == "distance"}
    assert lengths == {30: 30, 31: 31}


def test_misfits_and_derivatives_equal_those_of_the_solver(tmp_path):
    _, found = observed(tmp_path)
    places = {name: Position(e + math.sin(at), n + math.cos(at)) for at, (name, (e, n)) in enumerate(TRUTH.items())}
    points = {name: NetworkPoint(*place, None, "adjusted") for name, place in places.items()}
    equations = Equations(table := tabulate(Network(points, [o.for_network() for o in found])))
    design = equations.linearise(state := equations.start())
    for row, observation in enumerate(found):
        scalar = misfit(observation, places, state[-1] if observation.kind == "direction" else 0.0)
        assert scalar.value == pytest.approx(design.misclosure[row] * observation.sigma, abs=1e-12)
        expected = dict.fromkeys(range(table.coordinates), 0.0)
        for point, east, north in scalar.slopes:
            expected[slot := 3 * table.names.index(point)], expected[slot + 1] = east, north
        slopes = dict.fromkeys(expected, 0.0)
        for slot, coefficient in zip(table.slots[row], design.coefficients[row], strict=True):
            if slot in slopes:
                slopes[slot] = coefficient * observation.sigma
        assert slopes == pytest.approx(expected, abs=1e-12)


def test_no_slip_is_offered_that_moves_a_backsight_onto_its_station_or_makes_a_sight_plumb(tmp_path):
    given = "fixed A 0 0\nfixed B 0 100\nfixed C 100 0\nstation A\nshot B 0\n"
    for shots, meant in (("shot C 101", "shot C 100"), ("shot C 100 130 v=100", "shot C 100 100 v=100")):
        cases = all_slips(*computed(tmp_path, f"{given}{shots}\nshot P 50 20"))
        offered = {line for case in cases for slip in case.slips for line in slip.lines}
        assert meant in offered
        assert not offered & {"fixed B 0 0", "fixed C 0 0", "shot C 100 130 v=0"}
