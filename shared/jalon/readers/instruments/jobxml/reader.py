"""Reads Trimble JobXML. Its records refer to each other by id; angles are decimal degrees and lengths metres."""

from collections.abc import Sequence

from jalon.errors import InputError, cite
from jalon.readers.instruments.builder import SetupBuilder
from jalon.readers.instruments.jobxml.values import backsight_of, flag, grid_of, lacks_offset, metres, sight_of
from jalon.readers.options import NO_HINTS, Hints
from jalon.readers.records import LineError, ParsedFile, Place
from jalon.readers.xml.elements import Element, elements

_REFERRED_TO = frozenset({"StationRecord", "BackBearingRecord", "TargetRecord", "AtmosphereRecord"})
_READ = _REFERRED_TO | {"PointRecord", "CorrectionsRecord", "ProjectionRecord"}
_READ_ELSEWHERE = (("Reductions", "Point"), ("Environment", "CoordinateSystem", "Projection"))
_MEANS = frozenset({"MeanTurnedAngle", "MeanTurnedAngleHidden", "MatchedPair", "MatchedPairHidden"})
_STATION_RESULTS = frozenset({"Resection", "ReflineSetup"})
_ADJUSTED = frozenset({"Averaged", "Adjusted", "NetworkAdjusted"})
_PLAIN = frozenset({None, "DirectReading", "AverageMeasurements", "AngleOnly", "HorizontalAngleOnly"})
# For these, the schema keeps the readings on the prism apart from the point's Circle.
_OFFSETS = frozenset(
    {"AngleOffset", "HorizontalAngleOffset", "VerticalAngleOffset", "DistanceOffset", "DualPrismOffset"}
    | {"CircularObject", "RemoteObject", "RemoteObjectBasePoint"}
)
_UNFIXED = frozenset({"Autonomous", "Float", "NetworkFloat", "Code", "WAAS"})
# Of the records of one name, the controller works with the first of the best class.
_RANKS = {"Control": 4, **dict.fromkeys(_ADJUSTED, 3), "MTA": 2, "Normal": 1}


def read(data: bytes, hints: Hints = NO_HINTS) -> ParsedFile:
    reader = _Reader()
    # A record may refer to one that comes later.
    for element in elements(data, lambda path: _in_field_book(path, _REFERRED_TO), hints.encoding):
        reader.records.setdefault((element.name, element.attributes.get("ID")), element)
    for element in elements(data, _wanted, hints.encoding):
        reader.builder.line = element.line
        try:
            reader.take(element)
        except LineError:
            raise
        except InputError as error:
            name = element.value("Name")
            reader.builder.skip(f"point {cite(name)}: {error.cause}" if name else error.cause)
    return reader.builder.finish()


def _in_field_book(path: Sequence[str], names: frozenset[str]) -> bool:
    return len(path) == 3 and path[1] == "FieldBook" and path[2] in names


def _wanted(path: Sequence[str]) -> bool:
    return _in_field_book(path, _READ) or tuple(path[1:]) in _READ_ELSEWHERE


