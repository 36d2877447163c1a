"""Formats that Jalon knows and does not read. Each is refused by its name, with what to do instead."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from jalon.errors import InputError

_LINES, _LONGEST = 200, 400
_LIST = "export its points as CSV, with id, east and north"
_PROJECTED = "project its points onto the job's grid, and export them as CSV"
_RAW = "export the observations as GSI, SDR33, RW5 or JobXML, or the points as CSV"
_HEIGHTS = "reduce it in a levelling program, and give the heights in a point list"
_NUMBER = r"-?[0-9]*\.?[0-9]+"
_LEVELLING_HEADINGS = (
    r"(?i)(?!.*\b(?:east|north|est\b|nord|x\b))(?=.*\b(?:b\.?s|back ?sight|r.{1,2}ckblick|arri.re|indietro)\b)"
    r"(?=.*\b(?:f\.?s|fore ?sight|vorblick|avanti?)\b)\D*$"
)


class ForeignFormat(NamedTuple):
    """A format, and the patterns by which it is known. Each is matched at the beginning of what it is tried on.

    One line that matches `signature` decides, and so do half of the lines matching `record`, or an XML file's `root`.
    A binary file, which is refused in any case, is also named by the `suffix` of its name.
    A format that `resembles` one that Jalon reads is refused even if an instrument's reader claims the file,
    but not if the file holds the text `unless`.
    """

    name: str
    advice: str
    signature: str | None = None
    record: str | None = None
    root: str | None = None
    suffix: str | None = None
    resembles: bool = False
    unless: str | None = None


FOREIGN_FORMATS = (
    ForeignFormat("a shapefile", _LIST, r"\x00\x00\x27$"),
    ForeignFormat("a shapefile's table (DBF)", _LIST, suffix="dbf"),
    ForeignFormat("a DWG drawing", "save it as DXF", r"AC10[0-9]{2}\x00"),
    ForeignFormat("a MicroStation drawing (DGN)", "save it as DXF", suffix="dgn"),
    ForeignFormat("a point cloud (LAS or E57)", _LIST, r"(?:LASF|ASTM-E57).*\x00"),
    ForeignFormat("a Trimble JOB file", "export it as JobXML", r".{0,40}Trimble (?:General Survey|Survey Contr).*\x00"),
    ForeignFormat("a Leica DBX database", _RAW, suffix="xcf|[xi][0-9]{2}"),
    ForeignFormat("a Carlson SurvCE database (CRD)", "give the job's RW5 file", suffix="crdb?"),
    ForeignFormat("a Leica HeXML file", _RAW, root="HeXML|HexagonLandXML"),
    ForeignFormat("KML, in latitudes and longitudes", _PROJECTED, root="kml"),
    ForeignFormat("GPX, in latitudes and longitudes", _PROJECTED, root="gpx"),
    ForeignFormat("GML", _LIST, root="FeatureCollection"),
    ForeignFormat("GeoJSON", _LIST, r'(?:[{\[].*)?"type" *: *"Feature(?:Collection)?"'),
    ForeignFormat("a TopoSuite job", _LIST, r'(?:\{.*)?"(?:calculations|toposuite_version)" *:'),
    ForeignFormat("RINEX, with raw satellite data", "process it, and give the points as CSV", r".*RINEX +VERS"),
    ForeignFormat("an RTKLIB solution", _PROJECTED, r"% +(?:program *: *(?:RTK|rnx2)|(?:GPST|UTC) .* Q +ns )"),
    ForeignFormat("Leica IDEX", _RAW, r"END (?:HEADER|DATABASE|THEODOLITE)$|POINTS ?\(Point(?:No|ID)"),
    ForeignFormat("a Trimble DC file", "export it as JobXML", r"00[A-Z]{2}SC V[0-9]", resembles=True),
    ForeignFormat(
        "a DiNi levelling file", _HEIGHTS, r"For M5\|.*\|[RL][bfzrv] +-?[0-9]", resembles=True, unless="|Hz "
    ),
    ForeignFormat("a levelling book", _HEIGHTS, _LEVELLING_HEADINGS),
    ForeignFormat("a Topcon levelling file", _HEIGHTS, record=r"[bgijkwz],[0-9]{2},(?:.*,){3}"),
    ForeignFormat("a Sokkia levelling file", _HEIGHTS, r"SDL[0-9]{1,2}X?,"),
    ForeignFormat(
        "a Star*Net file",
        _RAW,
        r"(?i)\.(?:[23]D$|(?:UNITS|ORDER|DELTA|SEP\w*|REDUCED|INST\w*) +\S)",
        rf"(?:[CEPABDVLMT]|SS|BM|DV|D[BNM]|T[BE])[ \t]+[^\s-]+-[^\s-]+\s|D[BNM] |DE$|C +\S+(?: +{_NUMBER})+ +[!*]",
    ),
    ForeignFormat(
        "an Autodesk field book (FBK)",
        _RAW,
        r'(?i)UNITS? +(?:METER|METRE|U?S?FOOT) +(?:DMS|GRAD|DECDEG)|(?:F[12]|AD|ZD) +V[AD] +"?\w+"? +[0-9]',
        r"(?:NEZ?|STN|BS|PRISM|AD|F[12]) ",
    ),
    ForeignFormat("a TDS coordinate file (CR5)", "give the job's raw file, or " + _LIST, suffix="cr5"),
    ForeignFormat("a Topcon MAGNET or TopSURV job", _RAW, suffix="mjf|tsj"),
    ForeignFormat("a GeoEasy data set", _RAW, record=r"\{-?[0-9]+ [^{}]*[{}]"),
    ForeignFormat("a GeoProfi field book", _RAW, r"DT [0-9]{4}\.[0-9]{2}\.[0-9]{2}\.$"),
    ForeignFormat("a GeoZseni field book", _RAW, r"GJK,[0-9]$"),
    ForeignFormat("a FOIF field book", _RAW, record=r"[A-Z],.*(?:,[0-9]{1,2}){6},(?:[^,]*,)?$"),
    ForeignFormat("a Sokkia SET card file", _RAW, r"A?,SET\w+,[0-9]+,", r"[^,]+,E[a-z],[0-9]{4},"),
    ForeignFormat("a Nikon DTM field book", "download it as Nikon RAW", record=r"[0-9]+ , [0-9]+ , [A-Z]{2} , "),
    ForeignFormat("Topcon FC-5 or GTS-6 data", "download it as GTS-7", r"_!\w*_[\"#$%]"),
    ForeignFormat(
        "Zeiss REC 500", "download it as M5", record=rf"[0-9]{{1,4}} .* (?:[XYDE]|Hz|Om|th) +{_NUMBER}(?: +[A-Za-z]|$)"
    ),
    ForeignFormat("a Caplan/Cremer K file", _LIST, record=r"!-{3}|\S+ +(?:[1-7]|YXZ?) +(?:[-0-9.]+ +){2,3}\|\S"),
)


def refuse_foreign(text: str, place: str, root: str | None = None, *, claimed: bool = False) -> None:
    """Raises InputError if the text is in a foreign format. `claimed`: an instrument's reader would take it."""
    numbered = enumerate(re.split(r"\r*\n|\r", text[: _LINES * _LONGEST]), 1)
    lines = [(number, line.strip(" \t")[:_LONGEST]) for number, line in numbered if line.strip()]
    lines = [(number, line) for number, line in lines if not line.startswith("#")][:_LINES]
    for foreign in FOREIGN_FORMATS:
        if root:
            line: int | None = 1 if foreign.root and re.fullmatch(foreign.root, root.rpartition(":")[2]) else None
        elif foreign.suffix:
            line = "\0" in text and bool(re.fullmatch(foreign.suffix, place.rpartition(".")[2].lower()))
        else:
            line = _telling_line(foreign, lines) if foreign.resembles or not claimed else None
        if line and not (foreign.unless and foreign.unless in text):
            where = place if root or "\0" in text else f"{place}:{line}"
            raise InputError(f"this is {foreign.name}, which Jalon does not read; {foreign.advice}", where)


def _telling_line(foreign: ForeignFormat, lines: Sequence[tuple[int, str]]) -> int | None:
    signed, records = (
        [number for number, line in lines if re.match(pattern, line)] if pattern else []
        for pattern in (foreign.signature, foreign.record)
    )
    return signed[0] if signed else records[0] if records and 2 * len(records) >= len(lines) else None
