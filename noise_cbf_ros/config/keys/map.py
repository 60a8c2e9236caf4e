"""The keys of the `map` section."""

from noise_cbf_ros.config.key import Key, dose_key, height_key, level_key
from noise_cbf_ros.core.model import Site
from noise_cbf_ros.maps.area import DEFAULT_RADIUS
from noise_cbf_ros.reading import limits

KEYS = {
    "map.dimensions": Key(
        "2: buildings are endlessly tall and the vertical command passes through. 3: prisms with roofs.",
        kind="integer", default=Site.dimensions, low=2, high=3,
    ),
    "map.file": Key(
        "A map of buildings: GeoJSON, OSM XML or PBF, GeoPackage, Shapefile or GeoParquet. "
        "A relative path starts at the configuration file.",
        kind="text",
    ),
    "map.layer": Key("The layer of `file` that has the buildings, where that is not plain.", kind="text"),
    "map.radius": Key(
        "How far from the origin `file` and `terrain` are read. Left out, a small map is read whole, "
        f"and a large one to {DEFAULT_RADIUS / 1000:g} km or past the flight.",
        "m", low=10, high=limits.MAP_DISTANCE,
    ),
    "map.terrain": Key(
        "A raster of the bare ground's elevation, for a 3-D map. z = 0 is then the ground at the origin.",
        kind="text",
    ),
    "map.origin.latitude": Key(
        "Latitude of the local frame's zero, in WGS 84.", "degrees", required=True, low=-90, high=90
    ),
    "map.origin.longitude": Key(
        "Longitude of the local frame's zero, in WGS 84.", "degrees", required=True, low=-180, high=180
    ),
    "map.default_height": height_key("Height of a building that states neither a height nor storeys.", 10.0),
    "map.buildings": Key("Obstacles whose outer surfaces are protected from noise.", kind="list"),
    "map.buildings[].polygon": Key("The outline: any winding, open or closed.", "m", "points", required=True),
    "map.buildings[].name": Key("What reports call the building.", kind="text"),
    "map.buildings[].height": height_key("Height of the roof above the ground."),
    "map.buildings[].limit": dose_key("The building's own limit, in place of noise.limit."),
    "map.buildings[].limit_db": level_key("The building's own limit, in place of noise.limit_db."),
    "map.receivers": Key("Places that are protected from noise, but are no obstacle.", kind="list"),
    "map.receivers[].points": Key(
        "One point, or the points of a polyline; z is above the ground.", "m", "points", required=True
    ),
    "map.receivers[].name": Key("What reports call the receiver.", kind="text"),
    "map.receivers[].limit": dose_key("The receiver's own limit, in place of noise.limit."),
    "map.receivers[].limit_db": level_key("The receiver's own limit, in place of noise.limit_db."),
}  # fmt: skip
