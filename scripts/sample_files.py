"""Invented files of any size, in every format that Jalon reads.

`SAMPLES[key](count)` gives the bytes of a file with `count` shots or points. A larger file begins like a smaller one.
The keys are those of `formats.readers`; a suffix after a dash marks a variant.
"""

import io
import random
import struct
from collections.abc import Callable, Iterable, Iterator
from functools import partial, reduce
from math import pi, sin
from operator import xor
from typing import NamedTuple

SHOTS_PER_SETUP = 50


class Shot(NamedTuple):
    """Angles are in gon. `opens` marks the first shot from `station`."""

    station: str
    opens: bool
    id: str
    direction: float
    zenith: float
    slope: float
    east: float
    north: float
    height: float


def shots(count: int) -> Iterator[Shot]:
    """The coordinates are for point lists, and have nothing to do with the readings."""
    uniform = random.Random(1).uniform
    for at in range(count):
        readings = round(uniform(0, 399), 4), round(uniform(95, 105), 4), round(uniform(5, 90), 3)
        place = 2_600_000 + uniform(0, 9000), 1_200_000 + uniform(0, 9000), uniform(400, 900)
        yield Shot(f"S{at // SHOTS_PER_SETUP}", at % SHOTS_PER_SETUP == 0, str(1000 + at), *readings, *place)


def _text(lines: Iterable[str]) -> bytes:
    return "".join(f"{line}\r\n" for line in lines).encode()


def _survey(head: Iterable[str], station: str, shot: str, count: int) -> list[str]:
    """`station` and `shot` are templates over a shot `s`."""
    lines = list(head)
    for s in shots(count):
        lines += [template.format(s=s) for template in (station, shot)[not s.opens :]]
    return lines


def _by_template(head: Iterable[str], station: str, shot: str, count: int) -> bytes:
    return _text(line for line in _survey(head, station, shot, count) if line)


def gsi(count: int, width: int = 16, *, coordinates: bool = False) -> bytes:
    """Six words to a shot, or with `coordinates` ten."""

    def line(point: str, words: dict[str, float]) -> str:
        first = f"{'*' * (width == 16)}11{(len(lines) + 1) % 10_000:04}+{point:0>{width}}"
        return " ".join([first, *(f"{head}+{round(value):0{width}}" for head, value in words.items()), ""])

    lines: list[str] = []
    for s in shots(count):
        east, north, height = s.east % 10_000 * 1e3, s.north % 10_000 * 1e3, s.height * 1e3
        if s.opens:
            place = {"84..10": east, "85..10": north, "86..10": height}
            lines.append(line(s.station, {"25.342": 0, **place, "87..10": 1300, "88..10": 1550}))
        words = {"21.322": s.direction * 1e5, "22.322": s.zenith * 1e5, "31..00": s.slope * 1e3}
        words |= {"87..10": 1300, "71....": 12}
        if coordinates:
            words |= {"33..00": 420, "81..00": east, "82..00": north, "83..00": height}
        lines.append(line(s.id, words))
    return _text(lines)


def m5(count: int) -> bytes:
    def line(kind: str, information: str, *values: tuple[str, str, str]) -> None:
        blocks = [f"{name:2} {value:>14} {unit:4}" for name, value, unit in values] + [" " * 22] * (3 - len(values))
        lines.append(f"For M5|Adr {(len(lines) + 1) % 100_000:05}|{kind:3} {information:27}|{'|'.join(blocks)}| ")

    lines: list[str] = []
    for s in shots(count):
        if s.opens:
            line("TI", "KN STAT")
            place = zip("YXZ", (s.east, s.north, s.height), strict=True)
            line("PI1", f"{'S':>11}{s.station:>16}", *((name, f"{value:.3f}", "m") for name, value in place))
            line("TI", "POLAR")
            line("TI", "INPUT", ("th", "1.300", "m"), ("ih", "1.550", "m"))
        angles = ("Hz", f"{s.direction:.4f}", "gon"), ("V1", f"{s.zenith:.4f}", "gon")
        line("PI1", f"{s.id:>27}", ("SD", f"{s.slope:.3f}", "m"), *angles)
    return _text(lines)


