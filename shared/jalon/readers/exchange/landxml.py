"""Reads the points and the total-station observations of a LandXML file."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import pairwise
from typing import NamedTuple

from jalon.book.values import POLE
from jalon.errors import InputError, cite
from jalon.geometry.angles import GON
from jalon.geometry.swiss import NAMES, swiss_grid
from jalon.readers.exchange.landxml_values import Values, numbers
from jalon.readers.exchange.points import Facts, GatheredPoints, require_few
from jalon.readers.instruments.builder import SetupBuilder
from jalon.readers.instruments.orientation import Backsight, apart, face_one, turned
from jalon.readers.options import NO_HINTS, Hints
from jalon.readers.records import ParsedFile, Place, RawSetup, RawShot
from jalon.readers.units import in_gon, require_storable
from jalon.readers.xml.elements import Element, elements

_READ = frozenset({"Metric", "Imperial", "CoordinateSystem", "Application", "CgPoints", "Survey"})
_UNREAD = frozenset({"ReducedObservation", "ReducedArcObservation", "GPSPosition", "GPSVector", "TestObservation"})
_SIGHTS = ("Backsight", "RawObservation")
_KINDS = {"control": "control", "boundary": "boundary", "natural boundary": "natural", "sideshot": "detail"}
_TO_CONTROL = ("backsight", "resection", "check")
_LONGEST_CHAIN = 8


class _Sight(NamedTuple):
    """A RawObservation or a Backsight, with its InstrumentSetup and the name of its target."""

    element: Element
    setup: Element
    name: str
    target: Element | None


def read(data: bytes, hints: Hints = NO_HINTS) -> ParsedFile:
    found = list(elements(data, lambda path: path[-1] in _READ and len(path) < 4, hints.encoding))
    return _Reader(found, hints).read()


def _walk(found: Sequence[Element], parents: tuple[Element, ...] = ()) -> Iterator[tuple[Element, tuple[Element, ...]]]:
    for element in found:
        yield element, parents
        if element.children:
            yield from _walk(element.children, (element, *parents))


def _absent(*holders: Element) -> str | None:
    """The state of a point, or else of its group, if that says it is not on the ground: proposed, destroyed..."""
    state = next((state for holder in holders if (state := holder.attributes.get("state", "").strip())), "existing")
    return None if state.lower() == "existing" else state


class _Reader:
    def __init__(self, found: Sequence[Element], hints: Hints) -> None:
        self._builder, self._hints = SetupBuilder(), hints
        self._parsed = self._builder.parsed
        self._all: dict[str, list[tuple[Element, tuple[Element, ...]]]] = {}
        for element, parents in _walk(found):
            self._all.setdefault(element.name, []).append((element, parents))
        require_few(len(self._each("CgPoint")))
        self._values = Values(next(iter(self._each("Metric") + self._each("Imperial")), None), hints, self._parsed)
        self._points: dict[str, Element] = {}
        for point, parents in self._all.get("CgPoint", ()):
            if _absent(point, *parents):
                continue
            if point.text or point.attributes.get("pntRef") != point.attributes.get("name"):
                self._points.setdefault(point.attributes.get("name", ""), point)
        self._setups = {setup.attributes.get("id"): setup for setup in self._each("InstrumentSetup")}
        self._group_setups: dict[int, str] = {}
        self._sights = [self._sight_of(*found) for found in _walk(self._each("Survey")) if found[0].name in _SIGHTS]
        self._results = self._measured_points()
        self._open: Element | None = None

    def read(self) -> ParsedFile:
        parsed, builder = self._parsed, self._builder
        if not (self._sights or self._each("CgPoint")):
            raise InputError("the file holds no CgPoint and no RawObservation; surfaces and alignments are not read")
        for system in self._each("CoordinateSystem")[:1]:
            code = system.attributes.get("epsgCode", "").upper().removeprefix("EPSG:").lstrip("0")
            parsed.crs = f"EPSG:{code}" if code.isascii() and code.isdigit() and len(code) < 10 else None
            if system.attributes.get("rotationAngle", "").strip("+-0."):
                parsed.note(system.line, "the coordinates are taken as they stand, without the rotationAngle")
        self._choose_order()
        self._given_points()
        for sight in self._sights:
            builder.line = sight.element.line
            with parsed.skipping(builder.line):
                self._take(sight)
        for name in sorted(_UNREAD):
            if unread := self._each(name):
                parsed.skip(unread[0].line, f"{name} is not read ({len(unread)} in the file)")
        for corrections in self._each("Corrections"):
            builder.assume("the Corrections are taken as applied to the observations already", corrections.line)
        return builder.finish()

    def _each(self, name: str) -> list[Element]:
        return [element for element, _parents in self._all.get(name, ())]

    def _sight_of(self, element: Element, parents: Sequence[Element]) -> _Sight:
        stated = next((key for holder in (element, *parents) if (key := holder.attributes.get("setupID"))), None)
        if stated and parents[0].name == "ObservationGroup":
            self._group_setups[id(parents[0])] = stated
        # Civil 3D names the set-up on a group's Backsight alone.
        stated = stated or self._group_setups.get(id(parents[0]))
        holder = next((parent for parent in parents if parent.name == "InstrumentSetup"), None)
        target = element.find("TargetPoint") or element.find("BacksightPoint")
        names = target.attributes if target else {}
        other = self._setups.get(element.attributes.get("targetSetupID", "?"))
        name = names.get("name") or names.get("pntRef") or (other and _station(other)) or names.get("desc") or ""
        # Sights whose set-up is missing share an unnamed one only with those of their setupID, or else their group.
        setup = self._setups.setdefault(stated, Element("", element.line, {})) if stated else holder or parents[0]
        return _Sight(element, setup, name.strip(), target)

    def _located(self, element: Element | None, name: str = "") -> Element | None:
        """The element that has the coordinates: this one, the CgPoint that it refers to, or the one of this name."""
        for _ in range(_LONGEST_CHAIN):
            if element is None or element.text:
                break
            element = self._points.get(element.attributes.get("pntRef") or "\0")
        if element is not None and element.text:
            return element
        return self._located(self._points[name]) if name and name in self._points else None

    def _place(self, element: Element | None, name: str) -> Place:
        if located := self._located(element, name):
            with self._parsed.skipping(located.line):
                return self._values.place(located)
        return Place()

    def _station_point(self, setup: Element) -> Element | None:
        return self._located(setup.find("InstrumentPoint"), _station(setup))

    def _measured_points(self) -> set[str]:
        """The points whose coordinates result from the file's own sights. As given points they would confirm those."""
        results, control = set[str](), set[str]()
        for element, setup, name, _target in self._sights:
            stated = self._points[name].attributes if name in self._points else {}
            measured = any(element.attributes.get(key, "").strip("0.") for key in ("slopeDistance", "horizDistance"))
            if element.name == "Backsight" or element.attributes.get("purpose") in _TO_CONTROL:
                control |= {name} - results
            elif (
                measured and name not in control and "control" not in stated.get("pntSurv", "") + stated.get("role", "")
            ):
                results.add(name)
            if _station(setup) not in results:
                control.add(_station(setup))
        return results

    def _choose_order(self) -> None:
        """LandXML puts north first, but some programs do not. The sights show it, and so does a Swiss grid's range."""
        if self._hints.order:
            return
        votes, pairs = Counter[bool](), []
        for element, setup, name, target in self._sights[:500]:
            start, end = self._station_point(setup), self._located(target, name)
            with suppress(InputError):
                if (
                    start
                    and end
                    and element.name == "RawObservation"
                    and (shot := self._pointing(element, name, quiet=True))
                ):
                    first, second = (b - a for a, b in zip(numbers(start)[:2], numbers(end)[:2], strict=True))
                    pairs.append((setup, in_gon(face_one(shot)), math.atan2(second, first) / GON))
        for (setup, direction, bearing), (other, next_direction, next_bearing) in pairwise(pairs):
            angle, turn = next_direction - direction, next_bearing - bearing
            if setup is other and (apart(angle, turn) < 0.1) != (mirrored := apart(angle, -turn) < 0.1):
                votes[mirrored] += 1
        for _setup, direction, bearing in pairs:
            if (apart(direction, bearing) < 0.1) != (mirrored := apart(direction, 100 - bearing) < 0.1):
                votes[mirrored] += 1
        why, grids = "as only that fits the directions" * (votes[True] > votes[False]), Counter[str | None]()
        for point in self._each("CgPoint")[:500]:
            with suppress(InputError):
                grids[swiss_grid(*numbers(point)[:2])] += 1
        if not votes and grids and (grid := grids.most_common(1)[0][0]):
            why = f"which puts the points in the range of {NAMES[grid]}"
        self._values.east_first = bool(why)
        if why:
            self._parsed.note(1, f"east is taken to come first, {why}; for LandXML's order pass --assume order=ne")
        elif not votes:
            self._parsed.note(1, "north is taken to come first, as LandXML has it; else pass --assume order=en")

    def _given_points(self) -> None:
        points, parsed = GatheredPoints(self._parsed, self._hints), self._parsed
        features = {feature.attributes.get("name"): feature for feature in self._each("Feature")}
        results = []
        for point, parents in self._all.get("CgPoint", ()):
            stated = point.attributes
            name = stated.get("name") or stated.get("pntRef") or stated.get("oID", "")
            if name and name in self._results:
                results.append(point)
                continue
            with parsed.skipping(point.line):
                if state := _absent(point, *parents):
                    raise InputError(f"the point {cite(name)} has the state {cite(state)}")
                if (located := self._located(point)) is None:
                    raise InputError(f"the point {cite(name)} has no grid coordinates")
                feature = features.get(stated.get("featureRef", "\0"))
                points.add(point.line, self._values.place(located), _facts(name, point, parents, feature))
        points.finish()
        for given in parsed.records:
            place = Place(given.east, given.north, given.height)
            self._builder.points.given[given.id or ""] = self._builder.points.places[given.id or ""] = place
        if results:
            text = f"{len(results)} of the CgPoints were measured in this file, so they are computed and not given"
            parsed.note(results[0].line, text)

    def _take(self, sight: _Sight) -> None:
        builder, values, (element, setup, name, target) = self._builder, self._values, sight
        if element.attributes.get("status") == "deleted":
            raise InputError(f"the sight of {cite(name)} was deleted")
        if self._open is not setup:
            self._occupy(setup)
        if element.name == "Backsight":
            if name and name not in builder.points.places and (place := self._place(target, name)).east:
                builder.store(name, place)
            azimuth, circle = values.azimuth(element, "azimuth"), values.angle(element, "circle")
            if not circle or (element.attributes.get("azimuth") and not azimuth):
                self._lose_orientation()
            if circle:
                builder.orient(Backsight(builder.line, name, circle, in_gon(azimuth) if azimuth else None))
            return
        offsets = element.find("OffsetVals")
        if offsets and any(
            value.strip("+-0.") for key, value in offsets.attributes.items() if key.startswith("offset")
        ):
            raise InputError(
                f"{cite(name)} has OffsetVals, and the file does not say whether its values include them; "
                "enter the shot by hand, with away= or side="
            )
        if (shot := self._pointing(element, name)) is None:
            raise InputError(f"the sight of {cite(name)} has no horizAngle that can be read")
        if not (builder.sighted or builder.backsight) and builder.setup.east:
            # Some programs write an azimuth of 0 for none.
            azimuth = values.azimuth(element, "azimuth")
            if azimuth and in_gon(azimuth) and face_one(shot) == shot.direction:
                builder.orient(Backsight(builder.line, None, shot.direction, in_gon(azimuth)))
        slope = values.distance(element, "slopeDistance")
        horizontal = None if slope and shot.zenith else values.distance(element, "horizDistance")
        stated = target.attributes if target else {}
        code = stated.get("code") or (self._points[name].attributes.get("code") if name in self._points else None)
        place = self._place(target, name) if name in self._results and (slope or horizontal) else Place()
        pole = self._pole(element, "targetHeight")
        builder.sight(RawShot(builder.line, name, shot.direction, shot.zenith, slope, horizontal, pole, *place, code))

    def _pointing(self, element: Element, name: str, *, quiet: bool = False) -> RawShot | None:
        reported = len(self._parsed.skipped)
        direction, zenith = self._values.angle(element, "horizAngle"), self._values.angle(element, "zenithAngle")
        if zenith and zenith[0] == "-":
            zenith = None
            self._parsed.skip(element.line, "zenithAngle is negative")
        if quiet:
            del self._parsed.skipped[reported:]
        if direction and not zenith and element.attributes.get("directFace") in ("false", "0"):
            direction = turned(direction, 200)
        return RawShot(element.line, name, direction, zenith) if direction else None

    def _pole(self, element: Element, key: str) -> str | None:
        with self._parsed.skipping(element.line):
            require_storable(height := self._values.length(element, key), POLE, key)
            return height
        return None

    def _occupy(self, setup: Element) -> None:
        builder, values, self._open = self._builder, self._values, setup
        # First, so that a station that cannot be read leaves no sight with the one before.
        builder.open(RawSetup(builder.line))
        if setup.name != "InstrumentSetup":
            builder.assume("a sight names no InstrumentSetup of this file, so an unnamed set-up begins")
            return
        place = self._place(self._station_point(setup), "")
        builder.amend(RawSetup(setup.line, _station(setup) or None, self._pole(setup, "instrumentHeight"), *place))
        azimuth, circle = values.azimuth(setup, "orientationAzimuth"), values.azimuth(setup, "circleAzimuth")
        if azimuth and place.east:
            builder.orient(Backsight(setup.line, None, circle or "0gon", in_gon(azimuth)))
        stated = setup.attributes
        if (stated.get("orientationAzimuth") and not azimuth) or (stated.get("circleAzimuth") and not circle):
            self._lose_orientation()

    def _lose_orientation(self) -> None:
        """Goes on without the station's coordinates, with which the circle would pass for oriented."""
        self._builder.assume("an orientation is incomplete, so its set-up is oriented only on known points")
        self._builder.occupy(self._builder.setup.id)


def _station(setup: Element) -> str:
    point = setup.find("InstrumentPoint")
    names = point.attributes if point else {}
    return (names.get("pntRef") or setup.attributes.get("stationName") or names.get("name") or "").strip()


def _facts(name: str, point: Element, groups: Sequence[Element], feature: Element | None) -> Facts:
    """What a CgPoint says of itself. Jalon puts the verdict in the name of the group, and in desc."""
    stated, description = point.attributes, point.attributes.get("desc", "")
    verdicts = [("accepted", "no") for group in groups if group.attributes.get("name") == "not accepted"]
    if description.startswith("class ") and description.endswith(" accepted"):
        verdicts.append(("accepted", "yes" if description.endswith(", accepted") else "no"))
        description = ""
    properties = {p.attributes.get("label"): p.attributes.get("value", "") for p in feature.children} if feature else {}
    kind, code = _KINDS.get(stated.get("pntSurv", ""), ""), stated.get("code") or description
    mark, checked = properties.get("mark", ""), properties.get("height_checked", "")
    return Facts(name, code, kind, mark, stated.get("surveyOrder", ""), verdicts, checked)
