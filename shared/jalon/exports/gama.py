"""Writes a network as input for GNU Gama's gama-local."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

from jalon.adjustment.approximate.coordinates import approximate
from jalon.adjustment.network import ANGULAR, DIFFERENCES, Network, NetworkPoint, Observation
from jalon.errors import InputError, cite
from jalon.geometry.angles import ARC_SECOND, GON
from jalon.readers.gama.conventions import CENTESIMAL_SECOND, NAMESPACE, Conventions
from jalon.version import PROGRAM

_ELEMENTS = {"bearing": "azimuth", "slope": "s-distance", "zenith": "z-angle", "rise": "dh"}
_CLUSTERS: dict[str, set[str]] = {
    "coordinates": {"east", "north", "height"},
    "height-differences": {"rise"},
    "vectors": {*DIFFERENCES, "rise"},
    "obs": {*_ELEMENTS, "direction", "angle", "distance"},
}
_ESCAPES = str.maketrans({"&": "&amp;", "<": "&lt;", ">": "&gt;", '"': "&quot;"})


def gama_lines(network: Network, conventions: Conventions, *, degrees: bool = False) -> Iterator[str]:
    """The file's lines, to be saved as UTF-8. It has starting coordinates, as Gama drops the points it cannot place."""
    network = approximate(network)
    writer = _ClusterWriter(network, conventions, degrees=degrees)
    clusters = _clusters(network)
    actual = "aposteriori" if conventions.aposteriori else "apriori"
    yield '<?xml version="1.0" encoding="UTF-8"?>'
    yield f'<gama-local xmlns="{NAMESPACE}">'
    yield f"<!-- Written by {PROGRAM} -->"
    yield f'<network axes-xy="{conventions.axes}" angles="{conventions.angles}">'
    tolerance = (
        "" if conventions.tolerance == Conventions().tolerance else f' tol-abs="{conventions.tolerance * 1000:.10g}"'
    )
    yield f'<parameters sigma-apr="{conventions.sigma_apr!r}" sigma-act="{actual}"{tolerance}/>'
    yield "<points-observations>"
    # Gama takes a point's last coordinates, so the observed ones must not follow those that are fixed.
    for rows in clusters["coordinates"]:
        yield from writer.coordinates(rows)
    yield from (_point(name, point, conventions) for name, point in network.points.items())
    for element in ("obs", "height-differences"):
        for rows in clusters[element]:
            yield from writer.sights(element, rows)
    for rows in clusters["vectors"]:
        yield from writer.vectors(rows)
    yield from ("</points-observations>", "</network>", "</gama-local>")


def _clusters(network: Network) -> defaultdict[str, list[list[int]]]:
    """The observations' indexes in clusters, by element. A round, a vector or a correlated group stays in one."""
    observations = network.observations
    leader = list(range(len(observations)))

    def leader_of(row: int) -> int:
        while leader[row] != row:
            leader[row] = leader[leader[row]]
            row = leader[row]
        return row

    def join(row: int, other: int) -> None:
        low, high = sorted((leader_of(row), leader_of(other)))
        leader[high] = low

    correlated = {row for rows, _ in network.correlations for row in rows}
    firsts: dict[tuple[str, str, int], int] = {}
    sight = None
    for row, o in enumerate(observations):
        before = observations[row - 1]
        if o.end is None:
            join(row, firsts.setdefault(("coordinates", o.start, 0), row))
        elif o.kind == "direction":
            join(row, first := firsts.setdefault(("obs", o.start, o.round), row))
            sight = row if first == row else sight
        elif o.kind in (*DIFFERENCES, "rise"):
            if row and before.kind in DIFFERENCES and before[1:3] == o[1:3]:
                join(row, row - 1)
            elif o.kind == "rise" and row not in correlated:
                join(row, firsts.setdefault(("height-differences", "", 0), row))
        elif row not in correlated:
            sight = sight if sight is not None and observations[sight].start == o.start else row
            join(row, sight)
    for rows, _ in network.correlations:
        for row in rows:
            join(row, rows[0])
    members: defaultdict[int, list[int]] = defaultdict(list)
    for row in range(len(observations)):
        members[leader_of(row)].append(row)
    clusters: defaultdict[str, list[list[int]]] = defaultdict(list)
    for rows in members.values():
        kinds = {observations[row].kind for row in rows}
        element = next((name for name, allowed in _CLUSTERS.items() if kinds <= allowed), None)
        rounds = {(o.start, o.round) for row in rows if (o := observations[row]).kind == "direction"}
        if element is None or len(rounds) > 1:
            raise InputError(f"Gama XML cannot hold the correlations at {cite(observations[rows[0]].start)}")
        clusters[element].append(rows)
    return clusters


