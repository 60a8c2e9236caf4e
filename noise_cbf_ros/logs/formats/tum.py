"""Trajectories in the format of the TUM data sets: `timestamp tx ty tz qx qy qz qw`, with no header."""

import math
import re

import numpy as np

from noise_cbf_ros.logs.formats.format import LogFormat
from noise_cbf_ros.logs.poses import RawPoses, yaw_of
from noise_cbf_ros.logs.source import Source
from noise_cbf_ros.logs.tables.table import TITLE_LINES, Table
from noise_cbf_ros.logs.tables.times import read_time
from noise_cbf_ros.logs.tables.titles import Column, recognise

TITLES = ["timestamp", "tx", "ty", "tz", "qx", "qy", "qz", "qw"]
SEPARATOR = re.compile(r"[\s,;]+")
UNIT_NORM = 0.01  # by how much a quaternion that was rounded for print may miss a length of 1


def _table(source: Source) -> Table | None:
    """The first row must be eight numbers that end in a quaternion, under no titles but its own."""
    for number, line in enumerate(source.lines[:TITLE_LINES]):
        cells = SEPARATOR.split(line.strip("#% \t"))
        if {"time", "x", "y"} <= set(named := recognise(cells)) or "latitude" in named:
            return None
        if (
            line.strip()
            and not line.lstrip().startswith("#")
            and [cell.lower() for cell in cells[1:]] != TITLES[1:]
        ):
            try:
                norm = math.hypot(*[float(cell) for cell in cells][4:])
            except ValueError:
                return None
            fits = len(cells) == len(TITLES) and abs(norm - 1) < UNIT_NORM
            return (
                Table(source, number, next(mark for mark in ",;\t " if mark in line), TITLES)
                if fits
                else None
            )
    return None


def _poses(source: Source) -> RawPoses:
    table = _table(source)
    assert table
    time, *columns = (Column(place, title) for place, title in enumerate(TITLES))
    table.load(time, columns)
    clock, numbers = read_time(table, [time]), [table.numbers(column) for column in columns]
    source.assume("The trajectory's x, y and z are in the map's frame: east, north and up from its zero.")
    return RawPoses(clock.seconds, np.column_stack(numbers[:3]), False, "z", yaw_of(*numbers[3:]), clock.date)


FORMAT = LogFormat("a TUM trajectory", _table, _poses)
