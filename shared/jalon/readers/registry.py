"""The formats that Jalon reads."""

from collections.abc import Callable, Sequence
from importlib import import_module
from typing import TYPE_CHECKING, NamedTuple

from jalon.errors import InputError, cite
from jalon.readers import signatures
from jalon.readers.options import Hints

if TYPE_CHECKING:
    from jalon.readers.records import ParsedFile


class Reader(NamedTuple):
    """A file format, and the module that has its `claims` and `read`. `key` is its name for `--assume format=`.

    `claims` takes one line, stripped, and `read` takes all of them, with an empty one last if the file ends in a line
    end. A format that is read from its bytes has no `claims`: `whole` says whether they are in that format.
    """

    key: str
    format: str
    module: str
    whole: Callable[[bytes], bool] | None = None

    def claims(self, sample: Sequence[str]) -> int:
        """How many of these lines look like this format."""
        return sum(map(import_module(f"jalon.readers.{self.module}").claims, sample))

    def read(self, content: Sequence[str] | bytes, hints: Hints) -> "ParsedFile":
        parsed: ParsedFile = import_module(f"jalon.readers.{self.module}").read(content, hints)
        return parsed


FIELD_BOOK = Reader("fieldbook", "field book", "fieldbook")
POINT_LIST = Reader("csv", "point list", "point_lists.table_text")
NMEA_LOG = Reader("nmea", "NMEA log", "nmea.log")
READERS = (
    FIELD_BOOK,
    Reader("gsi", "Leica GSI", "instruments.gsi.reader"),
    Reader("m5", "Trimble/Zeiss M5", "instruments.m5.reader"),
    Reader("sdr", "Sokkia SDR33", "instruments.sdr.reader"),
    Reader("nikon", "Nikon RAW", "instruments.nikon.reader"),
    Reader("rw5", "Carlson RW5", "instruments.rw5.reader"),
    Reader("gts7", "Topcon GTS-7", "instruments.topcon.gts7"),
    Reader("gts200", "Topcon GTS-200", "instruments.topcon.gts200"),
    Reader("geodimeter", "Geodimeter JOB/ARE", "instruments.geodimeter.reader"),
    Reader("jobxml", "Trimble JobXML", "instruments.jobxml.reader", signatures.is_jobxml),
    Reader("xlsx", "Excel workbook", "point_lists.xlsx", signatures.is_workbook),
    Reader("koo", "LTOP KOO", "point_lists.koo"),
    Reader("ptp", "PTP", "point_lists.ptp"),
    Reader("itf", "INTERLIS ITF", "interlis.itf", signatures.is_itf),
    Reader("xtf", "INTERLIS XTF", "interlis.xtf", signatures.is_xtf),
    Reader("landxml", "LandXML", "exchange.landxml", signatures.is_landxml),
    Reader("dxf", "DXF", "exchange.dxf", signatures.is_dxf),
    Reader("gpkg", "GeoPackage", "exchange.geopackage", signatures.is_geopackage),
    NMEA_LOG,
    POINT_LIST,
)


def named_reader(key: str) -> Reader:
    for reader in READERS:
        if reader.key == key.lower():
            return reader
    raise InputError(f"--assume format is one of {', '.join(reader.key for reader in READERS)}, not {cite(key)}")
