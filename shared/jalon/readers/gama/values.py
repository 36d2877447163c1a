"""The attributes that Gama XML allows, and how their values are spelt."""

import re
from collections.abc import Collection, Mapping

from jalon.errors import InputError, cite
from jalon.geometry.angles import ARC_SECOND, GON
from jalon.readers.gama.conventions import AXES, CENTESIMAL_SECOND, SENSES

_SIGHT = "to val stdev from_dh to_dh extern"
ATTRIBUTES = {
    element: frozenset(names.split())
    for element, names in {
        "gama-local": "version",
        "network": "axes-xy angles epoch",
        "description": "",
        "parameters": "sigma-apr sigma-act conf-pr tol-abs algorithm language encoding angular angles latitude"
        " ellipsoid cov-band update-constrained-coordinates",
        "points-observations": "distance-stdev direction-stdev angle-stdev zenith-angle-stdev azimuth-stdev",
        "point": "id x y z fix adj",
        "obs": "from orientation from_dh",
        "direction": _SIGHT,
        **dict.fromkeys(("distance", "s-distance", "z-angle", "azimuth"), f"from {_SIGHT}"),
        # Old files say to and rs for bs and fs.
        "angle": "from bs fs to rs val stdev from_dh bs_dh fs_dh extern",
        "height-differences": "",
        "dh": "from to val stdev dist extern",
        "coordinates": "extern",
        "vectors": "",
        "vec": "from to dx dy dz from_dh to_dh extern",
        "cov-mat": "dim band",
    }.items()
}
CHILDREN: Mapping[str, Collection[str]] = {
    "": {"gama-local"},
    "gama-local": {"network"},
    "network": {"description", "parameters", "points-observations"},
    "points-observations": {"point", "obs", "height-differences", "coordinates", "vectors"},
    "obs": {"direction", "distance", "angle", "s-distance", "z-angle", "azimuth", "dh", "cov-mat"},
    "height-differences": {"dh", "cov-mat"},
    "coordinates": {"point", "cov-mat"},
    "vectors": {"vec", "cov-mat"},
}
_ROLES = ("xy", "XY", "z", "Z", "xyz", "XYZ", "XYz", "xyZ")
_CHOICES = {
    ("network", "axes-xy"): AXES,
    ("network", "angles"): SENSES,
    ("parameters", "sigma-act"): ("aposteriori", "apriori"),
    ("parameters", "algorithm"): ("gso", "svd", "cholesky", "envelope"),
    ("parameters", "angular"): ("400", "360"),
    ("parameters", "angles"): ("400", "360"),
    ("parameters", "update-constrained-coordinates"): ("yes", "no"),
    ("point", "fix"): _ROLES,
    ("point", "adj"): _ROLES,
}
_SEXAGESIMAL = re.compile(r"\s*([+-]?)([0-9]{1,4})-([0-9]{1,2})-([0-9]{1,2}(?:\.[0-9]*)?)\s*")
_LARGEST = 1e12


def require_choices(element: str, attributes: Mapping[str, str]) -> None:
    for name, value in attributes.items():
        if (choices := _CHOICES.get((element, name))) and value.strip() not in choices:
            raise InputError(f"{name}={cite(value)} is not one of {', '.join(choices)}")


def number(text: str, name: str) -> float:
    try:
        # Python would also take 1_000, nan and inf.
        if abs(value := float(text)) < _LARGEST and "_" not in text:
            return value
    except ValueError:
        pass
    raise InputError(f"{name}={cite(text)} is not a usable number, like 12.345")


def positive(text: str, name: str) -> float:
    if (value := number(text, name)) <= 0.0:
        raise InputError(f"{name}={cite(text)} must be more than zero")
    return value


def angle(text: str) -> tuple[float, float]:
    """An angle in radians, with the unit of its standard deviation: cc for gon, and seconds for degrees."""
    if "-" not in text or not (parts := _SEXAGESIMAL.fullmatch(text)):
        return number(text, "val") * GON, CENTESIMAL_SECOND
    minutes, seconds = int(parts[3]), float(parts[4])
    # A writer that rounds up leaves 60 seconds.
    if minutes >= 60 or seconds > 60:
        raise InputError(f"val={cite(text)} has too many minutes or seconds")
    size = (int(parts[2]) * 3600 + minutes * 60 + seconds) * ARC_SECOND
    return -size if parts[1] == "-" else size, ARC_SECOND


def distance_model(text: str) -> tuple[float, float, float]:
    """The terms a, b and c of a distance's deviation a + b·D^c: millimetres, for D in kilometres."""
    terms = [number(word, "distance-stdev") for word in text.split()]
    if not 1 <= len(terms) <= 3 or min(terms) < 0 or max(terms[2:], default=1) > 10:
        raise InputError(f"distance-stdev={cite(text)} is not a, a b, or a b c of a + b·D^c")
    a, b, c = terms + [0.0, 0.0, 1.0][len(terms) :]
    return a, b, c
