"""The values of JobXML's records. An empty element is a missing value."""

from decimal import Decimal

from jalon.errors import InputError, cite
from jalon.geometry.angles import GON, mean_angle
from jalon.readers import units
from jalon.readers.instruments.builder import SetupBuilder
from jalon.readers.instruments.orientation import Backsight
from jalon.readers.records import Place, RawShot
from jalon.readers.xml.elements import Element


def flag(element: Element, name: str) -> bool:
    value = (element.value(name) or "false").lower()
    if value not in ("true", "false", "1", "0"):
        raise InputError(f"{name} is {cite(value)}, not true or false")
    return value in ("true", "1")


def metres(element: Element, name: str) -> str | None:
    return units.metres(element.value(name), "m", name)


def grid_of(point: Element, builder: SetupBuilder) -> Place:
    """The grid coordinates of a point record, keyed in or computed."""
    for grid in filter(None, (point.find("Grid"), point.find("ComputedGrid"))):
        east, north = metres(grid, "East"), metres(grid, "North")
        if east is not None and north is not None:
            return Place(east, north, builder.optional(metres, grid, "Elevation"))
    return Place()


def sight_of(
    builder: SetupBuilder,
    point: Element,
    circle: Element,
    target: Element | None,
    atmosphere: Element | None,
    place: Place,
) -> RawShot:
    """The sight of a point record. Its distance is corrected for the prism and the air, as it is stored raw."""
    direction, zenith = _angle(circle, "HorizontalCircle"), builder.read_zenith(_angle, circle, "VerticalCircle")
    if direction is None:
        raise InputError("HorizontalCircle is empty")
    if zenith is None and circle.value("Face") == "Face2":
        # Only a zenith angle would tell the engine the face.
        direction = units.from_gon(units.in_gon(direction) - 200)
    slope = builder.optional(_slope, circle, target, atmosphere)
    place = place if slope else Place()
    pole = builder.read_target_height(metres, target, "TargetHeight") if target else None
    return RawShot(
        point.line, point.value("Name") or "", direction, zenith, slope, None, pole, *place, point.value("Code")
    )


def _slope(circle: Element, target: Element | None, atmosphere: Element | None) -> str | None:
    if not (raw := units.distance(circle.value("EDMDistance"), "m", "EDMDistance")):
        return None
    length = Decimal(raw)
    if atmosphere and flag(atmosphere, "ApplyPPMToRawDistances"):
        length += length * (units.number(atmosphere.value("PPM"), "PPM") or 0) / 1_000_000
    return f"{length + Decimal((target and metres(target, 'PrismConstant')) or 0):.6f}"


def lacks_offset(point: Element, circle: Element) -> bool:
    """Whether the Circle of a point with a distance offset is still the reading on the prism."""
    if not ((offset := point.find("DistanceOffset")) and (raw := offset.find("RawObservation"))):
        return False
    lengths = (offset.value(name) for name in ("Distance", "LeftRightOffset", "InOutOffset", "DownUpOffset"))
    same = all(raw.value(name) == circle.value(name) for name in ("HorizontalCircle", "VerticalCircle", "EDMDistance"))
    return same and any(length and length.strip("-+0.") for length in lengths)


def backsight_of(record: Element) -> Backsight | None:
    """The backsight of a BackBearingRecord. Its azimuth is the mean of both faces plus the OrientationCorrection."""
    first, second = _angle(record, "Face1HorizontalCircle"), _angle(record, "Face2HorizontalCircle")
    correction = _angle(record, "OrientationCorrection")
    faces = [(units.in_gon(face) - turn) * GON for face, turn in ((first, 0), (second, 200)) if face]
    if not faces:
        return Backsight(record.line, None, units.from_gon(0), units.in_gon(correction)) if correction else None
    circle = mean_angle(faces) / GON
    azimuth = circle + units.in_gon(correction) if correction else None
    return Backsight(record.line, record.value("BackSight"), units.from_gon(circle), azimuth)


def _angle(element: Element, name: str) -> str | None:
    return units.angle(element.value(name), "deg", name)
