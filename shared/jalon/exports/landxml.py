"""Writes points and parcels as LandXML 1.2, which puts north before east."""

from collections.abc import Mapping, Sequence
from datetime import datetime
from itertools import pairwise
from pathlib import Path
from xml.etree.ElementTree import Element, ElementTree, SubElement, indent

from jalon.book.entries import Corner, Kind
from jalon.engine.result import PointResult
from jalon.errors import InputError, cite
from jalon.exports.attributes import DECIMALS, has_unchecked_height, standing_text, verdict
from jalon.exports.computed_job import ComputedJob
from jalon.exports.outlines import Outline, outlines
from jalon.exports.selection import POINTS, about, about_kinds, select
from jalon.geometry.curves import Arc
from jalon.geometry.plane import Position
from jalon.presentation.text.results import class_text
from jalon.readers.text import printable
from jalon.version import __version__

OPTIONS = (POINTS,)
_NAMESPACE = "http://www.landxml.org/schema/LandXML-1.2"
_UNITS = {
    "areaUnit": "squareMeter",
    "linearUnit": "meter",
    "volumeUnit": "cubicMeter",
    "temperatureUnit": "celsius",
    "pressureUnit": "HPA",
    "angularUnit": "grads",
    "directionUnit": "grads",
}
_SURVEY_TYPES = {"control": "control", "boundary": "boundary", "natural": "natural boundary", "detail": "sideshot"}


def write(work: ComputedJob, path: Path, options: Mapping[str, str]) -> list[str]:
    selection = select(work, options, 'in the group "not accepted"')
    now, crs = datetime.now(), selection.result.settings.crs
    root = Element("LandXML", xmlns=_NAMESPACE, version="1.2", date=f"{now:%Y-%m-%d}", time=f"{now:%H:%M:%S}")
    SubElement(SubElement(root, "Units"), "Metric", _UNITS)
    if crs != "local":
        SubElement(root, "CoordinateSystem", name=crs, epsgCode=crs.removeprefix("EPSG:"))
    SubElement(root, "Project", name=printable(work.name))
    SubElement(root, "Application", name="Jalon", version=__version__)
    for accepted in (True, False):
        if points := {name: point for name, point in selection.points.items() if point.accepted == accepted}:
            _add_points(SubElement(root, "CgPoints", name=verdict(accepted)), points, selection.kinds)
    if drawn := outlines(selection):
        parcels = SubElement(root, "Parcels")
        for outline in drawn:
            _add_parcel(parcels, outline)
    indent(root)
    ElementTree(root).write(path, encoding="UTF-8", xml_declaration=True)
    holed = (outline.name for outline in drawn if outline.holes)
    notices = about(holed, "parcel", "with holes, written as inner parcels that a program may not subtract")
    notices += about(selection.result.mutations, "mutation", "left out (DMAV, DXF and GeoPackage hold new parcels)")
    return selection.notices + notices + about_kinds(selection)


def _add_points(group: Element, points: Mapping[str, PointResult], kinds: Mapping[str, Kind]) -> None:
    for name, point in points.items():
        _require_xml("point", name, point.mark, point.code)
        element = SubElement(group, "CgPoint", name=name, desc=standing_text(point))
        element.attrib |= {"pntSurv": _SURVEY_TYPES[kinds[name]], "surveyOrder": class_text(point.grade)}
        element.attrib |= {"code": point.code} if point.code else {}
        element.attrib |= {"featureRef": name} if _properties(point) else {}
        element.text = _numbers(point.north, point.east, point.height)
    # The schema wants the features after all the points.
    for name, point in points.items():
        if properties := _properties(point):
            feature = SubElement(group, "Feature", name=name)
            for label, value in properties.items():
                SubElement(feature, "Property", label=label, value=value)


def _properties(point: PointResult) -> dict[str, str]:
    mark = {"mark": point.mark} if point.mark else {}
    return mark | ({"height_checked": "no"} if has_unchecked_height(point) else {})


def _add_parcel(parcels: Element, outline: Outline) -> None:
    name, parcel, sides, holes, _ = outline
    _require_xml("parcel", name)
    element = SubElement(parcels, "Parcel", name=name, area=_numbers(parcel.area), desc=verdict(parcel.accepted))
    _add_boundary(element, parcel.corners, sides)
    if holes:
        inner = SubElement(element, "Parcels", name=f"{name} holes")
        for number, (corners, hole) in enumerate(zip(parcel.holes, holes, strict=True), 1):
            _add_boundary(SubElement(inner, "Parcel", name=f"{name} hole {number}", parcelType="hole"), corners, hole)


def _add_boundary(parcel: Element, corners: Sequence[Corner], sides: Sequence[Arc]) -> None:
    boundary = SubElement(parcel, "CoordGeom")
    for side, (corner, following) in zip(sides, pairwise((*corners, corners[0])), strict=True):
        figure = _curve(side) if side.turn else Element("Line")
        _add_place(figure, "Start", side.start, pntRef=corner.id)
        if side.turn:
            _add_place(figure, "Center", side.centre)
        _add_place(figure, "End", side.end, pntRef=following.id)
        boundary.append(figure)


def _curve(side: Arc) -> Element:
    radius, length = _numbers(side.radius), _numbers(side.length)
    return Element("Curve", rot="cw" if side.turn > 0 else "ccw", crvType="arc", radius=radius, length=length)


def _add_place(figure: Element, tag: str, position: Position, **attributes: str) -> None:
    SubElement(figure, tag, attributes).text = _numbers(position.north, position.east)


def _numbers(*values: float | None) -> str:
    return " ".join(f"{value:z.{DECIMALS}f}" for value in values if value is not None)


def _require_xml(noun: str, name: str, *texts: str | None) -> None:
    # An entry holds no control characters, which leaves these two.
    if any(text and ("\ufffe" in text or "\uffff" in text) for text in (name, *texts)):
        raise InputError(f"{noun} {cite(name)} does not fit LandXML: it holds a character that XML forbids")
