"""Places stations that only fix each other, as in the two-point problem."""

from collections.abc import Iterable

from jalon.adjustment.start import Round, Side, Sketch
from jalon.book.ids import id_order, sorted_ids
from jalon.engine.determinations import CONFLICT, NO_MARKS, Determination, Source, Trust, merge
from jalon.engine.ground import Ground
from jalon.engine.observations import Setup
from jalon.engine.setups import handed_on


def place_jointly(ground: Ground, waiting: Iterable[Setup]) -> bool:
    book = ground.book
    setups = sorted(waiting, key=lambda s: (id_order(s.station), sorted((t, v.direction) for t, v in s.sights.items())))
    rounds, lengths = [], []
    for setup in setups:
        shared = [s for _, s in sorted(setup.sights.items()) if s.target in ground.signals or s.target in ground.placed]
        rounds.append(Round(setup.station, {sight.target: sight.direction for sight in shared}))
        lengths += [Side(setup.station, sight.target, sight.length) for sight in shared if sight.length]
    named = {point for station, directions in rounds for point in (station, *directions)}
    known = {point: location for point in sorted_ids(named) if (location := ground.usable(point))}
    found = Sketch(rounds, [], lengths, book.settings).approximate({p: place.position for p, place in known.items()})
    stations = sorted_ids(point for point in found.keys() - ground.placed.keys() if point in book.setups_at)
    used = [setup for setup in setups if setup.station in found]
    contested = any(s.opening.contested or any(sight.contested for sight in s.sights.values()) for s in used)
    source = Source(
        f"network {stations[:1]}",
        "network",
        ("station", *stations),
        max(ground.trust, Trust.WEAK),
        (*known, *stations),
        handed_on(list(known.values())) | (CONFLICT if contested else NO_MARKS),
        tuple(setup.opening.version for setup in used),
    )
    return ground.place({point: merge([Determination(found[point], source)], 0.0) for point in stations})