class _ClusterWriter:
    """Writes a network's clusters, each from the indexes of its observations."""

    def __init__(self, network: Network, conventions: Conventions, *, degrees: bool) -> None:
        self._network, self._conventions, self._degrees = network, conventions, degrees
        self._correlated = {row: (group, at) for group in network.correlations for at, row in enumerate(group.rows)}

    def sights(self, element: str, rows: Sequence[int]) -> Iterator[str]:
        sights = [self._network.observations[row] for row in rows]
        station = next((o for o in sights if o.kind == "direction"), sights[0]).start if element == "obs" else None
        yield f"<obs from={_id(station)}>" if station else f"<{element}>"
        yield from (_observation(o, station, self._conventions, degrees=self._degrees) for o in sights)
        if any(row in self._correlated for row in rows):
            yield self._covariances(rows)
        yield f"</{element}>"

    def coordinates(self, rows: Sequence[int]) -> Iterator[str]:
        observations, listed = self._network.observations, []
        yield "<coordinates>"
        for (point, _), kinds in self._by_ends(rows).items():
            for east, north in self._pairs(point, kinds["east"], kinds["north"]):
                place = NetworkPoint(observations[east].value, observations[north].value)
                yield "  " + _point(point, place, self._conventions)
                listed += [east, north] if self._conventions.x_is_east_or_west else [north, east]
            for row in kinds["height"]:
                yield "  " + _point(point, NetworkPoint(height=observations[row].value), self._conventions)
                listed.append(row)
        yield from (self._covariances(listed), "</coordinates>")

    def vectors(self, rows: Sequence[int]) -> Iterator[str]:
        observations, points = self._network.observations, self._network.points
        listed: list[int | None] = []
        yield "<vectors>"
        for (start, end), kinds in self._by_ends(rows).items():
            pairs = self._pairs(start, *(kinds[kind] for kind in DIFFERENCES))
            # A <vec> needs its dz, which is left out again if an end has no height.
            rises = kinds["rise"] if points[start].vertical and points[end].vertical else [None] * len(pairs)
            if len(rises) != len(pairs):
                raise InputError(f"Gama XML cannot hold a part of the vector from {cite(start)} to {cite(end)}")
            for (east, north), rise in zip(pairs, rises, strict=True):
                dx, dy = self._conventions.from_grid(observations[east].value, observations[north].value)
                dz = 0.0 if rise is None else observations[rise].value
                yield f'  <vec from={_id(start)} to={_id(end)} dx="{dx:z.7f}" dy="{dy:z.7f}" dz="{dz:z.7f}"/>'
                listed += [east, north, rise] if self._conventions.x_is_east_or_west else [north, east, rise]
        yield from (self._covariances(listed), "</vectors>")

    def _by_ends(self, rows: Sequence[int]) -> dict[tuple[str, str], defaultdict[str, list[int]]]:
        found: dict[tuple[str, str], defaultdict[str, list[int]]] = {}
        for row in rows:
            kind, start, end = self._network.observations[row][:3]
            found.setdefault((start, end or ""), defaultdict(list))[kind].append(row)
        return found

    @staticmethod
    def _pairs(point: str, easts: Sequence[int], norths: Sequence[int]) -> list[tuple[int, int]]:
        if len(easts) != len(norths):
            raise InputError(f"Gama XML cannot hold an observed east or north of {cite(point)} without the other")
        return list(zip(easts, norths, strict=True))

    def _covariances(self, rows: Sequence[int | None]) -> str:
        """The cov-mat of these observations, in as narrow a band as holds it. None stands for an unused one."""
        sigmas = [1.0 if row is None else self._sigma(self._network.observations[row]) for row in rows]
        place = {row: at for at, row in enumerate(rows)}
        cells = {(at, at): 1.0 for at in range(len(rows))}
        for at, row in enumerate(rows):
            if row is not None and row in self._correlated:
                (others, matrix), position = self._correlated[row]
                cells |= {(at, place[o]): r for o, r in zip(others, matrix[position].tolist(), strict=True) if r}
        band = max(column - at for at, column in cells)
        text = "\n    ".join(
            " ".join(
                f"{cells.get((at, column), 0.0) * sigmas[at] * sigmas[column]:z.10g}"
                for column in range(at, min(at + band + 1, len(rows)))
            )
            for at in range(len(rows))
        )
        return f'  <cov-mat dim="{len(rows)}" band="{band}">{text if band else " ".join(text.split())}</cov-mat>'

    def _sigma(self, observation: Observation) -> float:
        """The σ in the file's unit, negative if the observation runs the other way there."""
        unit = _unit(observation, degrees=self._degrees)
        return observation.sigma / unit * self._conventions.sign(observation.kind)


