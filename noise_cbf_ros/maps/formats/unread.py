"""Name the formats that are not read, and say what to do with each."""

import re
from pathlib import Path

_OGR = "convert it with `ogr2ogr -nlt MULTIPOLYGON -dim XY map.gpkg {name}`, and set map.file to map.gpkg"
_FOOTPRINTS = "export the buildings' footprints from it, with a column `height`, as a GeoPackage"
_BY_CONTENT = (
    (rb"II[*+]\0|MM\0[*+]|ncols\s", "a raster", "if it holds the ground's elevation, set map.terrain to it"),
    (rb"\x89PNG|\xff\xd8\xff|%PDF", "a picture", "set map.file to a file of building outlines"),
    (rb"LASF", "a LAS point cloud", "set map.file to a file of building outlines"),
    (rb"fgb\x03", "FlatGeobuf", _OGR),
    (rb"PMTiles", "an archive of map tiles", "its outlines are simplified, so export the source data"),
    (rb"\xff\xe0\x04o5", "o5m", "convert it with `osmium cat {name} -o map.osm.pbf`"),
    (rb"[^{]*<kml[\s>]", "KML", _OGR),
    (rb"[^{]*<(\w+:)?CityModel[\s>]", "CityGML", _FOOTPRINTS),
    (rb"[^{]*<(\w+:)?FeatureCollection[\s>]", "GML", _OGR),
    (rb"[^{]*<osmChange[\s>]", "a list of changes to OpenStreetMap", "export the area itself"),
    (rb"\W*<(!DOCTYPE html|html)", "a web page", "the download failed, so fetch the map again"),
    (rb'\W*\{[^\[]*"type"\s*:\s*"CityJSON"', "CityJSON", _FOOTPRINTS),
    (rb'\W*\{\s*"type"\s*:\s*"Topology"', "TopoJSON", _OGR.replace("-nlt", "-a_srs EPSG:4326 -nlt")),
    (rb'\W*\{[^\[]*"osm3s"[^\[]*"elements"', "Overpass JSON", "run the query with [out:xml] in its place"),
    (rb"\s*0\s+SECTION\s", "DXF", _OGR.replace("-nlt", "-a_srs EPSG:CODE -nlt")),
    (rb"7z\xbc\xaf|Rar!|\xfd7zXZ|\x28\xb5\x2f\xfd", "an archive", "unpack it"),
)
_BY_SUFFIX = {
    **dict.fromkeys((".dbf", ".shx", ".prj", ".cpg"), ("a part of a Shapefile", "set map.file to the .shp")),
    ".gdb": ("an Esri file geodatabase", _OGR),
    ".kmz": ("KML", _OGR),
    **dict.fromkeys((".tab", ".mif"), ("a MapInfo table", _OGR)),
}


def advice(path: Path, head: bytes) -> str | None:
    """Return the sentence for a file that is of a known format which is not read."""
    known = [(kind, mend) for pattern, kind, mend in _BY_CONTENT if re.match(pattern, head)]
    if found := _BY_SUFFIX.get(path.suffix.lower(), known[0] if known else None):
        return f"this is {found[0]}, which is not read as a map; {found[1].replace('{name}', path.name)}"
    return None
