"""Writes a network as input for GNU Gama's gama-local."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

from jalon.adjustment.network import ANGULAR, Network, NetworkPoint, Observation
from jalon.errors import InputError, cite
from jalon.geometry.angles import ARC_SECOND, GON
from jalon.readers.gama.conventions import CENTESIMAL_SECOND, NAMESPACE, Conventions
from jalon.version import PROGRAM

_ELEMENTS = {"bearing": "azimuth", "slope": "s-distance", "zenith": "z-angle", "rise": "dh"}
_ESCAPES = str.maketrans({"&": "&amp;", "<": "&lt;", ">": "&gt;", '"': "&quot;"})


def gama_lines(network: Network, conventions: Conventions, *, degrees: bool = False) -> Iterator[str]:
    """The file's lines, to be saved as UTF-8."""
    clusters: list[list[Observation]] = []
    rounds: dict[tuple[str, int], list[Observation]] = {}
    rises, positions = [], []
    for observation in network.observations:
        if observation.end is None:
            positions.append(observation)
        elif observation.kind == "rise":
            rises.append(observation)
        elif observation.kind == "direction":
            if (observation.start, observation.round) not in rounds:
                clusters.append(rounds.setdefault((observation.start, observation.round), []))
            rounds[observation.start, observation.round].append(observation)
        elif clusters and clusters[-1][0].start == observation.start:
            clusters[-1].append(observation)
        else:
            clusters.append([observation])
    actual = "aposteriori" if conventions.aposteriori else "apriori"
    yield '<?xml version="1.0" encoding="UTF-8"?>'
    yield f'<gama-local xmlns="{NAMESPACE}">'
    yield f"<!-- Written by {PROGRAM} -->"
    yield f'<network axes-xy="{conventions.axes}" angles="{conventions.angles}">'
    yield f'<parameters sigma-apr="{conventions.sigma_apr!r}" sigma-act="{actual}"/>'
    yield "<points-observations>"
    # Gama takes a point's last coordinates, so the observed ones must not follow those that are fixed.
    yield from _coordinates(positions, conventions)
    yield from (_point(name, point, conventions) for name, point in network.points.items())
    for cluster in clusters:
        yield f"<obs from={_id(cluster[0].start)}>"
        yield from (_observation(observation, conventions, degrees=degrees) for observation in cluster)
        yield "</obs>"
    if rises:
        yield "<height-differences>"
        yield from (_observation(observation, conventions, degrees=degrees) for observation in rises)
        yield "</height-differences>"
    yield from ("</points-observations>", "</network>", "</gama-local>")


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


def _observation(observation: Observation, conventions: Conventions, *, degrees: bool) -> str:
    end = _id(observation.end or "")
    ends = f"bs={_id(observation.back)} fs={end}" if observation.back else f"to={end}"
    if observation.kind == "rise":
        ends = f"from={_id(observation.start)} {ends}"
    value, unit = f"{observation.value:z.7f}", 0.001
    if observation.kind in ANGULAR:
        angle = observation.value if observation.kind == "zenith" else conventions.clockwise(observation.value)
        value, unit = (_sexagesimal(angle), ARC_SECOND) if degrees else (f"{angle / GON:z.9f}", CENTESIMAL_SECOND)
    heights = ""
    if observation.start_height or observation.end_height:
        heights = f' from_dh="{observation.start_height:z.7f}" to_dh="{observation.end_height:z.7f}"'
    element = _ELEMENTS.get(observation.kind, observation.kind)
    return f'  <{element} {ends} val="{value}" stdev="{observation.sigma / unit:.10g}"{heights}/>'


def _sexagesimal(angle: float) -> str:
    seconds, millionths = divmod(round(angle / ARC_SECOND * 1e6), 1_000_000)
    return f"{seconds // 3600}-{seconds // 60 % 60:02}-{seconds % 60:02}.{millionths:06}"


def _coordinates(positions: Sequence[Observation], conventions: Conventions) -> Iterator[str]:
    observed: defaultdict[str, defaultdict[str, list[Observation]]] = defaultdict(lambda: defaultdict(list))
    for observation in positions:
        observed[observation.start][observation.kind].append(observation)
    for point, kinds in observed.items():
        if len(kinds["east"]) != len(kinds["north"]):
            raise InputError(f"Gama XML cannot hold an observed east or north of {cite(point)} without the other")
        yield "<coordinates>"
        listed: list[Observation] = []
        for east, north in zip(kinds["east"], kinds["north"], strict=True):
            yield "  " + _point(point, NetworkPoint(east.value, north.value), conventions)
            listed += (east, north) if conventions.x_is_east_or_west else (north, east)
        for height in kinds["height"]:
            yield "  " + _point(point, NetworkPoint(height=height.value), conventions)
            listed.append(height)
        variances = " ".join(f"{(observation.sigma * 1000) ** 2:.10g}" for observation in listed)
        yield f'  <cov-mat dim="{len(listed)}" band="0">{variances}</cov-mat>'
        yield "</coordinates>"
