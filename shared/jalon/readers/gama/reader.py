"""Reads the XML input of GNU Gama's gama-local. Whatever is not understood is an error, and nothing is passed over."""

import math
import re
from array import array
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple
from xml.parsers import expat

from jalon.adjustment.network import DIFFERENCES, Kind, Network, NetworkPoint, Observation, Role
from jalon.errors import InputError, cite
from jalon.frozen import new_tuple
from jalon.readers.gama import values
from jalon.readers.gama.conventions import Conventions
from jalon.readers.gama.covariance import CovarianceReader
from jalon.readers.gama.text import gama_text
from jalon.readers.gama.values import ATTRIBUTES, CHILDREN, number, positive
from jalon.readers.text import printable
from jalon.readers.xml.text import declaration_first, flaw

_Attributes = dict[str, str]

_MILLIMETRE = 0.001
# Each element's kind, and the attribute that holds its default standard deviation.
_SIGHTS: dict[str, tuple[Kind, str]] = {
    "direction": ("direction", "direction-stdev"),
    "distance": ("distance", "distance-stdev"),
    "angle": ("angle", "angle-stdev"),
    "s-distance": ("slope", "distance-stdev"),
    "z-angle": ("zenith", "zenith-angle-stdev"),
    "azimuth": ("bearing", "azimuth-stdev"),
}
# For each element, its children with their attributes.
_ALLOWED = {parent: {name: ATTRIBUTES[name] for name in CHILDREN.get(parent, ())} for parent in ("", *ATTRIBUTES)}
_CLUSTERS = frozenset({"obs", "height-differences", "coordinates", "vectors"})
_ENTITY = re.compile(r"<!--.*?-->|<!\[CDATA\[.*?]]>|(&(?!#|(?:lt|gt|amp|quot|apos);))", re.DOTALL)
_NOWHERE = NetworkPoint()


class GamaFile(NamedTuple):
    """A Gama network as read. `lines` has each observation's line, which takes far less room than a place on each."""

    network: Network
    conventions: Conventions
    lines: Sequence[int]
    notices: list[str]


def read_gama(path: Path) -> GamaFile:
    place = printable(str(path))
    return _Reader(place).read(gama_text(path, place))


class _Ids(dict[str, str]):
    """The points' ids by their spelling in the file. There is one string for each point, however often it is named."""

    def __missing__(self, text: str) -> str:
        if not (point := " ".join(text.split())) or not point.isprintable():
            raise InputError(f"{cite(text)} is not a point's id")
        self[text] = point = self.setdefault(point, point)
        return point


