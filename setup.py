"""Packaging, for pip and for colcon alike."""

from glob import glob

from setuptools import find_packages, setup

NAME = "noise_cbf_ros"
NODES = ["safety_filter", "quadrotor_sim", "goal_planner", "noise_markers"]
ROS_PACKAGES = [
    "rclpy[fastrtps]",
    "diagnostic-msgs",
    "geometry-msgs",
    "nav-msgs",
    "sensor-msgs",
    "std-srvs",
    "visualization-msgs",
]

setup(
    name=NAME,
    version="0.1.0",
    description="A ROS 2 safety filter that limits the noise dose a drone gives to buildings",
    license="Apache-2.0",
    python_requires=">=3.10",
    packages=find_packages(include=[NAME, f"{NAME}.*"]),
    package_data={NAME: ["py.typed", "*/templates/*"]},
    data_files=[
        ("share/ament_index/resource_index/packages", [f"resource/{NAME}"]),
        (f"share/{NAME}", ["package.xml"]),
        (f"share/{NAME}/hook", ["resource/executables_on_path.dsv"]),
        *[(f"share/{NAME}/{folder}", glob(f"{folder}/*.*")) for folder in ("launch", "config", "rviz")],
    ],
    zip_safe=False,
    install_requires=[
        "backports.zstd; python_version < '3.14'",
        "contourpy",
        "jinja2",
        "matplotlib>=3.6",
        "numba>=0.59",
        "numpy>=1.26",
        "osqp>=0.6.3",
        "pyproj>=3.6",
        "python-dateutil",
        "PyYAML>=6",
        "rosbags>=0.11.9",
        "scipy>=1.11",
        "shapely>=2",
        "tqdm",
        "transforms3d>=0.4.1",  # Ubuntu 22.04's cannot be imported beside numpy 1.26
        "tzdata",
    ],
    extras_require={
        "daqp": ["daqp"],
        "ros": [f"ros-jazzy-{name}" for name in ROS_PACKAGES],
        "kilted": [f"ros-kilted-{name}" for name in ROS_PACKAGES],
        "logs": ["pyulog", "pymavlink"],
        "gis": ["pyogrio", "rasterio", "pyarrow"],
        "mavlink": ["pymavlink", "pyserial"],
        "fleet": ["psycopg[binary]>=3.1"],
        "view": ["viser", "mapbox-earcut"],
        "test": ["pytest", "pytest-xdist>=3.2", "hypothesis", "osmium"],
        "judges": ["rotorpy", "pyroomacoustics", "playwright"],
        "lint": ["mypy", "ruff", "types-PyYAML"],
        "bench": ["cbfpy[elastiqp]", "gpxpy"],
    },
    entry_points={
        "console_scripts": [
            f"noise-cbf = {NAME}.cli.main:main",
            *[f"{node} = {NAME}.ros.executables:{node}" for node in NODES],
        ]
    },
)