class _Reader:
    def __init__(self) -> None:
        self.builder = SetupBuilder()
        self.records: dict[tuple[str, str | None], Element] = {}
        self._setup: tuple[str | None, str | None] | None = None
        self._named: set[str] = set()
        self._best: dict[str, tuple[int, Place]] = {}

    def take(self, element: Element) -> None:
        if element.name in _REFERRED_TO:
            self.records[element.name, element.attributes.get("ID")] = element
        elif element.name == "PointRecord":
            self._named.add(name := element.value("Name") or "")
            self._point(name, element)
        elif element.name == "Point":
            # Reductions repeat the field book, but some exports hold nothing else.
            if (name := element.value("Name") or "") not in self._named:
                self.builder.give(name, grid_of(element, self.builder), element.value("Code"))
        else:
            self._grid(element.find("Projection") or element)

    def _grid(self, element: Element) -> None:
        if flag(element, "SouthAzimuth") or element.value("GridOrientation") not in (None, "IncreasingNorthEast"):
            raise LineError(
                "only grids that grow to the north and east, with azimuths from north, are read", element.line
            )
        if element.value("Type") == "ScaleOnly":
            self.builder.mention_scale(element.value("Scale"))

    def _point(self, name: str, element: Element) -> None:
        builder, method, grade = self.builder, element.value("Method"), element.value("Classification")
        if flag(element, "Deleted"):
            raise InputError("it was deleted on the controller")
        place = (
            (builder.optional(grid_of, element, builder) or Place())
            if element.find("Circle")
            else grid_of(element, builder)
        )
        if method in _MEANS or element.find("MTA"):
            if name not in builder.points.measured and not builder.last_sight(name):
                builder.skip(f"point {cite(name)}: a mean is not read, and the file lacks the sights behind it")
        elif circle := element.find("Circle"):
            self._sight(element, circle, place)
        elif method in _STATION_RESULTS:
            builder.points.resected.add(name)
            if name == builder.setup.id and builder.setup.east is None:
                builder.locate_station(place)
            # Another free station may have had the name.
            self._best.pop(name, None)
        elif method == "AzimuthOnly":
            return
        elif place.east is None:
            raise InputError("levelling is not read" if "Level" in (method or "") else "it has no grid coordinates")
        elif grade in _ADJUSTED and (name in builder.points.measured or name in self._best):
            builder.skip(f"point {cite(name)}: the controller's mean or adjustment is not used; its measurements are")
        elif element.find("ECEFDeltas") or (method or "").startswith("Gps"):
            builder.give(name, place, element.value("Code"))
            if (solution := element.value("SurveyMethod")) in _UNFIXED:
                builder.assume(
                    f"the satellite position of {cite(name)} is {solution}, and may be decimetres off or more"
                )
        elif name in builder.points.measured:
            builder.skip(f"point {cite(name)}: coordinates stored after it was measured are not used")
        else:
            builder.give(name, place, element.value("Code"))
        rank = _RANKS.get(grade or "Normal", 0)
        if place.east is not None and (name not in self._best or rank > self._best[name][0]):
            self._best[name] = rank, place
        if name in self._best:
            builder.points.places[name] = self._best[name][1]

    def _sight(self, element: Element, circle: Element, place: Place) -> None:
        station = self.records.get(("StationRecord", element.value("StationID")))
        target = self._referred(element, "TargetID", "TargetRecord")
        atmosphere = station and self._referred(station, "AtmosphereID", "AtmosphereRecord")
        sight = sight_of(self.builder, element, circle, target, atmosphere, place)
        if sight.slope and not target:
            self.builder.assume("a shot without a TargetID is read with no prism constant and no target height")
        method = element.value("Method")
        if lacks_offset(element, circle) or not (method in _PLAIN or method in _OFFSETS or sight.east):
            sight = self.builder.withhold(
                sight, f"the Circle of its {cite(method or 'offset')} may be that of the prism"
            )
        elif method not in _PLAIN:
            self.builder.assume(f"the Circle of a point measured by {cite(method)} is taken to include its offset")
        if (setup := (element.value("StationID"), element.value("BackBearingID"))) != self._setup:
            self._setup = None
            self._occupy(element, station)
            self._setup = setup
        self.builder.sight(sight, orienting=element.value("Classification") == "BackSight")

    def _occupy(self, element: Element, station: Element | None) -> None:
        builder = self.builder
        if station is None:
            builder.lose_station()
            return
        bearing = self._referred(element, "BackBearingID", "BackBearingRecord")
        backsight = bearing and backsight_of(bearing)
        name, kind = station.value("StationName") or "", station.value("StationType") or ""
        if free := "Resection" in kind or "Refline" in kind:
            builder.points.resected.add(name)
        builder.instrument_height = builder.read_instrument_height(metres, station, "TheodoliteHeight")
        self.builder.mention_scale(station.value("ScaleFactor"))
        # A free station's result may come after its sights, and an earlier one of that name stood elsewhere.
        builder.occupy(
            name, None if free and element.value("Classification") == "BackSight" else builder.points.places.get(name)
        )
        if backsight:
            builder.orient(backsight)

    def _referred(self, element: Element, link: str, kind: str) -> Element | None:
        if (wanted := element.value(link)) is None:
            return None
        if (kind, wanted) not in self.records:
            raise InputError(f"the {kind} {cite(wanted)} that it refers to is not in the file")
        return self.records[kind, wanted]