def gts200(count: int) -> bytes:
    def checked(text: str) -> str:
        return f"{text}{reduce(xor, text.encode()):03}"

    records = []
    for s in shots(count):
        slope, horizontal = round(s.slope * 1e3), round(s.slope * sin(s.zenith * pi / 200) * 1e3)
        measured = f"?+{slope:08}m{round(s.zenith * 1e4):07}+{round(s.direction * 1e4):07}g+{horizontal:08}t60+00+00"
        records.append(f"_'{s.station}_(NAIL_)1.550" * s.opens + f"_+{s.id}_ {checked(measured)}_*BP_,1.300")
    return "".join(records).encode() + b"_"


def jobxml(count: int) -> bytes:
    lines = ['<?xml version="1.0" encoding="UTF-8"?>', '<JOBFile jobName="sample" version="5.6"><FieldBook>']
    lines.append('<TargetRecord ID="T"><PrismConstant>0</PrismConstant><TargetHeight>1.3</TargetHeight></TargetRecord>')
    for s in shots(count):
        if s.opens:
            station = _elements(StationName=s.station, TheodoliteHeight=1.55, StationType="StationSetup")
            lines.append(f'<StationRecord ID="{s.station}">{station}</StationRecord>')
        angles = {"HorizontalCircle": f"{s.direction * 0.9:.5f}", "VerticalCircle": f"{s.zenith * 0.9:.5f}"}
        circle = _elements(**angles, EDMDistance=s.slope, Face="Face1")
        point = _elements(Name=s.id, Method="DirectReading", Circle=circle, StationID=s.station, TargetID="T")
        lines.append(f'<PointRecord ID="{s.id}">{point}</PointRecord>')
    return _text([*lines, "</FieldBook></JOBFile>"])


def xlsx(count: int) -> bytes:
    from openpyxl import Workbook

    book, data = Workbook(write_only=True), io.BytesIO()
    sheet = book.create_sheet("Points")
    sheet.append(["Point", "East", "North", "Height"])
    for s in shots(count):
        sheet.append([f"P{s.id}", round(s.east, 3), round(s.north, 3), round(s.height, 3)])
    book.save(data)
    return data.getvalue()


def itf(count: int) -> bytes:
    head = [
        "SCNT",
        "Invented",
        "////",
        "MTID INTERLIS1",
        "MODL DM01AVCH24LV95D",
        "TOPI FixpunkteKategorie3",
        "TABL LFP3",
    ]
    point = "OBJE {s.id} 1 BE0200000001 {s.id} {s.east:.3f} {s.north:.3f} {s.height:.3f} 2.0 0 3.0 0 2 1"
    edge = (
        "STPT 2600000 1200000|LIPT 2600000 1200020|ARCP 2600010 1200022|LIPT 2600020 1200020|LIPT 2600000 1200000|ELIN"
    )
    faces = (
        "ETAB|ETOP|TOPI Liegenschaften|TABL LSNachfuehrung|OBJE 1 BE01 7 New 0 @ @ @ @|ETAB|"
        "TABL ProjGrundstueck|OBJE 1 1 BE01 11 @ 0 0 0 @|ETAB|TABL ProjLiegenschaft|OBJE 1 1 @ 227|ETAB|"
        f"TABL ProjLiegenschaft_Geometrie|OBJE 1 1 @|{edge}|ETAB|TABL Grundstueck|OBJE 1 1 BE01 10 @ 0 0 0 @|ETAB|"
        f"TABL Liegenschaft_Geometrie|OBJE 1 @|{edge}|ETAB|TABL Liegenschaft|OBJE 1 1 @ 2600002 1200010 227|ETAB|ETOP|"
        f"TOPI Bodenbedeckung|TABL BoFlaeche_Geometrie|OBJE 1|{edge}|ETAB|TABL BoFlaeche|OBJE 1 1 2600002 1200010 0 0"
    )
    return _by_template(head, "", point, count) + _text([*faces.split("|"), "ETAB", "ETOP", "EMOD", "ENDE"])


