"""A network checked and laid out in arrays."""

import math
from itertools import compress, count, repeat
from typing import NamedTuple, get_args

import numpy as np

from jalon.adjustment.network import COORDINATES, Kind, Network, Observation
from jalon.adjustment.solver.design import Floats, Indices, Mask
from jalon.errors import InputError

KINDS: tuple[Kind, ...] = get_args(Kind)
DIRECTION, ANGLE, BEARING, DISTANCE, SLOPE, ZENITH, RISE, EAST, NORTH, HEIGHT, EAST_DIFFERENCE, NORTH_DIFFERENCE = (
    range(len(KINDS))
)
_CODES = {kind: code for code, kind in enumerate(KINDS)}
_NAMES = {"slope": "slope distance", "zenith": "zenith angle", "rise": "height difference"}
# Beyond these, squares overflow or vanish.
_SMALLEST, _LARGEST = 1e-30, 1e30


class NetworkArrays(NamedTuple):
    """A network as arrays.

    Its state is one list: each point's east, north and height, then each round's orientation. `given`, `adjusted` and
    `datum` run along it. `slots` are the places in it that each observation depends on, or −1: east and north of the
    start, those of the end, and then an orientation, the back point or the two heights.
    """

    network: Network
    names: list[str]
    given: Floats
    adjusted: Mask
    datum: Mask
    kind: Indices
    start: Indices
    end: Indices
    slots: Indices
    value: Floats
    sigma: Floats
    lift: Floats

    @property
    def coordinates(self) -> int:
        return 3 * len(self.names)

    def fault(self, row: int, cause: str) -> InputError:
        return _fault(self.network.observations[row], cause)


def kind_name(kind: str) -> str:
    return _NAMES.get(kind, kind.replace("-", " "))


def describe(observation: Observation) -> str:
    kind, start, end = observation[:3]
    if kind == "angle":
        return f"the angle at {start} from {observation.back} to {end}"
    if kind in COORDINATES:
        return f"the observed {kind} of {start}"
    return f"the {kind_name(kind)} from {start} to {end}"


def _fault(observation: Observation, cause: str) -> InputError:
    return InputError(f"{describe(observation)} {cause}", observation.place or None)


def tabulate(network: Network) -> NetworkArrays:
    """Lays a network out in arrays. Raises InputError for the first observation or point that cannot be used."""
    names, observations = list(network.points), network.observations
    number: dict[str | None, int] = {name: at for at, name in enumerate(names)}
    kinds, starts, ends, values, sigmas, rounds, backs, lower, upper, _ = (
        zip(*observations, strict=True) if observations else [()] * len(Observation._fields)
    )
    kind = np.fromiter(map(_CODES.get, kinds, repeat(-1)), np.intp)
    start, end, back = (np.fromiter(map(number.get, ids, repeat(-1)), np.intp) for ids in (starts, ends, backs))
    value, sigma = np.fromiter(values, float), np.fromiter(sigmas, float)
    lift = np.fromiter(upper, float) - np.fromiter(lower, float)

    def refuse(wrong: Mask, cause: str) -> None:
        if wrong.any():
            observation = observations[int(wrong.argmax())]
            raise _fault(observation, cause.format(**observation._asdict()))

    difference = kind >= EAST_DIFFERENCE
    sighted, angle = (kind <= RISE) | difference, kind == ANGLE
    refuse(kind < 0, "is of no known kind")
    refuse(start < 0, "names {start}, which is not a point of the network")
    refuse(sighted & (end < 0), "names {end}, which is not a point of the network")
    refuse(angle & (back < 0), "names {back}, which is not a point of the network")
    refuse(~((sigma > _SMALLEST) & (sigma < _LARGEST)), "needs a standard deviation above zero, not {sigma:g}")
    refuse(~(np.abs(value) + np.abs(lift) < _LARGEST), "has a value that is not a finite number")
    refuse(((kind == DISTANCE) | (kind == SLOPE)) & (value <= 0), "must be longer than zero")
    refuse((sighted & (start == end)) | (angle & (start == back)), "runs from a point to itself")

    slots = np.empty((len(kind), 6), dtype=np.intp)
    plane = (kind <= ZENITH) | (kind == EAST) | (kind == NORTH) | difference
    vertical = ((kind >= SLOPE) & (kind <= RISE)) | (kind == HEIGHT)
    for at, (used, point) in enumerate(((plane, start), (plane & sighted, end), (angle, back))):
        slots[:, 2 * at], slots[:, 2 * at + 1] = np.where(used, 3 * point, -1), np.where(used, 3 * point + 1, -1)
    slots[vertical, 4] = 3 * start[vertical] + 2
    slots[vertical & sighted, 5] = 3 * end[vertical & sighted] + 2
    rounds = tuple(compress(rounds, (kind == DIRECTION).tolist()))
    numbered = dict(zip(dict.fromkeys(rounds), count(3 * len(names))))
    slots[kind == DIRECTION, 4] = np.fromiter(map(numbered.get, rounds), np.intp)

    points = network.points.values()
    roles = [role for point in points for role in (point.plane, point.plane, point.vertical)]
    roles += ["adjusted"] * len(numbered)
    given = [math.nan if x is None else x for point in points for x in point[:3]] + [0.0] * len(numbered)
    if unbounded := [name for name, p in network.points.items() for x in p[:3] if x and not abs(x) < _LARGEST]:
        raise InputError(f"point {unbounded[0]} has a coordinate that is not a finite number")
    unusable = [role is None or (role == "fixed" and math.isnan(x)) for role, x in zip(roles, given, strict=True)]
    if (wrong := np.array([*unusable, False])[slots]).any():
        row = int(wrong.any(axis=1).argmax())
        slot = int(slots[row, wrong[row].argmax()])
        what = "height" if slot % 3 == 2 else "position"
        why = "is neither fixed nor adjusted" if roles[slot] is None else "is fixed but not given"
        raise _fault(observations[row], f"needs the {what} of {names[slot // 3]}, which {why}")
    adjusted = np.array([role in ("adjusted", "datum") for role in roles], dtype=bool)
    datum = np.array([role == "datum" for role in roles], dtype=bool)
    return NetworkArrays(network, names, np.array(given), adjusted, datum, kind, start, end, slots, value, sigma, lift)
