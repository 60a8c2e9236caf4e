"""Write one small town in every format of map, and small elevation rasters."""

import json

import numpy as np
import pyproj
import shapely
from test_config_files import FRAME, TOWN, load_text

COURT = shapely.box(30, 0, 60, 30).difference(shapely.box(40, 10, 50, 20))
PLACES = [
    (shapely.box(0, 0, 10, 10), {"building": "yes", "name": "Café", "height": "12"}),
    (shapely.box(15, 0, 25, 10), {"building": "yes", "building:levels": "3", "roof:levels": "2"}),
    (COURT, {"building": "yes", "addr:street": "Mill Street", "addr:housenumber": "3"}),
    (shapely.box(12, -5, 28, 15), {"amenity": "school", "name": "Lyceum"}),
]


def load(folder, name, *overrides):
    return load_text(folder, TOWN.replace("map.geojson", str(name)), *overrides)


def in_system(shapes, crs):
    to_file = pyproj.Transformer.from_crs(FRAME.crs, crs, always_xy=True)
    return shapely.transform(shapes, lambda xy: np.column_stack(to_file.transform(*xy.T)))


def table(places):
    keys = dict.fromkeys(key for _, tags in places for key in tags)
    return [shape for shape, _ in places], {key: [tags.get(key) for _, tags in places] for key in keys}


def write_layer(path, places=PLACES, crs="EPSG:3812", **options):
    import pyogrio.raw

    shapes, columns = table(places)
    values = [np.array(column, object) for column in columns.values()]
    outlines = shapely.to_wkb(in_system(shapes, crs))
    pyogrio.raw.write(str(path), outlines, values, list(columns), geometry_type="Polygon", crs=crs, **options)


def write_parquet(path, places=PLACES, crs="EPSG:3812", **options):
    import pyarrow.parquet

    shapes, columns = table(places)
    shapes, sides = in_system(shapes, crs), ("xmin", "ymin", "xmax", "ymax")
    columns |= {
        "geom": shapely.to_wkb(shapes),
        "bbox": [dict(zip(sides, s.bounds, strict=True)) for s in shapes],
    }
    about = {
        "encoding": "WKB",
        "crs": pyproj.CRS(crs).to_json_dict(),
        "covering": {"bbox": {side: ["bbox", side] for side in sides}},
    }
    geo = {"version": "1.1.0", "primary_column": "geom", "columns": {"geom": about}}
    pyarrow.parquet.write_table(pyarrow.table(columns, metadata={"geo": json.dumps(geo)}), path, **options)


def osm_elements(places=PLACES):
    """Return the XML of the nodes, the ways and the relations."""
    nodes, ways, relations = [], [], []

    def way(ring, tags=""):
        first = len(nodes) + 1
        for lon, lat in shapely.get_coordinates(in_system(ring, "EPSG:4326"))[:-1]:
            nodes.append(f'<node id="{len(nodes) + 1}" lat="{lat:.7f}" lon="{lon:.7f}"/>')
        references = "".join(f'<nd ref="{node}"/>' for node in [*range(first, len(nodes) + 1), first])
        ways.append(f'<way id="{len(ways) + 1}">{references}{tags}</way>')
        return len(ways)

    for shape, tags in places:
        written = "".join(f'<tag k="{key}" v="{value}"/>' for key, value in tags.items())
        if not shape.interiors:
            way(shape.exterior, written)
            continue
        rings = [("outer", shape.exterior), *(("inner", ring) for ring in shape.interiors)]
        members = "".join(f'<member type="way" ref="{way(ring)}" role="{role}"/>' for role, ring in rings)
        kind = '<tag k="type" v="multipolygon"/>'
        relations.append(f'<relation id="{len(relations) + 1}">{members}{written}{kind}</relation>')
    return nodes, ways, relations


def osm_text(*groups):
    lines = "\n".join(line for group in groups for line in group)
    return f'<?xml version="1.0" encoding="UTF-8"?>\n<osm version="0.6">\n{lines}\n</osm>\n'


def write_osm(path, places=PLACES):
    path.write_text(osm_text(*osm_elements(places)), encoding="utf-8")


def write_pbf(path, places=PLACES):
    import osmium

    write_osm(xml := path.with_name("source.osm"), places)
    with osmium.SimpleWriter(str(path)) as writer:
        for element in osmium.FileProcessor(str(xml)):
            writer.add(element)


def write_raster(path, ground, crs="EPSG:3812", cell=2.0, cells=100, unit=None, **profile):
    """Write a square raster round the origin. `ground(x, y)` gives its values, by local metres."""
    import rasterio

    east, north = shapely.get_coordinates(in_system(shapely.Point(0, 0), crs))[0]
    corner = rasterio.Affine(cell, 0, east - cell * cells / 2, 0, -cell, north + cell * cells / 2)
    steps = (np.arange(cells) + 0.5) * cell
    to_local = pyproj.Transformer.from_crs(crs, FRAME.crs, always_xy=True)
    values = ground(*to_local.transform(*np.meshgrid(corner.c + steps, corner.f - steps)))
    profile = {"driver": "GTiff", "dtype": "float32", "crs": crs, "transform": corner} | profile
    with rasterio.open(path, "w", width=cells, height=cells, count=1, **profile) as raster:
        raster.write(values.astype(profile["dtype"]), 1)
        if unit:
            raster.units = (unit,)