def _unit(observation: Observation, *, degrees: bool) -> float:
    return 0.001 if observation.kind not in ANGULAR else ARC_SECOND if degrees else CENTESIMAL_SECOND


def _id(point: str) -> str:
    if not point.isprintable() or point != " ".join(point.split()):
        raise InputError(f"Gama XML cannot tell the id {cite(point)} from one without its extra blanks")
    return f'"{point.translate(_ESCAPES)}"'


def _point(name: str, point: NetworkPoint, conventions: Conventions) -> str:
    words = [f"<point id={_id(name)}"]
    if point.east is not None and point.north is not None:
        x, y = conventions.from_grid(point.east, point.north)
        words.append(f'x="{x:z.7f}" y="{y:z.7f}"')
    if point.height is not None:
        words.append(f'z="{point.height:z.7f}"')
    roles = (("xy", point.plane), ("z", point.vertical))
    if fixed := "".join(axes for axes, role in roles if role == "fixed"):
        words.append(f'fix="{fixed}"')
    if loose := "".join(axes.upper() if role == "datum" else axes for axes, role in roles if role and role != "fixed"):
        words.append(f'adj="{loose}"')
    return " ".join(words) + "/>"


def _observation(observation: Observation, station: str | None, conventions: Conventions, *, degrees: bool) -> str:
    end = _id(observation.end or "")
    ends = f"bs={_id(observation.back)} fs={end}" if observation.back else f"to={end}"
    if observation.kind == "rise" or observation.start != station:
        ends = f"from={_id(observation.start)} {ends}"
    value, unit = f"{observation.value:z.7f}", _unit(observation, degrees=degrees)
    if observation.kind in ANGULAR:
        angle = observation.value if observation.kind == "zenith" else conventions.clockwise(observation.value)
        value = _sexagesimal(angle) if degrees else f"{angle / GON:z.9f}"
    heights = ""
    if observation.start_height or observation.end_height:
        heights = f' from_dh="{observation.start_height:z.7f}" to_dh="{observation.end_height:z.7f}"'
    element = _ELEMENTS.get(observation.kind, observation.kind)
    return f'  <{element} {ends} val="{value}" stdev="{observation.sigma / unit:.10g}"{heights}/>'


def _sexagesimal(angle: float) -> str:
    seconds, millionths = divmod(round(angle / ARC_SECOND * 1e6), 1_000_000)
    return f"{seconds // 3600}-{seconds // 60 % 60:02}-{seconds % 60:02}.{millionths:06}"
