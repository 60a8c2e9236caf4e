"""What was heard of a flight, put together as a FlightLog. Needs no rclpy."""

from array import array

import numpy as np

from noise_cbf_ros.core.command import Status
from noise_cbf_ros.core.numeric.arrays import Floats
from noise_cbf_ros.logs.track import FlightLog, Track

STATUSES = tuple(Status)


class Series:
    """Rows of a time, s, and `width` values, in rising order of time."""

    def __init__(self, width: int) -> None:
        self._width = 1 + width
        self._values = array("d")
        self.last_time = -np.inf

    def __len__(self) -> int:
        return len(self._values) // self._width

    def add(self, time: float, *values: float) -> None:
        """Add a row, unless it is no later than the last."""
        if time > self.last_time:
            self.last_time = time
            self._values.extend((time, *values))

    def table(self) -> Floats:
        """Return a copy of all rows."""
        return np.array(self._values).reshape(-1, self._width)

    def in_force(self, times: Floats) -> Floats:
        """Return the latest values at each time; zeros before the first."""
        table = np.vstack([np.zeros(self._width), self.table()])
        return table[np.searchsorted(table[1:, 0], times, "right"), 1:]


class Recording:
    """The messages of one flight, by their stamps."""

    def __init__(self) -> None:
        self.poses = Series(4)  # x, y, z, yaw
        self.references = Series(3)
        self.commands = Series(3)
        self.reports = Series(2)  # the filter's largest bound, and the index of its status
        self.silences = Series(1)  # whether the motors are off
        self.finished = False  # the planner is done with its last waypoint
        self.landing = False  # and is over one on the ground

    def start_time(self) -> float:
        """Return the time of the filter's first command.

        DDS may connect the filter to the drone sooner than to the recorder. A drone that moved
        before the first command that was heard has had an earlier one.
        """
        poses, first = self.poses.table(), float(self.commands.table()[0, 0])
        moved = np.flatnonzero((poses[:, 1:] != poses[0, 1:]).any(axis=1))
        return min(first, float(poses[moved[0] - 1, 0])) if len(moved) else first

    def log(self, duration: float, *, has_bound: bool) -> FlightLog:
        """Return the `duration` seconds from the first command. There must be a report after them."""
        start, poses, reports = self.start_time(), self.poses.table(), self.reports.table()
        since = poses[:, 0] - start
        elapsed = np.concatenate([[0.0], since[(since > 0) & (since < duration)], [duration]])
        position = np.column_stack([np.interp(elapsed, since, poses[:, axis]) for axis in (1, 2, 3)])
        times = start + elapsed
        running = self.silences.in_force(times)[:, 0] == 0
        yaw = np.interp(elapsed, since, np.unwrap(poses[:, 4]))
        track = Track(elapsed, position, yaw, running=None if running.all() else running)
        # The next report's bound holds for all the time before it.
        bound = reports[np.searchsorted(reports[:, 0], times), 1] if has_bound else None
        reference, command = self.references.in_force(times), self.commands.in_force(times)
        return FlightLog(track, reference, command, self._statuses(times), bound)

    def _statuses(self, times: Floats) -> tuple[str, ...]:
        """The filter reports on each command just after it has sent it."""
        sent, reports = self.commands.table()[:, 0], self.reports.table()
        in_force = sent[np.maximum(0, np.searchsorted(sent, times, "right") - 1)]
        return tuple(
            STATUSES[int(index)].value for index in reports[np.searchsorted(reports[:, 0], in_force), 2]
        )