def xtf(count: int) -> bytes:
    spaces = 'xmlns:ili="http://www.interlis.ch/xtf/2.4/INTERLIS" xmlns:geom="http://www.interlis.ch/geometry/1.0"'
    head = [f'<?xml version="1.0" encoding="UTF-8"?><ili:transfer {spaces}><ili:datasection>']
    head.append('<FixpunkteAVKategorie3 ili:bid="b">')
    place = "<geom:coord><geom:c1>{s.east:.3f}</geom:c1><geom:c2>{s.north:.3f}</geom:c2></geom:coord>"
    values = _elements(NBIdent="BE0200000001", Nummer="{s.id}", LFPArt="LFP3", Geometrie=place)
    values += _elements(Lagegenauigkeit="0.02", IstLagezuverlaessig="true", Punktzeichen="Bolzen")
    points = _by_template(head, "", '<LFP3 ili:tid="p{s.id}">' + values + "</LFP3>", count)
    first, second = (_elements(coord=_elements(c1="2600000", c2=north)) for north in ("1200000", "1200020"))
    arc = _elements(arc=_elements(c1="2600020", c2="1200020", a1="2600010", a2="1200022"))
    face = _elements(Geometrie=_elements(surface=_elements(exterior=_elements(polyline=first + second + arc + first))))
    faces = [
        '</FixpunkteAVKategorie3><Grundstuecke><GSNachfuehrung ili:tid="m"><Identifikator>7</Identifikator>',
        '</GSNachfuehrung><Grundstueck ili:tid="g"><Nummer>10</Nummer><Entstehung ili:ref="m"/></Grundstueck>',
        f'<Liegenschaft>{face}<Flaechenmass>227</Flaechenmass><Grundstueck ili:ref="g"/></Liegenschaft></Grundstuecke>',
        _elements(Bodenbedeckung=_elements(Bodenbedeckung=face + _elements(Bodenbedeckungsart="Gebaeude"))),
    ]
    return points + _text([*faces, "</ili:datasection></ili:transfer>"])


def landxml(count: int) -> bytes:
    head = ['<LandXML version="1.2"><Units><Metric linearUnit="meter" angularUnit="grads"/></Units><Survey>']
    station = (
        '<CgPoints><CgPoint name="{s.station}">{s.north:.3f} {s.east:.3f} {s.height:.3f}</CgPoint></CgPoints>\r\n'
        '<InstrumentSetup id="{s.station}" stationName="{s.station}" instrumentHeight="1.55" orientationAzimuth="0"/>'
    )
    shot = (
        '<RawObservation setupID="{s.station}" targetHeight="1.3" horizAngle="{s.direction:.4f}" '
        'zenithAngle="{s.zenith:.4f}" slopeDistance="{s.slope:.3f}"><TargetPoint name="{s.id}"/></RawObservation>'
    )
    return _by_template(head, station, shot, count) + _text(["</Survey></LandXML>"])


def dxf(count: int) -> bytes:
    """Every other point is a block with its id as an attribute."""
    tags = "0 SECTION 2 HEADER 9 $INSUNITS 70 6 0 ENDSEC 0 SECTION 2 BLOCKS 0 BLOCK 2 PIN 10 0 20 0 30 0 "
    tags += "0 POINT 10 0 20 0 30 0 0 ENDBLK 0 ENDSEC 0 SECTION 2 ENTITIES"
    words = tags.split()
    for s in shots(count):
        place = f"8 BP 10 {s.east:.3f} 20 {s.north:.3f} 30 {s.height:.3f}"
        block = f"0 INSERT 2 PIN 66 1 {place} 0 ATTRIB {place} 2 NUMBER 1 {s.id} 0 SEQEND"
        words += (block if int(s.id) % 2 else f"0 POINT {place}").split()
    return _text([*words, "0", "ENDSEC", "0", "EOF"])


def geopackage(count: int) -> bytes:
    import numpy
    from pyogrio.raw import write

    made, data = list(shots(count)), io.BytesIO()
    shapes = numpy.array([struct.pack("<BI3d", 1, 1001, s.east, s.north, s.height) for s in made], object)
    ids = numpy.array([s.id for s in made], object)
    write(data, shapes, [ids], ["number"], layer="points", driver="GPKG", geometry_type="Point Z", crs="EPSG:2056")
    return data.getvalue()


def _elements(**values: object) -> str:
    return "".join(f"<{name}>{value}</{name}>" for name, value in values.items())


def nmea_sentence(content: str) -> str:
    """A sentence with its checksum."""
    return f"${content}*{reduce(xor, content.encode()):02X}"


def nmea(count: int) -> bytes:
    """A log of an antenna that stands near Bern, at ten epochs a second."""
    lines = []
    for at in range(count):
        time = f"{10 + at // 36000:02}{at // 600 % 60:02}{at % 600 / 10:05.2f}"
        place = f"4652.62567{at % 7}00,N,00727.91639177,E"
        lines += [
            f"GNGGA,{time},{place},4,14,0.7,901.149,M,48.000,M,1.0,0001",
            f"GNRMC,{time},A,{place},0.007,33.3,040526,,,R",
            f"GNGST,{time},3.3,0.02,0.01,176.8,0.008,0.004,0.017",
        ]
    return "".join(f"{nmea_sentence(line)}\r\n" for line in lines).encode()


