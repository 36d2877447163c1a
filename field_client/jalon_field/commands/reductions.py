"""Commands for the 1919 height tables and for Ansermet's projections."""

import math
from collections.abc import Sequence
from typing import Annotated

import typer

from jalon.cli.common import console, print_json
from jalon.cli.program import AsJson, new_program
from jalon.errors import InputError
from jalon.geometry import ansermet, heights
from jalon.geometry.angles import ARC_SECOND, DEGREE, GON, signed
from jalon.geometry.heights import EARTH_RADIUS, altitude_zone, projection_zone
from jalon.geometry.plane import Position, centroid, distance

program = typer.Typer()
family = new_program("Ansermet's conformal projections near their origin (1926).")
program.add_typer(family, name="ansermet")

# Without this, -120.5 would be read as an option.
_SIGNED = {"ignore_unknown_options": True}
_LAST_ALTITUDE_ZONE = 272
_LAST_PROJECTION_ZONE = 80
# Ansermet's own figures end at 250 km east and north; past this his series are tens of metres out.
_FAMILY_REACH = 400_000

_HEIGHT = typer.Option("--height", metavar="M", help="The height of the sighted point.")
_FROM_BERNE = typer.Option("--from-berne", metavar="M", help="Metres north or south of Berne, at mid-side.")
Alpha = Annotated[
    str, typer.Option(metavar="A", help="0.5 oblique Mercator (Swiss), 0.25 stereographic, 0 transverse Mercator.")
]


@program.command()
def tables(
    height: Annotated[str | None, _HEIGHT] = None,
    from_berne: Annotated[str | None, _FROM_BERNE] = None,
    as_json: AsJson = False,
) -> None:
    """Print the 1919 tables, or look up one side's corrections."""
    if height is None and from_berne is None:
        _print_tables(as_json)
    elif height is None or from_berne is None:
        raise InputError("give both --height and --from-berne, or neither")
    else:
        _print_corrections(*_height_and_distance(height, from_berne), as_json)


@program.command("height", context_settings=_SIGNED)
def trigonometric_height(
    side: Annotated[str, typer.Argument(metavar="SIDE", help="Metres, from Swiss coordinates.")],
    zenith: Annotated[str, typer.Argument(metavar="ZENITH", help="Gon, on either face.")],
    height: Annotated[str, _HEIGHT],
    from_berne: Annotated[str, _FROM_BERNE],
    hi: Annotated[str, typer.Option(metavar="M", help="The instrument's height.")] = "0",
    ht: Annotated[str, typer.Option(metavar="M", help="The target's height.")] = "0",
    back: Annotated[
        tuple[str, str, str] | None, typer.Option(metavar="ZENITH HI HT", help="The reciprocal sight.")
    ] = None,
    refraction: Annotated[str, typer.Option(metavar="K", help="The coefficient of refraction.")] = "0.13",
    as_json: AsJson = False,
) -> None:
    """Compute a height difference from a side and a zenith angle."""
    length = _number(side, "the side", 0.001, 100_000, " m")
    sighted, berne = _height_and_distance(height, from_berne)
    k = _number(refraction, "--refraction", -5, 5)

    def rise(corrected: float, zenith: str, hi: str, ht: str) -> float:
        angle = _number(zenith, "a zenith angle", 0, 400, " gon") * GON
        marks = _number(hi, "hi", -100, 100, " m") - _number(ht, "ht", -100, 100, " m")
        difference = heights.height_difference(corrected, angle, k) + marks
        if abs(difference) > 10_000:
            raise InputError(f"a zenith angle of {zenith} gon gives over 10 km of height; a level sight reads 100")
        return difference

    corrected = heights.corrected_side(length, sighted, berne)
    forward = rise(corrected, zenith, hi, ht)
    # The sight back aims at the station, so its side is raised to the station's height.
    backward = rise(heights.corrected_side(length, sighted - forward, berne), *back) if back else None
    mean = forward if backward is None else heights.reciprocal_mean(forward, backward)
    misclosure = None if backward is None else forward + backward
    curvature = heights.curvature_and_refraction(corrected, k)
    rows = [("Corrected side", f"{corrected:.3f} m"), ("Curvature and refraction", f"{curvature:+z.3f} m")]
    if backward is not None:
        rows += [("Forward", f"{forward:+z.3f} m"), ("Back", f"{backward:+z.3f} m")]
        rows += [("Misclosure", f"{misclosure:+z.3f} m")]
    _answer(
        {
            "corrected_side": corrected,
            "curvature_and_refraction": curvature,
            "forward": forward,
            "back": backward,
            "misclosure": misclosure,
            "height_difference": mean,
        },
        [*rows, ("Height difference", f"{mean:+z.3f} m")],
        as_json,
    )


