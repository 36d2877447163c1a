"""How the formats begin that are recognised as a whole. Kept apart, so that asking imports none of their readers."""

import re

from jalon.readers.xml.text import root_name, xml_head

OLD_OFFICE = b"\xd0\xcf\x11\xe0"
BINARY_DXF = b"AutoCAD Binary DXF\r\n\x1a\0"
_TEXT_DXF = re.compile(rb"(?:\xef\xbb\xbf)?\s*+(?:999[ \t]*+[\r\n]++[^\r\n]*+\s++)*+0[ \t]*+[\r\n]++\s*+SECTION\s")


def is_jobxml(data: bytes) -> bool:
    return root_name(data) == "JOBFile"


def is_workbook(data: bytes) -> bool:
    """Takes any ZIP archive or older office document for one, so that its reader can say what to do with it."""
    return data.startswith((b"PK\x03\x04", OLD_OFFICE))


def is_itf(data: bytes) -> bool:
    return bool(re.match(r"\s*+SCNT\b", xml_head(data[:256])))


def is_xtf(data: bytes) -> bool:
    return (root_name(data) or "").lower() == "transfer"


def is_landxml(data: bytes) -> bool:
    return root_name(data) == "LandXML"


def is_dxf(data: bytes) -> bool:
    return data.startswith(BINARY_DXF) or bool(_TEXT_DXF.match(data[:65_536]))


def is_geopackage(data: bytes) -> bool:
    unmarked = data[68:72] == bytes(4) and b"gpkg_geometry_columns" in data
    return data.startswith(b"SQLite format 3\0") and (data[68:72] in (b"GPKG", b"GP10", b"GP11") or unmarked)