_NIKON_SETTINGS = (
    "Nikon RAW data format V2.00",
    "Dist Units: Metres",
    "Angle Units: Gons",
    "Zero azimuth: North",
    "Zero VA: Zenith",
    "Coord Order: ENZ",
    "HA Raw data: Azimuth",
)
SAMPLES: dict[str, Callable[[int], bytes]] = {
    "fieldbook": partial(
        _by_template,
        ["job angles=gon"],
        "station {s.station} hi=1.55",
        "shot {s.id} {s.direction:.4f} {s.slope:.3f} v={s.zenith:.4f} ht=1.3",
    ),
    "gsi": gsi,
    "gsi-8": partial(gsi, width=8, coordinates=True),
    "m5": m5,
    "sdr": partial(
        _by_template,
        [f"00NM{'SDR33 V04-04.02':20}{'01-Jan-24 08:00':16}211121", f"10NM{'sample':16}121111"],
        "02TP{s.station:>16}{s.east:<16.3f}{s.north:<16.3f}{s.height:<16.3f}1.550\r\n03NM1.300",
        "09F1{s.station:>16}{s.id:>16}{s.slope:<16.3f}{s.zenith:<16.4f}{s.direction:<16.4f}BP",
    ),
    "nikon": partial(
        _by_template,
        [f"CO,{setting}" for setting in _NIKON_SETTINGS],
        "MP,{s.station},,{s.east:.3f},{s.north:.3f},{s.height:.3f},\r\nST,{s.station},,,,1.550,0.0000,0.0000",
        "SS,{s.id},1.300,{s.slope:.3f},{s.direction:.4f},{s.zenith:.4f},10:00:00,BP",
    ),
    "rw5": partial(
        _by_template,
        ["JB,NMsample,DT01-01-2024,TM08:00:00", "MO,AD0,UN1,SF1.00000000,EC0,EO0.0,AU1"],
        "OC,OP{s.station},N {s.north:.3f},E {s.east:.3f},EL{s.height:.3f}\r\nLS,HI1.550,HR1.300\r\n"
        "BK,OP{s.station},BP{s.id},BS0.0000,BC0.0000",
        "SS,OP{s.station},FP{s.id},AR{s.direction:.4f},ZE{s.zenith:.4f},SD{s.slope:.3f},--BP",
    ),
    "gts7": partial(
        _by_template,
        ["JOB     sample,", "UNITS   M,G"],
        "STN     {s.station},1.550,\r\nXYZ     {s.east:.3f},{s.north:.3f},{s.height:.3f}",
        "SS      {s.id},1.300,BP\r\nSD      {s.direction:.4f},{s.zenith:.4f},{s.slope:.3f}",
    ),
    "gts200": gts200,
    "geodimeter": partial(
        _by_template,
        ["50=sample", "23=2111"],
        "2={s.station}\r\n37={s.north:.3f}\r\n38={s.east:.3f}\r\n39={s.height:.3f}\r\n3=1.550",
        "5={s.id}\r\n4=BP\r\n6=1.300\r\n7={s.direction:.4f}\r\n8={s.zenith:.4f}\r\n9={s.slope:.3f}",
    ),
    "geodimeter-are": partial(_by_template, [], "", "5={s.id}\r\n37={s.north:.3f}\r\n38={s.east:.3f}"),
    "jobxml": jobxml,
    "landxml": landxml,
    "dxf": dxf,
    "gpkg": geopackage,
    "xlsx": xlsx,
    "koo": partial(_by_template, ["$$PK sample"], "", "{s.id:32}{s.east:12.3f}{s.north:12.3f}{s.height:14.3f}"),
    "ptp": partial(_by_template, [], "", " " * 10 + "{s.id:22}{s.east:11.3f} {s.north:11.3f} {s.height:8.3f}"),
    "nmea": nmea,
    "csv-geographic": partial(
        _by_template,
        ["Name,Longitude,Latitude,Ellipsoidal height,Antenna height,Solution status,Averaging end"],
        "",
        "{s.id},7.46527319,46°52'37.5405\"N,{s.height:.3f},2.000,FIX,2026-05-04 10:00:00.0 UTC+02:00",
    ),
    "itf": itf,
    "xtf": xtf,
    "csv": partial(_by_template, ["Point;East;North;Height"], "", "{s.id};{s.east:.3f};{s.north:.3f};{s.height:.3f}"),
}