@family.command("side", context_settings=_SIGNED)
def reduce_side(
    ends: Annotated[tuple[str, str, str, str], typer.Argument(metavar="EAST1 NORTH1 EAST2 NORTH2")],
    alpha: Alpha = "0.5",
    as_json: AsJson = False,
) -> None:
    """Give a side's scale and direction reductions. Metres from the origin."""
    a = _number(alpha, "--alpha", -1, 1)
    values = [_number(typed, "a coordinate from the origin", -_FAMILY_REACH, _FAMILY_REACH, " m") for typed in ends]
    start, end = Position(*values[:2]), Position(*values[2:])
    if start == end:
        raise InputError("the side has both its ends on one spot")
    first, middle, last = (ansermet.scale(a, position) for position in (start, centroid([start, end]), end))
    # Simpson's rule is exact for a quadratic scale.
    mean = (first + 4 * middle + last) / 6
    delta = ansermet.deflections(a, start, end)
    _answer(
        {
            "length": distance(start, end),
            "scale_start": first,
            "scale_end": last,
            "line_scale": mean,
            "delta1": delta.start / GON,
            "delta2": delta.end / GON,
        },
        [
            ("Length on the grid", f"{distance(start, end):.3f} m"),
            ("Scale at the start", f"{first:.8f}"),
            ("Scale at the end", f"{last:.8f}"),
            ("Scale of the side", f"{mean:.8f}"),
            *(
                (label, f'{angle / GON:+z.6f} gon  {angle / ARC_SECOND:+z.3f}"')
                for label, angle in (
                    ("delta1, to subtract at the start", delta.start),
                    ("delta2, to add at the end", delta.end),
                )
            ),
        ],
        as_json,
    )


@family.command("point", context_settings=_SIGNED)
def project_point(
    places: Annotated[tuple[str, str, str, str], typer.Argument(metavar="ORIGIN_LAT ORIGIN_LON LAT LON")],
    alpha: Alpha = "0.5",
    as_json: AsJson = False,
) -> None:
    """Project a point of the sphere by the series. Decimal degrees."""
    a = _number(alpha, "--alpha", -1, 1)
    origin, latitude = (_number(typed, "a latitude", -85, 85, "°") * DEGREE for typed in places[::2])
    meridian, longitude = (_number(typed, "a longitude", -180, 180, "°") * DEGREE for typed in places[1::2])
    over = signed(longitude - meridian)
    if max(abs(latitude - origin), abs(over)) * EARTH_RADIUS > _FAMILY_REACH:
        limit = _FAMILY_REACH / EARTH_RADIUS / DEGREE
        raise InputError(f"the series serve only within {limit:.1f}° of the origin's latitude and longitude")
    position = ansermet.project(a, origin, latitude, over)
    scale = ansermet.scale(a, position)
    _answer(
        {"east": position.east, "north": position.north, "scale": scale},
        [("East", f"{position.east:z.3f} m"), ("North", f"{position.north:z.3f} m"), ("Scale", f"{scale:.8f}")],
        as_json,
    )


