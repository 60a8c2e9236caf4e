"""Small made-up sites, tracks and bags for the tests of the analysis and the command line."""

import json
import math

import numpy as np
import shapely
import yaml
from rosbags import rosbag1, rosbag2
from rosbags.typesys import Stores, get_typestore

from noise_cbf_ros.cli.main import main
from noise_cbf_ros.core.kernels import AcousticKernel
from noise_cbf_ros.core.model import Building, Config, Drone, Origin, Site
from noise_cbf_ros.logs.track import Track

ACOUSTIC, LIMIT = AcousticKernel(85, 40), 10**5.8
ORIGIN = Origin(48.7, 2.18)
HOUSE = {"name": "house", "polygon": [[0, 0], [20, 0], [20, 10], [0, 10]], "height": 8}
ODOMETRY, POSE = "nav_msgs/msg/Odometry", "geometry_msgs/msg/PoseStamped"
COVARIANT, FIX = "geometry_msgs/msg/PoseWithCovarianceStamped", "sensor_msgs/msg/NavSatFix"


def block(*bounds, name="house", height=8.0, limit=LIMIT):
    return Building(name, shapely.box(*bounds), height, limit)


def site(*buildings, receivers=(), dimensions=2, kernel=ACOUSTIC, origin=ORIGIN):
    return Config(Site(buildings, tuple(receivers), dimensions, origin), kernel, LIMIT, Drone(0.15, 8))


def track(*rows):
    """Return a track from rows of (t, x, y[, z[, yaw]])."""
    table = np.array([[*row, 0, 0][:5] for row in rows], float)
    return Track(table[:, 0], table[:, 1:4], table[:, 4])


def write_config(folder, **sections):
    """Write a site with one house. Each given section is merged into the default one."""
    settings = {
        "map": {"buildings": [HOUSE]},
        "noise": {"kernel": "acoustic", "sound_power_db": 85, "floor_db": 40, "limit_db": 58},
        "filter": {"period": 0.05},
        "drone": {"rotor_radius": 0.15, "max_speed": 8},
    }
    for name, values in sections.items():
        settings[name] = settings.get(name, {}) | values
    (folder / "site.yaml").write_text(yaml.safe_dump(settings))
    return folder / "site.yaml"


def write_csv(folder, rows, header="t,x,y,z"):
    (folder / "flight.csv").write_text("\n".join([header, *(",".join(map(str, row)) for row in rows)]))
    return folder / "flight.csv"


def run(*arguments):
    """Run noise-cbf in this process and return its exit status."""
    return main([str(argument) for argument in arguments])


def summary(out):
    """Return summary.json, which must be strict JSON."""

    def refuse(constant):
        raise AssertionError(f"{constant} is not JSON")

    return json.loads((out / "summary.json").read_text(), parse_constant=refuse)


def make_bag(path, topics, storage="MCAP", compression=None, frame="map"):
    """Write {topic: (type, rows of (bag time, header time, x, y, z[, yaw or fix status]))}."""
    old = storage == "ROS1"
    store = get_typestore(Stores.ROS1_NOETIC if old else Stores.ROS2_JAZZY)
    if old:
        writer = rosbag1.Writer(path)
    else:
        writer = rosbag2.Writer(path, version=8, storage_plugin=rosbag2.StoragePlugin[storage])
    if compression:
        writer.set_compression(rosbag2.CompressionMode[compression], rosbag2.CompressionFormat.ZSTD)
    serialize = store.serialize_ros1 if old else store.serialize_cdr
    with writer:
        for topic, (kind, rows) in topics.items():
            connection = writer.add_connection(topic, kind, typestore=store)
            for received, *row in rows:
                writer.write(
                    connection,
                    round(received * 1e9),
                    serialize(_message(store, old, frame, kind, *row), kind),
                )
    return path


def _message(store, old, frame, kind, stamp, x, y, z, extra=0):
    def make(name, *fields):
        return store.types[name.replace("/", "/msg/")](*fields)

    time = make("builtin_interfaces/Time", *divmod(round(stamp * 1e9), 10**9))
    header = make("std_msgs/Header", *[0] * old, time, frame)
    if kind == FIX:
        return store.types[kind](header, make("sensor_msgs/NavSatStatus", extra, 1), y, x, z, np.zeros(9), 0)
    turn = make("geometry_msgs/Quaternion", 0, 0, math.sin(extra / 2), math.cos(extra / 2))
    pose = make("geometry_msgs/Pose", make("geometry_msgs/Point", x, y, z), turn)
    if kind != POSE:
        pose = make("geometry_msgs/PoseWithCovariance", pose, np.zeros(36))
    if kind != ODOMETRY:
        return store.types[kind](header, pose)
    still = make("geometry_msgs/Twist", *[make("geometry_msgs/Vector3", 0, 0, 0)] * 2)
    return store.types[kind](
        header, "base_link", pose, make("geometry_msgs/TwistWithCovariance", still, np.zeros(36))
    )
