"""Take poses to the map's frame by a bag's /tf and /tf_static."""

from array import array
from typing import Any

import numpy as np
from scipy.spatial.transform import Rotation

from noise_cbf_ros.core.numeric.arrays import Floats
from noise_cbf_ros.logs.poses import Remarks

MAP = "map"
GLOBAL_FRAMES = ("earth", "ecef", "utm")  # may stand above the map, whose zero is none of theirs
BODIES = ("base_link", "base_footprint")  # ArduPilot labels its poses so, though they count from home
NED_TO_ENU = Rotation.from_quat([0.5**0.5, 0.5**0.5, 0, 0])
OVERLAP = 10.0  # s; stamps further apart than this are of different clocks


def plain(frame: str) -> str:
    """Return a frame's name without the slash that ROS 1 put before it."""
    return frame.lstrip("/")


def is_body(frame: str) -> bool:
    """Whether a frame moves with the drone."""
    return frame.endswith(BODIES)


class Tree:
    """Each frame's parent, and its pose there over time."""

    def __init__(self) -> None:
        self.parents: dict[str, str] = {}
        self._rows: dict[tuple[str, str], array[float]] = {}

    def add(self, message: Any, received: int) -> None:
        """Take in a TFMessage."""
        for link in message.transforms:
            child, parent, stamp = plain(link.child_frame_id), plain(link.header.frame_id), link.header.stamp
            p, q = link.transform.translation, link.transform.rotation
            self.parents[child] = parent
            row = (stamp.sec + stamp.nanosec / 1e9, received / 1e9, p.x, p.y, p.z, q.x, q.y, q.z, q.w)
            self._rows.setdefault((parent, child), array("d")).extend(row)

    def rows(self, child: str) -> Floats:
        """Return the stamp, time of arrival, position and quaternion of each sound transform of a frame."""
        rows = np.frombuffer(self._rows[self.parents[child], child]).reshape(-1, 9)
        return np.asarray(rows[np.isfinite(rows).all(axis=1) & rows[:, 5:].any(axis=1)])

    def chain(self, frame: str) -> list[str]:
        """Return a frame and those above it, up to the map or the highest that is not of the globe."""
        chain = [frame]
        while chain[-1] != MAP and (parent := self.parents.get(chain[-1])) and parent not in chain:
            if (parent in GLOBAL_FRAMES and MAP not in self.parents) or not len(self.rows(chain[-1])):
                break
            chain.append(parent)
        return chain

    def to_map(self, frame: str, times: Floats, remarks: Remarks) -> tuple[Rotation, Floats]:
        """Return what turns, and then shifts, the poses that have these stamps and times of arrival."""
        chain = self.chain(frame)
        turn, shift = self._along(chain, times)
        above_map = [MAP]
        while (
            (parent := self.parents.get(above_map[-1]))
            and parent not in above_map
            and above_map[-1] != chain[-1]
        ):
            above_map.append(parent)
        if len(above_map) > 1 and above_map[-1] == chain[-1]:  # the map hangs from the same root
            map_turn, map_shift = self._along(above_map, times)
            turn, shift, chain = map_turn.inv() * turn, map_turn.inv().apply(shift - map_shift), [*chain, MAP]
        if len(chain) > 1:
            remarks.assumptions.append(f'The poses were taken from "{frame}" to "{chain[-1]}" by /tf.')
        if chain[-1].lower().rpartition("_")[2] in ("ned", "frd"):
            remarks.warnings.append(
                f'The frame "{chain[-1]}" was read as north-east-down, going by its name.'
            )
            return NED_TO_ENU * turn, NED_TO_ENU.apply(shift)
        if chain[-1] != MAP and MAP in (*self.parents, *self.parents.values()):
            remarks.warnings.append(
                f'/tf does not join "{frame}" to "{MAP}", so "{chain[-1]}" was taken as the map.'
            )
        remarks.assumptions.append(
            f'The frame "{chain[-1]}" is the map\'s: east, north and up from its zero.'
        )
        return turn, shift

    def _along(self, chain: list[str], times: Floats) -> tuple[Rotation, Floats]:
        turn, shift = Rotation.identity(), np.zeros((1, 3))
        for child in chain[:-1]:
            pose = _at(self.rows(child), times)
            step = Rotation.from_quat(pose[:, 3:] if len(pose) > 1 else pose[0, 3:])
            turn, shift = step * turn, step.apply(shift) + pose[:, :3]
        return turn, shift


def _at(rows: Floats, times: Floats) -> Floats:
    """Interpolate a transform: by the stamps if they are of the poses' clock, and else by arrival."""
    if not np.ptp(rows[:, 2:], axis=0).any():
        return rows[:1, 2:]
    stamps = rows[:, 0]
    same_clock = stamps[0] - OVERLAP < np.median(times[:, 0]) < stamps[-1] + OVERLAP
    clock = 0 if same_clock and stamps[-1] > stamps[0] and np.diff(stamps).min() > -OVERLAP else 1
    rows = rows[np.argsort(rows[:, clock], kind="stable")]
    flips = (rows[1:, 5:] * rows[:-1, 5:]).sum(axis=1) < 0  # q and -q are one turn
    rows[1:, 5:] *= np.cumprod(1 - 2 * flips)[:, None]
    return np.column_stack([np.interp(times[:, clock], rows[:, clock], column) for column in rows.T[2:]])