@family.command("site", context_settings=_SIGNED)
def site_reach(
    latitude: Annotated[str, typer.Argument(metavar="LATITUDE", help="Decimal degrees.")],
    opening: Annotated[str | None, typer.Option(metavar="M", help="The opening allowed; 0.01 by default.")] = None,
    radius: Annotated[str | None, typer.Option(metavar="M", help="Give the opening at this radius instead.")] = None,
    as_json: AsJson = False,
) -> None:
    """Give the radius within which a sphere may replace the ellipsoid."""
    site = _number(latitude, "the latitude", -90, 90, "°") * DEGREE
    if radius is None:
        gap = 0.01 if opening is None else _number(opening, "--opening", 0.00001, 1, " m")
        reach = ansermet.sphere_reach(site, gap)
    elif opening is None:
        reach = _number(radius, "--radius", 0, 600_000, " m")
        gap = ansermet.opening(site, reach)
    else:
        raise InputError("give --opening or --radius, not both")
    _answer(
        {"radius": reach, "opening": gap},
        [("Radius", f"{reach / 1000:.1f} km"), ("Opening", f"{gap * 1000:.2f} mm")],
        as_json,
    )


def _print_tables(as_json: bool) -> None:
    altitudes = [(units, *altitude_zone(units)) for units in range(_LAST_ALTITUDE_ZONE + 1)]
    zones = [(-units, *projection_zone(units)) for units in range(_LAST_PROJECTION_ZONE + 1)]
    if as_json:
        named = {"altitude": altitudes, "projection": zones}
        print_json({name: [{"units": u, "from": a, "to": b} for u, a, b in rows] for name, rows in named.items()})
        return
    from jalon.presentation.terminal.tables import print_table

    print_table(
        console(),
        "Altitude of the sighted point, in units of the sixth decimal of log(side)",
        (">From m", ">To m", ">Delta log"),
        ((f"{low:.0f}", f"{high:.0f}", f"{units:+}") for units, low, high in altitudes),
    )
    print_table(
        console(),
        "Distance north or south of Berne, in the same units",
        (">From km", ">To km", ">Sigma"),
        ((f"{near / 1000:.1f}", f"{far / 1000:.1f}", str(units)) for units, near, far in zones),
    )


def _print_corrections(height: float, from_berne: float, as_json: bool) -> None:
    exact = heights.altitude_correction(height), heights.projection_correction(from_berne)
    altitude, projection = map(round, exact)
    (low, high), (near, far) = heights.altitude_zone(altitude), heights.projection_zone(projection)
    factor = heights.corrected_side(1, height, from_berne)
    _answer(
        {
            "altitude": {"units": altitude, "exact": exact[0], "from": low, "to": high},
            "projection": {"units": projection, "exact": exact[1], "from": near, "to": far},
            "total": altitude + projection,
            "factor": factor,
        },
        [
            ("Altitude, delta log", f"{altitude:+}  ({low:.0f} to {high:.0f} m)"),
            ("Projection, sigma", f"{projection:+}  ({near / 1000:.1f} to {far / 1000:.1f} km)"),
            ("Total", f"{altitude + projection:+}  units of the sixth decimal of log(side)"),
            ("Factor, unrounded", f"{factor:.8f}"),
        ],
        as_json,
    )


def _height_and_distance(height: str, from_berne: str) -> tuple[float, float]:
    return _number(height, "--height", -500, 9000, " m"), _number(from_berne, "--from-berne", -150_000, 150_000, " m")


def _number(typed: str, name: str, least: float, most: float, unit: str = "") -> float:
    from jalon.book.values import plain_number

    try:
        value = float(plain_number(typed))
    except ValueError:
        value = math.nan
    if not least <= value <= most:
        raise InputError(f"{name} must be a number from {least:g} to {most:g}{unit}, not {typed!r}")
    return value


def _answer(document: object, rows: Sequence[tuple[str, str]], as_json: bool) -> None:
    if as_json:
        print_json(document)
        return
    width = max(len(label) for label, _ in rows)
    for label, text in rows:
        print(f"{label:{width}}  {text}")
