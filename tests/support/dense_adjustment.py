"""Simulated networks, and a slow dense adjustment by numerical derivatives that shares nothing with the library."""

import math
import random
from types import SimpleNamespace

import numpy as np

from jalon.adjustment.network import ANGULAR, Network, NetworkPoint, Observation

PLANE = ("direction", "distance")
EVERY_KIND = ("direction", "angle", "bearing", "distance", "slope", "zenith", "rise")


def true_value(observation, places, zero=0.0):
    start = places[observation.start]
    if observation.kind in ("east", "north", "height"):
        return start[("east", "north", "height").index(observation.kind)]
    east, north, rise = (b - a for a, b in zip(start, places[observation.end], strict=True))
    up = rise + observation.end_height - observation.start_height
    match observation.kind:
        case "direction" | "bearing":
            return (math.atan2(east, north) - (zero if observation.kind == "direction" else 0)) % math.tau
        case "angle":
            back = places[observation.back]
            return (math.atan2(east, north) - math.atan2(back[0] - start[0], back[1] - start[1])) % math.tau
        case "distance":
            return math.hypot(east, north)
        case "slope":
            return math.hypot(east, north, up)
        case "zenith":
            return math.acos(up / math.hypot(east, north, up))
    return rise


def sighted(places, kind, start, end=None, *, zero=0.0, sigma=None, **more):
    """A faultless observation."""
    blank = Observation(kind, start, end, 0.0, sigma or (2e-5 if kind in ANGULAR else 0.003), **more)
    return blank._replace(value=true_value(blank, places, zero))


def simulate(seed, count=12, kinds=PLANE, *, fixed=3, datum=0, noise=1.0, near=4, zero=None):
    """Each point sights its nearest. The first points are fixed, the next are the datum. Returns the truth too."""
    dice, side = random.Random(seed), math.ceil(math.sqrt(count))
    cells = dice.sample(range(count), count)
    places = {
        f"P{at}": (
            100 * (cell % side) + dice.uniform(-30, 30),
            100 * (cell // side) + dice.uniform(-30, 30),
            dice.uniform(400, 460),
        )
        for at, cell in enumerate(cells)
    }
    observations = []
    for at, (name, place) in enumerate(places.items()):
        targets = sorted(places, key=lambda other: math.dist(place[:2], places[other][:2]))[1 : near + 1]
        own_zero = dice.uniform(0, math.tau) if zero is None else zero
        for kind in kinds:
            for target, back in zip(targets, [*targets[1:], targets[0]], strict=True):
                more = {"back": back} if kind == "angle" else {}
                if kind in ("slope", "zenith") and "rise" in kinds:
                    more = {"start_height": 1.55, "end_height": 1.3}
                end = None if kind in ("east", "north", "height") else target
                own = sighted(places, kind, name, end, zero=own_zero, round=at, **more)
                error = noise * own.sigma * max(-2.0, min(2.0, dice.gauss(0, 1)))
                observations.append(own._replace(value=own.value + error, place=f"net:{len(observations) + 1}"))
    plane, vertical = bool(set(kinds) - {"rise", "height"}), bool(set(kinds) & {"slope", "zenith", "rise", "height"})
    points = {}
    for at, (name, place) in enumerate(places.items()):
        role = "fixed" if at < fixed else "datum" if at < fixed + datum else "adjusted"
        east, north, height = (x if role == "fixed" else x + dice.uniform(-0.2, 0.2) for x in place)
        points[name] = NetworkPoint(
            *((east, north) if plane else (None, None)),
            height if vertical else None,
            role if plane else None,
            role if vertical else None,
        )
    return Network(points, observations), places


def spoil(network, errors):
    observations = [o._replace(value=o.value + errors.get(at, 0.0)) for at, o in enumerate(network.observations)]
    return Network(network.points, observations)


def dense_adjustment(network):
    observations = network.observations
    places = {name: [x or 0.0 for x in point[:3]] for name, point in network.points.items()}
    roles = {(n, axis): p.vertical if axis == 2 else p.plane for n, p in network.points.items() for axis in range(3)}
    unknowns = [key for key, role in roles.items() if role in ("adjusted", "datum")]
    zeros = {o.round: true_value(o, places) - o.value for o in observations if o.kind == "direction"}
    given = np.array([places[name][axis] for name, axis in unknowns] + list(zeros.values()))
    is_datum = np.array([roles[key] == "datum" for key in unknowns] + [False] * len(zeros))
    sigma = np.array([o.sigma for o in observations])

    def off(o):
        gap = true_value(o, places, zeros.get(o.round, 0.0)) - o.value
        return math.remainder(gap, math.tau) if o.kind in ANGULAR else gap

    state = given.copy()
    for _ in range(6):
        design = np.zeros((len(observations), len(state)))
        for column, (name, axis) in enumerate(unknowns):
            for row, o in enumerate(observations):
                if name in (o.start, o.end, o.back):
                    for step in (1e-3, -1e-3):
                        places[name][axis] = state[column] + step
                        design[row, column] += off(o) / (2 * step)
            places[name][axis] = state[column]
        for column, number in enumerate(zeros, len(unknowns)):
            design[:, column] = [-float(o.kind == "direction" and o.round == number) for o in observations]
        design /= sigma[:, None]
        lengths = np.linalg.norm(design, axis=0)
        left, sizes, right = np.linalg.svd(design / lengths)
        rank = int((sizes > 1e-7).sum())
        loose = right[rank:].T / lengths[:, None]
        onto_datum = np.eye(len(state)) - loose @ np.linalg.pinv(loose * is_datum[:, None])
        response = onto_datum @ (right[:rank].T / sizes[:rank] / lengths[:, None]) @ left[:, :rank].T
        state = given + onto_datum @ (state - given) - response @ (np.array([off(o) for o in observations]) / sigma)
        for column, (name, axis) in enumerate(unknowns):
            places[name][axis] = state[column]
        zeros = dict(zip(zeros, state[len(unknowns) :], strict=True))
    return SimpleNamespace(
        places=places,
        column={key: at for at, key in enumerate(unknowns)},
        covariance=response @ response.T,
        response=response,
        residual=np.array([off(o) for o in observations]),
        redundancy=1 - np.einsum("ij,ji->i", design, response),
        sigma=sigma,
        dof=len(observations) - rank,
        defect=len(state) - rank,
    )
