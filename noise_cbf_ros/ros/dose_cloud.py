"""The filter's dose as a PointCloud2, with one point for each cell that has heard the drone."""

import numpy as np
from sensor_msgs.msg import PointCloud2, PointField
from std_msgs.msg import Header

from noise_cbf_ros.core.budget.ledger import HeardCells
from noise_cbf_ros.core.numeric.arrays import Floats, Ints

MOST_CELLS = 6000
# The four corners, the share of the limit, and the index of the building or receiver.
FIELDS = (*(axis + corner for corner in ("", "1", "2", "3") for axis in "xyz"), "share", "owner")


def as_cloud(header: Header, heard: HeardCells, position: Floats) -> PointCloud2:
    """Return the loudest cells, and those nearest to a position."""
    shown = loudest_and_nearest(heard, position)
    table = np.column_stack([heard.corners[shown].reshape(-1, 12), heard.share[shown], heard.owner[shown]])
    fields = [
        PointField(name=name, offset=4 * n, datatype=PointField.FLOAT32, count=1)
        for n, name in enumerate(FIELDS)
    ]
    size = 4 * len(FIELDS)
    cloud = PointCloud2(header=header, height=1, width=len(table), fields=fields, is_dense=True)
    cloud.point_step, cloud.row_step = size, size * len(table)
    cloud.data.frombytes(table.astype("<f4").tobytes())
    return cloud


def read_cloud(cloud: PointCloud2) -> HeardCells:
    table = np.frombuffer(cloud.data, "<f4").reshape(-1, len(FIELDS)).astype(float)
    return HeardCells(table[:, 13].astype(np.int64), table[:, :12].reshape(-1, 4, 3), table[:, 12])


def loudest_and_nearest(heard: HeardCells, position: Floats) -> Ints:
    return np.union1d(
        _least(-heard.share, MOST_CELLS // 2), nearest(heard.corners, position, MOST_CELLS // 2)
    )


def nearest(shapes: Floats, position: Floats, count: int) -> Ints:
    """Return the indices of the `count` shapes, (n, k, 3), whose bounding boxes are nearest."""
    if len(shapes) <= count:
        return np.arange(len(shapes))
    gap = np.clip(position, shapes.min(axis=1), shapes.max(axis=1)) - position
    return _least(np.square(gap).sum(axis=1), count)


def _least(values: Floats, count: int) -> Ints:
    return np.arange(len(values)) if len(values) <= count else np.argpartition(values, count)[:count]