class _Reader:
    def __init__(self, place: str) -> None:
        self._place = place
        self._parser = expat.ParserCreate()
        self._conventions = Conventions()
        self._points: dict[str, NetworkPoint] = {}
        self._point_lines: dict[str, int] = {}
        self._observations: list[Observation] = []
        self._lines = array("I")
        self._notices: list[str] = []
        self._ids = _Ids()
        self._roles: dict[tuple[str | None, str | None], tuple[Role | None, Role | None]] = {}
        self._open = [""]
        self._seen: set[str] = set()
        self._defaults: dict[str, float] = {}
        self._distance_model: tuple[float, float, float] | None = None
        # Levelled lines are weighted by sigma-apr, which may come later in the file.
        self._by_length: set[int] = set()
        self._station, self._station_height, self._round = "", 0.0, 0
        # For each observation of the open cluster, the unit of its standard deviation, negative in face II.
        self._units: list[float] = []
        self._unweighted: tuple[str, int] | None = None
        self._matrix: tuple[_Attributes, list[str], int] | None = None
        self._covariances = CovarianceReader()
        self._has_doctype = False

    def read(self, text: str) -> GamaFile:
        parser = self._parser
        parser.buffer_text = True
        parser.StartElementHandler, parser.EndElementHandler = self._start, self._end
        parser.CharacterDataHandler, parser.StartDoctypeDeclHandler = self._text, self._doctype
        text = declaration_first(text)
        try:
            parser.Parse(text, True)
        except expat.ExpatError as error:
            cause = f"not well-formed XML: {flaw(error)}, at column {error.offset + 1}"
            raise self._error(cause, error.lineno) from None
        except InputError as error:
            raise error.at(f"{self._place}:{parser.CurrentLineNumber}") from None
        except UnicodeError:
            raise InputError("the text is damaged; save the file as UTF-8", self._place) from None
        finally:
            del self._parser
        # Once a DTD is named, expat drops an unknown entity from an attribute without a word.
        for found in _ENTITY.finditer(text) if self._has_doctype else ():
            if found[1]:
                raise self._error("entities are not supported", text.count("\n", 0, found.start()) + 1)
        for at in self._by_length:
            levelled = self._observations[at]
            self._observations[at] = levelled._replace(sigma=levelled.sigma * self._conventions.sigma_apr)
        self._require_points()
        network = Network(self._points, self._observations, self._covariances.correlations)
        return GamaFile(network, self._conventions, self._lines, self._notices)

    def _error(self, cause: str, line: int) -> InputError:
        return InputError(cause, f"{self._place}:{line}")

    def _doctype(self, name: str, system: str | None, public: str | None, has_subset: int) -> None:
        if has_subset:
            raise InputError("a DTD inside the file, and the entities it may define, are not supported")
        self._has_doctype = True

    def _text(self, text: str) -> None:
        if self._matrix and self._open[-1] == "cov-mat":
            self._matrix[1].append(text)
        elif not text.isspace() and self._open[-1] != "description":
            raise InputError(f"stray text {cite(text.strip())} in <{self._open[-1]}>")

    def _start(self, name: str, attributes: _Attributes) -> None:
        parent = self._open[-1]
        if not ((allowed := _ALLOWED[parent].get(name)) and allowed.issuperset(attributes)):
            name = _known_element(name, parent, attributes)
        self._open.append(name)
        if self._matrix:
            raise InputError(f"<{name}> follows the <cov-mat>, which must come last in <{parent}>")
        try:
            if name in _SIGHTS:
                self._sight(name, attributes)
            elif name == "point":
                self._point(attributes, observed=parent == "coordinates")
            elif name == "dh":
                self._rise(attributes)
            elif name == "vec":
                self._vector(attributes)
            elif name in _CLUSTERS:
                self._station = self._ids[attributes["from"]] if attributes.get("from") else ""
                self._station_height = number(attributes["from_dh"], "from_dh") if "from_dh" in attributes else 0.0
                self._round += 1
                if "orientation" in attributes:
                    # It is only a starting value, which the adjustment finds for itself.
                    values.angle(attributes["orientation"])
            elif name == "cov-mat":
                self._matrix = attributes, [], self._parser.CurrentLineNumber
            else:
                self._settings(name, attributes)
        except KeyError as error:
            raise InputError(f"<{name}> lacks {error.args[0]}=") from None

    def _end(self, name: str) -> None:
        if self._open.pop() not in _CLUSTERS:
            return
        if self._matrix:
            (attributes, text, line), first = self._matrix, len(self._lines) - len(self._units)
            signs = (self._conventions.sign(observation.kind) for observation in self._observations[first:])
            units = [unit * sign for unit, sign in zip(self._units, signs, strict=True)]
            try:
                sigmas = self._covariances.read("".join(text), attributes, first, units)
            except InputError as error:
                raise error.at(f"{self._place}:{line}") from None
            for at, sigma in enumerate(sigmas, first):
                self._observations[at] = self._observations[at]._replace(sigma=sigma)
                self._by_length.discard(at)
        elif self._unweighted:
            raise self._error(*self._unweighted)
        self._matrix, self._unweighted, self._units = None, None, []

    def _settings(self, name: str, attributes: _Attributes) -> None:
        values.require_choices(name, attributes)
        if name in self._seen and name in ("network", "parameters"):
            raise InputError(f"a second <{name}>; a file holds one")
        self._seen.add(name)
        if name == "network":
            axes, angles = attributes.get("axes-xy", "ne"), attributes.get("angles", "left-handed")
            self._conventions = Conventions(axes.strip(), angles.strip())
        elif name == "parameters":
            for key in attributes.keys() & {"conf-pr", "cov-band"}:
                number(attributes[key], key)
            self._conventions = self._conventions._replace(
                sigma_apr=positive(attributes.get("sigma-apr", "10"), "sigma-apr"),
                aposteriori=attributes.get("sigma-act", "").strip() != "apriori",
                tolerance=number(attributes.get("tol-abs", "1000"), "tol-abs") * _MILLIMETRE,
            )
            if attributes.keys() & {"latitude", "ellipsoid"}:
                cause = "latitude and ellipsoid are not applied: the network is adjusted in a Cartesian frame"
                self._notices.append(str(self._error(cause, self._parser.CurrentLineNumber)))
        elif name == "points-observations":
            model = attributes.pop("distance-stdev", None)
            self._distance_model = None if model is None else values.distance_model(model)
            self._defaults = {key: number(value, key) for key, value in attributes.items()}

    def _sight(self, name: str, attributes: _Attributes) -> None:
        kind, default = _SIGHTS[name]
        start = self._ids[attributes["from"]] if "from" in attributes else self._station
        if not start:
            raise InputError(f"<{name}> has no station: its <obs> lacks from=")
        back = None
        if kind == "angle":
            if len(attributes.keys() & {"bs", "fs", "to", "rs"}) > 2:
                raise InputError("<angle> has more than its two targets, bs= and fs=")
            back = self._ids[attributes.get("to") or attributes["bs"]]
            end = self._ids[attributes.get("rs") or attributes["fs"]]
        else:
            end = self._ids[attributes["to"]]
        if start == end or (back and back in (start, end)):
            raise InputError(f"<{name}> names {cite(back or start if start != end else end)} twice")
        if default == "distance-stdev":
            value, unit, model = positive(attributes["val"], "val"), _MILLIMETRE, self._distance_model
            sigma = model[0] + model[1] * (value / 1000.0) ** model[2] if model else 0.0
        else:
            (value, unit), sigma = values.angle(attributes["val"]), self._defaults.get(default, 0.0)
            # A zenith angle past half a circle is face II.
            if kind == "zenith":
                value = math.remainder(value, math.tau)
                value, unit = abs(value), math.copysign(unit, value)
            else:
                value = self._conventions.clockwise(value)
        if "stdev" in attributes:
            sigma = number(attributes["stdev"], "stdev")
        if sigma <= 0.0:
            self._lacks_sigma(f"<{name}> needs a standard deviation above zero: give stdev= or {default}=")
        lower = number(attributes["from_dh"], "from_dh") if "from_dh" in attributes else self._station_height
        upper = number(attributes["to_dh"], "to_dh") if "to_dh" in attributes else 0.0
        if kind != "slope" and kind != "zenith":
            lower = upper = 0.0
        group = self._round if kind == "direction" else 0
        sigma *= unit if unit > 0.0 else -unit
        self._add(new_tuple(Observation, (kind, start, end, value, sigma, group, back, lower, upper, "")), unit)

    def _rise(self, attributes: _Attributes) -> None:
        start = self._ids[attributes.get("from") or self._station or attributes["from"]]
        if (end := self._ids[attributes["to"]]) == start:
            raise InputError(f"<dh> names {cite(end)} twice")
        sigma, kilometres = 0.0, number(attributes.get("dist", "0"), "dist")
        if "stdev" in attributes:
            sigma = number(attributes["stdev"], "stdev")
        elif kilometres > 0:
            sigma = math.sqrt(kilometres)
            self._by_length.add(len(self._lines))
        if sigma <= 0:
            self._lacks_sigma("<dh> needs a standard deviation above zero: give stdev= or dist=")
        self._add(Observation("rise", start, end, number(attributes["val"], "val"), sigma * _MILLIMETRE), _MILLIMETRE)

    def _vector(self, attributes: _Attributes) -> None:
        start, end = self._ids[attributes["from"]], self._ids[attributes["to"]]
        if start == end:
            raise InputError(f"<vec> names {cite(end)} twice")
        dx, dy, dz = (number(attributes[key], key) for key in ("dx", "dy", "dz"))
        lower, upper = (number(attributes.get(key, "0"), key) for key in ("from_dh", "to_dh"))
        plane = list(zip(DIFFERENCES, self._conventions.to_grid(dx, dy), strict=True))
        for kind, value in plane if self._conventions.x_is_east_or_west else plane[::-1]:
            self._add(Observation(kind, start, end, value, 0.0), _MILLIMETRE)
        self._add(Observation("rise", start, end, dz + lower - upper, 0.0), _MILLIMETRE)
        self._lacks_sigma("<vectors> needs a <cov-mat>")

    def _lacks_sigma(self, cause: str) -> None:
        """Notes an observation without a standard deviation, which a cov-mat may yet supply."""
        self._unweighted = self._unweighted or (cause, self._parser.CurrentLineNumber)

    def _add(self, observation: Observation, unit: float) -> None:
        self._observations.append(observation)
        self._lines.append(self._parser.CurrentLineNumber)
        self._units.append(unit)

    def _point(self, attributes: _Attributes, *, observed: bool) -> None:
        adjusted, fixed = attributes.get("adj"), attributes.get("fix")
        if (roles := self._roles.get((adjusted, fixed))) is None:
            values.require_choices("point", attributes)
            roles = self._roles[adjusted, fixed] = _role("x", adjusted, fixed), _role("z", adjusted, fixed)
        point, line = self._ids[attributes["id"]], self._parser.CurrentLineNumber
        x, y, z = [number(text, key) if (text := attributes.get(key)) else None for key in "xyz"]
        if (x is None) != (y is None):
            raise KeyError("x" if x is None else "y")
        east, north = (None, None) if x is None or y is None else self._conventions.to_grid(x, y)
        new = NetworkPoint(east, north, z, *roles)
        old = self._points.get(point, _NOWHERE)
        if observed:
            self._observe(point, new)
            # An observed value never takes the place of one that the point has been given.
            new = NetworkPoint._make(b if a is None else a for a, b in zip(old[:3] + new[3:], new, strict=True))
        if old is not _NOWHERE:
            if any(a != b and a is not None and b is not None for a, b in zip(old, new, strict=True)):
                cause = f"{cite(point)} differs from line {self._point_lines[point]}; the later values hold"
                self._notices.append(str(self._error(cause, line)))
            new = NetworkPoint._make(a if b is None else b for a, b in zip(old, new, strict=True))
        self._points[point], self._point_lines[point] = new, line

    def _observe(self, point: str, given: NetworkPoint) -> None:
        plane: list[tuple[Kind, float | None]] = [("east", given.east), ("north", given.north)]
        if given[:3] == _NOWHERE[:3]:
            raise InputError("a <point> in <coordinates> needs x= and y=, or z=")
        # The cov-mat lists x before y.
        for kind, value in plane if self._conventions.x_is_east_or_west else plane[::-1]:
            if value is not None:
                self._add(Observation(kind, point, None, value, 0.0), _MILLIMETRE)
        if given.height is not None:
            self._add(Observation("height", point, None, given.height, 0.0), _MILLIMETRE)
        self._lacks_sigma("<coordinates> needs a <cov-mat>")

    def _require_points(self) -> None:
        """Refuses a fixed point without coordinates, and a file in which no observation has its points."""
        if not self._observations:
            raise InputError("the file holds no observations", self._place)
        for point, stated in self._points.items():
            lacks_plane = stated.plane == "fixed" and stated.east is None
            if lacks_plane or (stated.vertical == "fixed" and stated.height is None):
                raise self._error(f"{cite(point)} is fixed, but lacks those coordinates", self._point_lines[point])
        plane = {None, *(point for point, stated in self._points.items() if stated.plane)}
        vertical = {None, *(point for point, stated in self._points.items() if stated.vertical)}
        needs = dict.fromkeys(("rise", "height"), (vertical, "z"))
        needs |= dict.fromkeys(("slope", "zenith"), (plane & vertical, "xyz"))
        usual = plane, "xy"
        for sight in reversed(self._observations):
            usable, axes = needs.get(sight.kind, usual)
            if not (lacking := [end for end in (sight.start, sight.end, sight.back) if end and end not in usable]):
                return
        cause = f'{cite(lacking[0])} is neither fixed nor adjusted in {axes}; give its <point> fix= or adj="{axes}"'
        raise self._error(cause, self._lines[0])


def _role(axis: str, adjusted: str | None, fixed: str | None) -> Role | None:
    adjusted, fixed = adjusted or "", (fixed or "").lower()
    return (
        "fixed" if axis in fixed else "adjusted" if axis in adjusted else "datum" if axis.upper() in adjusted else None
    )


def _known_element(name: str, parent: str, attributes: _Attributes) -> str:
    """The name without its namespace prefix. Declarations of namespaces and schemas are taken off the attributes."""
    name = name.rpartition(":")[2]
    if name not in CHILDREN.get(parent, ()):
        where = f"in <{parent}>" if parent else "in place of <gama-local>"
        raise InputError(f"{'misplaced' if name in ATTRIBUTES else 'unknown'} element {cite(name)} {where}")
    for key in [key for key in attributes if key not in ATTRIBUTES[name]]:
        if key.partition(":")[0] not in ("xmlns", "xsi"):
            raise InputError(f"unknown attribute {cite(key)} in <{name}>")
        del attributes[key]
    return name
