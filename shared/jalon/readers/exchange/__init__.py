"""The files in which CAD, GIS and survey programs exchange points: DXF, GeoPackage and LandXML."""
